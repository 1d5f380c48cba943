package passes

import (
	"slices"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/patterns/internal/flow"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// This file makes a counted loop of any loop. The variable that its condition bounds becomes the counter. A condition
// on data sets a flag, after which the loop runs to its bound and skips its body.

const loopForm = "write it as for (i = FROM; i < TO; i += STEP), upwards or downwards"

// An exit is the flag of a loop that data may end.
type exit struct {
	flag    place
	loop    *flow.Stmt
	context int // the guards around the loop's body
	raised  bool
}

// A test is one of the conditions under which a loop goes on.
type test struct {
	cond    *flow.Expr
	negated bool
}

func (r *resolver) newLoop(at input.Pos, counter string, t *nest.Type) *nest.Loop {
	if r.depth == nest.MaxDepth {
		r.abort(at, "loops nest deeper than the limit of %d", nest.MaxDepth)
	}
	return &nest.Loop{Pos: at, Counter: &nest.Var{Name: counter, Pos: at, Type: t, Role: nest.Counter, Index: r.depth}}
}

// inside returns the statements that work emits in the body of a loop.
func (r *resolver) inside(loop *nest.Loop, work func()) []nest.Stmt {
	outer, followed := r.context, r.followed
	r.depth, r.context = r.depth+1, append(slices.Clip(outer), guard{loop: loop})
	body := r.collect(work)
	r.depth, r.context, r.followed = r.depth-1, outer, followed
	return body
}

// loop resolves one. It is an optimistic analysis: the body is resolved again if it turns out to carry more from one
// iteration to the next than was assumed.
func (r *resolver) loop(s *flow.Stmt) {
	var shared *construct // whose threads share its iterations
	if len(r.open) > 0 && r.open[len(r.open)-1].covers(r.depth) {
		shared = r.open[len(r.open)-1]
	}
	start := r.collect(func() {
		r.inStart = true
		defer func() { r.inStart = false }()
		for _, first := range s.Start {
			r.statement(first)
		}
	})
	if shared == nil || hasAccess(start...) { // threads have counters of their own
		r.emit(start...)
	}
	stop, essential := r.stop, r.essential
	defer func() { r.stop = stop }()
	for before := r.snapshot(); !r.countedLoop(s, shared); r.values = before.clone() {
		r.state = before
	}
	r.essential = essential
}

// countedLoop reports false if it must be called again.
func (r *resolver) countedLoop(s *flow.Stmt, shared *construct) bool {
	body, tests := testsOf(s)
	counter, from := r.counterOf(s, tests)
	testsAssign := slices.ContainsFunc(tests, func(t test) bool { return t.cond.Has((*flow.Expr).IsStore) })
	t := longType
	if n := counter.declared.Number; n != nil && (n.Class == nest.Signed || n.Size < 4 ||
		!testsAssign && !s.TestsLast) {
		if t = n; from.Kind == nest.Convert && from.Text == nest.Implicit {
			from = from.Args[0] // the loop converts it
		}
	}
	loop := r.newLoop(s.Pos, r.checkName(counter), t)
	loop.From, r.sources[loop], counter.counted, r.essential = from, s, true, nil
	r.stop = &exit{flag: r.temporary("stopped", numberType(intType), s.Pos), loop: s, context: len(r.context) + 1}
	c := r.enterLoop(s, loop, counter)
	var bound *nest.Expr
	loop.Body = r.inside(loop, func() {
		r.setPosition(counter, c.entry, variable(loop.Counter, s.Pos))
		if !s.TestsLast {
			bound = r.test(tests)
		}
		r.unlessStopped(func() { r.block(body, nil) })
		r.unlessStopped(func() { r.evaluate(s.Step) })
		if s.TestsLast {
			bound = r.test(tests)
		}
	})
	if r.essential != nil && !slices.ContainsFunc(slices.Collect(nest.Loops(loop.Body)), func(inner *nest.Loop) bool {
		return hasAccess(inner)
	}) {
		r.failWith(r.essential.Why)
	}
	c.step, c.exitsEarly = r.stepOfCounter(s, loop, counter), r.stop.raised
	if !r.leave(c, shared != nil) {
		return false
	}
	r.setBounds(s, loop, c.step, bound)
	r.afterLoop(c)
	r.emitLoop(c, tests, shared)
	return true
}

// emitLoop emits a loop, with the values that it leaves in its counter and with the effects of the test that ends it.
func (r *resolver) emitLoop(c *carrier, tests []test, shared *construct) {
	loop, flag := c.loop, r.stop.flag
	if c.exitsEarly {
		r.emit(r.store(loop.Pos, flag, integer(0)))
		loop.Body = []nest.Stmt{&nest.If{Cond: negated(r.access(flag)), Then: loop.Body}}
		r.known[flag.cell] = nil
	}
	r.emit(loop)
	if shared != nil {
		shared.counters = append(shared.counters, c.counter)
		r.forget(c.counter, "the threads have changed it")
		return
	}
	r.unlessStopped(func() {
		r.setPosition(c.counter, c.entry, lastValue(loop))
		for _, t := range tests {
			if c.stmt.TestsLast || !slices.ContainsFunc(tests, func(t test) bool { return t.cond.Has(mayAssign) }) {
				break
			}
			if len(tests) > 1 && t.cond.Has((*flow.Expr).IsStore) {
				r.inexact(t.cond.Pos.Errorf("this loop has several conditions, of which one assigns; do that in its " +
					"body"))
			}
			if t.cond.Has((*flow.Expr).IsStore) || len(tests) == 1 {
				r.evaluate(t.cond)
			}
		}
	})
	if c.exitsEarly {
		r.forget(c.counter, "data ends its loop")
	}
}

func mayAssign(e *flow.Expr) bool { return e.IsStore() || e.Kind == flow.Call }

func (r *resolver) forget(c *cell, why string) {
	if c.declared.Kind == flow.Pointer {
		r.points[c] = &pointer{unknown: why}
	} else {
		r.known[c] = nil
	}
}

// testsOf splits a loop's condition at &&. An "if (c) break;" at the start of the body is one more test.
func testsOf(s *flow.Stmt) (body []*flow.Stmt, tests []test) {
	var add func(cond *flow.Expr)
	add = func(cond *flow.Expr) {
		if cond != nil && cond.Kind == flow.Binary && cond.Op == "&&" {
			add(cond.Args[0])
			add(cond.Args[1])
		} else if cond != nil {
			tests = append(tests, test{cond: cond})
		}
	}
	add(s.Expr)
	for body = s.Body[0].Items(); !s.TestsLast && len(body) > 0; body = body[1:] {
		first := body[0]
		if first.Kind != flow.If || len(first.Body) != 1 || len(first.Body[0].Items()) != 1 ||
			first.Body[0].Items()[0].Kind != flow.Break {
			break
		}
		tests = append(tests, test{first.Expr, true})
	}
	return body, tests
}

// counterOf finds the integer or pointer that the tests read and the loop steps, and returns its first value.
func (r *resolver) counterOf(s *flow.Stmt, tests []test) (*cell, *nest.Expr) {
	isStepped := func(v *flow.Var, in *flow.Stmt) bool {
		return in.Has(func(e *flow.Expr) bool {
			return e.IsStore() && e.Args[0].Var == v &&
				(e.Op != "" || e.Args[1].Has(func(x *flow.Expr) bool { return x.Var == v }))
		})
	}
	for _, in := range []*flow.Stmt{{Expr: s.Step}, {Expr: s.Expr, Body: s.Body}} {
		for _, t := range tests {
			for e := range t.cond.All() {
				if e.Kind != flow.Name || !e.Type.IsInteger() && e.Type.Kind != flow.Pointer || !isStepped(e.Var, in) {
					continue
				}
				p := r.place(e)
				x := r.load(p)
				if x.pointer != nil && x.pointer.position() != nil {
					return p.cell, x.pointer.position()
				}
				if forms := r.knownIn(r.values, p.cell); x.value != nil && len(forms) == 1 && e.Type.Number.Size < 4 {
					return p.cell, r.asIndex(forms[0].Bare(), e.Pos, "the start of this loop")
				} else if x.value != nil {
					return p.cell, r.asIndex(x.value, e.Pos, "the start of this loop")
				}
			}
		}
	}
	r.evaluate(s.Expr) // what is wrong with it says more
	r.evaluate(s.Step)
	r.fail(s.Pos, "no counter bounds this loop, so its length is unknown before the program runs; add one, as in "+
		"while (error > limit && step < steps)")
	return nil, nil
}

// setPosition assigns an integer, or gives a pointer that position in the row that it had on entry.
func (r *resolver) setPosition(c *cell, entry values, e *nest.Expr) {
	if c.declared.Kind == flow.Pointer {
		r.points[c] = r.pointerIn(entry, c).withLastSubscript(e)
		return
	}
	r.emit(r.store(e.Pos, r.placeOf(c, e.Pos), e))
}

// test resolves the tests, and returns those that bound the counter. The others may stop the loop.
func (r *resolver) test(tests []test) (bound *nest.Expr) {
	for i, t := range tests {
		r.unlessStopped(func() {
			inside := r.context
			if i == 0 && !r.stop.loop.TestsLast { // it is evaluated even if the loop does not run
				r.context = inside[:len(inside)-1]
			}
			cond := r.truth(t.cond)
			r.context = inside
			if forms := r.closedForms(cond); len(forms) == 1 {
				if whole := r.wholeNumber(forms[0]); whole != nil {
					cond = whole
				}
			}
			if t.negated {
				cond = negated(cond)
			}
			switch v, isLiteral := literalValue(cond); {
			case isLiteral && v != 0:
			case cond.Data() != nil && bound == nil && len(tests) == 1:
				r.asIndex(cond, t.cond.Pos, "the condition of this loop")
			case cond.Data() != nil:
				r.emit(&nest.If{Cond: negated(cond), Then: []nest.Stmt{r.raise(t.cond.Pos)}})
			case bound == nil:
				bound = cond
			default:
				bound = binary("&&", bound, cond)
			}
		})
	}
	return bound
}

// raise returns the statement that stops a loop. It refuses a search, of which data decides the whole length.
func (r *resolver) raise(at input.Pos) *nest.Expr {
	if r.depths.Of(r.stop.loop) < 2 {
		r.fail(at, "data decides when this innermost loop ends, so its accesses are unknown; break is not supported "+
			"here, but an if around the loop's body is")
	}
	r.warn(at, "data may end this loop early; all its iterations are counted")
	e := r.store(at, r.stop.flag, integer(1))
	r.known[r.stop.flag.cell], r.stop.raised = nil, true
	return e
}

// leaveLoop resolves a break.
func (r *resolver) leaveLoop(s *flow.Stmt) {
	if !slices.ContainsFunc(r.context[r.stop.context:], func(g guard) bool { return g.cond.Data() != nil }) {
		r.fail(s.Pos, "break is not supported here; put its condition first in the loop, or into the loop's bounds")
	}
	r.emit(r.raise(s.Pos))
	r.broken = true
}

// unlessStopped emits what work does, under the condition that the loop has not been stopped, if it may have been.
func (r *resolver) unlessStopped(work func()) {
	if !r.stop.raised {
		work()
		return
	}
	running := negated(r.access(r.stop.flag))
	r.under(running, true, func() {
		if body := r.collect(work); len(body) > 0 {
			r.emit(&nest.If{Cond: running, Then: body})
		}
	})
}
