// Package engine feeds a kernel's accesses to a cache. It produces only those
// in one part of the sets, and leaves out those that cannot change the state.
package engine

import (
	"context"

	"github.com/bitloom-hpc/bitloom/patterns/trace"
	"github.com/bitloom-hpc/bitloom/sim/hierarchy"
	"github.com/bitloom-hpc/bitloom/sim/internal/address"
	"github.com/bitloom-hpc/bitloom/sim/internal/cache"
)

const (
	batchSize = 1024
	// shortRun is the length below which a schedule costs more than it saves.
	shortRun = 4
	// runCost is the work of setting a run up, in simulated requests.
	runCost = 4
	// pollEvery is the work between two looks at the context.
	pollEvery = 1 << 18
)

// A Problem is what to simulate.
type Problem struct {
	Program   *trace.Program
	Hierarchy *hierarchy.Hierarchy
	Refs      []address.Ref
	// End is the address past the last array.
	End uint64
}

// lastStore is the reference that pays for the final write-back.
func (p Problem) lastStore() (last int) {
	for i, ref := range p.Program.Kernel.Refs {
		if ref.Store {
			last = i
		}
	}
	return last
}

// An Engine simulates one part at a time. It is not safe for concurrent use.
type Engine struct {
	Problem
	// Extrapolate lets the engine stop simulating a loop that repeats with the
	// same counts. That is nearly always exact, but not provably so.
	Extrapolate bool
	// Progress, if set, is told now and then how many accesses have passed.
	Progress func(accesses int64)
	// Work measures the effort so far, in simulated requests.
	Work int64

	split    Split
	part     uint64
	lineBits uint
	// span is the power of two modulo which an address decides its part and lane.
	span uint64
	// depth is how many lines of a first-level set are sure to stay.
	depth int

	walker *trace.Walker
	cache  cache.Simulator
	batch  []cache.Event
	sites  []*site
	built  int // operations in all schedules
	held   held
	share  []Share
	lanes  []lane
	table  cache.Table
	// steps holds the counts of the last pass of a repeated loop, and step of one reference.
	steps cache.Table
	step  []cache.Counts
}

// A Share is a reference's requests in the part.
type Share struct {
	// Lines counts each line of each access.
	Lines int64
	// Mass counts Whole for an access, split evenly among its lines.
	Mass int64
}

// Whole is the mass of one access.
const Whole = 60

// New returns an engine for the parts of a split.
func New(p Problem, split Split) *Engine {
	first := p.Hierarchy.Levels[0]
	levels, refs := len(p.Hierarchy.Levels), len(p.Refs)
	spanBits := max(first.LineBits(), min(first.SetBits(), first.LineBits()+6, maxSpanBits), int(split.Low+split.Bits))
	lines := (p.End>>(split.Low+split.Bits) + 1) << split.Low >> first.LineBits()
	e := &Engine{
		Problem: p, split: split, lineBits: uint(first.LineBits()), span: 1 << spanBits, depth: min(first.Ways, maxDepth),
		walker: p.Program.NewWalker(), cache: cache.New(split.shrink(p.Hierarchy), refs, lines),
		batch: make([]cache.Event, 0, batchSize), share: make([]Share, refs),
		table: cache.NewTable(levels, refs), steps: cache.NewTable(levels, refs), step: make([]cache.Counts, levels),
	}
	e.lanes = make([]lane, 1<<(min(spanBits, first.SetBits())-first.LineBits()))
	return e
}

// Start empties the caches, and turns to a part.
func (e *Engine) Start(part uint64) {
	e.Take()
	e.cache.Reset()
	if part != e.part {
		e.part = part
		e.forget()
		for _, s := range e.sites {
			if s != nil {
				for i := range s.streams {
					clear(s.streams[i].reaches)
				}
			}
		}
	}
}

// Advance simulates the time [from, to).
func (e *Engine) Advance(ctx context.Context, from, to int64) error {
	poll, reported := e.Work+pollEvery, from
	e.walker.Walk(from, to, func(r *trace.Run) bool {
		e.run(r)
		if e.Work += runCost; e.Work < poll {
			return true
		}
		if poll = e.Work + pollEvery; e.Progress != nil {
			e.Progress(r.Time - reported)
			reported = r.Time
		}
		return ctx.Err() == nil
	})
	if e.Progress != nil {
		e.Progress(to - reported)
	}
	return ctx.Err()
}

// Flush writes all dirty lines back, as at the end of the program.
func (e *Engine) Flush() {
	e.release()
	e.drain()
	e.cache.Flush(e.lastStore())
}

// Take returns the counts since the last Take. The first level's loads and
// stores leave out the program's own.
func (e *Engine) Take() (cache.Table, []Share) {
	e.release()
	e.drain()
	e.settle()
	table, share := e.table, e.share
	e.table, e.share = cache.NewTable(len(e.Hierarchy.Levels), len(e.Refs)), make([]Share, len(share))
	for i, ref := range e.Program.Kernel.Refs {
		e.cache.Take(i, table[i])
		if c := &table[i][0]; !ref.Store {
			c.Hits = share[i].Lines - c.Misses
		}
	}
	return table, share
}

func (e *Engine) drain() {
	e.cache.Run(e.batch)
	e.Work += int64(len(e.batch))
	e.batch = e.batch[:0]
}

// event names a line as the part's smaller hierarchy sees it.
func (e *Engine) event(line uint64) cache.Event {
	low := (e.split.Low - e.lineBits) & 63
	return cache.Event(line>>((low+e.split.Bits)&63)<<low|line&(1<<low-1)) << cache.LineShift
}

// direct simulates a run access by access.
func (e *Engine) direct(s *site, r *trace.Run) {
	for i := range r.N {
		for k := range s.streams {
			st := &s.streams[k]
			at := st.ref.Base
			for d, axis := range st.ref.Axes {
				at += axis.At(r.X[st.first+d] + i*r.DX[st.first+d])
			}
			first, last := at>>(e.lineBits&63), (at+st.size-1)>>(e.lineBits&63)
			for line := first; line <= last; line++ {
				if e.split.PartOf(line<<(e.lineBits&63)) != e.part {
					continue
				}
				e.release()
				e.share[st.index].Lines++
				e.share[st.index].Mass += massOf(first, last)
				if len(e.batch) == batchSize {
					e.drain()
				}
				e.batch = append(e.batch, e.event(line)|st.tag)
			}
		}
	}
	e.Work += (r.N - 1) * int64(len(s.streams))
}

func massOf(first, last uint64) int64 {
	if first == last {
		return Whole
	}
	return max(1, Whole/int64(last-first+1))
}
