package shape

import (
	"github.com/bitloom-hpc/bitloom/patterns/internal/affine"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// maxCases bounds how often one subscript is taken apart at a ?:. It is twice the longest table that is folded.
const maxCases = 128

// A subscript is what one reference has in one dimension.
type subscript struct {
	ref   *nest.Ref
	site  site
	value polynomial
	swept bool // an inner dimension was taken from it by / and %
}

func (s subscript) with(value polynomial) subscript {
	s.value = value
	return s
}

func (s subscript) span() affine.Interval { return s.site.span(s.value.expr()) }

// A division splits subscripts into outer * stride + inner. That identity holds for any values of the sizes. That
// inner lies from 0 to stride - 1 is proved for the values that the kernel was read with.
type division struct {
	*algebra
	stride polynomial
	// byValue also takes a coefficient for a multiple of the stride if only its present value is one.
	byValue bool
	cases   int
}

// split returns the two parts of a subscript. If it runs over, they are those of the plain long division.
func (d *division) split(s subscript) (outer, inner polynomial, ok bool) {
	nearestConstant := func(t term, by int64) int64 {
		if t.varies() {
			return truncate(t, by)
		}
		return nearest(t, by)
	}
	stride := d.stride.value()
	var tried []polynomial
	for _, round := range []func(term, int64) int64{nearestConstant, nearest} {
		outer = s.value.quotient(d.stride, round)
		if d.byValue {
			outer = outer.plus(d.multiples(s.value.minus(outer.times(d.stride))))
		}
		if len(tried) > 0 && tried[0].equals(outer) {
			break
		}
		tried = append(tried, outer)
		span := s.with(d.rest(s, outer)).span()
		if span.IsEmpty() {
			return outer, d.rest(s, outer), true
		}
		if carry := affine.FloorDiv(span.Lo, stride); carry == affine.FloorDiv(span.Hi, stride) {
			outer = outer.plus(number(carry))
			return outer, d.rest(s, outer), true
		}
	}
	if outer, inner, ok = d.splitCases(s); ok {
		return outer, inner, true
	}
	return tried[0], d.rest(s, tried[0]), false
}

func (d *division) rest(s subscript, outer polynomial) polynomial {
	return s.value.minus(outer.times(d.stride))
}

// multiples returns the quotient of those parts of p whose coefficients are, by their values, multiples of the stride.
func (d *division) multiples(p polynomial) (q polynomial) {
	for _, x := range p.products() {
		switch value := x.coefficient.value(); {
		case !x.varying.varies(), value == 0, value%d.stride.value() != 0:
		case value == d.stride.value():
			q = q.plus(x.varying)
		default:
			q = q.plus(x.varying.times(d.polynomial(nest.Op("/", x.coefficient.expr(), d.stride.expr()))))
		}
	}
	return q
}

// splitCases splits the two arms of a ?: apart, as in y == 0 ? c : c - nx.
func (d *division) splitCases(s subscript) (outer, inner polynomial, ok bool) {
	a := s.value.findAtom(isChoice)
	d.cases++
	if a == nil || d.cases > maxCases {
		return nil, nil, false
	}
	cond := a.expr.Args[0]
	var outers, inners [2]polynomial
	for i, arm := range a.expr.Args[1:] {
		part := s.with(s.value.substitute(a, d.polynomial(arm)))
		part.site = s.site.under(cond, i == 0)
		outers[i], inners[i], ok = d.split(part)
		if !ok {
			return nil, nil, false
		}
	}
	return d.either(cond, outers), d.either(cond, inners), true
}

func isChoice(e *nest.Expr) bool { return e.Kind == nest.Choice && !e.IsConstant() }

func (g *algebra) either(cond *nest.Expr, arms [2]polynomial) polynomial {
	if arms[0].equals(arms[1]) {
		return arms[0]
	}
	return g.atom(nest.Either(cond, arms[0].expr(), arms[1].expr()))
}

// sweep splits a subscript with / and %, which is right for any that is not negative.
func (d *division) sweep(s subscript) (outer, inner polynomial) {
	flat, stride := s.value.expr(), d.stride.expr()
	return d.polynomial(nest.Op("/", flat, stride)), d.polynomial(nest.Op("%", flat, stride))
}
