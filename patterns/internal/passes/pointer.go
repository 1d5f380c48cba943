package passes

import (
	"slices"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/patterns/internal/flow"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// A pointer is the value of one, as far as it is known before the program runs. It is never changed.
type pointer struct {
	place // what it points to
	// unknown, if not empty, says why it has no place. A null pointer has none either.
	unknown string
	null    bool
	// carried is set while it is the very value that a variable had at the start of a loop's iteration.
	carried *carried
}

func (r *resolver) nameOf(p *pointer) string {
	switch {
	case p.cond != nil:
		return r.nameOf(p.arms[0])
	case p.storage != nil:
		return r.text(p.storage.owner)
	case p.cell != nil:
		return r.text(p.cell)
	}
	return "a pointer"
}

// each applies f to the arms of a conditional pointer, or else to p.
func (p *pointer) each(f func(pointer) *pointer) *pointer {
	switch {
	case p.cond != nil:
		out := *p
		out.arms = [2]*pointer{p.arms[0].each(f), p.arms[1].each(f)}
		return &out
	case p.null, p.unknown != "":
		return p
	}
	return f(*p)
}

// eitherPointer returns cond ? a : b.
func eitherPointer(cond *nest.Expr, a, b *pointer) *pointer {
	if a == b || a.null && b.null {
		return a
	}
	return &pointer{place: place{cond: cond, arms: [2]*pointer{a, b}}}
}

// lasting returns p for a variable to hold. A condition on data may not stay true for that long.
func lasting(p *pointer) *pointer {
	if p.cond != nil && (p.cond.Data() != nil || lasting(p.arms[0]) != p.arms[0] || lasting(p.arms[1]) != p.arms[1]) {
		return &pointer{unknown: "a condition on data chooses it"}
	}
	return p
}

// pointer evaluates an expression that must be one, or the number 0.
func (r *resolver) pointer(e *flow.Expr) *pointer { return r.pointerOf(r.operand(e), e.Pos) }

func (r *resolver) pointerOf(x operand, at input.Pos) *pointer {
	if x.pointer != nil {
		return x.pointer
	}
	if v, ok := literalValue(x.value); !ok || v != 0 {
		r.fail(at, "a number is used as a pointer")
	}
	return &pointer{null: true}
}

// pointerIn returns the value that a variable has in v. One from outside points to an array of its own.
func (r *resolver) pointerIn(v values, c *cell) *pointer {
	switch p := v.points[c]; {
	case p != nil:
		return p
	case !c.isOutside() && (!r.Fragment || c.inlined):
		return &pointer{unknown: "nothing has set it"}
	}
	if p := r.initialPointer(c); p != nil {
		return p
	}
	return r.storageOf(c).start
}

// target returns what p points to. A null arm can be dropped, since a correct program does not follow it.
func (r *resolver) target(p *pointer, at input.Pos, starred bool) place {
	switch {
	case p.cond != nil && (p.arms[0].null || p.arms[1].null):
		return r.target(p.arms[slices.IndexFunc(p.arms[:], func(arm *pointer) bool { return !arm.null })], at, starred)
	case p.cond != nil:
		a, b := r.target(p.arms[0], at, starred), r.target(p.arms[1], at, starred)
		return place{typ: a.typ, at: at, cond: p.cond, arms: [2]*pointer{{place: a}, {place: b}}}
	case p.null:
		r.fail(at, "this pointer is null here; pick the kernel with --lines, after the pointer has been set")
	case p.unknown != "":
		r.fail(at, "where this pointer points is unknown, as %s; subscript the array itself", p.unknown)
	case p.typ.Kind == flow.Void || p.typ.Kind == flow.Function:
		r.fail(at, "a pointer to void has no elements; give the kernel a pointer of their type")
	case p.typ.Kind == flow.Unknown:
		r.fail(at, "%v", p.typ.Why)
	}
	to := p.place
	to.at, to.starred = at, starred
	return to
}

// movedBy returns p + by or p - by. If data chooses among a few offsets, it chooses among as many pointers.
func (r *resolver) movedBy(p *pointer, op string, by *nest.Expr, at input.Pos) *pointer {
	what, forms := "a subscript of "+r.nameOf(p), r.closedForms(by)
	if len(forms) < 2 {
		return r.moved(p, op, r.asIndex(by, at, what), at)
	}
	if hasAccess(by) {
		by = r.kept("offset", by, at)
	}
	r.warn(at, bothArms)
	var out *pointer
	for _, form := range slices.Backward(forms) {
		form = r.asIndex(form, at, what)
		if arm := r.moved(p, op, form, at); out == nil {
			out = arm
		} else {
			out = eitherPointer(binary("==", by, form), arm, out)
		}
	}
	return out
}

func (r *resolver) moved(p *pointer, op string, by *nest.Expr, at input.Pos) *pointer {
	out := *p.each(func(p pointer) *pointer {
		switch {
		case p.lastSubscript() != nil:
			return p.withLastSubscript(offset(p.lastSubscript(), op, r.scaled(by, p.place, at)))
		case !isZero(by):
			r.fail(at, "this pointer is to one variable or field, and cannot be moved; use an array")
		}
		return &p
	})
	out.carried = nil
	return &out
}

func offset(from *nest.Expr, op string, by *nest.Expr) *nest.Expr {
	switch {
	case isZero(by):
		return from
	case isZero(from) && op == "+":
		return by
	}
	return binary(op, signed(from), signed(by))
}

// scaled converts a step of a pointer to one of the last subscript. They differ once a flat array is cast to rows.
func (r *resolver) scaled(by *nest.Expr, p place, at input.Pos) *nest.Expr {
	if p.typ.Kind == flow.Void {
		r.fail(at, "a pointer to void cannot be moved; cast it")
	}
	t := p.typ
	for range p.viewRank() {
		if t.length == nil {
			r.fail(at, "the length of these rows is missing")
		}
		by, t = binary("*", signed(by), signed(t.length)), t.elem
	}
	return by
}

// viewRank is the number of dimensions that a cast has put on a place in storage.
func (p place) viewRank() int {
	if p.storage == nil || len(p.members) > 0 {
		return 0
	}
	own, _ := p.typ.Rank()
	stored, _ := p.storage.levels[len(p.subscripts)-1].Rank()
	return own - stored
}

// decayed returns the pointer to the first element of an array.
func (r *resolver) decayed(p place) *pointer {
	switch {
	case len(p.members) > 0:
		first := nest.Member{Subscript: integer(0), Of: r.dataType(p.typ.Type, p.at)}
		p.members = append(slices.Clip(p.members), first)
	case p.cell != nil:
		return r.storageOf(p.cell).start
	case p.viewRank() == 0:
		p.subscripts = append(slices.Clip(p.subscripts), integer(0))
	}
	p.typ = p.typ.elem
	return &pointer{place: p}
}

func (r *resolver) addressOf(e *flow.Expr) *pointer {
	if !isLvalue(e) { // a reference to a value is to a copy of it
		held := r.temporary("held", r.typeOf(e.Type), e.Pos)
		r.assign(e.Pos, held, r.operand(e))
		return &pointer{place: held}
	}
	p := r.place(e)
	if p.cell != nil && len(p.members) == 0 && p.typ.Kind == flow.Array {
		return r.cast(r.decayed(p), p.typ, e.Pos)
	}
	return &pointer{place: p}
}

// cast converts p to a pointer to elem.
func (r *resolver) cast(p *pointer, elem *ctype, at input.Pos) *pointer {
	if elem.Kind == flow.Void || elem.Kind == flow.Unknown {
		return p
	}
	return p.each(func(p pointer) *pointer {
		from, fromElem := p.typ.Rank()
		to, toElem := elem.Rank()
		switch {
		case p.typ.Kind == flow.Void:
			r.fail(at, "what %s points to has no type", r.nameOf(&p))
		case !fromElem.Same(toElem):
			r.fail(at, "%s is read as an array of another type; give the kernel a pointer of that type", r.nameOf(&p))
		case p.storage == nil || len(p.members) > 0:
			if from != to || to > 0 && !sameRows(p.typ, elem) {
				r.fail(at, "%s is not an array of such rows", r.nameOf(&p))
			}
			return &p
		}
		st := p.storage
		stored, isOrigin := st.levels[len(p.subscripts)-1], !slices.ContainsFunc(p.subscripts, func(e *nest.Expr) bool {
			return !isZero(e)
		})
		if stored.Kind == flow.Array && !sameRows(stored, elem) {
			if st.rows() > 0 {
				r.fail(at, "%s is read with rows of another length; give the kernel a flat pointer", r.nameOf(&p))
			}
			st.flat = true
			p.subscripts = slices.Concat(p.subscripts, slices.Repeat([]*nest.Expr{integer(0)},
				len(st.levels)-len(p.subscripts)))
		}
		st.flat, p.typ = st.flat || isOrigin && len(p.subscripts) > 1 && st.rows() == 0, elem
		return &p
	})
}

// sameRows reports whether two array types have the same lengths.
func sameRows(a, b *ctype) bool {
	if a.Kind != flow.Array || b.Kind != flow.Array {
		return a.Kind != flow.Array && b.Kind != flow.Array
	}
	return a.length != nil && b.length != nil && isZero(difference(a.length, b.length)) && sameRows(a.elem, b.elem)
}

// lastSubscript returns the subscript that changes when p moves, or nil if it has none. It may be that of a field.
func (p *pointer) lastSubscript() *nest.Expr {
	switch {
	case len(p.members) > 0:
		return p.members[len(p.members)-1].Subscript
	case p.storage != nil:
		return p.subscripts[len(p.subscripts)-1]
	}
	return nil
}

func (p *pointer) withLastSubscript(e *nest.Expr) *pointer {
	out := *p
	out.subscripts, out.members, out.carried = slices.Clone(p.subscripts), slices.Clone(p.members), nil
	if len(p.members) > 0 {
		out.members[len(p.members)-1].Subscript = e
	} else {
		out.subscripts[len(p.subscripts)-1] = e
	}
	return &out
}

// position is lastSubscript, if a step of p adds one to that. It adds more once a flat array is cast to rows.
func (p *pointer) position() *nest.Expr {
	if p.viewRank() != 0 {
		return nil
	}
	return p.lastSubscript()
}

// sameRow reports whether two pointers differ only in their last subscripts.
func sameRow(a, b *pointer) bool {
	if a.lastSubscript() == nil || b.lastSubscript() == nil || a.storage != b.storage || a.cell != b.cell {
		return false
	}
	same := func(x, y *nest.Expr) bool { return x == y || x != nil && y != nil && isZero(difference(x, y)) }
	sameMember := func(x, y nest.Member) bool { return x.Field == y.Field && same(x.Subscript, y.Subscript) }
	a, b = a.withLastSubscript(nil), b.withLastSubscript(nil)
	return slices.EqualFunc(a.subscripts, b.subscripts, same) && slices.EqualFunc(a.members, b.members, sameMember)
}

// pointerOperation is a binary operation that has a pointer on at least one side.
func (r *resolver) pointerOperation(at input.Pos, op string, a, b operand) operand {
	isNull := func(x operand) bool { return x.pointer == nil || x.pointer.null }
	isEquality := op == "==" || op == "!="
	if op == "+" && a.pointer == nil || isEquality && isNull(a) {
		a, b = b, a
	}
	switch {
	case a.pointer != nil && b.value != nil && (op == "+" || op == "-"):
		return operand{pointer: r.movedBy(a.pointer, op, b.value, at)}
	case isEquality && r.pointerOf(b, at).null:
		return operand{value: binary(op, r.isPresent(r.pointerOf(a, at), at), integer(0))}
	case a.pointer != nil && b.pointer != nil && sameRow(a.pointer, b.pointer) && a.pointer.position() != nil &&
		b.pointer.position() != nil:
		return operand{value: binary(op, convert(longType, a.pointer.position()),
			convert(longType, b.pointer.position()))}
	}
	r.fail(at, "the result depends on where arrays lie in memory")
	return operand{}
}

// isPresent returns 1 if p is not null, and else 0. For a pointer from outside the kernel, that is a size.
func (r *resolver) isPresent(p *pointer, at input.Pos) *nest.Expr {
	switch st := p.storage; {
	case p.null:
		return integer(0)
	case p.cond != nil:
		return choice(p.cond, r.isPresent(p.arms[0], at), r.isPresent(p.arms[1], at))
	case p.unknown != "", st != nil && len(p.subscripts) > 1 && st.rows() > 0:
		r.fail(at, "whether this pointer is null is unknown")
	case st == nil, st.owner.declared.Kind == flow.Array:
		return integer(1)
	case !isZero(p.subscripts[0]) && r.region != nil:
		r.fail(at, "whether this pointer is null depends on where it has been moved from")
	case st.present == nil:
		st.present = &nest.Var{
			Name: st.owner.name + "_given", Pos: at, Type: intType, Role: nest.Size, Runtime: r.region != nil, Value: 1,
		}
		r.sizes, r.presets[st.present] = append(r.sizes, st.present), integer(1)
		r.bindings = append(r.bindings, binding{cell: st.owner, site: st.site, storage: st, variable: st.present})
	}
	return variable(p.storage.present, at)
}
