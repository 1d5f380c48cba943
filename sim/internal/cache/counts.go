// Package cache simulates a hierarchy, once plainly and once fast.
package cache

import "github.com/bitloom-hpc/bitloom/sim/hierarchy"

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
