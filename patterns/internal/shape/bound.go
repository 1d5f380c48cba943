package shape

import "github.com/bitloom-hpc/bitloom/patterns/nest"

// solveBound takes a loop's own counter out of its bound. In for (lo = 0, hi = n - 1; lo < hi; lo++, hi--), the bound
// is n - 1 - lo, and so the loop runs while 2 * lo < n - 1.
func solveBound(l *nest.Loop) error {
	if !l.To.Uses(l.Counter) {
		return nil
	}
	g := &algebra{atoms: map[string]*atom{}}
	to := g.polynomial(l.To)
	counter := g.polynomial(&nest.Expr{Kind: nest.Variable, Type: l.Counter.Type, Var: l.Counter})
	rest := to.substitute(counter[0].atoms[0], nil)
	factor := counter.minus(to.minus(rest)).quotient(counter, truncate)
	if rest.expr().Uses(l.Counter) || !factor.isNumber() || factor.value() < 1 {
		return l.Pos.Errorf("the bound %v of this loop changes with %s, and does not steadily come nearer", l.To,
			l.Counter.Name)
	}
	// C's division rounds towards zero, but an upper bound must round up, and a lower one down.
	test, spare := ">", factor.minus(number(1))
	if l.Down {
		test, spare = "<", spare.scale(-1)
	}
	rounded := nest.Either(nest.Op(test, rest.expr(), nest.Int(0)), rest.plus(spare).expr(), rest.expr())
	l.To, l.Test = nest.Op("/", rounded, factor.expr()), nil
	return nil
}
