// Package estimate finds the cost of a layout from a sample of its accesses.
//
// A unit of the sample is one window of time in one part of the cache sets,
// drawn by picking a random access. docs/performance.md gives the method.
package estimate

import (
	"context"
	"math"

	"github.com/bitloom-hpc/bitloom/sim/internal/cache"
	"github.com/bitloom-hpc/bitloom/sim/internal/engine"
)

const (
	// batch is the number of units between two looks at the error.
	batch = 16
	// firstScale is the first window length tried, in accesses per part.
	firstScale = 1 << 12
	// tolerance is the share of the cost that may rest on misses which a longer
	// warm-up could have turned into hits.
	tolerance = 0.003
	// floor stands for the errors that the spread of the sample cannot show.
	floor = 0.001
	// loserError is enough for a layout that is clearly behind.
	loserError = 0.015
)

// Effort says when to stop.
type Effort struct {
	// Error is the relative standard error to reach.
	Error float64
	// Budget is the work after which a larger error is accepted.
	Budget int64
	// Rival, if not 0, is a cost in cycles. A layout that clearly costs more
	// gets a rougher estimate.
	Rival float64
	Seed  uint64
}

// A Result is estimated counts.
type Result struct {
	Table cache.Table
	// Error is the relative standard error of the cycles.
	Error float64
	// Doubt is the share of the cycles that a longer warm-up might remove.
	Doubt float64
	// Work is the effort spent, in simulated requests.
	Work int64
}

type estimator struct {
	engine.Problem
	Effort
	engine  *engine.Engine
	split   engine.Split
	sampler *sampler
	scale   int64
	units   []*unit
	// openings are the first windows of the outermost loops, where caches are
	// cold. They are rare and costly, so they get units of their own.
	openings []window
}

// Run estimates the counts of p. The result depends on p and the effort alone.
func Run(ctx context.Context, p engine.Problem, effort Effort) (Result, error) {
	e := &estimator{Problem: p, Effort: effort, split: engine.FinestSplit(p.Hierarchy)}
	e.engine, e.sampler = engine.New(p, e.split), newSampler(p, e.split, effort.Seed)
	e.engine.Extrapolate = true
	for e.scale = firstScale << e.split.Bits; ; e.scale *= 2 {
		result, done, err := e.atScale(ctx)
		if done || err != nil {
			result.Work = e.engine.Work
			return result, err
		}
	}
}

// atScale samples until the error is small enough, or gives up because the
// windows are too short for the caches to warm.
func (e *estimator) atScale(ctx context.Context) (Result, bool, error) {
	e.units, e.openings = e.units[:0], nil
	start := e.engine.Work
	for n := 1; ; n++ {
		if err := e.add(ctx, e.sampler.anchor(n-1), anywhere); err != nil {
			return Result{}, false, err
		}
		// A batch at twice the scale must still fit the budget.
		affordable := (e.engine.Work-start)/int64(n)*2*batch < 2*e.Budget && e.scale < e.Program.Total
		if affordable && e.doubt()*float64(min(n, batch/2)) > tolerance*batch/2 {
			return Result{}, false, nil
		}
		if n%batch != 0 {
			continue
		}
		if n == batch {
			if err := e.addRare(ctx); err != nil {
				return Result{}, false, err
			}
		}
		total := e.combine()
		spread := total.error / total.cycles
		loser := e.Rival > 0 && spread < loserError && total.cycles*(1-5*spread) > 1.02*e.Rival
		if spread <= e.Error || loser || e.engine.Work-start > e.Budget {
			doubt := e.doubt()
			return Result{Table: total.table, Error: math.Sqrt(spread*spread + doubt*doubt/4 + floor*floor), Doubt: doubt}, true, nil
		}
	}
}

// addRare adds units for the openings, and for references not yet seen.
func (e *estimator) addRare(ctx context.Context) error {
	const maxOpenings = 8
	for _, nest := range e.Program.Nests() {
		if len(e.openings) == maxOpenings || nest.Accesses() < e.Program.Total/(2*maxOpenings) {
			continue
		}
		w := e.sampler.window(nest.Start(0), e.scale)
		e.openings = append(e.openings, w)
		for range unitsPerOpening {
			if err := e.add(ctx, e.sampler.within(w), opening); err != nil {
				return err
			}
		}
	}
	for ref, count := range e.Program.PerRef {
		worst := float64(count) * float64(e.Hierarchy.MemoryLatency)
		if e.seen(ref) || worst < floor*float64(e.Program.Total)*float64(e.Hierarchy.Levels[0].Latency) {
			continue
		}
		if a, ok := e.sampler.seek(ref, e.scale); ok {
			if err := e.add(ctx, a, standIn); err != nil {
				return err
			}
		}
	}
	return nil
}
