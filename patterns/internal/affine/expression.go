package affine

import (
	"math"
	"slices"

	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// Leaves bounds the integer constants and the variables of expressions.
type Leaves func(*nest.Expr) Interval

// A Box holds an interval for each loop's counter, by depth.
type Box [nest.MaxDepth]Interval

// Bound bounds e in the box, at the sizes that the kernel was read with.
func (b *Box) Bound(e *nest.Expr) Interval {
	return Leaves(func(leaf *nest.Expr) Interval {
		switch {
		case leaf.Var == nil:
			return Point(leaf.Value)
		case leaf.Var.Role == nest.Counter:
			return b[leaf.Var.Index]
		case leaf.Var.Role == nest.Size:
			return Point(leaf.Var.Value)
		}
		return Everything
	}).Bound(e)
}

// Bound bounds e by interval arithmetic. Data may be anything. On integers, it is exact if each leaf has one value.
func (leaves Leaves) Bound(e *nest.Expr) Interval {
	switch {
	case e.Type.Class == nest.Floating:
	case e.Kind == nest.Integer, e.Kind == nest.Variable:
		return leaves(e)
	case e.IsRounded() && e.Data() == nil:
		lo, hi := leaves.reals(e.Args[0])
		first, firstFits := e.Type.Truncate(lo)
		if last, fits := e.Type.Truncate(hi); fits && firstFits {
			return Range(first, last)
		}
	case e.Kind == nest.Convert && e.Type.Size >= 4:
		return leaves.Bound(e.Args[0])
	case e.Kind == nest.Unary:
		return unary(e.Text, leaves.Bound(e.Args[0]))
	case e.Kind == nest.Binary:
		return binary(e, leaves.Bound(e.Args[0]), leaves.Bound(e.Args[1]))
	case e.Kind == nest.Choice:
		switch cond := leaves.Bound(e.Args[0]); {
		case !cond.HasZero():
			return leaves.Bound(e.Args[1])
		case cond.IsZero():
			return leaves.Bound(e.Args[2])
		}
		return leaves.Bound(e.Args[1]).Hull(leaves.Bound(e.Args[2]))
	}
	return Everything
}

// reals bounds floating-point arithmetic, or else gives NaN. Rounding keeps the order of numbers, so each operation
// has its extremes at the ends of its operands.
func (leaves Leaves) reals(e *nest.Expr) (lo, hi float64) {
	switch {
	case e.Kind == nest.Real:
		return e.RealValue(), e.RealValue()
	case e.Type.Class != nest.Floating:
		if v := leaves.Bound(e); v.IsBounded() {
			return float64(v.Lo), float64(v.Hi)
		}
		return math.NaN(), math.NaN()
	}
	a, b := leaves.reals(e.Args[0])
	var c, d float64
	if e.Kind == nest.Binary {
		c, d = leaves.reals(e.Args[1])
	}
	if e.Text == "/" && c <= 0 && d >= 0 {
		return math.NaN(), math.NaN()
	}
	corners := []float64{e.Apply(a, c), e.Apply(a, d), e.Apply(b, c), e.Apply(b, d)}
	return slices.Min(corners), slices.Max(corners)
}

func unary(op string, a Interval) Interval {
	switch op {
	case "-":
		return a.Negated()
	case "~":
		return a.Negated().Plus(Point(-1))
	}
	return Outcome(a.HasZero(), !a.IsZero())
}

func binary(e *nest.Expr, a, b Interval) Interval {
	switch difference := a.Plus(b.Negated()); e.Text {
	case "+":
		return a.Plus(b)
	case "-":
		return difference
	case "*":
		return a.Times(b)
	case "/":
		return a.Over(b)
	case "<":
		return Outcome(difference.Lo < 0, difference.Hi >= 0)
	case "<=":
		return Outcome(difference.Lo <= 0, difference.Hi > 0)
	case ">":
		return Outcome(difference.Hi > 0, difference.Lo <= 0)
	case ">=":
		return Outcome(difference.Hi >= 0, difference.Lo < 0)
	case "==":
		return Outcome(difference.HasZero(), !difference.IsZero())
	case "!=":
		return Outcome(!difference.IsZero(), difference.HasZero())
	case "&&":
		return Outcome(!a.IsZero() && !b.IsZero(), a.HasZero() || b.HasZero())
	case "||":
		return Outcome(!a.IsZero() || !b.IsZero(), a.HasZero() && b.HasZero())
	}
	if a.Lo == a.Hi && b.Lo == b.Hi && a.Hull(b).IsBounded() && e.Text != "<<" {
		if v, ok := nest.Op(e.Text, nest.Int(a.Lo), nest.Int(b.Lo)).Eval(nil); ok {
			return Point(v)
		}
	}
	if e.Text == "%" {
		return a.Modulo(b)
	}
	return a.Bitwise(e.Text, b)
}
