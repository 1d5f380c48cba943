package search

import (
	"iter"
	"math/big"
	"math/rand/v2"
	"slices"

	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/core/score"
)

// A Space is the layouts to choose from, and what the model knows of them.
type Space struct {
	Groups layout.Groups
	// Class gives equal keys only to sets that score alike.
	Class func(layout.Set) string
	// Bands, per group, are stretches whose order never changes the class.
	Bands []layout.Bands
	// Vector, per group, is how many low bits must come from one dimension.
	// It may be nil.
	Vector []int
	// Ceiling, if set, bounds the fitness of every layout of a lone group whose
	// first Prefix bits are in the class of the one that was scored.
	Ceiling func([]score.Score) float64
	Prefix  int
}

func (sp *Space) vector(group int) int {
	if sp.Vector == nil {
		return 0
	}
	return sp.Vector[group]
}

// Admits reports whether a set meets the vector constraint.
func (sp *Space) Admits(s layout.Set) bool {
	for g, l := range s {
		if !oneDimension(l[:sp.vector(g)]) {
			return false
		}
	}
	return true
}

func oneDimension(l layout.Layout) bool {
	return !slices.ContainsFunc(l, func(d int) bool { return d != l[0] })
}

// Repair meets the vector constraint by moving down bits of the lowest
// dimension that has enough of them.
func (sp *Space) Repair(s layout.Set) {
	for g, l := range s {
		n, shape := sp.vector(g), sp.Groups[g].Shape
		if oneDimension(l[:n]) {
			continue
		}
		d := l[slices.IndexFunc(l, func(d int) bool { return shape[d] >= n })]
		for bit := range n {
			from := bit + slices.Index(l[bit:], d)
			copy(l[bit+1:], l[bit:from])
			l[bit] = d
		}
	}
}

// Draw returns a random admissible set.
func (sp *Space) Draw(rng *rand.Rand) layout.Set {
	s := sp.Groups.Each(func(shape layout.Shape) layout.Layout { return shape.Random(rng) })
	sp.Repair(s)
	return s
}

// Size returns the number of admissible sets.
func (sp *Space) Size() *big.Int {
	return sp.count(func(_ int, s layout.Shape) *big.Int { return s.Family() })
}

// listed returns how many sets all yields.
func (sp *Space) listed() *big.Int {
	return sp.count(func(g int, s layout.Shape) *big.Int {
		var above layout.Bands
		for _, cut := range sp.Bands[g] {
			above = append(above, cut-sp.vector(g))
		}
		return above.Count(s)
	})
}

// count multiplies over the groups the ways to order the bits above the vector.
func (sp *Space) count(ways func(group int, rest layout.Shape) *big.Int) *big.Int {
	total := big.NewInt(1)
	for g, group := range sp.Groups {
		n, sum := sp.vector(g), new(big.Int)
		for d, bits := range group.Shape {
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

// bands adds a cut at the vector's end, so that each class has an admissible
// representative if it has any admissible member.
func (sp *Space) bands(group int) layout.Bands {
	return slices.Sorted(slices.Values(append(slices.Clone(sp.Bands[group]), sp.vector(group))))
}

// all yields an admissible set of every class, some classes more than once, in
// descending order of the sets' keys. It starts at from, if that is not nil.
// skip may leave out prefixes of the first group's layout.
func (sp *Space) all(from layout.Set, skip func(layout.Layout) bool) iter.Seq[layout.Set] {
	return func(yield func(layout.Set) bool) {
		var extend func(s layout.Set, onEdge bool) bool
		extend = func(s layout.Set, onEdge bool) bool {
			g := len(s)
			if g == len(sp.Groups) {
				return yield(s.Clone())
			}
			for l := range sp.bands(g).Classes(sp.Groups[g].Shape, func(prefix layout.Layout) bool {
				return len(prefix) <= sp.vector(g) && !oneDimension(prefix) ||
					onEdge && slices.Compare(prefix, from[g][:len(prefix)]) > 0 ||
					g == 0 && skip != nil && skip(prefix)
			}) {
				if !extend(append(s, l), onEdge && slices.Equal(l, from[g])) {
					return false
				}
			}
			return true
		}
		extend(nil, from != nil)
	}
}
