package sim

import (
	"context"
	"fmt"
	"math"
	"math/bits"

	"github.com/bitloom-hpc/bitloom/core/score"
	"github.com/bitloom-hpc/bitloom/patterns/storage"
	"github.com/bitloom-hpc/bitloom/sim/hierarchy"
	"github.com/bitloom-hpc/bitloom/sim/internal/cache"
	"github.com/bitloom-hpc/bitloom/sim/internal/engine"
)

// A machine is the model of what a real CPU does. It simulates the caches and
// the TLBs apart, and prices each miss by how its reference moves.
type machine struct {
	core *hierarchy.Core
	// caches and tlbs have rough costs for latencies, so that the estimator
	// spends its effort where the cycles are. tlbs may be nil.
	caches, tlbs *hierarchy.Hierarchy
	pageBits     int
}

// ticks is the parts of a cycle in which those latencies count.
const ticks = 16

func newMachine(h *hierarchy.Hierarchy) *machine {
	c := h.CoreOrTypical()
	m := &machine{core: c, caches: h.Clone(), pageBits: bits.TrailingZeros(uint(c.Page))}
	latency := func(cycles float64) int { return 1 + int(ticks*(c.Work+cycles)) }
	rough := func(f hierarchy.Fetch) int { return latency(f.Streamed + (f.Scattered+f.NewPage+f.Alone)/2) }
	m.caches.Levels[0].Latency, m.caches.MemoryLatency = latency(0), rough(c.Fetches[len(c.Fetches)-1])
	for i := range h.Levels[1:] {
		l := &m.caches.Levels[i+1]
		if l.Latency = rough(c.Fetches[i]); c.Physical && l.Sets*l.Line > c.Page {
			l.PageBits = m.pageBits
		}
	}
	var levels []hierarchy.Level
	missed := 0.0
	for i, t := range c.TLBs {
		l := hierarchy.Level{Name: fmt.Sprint("TLB", i+1), Sets: t.Sets, Ways: t.Ways, Line: c.Page, Latency: latency(missed)}
		// A long set is slow to simulate, and much like a few short ones filled at random.
		for ; l.Ways > 16; l.Sets, l.Ways = 2*l.Sets, l.Ways/2 {
			l.PageBits = m.pageBits
		}
		levels, missed = append(levels, l), missed+t.Miss
	}
	if levels != nil {
		m.tlbs = hierarchy.Chain("", levels, latency(missed))
		for i := range levels {
			m.tlbs.Levels[i].StoreTo = hierarchy.None
		}
	}
	return m
}

func (m *machine) hierarchies() []*hierarchy.Hierarchy {
	if m.tlbs == nil {
		return []*hierarchy.Hierarchy{m.caches}
	}
	return []*hierarchy.Hierarchy{m.caches, m.tlbs}
}

// A usage is how often each cost is paid, by reference, in the order of Core.Costs.
type usage [][]float64

// use simulates a plan, and returns the caches' outcome, the TLBs' and the usage.
func (m *Model) use(ctx context.Context, plan storage.Plan, r Request) (caches, tlbs outcome, u usage, err error) {
	p := m.problem(plan, true)
	r.Rival, p.Hierarchy = 0, m.machine.caches
	if caches, err = m.count(ctx, p, r, machineError); err != nil {
		return caches, tlbs, nil, err
	}
	if p.Hierarchy = m.machine.tlbs; p.Hierarchy != nil {
		r.Progress = nil
		if tlbs, err = m.count(ctx, p, r, machineError); err != nil {
			return caches, tlbs, nil, err
		}
	}
	for ref := range p.Refs {
		u = append(u, m.usageOf(p, ref, caches.table[ref], tlbs.table))
	}
	return caches, tlbs, u, nil
}

func (m *Model) usageOf(p engine.Problem, ref int, row []cache.Counts, tlbs cache.Table) []float64 {
	used := []float64{float64(m.Program.PerRef[ref]), float64(row[0].Evictions)}
	for level := range m.machine.core.TLBs {
		used = append(used, float64(tlbs[ref][level].Misses))
	}
	var served []int64
	var unserved int64
	for level, c := range row {
		if unserved += c.Unserved; level > 0 {
			served = append(served, c.Hits)
		}
	}
	g := m.gaitOf(ref, p.Refs[ref])
	for _, lines := range append(served, unserved) {
		n := float64(lines)
		used = append(used, n, n*g.scattered, n*g.newPage, n*g.alone)
	}
	return used
}

// Usage returns how often a plan pays each of the machine model's costs, in
// the order of Core.Costs, per access.
func (m *Model) Usage(ctx context.Context, plan storage.Plan) ([]float64, error) {
	_, _, u, err := m.use(ctx, plan, Request{})
	total := make([]float64, len(m.machine.core.Costs()))
	for _, used := range u {
		for i, n := range used {
			total[i] += n / float64(m.Program.Total)
		}
	}
	return total, err
}

func (m *Model) evaluateOnMachine(ctx context.Context, plan storage.Plan, r Request) (score.Score, error) {
	caches, tlbs, u, err := m.use(ctx, plan, r)
	if err != nil {
		return score.Score{}, err
	}
	s, costs := m.score(caches), m.machine.core.Costs()
	paid := make([]int64, len(costs))
	s.Cycles = 0
	for ref, used := range u {
		s.Refs[ref].Cycles = 0
		for i, n := range used {
			cycles := int64(math.Round(n * *costs[i]))
			paid[i], s.Refs[ref].Cycles, s.Cycles = paid[i]+cycles, s.Refs[ref].Cycles+cycles, s.Cycles+cycles
		}
	}
	next := func(n int) (sum int64) {
		for _, cycles := range paid[:n] {
			sum += cycles
		}
		paid = paid[n:]
		return sum
	}
	others := []score.Level{{Name: "work", Cycles: next(1)}, {Name: "stores", Cycles: next(1)}}
	for level := range m.machine.core.TLBs {
		term := levelOf(m.machine.tlbs, tlbs.table, level)
		term.Stores, term.Evictions, term.Cycles = 0, 0, next(1)
		s.Terms = append(s.Terms, term)
	}
	s.Terms, s.Levels[0].Cycles = append(s.Terms, others...), 0
	for level := range s.Levels[1:] {
		s.Levels[level+1].Cycles = next(4)
	}
	s.Memory.Cycles, s.Fitness = next(4), float64(s.Accesses)/float64(max(s.Cycles, 1))
	if s.Error = math.Hypot(caches.error, tlbs.error); s.Error > 0 {
		s.Warning = warning(s.Error/math.Sqrt2, max(caches.doubt, tlbs.doubt))
	}
	return s, nil
}
