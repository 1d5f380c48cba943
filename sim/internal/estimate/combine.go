package estimate

import (
	"cmp"
	"math"
	"slices"

	"github.com/bitloom-hpc/bitloom/sim/internal/cache"
	"github.com/bitloom-hpc/bitloom/sim/internal/engine"
)

const (
	// A reference is major if it makes more than one in so many accesses.
	majorRefs  = 32
	leastCover = 0.75
)

// A fit turns the units into an estimate for the whole program.
type fit struct {
	// weights multiply the units' counts, by reference and then by unit.
	weights [][]float64
	cycles  float64
	// spread is the relative standard error of cycles.
	spread float64
	// balanced is set if the units stand for most accesses of each major
	// reference. If not, a kind of part has been missed, and spread is blind to it.
	balanced bool
}

// A residual is how far a unit pulls the cycles from where the rest put them.
type residual struct {
	*unit
	cycles float64
}

// combine returns the closer of two fits: with and without a trend in time.
func (e *estimator) combine() fit {
	slices.SortStableFunc(e.units, func(a, b *unit) int { return cmp.Compare(a.time, b.time) })
	flat, curved := e.fit(false), e.fit(true)
	if curved.spread < flat.spread {
		return curved
	}
	return flat
}

// rarities returns the inverse of how often each unit was likely to be drawn.
func (e *estimator) rarities() []float64 {
	rarities := make([]float64, len(e.units))
	for i, u := range e.units {
		density := float64(e.draws) / float64(e.Program.Total)
		for _, w := range e.openings {
			if w.from <= u.time && u.time < w.to {
				density += unitsPerOpening / float64(w.to-w.from)
			}
		}
		if rarities[i] = 1 / (density * max(u.mass, 1)); u.origin == standIn {
			rarities[i] *= 1e-9
		}
	}
	return rarities
}

// fit scales each reference's sampled counts to its known number of accesses.
// That removes the luck of which references the units held.
func (e *estimator) fit(trend bool) fit {
	f := fit{weights: make([][]float64, len(e.Refs)), balanced: true}
	rarities, residuals := e.rarities(), make([]residual, len(e.units))
	for i, u := range e.units {
		residuals[i].unit = u
	}
	for ref, count := range e.Program.PerRef {
		points, accesses := e.points(ref, rarities)
		if count > e.Program.Total/majorRefs && accesses < leastCover*float64(count) {
			f.balanced = false
		}
		if !trend || !e.followTrend(ref, points) {
			followMean(points)
		}
		f.weights[ref] = make([]float64, len(e.units))
		for _, p := range points {
			f.weights[ref][p.unit] = p.weight * float64(count) / p.accesses
			f.cycles += p.weight * float64(count) * p.cost
			residuals[p.unit].cycles += p.share * float64(count) * p.surprise
		}
	}
	f.cycles = max(f.cycles, 1)
	f.spread = math.Sqrt(variance(residuals, trend)) / f.cycles
	return f
}

// A point is one reference in one unit.
type point struct {
	unit     int
	time     float64
	accesses float64
	cost     float64 // per access
	// share is the part of all the reference's accesses that it stands for.
	share   float64
	regular bool // drawn from anywhere
	// A fit sets the point's weight in the mean cost, and how far its cost is
	// from what the other points say.
	weight, surprise float64
}

// points also returns how many accesses they stand for.
func (e *estimator) points(ref int, rarities []float64) (points []point, total float64) {
	for i, u := range e.units {
		if accesses := float64(u.share[ref].Mass) / engine.Whole; accesses > 0 {
			points = append(points, point{
				unit: i, time: float64(u.time), accesses: accesses, cost: u.costs[ref] / accesses,
				share: rarities[i] * accesses * engine.Whole, regular: u.origin == anywhere,
			})
			total += rarities[i] * accesses * engine.Whole
		}
	}
	for i := range points {
		points[i].share /= total
	}
	return points, total
}

func followMean(points []point) {
	mean := 0.0
	for _, p := range points {
		mean += p.share * p.cost
	}
	for i := range points {
		p := &points[i]
		p.weight, p.surprise = p.share, p.cost-mean
	}
}

// table applies a fit to all the counters.
func (e *estimator) table(f fit) cache.Table {
	t := cache.NewTable(len(e.Hierarchy.Levels), len(e.Refs))
	for ref, row := range t {
		for level := range row {
			sum := func(count func(*cache.Counts) int64) int64 {
				total := 0.0
				for i, u := range e.units {
					total += f.weights[ref][i] * float64(count(&u.table[ref][level]))
				}
				return max(0, int64(math.Round(total)))
			}
			row[level] = cache.Counts{
				Loads:     sum(func(c *cache.Counts) int64 { return c.Loads }),
				Stores:    sum(func(c *cache.Counts) int64 { return c.Stores }),
				Hits:      sum(func(c *cache.Counts) int64 { return c.Hits }),
				Misses:    sum(func(c *cache.Counts) int64 { return c.Misses }),
				Evictions: sum(func(c *cache.Counts) int64 { return c.Evictions }),
				Unserved:  sum(func(c *cache.Counts) int64 { return c.Unserved }),
			}
		}
		// What is too rare to have been looked for is taken to hit.
		if !e.seen(ref) && !e.Program.Kernel.Refs[ref].Store {
			row[0].Hits = e.Program.PerRef[ref]
		}
	}
	e.AddOwn(t)
	return t
}
