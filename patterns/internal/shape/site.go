package shape

import (
	"slices"

	"github.com/bitloom-hpc/bitloom/patterns/internal/affine"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// A site is a place in a kernel: the loops around it, by depth, and the conditions under which it is reached.
type site struct {
	loops  []*nest.Loop
	guards []guard
}

type guard struct {
	cond *nest.Expr
	want bool
}

func (s site) under(cond *nest.Expr, want bool) site {
	return site{s.loops, append(slices.Clip(s.guards), guard{cond, want})}
}

// findSites notes the site of each reference in body.
func findSites(body []nest.Stmt, at site, sites map[*nest.Ref]site) {
	for _, s := range body {
		switch s := s.(type) {
		case *nest.Loop:
			findSites(s.Body, site{append(slices.Clip(at.loops), s), at.guards}, sites)
		case *nest.If:
			findSitesIn(s.Cond, at, sites)
			findSites(s.Then, at.under(s.Cond, true), sites)
			findSites(s.Else, at.under(s.Cond, false), sites)
		case *nest.Expr:
			findSitesIn(s, at, sites)
		}
	}
}

func findSitesIn(e *nest.Expr, at site, sites map[*nest.Ref]site) {
	if e.Kind == nest.Element {
		sites[e.Ref] = at
	}
	for i, a := range e.Args {
		switch {
		case i > 0 && e.Kind == nest.Choice:
			findSitesIn(a, at.under(e.Args[0], i == 1), sites)
		case i > 0 && (e.Text == "&&" || e.Text == "||"):
			findSitesIn(a, at.under(e.Args[0], e.Text == "&&"), sites)
		default:
			findSitesIn(a, at, sites)
		}
	}
}

// maxBoxes bounds one search to some tens of milliseconds. Past it, the result is a safe bound, if not the tightest.
const maxBoxes = 50_000

// A search finds the maximum of an index expression over the iterations that reach a site, by branch and bound.
type search struct {
	site
	expr  *nest.Expr
	order []int // the depths of the counters, as they are bisected
	best  int64
	boxes int
}

// span returns the least and the greatest value of e at the site. It is empty if no iteration gets there.
func (s site) span(e *nest.Expr) affine.Interval {
	return affine.Interval{Lo: -s.maximum(nest.Op("-", nest.Int(0), e)), Hi: s.maximum(e)}
}

func (s site) maximum(e *nest.Expr) int64 {
	x := &search{site: s, expr: e, best: -affine.Infinity - 1, order: s.depthsBehind(e)}
	for d := range s.loops {
		if !slices.Contains(x.order, d) {
			x.order = append(x.order, d)
		}
	}
	var all box
	for d := range all.Box {
		all.Box[d] = affine.Everything
	}
	x.explore(&all, x.bound(&all))
	return x.best
}

// depthsBehind lists the loops on whose counters the expressions depend, directly or through the bounds of others.
func (s site) depthsBehind(roots ...*nest.Expr) (depths []int) {
	roots = slices.Clone(roots)
	for d, l := range slices.Backward(s.loops) {
		if slices.ContainsFunc(roots, func(e *nest.Expr) bool { return e.Uses(l.Counter) }) {
			depths, roots = append(depths, d), append(roots, l.From, l.To)
		}
	}
	slices.Reverse(depths)
	return depths
}

// bound narrows b to the loops' bounds, and returns an upper bound of the expression in it.
func (x *search) bound(b *box) int64 {
	const unreached = -affine.Infinity - 1
	for d, l := range x.loops {
		b.Box[d] = b.iterations(l, b.Box[d])
		if b.Box[d].IsEmpty() {
			return unreached
		}
	}
	for _, g := range x.guards {
		if !b.allows(g.cond, g.want) {
			return unreached
		}
	}
	return b.Bound(x.expr).Hi
}

func (x *search) explore(b *box, bound int64) {
	if bound <= x.best {
		return
	}
	x.boxes++
	next := slices.IndexFunc(x.order, func(d int) bool { return b.Box[d].Lo < b.Box[d].Hi })
	if next < 0 || x.boxes > maxBoxes {
		x.best = bound
		return
	}
	d := x.order[next]
	first, second := *b, *b
	first.Box[d].Lo = b.Box[d].Lo + (b.Box[d].Hi-b.Box[d].Lo)/2 + 1
	second.Box[d].Hi = first.Box[d].Lo - 1
	firstBound, secondBound := x.bound(&first), x.bound(&second)
	if secondBound > firstBound {
		first, second, firstBound, secondBound = second, first, secondBound, firstBound
	}
	x.explore(&first, firstBound)
	x.explore(&second, secondBound)
}
