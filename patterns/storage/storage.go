// Package storage says where each element of a kernel's arrays lies in memory. It covers bit-interleaved layouts,
// strided ones (row-major, column-major, padded), and tiles of interleaved bits that lie in a strided grid.
package storage

import (
	"math/bits"
	"slices"
	"strconv"
	"strings"

	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// An Array says how one array is stored. With Layout alone it is interleaved: every bit of an offset comes from a
// subscript. With Strides alone it is an ordinary strided array. With both it is tiled: Layout places the low bits of
// the subscripts within a tile, and the remaining bits choose the tile.
type Array struct {
	Layout layout.Layout
	// in elements, from one tile to the next along each dimension; with no Layout, a tile is one element
	Strides  []int64
	Elements int64 // the size of the storage, padding included
	Grid     Grid  // the rule that gave Strides
}

// A Grid is a rule for placing tiles. It does not depend on the extents, so generated code can apply it at run time.
type Grid struct {
	Order []int // the dimensions, fastest first
	// Pad is the unit of array padding, in elements: the fewest that fill whole cache lines. Each row and each plane of
	// the grid that is longer than one unit takes an odd number of them. It is 0 in a grid with no padding.
	Pad int64
}

// A Plan says how each array of a kernel is stored, in the order of Kernel.Arrays.
type Plan []Array

// Interleaved gives each group its layout. Arrays of one dimension stay linear.
func Interleaved(k *nest.Kernel, groups layout.Groups, set layout.Set) Plan {
	plan := make(Plan, len(k.Arrays))
	for i, a := range k.Arrays {
		shape := a.Shape()
		plan[i] = Array{Layout: shape.RowMajor(), Elements: a.Extents[0]}
		if g := groups.Find(a.Name); g >= 0 {
			plan[i] = Array{Layout: set.Arrays[g].Tile.Restrict(shape), Elements: 1 << shape.Bits()}
		}
	}
	return plan
}

// RowMajor is the arrays as C declares them, with no rounding.
func RowMajor(k *nest.Kernel) Plan { return strided(k, RowOrder, 0) }

// ColumnMajor is the arrays as Fortran would store them, with no rounding.
func ColumnMajor(k *nest.Kernel) Plan { return strided(k, ColumnOrder, 0) }

// Padded is row-major with array padding: each row and each plane has an odd number of cache lines, which spreads a
// column over all the cache's sets. A row of a power of two grows by one line. line is the line size in bytes.
func Padded(k *nest.Kernel, line int64) Plan { return strided(k, RowOrder, line) }

func strided(k *nest.Kernel, order func(rank int) []int, line int64) Plan {
	plan := make(Plan, len(k.Arrays))
	for i, a := range k.Arrays {
		plan[i] = Tiled(a, nil, order(len(a.Extents)), line)
	}
	return plan
}

// RowOrder is the Grid.Order in which the last dimension is the fastest.
func RowOrder(rank int) []int {
	order := ColumnOrder(rank)
	slices.Reverse(order)
	return order
}

// ColumnOrder is the Grid.Order in which the first dimension is the fastest.
func ColumnOrder(rank int) []int {
	order := make([]int, rank)
	for d := range order {
		order[d] = d
	}
	return order
}

// Tiled stores a in tiles of the given layout, and rounds its extents up to whole tiles. order lists the dimensions of
// the grid, fastest first. line is the cache line size in bytes for a padded grid, or else 0. An empty tile gives a
// strided array, whose Layout is nil.
func Tiled(a *nest.Array, tile layout.Layout, order []int, line int64) Array {
	placed := Array{Strides: make([]int64, len(a.Extents)), Elements: 1 << len(tile), Grid: Grid{Order: order}}
	if len(tile) > 0 {
		placed.Layout = tile
	}
	if line > 0 {
		placed.Grid.Pad = max(1, line>>bits.TrailingZeros64(uint64(a.Elem.Size)))
	}
	tileBits, unit := tile.Shape(len(a.Extents)), placed.Grid.Pad
	for n, d := range order {
		placed.Strides[d] = placed.Elements
		placed.Elements *= (a.Extents[d]-1)>>tileBits[d] + 1
		if unit > 0 && n < len(order)-1 && placed.Elements > unit {
			placed.Elements = ((placed.Elements+unit-1)/unit | 1) * unit // round up to an odd number of units
		}
	}
	return placed
}

// Bytes returns the memory that the arrays of k take.
func (p Plan) Bytes(k *nest.Kernel) int64 {
	var total int64
	for i, a := range p {
		total += a.Elements * k.Arrays[i].Elem.Size
	}
	return total
}

// Rounds reports whether rounding the extents up to powers of two, as interleaving needs, enlarges any array of k.
func Rounds(k *nest.Kernel) bool {
	return slices.ContainsFunc(k.Arrays, func(a *nest.Array) bool {
		return len(a.Extents) > 1 && slices.ContainsFunc(a.Extents, func(n int64) bool { return n&(n-1) != 0 })
	})
}

// Steps returns, for each bit of a subscript in dimension d, the number of elements that it adds to the offset.
// An element's offset is the sum over all the set bits of all its subscripts.
func (a Array) Steps(d int, extent int64) []int64 {
	var steps []int64
	for bit, from := range a.Layout {
		if from == d {
			steps = append(steps, 1<<bit)
		}
	}
	if a.Strides != nil {
		for b := range bits.Len64(uint64(extent-1) >> len(steps)) {
			steps = append(steps, a.Strides[d]<<b)
		}
	}
	return steps
}

// Offset returns the position in the storage, in elements, of the element at the given subscripts.
func (a Array) Offset(subscripts ...int64) int64 {
	var offset int64
	for d, x := range subscripts {
		for b, step := range a.Steps(d, x+1) {
			offset += (x >> b & 1) * step
		}
	}
	return offset
}

// FormatBytes writes a size in the largest binary unit that it fills.
func FormatBytes(n int64) string {
	unit := max(0, bits.Len64(uint64(n))-1) / 10 // each unit is 2^10 of the one before
	value := strconv.FormatFloat(float64(n)/float64(int64(1)<<(10*unit)), 'f', 1, 64)
	return strings.TrimSuffix(value, ".0") + " " + []string{"B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"}[unit]
}
