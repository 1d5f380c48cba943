package search

import (
	"math/rand/v2"
	"slices"

	"github.com/bitloom-hpc/bitloom/core/layout"
)

// randomSpan draws a span of at least minLength bits from a layout of n bits. A shorter layout is taken whole.
func randomSpan(rng *rand.Rand, group, n, minLength int) Span {
	for n > minLength {
		a, b := rng.IntN(n+1), rng.IntN(n+1)
		if s := (Span{group, min(a, b), max(a, b)}); s.To-s.From >= minLength {
			return s
		}
	}
	return Span{group, 0, n}
}

// crossover is order crossover (OX) on multisets. The child has a's bits in the span. The remaining bits follow the
// span in b's order, wrapping around.
func crossover(a, b layout.Layout, s Span) layout.Layout {
	var left [layout.MaxDims]int
	for bit, d := range a {
		if bit < s.From || bit >= s.To {
			left[d]++
		}
	}
	child, next := slices.Clone(a), s.To
	for i := range b {
		if d := b[(s.To+i)%len(b)]; left[d] > 0 {
			left[d]--
			child[next%len(child)] = d
			next++
		}
	}
	return child
}

// mate crosses two parents in every group, and may reverse a span of the child (inversion mutation).
func (b *breeder) mate(x, y *Individual) *Individual {
	child := &Individual{Origin: Bred, Parents: []int{x.ID, y.ID}}
	bits, other := b.Groups.Nearest(x.Layouts), b.Groups.Nearest(y.Layouts)
	for g, l := range bits {
		s := randomSpan(b.rng, g, len(l), 1)
		bits[g], child.Crossed = crossover(l, other[g], s), append(child.Crossed, s)
	}
	if b.rng.Float64() < b.Mutation && len(bits) > 0 {
		g := b.rng.IntN(len(bits))
		s := randomSpan(b.rng, g, len(bits[g]), 2) // reversing one bit would change nothing
		slices.Reverse(bits[g][s.From:s.To])
		child.Inverted = []Span{s}
	}
	child.Layouts = layout.Of(bits...)
	if b.Tiled() {
		for g, l := range bits {
			child.Layouts.Arrays[g] = b.cutTile(l, x.Layouts.Arrays[g], y.Layouts.Arrays[g], len(b.Groups[g].Shape))
		}
	}
	b.inheritOrder(child, x, y)
	return child
}

// nudge is NudgeGroup for a random group or, in a space with orders, may change the order.
func (sp *Space) nudge(s layout.Set, rng *rand.Rand) layout.Set {
	if sp.nudgesOrder(rng) {
		s = sp.Orders.Nudge(s, rng).Clone()
		sp.Repair(s)
		return s
	}
	return sp.NudgeGroup(s, rng.IntN(len(s.Arrays)), rng)
}

// NudgeGroup returns a random neighbour of s that differs in one group's layout.
func (sp *Space) NudgeGroup(s layout.Set, group int, rng *rand.Rand) layout.Set {
	s = s.Clone()
	if t := &s.Arrays[group]; sp.Tiled() {
		*t = nudgeTiling(t.WithGrid(len(sp.Groups[group].Shape)), rng)
	} else {
		t.Tile = nudgeBits(t.Tile, rng)
	}
	sp.Repair(s)
	return s
}

// nudgeBits may change l. Either two bits change places (a swap move), or one bit moves and shifts those between (an
// insertion move).
func nudgeBits(l layout.Layout, rng *rand.Rand) layout.Layout {
	if len(l) < 2 {
		return l
	}
	i, j := rng.IntN(len(l)), rng.IntN(len(l))
	if rng.IntN(2) == 0 {
		l[i], l[j] = l[j], l[i]
		return l
	}
	without := slices.Delete(slices.Clone(l), i, i+1)
	return slices.Insert(without, j, l[i])
}

// moveTo gives a child other layouts, and notes where their interleaved bits differ.
func (in *Individual) moveTo(to layout.Set) {
	for g, l := range to.Arrays {
		before := in.Layouts.Arrays[g].Tile
		for bit, d := range l.Tile {
			if bit >= len(before) || d != before[bit] {
				in.Moved = append(in.Moved, Span{g, bit, bit + 1})
			}
		}
	}
	in.Layouts = to
	if to.Tiled() {
		in.Crossed, in.Inverted = clipSpans(in.Crossed, to), clipSpans(in.Inverted, to)
	}
}
