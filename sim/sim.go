// Package sim computes what an array layout costs on a cache hierarchy. Make a [Model] of a kernel and a hierarchy
// with [New], then call [Model.Evaluate] for each layout. Small kernels are simulated exactly; large ones are
// estimated by set sampling and time sampling, with a standard error. docs/model.md states the rules.
package sim

import (
	"context"
	"slices"

	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/core/score"
	"github.com/bitloom-hpc/bitloom/patterns/storage"
	"github.com/bitloom-hpc/bitloom/patterns/trace"
	"github.com/bitloom-hpc/bitloom/sim/hierarchy"
	"github.com/bitloom-hpc/bitloom/sim/internal/address"
	"github.com/bitloom-hpc/bitloom/sim/internal/cache"
	"github.com/bitloom-hpc/bitloom/sim/internal/engine"
	"github.com/bitloom-hpc/bitloom/sim/internal/estimate"
)

// Precision chooses between an estimate and an exact simulation. Kernels of up to 2^25 accesses are never estimated.
type Precision int

// The precisions, from the quickest to the slowest.
const (
	Normal Precision = iota // an estimate that is good enough to steer a search
	Fine                    // an estimate for finalists, from a new sample and with a third of the error
	Exact                   // every access, by the fast engine
	Plain                   // every access, by the slow reference simulator
)

const (
	quickAccesses = 1 << 25 // up to this size an exact run takes a fraction of a second, so an estimate saves little
	normalError   = 0.0075  // the relative standard error to aim for; it resolves layouts that differ by 1 or 2%
	machineError  = 0.015   // the same under the machine model, which is itself far rougher
	normalBudget  = 1 << 25 // in simulated requests: about the work of the largest kernel that is not estimated

	missError        = 0.0125          // the aim for each level's misses, at which 5% is four standard errors
	closeEnough      = 1.5 * missError // an estimate that is stopped by its budget may be this far from that aim
	everyLevelBudget = 1 << 28         // a few seconds
	briefAccesses    = 1 << 28         // up to this size an exact run takes under a second, as such an estimate may
	patientAccesses  = 1 << 32         // up to this size an exact run replaces an estimate that misses that aim
)

// Options select a variant of the model. The zero value is the paper's model, with aligned arrays.
type Options struct {
	Alex    bool // reproduce two bugs of ALEX, the paper's tool: misaligned arrays and ignored victim caches
	Machine bool // use the machine model, which adds TLBs, prefetchers and costs fitted to real timings
}

// A Model is one kernel on one cache hierarchy, ready to score any number of layouts. It is safe for concurrent use.
type Model struct {
	Program    *trace.Program
	Hierarchy  *hierarchy.Hierarchy
	options    Options
	symmetry   address.Symmetry
	footprints *estimate.Footprints
	machine    *machine // nil under the paper's model
}

// New returns the model of a program on h. It fails if the arrays do not fit the simulator's address space.
func New(p *trace.Program, h *hierarchy.Hierarchy, o Options) (*Model, error) {
	k := p.Kernel
	if o.Alex {
		h = h.WithoutVictims()
	}
	groups, bytes := k.Groups(false), 0.0
	for i, a := range storage.Interleaved(k, groups, groups.Each(layout.Shape.RowMajor)) {
		bytes += float64(a.Elements)*float64(k.Arrays[i].Elem.Size) + address.Alignment
	}
	const limit = cache.AddressBits - 1 // the spare bit leaves room for padded layouts
	if bytes > 1<<limit {
		return nil, k.Pos.Errorf("the arrays of %s need more than the limit of %d address bits", k.Name, limit)
	}
	m := &Model{Program: p, Hierarchy: h, options: o, symmetry: address.SymmetryOf(k, o.Alex, h)}
	m.footprints = new(estimate.Footprints)
	if o.Machine {
		m.machine = newMachine(p, h)
		m.symmetry = m.machine.symmetry(p, o.Alex)
	}
	return m, nil
}

// Class names the equivalence class of a plan. Plans with equal keys have equal scores.
func (m *Model) Class(plan storage.Plan) string {
	key, _ := m.symmetry.Class(plan)
	return key
}

// Bands returns the ranges of bits in a group's layout that can be reordered without changing its class.
func (m *Model) Bands(g layout.Group) layout.Bands { return m.symmetry.Bands(g) }

