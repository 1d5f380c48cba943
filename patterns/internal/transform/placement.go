package transform

import (
	"math/bits"

	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// An Axis says what one subscript adds to an element's offset. Its low bits go to the bits of Mask, within a tile.
// The rest of it counts tiles, which are Stride apart.
type Axis struct {
	Mask   uint64
	Stride *nest.Expr // nil if the subscript never leaves the first tile
}

// Placement holds the axes of each array.
type Placement map[*nest.Array][]Axis

// Bits returns the number of a subscript's bits that lie within a tile.
func (a Axis) Bits() int { return bits.OnesCount64(a.Mask) }

// run returns how many of the subscript's low bits are neighbours in the offset, so that it is affine in them.
// whole reports that this is so for all its bits.
func (a Axis) run() (n int, whole bool) {
	if a.Mask == 0 {
		return 0, true
	}
	n = bits.TrailingZeros64(^(a.Mask >> bits.TrailingZeros64(a.Mask)))
	return n, n == a.Bits() && (a.Stride == nil || is(a.Stride, 1<<bits.Len64(a.Mask)))
}

func (a Axis) equal(b Axis) bool {
	if a.Stride == nil || b.Stride == nil {
		return a == b
	}
	return a.Mask == b.Mask && Equal(a.Stride, b.Stride)
}

func (a Axis) isAffine() bool {
	_, whole := a.run()
	return whole
}

// Offset returns what the subscript x adds to the offset.
func (a Axis) Offset(x *nest.Expr) *nest.Expr { return a.offsetAbove(x, 0) }

// offsetAbove is Offset for an x whose lowest bits, as many as zeros, are known to be 0.
func (a Axis) offsetAbove(x *nest.Expr, zeros int) *nest.Expr {
	switch {
	case a.Mask == 0 && a.Stride == nil:
		return Int(0)
	case a.Mask == 0:
		return Op(x, "*", a.Stride)
	case a.isAffine():
		return Op(x, "*", Int(int64(a.Mask&-a.Mask)))
	}
	inTile := Int(0)
	if zeros < a.Bits() {
		inTile = deposit(Op(x, ">>", Int(int64(zeros))), a.Mask&^lowest(a.Mask, zeros))
	}
	if a.Stride == nil {
		return inTile
	}
	return Op(Op(Op(x, ">>", Int(int64(a.Bits()))), "*", a.Stride), "+", inTile)
}

// offsetBelow is Offset for an x that is known to be less than 2^n, and not negative.
func (a Axis) offsetBelow(x *nest.Expr, n int) *nest.Expr {
	if n <= a.Bits() {
		a = Axis{Mask: lowest(a.Mask, n)}
	}
	return a.Offset(x)
}

// lowest keeps the lowest n of the bits that are set in mask.
func lowest(mask uint64, n int) uint64 {
	rest := mask
	for range n {
		rest &= rest - 1
	}
	return mask &^ rest
}

// A field is a run of neighbouring bits of a subscript that stay together in the offset, so one shift moves them all.
type field struct {
	mask  int64 // in the subscript
	shift int64 // to the left
}

func fieldsOf(mask uint64) (fields []field) {
	for taken := 0; mask != 0; {
		at := bits.TrailingZeros64(mask)         // where the lowest run of ones starts
		n := bits.TrailingZeros64(^(mask >> at)) // its length
		fields = append(fields, field{(1<<n - 1) << taken, int64(at - taken)})
		mask, taken = mask&^((1<<n-1)<<at), taken+n
	}
	return fields
}

// deposit makes a Deposit only where a shift and a mask will not do.
func deposit(x *nest.Expr, mask uint64) *nest.Expr {
	if x.Kind == nest.Integer || len(fieldsOf(mask)) < 2 {
		return Scatter(x, mask)
	}
	return &nest.Expr{Kind: nest.Deposit, Type: Index, Value: int64(mask), Args: []*nest.Expr{x}}
}

// Scatter spells a bit deposit (PDEP) with masks and shifts.
func Scatter(x *nest.Expr, mask uint64) *nest.Expr {
	e := Int(0)
	for _, f := range fieldsOf(mask) {
		e = Op(e, "|", Op(Op(x, "&", Int(f.mask)), "<<", Int(f.shift)))
	}
	return e
}

// Gather spells a bit extract (PEXT), which undoes Scatter.
func Gather(x *nest.Expr, mask uint64) *nest.Expr {
	e := Int(0)
	for _, f := range fieldsOf(mask) {
		e = Op(e, "|", Op(Op(x, ">>", Int(f.shift)), "&", Int(f.mask)))
	}
	return e
}

// InBlock returns start + within, and records for address that start is a multiple of size, which is a power of two,
// and that within is from 0 to size - 1.
func InBlock(start, within *nest.Expr, size int64) *nest.Expr {
	return &nest.Expr{Kind: nest.InTile, Type: Index, Value: size, Args: []*nest.Expr{start, within}}
}

// IsAffineBelow reports whether the offset is a multiple of the subscript, for subscripts less than n.
func (a Axis) IsAffineBelow(n int64) bool {
	run, whole := a.run()
	return whole || n <= 1<<run
}
