package estimate

import (
	"cmp"
	"math"
	"slices"

	"github.com/bitloom-hpc/bitloom/sim/internal/cache"
	"github.com/bitloom-hpc/bitloom/sim/internal/engine"
)

// A total is what the units say of the whole program.
type total struct {
	table         cache.Table
	cycles, error float64
}

// A residual is how far a unit pulls the cycles from where the rest put them.
type residual struct {
	*unit
	cycles float64
}

// weights returns the inverse of how often each unit was likely to be drawn.
func (e *estimator) weights() []float64 {
	draws := 0.0
	for _, u := range e.units {
		if u.origin == anywhere {
			draws++
		}
	}
	weights := make([]float64, len(e.units))
	for i, u := range e.units {
		density := draws / float64(e.Program.Total)
		for _, w := range e.openings {
			if w.from <= u.time && u.time < w.to {
				density += unitsPerOpening / float64(w.to-w.from)
			}
		}
		if weights[i] = 1 / (density * max(u.mass, 1)); u.origin == standIn {
			weights[i] *= 1e-9
		}
	}
	return weights
}

// combine scales each reference's sampled counts to its known number of
// accesses. That removes the luck of which references the units held.
func (e *estimator) combine() total {
	t := total{table: cache.NewTable(len(e.Hierarchy.Levels), len(e.Refs))}
	weights := e.weights()
	residuals := make([]residual, len(e.units))
	for i, u := range e.units {
		residuals[i].unit = u
	}
	for ref, count := range e.Program.PerRef {
		var mass, cycles float64
		for i, u := range e.units {
			mass += weights[i] * float64(u.share[ref].Mass)
			cycles += weights[i] * float64(u.table.Cycles(e.Hierarchy, ref))
		}
		if mass == 0 {
			// Too rare to have been looked for.
			if !e.Program.Kernel.Refs[ref].Store {
				t.table[0][ref].Hits = count
			}
			continue
		}
		factor := float64(count) * engine.Whole / mass
		for i, u := range e.units {
			expected := cycles / mass * float64(u.share[ref].Mass)
			residuals[i].cycles += factor * weights[i] * (float64(u.table.Cycles(e.Hierarchy, ref)) - expected)
		}
		for level := range t.table {
			t.table[level][ref] = e.scaled(level, ref, weights, factor)
		}
	}
	for ref := range e.Refs {
		t.cycles += float64(t.table.Cycles(e.Hierarchy, ref))
	}
	t.cycles, t.error = max(t.cycles, 1), math.Sqrt(variance(residuals))
	e.AddOwn(t.table)
	return t
}

func (e *estimator) scaled(level, ref int, weights []float64, factor float64) cache.Counts {
	var loads, stores, hits, misses, evictions, unserved float64
	for i, u := range e.units {
		c, w := &u.table[level][ref], weights[i]*factor
		loads += w * float64(c.Loads)
		stores += w * float64(c.Stores)
		hits += w * float64(c.Hits)
		misses += w * float64(c.Misses)
		evictions += w * float64(c.Evictions)
		unserved += w * float64(c.Unserved)
	}
	round := func(x float64) int64 { return int64(math.Round(x)) }
	return cache.Counts{
		Loads: round(loads), Stores: round(stores), Hits: round(hits),
		Misses: round(misses), Evictions: round(evictions), Unserved: round(unserved),
	}
}

// variance compares neighbouring draws, because a trend along time, or from
// phase to phase, is covered evenly and causes no error. Each order of the
// draws cancels one of the two trends, so the smaller figure is the nearer.
func variance(all []residual) float64 {
	var draws, openings []residual
	for _, r := range all {
		if r.origin == anywhere {
			draws = append(draws, r)
		} else if r.origin == opening {
			openings = append(openings, r)
		}
	}
	slices.SortFunc(draws, func(a, b residual) int { return cmp.Compare(a.time, b.time) })
	least := neighbours(draws, func(_, _ residual) bool { return true })
	slices.SortStableFunc(draws, func(a, b residual) int { return cmp.Compare(a.phase, b.phase) })
	least = min(least, neighbours(draws, func(a, b residual) bool { return a.phase == b.phase }))
	for pair := range slices.Chunk(openings, unitsPerOpening) {
		least += math.Pow(pair[0].cycles-pair[1].cycles, 2)
	}
	return least
}

// neighbours returns the variance of a sum from the differences of like neighbours.
func neighbours(draws []residual, alike func(a, b residual) bool) float64 {
	var squares, pairs float64
	for i := 1; i < len(draws); i++ {
		if alike(draws[i-1], draws[i]) {
			squares += math.Pow(draws[i].cycles-draws[i-1].cycles, 2)
			pairs++
		}
	}
	if pairs < batch/2 {
		return math.Inf(1)
	}
	return squares / (2 * pairs) * float64(len(draws))
}
