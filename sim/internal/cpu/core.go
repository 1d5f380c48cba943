// Package cpu simulates what a core does around its accesses: the TLBs, the
// first two cache levels, and their prefetchers. Prefetchers couple the sets,
// so it can be sampled in time only.
package cpu

import (
	"math/bits"

	"github.com/bitloom-hpc/bitloom/sim/hierarchy"
	"github.com/bitloom-hpc/bitloom/sim/internal/address"
)

const (
	// sight is how many accesses a core has under way at once.
	sight = 24
	// banks is how many neighbouring lines can arrive without clashing.
	banks = 4
	// jump is the step, in lines, from which no prefetcher keeps up inside a page.
	jump = 12
)

// A reference is the state that goes with one load or store instruction.
type reference struct {
	// line is the last one. It is still held while its set's count of fills is as seen.
	line  uint64
	fills *int64
	seen  int64
	// settled is set once the line can no longer start the next-line prefetcher.
	settled bool
	mark    way // dirty for a store
	// at is the last address, and step the last from line to line.
	at   uint64
	step int64
	// arrived is the last line that it was the first to use.
	arrived uint64
	address.Ref
	counts Counts
}

type core struct {
	hierarchy.Prefetch
	first, second sets
	tlbs          []sets
	// fills counts, by set, the lines that have entered the first level.
	fills               []int64
	lineBits, pageLines uint
	streams             [streamSlots]stream
	born                int64
	// nearLeader and farLeader are the times of the last misses that came alone.
	nearLeader, farLeader int64
}

func newCore(h *hierarchy.Hierarchy) *core {
	first := h.Levels[0]
	c := &core{Prefetch: h.Core.Prefetch, first: newSets(first.Sets, first.Ways), second: newSets(1, 0), lineBits: uint(first.LineBits())}
	c.first.fifo, c.pageLines = first.FIFO, uint(bits.TrailingZeros(uint(h.Core.Page/first.Line)))
	c.fills = make([]int64, first.Sets)
	if len(h.Levels) > 1 {
		l := h.Levels[1]
		c.second = newSets(l.Sets*l.Line/first.Line, l.Ways)
		c.second.fifo, c.second.scatter, c.second.pageBits = l.FIFO, h.Core.Physical, c.pageLines
	}
	for _, t := range h.Core.TLBs {
		// A long set is slow to search, and much like a few short ones filled at random.
		split := max(1, t.Ways/8)
		tlb := newSets(t.Sets*split, t.Ways/split)
		tlb.scatter = split > 1
		c.tlbs = append(c.tlbs, tlb)
	}
	return c
}

func (c *core) pageOf(line uint64) uint64 { return line >> (c.pageLines & 63) }

func (c *core) access(r *reference, address uint64, now int64) {
	line, last, climbs := address>>(c.lineBits&63), r.line, address > r.at
	if r.at = address; line != last {
		r.line, r.fills, r.settled = line, &c.fills[c.first.index(line)], c.NextLines == 0 || r.mark == dirty
	}
	c.demand(r, line, now)
	r.seen = *r.fills
	for next := line + 1; next <= (address+r.Size-1)>>(c.lineBits&63); next++ {
		c.demand(r, next, now)
	}
	if line == last {
		if climbs && !r.settled {
			c.climb(r)
		}
		return
	}
	if r.counts.Hops++; c.pageOf(line) != c.pageOf(last) {
		c.translate(r, c.pageOf(line))
	}
	if c.Strides > 0 && r.mark != dirty {
		c.stride(r, int64(line-last))
	}
}

func (c *core) translate(r *reference, page uint64) {
	for level := range c.tlbs {
		tlb := &c.tlbs[level]
		if old, hit := tlb.use(tlb.of(page), wayOf(page)); hit || old == 0 && tlb.warm {
			return
		}
		r.counts.TLBs[level]++
	}
}

// demand brings in a line that an access needs now.
func (c *core) demand(r *reference, line uint64, now int64) {
	old, hit := c.first.use(c.first.of(line), wayOf(line)|r.mark)
	if hit && old&unused == 0 {
		return
	}
	before := r.arrived
	if r.arrived = line; (line^before)%banks == 0 {
		r.counts.Clashes++
	}
	if hit {
		return
	}
	fetch, leader := &r.counts.Near, &c.nearLeader
	if c.fetch(r, line, old) {
		fetch, leader = &r.counts.Far, &c.farLeader
	}
	if fetch.Scattered++; now-*leader > sight {
		fetch.Alone++
		*leader = now
	}
	if c.pageOf(line) != c.pageOf(before) {
		if fetch.NewPage++; (line^before)<<(64-c.pageLines) == 0 {
			fetch.Aligned++
		}
	} else if int64(line-before) >= jump {
		fetch.Jump++
	}
}

// fetch asks the second level for a line that has replaced another in the
// first, and reports whether it had to go further.
func (c *core) fetch(r *reference, line uint64, replaced way) (far bool) {
	c.fills[c.first.index(line)]++
	if r.counts.Near.Streamed++; replaced&dirty != 0 {
		r.counts.Stores++
	}
	old, hit := c.second.use(c.second.of(line), wayOf(line))
	if !hit {
		r.counts.Far.Streamed++
	}
	if c.Streams > 0 && (c.OnHits || !hit || old&unused != 0) {
		c.follow(r, line)
	}
	return !hit
}
