package job

import (
	"context"
	"math"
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
	tiny    = "../../../sim/testdata/oracle/caches/tiny.yaml"
	oddSets = "../../../sim/testdata/oracle/caches/odd-sets.yaml"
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

func finish(t *testing.T, s *Session) *run.State {
	t.Helper()
	check(t, s.Run(t.Context(), nil, nil))
	check(t, s.Close())
	return &s.Snapshot().State
}

func alike(a, b *run.State) bool {
	return reflect.DeepEqual(a.Individuals, b.Individuals) && reflect.DeepEqual(a.Stats, b.Stats) && reflect.DeepEqual(a.End, b.End)
}

func TestExhaustiveEqualsBruteForce(t *testing.T) {
	pruned := false
	for _, c := range [][3]string{{"MMijk", "5:5", tiny}, {"Crout", "5:5", tiny}, {"MMTikj", "4:6", tiny}, {"Jacobi2D", "6:5", oddSets}, {"Himeno", "2:2:4", tiny}} {
		j := resolve(t, Options{Patterns: c[:1], Bits: c[1], Caches: c[2:], Strategy: "exhaustive"})
		state, shape := finish(t, must(Unsaved(j))), j.Groups[0].Shape
		var everyBit layout.Bands
		for bit := range shape.Bits() {
			everyBit = append(everyBit, bit)
		}
		if testing.Short() {
			return
		}
		best, classes := 0.0, map[string]bool{}
		for l := range everyBit.Classes(shape, nil) {
			// The plain simulator knows nothing of classes.
			best, classes[j.Class(layout.Set{l})] = max(best, must(j.Evaluate(t.Context(), Woven(layout.Set{l}), sim.Plain, nil))[0].Fitness), true
		}
		if pruned = pruned || state.Evaluations < len(classes); !state.End.Complete || state.Winner().Fitness() != best {
			t.Errorf("%v: found %v (complete: %t), but the best is %v", c, state.Winner().Fitness(), state.End.Complete, best)
		}
	}
	if !pruned {
		t.Error("the bound never pruned a class")
	}
}

func TestTheSameSeedGivesTheSameRunOnAnyCores(t *testing.T) {
	if testing.Short() {
		t.Skip("estimates")
	}
	var states []*run.State
	for _, workers := range []int{1, 5} {
		j := resolve(t, Options{Patterns: []string{"Jacobi2D"}, Caches: []string{"zen3"}, Generations: new(2), Seed: 3})
		j.Workers = workers
		states = append(states, finish(t, must(Unsaved(j))))
	}
	if winner := states[0].Winner(); !alike(states[0], states[1]) || winner.Scores[0].Exact || states[0].Refined(winner.Layouts) == nil {
		t.Error("the runs differ, or the winner was not estimated a second time")
	}
}

// TestEveryCutResumesAlike edits a run in the middle of a generation, and
// resumes it from each of the records after that.
func TestEveryCutResumesAlike(t *testing.T) {
	for _, strategy := range []string{"ga", "paper", "brkga"} {
		dir := t.TempDir()
		j := resolve(t, Options{Bits: "5:5", Caches: []string{oddSets}, Strategy: strategy, Mu: 4, Lambda: 4, Generations: new(3)})
		s, edit := must(Start(j, dir)), j.Groups.Each(layout.Shape.Morton)
		check(t, s.Step(t.Context(), nil))
		ctx, cancel := context.WithCancel(t.Context())
		if s.Step(ctx, func(int, int) { cancel() }) == nil {
			t.Fatal("a cancelled step went through")
		}
		check(t, s.Step(t.Context(), func(done, _ int) {
			if done == 0 {
				s.Record(run.Record{Edit: &run.Edit{Layouts: edit}})
				s.Record(run.Record{Edit: &run.Edit{Mutation: new(1.0), Generations: 5}})
			}
		}))
		want := finish(t, s)
		if born := want.Generations[2].Born; len(want.Generations) != 6 || born[len(born)-1].Origin != search.Edited {
			t.Fatalf("%s: the edits did not take effect in generation 2", strategy)
		}
		journal := filepath.Join(dir, "journal.jsonl")
		lines := slices.Collect(strings.Lines(string(must(os.ReadFile(journal)))))
		for cut := 4; cut <= len(lines); cut++ {
			check(t, os.WriteFile(journal, []byte(strings.Join(lines[:cut], "")), 0o600))
			if !alike(finish(t, must(Resume(dir))), want) {
				t.Errorf("%s: resumed after %d records, it ends otherwise", strategy, cut)
			}
		}
	}
}

func TestPerArrayStartsFromTheBestCanonicalMix(t *testing.T) {
	j := resolve(t, Options{Bits: "6:6", Caches: []string{tiny}, PerArray: true, Generations: new(0)})
	state := finish(t, must(Unsaved(j)))
	if c := state.Canonical().Layouts; len(state.Individuals) != 8 || c[0].Name() != RowMajor || c[1].Name() != ColumnMajor {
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
	if again := must(s.Evaluate(t.Context(), Woven(old.Winner().Layouts), sim.Exact, nil)); again[0].Fitness != old.Winner().Fitness() {
		t.Errorf("its kernel now scores %v, and scored %v", again[0].Fitness, old.Winner().Fitness())
	}
	s.Record(run.Record{Edit: &run.Edit{Generations: 5}})
	if state := finish(t, s); len(state.Generations) != 6 {
		t.Errorf("%d generations, want 6", len(state.Generations))
	}
}

func TestAdviceNeedsASureGain(t *testing.T) {
	timing := func(name string, ns float64, wobble float64) score.Timing {
		return score.Timing{Name: name, Samples: []float64{ns, ns + wobble, ns - wobble, ns, ns, ns, ns}}
	}
	for want, times := range map[string][2]float64{"": {50, 80}, Padded: {78, 80}, RowMajor: {99, 100}} {
		c := score.Comparison{Timings: []score.Timing{timing("tuned", times[0], 5), timing(RowMajor, 100, 0), timing(ColumnMajor, 200, 0), timing(Padded, times[1], 0)}}
		if got := Advise(c).Keep; got != want {
			t.Errorf("with %v the advice is to keep %q, want %q", times, got, want)
		}
	}
}

func TestSpearmanSharesTiedRanks(t *testing.T) {
	pearson, spearman, ok := Correlation([]Point{{1, 8}, {2, 4}, {2, 2}, {3, 1}})
	if !ok || math.Abs(pearson+0.9232) > 1e-4 || math.Abs(spearman+0.9487) > 1e-4 {
		t.Errorf("got %v and %v", pearson, spearman)
	}
}
