package passes

import (
	"slices"

	"github.com/bitloom-hpc/bitloom/patterns/internal/flow"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// An outcome is what some statements do first with a variable.
type outcome int

const (
	untouched   outcome = iota
	read                // on some path
	overwritten         // on every path
)

// A watcher follows one variable through the source, from the end of some of its statements on.
type watcher struct {
	v    *flow.Var
	from flow.Span
	// mayJump says that a jump may skip what follows, so that no later assignment is certain.
	mayJump bool
}

// isLiveAfter reports whether the value that v has after the statements of a span may be read.
func isLiveAfter(f *flow.Func, from flow.Span, v *flow.Var) bool {
	if f.Jumps || v.Escapes || v.MayBeBound || v.Origin == nest.Global || v.Origin == nest.Static {
		return true
	}
	return (&watcher{v: v, from: from}).after(f.Body) == read
}

// after looks at what follows the span in s, which holds it.
func (w *watcher) after(s *flow.Stmt) outcome {
	if w.from.Holds(s.Span) {
		return untouched
	}
	for i, inner := range s.Body {
		if inner.Last < w.from.First || w.from.Holds(inner.Span) && s.Kind == flow.Block {
			continue
		}
		o := untouched
		if inner.First <= w.from.Last {
			o, i = w.after(inner), i+1
		}
		if o == untouched && s.Kind == flow.Block {
			o = w.sequence(s.Body[i:])
		}
		if o != untouched {
			return o
		}
		break
	}
	switch {
	case s.Kind == flow.Threads && w.isListed(s.Directive):
		return read
	case s.Kind == flow.Loop && (w.mentions(s.Step) || w.mentions(s.Expr) || w.first(s.Body[0]) == read):
		return read
	}
	return untouched
}

func (w *watcher) mentions(e *flow.Expr) bool {
	return e.Has(func(x *flow.Expr) bool { return x.Var == w.v })
}

func (w *watcher) isListed(d *flow.Directive) bool {
	return slices.ContainsFunc(d.Clauses, func(c flow.Clause) bool {
		return c.Name != "private" && slices.Contains(c.Vars, w.v) || w.mentions(c.Value)
	})
}

func (w *watcher) sequence(list []*flow.Stmt) outcome {
	for _, s := range list {
		if o := w.first(s); o == read || o == overwritten && !w.mayJump {
			return o
		}
	}
	return untouched
}

// first looks at a statement from its start.
func (w *watcher) first(s *flow.Stmt) outcome {
	switch s.Kind {
	case flow.Block:
		return w.sequence(s.Body)
	case flow.Do:
		w.mayJump = w.mayJump || s.MayJump
		return w.expression(s.Expr)
	case flow.Break, flow.Continue:
		w.mayJump = true
	case flow.Loop:
		if o := w.sequence(s.Start); o != untouched {
			return o
		}
	}
	own := &flow.Stmt{Expr: s.Expr, Step: s.Step, Var: s.Var}
	if own.Has(func(e *flow.Expr) bool { return e.Var == w.v }) || s.Directive != nil && w.isListed(s.Directive) {
		return read
	}
	mayJump := w.mayJump
	for _, inner := range s.Body {
		arm := &watcher{v: w.v}
		if arm.first(inner) == read {
			return read
		}
		for x := range flow.Statements(inner) {
			mayJump = mayJump || x.MayJump
		}
	}
	if w.mayJump = mayJump || s.Leaves(flow.Break) || s.Leaves(flow.Continue); s.Var == w.v {
		return overwritten
	}
	return untouched
}

func (w *watcher) expression(e *flow.Expr) outcome {
	switch {
	case e == nil:
	case e.Kind == flow.Sequence:
		for _, part := range e.Args {
			if o := w.expression(part); o != untouched {
				return o
			}
		}
	case e.Kind == flow.Assign && e.Op == "" && e.Args[0].Var == w.v && !w.mentions(e.Args[1]):
		return overwritten
	case w.mentions(e):
		return read
	}
	return untouched
}
