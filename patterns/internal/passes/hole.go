package passes

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/patterns/internal/flow"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// A Hole is a statement that the kernel passes over. It is judged by what it is given, and never by a name.
type Hole struct {
	Stmt *flow.Stmt
	Why  error
	// Around marks a statement that holds the kernel.
	Around bool

	quiet       bool // it needs no note
	accesses    int  // before it
	inLoop      bool
	jumps       bool
	touched     []*cell // it may reach the arrays that these hold or lead to
	storages    []*storage
	globals     []*flow.Var
	reachesFile bool // it calls code of the user's that is not in sight, which may reach any public global
}

func causeOf(err error) string {
	if e, ok := errors.AsType[*input.Error](err); ok {
		return e.Cause
	}
	return err.Error()
}

// subject names what a hole calls.
func (h *Hole) subject() string {
	for e := range flow.Exprs(h.Stmt) {
		if e.Func != nil && slices.ContainsFunc(append(flow.Reachable(&flow.Stmt{Expr: e}), e.Func), isOutOfSight) {
			return e.Func.Name
		}
	}
	return "a statement"
}

func isOutOfSight(f *flow.Func) bool { return f.Body == nil }

// passOver leaves s out. What it may assign then has a value from outside the kernel.
func (r *resolver) passOver(s *flow.Stmt, why error) {
	if r.region != nil {
		r.failWith(why)
	}
	h := &Hole{Stmt: s, Why: why, quiet: !r.inKernel, accesses: r.accesses, inLoop: r.depth > 0}
	for inner := range flow.Statements(s) {
		h.jumps = h.jumps || inner.MayJump
	}
	h.jumps = h.jumps || s.Jumps() && (s.Kind != flow.Return || h.inLoop)
	r.holes = append(slices.Clip(r.holes), h)
	if r.essential == nil && r.isEssential(h) {
		r.essential = h
	}
	r.effects(s, h)
	r.keepMentioned(s)
	switch result := r.frame.result; {
	case s.Var != nil:
		h.quiet = h.quiet || s.Var.Init == nil
		r.redefine(r.declareCell(s.Var), h, s.Var.Init)
	case s.Kind == flow.Return && result != nil && result.typ.Kind == flow.Pointer:
		r.points[result.cell] = &pointer{unknown: causeOf(why)}
	case s.Kind == flow.Return && result != nil && r.frame.caller != nil:
		r.known[result.cell], r.lost[result.cell] = nil, h
	case s.Kind == flow.Return && result != nil:
		r.partial(why)
	}
}

// isEssential reports whether the loop around a hole means nothing without it.
func (r *resolver) isEssential(h *Hole) bool {
	s := h.Stmt
	stores := s.Has(func(e *flow.Expr) bool { return e.IsStore() || e.Kind == flow.Fill || e.Kind == flow.Copy })
	return s.Leaves(flow.Break) || s.Leaves(flow.Continue) ||
		s.Has(r.usage.walksArray) && (stores || s.Var != nil || s.Kind == flow.Return || h.jumps)
}

// keepMentioned makes outputs of what the loops have computed for a statement that is passed over, such as a printf.
func (r *resolver) keepMentioned(s *flow.Stmt) {
	for e := range flow.Exprs(s) {
		c := cmp.Or(r.frame.cells[e.Var], r.outside[e.Var])
		if c != nil && c.computed && c.variable != nil && r.known[c] == nil && r.lost[c] == nil && !c.inlined &&
			!c.counted && r.depth == 0 {
			c.variable.Output = true
		}
	}
}

// effects follows what a statement that is passed over may do to the variables and arrays of the kernel.
func (r *resolver) effects(s *flow.Stmt, h *Hole) {
	isLocal := func(e *flow.Expr) bool { return e.Root() != nil && declares(s, e.Root()) }
	for e := range flow.Exprs(s) {
		for i, a := range e.Args {
			isHanded := slices.Contains([]flow.ExprKind{flow.Call, flow.Opaque, flow.Fill, flow.Copy}, e.Kind)
			for a != nil && a.Kind == flow.Convert {
				a = a.Args[0]
			}
			switch {
			case a == nil, isLocal(a):
			case i == 0 && e.Kind == flow.Assign && e.Op == "":
				r.overwrite(a, h, e.Args[1])
			case i == 0 && e.IsStore(), e.Kind == flow.Swap:
				r.overwrite(a, h, nil)
			case isHanded && a.Kind == flow.Address && !isLocal(a.Args[0]):
				r.overwrite(a.Args[0], h, nil)
			case (isHanded || e.Kind == flow.Assign) && (a.Type.IsAddress() || a.Type.Kind == flow.Struct):
				r.reach(a, h)
			}
		}
	}
	for inner := range flow.Statements(s) {
		if v := inner.Var; v != nil && v.Init != nil && v.Type.IsAddress() && inner != s {
			r.reach(v.Init, h)
		}
	}
	for _, f := range flow.Reachable(s) {
		r.globalEffects(f, h)
	}
}

