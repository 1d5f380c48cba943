package search

import (
	"math/rand/v2"
	"slices"

	"github.com/bitloom-hpc/bitloom/core/layout"
)

// stretch draws a span of at least least of n bits, or all if there are fewer.
func stretch(rng *rand.Rand, group, n, least int) Span {
	for n > least {
		a, b := rng.IntN(n+1), rng.IntN(n+1)
		if s := (Span{group, min(a, b), max(a, b)}); s.To-s.From >= least {
			return s
		}
	}
	return Span{group, 0, n}
}

// crossover is ordered crossover on multisets. The child has a's bits in the
// span. The bits that are left follow it in b's order, wrapping around.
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

// mate crosses two parents in every group, and may invert a span of the child.
func (b *brood) mate(x, y *Individual) *Individual {
	child := &Individual{Origin: Bred, Parents: []int{x.ID, y.ID}}
	for g, l := range x.Layouts {
		s := stretch(b.rng, g, len(l), 1)
		child.Layouts, child.Crossed = append(child.Layouts, crossover(l, y.Layouts[g], s)), append(child.Crossed, s)
	}
	if b.rng.Float64() < b.Mutation {
		g := b.rng.IntN(len(child.Layouts))
		s := stretch(b.rng, g, len(child.Layouts[g]), 2)
		slices.Reverse(child.Layouts[g][s.From:s.To])
		child.Inverted = []Span{s}
	}
	return child
}

// Nudge is NudgeGroup for any group.
func (sp *Space) Nudge(s layout.Set, rng *rand.Rand) layout.Set {
	return sp.NudgeGroup(s, rng.IntN(len(s)), rng)
}

// NudgeGroup returns a neighbour of s: two bits of one layout change places, or
// one bit moves and shifts those between.
func (sp *Space) NudgeGroup(s layout.Set, group int, rng *rand.Rand) layout.Set {
	s = s.Clone()
	l := s[group]
	if len(l) > 1 {
		i, j := rng.IntN(len(l)), rng.IntN(len(l))
		if d := l[i]; rng.IntN(2) == 0 {
			l[i], l[j] = l[j], d
		} else {
			copy(l, slices.Insert(slices.Delete(slices.Clone(l), i, i+1), j, d))
		}
	}
	sp.Repair(s)
	return s
}

// move gives a child other layouts, and notes where they differ.
func (in *Individual) move(to layout.Set) {
	for g, l := range to {
		for bit, d := range l {
			if d != in.Layouts[g][bit] {
				in.Moved = append(in.Moved, Span{g, bit, bit + 1})
			}
		}
	}
	in.Layouts = to
}
