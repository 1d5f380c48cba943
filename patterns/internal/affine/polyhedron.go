package affine

import "slices"

// maxConstraints bounds the work, as each elimination can square their number. Real loop nests stay far below it.
const maxConstraints = 256

// A Polyhedron is the integer points at which none of its forms is negative.
type Polyhedron[V Variable[V]] []Form[V]

// With returns p with further constraints, and leaves p as it is.
func (p Polyhedron[V]) With(more ...Form[V]) Polyhedron[V] { return slices.Concat(p, more) }

// A Shadow says which way a projection errs where the factors are not ±1.
type Shadow bool

// The shadows, as the Omega test names them.
const (
	Real Shadow = false // holds every projected point
	Dark Shadow = true  // holds no others
)

// Eliminate projects v out of p, by Fourier-Motzkin elimination. If a constraint overflows, or they grow too many, it
// leaves some out and whole is false. A real shadow is then still one.
func (p Polyhedron[V]) Eliminate(v V, kind Shadow) (shadow Polyhedron[V], whole bool) {
	var lower, upper Polyhedron[V]
	whole = true
	for _, f := range p {
		switch factor := f.Factor(v); {
		case factor > 0:
			lower = append(lower, f)
		case factor < 0:
			upper = append(upper, f)
		default:
			whole = shadow.tighten(f) && whole
		}
	}
	for _, l := range lower {
		for _, u := range upper {
			a, b := l.Factor(v), -u.Factor(v)
			gap := l.Times(b).Plus(u, a)
			if kind == Dark {
				gap.add(&gap.Constant, 1-a, b-1)
			}
			whole = shadow.tighten(gap) && whole
		}
	}
	return shadow, whole
}

// Reduced returns p in lowest terms, without what holds anyway or has overflowed.
func (p Polyhedron[V]) Reduced() (reduced Polyhedron[V]) {
	for _, f := range p {
		reduced.tighten(f)
	}
	return reduced
}

// tighten adds a constraint in lowest terms, and reports whether it could. Rounding the constant down is the GCD test.
func (p *Polyhedron[V]) tighten(f Form[V]) bool {
	if f.Wrapped || f.IsConstant() && f.Constant >= 0 {
		return !f.Wrapped
	}
	var divisor int64
	for _, t := range f.Terms {
		divisor = GCD(divisor, t.Factor)
	}
	if divisor > 1 {
		f.Constant, f.Terms = FloorDiv(f.Constant, divisor), slices.Clone(f.Terms)
		for i := range f.Terms {
			f.Terms[i].Factor /= divisor
		}
	}
	switch twin := slices.IndexFunc(*p, f.Parallel); {
	case twin >= 0:
		(*p)[twin].Constant = min((*p)[twin].Constant, f.Constant)
	case len(*p) < maxConstraints || f.IsConstant():
		*p = append(*p, f)
	default:
		return false
	}
	return true
}

// Feasible reports whether p may have a point. It is false only if elimination proves that there is none.
func (p Polyhedron[V]) Feasible() bool {
	var left []V
	for _, f := range p {
		for _, t := range f.Terms {
			if !slices.ContainsFunc(left, t.Var.Same) {
				left = append(left, t.Var)
			}
		}
	}
	for p = p.Reduced(); len(p) > 0; {
		if slices.ContainsFunc(p, Form[V].IsConstant) {
			return false
		}
		i := p.cheapest(left)
		p, _ = p.Eliminate(left[i], Real)
		left = slices.Delete(left, i, i+1)
	}
	return true
}

// cheapest returns which of the variables makes the fewest constraints when it is eliminated.
func (p Polyhedron[V]) cheapest(variables []V) (best int) {
	least := -1
	for i, v := range variables {
		var lower, upper int
		for _, f := range p {
			if factor := f.Factor(v); factor > 0 {
				lower++
			} else if factor < 0 {
				upper++
			}
		}
		if least < 0 || lower*upper < least {
			best, least = i, lower*upper
		}
	}
	return best
}
