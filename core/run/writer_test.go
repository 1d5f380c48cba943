package run

import (
	"errors"
	"math"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/core/score"
	"github.com/bitloom-hpc/bitloom/core/search"
)

func timed(t score.Timing) Record {
	return Record{Comparison: &score.Comparison{Timings: []score.Timing{t}}}
}

func TestTheWriterRefusesWhatCouldNotBeRead(t *testing.T) {
	set(t, &maxLine, 4096)
	notANumber := generation(3)
	notANumber.Generation.Born[0].Scores[0].Error = math.NaN()
	scores := generation(0).Generation.Born[0].Scores
	for name, r := range map[string]Record{
		"empty":               {},
		"empty after JSON":    {Baselines: []Baseline{}},
		"of two kinds":        {Edit: &Edit{}, Generation: generation(3).Generation},
		"out of order":        generation(4),
		"with NaN":            notANumber,
		"with infinity":       timed(score.Timing{Samples: []float64{math.Inf(1)}}),
		"for smaller arrays":  timed(score.Timing{Samples: []float64{1}, Layouts: layout.Of(layout.Layout{0})}),
		"too long":            timed(score.Timing{Samples: []float64{1}, Name: strings.Repeat("x", maxLine)}),
		"with a new finalist": {End: &End{Finalists: []Refined{{layout.Of(layout.Layout{1, 1}), scores}}}},
	} {
		dir := saved(t)
		w := resume(t, dir)
		w.Append(r)
		if !errors.Is(w.Err(), errRefused) {
			t.Errorf("after a record %s, Err gives %v", name, w.Err())
		}
		w.Append(generation(3))
		if err := w.Close(); !errors.Is(err, errRefused) {
			t.Errorf("after a record %s, Close gives %v", name, err)
		}
		if r := open(t, dir); r.lines != 4 || len(r.Generations) != 4 {
			t.Errorf("after a record %s: %d lines and %d generations, want 4", name, r.lines, len(r.Generations))
		}
	}
}

func TestTheLongestRecordThatIsWrittenCanBeRead(t *testing.T) {
	r := timed(score.Timing{Samples: []float64{1}, Name: strings.Repeat("x", 2000)})
	line, err := encodeLine(r)
	check(t, err)
	for limit, fits := range map[int]bool{len(line): false, len(line) + 1: true} {
		set(t, &maxLine, limit)
		dir := saved(t)
		w := resume(t, dir)
		w.Append(r)
		err := w.Close()
		if (err == nil) != fits || (len(open(t, dir).Comparisons) == 1) != fits {
			t.Errorf("a line of %d bytes under a limit of %d: %v", len(line), limit, err)
		}
	}
}

func TestCreateRefusesWhatCouldNotBeRead(t *testing.T) {
	for want, change := range map[string]func(*Spec){
		"unknown strategy": func(s *Spec) { s.Search.Strategy = "annealing" },
		"NaN":              func(s *Spec) { s.Search.Mutation = math.NaN() },
		"shapes":           func(s *Spec) { s.Shapes = nil },
		"16 MiB":           func(s *Spec) { s.Kernels = []Source{{Text: strings.Repeat(" ", maxSource+1)}} },
	} {
		dir, bad := filepath.Join(t.TempDir(), "run"), spec
		change(&bad)
		_, err := Create(dir, bad)
		if !input.IsBad(err) || !strings.Contains(err.Error(), want) || isPresent(dir, ".") {
			t.Errorf("got %v, want %s and no folder", err, want)
		}
	}
}

func TestCreateSavesTheDefaults(t *testing.T) {
	dir, plain := t.TempDir(), spec
	plain.Search = search.Params{}
	w, err := Create(dir, plain)
	check(t, err)
	check(t, w.Close())
	if got := open(t, dir).Spec.Search; got != (search.Params{Strategy: "ga", Mu: 20, Lambda: 20}) {
		t.Errorf("got %+v", got)
	}
}

func TestRecordsWaitForAFullDisk(t *testing.T) {
	full, err := os.OpenFile("/dev/full", os.O_WRONLY, 0)
	if err != nil {
		t.Skip(err)
	}
	defer full.Close()
	dir := saved(t)
	w := resume(t, dir)
	journal := w.journal
	w.journal = full
	w.Append(generation(3))
	if w.Err() == nil {
		t.Error("no error on a full disk")
	}
	w.journal = journal
	w.Append(generation(4))
	check(t, w.Close())
	if n := len(open(t, dir).Generations); n != 5 {
		t.Errorf("%d generations, want 5", n)
	}
}

// NFS reports a full disk only at the sync, and has dropped the data by then.
func TestTheLastRecordIsSyncedUnaskedAndWrittenAgainIfThatFails(t *testing.T) {
	dir := saved(t)
	before := int64(len(contents(t, dir)[journalFile]))
	w := resume(t, dir)
	set(t, &syncInterval, time.Millisecond)
	synced := make(chan error, 1)
	set(t, &fsync, func(f *os.File) error {
		fsync = (*os.File).Sync
		synced <- f.Truncate(before)
		return syscall.ENOSPC
	})
	w.Append(generation(3))
	select {
	case err := <-synced:
		check(t, err)
	case <-time.After(time.Minute):
		t.Fatal("the record was never synced")
	}
	if !errors.Is(w.Err(), syscall.ENOSPC) {
		t.Errorf("Err gives %v", w.Err())
	}
	w.Append(generation(4))
	check(t, w.Close())
	if n := len(open(t, dir).Generations); n != 5 {
		t.Errorf("%d generations, want 5", n)
	}
}
