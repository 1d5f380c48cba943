package loops

import (
	"slices"

	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/patterns/internal/transform"
)

// A wish is the tiling in which one reference would walk straight through memory.
type wish struct {
	tiling layout.Tiling
	weight float64
	// urgent says that the reference is a stream of vectors, which depends on the layout most.
	urgent bool
}

// The weights of a reference that is the same in all lanes, and of one that stays in registers along the stream.
const broadcastWeight, registerWeight = 1.0 / 4, 1.0 / 64

// Layouts derives first layouts for an order, the most promising first. An array's bits follow the order in which time
// meets them: those of the register block make its tile, and the loops further out order the grid.
func (a *Analysis) Layouts(o Order, groups layout.Groups) (sets []layout.Set) {
	wishes := make([][]wish, len(groups))
	for i, n := range a.Nests {
		l := o.of(i)
		if l == nil || n.Check(l) != nil {
			l = n.Written()
		}
		s := n.newSchedule(l)
		for _, f := range n.leaves {
			for _, x := range distinctAccesses(f) {
				if x.expr.Ref == nil {
					continue
				}
				if g := groups.Find(x.expr.Ref.Array.Name); g >= 0 {
					wishes[g] = append(wishes[g], wishOf(n.coreOf(s, f), x))
				}
			}
		}
	}
	variants := []func(w wish, s layout.Shape) layout.Tiling{
		func(w wish, s layout.Shape) layout.Tiling { return w.ifUrgent(s.Rows()) },
		func(w wish, s layout.Shape) layout.Tiling { return w.ifUrgent(s.PaddedRows()) },
		func(w wish, _ layout.Shape) layout.Tiling { return w.tiling },
		func(w wish, s layout.Shape) layout.Tiling { return w.strided(len(s)) },
	}
	for _, variant := range variants {
		set := groups.EachTiled(layout.Shape.Rows)
		for g, group := range groups {
			if wishes[g] != nil {
				set.Arrays[g] = variant(strongest(wishes[g]), group.Shape).Clone()
			}
		}
		if !slices.ContainsFunc(sets, set.Equal) {
			sets = append(sets, set)
		}
	}
	return sets
}

func (w wish) ifUrgent(otherwise layout.Tiling) layout.Tiling {
	if w.urgent {
		return w.tiling
	}
	return otherwise
}

// strided returns a padded layout without tiles, with the dimensions in the order in which time meets them.
func (w wish) strided(rank int) layout.Tiling {
	return layout.Tiling{Order: firstOfEach(slices.Concat(w.tiling.Tile, w.tiling.Order), rank), Padded: true}
}

// strongest returns the wish whose tiling has the greatest weight in all.
func strongest(wishes []wish) (best wish) {
	best.weight = -1
	for _, w := range wishes {
		total := wish{tiling: w.tiling}
		for _, other := range wishes {
			if other.tiling.Equal(w.tiling) {
				total.weight += other.weight
				total.urgent = total.urgent || other.urgent && other.weight >= w.weight
			}
		}
		if total.weight > best.weight {
			best = total
		}
	}
	return best
}

func wishOf(c core, x access) wish {
	w := wish{weight: iterations(c.leaf.path), urgent: true}
	var met []int
	for _, at := range c.path {
		d := x.dimension(at.loop)
		switch {
		case d < 0:
		case at.block && met == nil && isAligned(c.leaf, x, d):
			w.tiling.Tile = append(w.tiling.Tile, slices.Repeat([]int{d}, at.high)...)
		default:
			met = append(met, d)
		}
	}
	w.tiling.Order = firstOfEach(met, len(x.subscripts))
	for tile := &w.tiling.Tile; len(*tile) > 0 && (*tile)[len(*tile)-1] == w.tiling.Order[0]; {
		*tile = (*tile)[:len(*tile)-1] // the grid continues these bits anyway
	}
	if x.dimension(c.stream.loop) < 0 {
		w.weight, w.urgent = w.weight*registerWeight, false
	} else if x.dimension(c.block[0].loop) < 0 {
		w.weight, w.urgent = w.weight*broadcastWeight, false
	}
	return w
}

// isAligned reports whether f always subscripts dimension d of x's array with a bare counter. A block of a stencil
// would straddle tiles.
func isAligned(f *leaf, x access, d int) bool {
	return !slices.ContainsFunc(f.accesses, func(other access) bool {
		if other.expr.Ref == nil || other.expr.Ref.Array != x.expr.Ref.Array {
			return false
		}
		return transform.Simplify(other.subscripts[d]).Var == nil
	})
}

// firstOfEach lists every dimension once: first those in met, and then the others, as in row-major order.
func firstOfEach(met []int, rank int) (order []int) {
	for d := rank - 1; d >= 0; d-- {
		met = append(met, d)
	}
	for _, d := range met {
		if !slices.Contains(order, d) {
			order = append(order, d)
		}
	}
	return order
}
