package search

import (
	"cmp"
	"math/rand/v2"
	"slices"

	"github.com/bitloom-hpc/bitloom/core/layout"
)

// MaxStorage is how many times their declared size a group's arrays may take in a space of tiled layouts.
const MaxStorage = 1.25

// maxTileBits limits the tiles that a search makes to 256×256 elements, say. That is many pages, and a larger tile
// would waste much memory when the layout is used for arrays of another size.
const maxTileBits = 16

// Tiled reports whether the space holds tiled layouts, in place of fully interleaved ones.
func (sp *Space) Tiled() bool { return sp.Storage != nil }

// Oversized reports whether a set breaks the limit of MaxStorage.
func (sp *Space) Oversized(s layout.Set) bool {
	for g, l := range s.Arrays {
		if sp.Tiled() && sp.Storage(g, l) > MaxStorage {
			return true
		}
	}
	return false
}

// repairTiling returns a tiling like t that meets the SIMD constraint and the limit on storage.
func (sp *Space) repairTiling(group int, t layout.Tiling) layout.Tiling {
	shape, n := sp.Groups[group].Shape, sp.vector(group)
	t.Tile = t.Tile.Restrict(shape)
	t.Tile = t.Tile[:min(len(t.Tile), maxTileBits)]
	if !sp.vectorises(group, t) {
		full := t.Nearest(shape)
		sp.gatherVector(group, full)
		t.Tile = full[:max(n, len(t.Tile))]
	}
	for len(t.Tile) > 0 && sp.Storage(group, t) > MaxStorage {
		t = sp.halveTile(group, t)
	}
	if sp.Storage(group, t) <= MaxStorage && sp.vectorises(group, t) {
		return t
	}
	// A plain array wastes nothing, and holds whole vectors if it runs along a dimension that is long enough.
	at := slices.IndexFunc(t.Order, func(d int) bool { return shape[d] >= n })
	return layout.Tiling{Order: slices.Concat(t.Order[at:at+1], t.Order[:at], t.Order[at+1:])}
}

// halveTile drops the tile's highest bit of the dimension where that saves the most storage.
func (sp *Space) halveTile(group int, t layout.Tiling) layout.Tiling {
	var halves []layout.Tiling
	for d := range t.Order {
		if shape := t.Tile.Shape(len(t.Order)); shape[d] > 0 {
			shape[d]--
			halves = append(halves, layout.Tiling{Tile: t.Tile.Restrict(shape), Order: t.Order, Padded: t.Padded})
		}
	}
	return slices.MinFunc(halves, func(a, b layout.Tiling) int {
		return cmp.Compare(sp.Storage(group, a), sp.Storage(group, b))
	})
}

// drawTiling returns a random tiling, which may need repair.
func drawTiling(shape layout.Shape, rng *rand.Rand) layout.Tiling {
	tile := shape.Random(rng)[:rng.IntN(min(shape.Bits(), maxTileBits)+1)]
	return layout.Tiling{Tile: tile, Order: rng.Perm(len(shape)), Padded: rng.IntN(2) == 0}
}

// nudgeTiling makes one small change: to the tile's size, shape or order, to the grid's order, or to its padding.
// Half of all moves reorder or reshape the tile, which has far more choices than the rest.
func nudgeTiling(t layout.Tiling, rng *rand.Rand) layout.Tiling {
	rank, n := len(t.Order), len(t.Tile)
	switch move := rng.IntN(10); {
	case move == 0:
		t.Padded = !t.Padded
	case move == 1 && rank > 1:
		i := rng.IntN(rank - 1)
		t.Order[i], t.Order[i+1] = t.Order[i+1], t.Order[i]
	case move <= 3 || n == 0:
		// One bit alone often changes little, so the tile grows by up to three of one dimension.
		t.Tile = slices.Insert(t.Tile, rng.IntN(n+1), slices.Repeat([]int{rng.IntN(rank)}, 1+rng.IntN(3))...)
	case move == 4:
		i := rng.IntN(n)
		t.Tile = slices.Delete(t.Tile, i, i+1)
	case move <= 6:
		t.Tile[rng.IntN(n)] = rng.IntN(rank)
	default:
		t.Tile = nudgeBits(t.Tile, rng)
	}
	return t
}

// cutTile makes a tiling of bits, which the parents' nearest interleaved layouts have bred. The tile's length, the
// grid's order and the padding each come from either parent.
func (b *breeder) cutTile(bits layout.Layout, x, y layout.Tiling, rank int) layout.Tiling {
	either := func() layout.Tiling { return []layout.Tiling{x, y}[b.rng.IntN(2)].WithGrid(rank) }
	n := len(either().Tile)
	if n == 0 && b.rng.IntN(4) > 0 { // or the plain arrays that a search starts from would never breed a tile
		n = b.rng.IntN(min(len(bits), maxTileBits) + 1)
	}
	return layout.Tiling{Tile: bits[:min(n, len(bits))], Order: either().Order, Padded: either().Padded}
}

// clipSpans cuts spans down to the bits that lie in the tiles of s.
func clipSpans(spans []Span, s layout.Set) (clipped []Span) {
	for _, span := range spans {
		span.To = min(span.To, len(s.Arrays[span.Group].Tile))
		if span.From < span.To {
			clipped = append(clipped, span)
		}
	}
	return clipped
}
