package shape

import (
	"github.com/bitloom-hpc/bitloom/patterns/internal/affine"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

type box struct{ affine.Box }

// iterations cuts v to the values that the counter of l can take.
func (b *box) iterations(l *nest.Loop, v affine.Interval) affine.Interval {
	from, step := b.Bound(l.From), max(1, b.Bound(l.Step).Lo)
	v = v.Cut(from.Counts(b.Bound(l.To), l.Down))
	if first := from.Lo; first == from.Hi {
		v.Lo, v.Hi = first-affine.FloorDiv(first-v.Lo, step)*step, first+affine.FloorDiv(v.Hi-first, step)*step
	}
	return v
}

// allows reports whether a condition, which may depend on data, can have the wanted value.
func (b *box) allows(cond *nest.Expr, want bool) bool {
	if want {
		return !b.Bound(cond).IsZero()
	}
	return b.Bound(cond).HasZero()
}
