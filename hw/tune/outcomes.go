package tune

import (
	"github.com/bitloom-hpc/bitloom/core/score"
	"github.com/bitloom-hpc/bitloom/sim/study"
)

// An Outcome is the fastest code that one kind of change gave, in a tuning that reordered the loops.
type Outcome struct {
	// Kind is LayoutsAlone, LoopsAlone or Both.
	Kind string
	score.Timing
	// Gain is the speedup over the advice's baseline.
	Gain score.Figure
}

// The kinds of an Outcome.
const (
	LayoutsAlone = "layouts"
	LoopsAlone   = "loops"
	Both         = "both"
)

// outcomes returns nil unless reordered loops were timed. It leaves out a kind of which no candidate could be.
func outcomes(c score.Comparison, base score.Timing) (list []Outcome) {
	if c.Fastest(Loops, LoopsAndLayouts) == nil {
		return nil
	}
	add := func(kind string, names ...string) {
		if t := c.Fastest(names...); t != nil {
			list = append(list, Outcome{kind, *t, t.Speedup(base)})
		}
	}
	if len(c.Timings[0].Layouts.Arrays) > 0 { // one-dimensional arrays have none
		add(LayoutsAlone, Winner, Shared, study.ColumnMajor, study.Padded, PaddedRows, RestrictAndPadded)
	}
	add(LoopsAlone, Loops)
	add(Both, LoopsAndLayouts)
	return list
}

// Hint says why a tuning that keeps the loops as written might gain from reordering them. It is "" if it would not.
func Hint(j *study.Job) string {
	if j.Spec.Loops || j.Spec.Alex {
		return ""
	}
	reason, _ := j.First().Loops().Promising()
	return reason
}
