package score

import (
	"math"
	"slices"

	"golang.org/x/perf/benchmath"

	"github.com/bitloom-hpc/bitloom/core/layout"
)

// A Timing is the measured time of one way to store a kernel's arrays.
type Timing struct {
	Name string `json:"name"`
	// Layouts is zero for arrays that are strided, not interleaved.
	Layouts layout.Set `json:"layouts,omitzero"`
	// Samples are nanoseconds for the whole kernel, one per repetition.
	Samples []float64 `json:"samples"`
	// Share is set if a repetition timed less of the kernel than the comparison says.
	Share float64 `json:"share,omitempty"`
}

// A Comparison is timings that were taken side by side.
type Comparison struct {
	Timings []Timing `json:"timings"`
	// Machine names the node and its CPU, Method the code that ran.
	Machine string `json:"machine"`
	Method  string `json:"method"`
	// Share is the fraction of the kernel's accesses that one repetition timed.
	Share    float64  `json:"share"`
	Warnings []string `json:"warnings,omitempty"`
	// Tuning is set if the timings are a tuning's standings, or its result.
	Tuning *Tuning `json:"tuning,omitempty"`
}

// A Tuning is what a tuning knows beyond its times.
type Tuning struct {
	// Seconds is how much of the budget is spent.
	Seconds float64 `json:"seconds"`
	// Finished is set for the confirming comparison. Only that has the fields below.
	Finished bool `json:"finished,omitempty"`
	// Contenders names the timings that may be advised, from the smallest change to the largest.
	Contenders []string `json:"contenders,omitempty"`
	// Build is the compiler with its flags.
	Build string `json:"build,omitempty"`

	// These describe the advised code, unless that is the baseline.

	// Memory is its arrays' size over their declared size.
	Memory float64 `json:"memory,omitempty"`
	// ConversionNS is the time to allocate its arrays, and to copy the data in and out.
	ConversionNS float64 `json:"conversion_ns,omitempty"`
	// Agreement says how its results compare with the original's. It is empty if they could not be compared.
	Agreement string `json:"agreement,omitempty"`
}

// confidence is the level of every confidence interval.
const confidence = 0.95

// A Figure is a median with its 95% confidence interval. The interval comes from order statistics, and so assumes
// nothing about the distribution.
type Figure struct {
	Median, Low, High float64
	// Sure is false if there are too few samples for a confidence interval. Low and High are then their range.
	Sure bool
}

func figureOf(samples []float64) Figure {
	sample := benchmath.NewSample(slices.Clone(samples), &benchmath.DefaultThresholds)
	s := benchmath.AssumeNothing.Summary(sample, confidence)
	if math.IsInf(s.Lo, 0) || math.IsInf(s.Hi, 0) {
		return Figure{s.Center, slices.Min(samples), slices.Max(samples), false}
	}
	return Figure{s.Center, s.Lo, s.Hi, true}
}

// Spread is the wider half of the interval, relative to the median.
func (f Figure) Spread() float64 { return max(f.High-f.Median, f.Median-f.Low) / f.Median }

// Significant reports whether a ratio's confidence interval excludes 1.
func (f Figure) Significant() bool { return f.Sure && (f.Low > 1 || f.High < 1) }

// Time returns the nanoseconds of the whole kernel.
func (t Timing) Time() Figure { return figureOf(t.Samples) }

// Speedup returns how many times faster t is than base, as the median of paired ratios. The two repetitions of a pair
// ran the same part of the kernel at nearly the same time, so drift in the machine's speed cancels.
func (t Timing) Speedup(base Timing) Figure {
	ratios := make([]float64, min(len(t.Samples), len(base.Samples)))
	for i := range ratios {
		ratios[i] = base.Samples[i] / t.Samples[i]
	}
	return figureOf(ratios)
}

// Fastest returns the quickest timing with one of the names, or with any name
// if none is given. It returns nil if there is none.
func (c Comparison) Fastest(names ...string) *Timing {
	var best *Timing
	for i, t := range c.Timings {
		named := len(names) == 0 || slices.Contains(names, t.Name)
		if named && (best == nil || t.Time().Median < best.Time().Median) {
			best = &c.Timings[i]
		}
	}
	return best
}
