package sim

import (
	"context"
	"math/bits"
	"sync"

	"github.com/bitloom-hpc/bitloom/patterns/storage"
	"github.com/bitloom-hpc/bitloom/patterns/trace"
	"github.com/bitloom-hpc/bitloom/sim/hierarchy"
	"github.com/bitloom-hpc/bitloom/sim/internal/address"
	"github.com/bitloom-hpc/bitloom/sim/internal/cache"
	"github.com/bitloom-hpc/bitloom/sim/internal/cpu"
)

// A machine is the model of what a real CPU does. Package cpu simulates the
// inner levels. Windows in time are too short to fill the outer ones, so the
// plain counts say where the lines come from that those two lack.
type machine struct {
	// caches has a Core, and rough costs for latencies, so that the estimator
	// spends its effort where the cycles are.
	caches *hierarchy.Hierarchy
	// normal and fine return the windows of those precisions.
	normal, fine func() []cpu.Window
}

func newMachine(p *trace.Program, h *hierarchy.Hierarchy) *machine {
	// ticks is the parts of a cycle in which the latencies count.
	const ticks = 16
	c, core := h.Clone(), h.CoreOrTypical()
	latency := func(f hierarchy.Fetch) int { return 1 + int(ticks*(core.Work+f.Streamed+(f.Scattered+f.Alone)/4)) }
	c.Core, c.Levels[0].Latency, c.MemoryLatency = core, latency(hierarchy.Fetch{}), latency(core.Fetches[len(core.Fetches)-1])
	for i := range c.Levels[1:] {
		l := &c.Levels[i+1]
		// Beyond the second level, CPUs hash addresses whatever the pages are.
		if l.Latency = latency(core.Fetches[i]); (core.Physical || i > 0) && l.Sets*l.Line > core.Page {
			l.PageBits = bits.TrailingZeros(uint(core.Page))
		}
	}
	windows := func(draws, length int64) func() []cpu.Window {
		d := cpu.Design{Draws: draws, Length: length, Capacity: c.Levels[min(1, len(c.Levels)-1)].Bytes()}
		return sync.OnceValue(func() []cpu.Window { return d.Windows(p) })
	}
	return &machine{c, windows(4, 1<<17), windows(16, 1<<18)}
}

// symmetry keeps apart all that the prefetchers and the TLBs can tell apart.
func (m *machine) symmetry(p *trace.Program, alex bool) address.Symmetry {
	core, hierarchies := m.caches.Core, []*hierarchy.Hierarchy{m.caches}
	for _, t := range core.TLBs {
		hierarchies = append(hierarchies, hierarchy.Chain("", []hierarchy.Level{{Sets: t.Sets, Ways: t.Ways, Line: core.Page}}, 0))
	}
	// An offset or a stride carries into the bit above the page.
	from := min(m.caches.Levels[0].LineBits(), bits.TrailingZeros(uint(core.Offset)))
	return address.SymmetryOf(p.Kernel, alex, hierarchies...).Ordered(from, bits.Len(uint(core.Page)))
}

// An observation is all that was simulated for one plan.
type observation struct {
	caches outcome
	// windows holds the core's counts by window and reference. One window is the whole kernel.
	windows [][]cpu.Counts
}

func (m *Model) observe(ctx context.Context, plan storage.Plan, r Request) (o observation, err error) {
	p, progress := m.problem(plan, true), r.Progress
	r.Rival, r.Progress, p.Hierarchy = 0, nil, m.machine.caches
	windows := []cpu.Window{{To: m.Program.Total}}
	switch {
	case m.quick() || r.Precision >= Exact:
	case r.Precision == Fine:
		windows, progress = m.machine.fine(), nil
	default:
		windows, progress = m.machine.normal(), nil
	}
	for _, w := range windows {
		counts, err := cpu.Play(ctx, p, w, progress)
		if err != nil {
			return o, err
		}
		o.windows = append(o.windows, counts)
	}
	o.caches, err = m.count(ctx, p, r, machineError)
	return o, err
}

// pool returns each reference's counts for the whole kernel, from all windows but one.
func (m *Model) pool(o observation, without int) []cpu.Counts {
	seen := make([]cpu.Counts, len(m.Program.PerRef))
	for i, window := range o.windows {
		accesses := 0.0
		for _, c := range window {
			accesses += c.Accesses
		}
		for ref, c := range window {
			// Every draw weighs the same, and a long window no more than a short one.
			if i != without && c.Accesses > 0 {
				seen[ref].Add(c, 1/accesses)
			}
		}
	}
	whole := make([]cpu.Counts, len(seen))
	for ref, n := range m.Program.PerRef {
		if seen[ref].Accesses > 0 {
			whole[ref].Add(seen[ref], float64(n)/seen[ref].Accesses)
		} else {
			whole[ref] = unseen(o.caches.table[ref], float64(n))
		}
	}
	return whole
}

// unseen stands in for a reference that no window saw, from its plain counts.
func unseen(row []cache.Counts, accesses float64) cpu.Counts {
	near, far := float64(row[0].Misses), float64(row[min(1, len(row)-1)].Misses)
	return cpu.Counts{
		Accesses: accesses, Hops: near, Stores: float64(row[0].Evictions),
		Near: hierarchy.Fetch{Streamed: near, Scattered: max(0, near-far)}, Far: hierarchy.Fetch{Streamed: far, Scattered: far},
	}
}
