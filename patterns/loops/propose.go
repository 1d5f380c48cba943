package loops

import (
	"cmp"
	"fmt"
	"math/bits"
	"slices"

	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/patterns/internal/transform"
)

// The sizes of first orders, in bits. They suit a first level of 32 KiB or more, and a second of 512 KiB or more.
const (
	streamBits = 8 // of the loop around a register block: long enough to pay for loading and storing the accumulators
	panelBits  = 7 // of the rows that stay in the second level while the columns pass
	stripBits  = 10
	// sharedBits stay on top of a parallel loop, so that there are at least 16 pieces of work for the threads.
	sharedBits = 5

	maxProposals = 12
	perFamily    = 3 // proposals with the same innermost counters, so that measurement also sees other kinds
)

// all is more bits than any counter has.
const all = unbounded

// A part asks for a counter's bits up to a total.
type part struct{ counter, upTo int }

// compose builds an order from the inside out. The outermost fixed counters stay out of it, as do the top bits of
// parallel loops. The counters of other statements than the deepest come after the first inside parts.
func (n *Nest) compose(inside int, parts ...part) layout.Layout {
	var l layout.Layout
	used := make([]int, len(n.Counters))
	add := func(p part) {
		limit := n.Counters[p.counter].Bits
		if p.counter < n.parallel() {
			limit = max(limit-sharedBits, min(limit-1, 2))
			if n.root.pinned != nil {
				limit = 0
			}
		}
		for ; used[p.counter] < min(p.upTo, limit); used[p.counter]++ {
			l = append(l, p.counter)
		}
	}
	for i, p := range parts {
		add(p)
		for c := len(n.Counters) - 1; i == inside-1 && n.loopOf(n.deepest(), c) == nil; c-- {
			add(part{c, all})
		}
	}
	return n.complete(l)
}

// below returns at most the given bits of a counter, and leaves it one, so that its loop has a tile.
func (n *Nest) below(counter, bits int) part {
	return part{counter, min(bits, n.Counters[counter].Bits-1)}
}

// templates lists orders of a few well-known kinds, for every choice of counters, whether they are legal or not.
func (n *Nest) templates() (list []layout.Layout) {
	depth, vector := len(n.own(n.deepest())), n.vectorBits()
	for v := range depth {
		for s := range depth {
			if s == v {
				continue
			}
			list = append(list,
				n.compose(2, part{v, all}, part{s, all}), // an interchange
				n.compose(2, n.below(v, stripBits), part{s, all}),
				n.compose(3, n.below(v, vector), n.below(s, 3), part{v, 6}, part{s, 6})) // square tiles
			for _, wide := range []int{vector + 2, vector + 1, vector, 2} {
				list = append(list, n.compose(2, n.below(v, wide), part{s, all})) // a strip
			}
			for _, jam := range []int{2, 3} { // unroll and jam
				list = append(list, n.compose(3, n.below(v, vector+1), n.below(s, jam), part{v, all}))
			}
			for u := range depth {
				if u != v && u != s {
					list = append(list, n.panels(v, u, s)...)
				}
			}
		}
	}
	return list
}

// panels lists orders in which a block of v by u runs along s, inside tiles for the caches.
func (n *Nest) panels(v, u, s int) (list []layout.Layout) {
	vector := n.vectorBits()
	// The first two take 16 registers of 64 bytes, and the last one takes 8 of 32 bytes.
	for _, block := range [][2]int{{vector + 2, 2}, {vector + 1, 3}, {vector, 2}} {
		across, down := n.below(v, block[0]), n.below(u, block[1])
		tiled := n.compose(3, across, down, part{s, streamBits}, n.below(u, panelBits), part{v, all})
		if n.Check(tiled) != nil { // an expanded scalar needs the whole of s inside
			tiled = n.compose(3, across, down, part{s, all}, n.below(u, panelBits-1), part{v, all})
		}
		if n.Check(tiled) != nil {
			tiled = n.compose(3, across, down, part{s, all})
		}
		list = append(list, tiled)
	}
	return list
}

// vectorBits returns the bits of a lane's number in the widest vector of the deepest statement's elements.
func (n *Nest) vectorBits() int {
	size := int64(4)
	for _, a := range n.deepest().accesses {
		if a.expr.Type.IsNumber() {
			size = max(size, a.expr.Type.Size)
		}
	}
	return bits.Len64(uint64(transform.VectorBytes/size)) - 1
}

