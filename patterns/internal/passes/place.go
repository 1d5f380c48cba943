package passes

import (
	"slices"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/patterns/internal/flow"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// A place is what an lvalue denotes: a variable, or a part of an array's storage, and perhaps a member inside that.
type place struct {
	typ *ctype
	at  input.Pos // where the source names it

	cell       *cell
	storage    *storage
	subscripts []*nest.Expr
	members    []nest.Member
	starred    bool // it was reached with no subscript

	// If cond is set, it is that of arms[0] where cond holds, and that of arms[1] elsewhere.
	cond *nest.Expr
	arms [2]*pointer
}

// An operand is the value of an expression: data, a pointer, or a struct whose fields act as variables of their own.
// That of a call of a void function is none of these.
type operand struct {
	value   *nest.Expr
	pointer *pointer
	holder  *place
}

// A touch is a read or a write of a variable or an array.
type touch struct {
	cell    *cell
	storage *storage
	writes  bool
}

func isLvalue(e *flow.Expr) bool {
	return e.Kind == flow.Name || e.Kind == flow.Index || e.Kind == flow.Deref || e.Kind == flow.Member
}

// place evaluates an lvalue, and accesses nothing yet.
func (r *resolver) place(e *flow.Expr) place {
	r.enter(e)
	switch e.Kind {
	case flow.Name:
		return r.placeOf(r.cellOf(e.Var, e.Pos), e.Pos)
	case flow.Deref:
		return r.target(r.pointer(e.Args[0]), e.Pos, true)
	case flow.Index:
		both := r.unordered(e.Args...)
		return r.target(r.movedBy(r.pointerOf(both[0], e.Pos), "+", r.asNumber(both[1], e.Pos), e.Args[1].Pos), e.Pos,
			false)
	case flow.Member:
		if !isLvalue(e.Args[0]) {
			return r.member(r.addressOf(e.Args[0]).place, e.Field, e.Pos)
		}
		return r.member(r.place(e.Args[0]), e.Field, e.Pos)
	}
	r.fail(e.Pos, "this is not a variable or an element")
	return place{}
}

func (r *resolver) placeOf(c *cell, at input.Pos) place {
	return place{typ: r.typeOfCell(c, at), at: at, cell: c}
}

func (r *resolver) member(p place, f *flow.Field, at input.Pos) place {
	switch p = r.settle(p); {
	case p.cond != nil:
		a, b := r.member(p.arms[0].place, f, at), r.member(p.arms[1].place, f, at)
		p.typ, p.arms = a.typ, [2]*pointer{{place: a}, {place: b}}
		return p
	case p.typ.Kind != flow.Struct || !slices.Contains(p.typ.Record.Fields, f):
		r.fail(at, "there is no field %s here", f.Name)
	case p.cell != nil && r.isHolder(p.cell):
		return r.placeOf(r.fieldOf(p.cell, f, at), p.at)
	}
	field := r.dataType(p.typ.Type, at).Field(f.Name)
	p.typ, p.members = r.fieldType(f.Type), append(slices.Clip(p.members), nest.Member{Field: field})
	return p
}

// load returns the value of a place. That of an array is a pointer to its first element.
func (r *resolver) load(p place) operand {
	switch p = r.settle(p); {
	case p.cond != nil:
		return r.loadEither(p)
	case p.typ.Kind == flow.Array:
		return operand{pointer: r.decayed(p)}
	case p.cell != nil && p.typ.Kind == flow.Pointer:
		r.touches = append(r.touches, touch{cell: p.cell})
		value := r.pointerIn(r.values, p.cell)
		value.noteRead()
		return operand{pointer: value}
	case p.typ.Kind == flow.Pointer: // a row, as in g[i] for double **g
		p.typ, p.subscripts = p.typ.elem, append(slices.Clip(p.subscripts), integer(0))
		return operand{pointer: &pointer{place: p}}
	case p.cell != nil && r.isHolder(p.cell):
		return operand{holder: &p}
	case p.storage != nil && p.storage.entries != nil:
		return operand{value: r.lookUp(p)}
	}
	r.touches = append(r.touches, touch{cell: p.cell, storage: p.storage})
	if p.cell != nil && r.lost[p.cell] != nil {
		r.tainted = r.lost[p.cell]
	}
	if p.cell != nil && len(p.members) == 0 && (p.typ.Kind != flow.Number || p.typ.Number.Name != "enum" ||
		!p.cell.stored) {
		// A counter, a size or a number is read as such.
		if forms := r.knownIn(r.values, p.cell); len(forms) == 1 && len(forms[0].Bare().Args) == 0 &&
			!isPlaceholder(forms[0].Bare().Var) && forms[0].Data() == nil {
			return operand{value: positioned(forms[0], p.at)}
		}
	}
	return operand{value: r.access(p)}
}

func positioned(e *nest.Expr, at input.Pos) *nest.Expr {
	out := *e
	out.Pos = at
	return &out
}

func (r *resolver) loadEither(p place) operand {
	var a, b operand
	r.under(p.cond, true, func() { a = r.load(p.arms[0].place) })
	r.under(p.cond, false, func() { b = r.load(p.arms[1].place) })
	switch {
	case a.pointer != nil:
		return operand{pointer: eitherPointer(p.cond, a.pointer, b.pointer)}
	case a.holder != nil || b.holder != nil:
		return operand{holder: &p}
	}
	return operand{value: r.fork(p.cond, a.value, b.value)}
}

// fork returns cond ? a : b, where cond chooses between pointers. The pass unswitch moves it out of the loops.
func (r *resolver) fork(cond, a, b *nest.Expr) *nest.Expr {
	r.forks[cond] = cond.Data() == nil && (r.forks[cond] || hasAccess(a, b))
	return operator(nest.Choice, a.Pos, "", a.Type, cond, a, b)
}

// access returns the node that loads or stores a place which holds data.
func (r *resolver) access(p place) *nest.Expr {
	if p.storage != nil {
		if r.swapped != nil {
			r.abort(r.swapped.Pos, "swapping arrays is only supported after the last loop; swap pointers to them")
		}
		ref := &nest.Ref{Pos: p.at, Array: r.arrayOf(p.storage, p.at), Type: r.dataType(p.typ.Type, p.at)}
		ref.Subscripts, ref.Path = slices.Clone(p.subscripts), slices.Clone(p.members)
		if r.accesses++; r.accesses > maxRefs {
			r.abort(p.at, "the kernel has more than the limit of %d array references", maxRefs)
		}
		return &nest.Expr{Kind: nest.Element, Pos: ref.Pos, Type: ref.Type, Ref: ref}
	}
	e := variable(r.variableOf(p.cell), p.at)
	for _, m := range p.members {
		if m.Field != nil {
			e = operator(nest.Select, e.Pos, m.Field.Name, m.Field.Type, e)
		} else {
			e = operator(nest.Pick, e.Pos, "", m.Of.Elem, e, m.Subscript)
		}
	}
	return e
}

// assign stores x, and returns the value of the assignment. A store to a variable is emitted. One to an element is
// part of the value, which must be used once.
func (r *resolver) assign(at input.Pos, target place, x operand) operand {
	switch target = r.settle(target); {
	case target.cond != nil:
		return r.assignEither(at, target, x)
	case target.typ.Kind == flow.Pointer:
		return operand{pointer: r.repoint(at, target, r.pointerOf(x, at))}
	case target.typ.Kind == flow.Array:
		r.fail(at, "an array cannot be assigned; give it all its subscripts")
	case target.storage != nil && (target.storage.entries != nil || target.storage.table != nil):
		r.fail(at, "%s is changed, but is taken for a constant table; make it one", r.text(target.storage.owner))
	case target.cell != nil && r.isHolder(target.cell):
		if x.holder == nil {
			held := r.temporary("held", target.typ, at)
			r.assign(at, held, x)
			x.holder = &held
		}
		r.copyParts(at, target, *x.holder)
		return operand{holder: &target}
	}
	value := r.valueOf(x, at)
	if target.typ.Kind == flow.Number && target.typ.Number.IsBool() && x.pointer != nil {
		value = r.isPresent(x.pointer, at)
	}
	e := r.store(at, target, value)
	if target.storage != nil {
		return operand{value: e}
	}
	r.emit(e)
	return r.load(target)
}

func (r *resolver) assignEither(at input.Pos, target place, x operand) operand {
	var elements func(p place) *nest.Expr
	elements = func(p place) *nest.Expr {
		if p = r.settle(p); p.cond == nil && p.storage != nil && p.storage.entries == nil {
			return r.store(at, p, x.value).Args[0]
		}
		if p.cond == nil || p.cond.Data() != nil {
			return nil
		}
		if a, b := elements(p.arms[0].place), elements(p.arms[1].place); a != nil && b != nil {
			return r.fork(p.cond, a, b)
		}
		return nil
	}
	if x.value != nil && x.value.Type.IsComplex() == (target.typ.Kind == flow.Number && target.typ.Number.IsComplex()) {
		if lvalue := elements(target); lvalue != nil {
			return operand{value: assignment(lvalue, r.converted(lvalue.Type, x.value, at))}
		}
	}
	if x.value != nil {
		x.value = r.kept("value", r.converted(r.dataType(target.typ.Type, at), x.value, at), at)
	}
	arm := func(i int) func() { return func() { r.discard(r.assign(at, target.arms[i].place, x)) } }
	r.emit(r.split(target.cond, arm(0), arm(1)))
	return x
}

// store returns the assignment of value to a place that holds data, and notes what is then known.
func (r *resolver) store(at input.Pos, target place, value *nest.Expr) *nest.Expr {
	lvalue, c := r.access(target), target.cell
	if lvalue.Type.IsComplex() || value.Type.IsComplex() {
		value = r.converted(lvalue.Type, value, at)
	}
	if lvalue.Type != value.Type && (!lvalue.Type.IsNumber() || !value.Type.IsNumber()) {
		r.fail(at, "the two sides of the assignment have different types")
	}
	r.checkToEnum(lvalue.Type, value, at)
	r.touches = append(r.touches, touch{c, target.storage, true})
	if c == nil {
		lvalue.Ref.Store = true
		return positioned(assignment(lvalue, value), at)
	}
	c.stored, c.computed = true, c.computed || r.depth > 0 || hasAccess(value) ||
		slices.ContainsFunc(variablesIn(value), func(v *nest.Var) bool {
			return r.cells[v] != nil && r.cells[v].computed
		})
	if lvalue.Kind == nest.Variable {
		delete(r.lost, c)
		r.known[c] = r.remembered(lvalue.Type, value)
	}
	return positioned(assignment(lvalue, value), at)
}

func (r *resolver) repoint(at input.Pos, target place, p *pointer) *pointer {
	if target.cell == nil {
		r.fail(at, "this changes where the rows of %s lie", r.text(target.storage.owner))
	}
	p = r.cast(p, target.typ.elem, at)
	r.points[target.cell], target.cell.stored = lasting(p), true
	r.touches = append(r.touches, touch{cell: target.cell, writes: true})
	return p
}

// copyParts assigns a struct or an array field, part by part.
func (r *resolver) copyParts(at input.Pos, to, from place) {
	count, isCounted := literalValue(to.typ.length)
	switch {
	case to.typ.Kind == flow.Struct:
		if why := to.typ.Record.Why; why != nil {
			r.partial(at.Errorf("a copy of this struct is not followed: %v", why))
		}
		for _, f := range to.typ.Record.Fields {
			if f.Type.Kind != flow.Unknown {
				r.copyParts(at, r.member(to, f, at), r.member(from, f, at))
			} else if to.cell == nil || !to.cell.root().inlined {
				r.partial(at.Errorf("a copy of the field %s is not followed: %v", f.Name, f.Type.Why))
			}
		}
	case to.typ.Kind != flow.Array:
		r.discard(r.assign(at, to, r.load(from)))
	case to.cell != nil && len(to.members) == 0 && !to.cell.isOutside() && to.cell.storage == nil &&
		from.cell != nil && len(from.members) == 0:
		// The copy of an array field is the original, for as long as neither is written.
		to.cell.storage = r.storageOf(from.cell)
		to.cell.storage.copied = true
	case !isCounted || count > largeField || to.cond != nil || from.cond != nil:
		r.fail(at, "a struct that holds arrays cannot be assigned as a whole; assign its fields")
	default:
		for i := range count {
			entry := func(p place) place { return r.target(r.moved(r.decayed(p), "+", integer(i), at), at, false) }
			r.copyParts(at, entry(to), entry(from))
		}
	}
}
