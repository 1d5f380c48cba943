package tune

import (
	"math"
	"math/rand/v2"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/core/score"
	"github.com/bitloom-hpc/bitloom/core/search"
	"github.com/bitloom-hpc/bitloom/hw/bench"
	"github.com/bitloom-hpc/bitloom/hw/native"
	"github.com/bitloom-hpc/bitloom/sim/study"
)

// seeds is how many noisy machines a test tries. The long tests raise it.
var seeds = 20

func load(t *testing.T, o study.Options) *study.Job {
	t.Helper()
	j, err := study.Load(t.Context(), o)
	if err != nil {
		t.Fatal(err)
	}
	return j
}

func advise(t *testing.T, j *study.Job, o Options) Advice {
	t.Helper()
	j.Workers = 2 // the fake timer's builds depend on it
	result, err := Run(t.Context(), j, o)
	if err != nil {
		t.Fatal(err)
	}
	return result.Advice
}

// raceForAMinute tunes without the model's suggestions.
func raceForAMinute(t *testing.T, j *study.Job, timer *fakeTimer, seed uint64) score.Comparison {
	t.Helper()
	r := race{
		Program: j.First().Program, Space: &search.Space{Groups: j.Groups}, Plan: j.First().Plan,
		Baselines: bench.Baselines(j), Rand: rand.New(rand.NewPCG(seed, 1)),
		Timer: timer, Deadline: timer.now.Add(time.Minute), sources: sources(j), workers: 2,
	}
	r.search = func() ([]layout.Set, error) { return nil, nil }
	c, err := r.run(t.Context(), timer)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

// overSeeds tunes on a noisy machine once for each seed, and counts the tunings whose advice passes the test.
func overSeeds(t *testing.T, seeds int, truth func(native.Entry) time.Duration, test func(Advice) bool) (passed int) {
	t.Helper()
	j := load(t, study.Options{Bits: "4:4"})
	for seed := range uint64(seeds) {
		timer := &fakeTimer{truth: truth, noise: rand.New(rand.NewPCG(seed, 0))}
		if a, _ := Advise(raceForAMinute(t, j, timer, seed)); test(a) {
			passed++
		}
		if timer.elapsed() > time.Minute*21/20 {
			t.Errorf("with seed %d it took %v", seed, timer.elapsed())
		}
	}
	return passed
}

func TestTheFastestLayoutWinsWithinTheBudget(t *testing.T) {
	j := load(t, study.Options{Bits: "4:4"})
	for _, fastest := range []layout.Layout{{1, 0, 0, 1, 1, 1, 0, 0}, {0, 0, 1, 0, 1, 1, 0, 1}} {
		timer := &fakeTimer{truth: towards(fastest)}
		a := advise(t, j, Options{Timer: timer})
		if !a.Layouts(j).Equal(layout.Of(fastest)) || a.Speedup().Median != 1.8 || a.OverPadded.Median != 1.8 {
			t.Errorf("the fastest is %v, but the advice is %+v", fastest, a)
		}
		// A call gains 80 ms, and the conversion takes 200.
		if a.Baseline.Name != study.Original || a.CallsToRepay() != 3 || a.Agreement != string(native.Identical) {
			t.Errorf("over %s, %d calls repay it; results: %q", a.Baseline.Name, a.CallsToRepay(), a.Agreement)
		}
		if timer.elapsed() > DefaultBudget {
			t.Errorf("it took %v", timer.elapsed())
		}
	}
}

func TestTheFastestLayoutIsFoundOnANoisyMachine(t *testing.T) {
	fastest := layout.Layout{1, 0, 0, 1, 1, 1, 0, 0}
	found := overSeeds(t, seeds, towards(fastest), func(a Advice) bool {
		return !a.Keeps() && a.Use.Layouts.Equal(layout.Of(fastest)) && math.Abs(a.Speedup().Median/1.8-1) < 0.15
	})
	t.Logf("found for %d of %d seeds", found, seeds)
	if found < seeds*9/10 {
		t.Error("that is less than 90%")
	}
}

func TestAmongEqualsAGainIsRarelyClaimed(t *testing.T) {
	equal := func(native.Entry) time.Duration { return 100 * time.Millisecond }
	claims := overSeeds(t, seeds, equal, func(a Advice) bool { return !a.Keeps() })
	t.Logf("a gain was claimed for %d of %d seeds", claims, seeds)
	if claims > seeds/20 {
		t.Error("that is more than 5%")
	}
}

func TestASlowKernelIsSlicedAndEndsOnTime(t *testing.T) {
	j := load(t, study.Options{Bits: "11:11"})
	fastest := j.Groups.Each(layout.Shape.Morton)
	timer := &fakeTimer{truth: func(e native.Entry) time.Duration {
		switch {
		case e.Layouts.Equal(fastest):
			return time.Minute
		case e.Name == study.ColumnMajor:
			return 1000 * time.Hour
		}
		return 3 * time.Minute
	}}
	c := raceForAMinute(t, j, timer, 1)
	if a, _ := Advise(c); a.Speedup().Median != 3 || c.Share >= 0.5 || timer.elapsed() > time.Minute {
		t.Errorf("after %v, on %.2f of the kernel, the speedup is %v", timer.elapsed(), c.Share, a.Speedup())
	}
}

func TestWholeRunsThatProveTooSlowGiveWayToSlices(t *testing.T) {
	j := load(t, study.Options{Bits: "10:10"})
	timer := &fakeTimer{wholeRunsWait: 5, truth: func(e native.Entry) time.Duration {
		if e.Name == study.Padded {
			return 500 * time.Millisecond
		}
		return time.Second
	}}
	c := raceForAMinute(t, j, timer, 1)
	if a, _ := Advise(c); a.Use.Name != study.Padded || c.Share >= 0.5 || timer.elapsed() > time.Minute*21/20 {
		t.Errorf("after %v, on %.2f of the kernel, the advice is %q", timer.elapsed(), c.Share, a.Use.Name)
	}
}

func TestTheSmallestChangeThatGetsTheGainIsAdvised(t *testing.T) {
	j := load(t, study.Options{Patterns: []string{"../../docs/adi.c"}, Defines: []string{"N=64"}})
	for _, class := range []string{Restrict, PaddedRows} {
		timer := &fakeTimer{truth: func(e native.Entry) time.Duration {
			switch {
			case e.Name == class:
				return 51 * time.Millisecond
			case e.Source == nil:
				return 50 * time.Millisecond
			}
			return 100 * time.Millisecond
		}}
		a, _ := Advise(raceForAMinute(t, j, timer, 1))
		if a.Use.Name != class || a.Source(j) == nil || a.ConversionNS != 0 {
			t.Errorf("the advice is %q, not %q, with a conversion of %v ns", a.Use.Name, class, a.ConversionNS)
		}
	}
}

func TestCodeWithOtherResultsIsNotAdvised(t *testing.T) {
	j := load(t, study.Options{Bits: "4:4"})
	timer := &fakeTimer{truth: towards(layout.Shape{4, 4}.Morton())}
	timer.wrong = func(e native.Entry) bool { return e.Source == nil }
	result, err := Run(t.Context(), j, Options{Timer: timer})
	if err != nil || !result.Advice.Keeps() || !strings.Contains(strings.Join(result.Warnings, ""), "results differ") {
		t.Errorf("the advice is %q, with the warnings %q: %v", result.Advice.Use.Name, result.Warnings, err)
	}
}

func TestTheWinnerMeetsTheVectorConstraint(t *testing.T) {
	j := load(t, study.Options{Bits: "4:4", SIMD: 16})
	a := advise(t, j, Options{Timer: &fakeTimer{truth: towards(layout.Shape{4, 4}.Morton())}})
	if l := a.Winner.Layouts.Arrays[0].Tile; l[0] != l[1] {
		t.Errorf("got %v", l)
	}
}

func TestTuningOneOfSeveralKernelsKeepsTheJobsShapes(t *testing.T) {
	if _, err := exec.LookPath("cc"); err != nil {
		t.Skip(err)
	}
	j := load(t, study.Options{Patterns: []string{"testdata/small.c", "testdata/large.c"}})
	for objective := range j.Objectives {
		o := Options{Budget: 300 * time.Millisecond}
		o.Objective = objective
		result, err := Run(t.Context(), j, o)
		if err != nil {
			t.Fatal(err)
		}
		winner := result.Advice.Winner
		if !j.Groups.Admit(winner.Layouts) || len(winner.Samples) < 1 {
			t.Errorf("objective %d: the winner is %+v, for the shapes %v", objective, winner, j.Spec.Shapes)
		}
	}
}

func TestColumnMajorIsOnlyConfirmedIfItMayWin(t *testing.T) {
	for ns, want := range map[float64]bool{50: true, 120: true, 400: false} {
		got := rivals(score.Comparison{Timings: []score.Timing{
			{Name: study.RowMajor, Samples: []float64{100}}, {Name: study.ColumnMajor, Samples: []float64{ns}},
		}})
		if slices.Contains(got, study.ColumnMajor) != want || !slices.Contains(got, study.Padded) {
			t.Errorf("at %v ns against 100, the rivals are %q", ns, got)
		}
	}
}
