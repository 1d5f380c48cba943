package shape

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/bitloom-hpc/bitloom/patterns/internal/affine"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// maxTerms bounds the expansion of a product of sums. A larger product is kept whole, as one atom.
const maxTerms = 256

// An atom is a factor that algebra does not look into: a counter, a size, a quotient, a ?: and the like.
type atom struct {
	id     int
	expr   *nest.Expr
	varies bool // with a loop's counter
}

// A term is an integer times a product of atoms, which are sorted by id.
type term struct {
	factor int64
	atoms  []*atom
}

// A polynomial is a sum of unlike terms, in descending graded lexicographic order.
type polynomial []term

// An algebra turns index expressions into polynomials. Equal subexpressions become the same atom.
type algebra struct {
	atoms map[string]*atom
	// derives replaces a size that follows from others with its definition.
	derives bool
}

// Difference returns a - b for two index expressions, with like terms cancelled.
func Difference(a, b *nest.Expr) *nest.Expr {
	g := &algebra{atoms: map[string]*atom{}}
	return g.polynomial(a).minus(g.polynomial(b)).expr()
}

// Quotient returns a / b for two index expressions, or nil unless b divides a as a polynomial.
func Quotient(a, b *nest.Expr) *nest.Expr {
	g := &algebra{atoms: map[string]*atom{}}
	p, by := g.polynomial(a), g.polynomial(b)
	if len(by) == 0 || !p.quotient(by, truncate).times(by).equals(p) {
		return nil
	}
	return p.quotient(by, truncate).expr()
}

func number(v int64) polynomial { return polynomial{{factor: v}}.normal() }

func (g *algebra) polynomial(e *nest.Expr) polynomial {
	switch {
	case e.Kind == nest.Integer:
		return number(e.Value)
	case e.Kind == nest.Convert && !e.IsRounded():
		return g.polynomial(e.Args[0])
	case e.Kind == nest.Variable && g.derives && isDerived(e.Var):
		return g.polynomial(e.Var.Init)
	case e.Kind == nest.Unary && e.Text == "-":
		return g.polynomial(e.Args[0]).scale(-1)
	case e.Kind == nest.Binary && (e.Text == "+" || e.Text == "-" || e.Text == "*" || e.Text == "<<"):
		a, b := g.polynomial(e.Args[0]), g.polynomial(e.Args[1])
		switch {
		case e.Text == "+":
			return a.plus(b)
		case e.Text == "-":
			return a.minus(b)
		case e.Text == "*" && len(a)*len(b) <= maxTerms:
			return a.times(b)
		case e.Text == "<<" && b.isNumber() && b.value() >= 0 && b.value() < 32:
			return a.scale(1 << b.value())
		}
	}
	if !hasVariable(e) {
		if v, ok := e.Eval(nil); ok {
			return number(v)
		}
	}
	return g.atom(e)
}

// isDerived recognises a size such as nxy = nx * ny, which always follows from others.
func isDerived(v *nest.Var) bool {
	return v.Role == nest.Size && v.Init != nil && !v.Runtime && hasVariable(v.Init)
}

func hasVariable(e *nest.Expr) bool {
	return e.Find(func(x *nest.Expr) bool { return x.Var != nil }) != nil
}

func (g *algebra) atom(e *nest.Expr) polynomial {
	key := Key(e)
	a := g.atoms[key]
	if a == nil {
		a = &atom{id: len(g.atoms), expr: e, varies: !e.IsConstant()}
		g.atoms[key] = a
	}
	return polynomial{{1, []*atom{a}}}
}

// Key returns a text that two index expressions share if they are written alike, with the very same variables.
func Key(e *nest.Expr) string {
	var key strings.Builder
	writeKey(&key, e)
	return key.String()
}

func writeKey(key *strings.Builder, e *nest.Expr) {
	if e.Type.Class == nest.Floating { // whose precision decides the value
		fmt.Fprint(key, e.Type.Size)
	} else {
		e = e.Bare()
	}
	fmt.Fprintf(key, "(%d%s %d %p", e.Kind, e.Text, e.Value, e.Var)
	for _, a := range e.Args {
		writeKey(key, a)
	}
	key.WriteByte(')')
}

func compareTerms(a, b term) int {
	byID := func(x, y *atom) int { return x.id - y.id }
	return cmp.Or(len(b.atoms)-len(a.atoms), slices.CompareFunc(a.atoms, b.atoms, byID))
}

// normal sorts the terms in place, and gathers like ones.
func (p polynomial) normal() (out polynomial) {
	slices.SortStableFunc(p, compareTerms)
	for _, t := range p {
		if last := len(out) - 1; last >= 0 && compareTerms(out[last], t) == 0 {
			out[last].factor += t.factor
		} else {
			out = append(out, t)
		}
	}
	return slices.DeleteFunc(out, func(t term) bool { return t.factor == 0 })
}