// A Request holds the options of one evaluation. The zero value asks for a Normal estimate on one core.
type Request struct {
	Precision Precision
	Workers   int // the number of cores for an exact run; 0 means one
	// Rival, if not 0, is the fitness to beat. A layout that is clearly less fit gets a quicker, rougher estimate.
	Rival float64
	// ShortWarmUp limits an estimate's warm-ups and its budget, and accepts the larger error.
	ShortWarmUp bool
	// EveryLevel asks an estimate for each level's misses within 5%, as well as for the cycles. It suits a table that
	// a person will read, and takes up to a few seconds.
	EveryLevel bool
	// Progress, if set, is told from any goroutine what share of an exact run is done.
	Progress func(done float64)
}

// IsAlwaysExact reports whether the kernel is so small that its cache counts are never estimated.
func (m *Model) IsAlwaysExact() bool { return m.Program.Total <= quickAccesses }

// Evaluate returns the score of a plan. The result depends neither on the clock nor on the number of workers.
func (m *Model) Evaluate(ctx context.Context, plan storage.Plan, r Request) (score.Score, error) {
	if m.machine != nil {
		return m.evaluateOnMachine(ctx, plan, r)
	}
	o, err := m.count(ctx, m.problem(plan, r.Precision != Plain), r, normalError)
	if err != nil {
		return score.Score{}, err
	}
	return m.score(o), nil
}

// count simulates the caches, or estimates their counts to the wanted error. An exact result has an error of 0.
func (m *Model) count(ctx context.Context, p engine.Problem, r Request, wanted float64) (o estimate.Result, err error) {
	switch {
	case r.Precision == Plain:
		o.Table, err = engine.Plain(ctx, p)
	case r.Precision == Exact || m.IsAlwaysExact() || r.EveryLevel && m.Program.Total <= briefAccesses:
		o.Table, err = engine.Exact(ctx, p, max(1, r.Workers), r.Progress)
	default:
		effort := m.effort(r, wanted)
		o, err = estimate.Run(ctx, p, effort, m.footprints)
		if err == nil && m.isTooRough(o, effort) {
			effort.Budget = everyLevelBudget
			o, err = estimate.Run(ctx, p, effort, m.footprints)
		}
		if err == nil && r.EveryLevel && m.Program.Total <= patientAccesses && worstMissError(o) > closeEnough {
			r.Precision = Exact
			return m.count(ctx, p, r, wanted)
		}
	}
	return o, err
}

// isTooRough reports whether an estimate deserves a larger budget. Where a layout sends whole columns to one set, the
// usual budget cannot pay for the warm-up. That matters unless the layout is known to lose all the same.
func (m *Model) isTooRough(o estimate.Result, e estimate.Effort) bool {
	const acceptable, standardErrors = 0.06, 2 // just above the error that a loser is allowed
	if o.Error <= acceptable || e.MaxGrowth > 0 || e.Budget >= everyLevelBudget {
		return false
	}
	leastCycles := float64(m.score(o).Cycles) * (1 - standardErrors*o.Error)
	return e.RivalCycles == 0 || leastCycles < e.RivalCycles
}

func worstMissError(o estimate.Result) float64 { return max(o.MemoryError, slices.Max(o.MissErrors)) }

// problem places the arrays. With byClass, all plans of a class get the same addresses, so that their estimates agree.
func (m *Model) problem(plan storage.Plan, byClass bool) engine.Problem {
	k := m.Program.Kernel
	steps := address.StepsOf(k, plan)
	if byClass {
		_, steps = m.symmetry.Class(plan)
	}
	bases, end := address.Bases(k, plan, m.options.Alex)
	return engine.Problem{Program: m.Program, Hierarchy: m.Hierarchy, Refs: address.Refs(k, steps, bases), End: end}
}

// effort tells the estimator when to stop. The seed depends on the kernel alone, so that all layouts are compared on
// the same draws (common random numbers).
func (m *Model) effort(r Request, wanted float64) estimate.Effort {
	e := estimate.Effort{Error: wanted, Budget: normalBudget, Seed: uint64(m.Program.Total)}
	if r.Rival > 0 {
		e.RivalCycles = float64(m.Program.Total) / r.Rival
	}
	if m.options.Alex {
		// With misaligned arrays a few sets and iterations hold much of the cost, and a small sample misses them.
		e.Budget, e.MinDraws = 64*e.Budget, 512
	}
	if r.ShortWarmUp {
		e.Budget, e.MaxGrowth = normalBudget/32, 4 // two doublings of the warm-up, and about a million requests
	}
	if r.Precision == Fine {
		e.Error, e.Budget, e.Seed = e.Error/3, e.Budget*4, e.Seed+1 // a new seed, or a lucky leader would stay lucky
	}
	if r.EveryLevel {
		e.MissError, e.Budget, e.MaxGrowth, e.RivalCycles = missError, min(m.Program.Total/4, everyLevelBudget), 0, 0
	}
	return e
}
