package search

import (
	"iter"
	"math/big"
	"math/rand/v2"
	"slices"

	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/core/score"
)

// A Space is the layouts to choose from, and what the cost model knows of them. Only Groups is needed.
type Space struct {
	Groups layout.Groups
	// Class gives equal keys only to sets that score alike. If it is nil, Bands alone decides the classes.
	Class func(layout.Set) string
	// Bands gives, for each group, the ranges of bits inside which the order never changes the class. If it is nil,
	// the order of all bits matters.
	Bands []layout.Bands
	// Vector is the SIMD constraint, or nil: for each group, how many of the lowest bits must come from one dimension.
	Vector []int
	// Ceiling, if not nil, is the upper bound for branch and bound in a space of one group. From the scores of one
	// layout, it bounds the fitness of every layout whose lowest Prefix bits are equivalent to that one's.
	Ceiling func([]score.Score) float64
	Prefix  int
	// Storage, if not nil, makes this a space of tiled layouts. It returns how many times their declared size a group's
	// arrays take in a layout. Only the strategies for which Params.SearchesTiles holds can search such a space.
	Storage func(group int, t layout.Tiling) float64
	// Orders, if not nil, lets a space of tiled layouts hold an order for the loops in each set.
	Orders *Orders
}

// withDefaults returns a copy that has a Class, and Bands for every group.
func (sp *Space) withDefaults() Space {
	full := *sp
	full.Bands = slices.Clone(sp.Bands)
	for g := len(sp.Bands); g < len(sp.Groups); g++ {
		everyBit := make(layout.Bands, sp.Groups[g].Shape.Bits())
		for bit := range everyBit {
			everyBit[bit] = bit
		}
		full.Bands = append(full.Bands, everyBit)
	}
	if full.Class == nil {
		full.Class = full.classByBands
	}
	return full
}

func (sp *Space) classByBands(s layout.Set) string {
	if s.Tiled() {
		return s.Key()
	}
	representatives := make([]layout.Layout, len(s.Arrays))
	for g, t := range s.Arrays {
		representatives[g] = sp.Bands[g].Representative(t.Tile)
	}
	return layout.Of(representatives...).Key()
}

func (sp *Space) vector(group int) int {
	if group >= len(sp.Vector) {
		return 0
	}
	return sp.Vector[group]
}

// Admits reports whether a set meets the SIMD constraint and, in a space of tiled layouts, the limit on storage.
func (sp *Space) Admits(s layout.Set) bool {
	for g, l := range s.Arrays {
		if !sp.vectorises(g, l) || l.Tiled() && !sp.Tiled() {
			return false
		}
	}
	return !sp.Oversized(s)
}

func (sp *Space) vectorises(group int, l layout.Tiling) bool {
	n := sp.vector(group)
	return n == 0 || oneDimension(l.Nearest(sp.Groups[group].Shape)[:n])
}

func oneDimension(l layout.Layout) bool {
	return !slices.ContainsFunc(l, func(d int) bool { return d != l[0] })
}

// Repair changes s in place, so that the space admits it.
func (sp *Space) Repair(s layout.Set) {
	for g, l := range s.Arrays {
		if sp.Tiled() {
			s.Arrays[g] = sp.repairTiling(g, l.WithGrid(len(sp.Groups[g].Shape)))
		} else {
			sp.gatherVector(g, l.Tile)
		}
	}
}

// gatherVector changes l in place to meet the SIMD constraint. Of the dimensions that have enough bits, it takes the
// one that comes first in the layout, and moves that one's bits down.
func (sp *Space) gatherVector(group int, l layout.Layout) {
	n, shape := sp.vector(group), sp.Groups[group].Shape
	if oneDimension(l[:n]) {
		return
	}
	d := l[slices.IndexFunc(l, func(d int) bool { return shape[d] >= n })]
	for bit := range n {
		from := bit + slices.Index(l[bit:], d)
		copy(l[bit+1:], l[bit:from])
		l[bit] = d
	}
}

// Draw returns a random set that the space admits.
func (sp *Space) Draw(rng *rand.Rand) layout.Set {
	s := sp.Groups.EachTiled(func(shape layout.Shape) layout.Tiling {
		if sp.Tiled() {
			return drawTiling(shape, rng)
		}
		return layout.Tiling{Tile: shape.Random(rng)}
	})
	sp.Repair(s)
	return s
}

// Size returns the number of fully interleaved sets that meet the SIMD constraint. It does not count tilings.
func (sp *Space) Size() *big.Int {
	return sp.count(func(_ int, s layout.Shape) *big.Int { return s.Family() })
}

// enumerationSize returns how many sets enumerate yields.
func (sp *Space) enumerationSize() *big.Int {
	return sp.count(func(g int, s layout.Shape) *big.Int {
		var above layout.Bands
		for _, cut := range sp.Bands[g] {
			above = append(above, cut-sp.vector(g))
		}
		return above.Count(s)
	})
}

// count multiplies, over the groups, the ways to order the bits that the SIMD constraint leaves free.
func (sp *Space) count(ways func(group int, rest layout.Shape) *big.Int) *big.Int {
	total := big.NewInt(1)
	for g, group := range sp.Groups {
		n, sum := sp.vector(g), new(big.Int)
		for d, bits := range group.Shape {
			// Each dimension with enough bits may hold the vector. Without a constraint, the shape counts once.
			if bits >= n && (n > 0 || d == 0) {
				rest := slices.Clone(group.Shape)
				rest[d] -= n
				sum.Add(sum, ways(g, rest))
			}
		}
		total.Mul(total, sum)
	}
	return total
}

// bands returns a group's bands with one more cut, after the bits of the SIMD constraint. A class that has any member
// that meets the constraint then has such a representative.
func (sp *Space) bands(group int) layout.Bands {
	cuts := append(slices.Clone(sp.Bands[group]), sp.vector(group))
	slices.Sort(cuts)
	return cuts
}

// enumerate yields a set of every class that meets the SIMD constraint, some classes more than once, in descending
// order of the sets' keys. It starts at from, unless that is zero. skip may prune the first group's prefixes.
func (sp *Space) enumerate(from layout.Set, skip func(layout.Layout) bool) iter.Seq[layout.Set] {
	return func(yield func(layout.Set) bool) {
		// atStart tells that s, the layouts of the first groups, is the same as in from.
		var extend func(s []layout.Layout, atStart bool) bool
		extend = func(s []layout.Layout, atStart bool) bool {
			g := len(s)
			if g == len(sp.Groups) {
				return yield(layout.Of(s...).Clone())
			}
			prune := func(prefix layout.Layout) bool {
				infeasible := len(prefix) <= sp.vector(g) && !oneDimension(prefix)
				beforeStart := atStart && slices.Compare(prefix, from.Arrays[g].Tile[:len(prefix)]) > 0
				return infeasible || beforeStart || g == 0 && skip != nil && skip(prefix)
			}
			for l := range sp.bands(g).Classes(sp.Groups[g].Shape, prune) {
				if !extend(append(s, l), atStart && slices.Equal(l, from.Arrays[g].Tile)) {
					return false
				}
			}
			return true
		}
		extend(nil, !from.IsZero())
	}
}
