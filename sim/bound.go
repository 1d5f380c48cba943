package sim

import (
	"slices"

	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/core/score"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
	"github.com/bitloom-hpc/bitloom/sim/hierarchy"
	"github.com/bitloom-hpc/bitloom/sim/internal/address"
)

// FirstLevelBits returns how many low bits of a layout decide the first level's counters, or 0 if all of them may.
// The group must be the kernel's only one.
func (m *Model) FirstLevelBits(g layout.Group) int {
	first := hierarchy.Chain("", m.Hierarchy.Levels[:1], 0)
	bands := address.SymmetryOf(m.Program.Kernel, m.options.Alex, first).Bands(g)
	if m.machine != nil || len(bands) == 0 {
		return 0
	}
	if top := bands[len(bands)-1]; top < g.Shape.Bits()-1 && slices.Contains(m.Bands(g), top) {
		return top
	}
	return 0
}

// FitnessBound returns an upper bound, for branch and bound, on the fitness of any layout with the first-level counts
// of s. At best, only the compulsory misses go to memory, and the rest hit in the quickest other level.
func (m *Model) FitnessBound(s score.Score) float64 {
	h, first := m.Hierarchy, s.Levels[0]
	quickest := h.MemoryLatency
	for _, l := range h.Levels[1:] {
		quickest = min(quickest, l.Latency)
	}
	cycles := first.Hits*int64(h.Levels[0].Latency) + first.Misses*int64(quickest)
	cycles += m.compulsory() * int64(h.MemoryLatency-quickest)
	bound := float64(first.Loads+first.Stores) / float64(max(cycles, 1))
	if !s.Exact {
		// A low bound could prune the optimum, so allow four standard errors. The stated error is that of all the
		// cycles, and this level's may be larger: the extra 2% is a heuristic allowance for that.
		bound *= 1.02 + 4*s.Error
	}
	return bound
}

// compulsory returns a lower bound on the compulsory misses, from the references that never revisit an element.
func (m *Model) compulsory() (lines int64) {
	line := 0
	for _, l := range m.Hierarchy.Levels {
		line = max(line, l.Line)
		if !l.WriteAllocate {
			return 0
		}
	}
	k := m.Program.Kernel
	repeats := make([]bool, len(k.Refs))
	for loop := range nest.Loops(k.Body) {
		// follows reports whether a subscript is the loop's counter, give or take a constant.
		follows := func(s *nest.Expr) bool {
			sum := s.Kind == nest.Binary && (s.Text == "+" || s.Text == "-")
			return s.Var == loop.Counter || sum && s.Args[0].Var == loop.Counter && s.Args[1].IsConstant()
		}
		nest.Walk(loop.Body, func(e *nest.Expr) {
			if e.Kind == nest.Element && !slices.ContainsFunc(e.Ref.Subscripts, follows) {
				repeats[e.Ref.Index] = true
			}
		})
	}
	bytes := make([]int64, len(k.Arrays))
	for i, r := range k.Refs {
		if !repeats[i] {
			bytes[r.Array.Index] = max(bytes[r.Array.Index], m.Program.PerRef[i]*r.Type.Size)
		}
	}
	for _, n := range bytes {
		lines += n / int64(line)
	}
	return lines
}
