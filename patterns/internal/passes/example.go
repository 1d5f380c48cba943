package passes

import (
	"slices"

	"github.com/bitloom-hpc/bitloom/patterns/internal/flow"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// The whole kernel lends a region example values and shapes. They decide how fast it is, and nothing else.

// example evaluates a path as the whole kernel has it at the start of the region.
func (g *Region) example(p flow.Path) (x operand, ok bool) {
	if g.site == nil {
		return x, false
	}
	e := &flow.Expr{Kind: flow.Name, Var: p.Var, Type: p.Var.Type}
	for _, step := range p.Steps {
		index := &flow.Expr{Kind: flow.Literal, Value: integer(step.Index), Type: flow.Numeric(intType)}
		switch {
		case step.Field != nil:
			e = &flow.Expr{Kind: flow.Member, Field: step.Field, Type: step.Field.Type, Args: []*flow.Expr{e}}
		case step.Starred:
			e = &flow.Expr{Kind: flow.Deref, Type: e.Type.Elem, Args: []*flow.Expr{e}}
		default:
			e = &flow.Expr{Kind: flow.Index, Type: e.Type.Elem, Args: []*flow.Expr{e, index}}
		}
	}
	whole := g.finder.whole
	whole.nodes = 0
	return x, whole.at(g.site, func() {
		if x = whole.operand(e); x.value != nil {
			x.value = whole.asIndex(x.value, e.Pos, "it")
		}
	}) == nil
}

// evaluate gives an expression of the whole kernel its value in the middle of the loops around the region.
func (g *Region) evaluate(e *nest.Expr) (value int64, ok bool) {
	whole := g.finder.whole
	var evaluate func(e *nest.Expr) (int64, bool)
	counters := make([]int64, nest.MaxDepth)
	evaluate = func(e *nest.Expr) (int64, bool) {
		for _, v := range variablesIn(e) {
			if v.Role == nest.Counter || slices.Contains(whole.kernel.Sizes, v) {
				continue
			}
			if whole.presets[v] == nil {
				return 0, false
			}
			if v.Value, ok = evaluate(whole.presets[v]); !ok {
				return 0, false
			}
		}
		return e.Eval(counters)
	}
	for _, around := range g.site.context {
		if loop := around.loop; loop != nil && loop.To != nil {
			counters[loop.Counter.Index], _ = evaluate(valueAfter(loop, binary("/", trips(loop), integer(2))))
		}
	}
	return evaluate(e)
}

// giveValues gives the sizes those that they have in the whole kernel, as far as they have any.
func (g *Region) giveValues(r *resolver) {
	for _, v := range r.sizes {
		if c := r.cells[v]; c != nil && r.presets[v] == nil {
			if x, ok := g.example(c.path); ok && x.value != nil {
				if value, ok := g.evaluate(x.value); ok {
					r.presets[v] = integer(value)
				}
			}
		}
	}
	for _, v := range r.sizes {
		if r.presets[v] == nil {
			r.presets[v] = integer(r.example(v))
		}
	}
}

// sameStorage returns that of an earlier pointer or array which the function has made equal to the pointer c, or nil.
// As two arrays they would always overlap.
func (g *Region) sameStorage(r *resolver, c *cell) *storage {
	target := func(c *cell) *pointer {
		if x, ok := g.example(c.path); ok && x.pointer != nil && x.pointer.storage != nil && x.pointer.cond == nil &&
			len(x.pointer.subscripts) == 1 && x.pointer.members == nil {
			return x.pointer
		}
		return nil
	}
	if !c.isOutside() || c.path.Var == nil || c.declared.Kind != flow.Pointer || c.declared.Elem.Kind != flow.Number {
		return nil
	}
	own := target(c)
	for _, b := range r.bindings {
		if own == nil || b.storage == nil || b.variable != nil || !b.cell.isOutside() || b.cell.path.Var == nil ||
			b.storage.table != nil || b.storage.entries != nil || !b.cell.declared.Elem.Same(c.declared.Elem) {
			continue
		}
		if p := target(b.cell); p != nil && p.storage == own.storage &&
			p.subscripts[0].String() == own.subscripts[0].String() {
			g.equals = append(g.equals, [2]*cell{c, b.cell})
			return b.storage
		}
	}
	return nil
}

// shapeOf finds the origin of an array. It returns its extents if the region's should have them, or else nil.
func (g *Region) shapeOf(r *resolver, a *nest.Array) []int64 {
	whole, st := g.finder.whole, r.arrays[a]
	var origin *nest.Array
	if !st.owner.isOutside() {
		i := slices.IndexFunc(whole.kernel.Arrays, func(b *nest.Array) bool {
			return whole.arrays[b].owner.path.Var == st.owner.path.Var
		})
		if i >= 0 {
			origin = whole.kernel.Arrays[i]
		}
	} else if x, ok := g.example(st.owner.path); ok && x.pointer != nil {
		p := x.pointer
		for p.cond != nil {
			holds, _ := g.evaluate(p.cond)
			p = p.arms[map[bool]int{true: 1}[holds == 0]]
		}
		if p.storage != nil && len(p.subscripts) == 1 {
			origin = p.storage.array
		}
	}
	if !slices.Contains(whole.kernel.Arrays, origin) {
		return nil
	}
	if g.Origins[a] = origin; g.sameShapes && len(origin.Extents) > len(a.Dims) {
		return origin.Extents
	}
	return nil
}
