package passes

import (
	"cmp"
	"regexp"
	"slices"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/patterns/internal/flow"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// A cell is a variable, a temporary, or a part that acts as a variable of its own, such as p->nx or dims[0].
type cell struct {
	name    string
	path    flow.Path // its Var is nil for a temporary
	pos     input.Pos
	whole   *cell
	parts   map[*flow.Field]*cell
	born    int   // orders it among the loops, which carry only what is older than they are. It is 0 if it is outside.
	inlined bool  // belongs to an inlined call, or is a temporary
	site    *Hole // the statement that last gave it a value from outside the kernel

	declared *flow.Type
	scope    *site // what was known at its declaration, if the lengths in its type need that
	typ      *ctype

	variable *nest.Var
	size     *nest.Var // the value that an integer has before the kernel
	initial  *pointer  // that of a global pointer which never changes
	storage  *storage
	uses     [][]guard // the first places at which the source follows the pointer that leads to it

	stored   bool
	counted  bool // a loop has it for its counter
	computed bool // it has been given a value that depends on the arrays or on a loop
}

// A ctype is a type with the lengths that its arrays have in the kernel.
type ctype struct {
	*flow.Type
	elem   *ctype
	length *nest.Expr
}

func numberType(t *nest.Type) *ctype { return &ctype{Type: flow.Numeric(t)} }

func (c *cell) root() *cell {
	for c.whole != nil {
		c = c.whole
	}
	return c
}

func (c *cell) origin() nest.Origin {
	if root := c.root(); root.path.Var != nil && (!root.inlined || root.path.Var.Origin != nest.Parameter) {
		return root.path.Var.Origin
	}
	return nest.Local
}

// isOutside reports whether c has a value before the kernel assigns it.
func (c *cell) isOutside() bool { return c.root().born == 0 || c.site != nil }

// isBehindPointer reports whether the source follows a pointer to reach c.
func (c *cell) isBehindPointer() bool {
	return slices.ContainsFunc(c.path.Steps, func(s flow.PathStep) bool { return s.Pointer })
}

// text returns how the source names c.
func (r *resolver) text(c *cell) string {
	if c.path.Var == nil {
		return c.name
	}
	return r.Spell(c.path)
}

// pathText is text for a part, and empty for a plain variable.
func (r *resolver) pathText(c *cell) string {
	if c.whole == nil {
		return ""
	}
	return r.text(c)
}

// inOrder sorts cells, and drops the repeats.
func (r *resolver) inOrder(list []*cell) []*cell {
	order := func(c *cell) int {
		if c.path.Var == nil {
			return 0
		}
		return c.path.Var.Order
	}
	slices.SortFunc(list, func(a, b *cell) int {
		return cmp.Or(a.root().born-b.root().born, order(a)-order(b), cmp.Compare(r.text(a), r.text(b)))
	})
	return slices.Compact(list)
}

// cellOf returns the cell of a variable that is in scope.
func (r *resolver) cellOf(v *flow.Var, at input.Pos) *cell {
	if c := cmp.Or(r.frame.cells[v], r.outside[v]); c != nil {
		return c
	}
	if v.Undeclared && r.region != nil && (r.Advice != "" || // a missing header may make it anything
		!slices.ContainsFunc(r.region.finder.whole.kernel.Sizes,
			func(size *nest.Var) bool { return size.Name == v.Name })) {
		r.fail(at, "%s is not declared%s", v.Name, r.Advice)
	}
	r.outside[v] = &cell{name: v.Name, path: flow.Path{Var: v}, pos: v.Pos, declared: v.Type}
	return r.outside[v]
}

// declareCell makes the cell of a local variable or a parameter.
func (r *resolver) declareCell(v *flow.Var) *cell {
	c := r.adopt(&cell{name: v.Name, path: flow.Path{Var: v}, pos: v.Pos, declared: v.Type})
	for t := v.Type; t != nil && c.scope == nil; t = t.Elem {
		if t.Length != nil && t.Length.Kind != flow.Literal {
			c.scope = r.here()
		}
	}
	r.frame.cells[v] = c
	return c
}

func (r *resolver) adopt(c *cell) *cell {
	r.serial++
	c.born, c.inlined = r.serial, c.inlined || r.frame.caller != nil
	for _, around := range r.open {
		around.declared = append(around.declared, c)
	}
	return c
}

// temporary returns a new variable that the source does not have.
func (r *resolver) temporary(name string, t *ctype, at input.Pos) place {
	return r.placeOf(r.adopt(&cell{name: name, pos: at, declared: t.Type, typ: t, inlined: true}), at)
}

func (r *resolver) newPart(whole *cell, name string, step flow.PathStep, t *ctype) *cell {
	c := &cell{name: name, whole: whole, pos: whole.pos, declared: t.Type, typ: t, inlined: whole.inlined,
		site: whole.site}
	if whole.path.Var != nil {
		c.path = whole.path.Then(step)
	}
	return c
}

// fieldOf returns a field of a holder, which is a struct whose fields act as variables of their own.
func (r *resolver) fieldOf(holder *cell, f *flow.Field, at input.Pos) *cell {
	if holder.parts[f] == nil {
		if holder.parts == nil {
			holder.parts = map[*flow.Field]*cell{}
		}
		holder.parts[f] = r.newPart(holder, holder.name+"_"+f.Name, flow.PathStep{Field: f}, r.fieldType(f.Type))
		holder.parts[f].pos = at
	}
	return holder.parts[f]
}

// typeOfCell evaluates the lengths in a variable's type on its first use, with the values of its declaration.
func (r *resolver) typeOfCell(c *cell, at input.Pos) *ctype {
	if c.typ == nil {
		scope := cmp.Or(c.scope, &site{values: newValues()})
		if err := r.at(scope, func() { c.typ = r.typeOf(c.declared) }); err != nil {
			r.failWith(err)
		}
	}
	if c.typ.Kind == flow.Unknown {
		r.fail(at, "%s cannot be read: %v", r.text(c), c.typ.Why)
	}
	return c.typ
}

func (r *resolver) typeOf(t *flow.Type) *ctype {
	out := &ctype{Type: t}
	if t.IsAddress() {
		out.elem = r.typeOf(t.Elem)
	}
	if t.Length == nil {
		return out
	}
	err := r.attempt(func() {
		out.length = r.index(t.Length, "the length of an array")
		if !out.length.IsConstant() {
			out.length = nil
			r.fail(t.Length.Pos, "the length of an array must not change while the kernel runs")
		}
	})
	if err != nil && t.Kind != flow.Pointer { // that of a parameter means nothing to the compiler
		r.failWith(err)
	}
	return out
}

// fieldType is typeOf for a field, whose lengths are constants.
func (r *resolver) fieldType(t *flow.Type) *ctype {
	out := &ctype{Type: t}
	if t.IsAddress() {
		out.elem = r.fieldType(t.Elem)
	}
	if n, ok := flow.Constant(t.Length); ok {
		out.length = integer(n)
	}
	return out
}

func (r *resolver) dataType(t *flow.Type, at input.Pos) *nest.Type {
	data, err := t.Data()
	if err != nil {
		r.fail(at, "%v", err)
	}
	return data
}

// A field of this many elements is an array in memory. A smaller one, such as a 4 × 4 matrix, may be in registers.
const largeField = 32

// isHolder reports whether c is a struct whose fields act as variables of their own.
func (r *resolver) isHolder(c *cell) bool {
	if c.declared.Kind != flow.Struct {
		return false
	}
	data, err := c.declared.Data()
	return err != nil || c.whole != nil || c.path.Var != nil && r.usage.holdsSizes(c.declared) ||
		holdsArrays(data) && !r.AsDeclared && c.path.Var != nil
}

func holdsArrays(t *nest.Type) bool {
	return slices.ContainsFunc(t.Fields, func(f *nest.Field) bool {
		count := int64(1)
		for v := f.Type; v.Class == nest.Vector; v = v.Elem {
			count *= v.Len
		}
		return count >= largeField || holdsArrays(f.Type)
	})
}

var plainName = regexp.MustCompile(`^[A-Za-z_]\w*$`)

// checkName refuses the identifiers that only some compilers accept, because names reach code in four languages.
func (r *resolver) checkName(c *cell) string {
	if !plainName.MatchString(c.name) {
		r.fail(c.pos, "the name %q must be made of ASCII letters, digits and underscores", c.name)
	}
	return c.name
}

func (r *resolver) newVariable(c *cell) *nest.Var {
	v := &nest.Var{
		Name: r.checkName(c), Path: r.pathText(c), Pos: c.pos, Type: r.dataType(c.declared, c.pos), Origin: c.origin(),
	}
	r.cells[v] = c
	return v
}

// A binding is a value that a cell has from outside the kernel.
type binding struct {
	cell     *cell
	site     *Hole
	storage  *storage
	variable *nest.Var
}

// A link says that an integer starts with the value of a size.
type link struct {
	variable, size *nest.Var
	stmt           *nest.Expr
}

// variableOf returns the scalar that holds a number or a plain struct.
func (r *resolver) variableOf(c *cell) *nest.Var {
	if c.variable != nil {
		return c.variable
	}
	c.variable = r.newVariable(c)
	if c.isOutside() || r.Fragment && !c.inlined {
		r.bindings = append(r.bindings, binding{cell: c, site: c.site, variable: c.variable})
		r.freeze(c)
	}
	if size := r.sizeOf(c); size != nil {
		r.links = append(r.links, link{c.variable, size,
			assignment(variable(c.variable, c.pos), variable(size, c.pos))})
	}
	return c.variable
}

// sizeOf returns the size that stands for an integer's value from outside the kernel, or nil if it has none.
func (r *resolver) sizeOf(c *cell) *nest.Var {
	isUnset := c.whole == nil && c.path.Var != nil && c.path.Var.IsFixed() && c.path.Var.Init == nil && !c.inlined
	isState := c.origin() == nest.Static && r.region == nil
	if c.size == nil && c.declared.IsInteger() && !isState && (c.isOutside() || isUnset && r.region == nil) {
		c.size = r.newSize(c)
		r.preset(c)
	}
	return c.size
}

func (r *resolver) newSize(c *cell) *nest.Var {
	v := r.newVariable(c)
	if v.Role, v.Runtime = nest.Size, true; c.site != nil {
		v.Origin = nest.Local
	}
	r.sizes, r.bindings = append(r.sizes, v), append(r.bindings, binding{cell: c, site: c.site, variable: v})
	return v
}

// knownIn returns the closed forms that a scalar has in v.
func (r *resolver) knownIn(v values, c *cell) []*nest.Expr {
	if forms, isSet := v.known[c]; isSet {
		return forms
	}
	if size := r.sizeOf(c); size != nil {
		return []*nest.Expr{variable(size, c.pos)}
	}
	return nil
}

// storedCells lists those that the kernel assigns.
func (r *resolver) storedCells() (list []*cell) {
	for c := range r.points {
		list = append(list, c)
	}
	for _, c := range r.cells {
		list = append(list, c)
	}
	return r.inOrder(slices.DeleteFunc(list, func(c *cell) bool { return !c.stored }))
}
