// Package affine is the compiler's arithmetic on integers that are not known exactly: affine forms, polyhedra and
// intervals. No overflow goes unnoticed. It makes an answer less precise, and never wrong.
package affine

import (
	"math"
	"slices"
)

// A Variable is an unknown integer.
type Variable[V any] interface{ Same(V) bool }

// A Form is Constant + Σ Factor × Var. Its terms have different variables, in the order in which they were added, and
// no factor is 0.
type Form[V Variable[V]] struct {
	Constant int64
	Terms    []Term[V]
	// Wrapped says that a number has overflowed, so that the form is right only modulo 2^64.
	Wrapped bool
}

// A Term is a multiple of a variable.
type Term[V any] struct {
	Var    V
	Factor int64
}

// Of returns the form that is v.
func Of[V Variable[V]](v V) Form[V] { return Form[V]{Terms: []Term[V]{{v, 1}}} }

// Plus returns f + times × g.
func (f Form[V]) Plus(g Form[V], times int64) Form[V] {
	sum := Form[V]{f.Constant, make([]Term[V], len(f.Terms), len(f.Terms)+len(g.Terms)), f.Wrapped || g.Wrapped}
	copy(sum.Terms, f.Terms)
	sum.add(&sum.Constant, g.Constant, times)
	for _, t := range g.Terms {
		i := f.find(t.Var)
		if i < 0 {
			i, sum.Terms = len(sum.Terms), append(sum.Terms, Term[V]{Var: t.Var})
		}
		sum.add(&sum.Terms[i].Factor, t.Factor, times)
	}
	sum.Terms = slices.DeleteFunc(sum.Terms, func(t Term[V]) bool { return t.Factor == 0 })
	return sum
}

// add adds a × b to one of the numbers of f. The least int64 counts as an overflow, as it cannot be negated.
func (f *Form[V]) add(to *int64, a, b int64) {
	product, fits := multiply(a, b)
	sum := *to + product
	*to, f.Wrapped = sum, f.Wrapped || !fits || (sum < *to) != (product < 0) || sum == math.MinInt64
}

// Times returns n × f.
func (f Form[V]) Times(n int64) Form[V] { return Form[V]{}.Plus(f, n) }

// Shifted returns f + n.
func (f Form[V]) Shifted(n int64) Form[V] {
	f.add(&f.Constant, n, 1)
	return f
}

func (f Form[V]) find(v V) int {
	for i := range f.Terms {
		if f.Terms[i].Var.Same(v) {
			return i
		}
	}
	return -1
}

// Factor returns the factor of v, which is 0 if it does not occur.
func (f Form[V]) Factor(v V) int64 {
	if i := f.find(v); i >= 0 {
		return f.Terms[i].Factor
	}
	return 0
}

// IsConstant reports whether f has no variable.
func (f Form[V]) IsConstant() bool { return len(f.Terms) == 0 }

// Parallel reports whether two forms differ in their constants at most.
func (f Form[V]) Parallel(g Form[V]) bool {
	return len(f.Terms) == len(g.Terms) &&
		!slices.ContainsFunc(f.Terms, func(t Term[V]) bool { return g.Factor(t.Var) != t.Factor })
}
