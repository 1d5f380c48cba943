package passes

import (
	"fmt"
	"slices"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/patterns/internal/flow"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// A storage is the memory of a declared array, or what a pointer from outside the kernel points to.
type storage struct {
	owner  *cell
	site   *Hole      // that set the pointer, if any did
	levels []*ctype   // the types after one subscript, after two, and so on
	length *nest.Expr // the first extent, or nil
	start  *pointer

	array     *nest.Array // is made on the first access
	allocated *nest.Expr  // the first extent, as the allocation gives it
	// flat says that a pointer may run from one row into the next.
	flat bool
	// table is the initialiser of a constant table. If subscripts depend on it, it is folded to entries.
	table   *flow.Expr
	entries []*nest.Expr
	parts   map[int64]*cell
	copied  bool // a copy of its struct shares it
	present *nest.Var
	// private and shared say that somewhere each thread has its own copy, and that somewhere all have the same.
	private, shared bool
}

// A storageKey lets a function that is inlined twice use one array both times.
type storageKey struct {
	v       *flow.Var
	site    *flow.Stmt
	lengths string
}

// storageOf returns the storage that c has from outside the kernel.
func (r *resolver) storageOf(c *cell) *storage {
	if c.storage == nil && r.region != nil {
		c.storage = r.region.sameStorage(r, c)
	}
	if c.storage == nil {
		c.storage = r.newStorage(c)
	}
	return c.storage
}

func (r *resolver) newStorage(c *cell) *storage {
	t := r.typeOfCell(c, c.pos)
	st := &storage{owner: c, site: c.site, length: t.length, parts: map[int64]*cell{}}
	key := storageKey{v: c.path.Var}
	for ; t.elem != nil; t = t.elem {
		if st.levels = append(st.levels, t.elem); t.length != nil {
			key.lengths += "[" + t.length.String() + "]"
		}
	}
	if c.site != nil {
		key.site = c.site.Stmt
	}
	if c.whole == nil && c.path.Var != nil {
		if old := r.storages[key]; old != nil {
			return old
		}
		r.storages[key] = st
	}
	st.start = &pointer{place: place{typ: st.levels[0], storage: st, subscripts: []*nest.Expr{integer(0)}}}
	r.bindings = append(r.bindings, binding{cell: c, site: c.site, storage: st})
	if c.isOutside() {
		r.takeTable(st)
	}
	return st
}

func (st *storage) dims() []*nest.Expr {
	dims := []*nest.Expr{st.length}
	for _, t := range st.levels[:len(st.levels)-1] {
		dims = append(dims, t.length)
	}
	return dims
}

// rows returns the number of leading dimensions that lead to a pointer.
func (st *storage) rows() (n int) {
	for i, t := range st.levels {
		if t.Kind == flow.Pointer {
			n = i + 1
		}
	}
	return n
}

func (st *storage) elem() *ctype { return st.levels[len(st.levels)-1] }

// arrayOf returns the kernel's array for st.
func (r *resolver) arrayOf(st *storage, at input.Pos) *nest.Array {
	c := st.owner
	if len(st.parts) > 0 {
		r.fail(at, "%s is used both as an array and as variables of their own; keep those apart", r.text(c))
	}
	isPrivate := slices.ContainsFunc(r.open, func(o *construct) bool { return o.privatises(c) })
	st.private, st.shared = st.private || isPrivate, st.shared || !isPrivate
	if st.array != nil {
		return st.array
	}
	a := &nest.Array{
		Name: r.checkName(c), Path: r.pathText(c), Pos: c.root().pos, Origin: c.origin(), Dims: st.dims(),
		Elem: r.dataType(st.elem().Type, at), Const: st.elem().Const, Restrict: c.declared.Restrict, Rows: st.rows(),
	}
	a.Pointer, a.Rank = c.declared.Kind == flow.Pointer && (st.length == nil || st.site != nil) ||
		a.Rows > 0, len(a.Dims)
	if st.site != nil && c.declared.Kind == flow.Pointer {
		a.Origin = nest.Local
	}
	if slices.ContainsFunc(st.levels[:a.Rows], func(t *ctype) bool { return t.Kind != flow.Pointer }) {
		r.fail(at, "%s has pointers in several dimensions of one table; give the kernel one pointer for each",
			r.text(c))
	}
	if !c.isOutside() && (c.declared.Kind == flow.Pointer || a.Rows > 0) && !r.Fragment {
		r.fail(at, "nothing in sight sets the pointer %s", r.text(c))
	}
	st.array, r.arrays[a] = a, st
	return a
}

// maxBuffers is the longest table of pointers whose entries are followed one by one, as in buffers[t % 2].
const maxBuffers = 4

// hasParts reports whether the elements of an array act as variables of their own: structs behind a pointer, sizes, or
// a few buffers.
func (r *resolver) hasParts(st *storage) bool {
	own, elem := keyOfPath(st.owner.path), st.levels[0]
	parts := key{own.origin, own.level + 1}
	switch _, errData := elem.Data(); {
	case st.array != nil, st.entries != nil:
		return false
	case elem.Kind == flow.Pointer:
		count, isCounted := literalValue(st.length)
		isSet := r.usage.assigned[parts] || st.owner.whole == nil && st.owner.path.Var.Init != nil
		return !r.usage.moved[own] || isCounted && count <= maxBuffers && isSet
	case elem.Kind == flow.Struct:
		return errData != nil || !r.usage.moved[own] && (st.length == nil || r.usage.holdsSizes(elem.Type))
	}
	return elem.IsInteger() && (r.usage.addressing[parts] && !r.usage.moved[own] || r.definesPartOf(st.owner))
}

// settle turns an element at a constant subscript into a variable of its own, if it is one in all but name.
func (r *resolver) settle(p place) place {
	st := p.storage
	if st == nil || len(p.members) > 0 || len(p.subscripts) > 1 || p.typ.Kind == flow.Array || !r.hasParts(st) {
		return p
	}
	index, isConstant := literalValue(p.subscripts[0])
	count, isCounted := literalValue(st.length)
	if !isConstant && isCounted && count <= maxBuffers && p.typ.Kind != flow.Number {
		return r.chooseBuffer(p, count)
	}
	if !isConstant || index < 0 || p.typ.Kind == flow.Struct && index > 0 && st.length == nil && len(st.parts) == 0 &&
		isPlain(p.typ) {
		return p
	}
	if st.parts[index] == nil {
		step := flow.PathStep{Index: index, Pointer: st.owner.declared.Kind == flow.Pointer, Starred: p.starred &&
			index == 0}
		name := fmt.Sprintf("%s_%d", st.owner.name, index)
		if step.Starred {
			name = st.owner.name
		}
		st.parts[index] = r.newPart(st.owner, name, step, st.levels[0])
		st.parts[index].site, st.parts[index].pos = st.site, p.at
	}
	c := st.parts[index]
	r.noteUse(c)
	return r.placeOf(c, p.at)
}

func isPlain(t *ctype) bool {
	_, err := t.Data()
	return err == nil
}

func (r *resolver) chooseBuffer(p place, count int64) place {
	which := p.subscripts[0]
	var chosen *pointer
	for i := count - 1; i >= 0; i-- {
		p.subscripts = []*nest.Expr{integer(i)}
		entry := &pointer{place: r.settle(p)}
		if chosen != nil {
			entry = eitherPointer(binary("==", which, integer(i)), entry, chosen)
		}
		chosen = entry
	}
	return r.target(chosen, p.at, false)
}

// noteUse remembers where the source reaches a part. A guard may read it only if the source would.
func (r *resolver) noteUse(c *cell) {
	const enough = 8
	if !slices.Contains(r.followed, c) {
		r.followed = append(slices.Clip(r.followed), c)
	}
	if len(c.uses) < enough {
		c.uses = append(c.uses, slices.Clone(r.context))
	}
}
