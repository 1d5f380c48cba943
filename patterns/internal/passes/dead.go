package passes

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/bitloom-hpc/bitloom/patterns/internal/flow"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// keepOutputs marks the scalars that code after the kernel can read. One with a closed form is stored once, at the end.
func (r *resolver) keepOutputs() {
	for _, c := range r.storedCells() {
		if c.variable == nil || c.declared.Kind == flow.Pointer || !r.isOutput(c) {
			continue
		}
		c.variable.Output = true
		if forms := r.known[c]; len(forms) == 1 && c.declared.IsInteger() && !usesDepth(forms[0], 0) {
			r.kernel.Body = append(r.kernel.Body, assignment(variable(c.variable, c.pos), forms[0]))
		}
	}
}

func (r *resolver) isOutput(c *cell) bool {
	v := c.path.Var
	switch {
	case c.root().inlined || v == nil || r.region != nil && !c.isOutside():
		return false
	case c.isBehindPointer():
		return true
	case r.region != nil:
		return r.region.isUnseen(v) || isLiveAfter(r.Func, r.region.span(), v)
	case r.Fragment:
		return !c.counted && slices.ContainsFunc(r.Func.Body.Body, func(s *flow.Stmt) bool { return s.Var == v })
	case v.Origin == nest.Global:
		return !c.counted
	}
	return r.Range != nil && isLiveAfter(r.Func, *r.Range, v)
}

type varSet map[*nest.Var]bool

// A liveness is live-variable analysis, for dead-code elimination. It keeps every access.
type liveness struct {
	*resolver
	needed map[nest.Stmt]bool
	atEnd  map[*nest.Loop]varSet // what the next iteration reads
	grown  bool
}

// removeDeadCode removes the assignments that forward substitution and inlining leave behind, and the loops and
// branches that are then empty.
func (r *resolver) removeDeadCode() {
	k := r.kernel
	for _, l := range slices.Backward(r.links) {
		k.Body = slices.Insert(k.Body, 0, nest.Stmt(l.stmt))
	}
	l := &liveness{resolver: r, needed: map[nest.Stmt]bool{}, atEnd: map[*nest.Loop]varSet{}, grown: true}
	for l.grown {
		r.liveIn, l.grown = varSet{}, false
		for v := range r.cells {
			r.liveIn[v] = v.Output || v.Origin == nest.Static && r.cells[v].root().born == 0
		}
		l.body(k.Body, r.liveIn)
	}
	k.Body = l.withoutDead(k.Body)
}

func (live varSet) read(e *nest.Expr) {
	for _, v := range variablesIn(e) {
		live[v] = true
	}
}

func (live varSet) add(other varSet) (grown bool) {
	for v, isLive := range other {
		if isLive && !live[v] {
			live[v], grown = true, true
		}
	}
	return grown
}

// body changes what is live after the statements to what is live before them, and reports whether any is needed.
func (l *liveness) body(body []nest.Stmt, live varSet) (needed bool) {
	for _, s := range slices.Backward(body) {
		switch s := s.(type) {
		case *nest.Loop:
			if l.atEnd[s] == nil {
				l.atEnd[s] = varSet{}
			}
			inside := maps.Clone(live)
			inside.add(l.atEnd[s])
			l.needed[s] = l.body(s.Body, inside)
			l.grown = l.atEnd[s].add(inside) || l.grown
			live.add(inside)
		case *nest.If:
			l.branch(s, live)
		case *nest.Expr:
			if l.needed[s] = hasAccess(s) || s.Kind == nest.Assign && live[scalarOf(s.Args[0]).Var]; !l.needed[s] {
				continue
			}
			if s.Kind == nest.Assign && s.Args[0].Kind == nest.Variable {
				live[s.Args[0].Var] = false
				live.read(s.Args[1])
			} else {
				live.read(s)
			}
		}
		needed = needed || l.needed[s]
	}
	return needed
}

func (l *liveness) branch(s *nest.If, live varSet) {
	then := maps.Clone(live)
	c := l.constructs[s.Directive]
	var private varSet
	if c != nil {
		private = l.privateTo(c)
		for v := range private {
			then[v] = false
		}
	}
	inThen, inElse := l.body(s.Then, then), l.body(s.Else, live)
	if l.needed[s] = inThen || inElse || hasAccess(s.Cond) || s.Directive.Is("barrier") ||
		c != nil && c.Name != "simd" && !c.Is("parallel") && c.waits(); !l.needed[s] {
		return
	}
	for v := range private {
		then[v] = false
	}
	if live.add(then); c == nil {
		live.read(s.Cond)
		return
	}
	for _, clause := range c.Clauses {
		if clause.Value != nil {
			live.read(clause.Value)
		}
	}
}

// waits reports whether the threads meet at the end of a construct, which matters even if it does nothing else.
func (c *construct) waits() bool { return c.Is("single") && !c.Has("nowait") }

// privateTo returns the scalars of which a construct makes copies that have nothing to do with the originals.
func (l *liveness) privateTo(c *construct) varSet {
	cells, private := slices.Clone(c.counters), varSet{}
	for i, clause := range c.Clauses {
		if clause.Name == "private" {
			cells = append(cells, c.listed[i]...)
		}
	}
	for _, of := range cells {
		private[of.variable] = true
	}
	return private
}