func (r *resolver) globalEffects(f *flow.Func, h *Hole) {
	if f.Body == nil {
		h.reachesFile = h.reachesFile || !f.Library
		return
	}
	for e := range flow.Exprs(f.Body) {
		if !e.IsStore() && e.Kind != flow.Address {
			continue
		}
		for x := range e.Args[0].All() {
			if x.Var != nil && x.Var.Origin == nest.Global && x.Type.Kind != flow.Number {
				h.globals = append(h.globals, x.Var)
			}
		}
		if v := e.Args[0].Var; v != nil && v.Origin == nest.Global && v.Type.Kind != flow.Array {
			r.redefine(r.cellOf(v, e.Pos), h, nil)
		}
	}
}

// placeIn returns what an lvalue in a hole denotes, if that can be told.
func (r *resolver) placeIn(e *flow.Expr) (p place, ok bool) {
	if !isLvalue(e) || e.Has(func(x *flow.Expr) bool { return x.Func != nil || x.IsStore() || r.usage.walksArray(x) }) {
		return p, false
	}
	if e.Kind == flow.Name {
		return place{cell: r.cellOf(e.Var, e.Pos)}, true
	}
	return p, r.probe(func() { p = r.settle(r.place(e)) }) == nil
}

func (r *resolver) overwrite(target *flow.Expr, h *Hole, value *flow.Expr) {
	if p, ok := r.placeIn(target); ok && p.cell != nil {
		r.redefine(p.cell, h, value)
	} else {
		r.reach(target, h)
	}
}

// reach notes the arrays and the variables that the pointers in e lead to.
func (r *resolver) reach(e *flow.Expr, h *Hole) {
	p, ok := r.placeIn(e)
	if !ok || p.cell == nil {
		for _, a := range e.Args {
			if a != nil && a.Type.Kind != flow.Number || a != nil && e.Kind == flow.Address {
				r.reach(a, h)
			}
		}
		return
	}
	h.touched = append(h.touched, p.cell)
	if to := r.points[p.cell]; to != nil {
		to.each(func(to pointer) *pointer {
			if to.storage != nil {
				h.storages = append(h.storages, to.storage)
			} else if to.cell != nil && !p.cell.declared.Elem.Const {
				r.redefine(to.cell, h, nil)
			}
			return &to
		})
	} else if p.cell.declared.IsAddress() && !p.cell.declared.Elem.IsConst() {
		r.redefineParts(p.cell, h)
	}
}

// redefineParts redefines those that the kernel has assigned. The others have values from outside as it is.
func (r *resolver) redefineParts(c *cell, h *Hole) {
	parts := slices.Collect(maps.Values(c.parts))
	if c.storage != nil {
		parts = slices.AppendSeq(parts, maps.Values(c.storage.parts))
	}
	for _, part := range r.inOrder(parts) {
		if part.stored && r.depth == 0 || part.declared.Kind == flow.Struct {
			r.redefine(part, h, nil)
		}
	}
}

// redefine gives c a value that comes from a hole. value is what the hole assigns, if that is known.
func (r *resolver) redefine(c *cell, h *Hole, value *flow.Expr) {
	switch kind := c.declared.Kind; {
	case kind == flow.Pointer:
		r.reallocate(c, h, value)
	case kind == flow.Array, r.isHolder(c):
		if h.touched = append(h.touched, c); !c.isOutside() {
			c.site = h
			for _, part := range c.parts {
				part.site = h
			}
		}
		r.redefineParts(c, h)
	case kind != flow.Number && kind != flow.Struct, !plainName.MatchString(c.name):
	case r.depth > 0:
		from := r.newVariable(c)
		from.Origin, r.bindings = nest.Local, append(r.bindings, binding{cell: c, site: h, variable: from})
		r.emit(assignment(variable(r.variableOf(c), h.Stmt.Pos), variable(from, h.Stmt.Pos)))
		r.known[c], r.lost[c] = nil, h
	default:
		// It gets new variables, so that what was computed from the old ones stays right.
		for _, earlier := range r.sites {
			earlier.known[c] = r.knownIn(earlier.values, c)
		}
		c.site, c.variable, c.computed, r.known[c] = h, nil, false, nil
		if delete(r.lost, c); c.declared.IsInteger() {
			c.size = r.newSize(c)
			r.known[c] = []*nest.Expr{variable(c.size, h.Stmt.Pos)}
		}
		if r.accesses > 0 && !r.usage.addressing[keyOfPath(c.path)] {
			r.lost[c] = h
		}
	}
}

// reallocate gives a pointer an array of its own. In a loop, only a local one gets that.
func (r *resolver) reallocate(c *cell, h *Hole, value *flow.Expr) {
	if c.path.Var == nil || r.depth > 0 && (c.whole != nil || c.origin() != nest.Local) {
		h.touched = append(h.touched, c)
		return
	}
	c.site = h
	var st *storage
	if r.attempt(func() { st = r.newStorage(c) }) != nil {
		r.points[c] = &pointer{unknown: fmt.Sprintf("it comes from line %d", h.Stmt.Pos.Line)}
		return
	}
	r.points[c] = st.start
	for value != nil && value.Kind == flow.Convert {
		value = value.Args[0]
	}
	if value != nil && value.Kind == flow.Call && st.rows() == 0 {
		_ = r.probe(func() { st.allocated = r.allocation(value, st) }) // the accesses give an extent too
	}
}
