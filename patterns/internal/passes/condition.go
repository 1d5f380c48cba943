package passes

import (
	"maps"
	"slices"

	"github.com/bitloom-hpc/bitloom/patterns/internal/flow"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// This file finds what a region's guard must test before it can pass the kernel its inputs. The expressions have the
// source's types, and the values that its variables have before the region.

// A Stage says that Pointer may be followed if Cond holds and it is not null, since the source then follows it too.
type Stage struct {
	Pointer flow.Path
	Cond    *nest.Expr
}

// A Pin is an integer that has been folded as a constant.
type Pin struct {
	Path  flow.Path
	Type  *flow.Type
	Value *nest.Expr
}

// A Length is that of the arrays which so many subscripts lead to from Path.
type Length struct {
	Path  flow.Path
	Level int
	Value *nest.Expr
}

// A Move gives a pointer a new value.
type Move struct {
	Path flow.Path
	To   *Target
}

// A Target is so many bytes from where From points, or else one of two. If it has neither, it is null.
type Target struct {
	From  *flow.Path
	Bytes *nest.Expr
	Cond  *nest.Expr
	Arms  [2]*Target
}

// A stager collects the stages of a region.
type stager struct {
	*resolver
	done, open map[*cell]bool
}

func (g *Region) findConditions(r *resolver) {
	s := &stager{resolver: r, done: map[*cell]bool{}, open: map[*cell]bool{}}
	for _, b := range r.usedBindings() {
		if b.Parts == 0 && (b.Array == nil || !b.Array.Scratch && !b.Array.Private) {
			g.Inputs = append(g.Inputs, b)
		}
	}
	for _, b := range r.bindings {
		st, v := b.storage, b.variable
		switch {
		case !b.cell.isOutside():
		case v != nil && (slices.Contains(r.kernel.Sizes, v) || slices.Contains(r.kernel.Scalars, v)):
			if v.Input || v.Output || v.Role == nest.Size {
				s.need(variable(v, v.Pos))
			}
		case v == nil && st.entries != nil:
			s.reach(b.cell)
			s.pinTable(st)
		case v == nil && slices.Contains(r.kernel.Arrays, st.array):
			s.reach(b.cell)
			s.lengthsOf(st)
		}
	}
	for _, pair := range g.equals {
		s.reach(pair[0])
		s.reach(pair[1])
		g.Equals = append(g.Equals, [2]flow.Path{pair[0].path, pair[1].path})
	}
	for _, c := range r.inOrder(slices.Collect(maps.Keys(r.points))) {
		if c.isOutside() && c.stored && r.isOutput(c) {
			s.reach(c)
			g.Moves = append(g.Moves, Move{c.path, s.targetOf(c, r.points[c])})
		}
	}
	// A variable whose value has been substituted everywhere still gives that value its type.
	for _, c := range r.inOrder(slices.Collect(maps.Values(r.outside))) {
		g.Typed = append(g.Typed, r.leavesOf(c)...)
	}
}

// leavesOf lists a variable, or else those of its parts that the region uses.
func (r *resolver) leavesOf(c *cell) (list []Binding) {
	parts := slices.Collect(maps.Values(c.parts))
	if c.storage != nil {
		parts = slices.AppendSeq(parts, maps.Values(c.storage.parts))
	}
	for _, part := range r.inOrder(parts) {
		list = append(list, r.leavesOf(part)...)
	}
	if list == nil && c.typ != nil {
		return []Binding{{Path: c.path, Type: c.declared}}
	}
	return list
}

// need makes sure that the guard can evaluate e.
func (s *stager) need(e *nest.Expr) {
	for _, v := range variablesIn(e) {
		i := slices.IndexFunc(s.bindings, func(b binding) bool { return b.variable == v })
		if i < 0 {
			s.fail(e.Pos, "%s cannot be known before these loops", v.Name)
		}
		if _, isKnown := s.region.Sources[v]; isKnown {
			continue
		}
		b := s.bindings[i]
		s.reach(b.cell)
		if s.region.Sources[v] = s.exported(b); v.Role == nest.Size && !v.Runtime {
			s.region.Pins = append(s.region.Pins, Pin{b.cell.path, b.cell.declared, v.Init})
		}
	}
}

// reach adds the stages for the pointers that lead to c.
func (s *stager) reach(c *cell) {
	if c.whole == nil || s.done[c] {
		return
	}
	if s.open[c] {
		s.fail(c.pos, "whether %s is read depends on itself", s.text(c))
	}
	s.open[c] = true
	defer delete(s.open, c)
	if s.reach(c.whole); c.path.Steps[len(c.path.Steps)-1].Pointer {
		s.region.Stages = append(s.region.Stages, Stage{c.whole.path, s.certainUse(c)})
	}
	s.done[c] = true
}

// certainUse returns a condition under which the source reaches c.
func (s *stager) certainUse(c *cell) *nest.Expr {
	g := s.region
	if x, ok := g.example(c.whole.path); ok && x.pointer != nil && x.pointer.storage != nil {
		index, isLiteral := literalValue(x.pointer.subscripts[0])
		part := x.pointer.storage.parts[index+c.path.Steps[len(c.path.Steps)-1].Index]
		if isLiteral && slices.Contains(g.site.followed, part) && c.whole.whole == nil && c.whole.path.Var.IsFixed() {
			return integer(1) // it has done so before the region
		}
	}
	for _, context := range c.uses {
		for _, last := range []bool{false, true} {
			cond := reachedIf(context, last)
			if cond == nil || !s.holds(cond) {
				continue
			}
			if s.attempt(func() { s.need(cond) }) == nil {
				return cond
			}
		}
	}
	s.fail(c.pos, "%s is read only under a condition on data, so it may not exist; copy it to a variable before the "+
		"loops",
		s.text(c))
	return nil
}

// holds evaluates a condition with the example values. One that has none is given the benefit of the doubt.
func (s *stager) holds(cond *nest.Expr) bool {
	known := replacer(func(e *nest.Expr) *nest.Expr {
		if e.Var == nil {
			return nil
		}
		if preset := s.presets[e.Var]; preset != nil {
			return preset
		}
		return e
	}).expr(cond)
	v, ok := literalValue(known)
	return !ok || v != 0
}

// reachedIf returns the condition under which the first or the last iteration of the loops in a context reaches its
// end. It is nil if that depends on data.
func reachedIf(context []guard, last bool) *nest.Expr {
	cond := integer(1)
	for _, g := range slices.Backward(context) {
		switch loop := g.loop; {
		case loop != nil && loop.To == nil:
			return nil
		case loop != nil:
			at := loop.From
			if last {
				at = valueAfter(loop, binary("-", trips(loop), integer(1)))
			}
			runs := binary(">", trips(loop), integer(0))
			if loop.Test != nil {
				runs = substitute(loop.Test, loop.Counter, convert(loop.Counter.Type, loop.From))
			}
			cond = binary("&&", runs, substitute(cond, loop.Counter, convert(loop.Counter.Type, at)))
		case g.holds:
			cond = binary("&&", g.cond, cond)
		default:
			cond = binary("&&", negated(g.cond), cond)
		}
	}
	if hasAccess(cond) || usesDepth(cond, 0) {
		return nil
	}
	return cond
}

func (s *stager) pinTable(st *storage) {
	for i, value := range st.entries {
		path, t := st.owner.path, st.owner.declared
		for count := len(st.entries); t.Kind == flow.Array; t = t.Elem {
			length, _ := flow.Constant(t.Length) // the table has been folded
			count /= int(length)
			path, i = path.Then(flow.PathStep{Index: int64(i / count)}), i%count
		}
		s.need(value)
		s.region.Pins = append(s.region.Pins, Pin{path, t, value})
	}
}

// lengthsOf adds those of an array's rows that are no literals.
func (s *stager) lengthsOf(st *storage) {
	for level, t := range st.levels {
		if _, isLiteral := literalValue(t.length); t.Kind == flow.Array && t.length != nil && !isLiteral {
			s.need(t.length)
			s.region.Lengths = append(s.region.Lengths, Length{st.owner.path, level + 1, t.length})
		}
	}
}

func (s *stager) targetOf(c *cell, p *pointer) *Target {
	switch st := p.storage; {
	case p.null:
		return &Target{}
	case p.cond != nil:
		s.need(p.cond)
		return &Target{Cond: p.cond, Arms: [2]*Target{s.targetOf(c, p.arms[0]), s.targetOf(c, p.arms[1])}}
	case st == nil || !st.owner.isOutside() || len(p.subscripts) > 1 || len(p.members) > 0:
		s.fail(s.kernel.Pos, "the program may go on to use %s, but where these loops leave it is unknown", s.text(c))
	}
	bytes := integer(0)
	if !isZero(p.subscripts[0]) {
		bytes = binary("*", convert(longType, p.subscripts[0]),
			convert(longType, s.bytesIn(p.storage.levels[0], c.pos)))
		s.lengthsOf(p.storage)
	}
	s.need(bytes)
	s.reach(p.storage.owner)
	return &Target{From: &p.storage.owner.path, Bytes: bytes}
}
