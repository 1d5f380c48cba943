package sim

import (
	"github.com/bitloom-hpc/bitloom/core/score"
	"github.com/bitloom-hpc/bitloom/sim/internal/cache"
)

// score sums a table over the references, and derives the fitness.
func (m *Model) score(t cache.Table) score.Score {
	h := m.Hierarchy
	s := score.Score{Accesses: m.Program.Total, Refs: make([]score.Ref, len(t))}
	for i, l := range h.Levels {
		var sum cache.Counts
		for ref, row := range t {
			sum.Add(row[i], 1)
			s.Refs[ref].Misses = append(s.Refs[ref].Misses, row[i].Misses)
		}
		s.Levels = append(s.Levels, score.Level{
			Name: l.Name, Loads: sum.Loads, Stores: sum.Stores, Hits: sum.Hits, Misses: sum.Misses, Evictions: sum.Evictions,
			Cycles: sum.Hits * int64(l.Latency),
		})
		s.Memory.Loads += sum.Unserved
	}
	s.Memory.Stores, s.Memory.Cycles = s.Levels[h.Last].Evictions, s.Memory.Loads*int64(h.MemoryLatency)
	for ref := range s.Refs {
		s.Refs[ref].Cycles = t.Cycles(h, ref)
		s.Cycles += s.Refs[ref].Cycles
	}
	// Stores alone can be free, and an infinite fitness would be of no use.
	first, cycles := s.Levels[0], float64(max(s.Cycles, 1))
	s.Fitness = float64(first.Loads+first.Stores) / cycles
	s.PaperFitness = float64(first.Hits+first.Misses) / (float64(h.Levels[0].Latency) * cycles)
	return s
}
