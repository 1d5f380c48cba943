package storage

import (
	"fmt"
	"slices"

	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// Place gives each group its layout, which may be tiled. line is the cache line size in bytes, for padded grids.
func Place(k *nest.Kernel, groups layout.Groups, set layout.Set, line int64) Plan {
	plan := Interleaved(k, groups, layout.Of(groups.Nearest(set)...))
	for i, a := range k.Arrays {
		if g := groups.Find(a.Name); g >= 0 && set.Arrays[g].Tiled() {
			plan[i] = PlaceArray(a, set.Arrays[g], line)
		}
	}
	return plan
}

// PlaceArray stores one array in its group's layout. A tile that is larger than the array drops the highest bits of
// that dimension, as any layout does for the smaller arrays of a group.
func PlaceArray(a *nest.Array, t layout.Tiling, line int64) Array {
	tile := t.Tile.Restrict(a.Shape())
	if !t.Tiled() {
		return Array{Layout: tile, Elements: 1 << len(tile)}
	}
	if !t.Padded {
		line = 0
	}
	return Tiled(a, tile, t.Order, line)
}

// HasStrides reports whether any array is strided or tiled.
func (p Plan) HasStrides() bool {
	return slices.ContainsFunc(p, func(a Array) bool { return a.Strides != nil })
}

// Key is equal for two placements of an array if, and only if, they give each element the same offset.
func (a Array) Key(extents []int64) string {
	steps := make([][]int64, len(extents))
	for d, extent := range extents {
		steps[d] = a.Steps(d, extent)
	}
	return fmt.Sprint(steps)
}
