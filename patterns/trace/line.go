package trace

import "math"

const forever = math.MaxInt64

// A line is a quantity as a function of one loop's iterations from the current
// one on: value + slope × i, for 0 ≤ i < length.
type line struct{ value, slope, length int64 }

// A motion names the counter that moves, and its step.
type motion struct {
	depth int
	step  int64
}

var still = motion{depth: -1}

func (a line) plus(b line) line {
	return line{a.value + b.value, a.slope + b.slope, min(a.length, b.length)}
}

func (a line) times(b line) line {
	if a.slope != 0 && b.slope != 0 {
		return line{a.value * b.value, 0, 1}
	}
	return line{a.value * b.value, a.slope*b.value + b.slope*a.value, min(a.length, b.length)}
}

// within returns for how long a stays in [lo, hi], where it starts.
func (a line) within(lo, hi int64) int64 {
	switch {
	case a.slope > 0 && hi != forever:
		return min(a.length, (hi-a.value)/a.slope+1)
	case a.slope < 0 && lo != -forever:
		return min(a.length, (a.value-lo)/-a.slope+1)
	}
	return a.length
}

// divide truncates as C does. Compile has ruled out division by zero.
func (a line) divide(b line) line {
	if b.value == 0 {
		return line{0, 0, 1}
	}
	q := a.value / b.value
	if b.slope != 0 || b.value < 0 || a.value < 0 {
		if a.slope == 0 && b.slope == 0 {
			return line{q, 0, min(a.length, b.length)}
		}
		return line{q, 0, 1}
	}
	if a.slope%b.value == 0 {
		return line{q, a.slope / b.value, min(b.length, a.within(0, forever))}
	}
	return line{q, 0, min(b.length, a.within(q*b.value, q*b.value+b.value-1))}
}

func (x *index) at(env *counters) int64 {
	if x.op != affine {
		return x.along(env, still).value
	}
	v := x.constant
	for _, t := range x.terms {
		v += t.factor * env[t.depth]
	}
	return v
}

// along evaluates x, and finds how long it stays linear in the moving counter.
func (x *index) along(env *counters, m motion) line {
	if x.op == affine {
		l := line{x.constant, 0, forever}
		for _, t := range x.terms {
			l.value += t.factor * env[t.depth]
			if t.depth == m.depth {
				l.slope = t.factor * m.step
			}
		}
		return l
	}
	a := x.args[0].along(env, m)
	switch x.op {
	case nonNegative:
		if a.value >= 0 {
			return line{1, 0, a.within(0, forever)}
		}
		return line{0, 0, a.within(-forever, -1)}
	case isZero:
		holds, length := a.test()
		if holds {
			return line{0, 0, length}
		}
		return line{1, 0, length}
	case choice:
		holds, length := a.test()
		arm := x.args[2]
		if holds {
			arm = x.args[1]
		}
		return arm.along(env, m).plus(line{length: length})
	}
	b := x.args[1].along(env, m)
	switch x.op {
	case sum:
		return a.plus(b)
	case product:
		return a.times(b)
	case quotient:
		return a.divide(b)
	case remainder:
		return a.plus(a.divide(b).times(b).times(line{-1, 0, forever}))
	}
	at := *env // a copy, so that env need not live on the heap
	v, _ := x.source.Eval(at[:])
	if a.slope != 0 || b.slope != 0 {
		return line{v, 0, 1}
	}
	return line{v, 0, min(a.length, b.length)}
}

// test reads a as a condition, and finds how long the answer stays the same.
func (a line) test() (holds bool, length int64) {
	switch {
	case a.value > 0:
		return true, a.within(1, forever)
	case a.value < 0:
		return true, a.within(-forever, -1)
	}
	return false, a.within(0, 0)
}
