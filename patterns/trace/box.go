package trace

import (
	"slices"

	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// A Box bounds the subscripts of a reference.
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

// Hull returns the least box that covers b and another of the same array.
func (b Box) Hull(other Box) Box {
	hull := Box{Ref: b.Ref}
	for d, span := range b.Spans {
		hull.Spans = append(hull.Spans, span.Hull(other.Spans[d]))
	}
	return hull
}

// Boxes returns boxes that cover all the accesses in the time [from, to).
func (p *Program) Boxes(from, to int64) []Box {
	var b boxer
	b.nodes(p.body, from, to)
	return b.boxes
}

type boxer struct {
	cursor
	boxes []Box
}

// nodes takes times from the start of nodes.
func (b *boxer) nodes(nodes []*node, from, to int64) {
	for _, n := range nodes {
		if to <= 0 {
			return
		}
		size := b.sizeOf(n, still).value
		switch {
		case from >= size || size == 0:
		case n.block != nil, from <= 0 && to >= size:
			b.cover([]*node{n}, b.point())
		case n.cond != nil:
			arm, _ := n.arm(&b.env, still)
			b.nodes(arm, from, to)
		default:
			b.loop(n, max(from, 0), min(to, size))
		}
		from, to = from-size, to-size
	}
}

func (b *boxer) loop(n *node, from, to int64) {
	l, pieces := n.loop, b.pieces(n)
	first, last := iterationAt(pieces, from), iterationAt(pieces, to-1)
	part := func(iteration int64) {
		start := startOf(pieces, iteration)
		b.env[l.depth] = l.from.at(&b.env) + iteration*l.step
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
		b.cover(l.body, b.around(l, first, last))
	}
}

func (b *boxer) cover(nodes []*node, r ranges) {
	sweep(nodes, r, new(bool), func(a *Access, spans []Span) {
		spans = spans[:len(a.Ref.Subscripts)]
		for d, s := range spans {
			if spans[d] = (Span{max(s.Lo, 0), min(s.Hi, a.extents[d]-1)}); spans[d].Lo > spans[d].Hi {
				return
			}
		}
		b.boxes = append(b.boxes, Box{a.Ref, spans})
	})
}

// Streams reports whether a fair share of the accesses in an iteration of a
// loop go to elements that depend on its counter, and so are new.
func (p *Program) Streams(f Frame) bool {
	const fairShare = 1.0 / 32
	middle := f.IterationAt(f.Start(0) + f.Accesses()/2)
	from, to, elements := f.Start(middle), f.Start(middle+1), 0.0
	for _, box := range p.Boxes(from, to) {
		if slices.ContainsFunc(box.Ref.Subscripts, func(s *nest.Expr) bool { return s.Uses(f.Loop.Counter) }) {
			elements += box.Volume()
		}
	}
	return elements > fairShare*float64(to-from)
}
