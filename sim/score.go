package sim

import (
	"fmt"

	"github.com/bitloom-hpc/bitloom/core/score"
	"github.com/bitloom-hpc/bitloom/sim/hierarchy"
	"github.com/bitloom-hpc/bitloom/sim/internal/cache"
)

// trustedError is the largest error that goes without a warning.
const trustedError = 0.016

// levelOf sums one level over the references.
func levelOf(h *hierarchy.Hierarchy, t cache.Table, level int) score.Level {
	var sum cache.Counts
	for _, row := range t {
		sum.Add(row[level], 1)
	}
	l := h.Levels[level]
	return score.Level{
		Name: l.Name, Loads: sum.Loads, Stores: sum.Stores, Hits: sum.Hits, Misses: sum.Misses, Evictions: sum.Evictions,
		Cycles: sum.Hits * int64(l.Latency),
	}
}

// score prices an outcome by the paper's model.
func (m *Model) score(o outcome) score.Score {
	h := m.Hierarchy
	s := score.Score{Accesses: m.Program.Total, Exact: o.error == 0, Error: o.error, Warning: warning(o.error, o.doubt, trustedError)}
	for level := range h.Levels {
		s.Levels = append(s.Levels, levelOf(h, o.table, level))
	}
	for i, row := range o.table {
		ref := score.Ref{Cycles: o.table.Cycles(h, i)}
		for _, c := range row {
			ref.Misses, s.Memory.Loads = append(ref.Misses, c.Misses), s.Memory.Loads+c.Unserved
		}
		s.Refs, s.Cycles = append(s.Refs, ref), s.Cycles+ref.Cycles
	}
	s.Memory.Stores, s.Memory.Cycles = s.Levels[h.Last].Evictions, s.Memory.Loads*int64(h.MemoryLatency)
	// Stores alone can be free, and an infinite fitness would be of no use.
	first, cycles := s.Levels[0], float64(max(s.Cycles, 1))
	s.Fitness = float64(first.Loads+first.Stores) / cycles
	s.PaperFitness = float64(first.Hits+first.Misses) / (float64(h.Levels[0].Latency) * cycles)
	return s
}

func warning(relative, doubt, trusted float64) string {
	switch {
	case doubt > trusted:
		return fmt.Sprintf("data may be reused over a longer time than the sample covers, so the cycles may be up to %.0f%% too high; use --exact", 100*doubt)
	case relative > trusted:
		return fmt.Sprintf("the cost varies too much to vouch for an estimate within %.0f%%; use --exact", 200*trusted)
	}
	return ""
}
