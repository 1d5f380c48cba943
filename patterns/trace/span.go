package trace

import (
	"github.com/bitloom-hpc/bitloom/patterns/internal/affine"
	"github.com/bitloom-hpc/bitloom/patterns/internal/transform"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// A Span is a closed interval: the integers from Lo to Hi, both included.
type Span = affine.Interval

// ranges holds a span for each loop counter, by depth.
type ranges = affine.Box

// span bounds x over r by interval arithmetic. It clears safe if x may divide by zero.
func (x *index) span(r *ranges, safe *bool) Span {
	if x.op == plain {
		s := affine.Point(x.Constant)
		for _, t := range x.Terms {
			s = s.Plus(r[t.Var].Scaled(t.Factor))
		}
		return s
	}
	if x.op == rounded {
		s := r.Bound(x.source)
		divides := func(e *nest.Expr) bool {
			return e.Type.IsInteger() && transform.MayDivideByZero(e) && r.Bound(e.Args[1]).HasZero()
		}
		*safe = *safe && s.IsBounded() && x.source.Find(divides) == nil
		return s
	}
	a := x.args[0].span(r, safe)
	switch x.op {
	case nonNegative:
		return affine.Outcome(a.Hi >= 0, a.Lo < 0)
	case isZero:
		return affine.Outcome(a.HasZero(), !a.IsZero())
	case roundDown:
		return affine.Range(a.Lo&-x.Constant, a.Hi&-x.Constant)
	case choice:
		if !a.HasZero() {
			return x.args[1].span(r, safe)
		}
		if a.IsZero() {
			return x.args[2].span(r, safe)
		}
		return x.args[1].span(r, safe).Hull(x.args[2].span(r, safe))
	}
	return x.combine(a, x.args[1].span(r, safe), safe)
}

// combine applies the binary operator of x to the spans of its operands. Estimates rest on how tight these are, so a
// further case here would change the scores of saved runs.
func (x *index) combine(a, b Span, safe *bool) Span {
	switch divides := x.op == quotient || x.op == remainder; {
	case divides && b.HasZero():
		*safe = false
	case !a.Hull(b).IsBounded():
	case x.op == least:
		return affine.Range(min(a.Lo, b.Lo), min(a.Hi, b.Hi))
	case x.op == greatest:
		return affine.Range(max(a.Lo, b.Lo), max(a.Hi, b.Hi))
	case x.op == sum:
		return a.Plus(b)
	case x.op == product:
		return a.Times(b)
	case x.op == quotient:
		return a.Over(b)
	case x.op == remainder && a.Lo >= 0 && b.Lo > 0:
		return a.Modulo(b)
	case x.op == bitwise && b.Lo >= 0 && (x.source.Text == "&" || x.source.Text == ">>" && a.Lo >= 0):
		return a.Bitwise(x.source.Text, b)
	}
	return affine.Everything
}

// counts bounds the loop's counter over r.
func (l *loop) counts(r *ranges, safe *bool) Span {
	from, to := l.from.span(r, safe), l.to.span(r, safe)
	if !from.Hull(to).IsBounded() {
		return affine.Everything
	}
	return from.Counts(to, l.step < 0)
}

// narrow shrinks r towards where the condition x has the wanted value. It follows !, &&, || and bounds on one counter.
func (x *index) narrow(r *ranges, want bool) {
	switch {
	case x.op == isZero:
		x.args[0].narrow(r, !want)
	case x.op == choice && want && x.args[2].isConstant() && x.args[2].Constant == 0,
		x.op == choice && !want && x.args[1].isConstant() && x.args[1].Constant != 0:
		x.args[0].narrow(r, want)
		x.args[1].narrow(r, want)
		x.args[2].narrow(r, want)
	case x.op == nonNegative && x.args[0].op == plain && len(x.args[0].Terms) == 1:
		t, c := x.args[0].Terms[0], x.args[0].Constant
		if !want {
			t.Factor, c = -t.Factor, -c-1
		}
		switch s := &r[t.Var]; t.Factor {
		case 1:
			s.Lo = max(s.Lo, -c)
		case -1:
			s.Hi = min(s.Hi, c)
		}
	}
}

// boundAccesses is an abstract interpretation of nodes over the intervals r. It calls visit with bounds on the
// subscripts of every access that may happen, and clears safe if any expression may divide by zero.
func boundAccesses(nodes []*node, r ranges, safe *bool, visit func(*Access, []Span)) {
	for _, n := range nodes {
		switch {
		case n.access != nil:
			spans := make([]Span, len(n.access.subscripts))
			for d, x := range n.access.subscripts {
				spans[d] = x.span(&r, safe)
			}
			visit(n.access, spans)
		case n.block != nil:
			boundAccesses(n.block, r, safe, visit)
		case n.cond != nil:
			cond, then, otherwise := n.cond.span(&r, safe), r, r
			if !cond.IsZero() {
				n.cond.narrow(&then, true)
				boundAccesses(n.then, then, safe, visit)
			}
			if cond.HasZero() {
				n.cond.narrow(&otherwise, false)
				boundAccesses(n.otherwise, otherwise, safe, visit)
			}
		default:
			l := n.loop
			if s := l.counts(&r, safe); !s.IsEmpty() {
				r[l.depth] = s
				boundAccesses(l.body, r, safe, visit)
			}
		}
	}
}

// rangesOver returns the ranges for the iterations first to last of l, with the outer counters fixed at the cursor.
func (c *cursor) rangesOver(l *loop, first, last int64) ranges {
	r := c.rangesHere()
	r[l.depth] = affine.Between(l.counterAt(&c.env, first), l.counterAt(&c.env, last))
	return r
}

// rangesHere returns ranges that hold only the cursor's counters.
func (c *cursor) rangesHere() ranges {
	var r ranges
	for d, v := range c.env {
		r[d] = affine.Point(v)
	}
	return r
}
