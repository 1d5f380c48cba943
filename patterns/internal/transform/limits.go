package transform

import (
	"math"

	"github.com/bitloom-hpc/bitloom/patterns/internal/affine"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// valuesOf returns all that a variable of type t may hold.
func valuesOf(t *nest.Type) affine.Interval {
	half := int64(1) << min(8*t.Size-1, 61)
	if t.Class == nest.Unsigned {
		return affine.Range(0, 2*half-1)
	}
	return affine.Range(-half, half-1)
}

// limits returns the values that certainly fit both t and Index.
func limits(t *nest.Type) affine.Interval {
	switch {
	case t.IsBool():
		return affine.Range(0, 1)
	case t.Name == "char": // which is signed on some machines only
		return affine.Range(0, math.MaxInt8)
	}
	return valuesOf(t).Cut(affine.Range(1-affine.Infinity, affine.Infinity-1))
}

// reached holds the values that a counter can reach in any time that someone would wait.
var reached = affine.Range(-affine.Infinity/16, affine.Infinity/16)

// ranges holds bounds on counters and sizes.
type ranges map[*nest.Var]affine.Interval

// of bounds an index expression, as if no operation wrapped round.
func (r ranges) of(e *nest.Expr) affine.Interval {
	return affine.Leaves(func(leaf *nest.Expr) affine.Interval {
		switch known, ok := r[leaf.Var]; {
		case ok:
			return known
		case leaf.Var != nil:
			return valuesOf(leaf.Type)
		case leaf.Value < 0 && leaf.Type.Class == nest.Unsigned:
			return affine.Everything
		}
		return affine.Point(leaf.Value)
	}).Bound(e)
}