func (p polynomial) plus(q polynomial) polynomial  { return slices.Concat(p, q).normal() }
func (p polynomial) minus(q polynomial) polynomial { return p.plus(q.scale(-1)) }
func (p polynomial) scale(by int64) polynomial     { return p.times(number(by)) }
func (p polynomial) equals(q polynomial) bool      { return len(p.minus(q)) == 0 }
func (p polynomial) isNumber() bool                { return len(p) == 0 || len(p[0].atoms) == 0 }
func (p polynomial) varies() bool                  { return slices.ContainsFunc(p, term.varies) }

func (t term) varies() bool {
	return slices.ContainsFunc(t.atoms, func(a *atom) bool { return a.varies })
}

func (p polynomial) times(q polynomial) (out polynomial) {
	for _, a := range p {
		for _, b := range q {
			atoms := slices.Concat(a.atoms, b.atoms)
			slices.SortFunc(atoms, func(x, y *atom) int { return x.id - y.id })
			out = append(out, term{a.factor * b.factor, atoms})
		}
	}
	return out.normal()
}

// value evaluates a polynomial that does not vary, at the sizes that the kernel was read with.
func (p polynomial) value() (sum int64) {
	for _, t := range p {
		for _, a := range t.atoms {
			v, _ := a.expr.Eval(nil) // a division by zero counts as 0 here, and is reported when the kernel is traced
			t.factor *= v
		}
		sum += t.factor
	}
	return sum
}

// without removes the given atoms from t, if it has them all.
func (t term) without(atoms []*atom) (term, bool) {
	rest := slices.Clone(t.atoms)
	for _, a := range atoms {
		i := slices.Index(rest, a)
		if i < 0 {
			return t, false
		}
		rest = slices.Delete(rest, i, i+1)
	}
	return term{t.factor, rest}, true
}

// quotient is multivariate long division. round divides the integer factor of a term by that of the divisor.
func (p polynomial) quotient(by polynomial, round func(t term, by int64) int64) (q polynomial) {
	for len(p) > 0 {
		t, divisible := p[0].without(by[0].atoms)
		if divisible {
			t.factor = round(t, by[0].factor)
			q = q.plus(polynomial{t})
			p = p.minus(polynomial{t}.times(by[1:]))
		}
		p = p[1:]
	}
	return q
}

func truncate(t term, by int64) int64 { return t.factor / by }

func nearest(t term, by int64) int64 {
	if by < 0 {
		t.factor, by = -t.factor, -by
	}
	return affine.FloorDiv(t.factor+by/2, by)
}

// A product is the part of a polynomial that has one combination of varying atoms: those, times a coefficient.
type product struct{ varying, coefficient polynomial }

// products groups the terms by their varying atoms. The terms that have none come under the number 1.
func (p polynomial) products() (list []product) {
	for _, t := range p {
		varying := slices.DeleteFunc(slices.Clone(t.atoms), func(a *atom) bool { return !a.varies })
		coefficient, _ := t.without(varying)
		part := polynomial{{1, varying}}
		i := slices.IndexFunc(list, func(x product) bool { return x.varying.equals(part) })
		if i < 0 {
			i, list = len(list), append(list, product{varying: part})
		}
		list[i].coefficient = list[i].coefficient.plus(polynomial{coefficient})
	}
	return list
}

// substitute replaces an atom with a polynomial.
func (p polynomial) substitute(a *atom, with polynomial) (out polynomial) {
	for _, t := range p {
		part := number(t.factor)
		for _, x := range t.atoms {
			if x == a {
				part = part.times(with)
			} else {
				part = part.times(polynomial{{1, []*atom{x}}})
			}
		}
		out = out.plus(part)
	}
	return out
}

// findAtom returns the first atom for which match holds, or nil.
func (p polynomial) findAtom(match func(*nest.Expr) bool) *atom {
	for _, t := range p {
		for _, a := range t.atoms {
			if match(a.expr) {
				return a
			}
		}
	}
	return nil
}

// expr writes p as people do: what is added before what is subtracted, and counters before sizes.
func (p polynomial) expr() *nest.Expr {
	rank := func(t term) int {
		switch {
		case t.factor > 0 && t.varies():
			return 0
		case len(t.atoms) == 0:
			return 3
		case t.factor > 0:
			return 1
		}
		return 2
	}
	terms := slices.Clone(p)
	slices.SortStableFunc(terms, func(a, b term) int { return rank(a) - rank(b) })
	if len(terms) == 0 {
		return nest.Int(0)
	}
	if last := len(terms) - 1; terms[0].factor < 0 && terms[last].factor > 0 {
		terms = append(terms[last:], terms[:last]...)
	}
	sum := terms[0].expr()
	for _, t := range terms[1:] {
		op := "+"
		if t.factor < 0 {
			op, t.factor = "-", -t.factor
		}
		sum = nest.Op(op, sum, t.expr())
	}
	return sum
}

func (t term) expr() *nest.Expr {
	var e *nest.Expr
	if t.factor != 1 || len(t.atoms) == 0 {
		e = nest.Int(t.factor)
	}
	for _, a := range t.atoms {
		x := a.expr
		if x.Type.Class == nest.Unsigned { // a difference may now be negative on the way
			x = nest.Converted(nest.Number(nest.Signed, 8), x)
		}
		if e != nil {
			x = nest.Op("*", e, x)
		}
		e = x
	}
	return e
}
