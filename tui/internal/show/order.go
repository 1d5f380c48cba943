package show

import (
	"fmt"

	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/core/score"
	"github.com/bitloom-hpc/bitloom/hw/tune"
	"github.com/bitloom-hpc/bitloom/sim/study"
)

// Order gives the order that a set holds, and then words it for each nest that it changes, from the inside out.
func Order(j *study.Job, s layout.Set) []Fact {
	if !s.Ordered() {
		return nil
	}
	facts, a := []Fact{{"Order", s.Order()}}, j.First().Loops()
	for i, l := range j.OrderOf(s) {
		if n := a.Nests[i]; !a.IsWritten(a.Written().With(i, l)) {
			facts = append(facts, Fact{fmt.Sprint("Line ", n.Pos.Line), n.Describe(l)})
		}
	}
	return facts
}

// choice gives the layouts of a timed candidate, unless it keeps the arrays, and the order of its loops.
func choice(j *study.Job, t score.Timing) (facts []Fact) {
	if t.Name != tune.Loops && len(j.Groups) > 0 {
		facts = append(facts, Fact{"Layout", j.Groups.Format(t.Layouts.AsWritten())})
	}
	return append(facts, Order(j, t.Layouts)...)
}

var outcomeLabels = map[string]string{tune.LayoutsAlone: "Layouts", tune.LoopsAlone: "Loops", tune.Both: "Both"}

// outcomes gives the speedups of layouts alone, loops alone and both, if the tuning reordered the loops.
func outcomes(a tune.Advice) (facts []Fact) {
	for _, o := range a.Outcomes {
		text := ratio(o.Gain)
		if o.Kind != tune.Both {
			text = "alone, " + text
		}
		facts = append(facts, Fact{outcomeLabels[o.Kind], text + " over " + baselineWords(a)})
	}
	return facts
}

// withoutConversion offers the loops alone, if they beat a drop-in that converts the arrays in each call.
func withoutConversion(a tune.Advice) []Fact {
	for _, o := range a.Outcomes {
		if o.Kind == tune.LoopsAlone && a.CallsToRepay() > 0 && o.Gain.Median > max(1, a.DropInSpeedup()) {
			return []Fact{{"Or else", "the loops alone convert nothing, and beat that drop-in: --order=" +
				o.Layouts.Order()}}
		}
	}
	return nil
}
