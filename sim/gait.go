package sim

import (
	"math"

	"github.com/bitloom-hpc/bitloom/patterns/nest"
	"github.com/bitloom-hpc/bitloom/sim/internal/address"
)

// A gait is how a reference goes from line to line, as the shares of its
// misses that are of each kind. It stands in for prefetchers, which couple the
// sets and so could not be sampled by set.
type gait struct{ scattered, newPage, alone float64 }

// movingAxes returns, for each reference, the dimension that its innermost
// relevant loop moves along, or -1.
func movingAxes(k *nest.Kernel) []int {
	axes := make([]int, len(k.Refs))
	for i := range axes {
		axes[i] = -1
	}
	for loop := range nest.Loops(k.Body) {
		nest.Walk(loop.Body, func(e *nest.Expr) {
			if e.Kind != nest.Element {
				return
			}
			for d, s := range e.Ref.Subscripts {
				if s.Uses(loop.Counter) {
					axes[e.Ref.Index] = d
					break
				}
			}
		})
	}
	return axes
}

// gaitOf follows the carries of a counter: a step reaches its n-th bit above
// the line once in 2^n lines.
func (m *Model) gaitOf(ref int, addressing address.Ref) gait {
	if m.axes[ref] < 0 {
		return gait{1, 1, 0}
	}
	line, page := uint64(m.Hierarchy.Levels[0].Line), uint64(m.machine.core.Page)
	axis := addressing.Axes[m.axes[ref]]
	inLine, inPage := axis.BitsBelow(line), axis.BitsBelow(page)
	inSequence := 0
	for _, step := range axis.Steps[inLine:inPage] {
		if step >= 2*line<<inSequence {
			break
		}
		inSequence++
	}
	// With sixteen accesses to a line, the next miss is out of the CPU's sight.
	const lonely = 4
	return gait{math.Exp2(-float64(inSequence)), math.Exp2(-float64(inPage - inLine)), min(1, float64(inLine)/lonely)}
}
