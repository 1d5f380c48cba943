package study

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/core/run"
	"github.com/bitloom-hpc/bitloom/core/search"
	"github.com/bitloom-hpc/bitloom/sim"
)

func loadSource(t *testing.T, source string, o Options) *Job {
	t.Helper()
	o.Patterns = []string{filepath.Join(t.TempDir(), "k.c")}
	if err := os.WriteFile(o.Patterns[0], []byte(source), 0o644); err != nil {
		t.Fatal(err)
	}
	j, err := Load(t.Context(), o)
	if err != nil {
		t.Fatal(err)
	}
	return j
}

const byColumns = `void f(double a[512][16], double b[512][16]) {
for (int j = 0; j < 16; j++) for (int i = 0; i < 512; i++) a[i][j] += b[i][j]; }`

func TestAnOrderScoresAsTheSameLoopsWrittenByHand(t *testing.T) {
	byRows := strings.Replace(byColumns, "for (int j = 0; j < 16; j++) for (int i = 0; i < 512; i++)",
		"for (int i = 0; i < 512; i++) for (int j = 0; j < 16; j++)", 1)
	fitness := func(source, text string) float64 {
		j := loadSource(t, source, Options{})
		s, err := j.Parse(text)
		if err != nil {
			t.Fatal(err)
		}
		scores, err := j.Evaluate(t.Context(), s, sim.Exact, nil)
		if err != nil {
			t.Fatal(err)
		}
		return scores[0].Fitness
	}
	written, reordered := fitness(byColumns, "rows"), fitness(byColumns, "order:jjjj")
	if byHand := fitness(byRows, "rows"); reordered != byHand || reordered <= written {
		t.Errorf("the fitness is %v as written, %v reordered and %v by hand", written, reordered, byHand)
	}
}

func TestASearchOfOrdersIsSavedAndResumed(t *testing.T) {
	j := loadSource(t, byColumns, Options{Loops: true, PerArray: true, Generations: new(4), Mu: 6, Lambda: 6})
	whole, err := NewSearch(j)
	if err != nil {
		t.Fatal(err)
	}
	want, errWhole := whole.Finish(t.Context(), nil)
	dir := t.TempDir()
	first, err := Start(j, dir)
	if err := errors.Join(errWhole, err); err != nil {
		t.Fatal(err)
	}
	for range 3 {
		_, err = first.Step(t.Context(), nil)
	}
	illegal := j.Groups.EachTiled(layout.Shape.Rows).With(layout.Schedule{{'x'}})
	if first.Record(run.Record{Edit: &run.Edit{Layouts: illegal}}) == nil {
		t.Error("the run takes an order that the kernel cannot have")
	}
	errClose := first.Close()
	resumed, errResume := Resume(dir)
	if err := errors.Join(err, errClose, errResume); err != nil {
		t.Fatal(err)
	}
	got, err := resumed.Finish(t.Context(), nil)
	if err := errors.Join(err, resumed.Close()); err != nil {
		t.Fatal(err)
	}
	sameLayouts := func(a, b *search.Individual) bool { return a.Layouts.Equal(b.Layouts) }
	if !slices.EqualFunc(got.Individuals, want.Individuals, sameLayouts) {
		t.Error("the resumed search differs from one that was never stopped")
	}
	if !slices.ContainsFunc(got.Individuals, func(in *search.Individual) bool {
		return in.Origin == search.Bred && in.Layouts.Ordered()
	}) {
		t.Error("no child has an order")
	}
}

func TestAHeldNestIsNamedAndItsOrdersAreRefused(t *testing.T) {
	j := loadSource(t, `void f(double a[8][8]) {
for (int i = 1; i < 8; i++) for (int j = 0; j < 7; j++) a[i][j] = a[i - 1][j + 1]; }`, Options{Loops: true})
	if notes := strings.Join(j.Notes, "\n"); !strings.Contains(notes, "stays as written") ||
		!strings.Contains(notes, "a[") {
		t.Errorf("the notes are %q", notes)
	}
	if _, err := j.Parse("order:iii"); !input.IsBad(err) {
		t.Errorf("an interchange gives %v", err)
	}
	for _, o := range []Options{{Strategy: "paper"}, {Compat: "alex"}, {Patterns: []string{"MMijk", "MMikj"}}} {
		o.Loops = true
		if _, err := Load(t.Context(), o); !input.IsBad(err) {
			t.Errorf("%+v gives %v", o, err)
		}
	}
}
