package trace

import (
	"math"

	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

const infinity = math.MaxInt64 // as a length or a bound, stands for infinity

// A linear is an affine function of one loop's iterations: value + slope × i for the next length iterations.
type linear struct{ value, slope, length int64 }

// A induction names the induction variable that a quantity is linear in: its loop's depth, and its step.
type induction struct {
	depth int
	step  int64
}

var fixed = induction{depth: -1} // no counter moves, so only the present value matters

func (a linear) plus(b linear) linear {
	return linear{a.value + b.value, a.slope + b.slope, min(a.length, b.length)}
}

func (a linear) times(b linear) linear {
	if a.slope != 0 && b.slope != 0 {
		return linear{a.value * b.value, 0, 1}
	}
	return linear{a.value * b.value, a.slope*b.value + b.slope*a.value, min(a.length, b.length)}
}

func (a linear) negated() linear { return linear{-a.value, -a.slope, a.length} }

// least returns the smaller of two functions, for as long as it stays so.
func (a linear) least(b linear) linear {
	if b.value < a.value || b.value == a.value && b.slope < a.slope {
		a, b = b, a
	}
	a.length = b.plus(a.negated()).within(0, infinity)
	return a
}

// within returns the number of iterations for which a stays in [lo, hi], given that it starts there.
func (a linear) within(lo, hi int64) int64 {
	switch {
	case a.slope > 0 && hi != infinity:
		return min(a.length, (hi-a.value)/a.slope+1)
	case a.slope < 0 && lo != -infinity:
		return min(a.length, (a.value-lo)/-a.slope+1)
	}
	return a.length
}

// divide truncates as C does. Compile has ruled out division by zero.
func (a linear) divide(b linear) linear {
	if b.value == 0 {
		return linear{0, 0, 1}
	}
	q := a.value / b.value
	if b.slope != 0 || b.value < 0 || a.value < 0 {
		if a.slope == 0 && b.slope == 0 {
			return linear{q, 0, min(a.length, b.length)}
		}
		return linear{q, 0, 1}
	}
	if a.slope%b.value == 0 {
		return linear{q, a.slope / b.value, min(b.length, a.within(0, infinity))}
	}
	return linear{q, 0, min(b.length, a.within(q*b.value, q*b.value+b.value-1))}
}

func (x *index) at(env *counters) int64 {
	if x.op != plain {
		return x.linearise(env, fixed).value
	}
	v := x.Constant
	for _, t := range x.Terms {
		v += t.Factor * env[t.Var]
	}
	return v
}

// linearise evaluates x, and finds its slope in the moving counter and the number of iterations for which that holds.
func (x *index) linearise(env *counters, m induction) linear {
	if x.op == plain {
		l := linear{x.Constant, 0, infinity}
		for _, t := range x.Terms {
			l.value += t.Factor * env[t.Var]
			if int(t.Var) == m.depth {
				l.slope = t.Factor * m.step
			}
		}
		return l
	}
	if x.op == rounded {
		return x.evaluate(env, m.depth >= 0 && x.uses>>m.depth&1 != 0, infinity)
	}
	a := x.args[0].linearise(env, m)
	switch x.op {
	case nonNegative:
		if a.value >= 0 {
			return linear{1, 0, a.within(0, infinity)}
		}
		return linear{0, 0, a.within(-infinity, -1)}
	case isZero:
		holds, length := a.test()
		return linear{nest.Truth(!holds), 0, length}
	case roundDown:
		start := a.value & -x.Constant
		if a.slope%x.Constant == 0 {
			return linear{start, a.slope, a.length}
		}
		return linear{start, 0, a.within(start, start+x.Constant-1)}
	case choice:
		holds, length := a.test()
		arm := x.args[2]
		if holds {
			arm = x.args[1]
		}
		return arm.linearise(env, m).plus(linear{length: length})
	}
	b := x.args[1].linearise(env, m)
	switch x.op {
	case sum:
		return a.plus(b)
	case least:
		return a.least(b)
	case greatest:
		return a.negated().least(b.negated()).negated()
	case product:
		return a.times(b)
	case quotient:
		return a.divide(b)
	case remainder:
		return a.plus(a.divide(b).times(b).times(linear{-1, 0, infinity}))
	}
	return x.evaluate(env, a.slope != 0 || b.slope != 0, min(a.length, b.length))
}

// evaluate returns the value of x's source. It holds for length iterations, unless an operand moves.
func (x *index) evaluate(env *counters, moves bool, length int64) linear {
	at := *env // a copy, so that env need not live on the heap
	v, _ := x.source.Eval(at[:])
	if moves {
		length = 1
	}
	return linear{v, 0, length}
}

// test reads a as a condition, and finds the number of iterations for which the answer stays the same.
func (a linear) test() (holds bool, length int64) {
	switch {
	case a.value > 0:
		return true, a.within(1, infinity)
	case a.value < 0:
		return true, a.within(-infinity, -1)
	}
	return false, a.within(0, 0)
}
