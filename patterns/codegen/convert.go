package codegen

import (
	"fmt"
	"slices"

	"github.com/bitloom-hpc/bitloom/patterns/internal/transform"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// conversions returns the functions that copy an array from and to the language's own order.
func (e *exporter) conversions(s *stored) (functions []*function) {
	for _, way := range []string{"from", "to"} {
		to, from := &nest.Array{Name: "to", Elem: s.Elem}, &nest.Array{Name: "from", Elem: s.Elem}
		box := e.copyBox(s, way, to, from)
		sized := s.perDimension("n", reads)
		whole := func(name string, sizes []param, extents []*nest.Expr) *function {
			arrays := []param{{array: to, mode: updates}, {array: from}}
			if way == "from" {
				arrays[1].shape = extents
			} else {
				arrays[0].shape = extents
			}
			args := slices.Clone(extents)
			for _, n := range extents {
				args = append(args, transform.Int(0), n)
			}
			body := []nest.Stmt{e.call(box, append(args, passOn(arrays)...)...)}
			return &function{of: s, name: name, params: slices.Concat(sizes, arrays), body: body}
		}
		fixed := whole(way+"_native", nil, s.declared())
		fixed.comment = fmt.Sprintf("Copies %s %s.", way, e.nativeWords)
		functions = append(functions, box, whole(way+"_native_n", sized, passOn(sized)), fixed)
		if way == "from" {
			s.fromNative = box
		} else {
			s.toNative = box
		}
	}
	return functions
}

// copyBox returns a function that copies the elements within given bounds, block by block.
func (e *exporter) copyBox(s *stored, way string, to, from *nest.Array) *function {
	op, number, use := transform.Op, transform.Int, transform.Use
	params, lo, hi := s.perDimension("n", reads), s.perDimension("lo", reads), s.perDimension("hi", reads)
	extents, defs := passOn(params), &definitions{}
	native := plain(s.Array, e.nativeOrder(s.rank()))
	native.label = "native"
	target, source := s, native
	if way == "to" {
		target, source = native, s
	}
	placement := transform.Placement{to: target.axes(extents, defs), from: source.axes(extents, defs)}
	b := planBlocks(target, source)
	b.keepToOneRun(source, placement[to], placement[from])

	starts, positions := s.perDimension("block", reads), s.perDimension("i", reads)
	at := func(a *nest.Array, shift []int64) *nest.Expr {
		subscripts := passOn(starts)
		for d, side := range b.sides {
			if side > 1 {
				subscripts[d] = transform.InBlock(subscripts[d], transform.Simplify(op(use(positions[d].v), "+",
					number(shift[d]))), side)
			}
		}
		return element(a, subscripts...)
	}
	origin, steps := make([]int64, s.rank()), slices.Repeat([]int64{1}, s.rank())
	var partial nest.Stmt = transform.Assign("", at(to, origin), at(from, origin))
	full := partial
	if v := findShuffle(target, source); v != nil && e.vectors {
		full, steps = v.call(to, from, at), v.sides
	}
	var inside []*nest.Expr
	for d, side := range b.sides {
		params = append(params, lo[d], hi[d])
		if start := use(starts[d].v); side > 1 {
			inside = append(inside, op(start, ">=", use(lo[d].v)), op(op(start, "+", number(side)), "<=", use(hi[d].v)))
		}
	}
	for n, d := range target.order() {
		start, side := use(starts[d].v), b.sides[d]
		if side == 1 {
			continue
		}
		loop := transform.For(positions[d].v, number(0), number(side), steps[d], full)
		isAffine := placement[to][d].IsAffineBelow(side) && placement[from][d].IsAffineBelow(side)
		loop.Unroll = n == 0 && !isAffine
		first := transform.Max(op(use(lo[d].v), "-", start), number(0))
		stop := transform.Min(op(use(hi[d].v), "-", start), number(side))
		full, partial = loop, transform.For(positions[d].v, first, stop, 1, partial)
	}
	var ahead []nest.Stmt
	if e.hints.Prefetch && b.scatters {
		ahead = []nest.Stmt{b.prefetch(source, from, passOn(starts)), b.prefetch(target, to, passOn(starts))}
	}
	var body nest.Stmt = &nest.If{Cond: transform.And(inside...), Then: append(ahead, full), Else: []nest.Stmt{partial}}
	for _, d := range source.grid.Order {
		first := use(lo[d].v)
		if b.sides[d] > 1 {
			first = op(first, "&", number(-b.sides[d]))
		}
		body = transform.For(starts[d].v, first, use(hi[d].v), b.sides[d], body)
	}
	lowering := transform.Target{Placement: placement, Definitions: defs.list, Step: true}
	return &function{
		of: s, name: way + "_native_box", internal: true,
		comment: "Copies the elements whose subscripts are from lo to hi - 1, in blocks that fill whole cache lines.",
		params:  append(params, param{array: to, mode: updates, restrict: true}, param{array: from, restrict: true}),
		body:    transform.Lower([]nest.Stmt{body}, lowering),
	}
}
