package run

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/core/score"
	"github.com/bitloom-hpc/bitloom/core/search"
)

func check(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

var spec = Spec{
	Kernels: []Source{{Name: "k", Text: "kernel"}}, Caches: []Source{{Name: "h", Text: "caches"}},
	Shapes: []layout.Shape{{1, 1}}, Search: search.Params{Strategy: "ga", Mu: 2, Lambda: 2},
}

func generation(index int) Record {
	g := search.Generation{Index: index, Population: []int{2 * index}}
	for i, l := range []layout.Layout{{1, 0}, {0, 1}} {
		g.Born = append(g.Born, &search.Individual{
			ID: 2*index + i, Layouts: layout.Of(l), Origin: search.Canonical,
			Scores: []score.Score{{Fitness: float64(1 + i), Levels: []score.Level{{Name: "L1"}}}},
		})
	}
	return Record{Generation: &g}
}

// saved returns a closed run of three generations.
func saved(tb testing.TB) string {
	tb.Helper()
	dir := filepath.Join(tb.TempDir(), "run")
	w, err := Create(dir, spec)
	check(tb, err)
	for i := range 3 {
		w.Append(generation(i))
	}
	check(tb, w.Close())
	return dir
}

func open(tb testing.TB, dir string) *Reader {
	tb.Helper()
	r, err := Open(dir)
	check(tb, err)
	return r
}

func resume(tb testing.TB, dir string) *Writer {
	tb.Helper()
	w, _, err := Resume(dir)
	check(tb, err)
	return w
}

// set changes a variable for the length of a test.
func set[T any](t *testing.T, variable *T, value T) {
	t.Helper()
	old := *variable
	*variable = value
	t.Cleanup(func() { *variable = old })
}

// contents returns each file of a folder by its name.
func contents(tb testing.TB, dir string) map[string]string {
	tb.Helper()
	entries, err := os.ReadDir(dir)
	check(tb, err)
	files := map[string]string{}
	for _, e := range entries {
		data, err := os.ReadFile(filepath.Join(dir, e.Name()))
		check(tb, err)
		files[e.Name()] = string(data)
	}
	return files
}

func replace(old, with string) func(string) string {
	return func(s string) string { return strings.Replace(s, old, with, 1) }
}

func rewrite(tb testing.TB, path string, change func(string) string) {
	tb.Helper()
	data, err := os.ReadFile(path)
	check(tb, err)
	check(tb, os.WriteFile(path, []byte(change(string(data))), 0o600))
}

func TestARecordThatWasCutShortIsDropped(t *testing.T) {
	for _, lost := range []int{1, 2, 50, 400} {
		dir := saved(t)
		rewrite(t, filepath.Join(dir, journalFile), func(s string) string { return s[:len(s)-lost] })
		w, state, err := Resume(dir)
		check(t, err)
		w.Append(generation(2))
		check(t, w.Close())
		before, after := len(state.Generations), len(open(t, dir).Generations)
		if before != 2 || after != 3 {
			t.Errorf("without %d bytes: %d generations, then %d; want 2 and 3", lost, before, after)
		}
	}
}

func TestDamageIsRefusedByName(t *testing.T) {
	dropFirstLine := func(s string) string { return s[strings.Index(s, "\n")+1:] }
	for _, c := range []struct {
		file   string
		change func(string) string
		want   string
	}{
		{journalFile, replace(`"index":1`, `"index":7`), "journal.jsonl:2: damaged run: the checksum does not match"},
		{journalFile, dropFirstLine, "journal.jsonl:1: damaged run: generation 1 stands where 0 should"},
		{journalFile, replace("sum", "mus"), `"bitloom recover `},
		{"kernel-1.c", replace("k", "K"), "kernel-1.c: damaged run: it has changed"},
		{specFile, replace(`"format": 1`, `"format": 3`), "format 3, which is newer"},
		{specFile, replace(`"ga"`, `"??"`), "run.json: damaged run: unknown strategy"},
	} {
		dir := saved(t)
		rewrite(t, filepath.Join(dir, c.file), c.change)
		if _, _, err := Resume(dir); !input.IsBad(err) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %s", err, c.want)
		}
	}
}

func TestNothingOutsideTheFolderIsRead(t *testing.T) {
	dir := saved(t)
	inside, outside := filepath.Join(dir, "kernel-1.c"), filepath.Join(dir, "..", "kernel")
	check(t, errors.Join(os.Rename(inside, outside), os.Symlink(outside, inside)))
	if _, err := Open(dir); !input.IsBad(err) {
		t.Errorf("got %v", err)
	}
}

func TestAReaderFollowsAWriter(t *testing.T) {
	dir := saved(t)
	w := resume(t, dir)
	r := open(t, dir)
	w.Append(generation(3))
	if changed, err := r.Poll(); !changed || err != nil || len(r.Generations) != 4 {
		t.Errorf("changed %t, %v, %d generations", changed, err, len(r.Generations))
	}
	check(t, w.Close())
}

// FuzzRecord gives each record a valid checksum, so that it reaches the checks.
func FuzzRecord(f *testing.F) {
	for _, r := range []Record{
		generation(3), {Edit: &Edit{From: 3, Layouts: layout.Of(layout.Layout{0, 1})}},
		{End: &End{Finalists: []Refined{{layout.Of(layout.Layout{0, 1}), generation(0).Generation.Born[0].Scores}}}},
		{Comparison: &score.Comparison{Timings: []score.Timing{{Samples: []float64{1}}}}},
	} {
		line, err := encodeLine(r)
		check(f, err)
		f.Add(line[lineHead : len(line)-1])
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		r := Reader{State: State{Spec: spec}}
		for i := range 3 {
			r.Apply(generation(i))
		}
		line := fmt.Appendf(nil, "%s%s%s%s}", linePrefix, checksum(body), lineMiddle, body)
		if err := r.applyLines([][]byte{line}); (err == nil) != (r.lines == 1) {
			t.Fatalf("%d lines were read, with error %v", r.lines, err)
		}
		if r.Winner() == nil || r.Canonical() == nil || len(r.Front()) == 0 || r.Target() > MaxGenerations {
			t.Fatal("the run has lost its results")
		}
	})
}
