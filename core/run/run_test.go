package run

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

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
			ID: 2*index + i, Layouts: layout.Set{l}, Origin: search.Canonical,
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

func rewrite(tb testing.TB, path string, change func(string) string) {
	tb.Helper()
	data, err := os.ReadFile(path)
	check(tb, err)
	check(tb, os.WriteFile(path, []byte(change(string(data))), 0o600))
}

func TestATornRecordIsDropped(t *testing.T) {
	for _, lost := range []int{1, 2, 50, 400} {
		dir := saved(t)
		rewrite(t, filepath.Join(dir, journalFile), func(s string) string { return s[:len(s)-lost] })
		w, state, err := Resume(dir)
		check(t, err)
		w.Append(generation(2))
		check(t, w.Close())
		r, err := Open(dir)
		if check(t, err); len(state.Generations) != 2 || len(r.Generations) != 3 {
			t.Errorf("without %d bytes: %d generations, then %d; want 2 and 3", lost, len(state.Generations), len(r.Generations))
		}
	}
}

func TestDamageIsRefusedByName(t *testing.T) {
	replace := func(old, with string) func(string) string {
		return func(s string) string { return strings.Replace(s, old, with, 1) }
	}
	for _, c := range []struct {
		file   string
		change func(string) string
		want   string
	}{
		{journalFile, replace(`"index":1`, `"index":7`), "journal.jsonl:2: damaged run: the checksum does not match"},
		{journalFile, func(s string) string { return s[strings.Index(s, "\n")+1:] }, "journal.jsonl:1: damaged run: generation 1 stands where 0 should"},
		{"kernel-1.c", replace("k", "K"), "kernel-1.c: damaged run: it has changed"},
		{specFile, replace(`"format": 1`, `"format": 2`), "format 2, which is newer"},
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

func TestOneWriterAtATime(t *testing.T) {
	dir := saved(t)
	if _, err := Create(dir, spec); !input.IsBad(err) || !strings.Contains(err.Error(), "already holds a run") {
		t.Errorf("a second start: %v", err)
	}
	w, _, err := Resume(dir)
	check(t, err)
	if _, _, err := Resume(dir); !errors.Is(err, ErrBusy) || !input.IsBad(err) || !strings.Contains(err.Error(), fmt.Sprint("pid ", os.Getpid())) {
		t.Errorf("a second writer: %v", err)
	}
	check(t, w.Close())

	lock := filepath.Join(dir, lockFile)
	check(t, os.WriteFile(lock, []byte("another-node pid 1\n"), 0o600))
	if _, _, err := Resume(dir); !errors.Is(err, ErrBusy) {
		t.Errorf("a writer on another host: %v", err)
	}
	check(t, os.Chtimes(lock, time.Time{}, time.Now().Add(-2*Stale)))
	if owner := Holder(dir); owner != "" {
		t.Errorf("%s has long been silent, but still holds the run", owner)
	}
}

func TestAReaderFollowsAWriter(t *testing.T) {
	dir := saved(t)
	w, _, err := Resume(dir)
	check(t, err)
	r, err := Open(dir)
	check(t, err)
	w.Append(generation(3))
	if changed, err := r.Poll(); !changed || err != nil || len(r.Generations) != 4 {
		t.Errorf("changed %t, %v, %d generations", changed, err, len(r.Generations))
	}
	check(t, w.Close())
}

func TestRecordsWaitForAFullDisk(t *testing.T) {
	dir := saved(t)
	w, _, err := Resume(dir)
	check(t, err)
	full, err := os.OpenFile("/dev/full", os.O_WRONLY, 0)
	if err != nil {
		t.Skip(err)
	}
	w.journal, full = full, w.journal
	if w.Append(generation(3)); w.Err() == nil {
		t.Error("no error on a full disk")
	}
	w.journal, full = full, w.journal
	w.Append(generation(4))
	check(t, errors.Join(w.Close(), full.Close()))
	r, err := Open(dir)
	if check(t, err); len(r.Generations) != 5 {
		t.Errorf("%d generations, want 5", len(r.Generations))
	}
}

// FuzzRecord gives each record a valid checksum, so that it reaches the checks.
func FuzzRecord(f *testing.F) {
	for _, r := range []Record{
		generation(3), {Edit: &Edit{From: 3, Layouts: layout.Set{{0, 1}}}},
		{End: &End{Finalists: []Refined{{layout.Set{{0, 1}}, generation(0).Generation.Born[0].Scores}}}},
		{Comparison: &score.Comparison{Timings: []score.Timing{{Samples: []float64{1}}}}},
	} {
		line, err := encodeLine(r)
		check(f, err)
		f.Add(line[lineHead : len(line)-2])
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		r := Reader{State: State{Spec: spec}}
		for i := range 3 {
			r.Apply(generation(i))
		}
		if err := r.apply([][]byte{fmt.Appendf(nil, "%s%s%s%s}", linePrefix, sum(body), lineMiddle, body)}); err != nil && !input.IsBad(err) {
			t.Fatalf("not blamed on the input: %v", err)
		}
		if r.Winner() == nil || r.Canonical() == nil || len(r.Front()) == 0 || r.Target() > MaxGenerations {
			t.Fatal("the run has lost its results")
		}
	})
}
