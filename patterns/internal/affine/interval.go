package affine

import "github.com/bitloom-hpc/bitloom/patterns/nest"

// Infinity is the end of an interval that has no bound on that side. It leaves room in an int64 to add a few.
const Infinity = 1 << 60

// An Interval is the integers from Lo to Hi, both included. Its operations are those of C, as if nothing wrapped round.
type Interval struct{ Lo, Hi int64 }

// Everything has no bounds.
var Everything = Interval{-Infinity, Infinity}

// Range returns the integers from lo to hi, which are none if lo is the greater.
func Range(lo, hi int64) Interval { return Interval{saturate(lo), saturate(hi)} }

// Point returns the interval that holds only v.
func Point(v int64) Interval { return Range(v, v) }

// Between returns the interval that has the two ends, in either order.
func Between(a, b int64) Interval { return Range(min(a, b), max(a, b)) }

// Outcome is the interval of a condition's value, which is 0 or 1.
func Outcome(mayHold, mayFail bool) Interval {
	return Interval{nest.Truth(!mayFail), nest.Truth(mayHold)}
}

func saturate(v int64) int64 { return max(-Infinity, min(Infinity, v)) }

// IsEmpty reports whether a has no integer.
func (a Interval) IsEmpty() bool { return a.Lo > a.Hi }

// IsBounded reports whether both ends are finite.
func (a Interval) IsBounded() bool { return a.Lo > -Infinity && a.Hi < Infinity }

// HasZero reports whether a holds 0.
func (a Interval) HasZero() bool { return a.Lo <= 0 && 0 <= a.Hi }

// IsZero reports whether a holds only 0.
func (a Interval) IsZero() bool { return a == Interval{} }

// Within reports whether b holds all of a.
func (a Interval) Within(b Interval) bool { return a.Lo >= b.Lo && a.Hi <= b.Hi }

// Overlaps reports whether the intervals share an integer.
func (a Interval) Overlaps(b Interval) bool { return a.Lo <= b.Hi && b.Lo <= a.Hi }

// Hull returns the smallest interval that covers both.
func (a Interval) Hull(b Interval) Interval { return Interval{min(a.Lo, b.Lo), max(a.Hi, b.Hi)} }

// Cut returns what the intervals share.
func (a Interval) Cut(b Interval) Interval { return Interval{max(a.Lo, b.Lo), min(a.Hi, b.Hi)} }

// Counts returns the values of a counter that starts in a, and stops before it reaches a value in to.
func (a Interval) Counts(to Interval, down bool) Interval {
	if down {
		return Interval{to.Plus(Interval{1, 1}).Lo, a.Hi}
	}
	return Interval{a.Lo, to.Plus(Interval{-1, -1}).Hi}
}

// Negated bounds -a.
func (a Interval) Negated() Interval { return Interval{-a.Hi, -a.Lo} }

// Plus bounds a + b.
func (a Interval) Plus(b Interval) Interval {
	sum := Range(a.Lo+b.Lo, a.Hi+b.Hi)
	if min(a.Lo, b.Lo) <= -Infinity {
		sum.Lo = -Infinity
	}
	if max(a.Hi, b.Hi) >= Infinity {
		sum.Hi = Infinity
	}
	return sum
}

// Scaled bounds a × n.
func (a Interval) Scaled(n int64) Interval {
	if n == 1 && a.Lo <= a.Hi { // by far the most common factor, in simulation's inner loops
		return a
	}
	times := func(end int64) int64 {
		if product, fits := multiply(end, n); fits {
			return product
		}
		return max(-1, min(end, 1)) * max(-1, min(n, 1)) * Infinity
	}
	return Between(times(a.Lo), times(a.Hi))
}

// Times bounds a × b.
func (a Interval) Times(b Interval) Interval { return a.Scaled(b.Lo).Hull(a.Scaled(b.Hi)) }

// Over bounds a / b, wherever b is not 0.
func (a Interval) Over(b Interval) Interval {
	switch {
	case b.IsZero():
		return Everything
	case (b.HasZero() || !a.IsBounded() || !b.IsBounded()) && b.Lo >= 0:
		return a.Hull(Interval{})
	case b.HasZero() || !a.IsBounded() || !b.IsBounded():
		return a.Hull(a.Negated())
	}
	return Between(a.Lo/b.Lo, a.Lo/b.Hi).Hull(Between(a.Hi/b.Lo, a.Hi/b.Hi))
}

// Modulo bounds a % b, wherever b is not 0.
func (a Interval) Modulo(b Interval) Interval {
	switch {
	case b.IsZero():
		return Everything
	case a.IsBounded() && b.IsBounded() && a.Lo >= 0 && b.Lo > 0 && b.Lo == b.Hi && a.Lo/b.Lo == a.Hi/b.Lo:
		return Interval{a.Lo % b.Lo, a.Hi % b.Lo}
	}
	largest := b.Hull(b.Negated()).Plus(Interval{-1, -1}).Hi
	return a.Hull(Interval{}).Cut(Interval{-largest, largest})
}

// Bitwise bounds a op b, where op is one of & | ^ << >>.
func (a Interval) Bitwise(op string, b Interval) Interval {
	switch natural := a.Lo >= 0 && b.Lo >= 0; {
	case op == "&" && b.Lo >= 0:
		return Interval{0, b.Hi}
	case op == "<<": // any other count is undefined
		return a.Times(Range(1<<max(0, min(b.Lo, 62)), 1<<max(0, min(b.Hi, 62))))
	case op == ">>" && natural && a.IsBounded() && b.Hi < 64:
		return Interval{a.Lo >> b.Hi, a.Hi >> b.Lo}
	case op == ">>":
		return a.Hull(Interval{})
	case natural:
		return Interval{0, a.Plus(b).Hi}
	}
	both := a.Hull(b) // the result has no bit above those of its operands
	return both.Hull(both.Negated()).Plus(Interval{-1, 1}).Scaled(2)
}