func (l *liveness) withoutDead(body []nest.Stmt) (out []nest.Stmt) {
	for _, s := range body {
		switch s := s.(type) {
		case *nest.Loop:
			s.Body = l.withoutDead(s.Body)
		case *nest.If:
			s.Then, s.Else = l.withoutDead(s.Then), l.withoutDead(s.Else)
			if c := l.constructs[s.Directive]; !l.needed[s] && c != nil && c.Name == "for" && !c.Has("nowait") {
				out = append(out, &nest.If{Cond: s.Cond, Directive: &nest.Directive{Pos: c.Pos, Name: "barrier"}})
			}
		}
		if l.needed[s] {
			out = append(out, s)
		}
	}
	return out
}

// listReferences numbers the references and the arrays.
func (r *resolver) listReferences() {
	k := r.kernel
	// so that no reference stands in two places
	k.Body = r.replaceIn(k.Body, func(*nest.Expr) *nest.Expr { return nil })
	nest.Walk(k.Body, func(e *nest.Expr) {
		if e.Kind != nest.Element {
			return
		}
		e.Ref.Index, k.Refs = len(k.Refs), append(k.Refs, e.Ref)
		if !slices.Contains(k.Arrays, e.Ref.Array) {
			k.Arrays = append(k.Arrays, e.Ref.Array)
		}
		if st := r.arrays[e.Ref.Array]; e.Ref.Store && st.copied {
			r.fail(e.Pos, "%v is changed, but the kernel also copies its struct; keep those apart", e.Ref)
		}
	})
	switch {
	case len(k.Refs) > maxRefs:
		r.abort(k.Pos, "the kernel has more than the limit of %d array references", maxRefs)
	case len(k.Refs) == 0 || !r.hasLoops():
		r.refuseEmpty()
	}
	slices.SortStableFunc(k.Arrays, func(a, b *nest.Array) int {
		x, y := r.arrays[a].owner.root(), r.arrays[b].owner.root()
		if x.inlined || y.inlined {
			return x.born - y.born
		}
		return x.path.Var.Order - y.path.Var.Order
	})
	for i, a := range k.Arrays {
		// Each gets a name of its own, so that each can be given a layout.
		name := a.Name
		for n := 2; slices.ContainsFunc(k.Arrays[:i], func(b *nest.Array) bool { return b.Name == a.Name }); n++ {
			a.Name = fmt.Sprint(name, "_", n)
		}
		a.Index, a.Scratch = i, r.region != nil && !r.arrays[a].owner.isOutside()
	}
}

// hasLoops reports false if all the loops over arrays are passed over.
func (r *resolver) hasLoops() bool {
	for loop := range nest.Loops(r.kernel.Body) {
		if hasAccess(loop) {
			return true
		}
	}
	return !slices.ContainsFunc(r.holes, func(h *Hole) bool { return r.depths.Of(h.Stmt) > 0 && !h.quiet && !h.Around })
}

// refuseEmpty gives the reason why the deepest loops are passed over.
func (r *resolver) refuseEmpty() {
	holes := slices.DeleteFunc(slices.Clone(r.holes), func(h *Hole) bool { return h.Around || h.quiet })
	if len(holes) == 0 {
		r.fail(r.kernel.Pos, "%s accesses no array", r.Name)
	}
	walks := func(h *Hole) int { return map[bool]int{true: 1}[h.Stmt.Has(r.usage.walksArray)] }
	r.failWith(slices.MaxFunc(holes, func(a, b *Hole) int {
		return cmp.Or(r.depths.Of(a.Stmt)-r.depths.Of(b.Stmt), walks(a)-walks(b))
	}).Why)
}

// listScalars numbers the scalars in use. One from outside that is live on entry is an input of the kernel.
func (r *resolver) listScalars() {
	k := r.kernel
	var prologue []nest.Stmt
	for _, c := range slices.Backward(r.frozen) { // a value is frozen after those that it follows from
		if v := c.variable; r.liveIn[v] && v.Init != nil {
			prologue = append(prologue, assignment(variable(v, v.Pos), v.Init))
			r.liveIn.read(v.Init)
			r.liveIn[v] = false
		}
	}
	slices.Reverse(prologue)
	k.Body = append(prologue, k.Body...)
	list := func(e *nest.Expr) {
		if v := e.Var; v != nil && v.Role == nest.Scalar && !slices.Contains(k.Scalars, v) {
			isBound := slices.ContainsFunc(r.bindings, func(b binding) bool { return b.variable == v })
			isState := v.Origin == nest.Static && r.region == nil && !v.Output
			v.Index, v.Input, k.Scalars = len(k.Scalars), r.liveIn[v] && isBound && !isState, append(k.Scalars, v)
			if r.region != nil || r.cells[v].root().born > 0 && v.Origin == nest.Static {
				v.Origin = nest.Local
			}
		}
	}
	isLink := func(s nest.Stmt) bool {
		e, ok := s.(*nest.Expr)
		return ok && e.Kind == nest.Assign && slices.ContainsFunc(r.links, func(l link) bool {
			return l.size == e.Args[0].Var && l.variable == e.Args[1].Var
		})
	}
	nest.Walk(slices.DeleteFunc(slices.Clone(k.Body), isLink), list)
	nest.Walk(k.Body, list)
	if i := slices.Index(k.Scalars, r.returned); i >= 0 { // exported code takes it last
		k.Scalars = append(slices.Delete(k.Scalars, i, i+1), r.returned)
		for i, v := range k.Scalars {
			v.Index = i
		}
	}
}
