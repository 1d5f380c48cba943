package study

import (
	"context"
	"encoding/json"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/core/run"
	"github.com/bitloom-hpc/bitloom/core/score"
	"github.com/bitloom-hpc/bitloom/core/search"
	"github.com/bitloom-hpc/bitloom/sim"
)

const (
	tiny    = "../testdata/oracle/caches/tiny.yaml"
	oddSets = "../testdata/oracle/caches/odd-sets.yaml"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func check(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func load(tb testing.TB, o Options) *Job {
	tb.Helper()
	return must(Load(tb.Context(), o))
}

func finish(t *testing.T, j *Job) *run.State {
	t.Helper()
	return &must(must(NewSearch(j)).Finish(t.Context(), nil)).State
}

func finishSaved(t *testing.T, s *SavedSearch) *run.State {
	t.Helper()
	state := must(s.Finish(t.Context(), nil))
	check(t, s.Close())
	return &state.State
}

func alike(a, b *run.State) bool {
	stored := func(s *run.State) string { return string(must(json.Marshal([]any{s.Individuals, s.Stats, s.End}))) }
	return stored(a) == stored(b)
}

func TestZeroOptionsGiveAJob(t *testing.T) {
	if title := load(t, Options{}).Spec.Title; title != "MMijk 2048×2048 f32 · zen3" {
		t.Errorf("the job is %s", title)
	}
}

func TestARecordThatCouldNotBeReadAgainIsRefused(t *testing.T) {
	dir := t.TempDir()
	s := must(Start(load(t, Options{Bits: "3:3", Generations: new(0)}), dir))
	winner := must(s.Finish(t.Context(), nil)).Winner()
	tooSmall, noRefs := layout.Of(layout.Layout{0, 1}), winner.Scores[0]
	noRefs.Refs = nil
	for name, r := range map[string]run.Record{
		"an edit":  {Edit: &run.Edit{Layouts: tooSmall}},
		"a timing": {Comparison: &score.Comparison{Timings: []score.Timing{{Layouts: winner.Layouts}}}},
		"a score":  {Refined: &run.Refined{Layouts: winner.Layouts, Scores: []score.Score{noRefs}}},
	} {
		if s.Record(r) == nil {
			t.Errorf("%s that does not fit was taken", name)
		}
	}
	if !alike(finishSaved(t, s), &must(Watch(dir)).Snapshot().State) {
		t.Error("the saved run differs from the one in memory")
	}
}

// TestEveryCutResumesAlike edits a run in the middle of a generation, and
// resumes it from each of the records after that.
func TestEveryCutResumesAlike(t *testing.T) {
	for _, strategy := range []string{"ga", "paper", "brkga"} {
		dir := t.TempDir()
		j := load(t, Options{
			Bits: "5:5", Caches: []string{oddSets}, Strategy: strategy, Mu: 4, Lambda: 4, Generations: new(3),
		})
		s, edit := must(Start(j, dir)), j.Groups.Each(layout.Shape.Morton)
		must(s.Step(t.Context(), nil))
		ctx, cancel := context.WithCancel(t.Context())
		if _, err := s.Step(ctx, func(int, int) { cancel() }); err == nil {
			t.Fatal("a cancelled step went through")
		}
		must(s.Step(t.Context(), func(done, _ int) {
			if done == 0 {
				check(t, s.Record(run.Record{Edit: &run.Edit{Layouts: edit}}))
				check(t, s.Record(run.Record{Edit: &run.Edit{Mutation: new(1.0), Generations: 5}}))
			}
		}))
		want := finishSaved(t, s)
		if born := want.Generations[2].Born; len(want.Generations) != 6 || born[len(born)-1].Origin != search.Edited {
			t.Fatalf("%s: the edits did not take effect in generation 2", strategy)
		}
		journal := filepath.Join(dir, "journal.jsonl")
		lines := slices.Collect(strings.Lines(string(must(os.ReadFile(journal)))))
		for cut := 4; cut <= len(lines); cut++ {
			check(t, os.WriteFile(journal, []byte(strings.Join(lines[:cut], "")), 0o600))
			if !alike(finishSaved(t, must(Resume(dir))), want) {
				t.Errorf("%s: resumed after %d records, it ends otherwise", strategy, cut)
			}
		}
	}
}

func TestPerArrayStartsFromTheBestCanonicalMix(t *testing.T) {
	j := load(t, Options{Bits: "6:6", Caches: []string{tiny}, PerArray: true, Generations: new(0)})
	state := finish(t, j)
	c := state.Canonical().Layouts
	if len(state.Individuals) != 8 || layout.Of(c.Arrays[0].Tile).Name() != RowMajor ||
		layout.Of(c.Arrays[1].Tile).Name() != ColumnMajor {
		t.Errorf("%d mixes, of which the best is %s", len(state.Individuals), j.Groups.Format(c))
	}
}

// testdata/format-1 was saved by the first release, and must always open whole.
func TestARunOfFormatOneOpensAndGoesOn(t *testing.T) {
	dir := t.TempDir()
	check(t, os.CopyFS(dir, os.DirFS("testdata/format-1")))
	s := must(Resume(dir))
	old := s.Snapshot()
	if len(old.Generations) != 5 || len(old.Edits) != 3 || len(old.Comparisons) != 1 || len(old.Baselines) != 1 ||
		old.End == nil || len(old.End.Finalists) == 0 || !old.Refined(old.Winner().Layouts)[0].Exact {
		t.Fatalf("the run is not whole: %+v", old.State)
	}
	again := must(s.Evaluate(t.Context(), old.Winner().Layouts, sim.Exact, nil))
	if again[0].Fitness != old.Winner().Fitness() {
		t.Errorf("its kernel now scores %v, and scored %v", again[0].Fitness, old.Winner().Fitness())
	}
	check(t, s.Record(run.Record{Edit: &run.Edit{Generations: 5}}))
	if state := finishSaved(t, s); len(state.Generations) != 6 {
		t.Errorf("%d generations, want 6", len(state.Generations))
	}
}

func TestASavedRunKeepsTheUsersOwnLines(t *testing.T) {
	file, dir := filepath.Join(t.TempDir(), "k.c"), t.TempDir()
	const source = "#define AT(a) a[j][i]\nfloat A[8][8], B[8][8];\nvoid k(void) {\n" +
		"\tfor (int i = 0; i < 8; i++)\n\n\t\tfor (int j = 0; j < 8; j++)\n\t\t\tB[i][j] = AT(A); // transpose\n}\n"
	check(t, os.WriteFile(file, []byte(source), 0o600))
	check(t, must(Start(load(t, Options{Patterns: []string{file}}), dir)).Close())
	want := []run.Line{
		{Number: 4, Text: "for (int i = 0; i < 8; i++)"},
		{Number: 6, Text: "    for (int j = 0; j < 8; j++)"},
		{Number: 7, Text: "        B[i][j] = AT(A); // transpose", Refs: []int{0, 1}},
	}
	if got := must(Watch(dir)).First().Listing; !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v", got)
	}
}
