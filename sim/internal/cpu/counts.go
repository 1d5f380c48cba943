package cpu

import "github.com/bitloom-hpc/bitloom/sim/hierarchy"

// Counts is what one reference causes. Package hierarchy has a cost for each.
type Counts struct {
	Accesses, Hops, Clashes, Stores float64
	// TLBs holds the misses of each.
	TLBs [hierarchy.MaxTLBs]float64
	// Near is what the first level fetches, and Far what the second does.
	Near, Far hierarchy.Fetch
}

// Add adds other, times factor.
func (c *Counts) Add(other Counts, factor float64) {
	c.Accesses += other.Accesses * factor
	c.Hops += other.Hops * factor
	c.Clashes += other.Clashes * factor
	c.Stores += other.Stores * factor
	for i, misses := range other.TLBs {
		c.TLBs[i] += misses * factor
	}
	c.Near.Add(other.Near, factor)
	c.Far.Add(other.Far, factor)
}
