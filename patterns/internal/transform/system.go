package transform

import (
	"slices"

	"github.com/bitloom-hpc/bitloom/patterns/internal/affine"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// A System is a set of inequalities e >= 0 over the integers, each on an Index expression. Whatever is not affine in
// them, such as i / 2, counts as an unknown of its own, which can only make the set of solutions larger.
type System []*nest.Expr

// AtLeast returns the inequalities that say a >= b. A minimum in a, or a maximum in b, gives one for each operand.
func AtLeast(a, b *nest.Expr) System { return conjuncts(linearOf(a).plus(linearOf(b), -1)) }

func conjuncts(sum linear) System {
	for _, t := range sum.Terms {
		if t.Var.Kind == nest.Minimum && t.Factor > 0 || t.Var.Kind == nest.Maximum && t.Factor < 0 {
			rest := sum.plus(linearOf(t.Var.Expr), -t.Factor)
			first, second := linearOf(t.Var.Args[0]), linearOf(t.Var.Args[1])
			return append(conjuncts(rest.plus(first, t.Factor)), conjuncts(rest.plus(second, t.Factor))...)
		}
	}
	return System{sum.expr()}
}

// Same returns the inequalities that say a == b.
func Same(a, b *nest.Expr) System { return append(AtLeast(a, b), AtLeast(b, a)...) }

// BoundsOf returns the inequalities that the bounds of a loop, from Explicit, put on its counter.
func BoundsOf(l *nest.Loop) System {
	counter := Use(l.Counter)
	if l.Down {
		return append(AtLeast(l.From, counter), AtLeast(counter, Op(l.To, "+", Int(1)))...)
	}
	return append(AtLeast(counter, l.From), AtLeast(Op(l.To, "-", Int(1)), counter)...)
}

// With returns s and more together.
func (s System) With(more ...System) System { return slices.Concat(s, slices.Concat(more...)) }

// Substitute returns s with value in place of v.
func (s System) Substitute(v *nest.Var, value *nest.Expr) System {
	return mapAll(s, func(e *nest.Expr) *nest.Expr { return Substitute(e, v, value) })
}

// Implies reports whether e >= 0 provably holds wherever s does.
func (s System) Implies(e *nest.Expr) bool { return !s.With(AtLeast(Int(-1), e)).Feasible() }

// A Polyhedron is a System in the form that package affine solves.
type Polyhedron = affine.Polyhedron[atom]

// Polyhedron returns the points that satisfy s.
func (s System) Polyhedron() (p Polyhedron) {
	for _, e := range s {
		p = append(p, linearOf(e).Form)
	}
	return p
}

// Feasible reports whether s may have a solution.
func (s System) Feasible() bool { return s.Polyhedron().Feasible() }

// Without projects v out of s, in which it must be affine.
func (s System) Without(v *nest.Var) (out System) {
	shadow, _ := s.Polyhedron().Reduced().Eliminate(atom{Use(v)}, affine.Real)
	for _, f := range shadow {
		out = append(out, linear{f}.expr())
	}
	return out
}

// Slope returns the factor of v in an Index expression. ok is false if v also occurs in any other way.
func Slope(e *nest.Expr, v *nest.Var) (factor int64, ok bool) { return linearOf(e).slope(v) }
