package trace

import "github.com/bitloom-hpc/bitloom/patterns/nest"

// A Span is the integers from Lo to Hi, both included.
type Span struct{ Lo, Hi int64 }

// anything is what we say of a value that we cannot bound.
var anything = Span{-1 << 58, 1 << 58}

// ranges holds a span for each loop counter, by depth.
type ranges [nest.MaxDepth]Span

func between(a, b int64) Span { return Span{min(a, b), max(a, b)} }

// Hull returns the least span that covers both.
func (s Span) Hull(t Span) Span { return Span{min(s.Lo, t.Lo), max(s.Hi, t.Hi)} }

func (s Span) hasZero() bool { return s.Lo <= 0 && 0 <= s.Hi }

// Overlaps reports whether the spans share an integer.
func (s Span) Overlaps(t Span) bool { return s.Lo <= t.Hi && t.Lo <= s.Hi }

func (s Span) small() bool { return s.Lo > -1<<29 && s.Hi < 1<<29 }

// span bounds x over r. It clears safe if x may divide by zero.
func (x *index) span(r *ranges, safe *bool) Span {
	if x.op == affine {
		s := Span{x.constant, x.constant}
		for _, t := range x.terms {
			if r[t.depth] == anything {
				return anything
			}
			part := between(t.factor*r[t.depth].Lo, t.factor*r[t.depth].Hi)
			s = Span{s.Lo + part.Lo, s.Hi + part.Hi}
		}
		return s
	}
	a := x.args[0].span(r, safe)
	switch x.op {
	case nonNegative:
		return outcome(a.Hi >= 0, a.Lo < 0)
	case isZero:
		return outcome(a.hasZero(), a != Span{})
	case choice:
		if !a.hasZero() {
			return x.args[1].span(r, safe)
		} else if a == (Span{}) {
			return x.args[2].span(r, safe)
		}
		return x.args[1].span(r, safe).Hull(x.args[2].span(r, safe))
	}
	return x.combine(a, x.args[1].span(r, safe), safe)
}

func (x *index) combine(a, b Span, safe *bool) Span {
	switch divides := x.op == quotient || x.op == remainder; {
	case divides && b.hasZero():
		*safe = false
	case a == anything || b == anything:
	case x.op == sum:
		return Span{a.Lo + b.Lo, a.Hi + b.Hi}
	case x.op == product && a.small() && b.small():
		return between(a.Lo*b.Lo, a.Lo*b.Hi).Hull(between(a.Hi*b.Lo, a.Hi*b.Hi))
	case x.op == quotient:
		return between(a.Lo/b.Lo, a.Lo/b.Hi).Hull(between(a.Hi/b.Lo, a.Hi/b.Hi))
	case x.op == remainder && a.Lo >= 0 && b.Lo > 0:
		if b.Lo == b.Hi && a.Lo/b.Lo == a.Hi/b.Lo {
			return Span{a.Lo % b.Lo, a.Hi % b.Lo}
		}
		return Span{0, min(a.Hi, b.Hi-1)}
	case x.op == opaque && x.source.Text == "&" && b.Lo >= 0:
		return Span{0, b.Hi}
	case x.op == opaque && x.source.Text == ">>" && a.Lo >= 0 && b.Lo >= 0 && b.Hi < 64:
		return Span{a.Lo >> b.Hi, a.Hi >> b.Lo}
	}
	return anything
}

func outcome(mayHold, mayFail bool) Span {
	s := Span{1, 1}
	if mayFail {
		s.Lo = 0
	}
	if !mayHold {
		s.Hi = 0
	}
	return s
}

// narrow shrinks r towards where the condition x has the wanted value.
func (x *index) narrow(r *ranges, want bool) {
	switch {
	case x.op == isZero:
		x.args[0].narrow(r, !want)
	case x.op == choice && want && x.args[2].isConstant() && x.args[2].constant == 0,
		x.op == choice && !want && x.args[1].isConstant() && x.args[1].constant != 0:
		x.args[0].narrow(r, want)
		x.args[1].narrow(r, want)
		x.args[2].narrow(r, want)
	case x.op == nonNegative && x.args[0].op == affine && len(x.args[0].terms) == 1:
		t, c := x.args[0].terms[0], x.args[0].constant
		if !want {
			t.factor, c = -t.factor, -c-1
		}
		if s := &r[t.depth]; t.factor == 1 {
			s.Lo = max(s.Lo, -c)
		} else if t.factor == -1 {
			s.Hi = min(s.Hi, c)
		}
	}
}

// sweep calls visit with bounds on the subscripts of every access that nodes
// may make over r. It clears safe if any expression may divide by zero.
func sweep(nodes []*node, r ranges, safe *bool, visit func(*Access, []Span)) {
	for _, n := range nodes {
		switch {
		case n.access != nil:
			spans := make([]Span, len(n.access.subscripts))
			for d, x := range n.access.subscripts {
				spans[d] = x.span(&r, safe)
			}
			visit(n.access, spans)
		case n.block != nil:
			sweep(n.block, r, safe, visit)
		case n.cond != nil:
			cond, then, otherwise := n.cond.span(&r, safe), r, r
			if cond != (Span{}) {
				n.cond.narrow(&then, true)
				sweep(n.then, then, safe, visit)
			}
			if cond.hasZero() {
				n.cond.narrow(&otherwise, false)
				sweep(n.otherwise, otherwise, safe, visit)
			}
		default:
			l := n.loop
			from, to := l.from.span(&r, safe), l.to.span(&r, safe)
			s := Span{from.Lo, to.Hi - 1}
			if l.step < 0 {
				s = Span{to.Lo + 1, from.Hi}
			}
			if from == anything || to == anything {
				s = anything
			}
			if s.Lo <= s.Hi {
				r[l.depth] = s
				sweep(l.body, r, safe, visit)
			}
		}
	}
}

// around returns the ranges of some iterations of l, with the outer counters
// where the cursor has them.
func (c *cursor) around(l *loop, first, last int64) ranges {
	r := c.point()
	from := l.from.at(&c.env)
	r[l.depth] = between(from+first*l.step, from+last*l.step)
	return r
}

func (c *cursor) point() ranges {
	var r ranges
	for d, v := range c.env {
		r[d] = Span{v, v}
	}
	return r
}
