package tune

import (
	"math"
	"slices"

	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/core/score"
	"github.com/bitloom-hpc/bitloom/hw/bench"
	"github.com/bitloom-hpc/bitloom/patterns/driver"
	"github.com/bitloom-hpc/bitloom/patterns/storage"
	"github.com/bitloom-hpc/bitloom/sim/study"
)

// leastGain is the least speedup that is worth a change. Less is lost again with another compiler or input.
const leastGain = 1.05

// Advice is what a finished tuning recommends.
type Advice struct {
	score.Tuning
	// Baseline is what the user has: the original or, if that could not be timed, row-major.
	Baseline score.Timing
	// Use is the code to use, which is the Baseline unless a change is sure to gain 5%. Its name is its class.
	Use score.Timing
	// Best is Use if that is a change, and otherwise the change that came closest. Gain is its speedup over Baseline.
	Best score.Timing
	Gain score.Figure
	// Undecided says that the times could not tell whether a change gains 5%.
	Undecided bool

	// Winner is the fastest layout, which need not be advised.
	Winner score.Timing
	// OverCanonical is the speedup of the advised layouts over the faster canonical one, all as exported.
	OverCanonical, OverPadded study.Speedup
	// Outcomes are those of layouts alone, loops alone and both, if the loops were reordered.
	Outcomes []Outcome
}

// Advise reads the confirming comparison of a tuning. It reports false for any other comparison.
func Advise(c score.Comparison) (Advice, bool) {
	base := c.Fastest(study.Original)
	if base == nil {
		base = c.Fastest(study.RowMajor)
	}
	if base == nil || c.Timings[0].Name != Winner {
		return Advice{}, false
	}
	a := Advice{Baseline: *base, Use: *base, Best: c.Timings[0], Winner: c.Timings[0]}
	// A run from before tunings had contenders compared these.
	a.Tuning = score.Tuning{Finished: true, Contenders: []string{study.Padded, study.ColumnMajor, Winner}}
	if c.Tuning != nil {
		a.Tuning = *c.Tuning
	}
	a.Gain = a.Best.Speedup(*base)
	var gains []score.Timing
	for i, name := range a.Contenders {
		t := c.Fastest(name)
		if t == nil {
			continue
		}
		f := t.Speedup(*base)
		if i == 0 || f.Median > a.Gain.Median {
			a.Best, a.Gain = *t, f
		}
		if f.Sure && f.Low >= leastGain {
			gains = append(gains, *t)
		}
		a.Undecided = a.Undecided || !f.Sure || f.High >= leastGain
	}
	// Take the smallest change that no other beats by enough.
	for _, t := range gains {
		if !slices.ContainsFunc(gains, func(other score.Timing) bool { return other.Speedup(t).Median >= leastGain }) {
			a.Use, a.Best, a.Gain, a.Undecided = t, t, t.Speedup(*base), false
			break
		}
	}
	a.compareWithPlainArrays(c)
	a.Outcomes = outcomes(c, *base)
	return a, true
}

func (a *Advice) compareWithPlainArrays(c score.Comparison) {
	advised := c.Fastest(a.exportedAs())
	if advised == nil || c.Fastest(study.RowMajor) == nil || c.Fastest(study.Padded) == nil {
		return
	}
	c.Timings = append([]score.Timing{*advised}, c.Timings...)
	speedups := study.Speedups(c)
	a.OverCanonical, a.OverPadded = speedups[0], speedups[1]
}

// exportedAs names the timing of the exported code that stores the arrays as the advice does.
func (a Advice) exportedAs() string {
	switch a.Use.Name {
	case study.Original, Restrict:
		return study.RowMajor
	case PaddedRows, RestrictAndPadded:
		return study.Padded
	}
	return a.Use.Name
}

// Storage names how the advice stores the arrays: row-major, padded, column-major, or else Winner.
func (a Advice) Storage() string {
	switch a.Use.Name {
	case Loops:
		return study.RowMajor
	case Shared, LoopsAndLayouts:
		return Winner
	}
	return a.exportedAs()
}

// Keeps reports whether the advice is to change nothing.
func (a Advice) Keeps() bool { return a.Use.Name == a.Baseline.Name }

// Speedup returns that of the advised code over the baseline. It is exactly 1 if the advice is to keep that.
func (a Advice) Speedup() score.Figure {
	if a.Keeps() {
		return score.Figure{Median: 1, Low: 1, High: 1, Sure: true}
	}
	return a.Gain
}

// CallsToRepay returns how many calls of the kernel gain as much as converting the arrays once costs.
func (a Advice) CallsToRepay() int {
	if a.Keeps() || a.ConversionNS == 0 {
		return 0
	}
	saved := a.Baseline.Time().Median * (1 - 1/a.Gain.Median)
	return int(math.Ceil(a.ConversionNS / saved))
}

// DropInSpeedup returns the speedup of a call that converts the arrays both ways.
func (a Advice) DropInSpeedup() float64 {
	return 1 / (1/a.Speedup().Median + a.ConversionNS/a.Baseline.Time().Median)
}

// Layouts returns how the advice stores the arrays of the job that was tuned, with the order of its loops.
func (a Advice) Layouts(j *study.Job) layout.Set {
	switch {
	case !a.Use.Layouts.IsZero():
		return a.Use.Layouts
	case a.Storage() == study.RowMajor && !storage.Rounds(j.First().Kernel):
		return j.Groups.Each(layout.Shape.RowMajor)
	}
	return bench.Declared(j, a.Storage())
}

// Source returns the user's own text as the advice would have it, or nil if the advice is exported code.
func (a Advice) Source(j *study.Job) *driver.Source {
	e, isSource := edit(j, a.Use.Name)
	if !isSource {
		return nil
	}
	return bench.Source(j, a.Use.Name, e).Source
}

// A Patch is the fastest code of a tuning that no other code can notice, and so can be put into the source unseen.
type Patch struct {
	Class   string
	Layouts layout.Set
	// Speedup is that over the baseline, with any conversion in each call.
	Speedup float64
}

// Patch chooses among the confirmed timings c. It reports false if none would gain 5%. restrict becomes the exported
// kernel on row-major arrays, whose guard tests for overlap. Longer rows are never a patch.
func (a Advice) Patch(j *study.Job, c score.Comparison) (best Patch, ok bool) {
	if a.Keeps() {
		return best, false
	}
	if a.Source(j) == nil {
		best = Patch{a.Use.Name, a.Layouts(j), a.DropInSpeedup()}
	}
	for _, class := range []string{study.RowMajor, Loops} {
		if t := c.Fastest(class); t != nil && t.Speedup(a.Baseline).Median > best.Speedup {
			best = Patch{class, Advice{Use: *t}.Layouts(j), t.Speedup(a.Baseline).Median}
		}
	}
	return best, best.Speedup >= leastGain
}
