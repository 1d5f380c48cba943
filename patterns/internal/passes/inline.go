package passes

import (
	"slices"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/patterns/internal/flow"
	"github.com/bitloom-hpc/bitloom/patterns/internal/shape"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// A frame is the kernel's function, or a call that is being inlined.
type frame struct {
	fn          *flow.Func
	caller      *frame
	cells       map[*flow.Var]*cell
	depth, open int    // of the loops and the directives around the call
	result      *place // where return puts its value; nil if nothing takes it
}

// inline resolves the body of a function in place of a call.
func (r *resolver) inline(call *flow.Expr) operand {
	callee := call.Func
	switch {
	case callee.Body == nil:
		r.fail(call.Pos, "%s is no known function of math.h, and its body is not in sight%s", callee.Name, r.Advice)
	case len(call.Args) != len(callee.Params) || slices.ContainsFunc(callee.Params, func(q *flow.Var) bool {
		return q.Name == "" && q.Type.Kind == flow.Unknown
	}):
		r.fail(call.Pos, "%s does not take %d plain arguments", callee.Name, len(call.Args))
	}
	for f := r.frame; f != nil; f = f.caller {
		if f.fn == callee {
			r.fail(call.Pos, "%s calls itself, and recursion is not read; write it as loops", callee.Name)
		}
	}
	args := r.arguments(call)
	caller, stop := r.frame, r.stop
	defer func() { r.frame, r.stop = caller, stop }()
	r.frame = &frame{fn: callee, caller: caller, cells: map[*flow.Var]*cell{}, depth: r.depth, open: len(r.open)}
	r.stop, r.calls = nil, r.calls+1
	// Numbers come first, since the length of a row may be a later parameter in an old-style definition.
	for _, numbers := range []bool{true, false} {
		for i, q := range callee.Params {
			if q.Name == "" {
				r.discard(args[i])
				args[i] = operand{}
			} else if (q.Type.Kind == flow.Number) == numbers && args[i] != (operand{}) {
				r.assign(call.Args[i].Pos, r.placeOf(r.declareCell(q), call.Args[i].Pos), args[i])
			}
		}
	}
	if callee.Result.Kind != flow.Void {
		r.frame.result = new(r.temporary(callee.Name, r.typeOf(callee.Result), call.Pos))
	}
	r.block(callee.Body.Body, nil)
	if r.frame.result == nil {
		return operand{}
	}
	return r.load(*r.frame.result)
}

// arguments evaluates those of a call. A name for messages, or a handle, need not stop a simulation.
func (r *resolver) arguments(call *flow.Expr) []operand {
	args := make([]operand, len(call.Args))
	var work []func()
	for i, a := range call.Args {
		work = append(work, func() {
			t := call.Func.Params[i].Type
			err := r.attempt(func() {
				if args[i] = r.operand(a); t.Kind == flow.Unknown {
					r.fail(a.Pos, "%v", t.Why)
				}
			})
			if err == nil {
				return
			}
			hasEffects := a.Has(func(e *flow.Expr) bool { return e.Func != nil || e.IsStore() })
			if r.region != nil || t.Kind != flow.Pointer && t.Kind != flow.Unknown || hasEffects {
				r.failWith(err)
			}
			if args[i] = (operand{}); t.Kind == flow.Pointer {
				args[i].pointer = &pointer{unknown: causeOf(err)}
			}
		})
	}
	r.inAnyOrder(call.Args, work...)
	return args
}

func (r *resolver) returns(s *flow.Stmt) {
	switch result := r.frame.result; {
	case s.Expr != nil && result != nil:
		r.tainted = nil
		if r.assign(s.Pos, *result, r.operand(s.Expr)); r.tainted != nil {
			r.failWith(r.tainted.Why)
		}
	case s.Expr != nil && r.frame.caller == nil:
		r.evaluate(s.Expr)
		r.keepMentioned(s)
	default:
		r.evaluate(s.Expr)
	}
}

// swap exchanges two variables or elements. Kerncraft's kernels also swap whole arrays, after their loops.
func (r *resolver) swap(e *flow.Expr) {
	a, b := r.place(e.Args[0]), r.place(e.Args[1])
	if a.typ.Kind == flow.Array && r.Fragment && r.depth == 0 {
		r.swapped = e
		return
	}
	held := r.temporary("held", a.typ, e.Pos)
	r.assign(e.Pos, held, r.load(a))
	r.discard(r.assign(e.Pos, a, r.load(b)))
	r.discard(r.assign(e.Pos, b, r.load(held)))
}

// blockOperation writes a Fill or a Copy as loops.
func (r *resolver) blockOperation(e *flow.Expr) {
	args := r.unordered(e.Args...)
	pointers := []*pointer{r.pointerOf(args[0], e.Pos)}
	t := r.target(pointers[0], e.Pos, false).typ
	if e.Kind == flow.Copy {
		pointers = append(pointers, r.cast(r.pointerOf(args[1], e.Pos), t, e.Pos))
	}
	bytes := r.withPresets(r.asIndex(r.asNumber(args[len(args)-1], e.Pos), e.Pos, "the length of this block"))
	count := shape.Quotient(bytes, r.bytesIn(t, e.Pos))
	if count == nil {
		r.fail(e.Pos, "the length of this block must be a multiple of the size of an element or a row; write it as "+
			"a loop")
	}
	r.eachElement(e.Pos, count, pointers, func(at []place) {
		value := operand{value: integer(0)}
		if len(at) > 1 {
			value = r.load(at[1])
		}
		r.discard(r.assign(e.Pos, at[0], value))
	})
}

// withPresets replaces a size that follows from others, such as bytes = n * sizeof(double), with its definition.
func (r *resolver) withPresets(e *nest.Expr) *nest.Expr {
	for v := e.Bare().Var; v != nil && !v.Runtime && r.presets[v] != nil; v = e.Bare().Var {
		e = r.presets[v]
	}
	return e
}

// eachElement emits loops over count elements or rows from each of the pointers on.
func (r *resolver) eachElement(at input.Pos, count *nest.Expr, pointers []*pointer, body func([]place)) {
	loop := r.newLoop(at, "e", longType)
	loop.From, loop.To, loop.Step = integer(0), count, integer(1)
	loop.Body = r.inside(loop, func() {
		var places []place
		var rows []*pointer
		for _, p := range pointers {
			places = append(places, r.target(r.moved(p, "+", variable(loop.Counter, at), at), at, false))
			if last := places[len(places)-1]; last.typ.Kind == flow.Array {
				rows = append(rows, r.load(last).pointer)
			}
		}
		if rows != nil {
			r.eachElement(at, places[0].typ.length, rows, body)
		} else {
			body(places)
		}
	})
	r.emit(loop)
}
