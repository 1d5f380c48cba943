package transform

import (
	"slices"

	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// A System is a set of inequalities e >= 0 over the integers, each on an Index expression. Whatever is not affine in
// them, such as i / 2, counts as an unknown of its own, which can only make the set of solutions larger.
type System []*nest.Expr

const (
	// Fourier-Motzkin elimination can square the number of rows at each step. Leaving rows out only adds solutions.
	maxRows = 200
	// These keep the products of one step of elimination within 64 bits.
	maxFactor, maxConstant = 1 << 15, 1 << 46
)

// AtLeast returns the inequalities that say a >= b. A minimum in a, or a maximum in b, gives one for each operand.
func AtLeast(a, b *nest.Expr) System { return conjuncts(linearOf(a).plus(linearOf(b), -1)) }

func conjuncts(sum linear) System {
	for _, t := range sum.terms {
		if t.atom.Kind == nest.Minimum && t.factor > 0 || t.atom.Kind == nest.Maximum && t.factor < 0 {
			rest := sum.plus(linearOf(t.atom), -t.factor)
			first, second := linearOf(t.atom.Args[0]), linearOf(t.atom.Args[1])
			return append(conjuncts(rest.plus(first, t.factor)), conjuncts(rest.plus(second, t.factor))...)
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
	return mapAll(s, func(e *nest.Expr) *nest.Expr { return substitute(e, v, value) })
}

// Implies reports whether e >= 0 provably holds wherever s does.
func (s System) Implies(e *nest.Expr) bool { return !s.With(AtLeast(Int(-1), e)).Feasible() }

// Feasible reports whether s may have a solution. It is false only if Fourier-Motzkin elimination proves it so.
func (s System) Feasible() bool {
	m := matrixOf(s)
	for range m.atoms {
		if slices.ContainsFunc(m.rows, row.isFalse) {
			return false
		}
		m.eliminate(m.cheapest())
	}
	return !slices.ContainsFunc(m.rows, row.isFalse)
}

// Without projects v out of s, in which it must be affine.
func (s System) Without(v *nest.Var) (out System) {
	m := matrixOf(s)
	if column := slices.IndexFunc(m.atoms, func(a *nest.Expr) bool { return a.Var == v }); column >= 0 {
		m.eliminate(column)
	}
	for _, r := range m.rows {
		sum := linear{constant: r.constant}
		for i, factor := range r.factors {
			if factor != 0 {
				sum.terms = append(sum.terms, term{factor, m.atoms[i]})
			}
		}
		out = append(out, sum.expr())
	}
	return out
}

type matrix struct {
	atoms []*nest.Expr
	rows  []row
}

// A row says that constant + Σ factors[i] × atoms[i] >= 0.
type row struct {
	factors  []int64
	constant int64
}

func (r row) isFalse() bool {
	return r.constant < 0 && !slices.ContainsFunc(r.factors, func(f int64) bool { return f != 0 })
}

func matrixOf(s System) *matrix {
	m := &matrix{}
	column := func(atom *nest.Expr) int {
		return slices.IndexFunc(m.atoms, func(a *nest.Expr) bool { return Equal(a, atom) })
	}
	sums := make([]linear, len(s))
	for i, e := range s {
		sums[i] = linearOf(e)
		for _, t := range sums[i].terms {
			if column(t.atom) < 0 {
				m.atoms = append(m.atoms, t.atom)
			}
		}
	}
	for _, sum := range sums {
		r := row{make([]int64, len(m.atoms)), sum.constant}
		for _, t := range sum.terms {
			r.factors[column(t.atom)] = t.factor
		}
		m.add(r)
	}
	return m
}

// add divides a row by the greatest common divisor of its factors. Rounding the constant down is the GCD test.
func (m *matrix) add(r row) {
	var divisor int64
	for _, f := range r.factors {
		for f = max(f, -f); f != 0; {
			divisor, f = f, divisor%f
		}
	}
	if divisor == 0 && r.constant >= 0 {
		return
	}
	if divisor > 1 {
		for i := range r.factors {
			r.factors[i] /= divisor
		}
		r.constant = (r.constant - (r.constant%divisor+divisor)%divisor) / divisor
	}
	twin := slices.IndexFunc(m.rows, func(other row) bool { return slices.Equal(other.factors, r.factors) })
	if twin >= 0 {
		m.rows[twin].constant = min(m.rows[twin].constant, r.constant)
	} else if len(m.rows) < maxRows || divisor == 0 {
		m.rows = append(m.rows, r)
	}
}

// cheapest returns the column whose elimination makes the fewest rows.
func (m *matrix) cheapest() (best int) {
	least := maxRows * maxRows
	for column := range m.atoms {
		lower, upper := m.boundsOn(column)
		if n := len(lower) * len(upper); len(lower)+len(upper) > 0 && n < least {
			best, least = column, n
		}
	}
	return best
}

func (m *matrix) boundsOn(column int) (lower, upper []row) {
	for _, r := range m.rows {
		if r.factors[column] > 0 {
			lower = append(lower, r)
		} else if r.factors[column] < 0 {
			upper = append(upper, r)
		}
	}
	return lower, upper
}

func (m *matrix) eliminate(column int) {
	lower, upper := m.boundsOn(column)
	m.rows = slices.DeleteFunc(m.rows, func(r row) bool { return r.factors[column] != 0 })
	for _, l := range slices.DeleteFunc(lower, row.isHuge) {
		for _, u := range upper {
			if u.isHuge() {
				continue
			}
			a, b := -u.factors[column], l.factors[column]
			sum := row{make([]int64, len(m.atoms)), a*l.constant + b*u.constant}
			for i := range sum.factors {
				sum.factors[i] = a*l.factors[i] + b*u.factors[i]
			}
			m.add(sum)
		}
	}
}

// isHuge reports whether combining r with another row could overflow.
func (r row) isHuge() bool {
	largest := max(slices.Max(r.factors), -slices.Min(r.factors))
	return largest > maxFactor || max(r.constant, -r.constant) > maxConstant
}

// Slope returns the factor of v in an Index expression. affine is false if v also occurs in any other way.
func Slope(e *nest.Expr, v *nest.Var) (factor int64, affine bool) { return linearOf(e).slope(v) }

// Substitute copies e, with value in place of v.
func Substitute(e *nest.Expr, v *nest.Var, value *nest.Expr) *nest.Expr {
	return substitute(e, v, value)
}

// Rewrite copies body, with f applied to a copy of every subexpression, operands first. f may change its argument.
func Rewrite(body []nest.Stmt, f func(*nest.Expr) *nest.Expr) []nest.Stmt {
	return mapExprs(body, func(e *nest.Expr) *nest.Expr { return RewriteExpr(e, f) })
}

// RewriteExpr is Rewrite for one expression.
func RewriteExpr(e *nest.Expr, f func(*nest.Expr) *nest.Expr) *nest.Expr {
	return f(mapOperands(e, func(a *nest.Expr) *nest.Expr { return RewriteExpr(a, f) }))
}
