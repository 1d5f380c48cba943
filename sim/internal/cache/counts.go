// Package cache simulates a hierarchy, once plainly and once fast.
package cache

import (
	"github.com/bitloom-hpc/bitloom/sim/hierarchy"
)

// Counts is what one array reference caused at one level.
type Counts struct {
	Loads, Stores, Hits, Misses int64
	// Evictions are counted when they become certain: a dirty line's when it is
	// dirtied. The total is the same, but a short window sees its fair share.
	Evictions int64
	// Unserved is the misses that went to memory.
	Unserved int64
	// Cold is the misses in a set with a free way, which a longer history
	// might have turned into hits.
	Cold int64
}

// Add adds times × d to c.
func (c *Counts) Add(d Counts, times int64) {
	c.Loads += times * d.Loads
	c.Stores += times * d.Stores
	c.Hits += times * d.Hits
	c.Misses += times * d.Misses
	c.Evictions += times * d.Evictions
	c.Unserved += times * d.Unserved
	c.Cold += times * d.Cold
}

// A Table holds counts by level, then by reference.
type Table [][]Counts

// NewTable returns a table of zeros.
func NewTable(levels, refs int) Table {
	t, all := make(Table, levels), make([]Counts, levels*refs)
	for i := range t {
		t[i] = all[i*refs : (i+1)*refs]
	}
	return t
}

// Add adds times × u to t.
func (t Table) Add(u Table, times int64) {
	for level := range t {
		for ref := range t[level] {
			t[level][ref].Add(u[level][ref], times)
		}
	}
}

// Clear sets every count to zero.
func (t Table) Clear() {
	for _, level := range t {
		clear(level)
	}
}

// Cycles returns the cost of one reference.
func (t Table) Cycles(h *hierarchy.Hierarchy, ref int) int64 {
	var cycles int64
	for i, l := range h.Levels {
		cycles += t[i][ref].Hits*int64(l.Latency) + t[i][ref].Unserved*int64(h.MemoryLatency)
	}
	return cycles
}

// An Event is a request for one line: its number, the reference that is to
// blame, and a kind.
type Event uint64

// The kinds of event. A program sends the first three.
const (
	Load      Event = iota
	Store           // of part or all of the line
	LoadStore       // a Load, and then a Store
	victim          // a clean line that dropped out above
	probe           // a Load if the line is here, else a load from memory
	kindMask  Event = 7
)

// The fields of an Event.
const (
	RefShift  = 3
	LineShift = 13
	refMask   = 1<<(LineShift-RefShift) - 1
	// AddressBits is the size of the address space that an Event can name.
	AddressBits = 64 - LineShift
)

// A Simulator takes a program's requests for first-level lines. It leaves the
// first level's hits and its requests from the program uncounted, because the
// caller drops those that cannot change the state, and counts them all itself.
type Simulator interface {
	Run(events []Event)
	// Flush writes all dirty lines back.
	Flush()
	// Reset empties the caches.
	Reset()
	// Table returns the live counts.
	Table() Table
}

// New returns the fastest simulator that can model h.
func New(h *hierarchy.Hierarchy, refs int) Simulator {
	for i, l := range h.Levels {
		for _, to := range l.Links() {
			if to != i+1 {
				return graph{NewPlain(h, refs)}
			}
		}
	}
	return newChain(h, refs)
}

// A graph serves hierarchies that branch, through the plain cache.
type graph struct{ *Plain }

func (g graph) Run(events []Event) {
	shift := g.levels[0].LineBits()
	for _, e := range events {
		ref, address := int(e>>RefShift&refMask), uint64(e>>LineShift)<<shift
		first := &g.table[0][ref]
		hits := first.Hits
		if e&kindMask != Store {
			g.Load(ref, address, 1)
			first.Loads--
		}
		if e&kindMask != Load {
			g.Store(ref, address, 1)
			first.Stores--
		}
		first.Hits = hits
	}
}