// Proposals returns legal orders that are worth measuring, the most promising first. It is nil for a nest that is held.
func (n *Nest) Proposals() (list []layout.Layout) {
	type priced struct {
		order          layout.Layout
		free, declared float64
	}
	if n.Held != nil {
		return nil
	}
	var legal []priced
	for _, l := range n.legal(n.templates(), n.Written()) {
		legal = append(legal, priced{l, n.cost(l, false), n.cost(l, true)})
	}
	if legal == nil {
		return nil
	}
	// The declared layouts only break ties, but the best order for them comes second, for users who keep their arrays.
	const tieBreak = 0.05
	slices.SortStableFunc(legal, func(a, b priced) int {
		return cmp.Compare(a.free+tieBreak*a.declared, b.free+tieBreak*b.declared)
	})
	kept := slices.MinFunc(legal, func(a, b priced) int { return cmp.Compare(a.declared, b.declared) })
	families := map[[2]int]int{}
	for _, p := range slices.Insert(legal, 1, kept) {
		segments := n.segments(p.order)
		family := [2]int{segments[0].counter, len(segments)}
		if families[family] < perFamily && len(list) < maxProposals && !contains(list, p.order) {
			list = append(list, p.order)
			families[family]++
		}
	}
	return list
}

func contains(list []layout.Layout, l layout.Layout) bool {
	return slices.ContainsFunc(list, func(other layout.Layout) bool { return slices.Equal(other, l) })
}

// legal returns the distinct legal orders among candidates, apart from one.
func (n *Nest) legal(candidates []layout.Layout, except layout.Layout) (list []layout.Layout) {
	for _, l := range candidates {
		if !slices.Equal(l, except) && !contains(list, l) && n.Check(l) == nil {
			list = append(list, l)
		}
	}
	return list
}

// Neighbours returns the legal orders that are one move from l. A move gives a bit to a loop or takes one from it,
// trades a bit between two neighbouring loops, or swaps the two. Those that change the innermost loops come first.
func (n *Nest) Neighbours(l layout.Layout) []layout.Layout {
	if l == nil {
		l = n.Written()
	}
	var parts []part
	for _, s := range n.segments(l) {
		parts = append(parts, part{s.counter, min(s.high, n.Counters[s.counter].Bits)})
	}
	var list []layout.Layout
	change := func(edit func(p []part)) {
		edited := slices.Clone(parts)
		edit(edited)
		list = append(list, n.fromParts(edited))
	}
	for i := range len(parts) - 1 {
		for _, by := range []int{1, -1} {
			change(func(p []part) { p[i].upTo += by })
			change(func(p []part) { p[i].upTo, p[i+1].upTo = p[i].upTo+by, p[i+1].upTo-by })
		}
	}
	for i := range len(parts) - 1 {
		change(func(p []part) { p[i], p[i+1] = p[i+1], p[i] })
	}
	return n.legal(list, l)
}

func (n *Nest) fromParts(parts []part) (l layout.Layout) {
	used := make([]int, len(n.Counters))
	for _, p := range parts {
		for ; used[p.counter] < min(p.upTo, n.Counters[p.counter].Bits); used[p.counter]++ {
			l = append(l, p.counter)
		}
	}
	return n.complete(l)
}

// Proposals combines the proposals of the nests: entry r has the r-th of each nest, or its first if it has fewer.
func (a *Analysis) Proposals() (list []Order) {
	each := make([][]layout.Layout, len(a.Nests))
	for i, n := range a.Nests {
		each[i] = n.Proposals()
		for len(list) < len(each[i]) {
			list = append(list, a.Written())
		}
	}
	for i, proposals := range each {
		for r := range list {
			if r < len(proposals) {
				list[r][i] = proposals[r]
			} else if proposals != nil {
				list[r][i] = proposals[0]
			}
		}
	}
	return list
}

// Promising reports whether reordering looks worth trying, without measuring, and names the nest with most to gain.
func (a *Analysis) Promising() (reason string, ok bool) {
	const worthwhile = 0.25 // of the kernel's time; the cost model is too rough for less
	var saved, most float64
	for _, n := range a.Nests {
		proposals := n.Proposals()
		if proposals == nil {
			continue
		}
		gain := n.Share * max(0, 1-n.cost(proposals[0], false)/n.cost(n.Written(), true))
		saved += gain
		if gain > most {
			most = gain
			reason = fmt.Sprintf("the nest on line %d can be reordered, and may then reuse its data or vectorise",
				n.Pos.Line)
		}
	}
	if saved < worthwhile {
		return "", false
	}
	return reason, true
}
