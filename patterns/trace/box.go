package trace

import (
	"slices"

	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// A Box is a bounding box of the elements that one reference accesses. It may include elements that are not accessed.
type Box struct {
	Ref   *nest.Ref
	Spans []Span // one per dimension of the array
}

// Volume returns the number of elements in the box.
func (b Box) Volume() float64 {
	volume := 1.0
	for _, s := range b.Spans {
		volume *= float64(s.Hi - s.Lo + 1)
	}
	return volume
}

// Hull returns the smallest box that covers b and another of the same array.
func (b Box) Hull(other Box) Box {
	hull := Box{Ref: b.Ref}
	for d, span := range b.Spans {
		hull.Spans = append(hull.Spans, span.Hull(other.Spans[d]))
	}
	return hull
}

// Boxes returns boxes that cover all the accesses in the time [from, to).
func (p *Program) Boxes(from, to int64) []Box {
	var b boxBuilder
	b.nodes(p.body, from, to)
	return b.boxes
}

type boxBuilder struct {
	cursor
	boxes []Box
}

// nodes covers the accesses of nodes in the time [from, to), which counts from their start.
func (b *boxBuilder) nodes(nodes []*node, from, to int64) {
	for _, n := range nodes {
		if to <= 0 {
			return
		}
		size := b.sizeOf(n, fixed).value
		switch {
		case from >= size || size == 0:
		case n.block != nil, from <= 0 && to >= size:
			b.cover([]*node{n}, b.rangesHere())
		case n.cond != nil:
			arm, _ := n.arm(&b.env, fixed)
			b.nodes(arm, from, to)
		default:
			b.loop(n, max(from, 0), min(to, size))
		}
		from, to = from-size, to-size
	}
}

// loop covers a partial first and last iteration by recursion, and all the whole ones between them at once.
func (b *boxBuilder) loop(n *node, from, to int64) {
	l, pieces := n.loop, b.pieces(n)
	first, last := iterationAt(pieces, from), iterationAt(pieces, to-1)
	part := func(iteration int64) {
		start := startOf(pieces, iteration)
		b.env[l.depth] = l.counterAt(&b.env, iteration)
		b.nodes(l.body, from-start, to-start)
	}
	if from > startOf(pieces, first) {
		part(first)
		first++
	}
	if first <= last && to < startOf(pieces, last+1) {
		part(last)
		last--
	}
	if first <= last {
		b.cover(l.body, b.rangesOver(l, first, last))
	}
}

func (b *boxBuilder) cover(nodes []*node, r ranges) {
	boundAccesses(nodes, r, new(bool), func(a *Access, spans []Span) {
		spans = spans[:len(a.Ref.Subscripts)]
		for d, s := range spans {
			spans[d] = s.Cut(Span{Hi: a.extents[d] - 1})
			if spans[d].IsEmpty() {
				return
			}
		}
		b.boxes = append(b.boxes, Box{a.Ref, spans})
	})
}

// Streams reports whether a loop keeps touching new data, rather than reusing the same elements in each iteration.
// It compares the elements that depend on the counter with all the accesses of the middle iteration.
func (p *Program) Streams(f Frame) bool {
	const minNewShare = 1.0 / 32 // a heuristic: with fewer new elements per access, reuse dominates
	middle := f.IterationAt(f.Start(0) + f.Accesses()/2)
	from, to, elements := f.Start(middle), f.Start(middle+1), 0.0
	for _, box := range p.Boxes(from, to) {
		if slices.ContainsFunc(box.Ref.Subscripts, func(s *nest.Expr) bool { return s.Uses(f.Loop.Counter) }) {
			elements += box.Volume()
		}
	}
	return elements > minNewShare*float64(to-from)
}
