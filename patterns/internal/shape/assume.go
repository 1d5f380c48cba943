package shape

import (
	"slices"

	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// maxBounds limits the alternatives that nested min and max give.
const maxBounds = 16

// upperBounds returns polynomials in the sizes, each of which is at least p at the site, whatever the sizes are. It
// eliminates the counters from the inside out, as Fourier-Motzkin elimination does, and finds none if p is not affine.
func (g *algebra) upperBounds(p polynomial, at site) (bounds []polynomial) {
	if !p.varies() {
		return []polynomial{p}
	}
	var innermost product
	depth := -1
	for _, x := range p.products() {
		atoms := x.varying[0].atoms
		switch {
		case len(atoms) == 0:
		case len(atoms) > 1 || atoms[0].expr.Kind != nest.Variable || !x.coefficient.isNumber():
			return nil
		case atoms[0].expr.Var.Index > depth:
			innermost, depth = x, atoms[0].expr.Var.Index
		}
	}
	l, rises := at.loops[depth], innermost.coefficient.value() > 0
	limit, beyond := l.From, int64(0)
	if rises != l.Down {
		limit, beyond = l.To, map[bool]int64{true: -1, false: 1}[rises]
	}
	for _, end := range g.limits(g.polynomial(limit), rises) {
		next := p.substitute(innermost.varying[0].atoms[0], end.plus(number(beyond)))
		bounds = append(bounds, g.upperBounds(next, at)...)
		if len(bounds) >= maxBounds {
			break
		}
	}
	return bounds
}

// limits returns p with each min in it replaced by either of its arms, which is then an upper limit. If upper is false,
// it does the same for max.
func (g *algebra) limits(p polynomial, upper bool) []polynomial {
	for _, t := range p {
		if len(t.atoms) != 1 || !isChoice(t.atoms[0].expr) {
			continue
		}
		e := t.atoms[0].expr
		cond, a, b := e.Args[0].Bare(), g.polynomial(e.Args[1]), g.polynomial(e.Args[2])
		if cond.Kind != nest.Binary || !slices.Contains([]string{"<", "<=", ">", ">="}, cond.Text) {
			continue
		}
		excess := g.polynomial(cond.Args[0]).minus(g.polynomial(cond.Args[1]))
		if cond.Text[0] == '>' {
			excess = excess.scale(-1)
		}
		if upper != (t.factor > 0) {
			excess = excess.scale(-1)
		}
		if excess.equals(a.minus(b)) {
			return append(g.limits(p.substitute(t.atoms[0], a), upper), g.limits(p.substitute(t.atoms[0], b), upper)...)
		}
	}
	return []polynomial{p}
}

// tightBound returns an upper bound of the subscripts that has the given value, in terms of the sizes if it can.
func (g *algebra) tightBound(subscripts []subscript, value int64) polynomial {
	for _, s := range subscripts {
		for _, bound := range g.upperBounds(s.value, s.site) {
			if bound.value() == value && !bound.isNumber() {
				return bound
			}
		}
	}
	return number(value)
}

// looseBound returns the least upper bound in terms of the sizes that is at least the given value, or else that value.
func (g *algebra) looseBound(subscripts []subscript, value int64) polynomial {
	best := number(value)
	for _, s := range subscripts {
		for _, bound := range g.upperBounds(s.value, s.site) {
			if !bound.isNumber() && bound.value() >= value && (best.isNumber() || bound.value() < best.value()) {
				best = bound
			}
		}
	}
	return best
}

// assumptions collects the conditions on the sizes under which every subscript stays within its extent.
type assumptions struct {
	*algebra
	natural []polynomial // each must not be negative
	fixed   []*nest.Var  // each must keep its value, as nothing more general could be proved
}

func (a *assumptions) within(s subscript, extent polynomial) {
	a.atMost(s, s.value, extent.minus(number(1)))
	a.atMost(s, s.value.scale(-1), nil)
}

func (a *assumptions) atMost(s subscript, p, limit polynomial) {
	for _, bound := range a.upperBounds(p, s.site) {
		slack := limit.minus(bound)
		if slack.value() < 0 {
			continue
		}
		// Of two that differ by a number, the smaller implies the other.
		i := slices.IndexFunc(a.natural, func(q polynomial) bool { return q.minus(slack).isNumber() })
		switch {
		case slack.isNumber():
		case i < 0:
			a.natural = append(a.natural, slack)
		case slack.value() < a.natural[i].value():
			a.natural[i] = slack
		}
		return
	}
	roots := []*nest.Expr{p.expr(), limit.expr()}
	for _, g := range s.site.guards {
		roots = append(roots, g.cond)
	}
	for _, d := range s.site.depthsBehind(roots...) {
		l := s.site.loops[d]
		roots = append(roots, l.From, l.To, l.Step)
	}
	for _, e := range roots {
		a.fix(e)
	}
}

func (a *assumptions) fix(e *nest.Expr) {
	nest.Walk([]nest.Stmt{e}, func(x *nest.Expr) {
		switch v := x.Var; {
		case v == nil || v.Role != nest.Size || slices.Contains(a.fixed, v):
		case v.Runtime:
			a.fixed = append(a.fixed, v)
		case v.Init != nil:
			a.fix(v.Init)
		}
	})
}

// condition returns nil if nothing needs to be assumed.
func (a *assumptions) condition() (all *nest.Expr) {
	and := func(e *nest.Expr) {
		if all != nil {
			e = nest.Op("&&", all, e)
		}
		all = e
	}
	for _, v := range a.fixed {
		and(nest.Op("==", &nest.Expr{Kind: nest.Variable, Type: v.Type, Var: v}, nest.Int(v.Value)))
	}
	for _, p := range a.natural {
		probe := &assumptions{fixed: slices.Clone(a.fixed)}
		probe.fix(p.expr())
		if len(probe.fixed) > len(a.fixed) {
			positive := slices.DeleteFunc(slices.Clone(p), func(t term) bool { return t.factor < 0 })
			and(nest.Op(">=", positive.expr(), positive.minus(p).expr()))
		}
	}
	return all
}
