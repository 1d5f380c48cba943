package passes

import (
	"slices"

	"github.com/bitloom-hpc/bitloom/patterns/internal/flow"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

const (
	// maxFolded is the longest table that becomes a chain of ?: in a subscript. It holds the 27 × 3 of a lattice.
	maxFolded = 128
	maxTable  = 1 << 20
)

// takeTable finds whether an array is a table of constants. One that subscripts depend on is folded, and then costs no
// accesses, as if its loop were unrolled.
func (r *resolver) takeTable(st *storage) {
	c := st.owner
	if c.declared.Kind != flow.Array || c.path.Var == nil || c.site != nil {
		return
	}
	list, v, own := initialiserOf(c.path), c.path.Var, keyOfPath(c.path)
	if list == nil || list.Kind != flow.List {
		return
	}
	elements := key{own.origin, own.level + len(st.levels)}
	isSizes := !r.usage.moved[own] && len(st.levels) == 1 && (r.region != nil || v.Changed) || r.definesPartOf(c)
	switch isLocal := !c.isOutside(); {
	case r.usage.addressing[elements] && st.elem().IsInteger() && !isSizes &&
		(!v.Changed || !isLocal && r.region != nil):
		if !v.IsFixed() && (r.region == nil || isLocal) {
			r.partial(v.Pos.Errorf("subscripts depend on %s, whose values the program may change", v.Name))
		}
		r.fold(st, list)
	case r.hasParts(st):
	case (isLocal && v.IsFixed() || v.Type.IsConst() && r.region == nil) && isNumbersAlone(st.elem(), list):
		st.table = list
	}
}

func isNumbersAlone(elem *ctype, list *flow.Expr) bool {
	return elem.Kind == flow.Number && elem.Number.IsNumber() &&
		!list.Has(func(e *flow.Expr) bool { return e.Var != nil || e.Kind == flow.Call })
}

// entriesOf lists the initialisers of an array's elements in row-major order. Those that are zero are nil.
func (r *resolver) entriesOf(st *storage, list *flow.Expr, most int64) []*flow.Expr {
	counts := []int64{1}
	for t := range slices.Backward(st.dims()) {
		of := st.owner.declared
		for range t {
			of = of.Elem
		}
		n, ok := flow.Constant(of.Length)
		if !ok || n < 1 || n > most/counts[0] {
			r.fail(list.Pos, "%s has more than the limit of %d initial values", r.text(st.owner), most)
		}
		counts = append([]int64{n * counts[0]}, counts...)
	}
	entries := make([]*flow.Expr, counts[0])
	var read func(list *flow.Expr, d int, at int64)
	read = func(list *flow.Expr, d int, at int64) {
		for i, e := range list.Args {
			switch at := at + int64(i)*counts[d+1]; {
			case e == nil:
			case d+2 == len(counts):
				entries[at] = e
			case e.Kind != flow.List:
				r.operand(e)
				r.fail(e.Pos, "the values of %s must be lists of numbers", r.text(st.owner))
			default:
				read(e, d+1, at)
			}
		}
	}
	read(list, 0, 0)
	return entries
}

func (r *resolver) fold(st *storage, list *flow.Expr) {
	var entries []*nest.Expr
	scope := r.here()
	if st.owner.isOutside() {
		scope = &site{values: newValues()}
	}
	for _, e := range r.entriesOf(st, list, maxFolded) {
		value := integer(0)
		if e != nil {
			if err := r.at(scope, func() { value = r.index(e, "an element of "+st.owner.name) }); err != nil {
				r.failWith(err)
			}
		}
		if t := st.elem().Number; t.Size >= intType.Size {
			value = convert(t, value)
		} else if v, ok := literalValue(value); !ok || v > 127 || v < -128 || v < 0 && t.Class == nest.Unsigned ||
			t.IsBool() && v>>1 != 0 {
			r.fail(list.Pos, "subscripts depend on %s; make it a table of int", st.owner.name)
		}
		entries = append(entries, value)
	}
	st.entries = entries
}

// lookUp returns an element of a folded table.
func (r *resolver) lookUp(p place) *nest.Expr {
	st := p.storage
	if st.flat || len(p.subscripts) != len(st.levels) {
		r.fail(p.at, "%s is read through a flat pointer; give it all its subscripts", st.owner.name)
	}
	var pick func(entries []*nest.Expr, t *flow.Type, subscripts []*nest.Expr) *nest.Expr
	pick = func(entries []*nest.Expr, t *flow.Type, subscripts []*nest.Expr) (e *nest.Expr) {
		if len(subscripts) == 0 {
			return entries[0]
		}
		count, _ := flow.Constant(t.Length) // entriesOf has checked it
		rows := slices.Collect(slices.Chunk(entries, len(entries)/int(count)))
		if i, ok := literalValue(subscripts[0]); ok {
			if i < 0 || i >= count {
				r.fail(p.at, "the subscript %d is out of the bounds of %s", i, st.owner.name)
			}
			return pick(rows[i], t.Elem, subscripts[1:])
		}
		for i, row := range slices.Backward(rows) {
			value := pick(row, t.Elem, subscripts[1:])
			if e != nil {
				value = choice(binary("==", subscripts[0], integer(int64(i))), value, e)
			}
			e = value
		}
		return e
	}
	return pick(st.entries, st.owner.declared, p.subscripts)
}

// readTables gives the constant tables their values.
func (r *resolver) readTables() {
	for _, a := range r.kernel.Arrays {
		st := r.arrays[a]
		if st.table == nil {
			continue
		}
		for _, e := range r.entriesOf(st, st.table, maxTable) {
			value := integer(0)
			if r.nodes = 0; e != nil { // a table costs no operations
				value = r.asNumber(r.operand(e), e.Pos)
			}
			a.Values = append(a.Values, value)
		}
		for len(a.Values) > 1 && isZero(a.Values[len(a.Values)-1]) {
			a.Values = a.Values[:len(a.Values)-1]
		}
	}
}
