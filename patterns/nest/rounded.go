package nest

import (
	"math"
	"strconv"
)

// Rounded is the Text of a conversion of floating-point arithmetic on counters and sizes to an integer, which counts as
// an index expression. A compiler may fuse or regroup that arithmetic, so a kernel that has one is Inexact.
const Rounded = "rounded"

// roundings holds the functions that such arithmetic may call. None of them ever falls as its argument rises.
var roundings = map[string]func(float64) float64{
	"floor": math.Floor, "ceil": math.Ceil, "trunc": math.Trunc, "round": math.Round, "rint": math.RoundToEven,
}

// IsRounded reports whether e is a conversion whose Text is Rounded.
func (e *Expr) IsRounded() bool { return e.Kind == Convert && e.Text == Rounded }

// realData is Data for the operand of a Rounded conversion.
func (e *Expr) realData() *Expr {
	switch {
	case e.Type.Class != Floating:
		return e.Data()
	case e.Kind == Real, e.Kind == Convert, e.Kind == Unary, e.Kind == Binary,
		e.Kind == Call && roundings[e.Text] != nil:
		return firstData(e.Args, (*Expr).realData)
	}
	return e
}

// RealValue returns the value of a floating constant.
func (e *Expr) RealValue() float64 {
	v, _ := strconv.ParseFloat(e.Text, int(8*e.Type.Size)) // Decimal wrote the text
	return v
}

// Round rounds v to a floating type. A double holds more than twice a float's digits, so rounding the result of +, -, *
// or / again to a float gives the correctly rounded float.
func (t *Type) Round(v float64) float64 {
	if t.Size == 4 {
		return float64(float32(v))
	}
	return v
}

// Apply does the floating-point operation of e, in its type. An operation of one operand ignores b.
func (e *Expr) Apply(a, b float64) float64 {
	a, b = e.Type.Round(a), e.Type.Round(b)
	switch {
	case e.Kind == Call:
		a = roundings[e.Text](a)
	case e.Kind == Unary && e.Text == "-":
		a = -a
	case e.Kind != Binary:
	case e.Text == "+":
		a += b
	case e.Text == "-":
		a -= b
	case e.Text == "*":
		a *= b
	default:
		a /= b
	}
	return e.Type.Round(a)
}

// Truncate converts v to an integer type, and reports whether C defines that.
func (t *Type) Truncate(v float64) (int64, bool) {
	limit := math.Ldexp(1, int(8*t.Size-1))
	if v = math.Trunc(v); t.Class == Unsigned {
		return int64(v), v >= 0 && v < min(2*limit, 1<<63)
	}
	return int64(v), v >= -limit && v < limit
}

// evalReal is Eval for the operand of a Rounded conversion. It is NaN after an integer division by zero.
func (e *Expr) evalReal(counters []int64) float64 {
	switch {
	case e.Type.Class != Floating:
		if v, ok := e.Eval(counters); ok {
			return float64(v)
		}
		return math.NaN()
	case e.Kind == Real:
		return e.RealValue()
	case e.Kind == Binary:
		return e.Apply(e.Args[0].evalReal(counters), e.Args[1].evalReal(counters))
	}
	return e.Apply(e.Args[0].evalReal(counters), 0)
}
