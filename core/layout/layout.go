// Package layout describes array layouts that interleave the bits of their
// indices. Row-major, column-major and Morton order are members of the family.
// A Tiling extends it to extents that are not powers of two.
package layout

import (
	"slices"
	"strconv"
	"strings"
)

// Limits on a layout.
const (
	// MaxDims lets a dimension be written as one digit, and counters per dimension be small fixed arrays.
	MaxDims = 8
	// MaxBits is 16 Ti elements: more than a node's memory, and few enough that byte addresses fit 64 bits.
	MaxBits = 44
)

// A Layout lists, from the least significant address bit up, the dimension
// that each bit comes from. Dimension 0 is the first subscript, and each
// dimension gives its bits lowest first.
type Layout []int

// Index returns the position in memory of the element at the given subscripts.
func (l Layout) Index(subscripts ...uint64) uint64 {
	var taken [MaxDims]int
	var index uint64
	for bit, d := range l {
		index |= (subscripts[d] >> taken[d] & 1) << bit
		taken[d]++
	}
	return index
}

// Inverse returns the subscripts of the element at a position in memory, in an array of that rank.
func (l Layout) Inverse(index uint64, rank int) []uint64 {
	var taken [MaxDims]int
	subscripts := make([]uint64, rank)
	for bit, d := range l {
		subscripts[d] |= (index >> bit & 1) << taken[d]
		taken[d]++
	}
	return subscripts
}

// Mask returns the bits of an index that come from dimension d. It is the mask for PDEP and PEXT.
func (l Layout) Mask(d int) uint64 {
	var mask uint64
	for bit, from := range l {
		if from == d {
			mask |= 1 << bit
		}
	}
	return mask
}

// Shape counts the bits of each dimension, for an array of that rank.
func (l Layout) Shape(rank int) Shape {
	s := make(Shape, rank)
	for _, d := range l {
		s[d]++
	}
	return s
}

// Rank is the smallest number of dimensions that l can have.
func (l Layout) Rank() int {
	if len(l) == 0 {
		return 0
	}
	return slices.Max(l) + 1
}

// Fits reports whether l is a layout for arrays of shape s.
func (l Layout) Fits(s Shape) bool {
	for _, d := range l {
		if d < 0 || d >= len(s) {
			return false
		}
	}
	return slices.Equal(l.Shape(len(s)), s)
}

// Restrict returns the layout for a smaller shape. It drops the most significant bits of each dimension.
func (l Layout) Restrict(s Shape) Layout {
	left := slices.Clone(s)
	out := make(Layout, 0, len(l))
	for _, d := range l {
		if left[d] > 0 {
			left[d]--
			out = append(out, d)
		}
	}
	return out
}

// Widen returns a layout for the larger shape s that Restrict turns back into l, so that the smaller arrays keep their
// addresses. Row-major, column-major and Morton order stay what they are, and any other layout gets the new bits on
// top. Widen returns nil if l has a bit that s lacks.
func (l Layout) Widen(s Shape) Layout {
	missing := slices.Clone(s)
	for _, d := range l {
		if d < 0 || d >= len(s) || missing[d] == 0 {
			return nil
		}
		missing[d]--
	}
	own := l.Shape(len(s))
	for _, n := range named {
		if slices.Equal(l, n.build(own)) {
			return n.build(s)
		}
	}
	return slices.Concat(l, missing.RowMajor())
}

// String returns the form "1,0,0,1".
func (l Layout) String() string { return join(l, ",") }

func join(numbers []int, sep string) string {
	parts := make([]string, len(numbers))
	for i, n := range numbers {
		parts[i] = strconv.Itoa(n)
	}
	return strings.Join(parts, sep)
}
