package shape

import (
	"github.com/bitloom-hpc/bitloom/patterns/internal/affine"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// A box holds an interval for each loop's counter, by depth.
type box [nest.MaxDepth]affine.Interval

// iterations cuts v to the values that the counter of l can take.
func (b *box) iterations(l *nest.Loop, v affine.Interval) affine.Interval {
	from, step := b.of(l.From), max(1, b.of(l.Step).Lo)
	v = v.Cut(from.Counts(b.of(l.To), l.Down))
	if first := from.Lo; first == from.Hi {
		v.Lo, v.Hi = first-affine.FloorDiv(first-v.Lo, step)*step, first+affine.FloorDiv(v.Hi-first, step)*step
	}
	return v
}

// allows reports whether a condition, which may depend on data, can have the wanted value.
func (b *box) allows(cond *nest.Expr, want bool) bool {
	if want {
		return !b.of(cond).IsZero()
	}
	return b.of(cond).HasZero()
}

// of bounds e in the box, at the sizes that the kernel was read with.
func (b *box) of(e *nest.Expr) affine.Interval {
	return affine.Leaves(func(leaf *nest.Expr) affine.Interval {
		switch {
		case leaf.Var == nil:
			return affine.Point(leaf.Value)
		case leaf.Var.Role == nest.Counter:
			return b[leaf.Var.Index]
		case leaf.Var.Role == nest.Size:
			return affine.Point(leaf.Var.Value)
		}
		return affine.Everything
	}).Bound(e)
}
