package passes

import (
	"slices"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/patterns/internal/flow"
	"github.com/bitloom-hpc/bitloom/patterns/internal/shape"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// This file gives variables their first values.

func (r *resolver) declare(s *flow.Stmt) {
	v := s.Var
	switch {
	case v == nil:
		return
	case v.Type.Kind == flow.Unknown:
		r.fail(s.Pos, "%s cannot be read: %v", v.Name, v.Type.Why)
	case v.Type.Kind == flow.Struct && v.Type.Record.Why != nil: // it may have a constructor
		r.fail(s.Pos, "%s cannot be read: %v", v.Name, v.Type.Record.Why)
	case v.Origin == nest.Static && !v.IsFixed() && r.region != nil:
		r.fail(s.Pos, "%s is static, and only its own function can reach it", v.Name)
	case v.Origin == nest.Static && !v.IsFixed():
		if v.Init != nil && v.Type.Kind != flow.Number {
			r.partial(s.Pos.Errorf("exported code would lose the initial values of %s", v.Name))
		}
		return // it is initialised once, when the program starts
	}
	c := r.declareCell(v)
	switch {
	case v.Type.Kind == flow.Array:
		r.declareArray(c, s)
	case v.Init == nil && v.Origin == nest.Static:
		r.initialise(r.placeOf(c, v.Pos), nil)
	case v.Init == nil:
		if c.declared.Kind == flow.Number && r.sizeOf(c) == nil {
			r.known[c] = nil
		}
	case !r.takesSize(s):
		r.initialise(r.placeOf(c, v.Pos), v.Init)
	}
}

// initialise assigns a place, part by part if it has a list of values. A nil value is zero.
func (r *resolver) initialise(p place, value *flow.Expr) {
	entry := func(i int) *flow.Expr {
		if value == nil || i >= len(value.Args) {
			return nil
		}
		return value.Args[i]
	}
	count, isCounted := literalValue(p.typ.length)
	switch {
	case value != nil && value.Kind != flow.List:
		r.discard(r.assign(p.at, p, r.operand(value)))
	case p.typ.Kind == flow.Struct:
		for i, f := range p.typ.Record.Fields {
			field := r.member(p, f, p.at)
			if field.cell == nil || field.cell == p.cell || r.defineFor(field.cell) == nil {
				r.initialise(field, entry(i))
			} else {
				field.cell.site = &Hole{Stmt: r.declaring, Why: p.at.Errorf("-D overrides it")}
			}
		}
	case p.typ.Kind != flow.Array:
		r.discard(r.assign(p.at, p, operand{value: integer(0)}))
	case !isCounted || count > maxFolded:
		r.fail(p.at, "this array has too many initial values; assign them in a loop")
	default:
		for i := range count {
			r.initialise(r.target(r.moved(r.decayed(p), "+", integer(i), p.at), p.at, false), entry(int(i)))
		}
	}
}

// declareArray decides what an array's initialiser means. That of a constant table goes into exported code. Any other
// array is filled by statements, unless it exists before the kernel starts.
func (r *resolver) declareArray(c *cell, s *flow.Stmt) {
	v := s.Var
	if v.Init == nil && v.Origin == nest.Static {
		r.partial(s.Pos.Errorf("%s is static, and nothing sets it", v.Name))
	}
	if v.Init == nil {
		return
	}
	if v.Init.Kind != flow.List {
		r.operand(v.Init)
	}
	st := r.storageOf(c)
	switch r.takeTable(st); {
	case st.entries != nil, st.table != nil:
	case r.hasParts(st):
		r.initialise(r.placeOf(c, v.Pos), v.Init)
	case r.region != nil || r.inKernel && !r.Fragment && !r.AsDeclared:
		r.fill(st, v.Init)
	default:
		r.warn(v.Pos, "the initial values of "+v.Name+" are not part of the kernel")
	}
}

// fill writes the initialiser of a local array as statements: zeros, and then the values that are not zero.
func (r *resolver) fill(st *storage, list *flow.Expr) {
	isZeros := len(list.Args) <= 1 && !list.Has(func(e *flow.Expr) bool {
		return e.Kind != flow.List && (e.Kind != flow.Literal || e.Value.Value != 0 || e.Value.Kind == nest.Real &&
			e.Value.Text != nest.Decimal(0, e.Value.Type))
	})
	var entries []*flow.Expr
	if !isZeros {
		entries = r.entriesOf(st, list, maxFolded)
	}
	if isZeros || slices.Contains(entries, nil) {
		r.eachElement(list.Pos, st.length, []*pointer{st.start}, func(at []place) { r.initialise(at[0], nil) })
	}
	for i, e := range entries {
		p := place{typ: st.elem(), at: list.Pos, storage: st}
		for _, dim := range slices.Backward(st.dims()) {
			count, _ := literalValue(dim) // entriesOf has checked it
			p.subscripts, i = append([]*nest.Expr{integer(int64(i) % count)}, p.subscripts...), i/int(count)
		}
		if e != nil {
			r.initialise(p, e)
		}
	}
}

// initialiserOf returns what the file gives a variable from outside the kernel, or a part of one, at its start.
func initialiserOf(p flow.Path) *flow.Expr {
	e := p.Var.Init
	for _, step := range p.Steps {
		if e == nil || e.Kind != flow.List || step.Pointer {
			return nil
		}
		i := int(step.Index)
		if step.Field != nil {
			i = slices.Index(e.Type.Record.Fields, step.Field)
		}
		if i >= len(e.Args) {
			return nil
		}
		e = e.Args[i]
	}
	return e
}

// lastingValue evaluates the initialiser of a global or a static variable. It is nil if that cannot be done.
func (r *resolver) lastingValue(c *cell) (x operand) {
	if init := initialiserOf(c.path); init != nil && c.site == nil && c.root().born == 0 && r.region == nil {
		_ = r.at(&site{values: newValues()}, func() { x = r.operand(init) }) // it is then an input
	}
	return x
}

// initialPointer returns the value of a global pointer that never changes, or nil.
func (r *resolver) initialPointer(c *cell) *pointer {
	if c.path.Var == nil || !c.path.Var.IsFixed() || c.storage != nil {
		return nil
	}
	if c.initial == nil {
		if p := r.lastingValue(c).pointer; p != nil && p.storage != nil {
			c.initial = r.cast(p, r.typeOfCell(c, c.pos).elem, c.pos)
		}
	}
	return c.initial
}

// freeze notes the initial value of a number that outlasts the kernel. A global that never changes keeps it.
func (r *resolver) freeze(c *cell) {
	if c.declared.Kind != flow.Number || !c.declared.Number.IsNumber() || c.whole != nil ||
		c.declared.IsInteger() && c.origin() != nest.Static {
		return
	}
	c.variable.Init = r.lastingValue(c).value
	if c.variable.Init != nil && c.path.Var.IsFixed() {
		c.variable.Runtime, r.frozen = c.path.Var.Public, append(r.frozen, c)
	}
}

// preset notes the value that the file gives the size of an integer from outside the kernel.
func (r *resolver) preset(c *cell) {
	v, root := c.size, c.path.Var
	switch value, isConstant := flow.Constant(initialiserOf(c.path)); {
	case c.site != nil:
	case r.region != nil:
		if isConstant && root.Type.IsConst() { // the compiler knows it too, and the guard checks that
			v.Init, v.Runtime, r.presets[v] = integer(value), false, integer(value)
		}
	case root.Undeclared:
		v.Runtime = false
	case root.Origin == nest.Parameter && c.whole == nil:
		if value, ok := r.argument(root); ok {
			r.presets[v] = integer(value)
		}
	default:
		if e := r.lastingValue(c).value; e != nil && e.IsConstant() {
			v.Init, v.Input, r.presets[v] = e, !root.IsFixed(), e
			v.Runtime = v.Input || root.Public
		}
	}
}

// argument returns the constant that the callers in the file pass for a parameter, as PolyBench's main does for sizes.
func (r *resolver) argument(parameter *flow.Var) (value int64, found bool) {
	i := slices.Index(r.Func.Params, parameter)
	for _, caller := range r.Callers {
		for e := range flow.Exprs(caller.Body) {
			if e.Kind != flow.Call || e.Func != r.Func || caller == r.Func || i < 0 || i >= len(e.Args) {
				continue
			}
			v, ok := flow.Constant(e.Args[i])
			if !ok || found && v != value {
				return 0, false
			}
			value, found = v, true
		}
	}
	return value, found
}

// An override is a statement that sets a size which -D may give another value.
type override struct {
	stmt *flow.Stmt
	size *nest.Var
}

// isOverridden reports whether -D takes the place of the value that s gives c.
func (r *resolver) isOverridden(s *flow.Stmt, c *cell, value *flow.Expr) bool {
	hasField := value.Has(func(e *flow.Expr) bool { return e.Field != nil && e.Field.Name == c.name })
	if s.Var == nil && value.Field == nil && hasField {
		return false // in n = p->n - 1, the option is for the field
	}
	return r.defineFor(c) != nil && r.accesses == 0 && (c.whole != nil || c.path.Var.Origin != nest.Parameter &&
		!value.Has(func(e *flow.Expr) bool { return e.Var == c.path.Var }))
}

// takesSize makes a size of an integer that s sets before the loops, if it never changes or if -D names it. If it
// decides addresses but cannot be followed, s is passed over, so that -D must give it.
func (r *resolver) takesSize(s *flow.Stmt) bool {
	if r.declaring = s; r.region != nil || r.depth > 0 || r.frame.caller != nil {
		return false
	}
	var c *cell
	var value *flow.Expr
	if s.Var != nil {
		c, value = r.frame.cells[s.Var], s.Var.Init
	} else if s.Expr != nil && s.Expr.Kind == flow.Assign && s.Expr.Op == "" && s.Expr.Type.IsInteger() {
		p, _ := r.placeIn(s.Expr.Args[0])
		c, value = p.cell, s.Expr.Args[1]
	}
	if c == nil || !c.declared.IsInteger() || r.inStart || value.Has((*flow.Expr).IsStore) {
		return false
	}
	isGiven := r.isOverridden(s, c, value)
	isNeeded := r.usage.addressing[keyOfPath(c.path)]
	var form *nest.Expr
	err := r.probe(func() { form = r.index(value, r.text(c)) })
	_, isLiteral := literalValue(form)
	switch {
	case err != nil && r.accesses == 0 && (isGiven || isNeeded):
		r.failWith(err)
	case err != nil, !form.IsConstant(), value.Has(func(e *flow.Expr) bool { return e.Func != nil }):
		return false
	case !isGiven && (s.Var == nil || !s.Var.IsFixed() || len(r.context) > 0 || !isNeeded && !isLiteral):
		return false
	}
	v := r.newSize(c)
	v.Origin, v.Init, v.Runtime, r.presets[v] = nest.Local, form, false, form
	r.overrides = append(r.overrides, override{s, v})
	r.emit(r.store(s.Pos, r.placeOf(c, s.Pos), variable(v, s.Pos)))
	return true
}

// allocation returns the number of elements or rows that a call seems to ask for, or nil. That is the argument with a
// sizeof in it, times the other if it is nothing but a sizeof.
func (r *resolver) allocation(call *flow.Expr, st *storage) *nest.Expr {
	if call.Func.Result != nil && call.Func.Result.Kind == flow.Pointer && call.Func.Result.Elem.Kind != flow.Void {
		return nil
	}
	for i, a := range call.Args {
		if !a.Type.IsInteger() {
			continue
		}
		bytes := r.withPresets(r.index(a, "it"))
		if a.Kind == flow.SizeOf && len(call.Args) == 2 && call.Args[1-i].Type.IsInteger() {
			bytes = binary("*", r.index(call.Args[1-i], "it"), bytes)
		}
		hasSizeOf := bytes.Find(func(e *nest.Expr) bool {
			return e.Kind == nest.Integer && e.Type.Class == nest.Unsigned
		})
		if hasSizeOf != nil && bytes.IsConstant() {
			return shape.Quotient(bytes, r.bytesIn(st.levels[0], input.Pos{}))
		}
	}
	return nil
}
