package affine

import "github.com/bitloom-hpc/bitloom/patterns/nest"

// Leaves bounds the integer constants and the variables of expressions.
type Leaves func(*nest.Expr) Interval

// Bound bounds e by interval arithmetic. The result is exact if every leaf has one value. Data may be anything.
func (leaves Leaves) Bound(e *nest.Expr) Interval {
	switch {
	case e.Type.Class == nest.Floating:
	case e.Kind == nest.Integer, e.Kind == nest.Variable:
		return leaves(e)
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
