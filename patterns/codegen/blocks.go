package codegen

import (
	"slices"

	"github.com/bitloom-hpc/bitloom/patterns/internal/transform"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

const (
	vectorBytes = 16 // every x86-64 and arm64 CPU has vectors of this size
	lineBytes   = 64
	writeBytes  = 256 // in one run; with shorter runs, a transposing copy takes up to three times as long
)

// An indexBit is one bit of the subscript of one dimension.
type indexBit struct{ dim, bit int }

// lowBits returns the bits of subscripts that choose an element within an aligned run of so many bytes, lowest first.
func (s *stored) lowBits(bytes int64) (bits []indexBit) {
	next := make([]int, s.rank())
	for n := 0; n == 0 || s.Elem.Size<<n < bytes; n++ {
		d := s.grid.Order[0]
		if n < len(s.tile) {
			d = s.tile[n]
		}
		bits = append(bits, indexBit{d, next[d]})
		next[d]++
	}
	return bits
}

// cover returns the sides of the smallest block in which all the given bits vary.
func cover(rank int, bits ...[]indexBit) []int64 {
	sides := slices.Repeat([]int64{1}, rank)
	for _, b := range slices.Concat(bits...) {
		sides[b.dim] = max(sides[b.dim], 2<<b.bit)
	}
	return sides
}

// order lists the dimensions by the lowest bit that each supplies to an offset.
func (s *stored) order() (dims []int) {
	for _, d := range slices.Concat(s.tile, s.grid.Order) {
		if !slices.Contains(dims, d) {
			dims = append(dims, d)
		}
	}
	return dims
}

// A blocking says how an array is copied. Blocks are visited in the source's order, and filled in the target's.
type blocking struct {
	sides    []int64
	along    int  // the dimension in which one block follows another
	scatters bool // a block has several rows, whose streams a hardware prefetcher would lose
}

func planBlocks(target, source *stored) blocking {
	b := blocking{sides: cover(source.rank(), target.lowBits(writeBytes), source.lowBits(lineBytes))}
	long := slices.DeleteFunc(slices.Clone(source.grid.Order), func(d int) bool { return b.sides[d] == 1 })
	if len(long) > 1 {
		b.along, b.scatters = long[0], true
	}
	return b
}

// keepToOneRun shortens a block that lies along one row to the stretch that is contiguous on both sides, if that fills
// a cache line. The next block continues the row anyway, and Clang would gather and scatter across unrolled blocks.
func (b blocking) keepToOneRun(source *stored, to, from []transform.Axis) {
	d := source.grid.Order[0]
	others := slices.Delete(slices.Clone(b.sides), d, d+1)
	if slices.ContainsFunc(others, func(side int64) bool { return side > 1 }) {
		return
	}
	for side := b.sides[d]; side > 1 && side*source.Elem.Size >= lineBytes; side /= 2 {
		if to[d].IsAffineBelow(side) && from[d].IsAffineBelow(side) {
			b.sides[d] = side
			return
		}
	}
}

// prefetch returns the loops that prefetch each cache line of the block that follows the one at starts.
func (b blocking) prefetch(s *stored, a *nest.Array, starts []*nest.Expr) nest.Stmt {
	starts[b.along] = transform.Op(starts[b.along], "+", transform.Int(b.sides[b.along]))
	line, positions := cover(s.rank(), s.lowBits(lineBytes)), s.perDimension("line", reads)
	for d, side := range b.sides {
		if side > line[d] {
			starts[d] = transform.InBlock(starts[d], transform.Use(positions[d].v), side)
		}
	}
	var loops nest.Stmt = transform.Prefetch(element(a, starts...), 1)
	for _, d := range s.order() {
		if b.sides[d] > line[d] {
			loop := transform.For(positions[d].v, transform.Int(0), transform.Int(b.sides[d]), line[d], loops)
			loop.Unroll, loops = true, loop
		}
	}
	return loops
}

// A shuffle copies a few vectors between arrays whose vectors hold different elements.
type shuffle struct {
	name          string
	loads, stores []indexBit // the bits that tell its source vectors apart, and its target vectors
	sides         []int64
}

// findShuffle returns nil if the vectors are alike, or the elements are of a size that the helpers do not move.
func findShuffle(target, source *stored) *shuffle {
	to, from := target.lowBits(vectorBytes), source.lowBits(vectorBytes)
	if size := target.Elem.Size; size != 4 && size != 8 || slices.Equal(to, from) {
		return nil
	}
	without := func(bits, others []indexBit) []indexBit {
		return slices.DeleteFunc(slices.Clone(bits), func(b indexBit) bool { return slices.Contains(others, b) })
	}
	v := &shuffle{name: "2x2", loads: without(to, from), stores: without(from, to),
		sides: cover(target.rank(), to, from)}
	switch {
	case len(v.loads) == 2:
		v.name = "4x4"
	case len(to) == 2 && to[1] == from[0]:
		v.name = "zip"
	case len(to) == 2 && to[0] == from[1]:
		v.name = "unzip"
	}
	return v
}

// call returns the statement that shuffles. at gives the element of an array at a shift from the present one.
func (v *shuffle) call(to, from *nest.Array, at func(a *nest.Array, shift []int64) *nest.Expr) *nest.Expr {
	vectors := func(a *nest.Array, bits []indexBit) (starts []*nest.Expr) {
		for n := range int64(1) << len(bits) {
			shift := make([]int64, len(v.sides))
			for i, b := range bits {
				shift[b.dim] += (n >> i & 1) << b.bit
			}
			starts = append(starts, at(a, shift))
		}
		return starts
	}
	args := append(vectors(to, v.stores), vectors(from, v.loads)...)
	return &nest.Expr{Kind: nest.Shuffle, Type: transform.Index, Text: v.name, Args: args}
}
