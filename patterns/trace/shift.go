package trace

import (
	"sort"

	"github.com/bitloom-hpc/bitloom/patterns/internal/affine"
)

// longestShift bounds the search for a steady range. A longer one is found in several pieces.
const longestShift = 1 << 24

// steady returns for how many iterations of the moving counter the loop n makes the same accesses as now, only shifted.
// That holds for the full tiles of a tiled nest, which would otherwise be counted one by one.
func (c *cursor) steady(n *node, m induction) int64 {
	r, by := c.rangesHere(), counters{}
	holds := func(length int64) bool {
		r[m.depth], by[m.depth] = affine.Between(c.env[m.depth], c.env[m.depth]+(length-1)*m.step), m.step
		return onlyShifts([]*node{n}, &r, &by)
	}
	length := int64(1)
	for length < longestShift && holds(2*length) {
		length *= 2
	}
	return length + int64(sort.Search(int(length-1), func(more int) bool { return !holds(length + int64(more) + 1) }))
}

// onlyShifts reports whether, within the ranges r, moving the counters by the given amounts moves both ends of every
// loop alike, and changes no condition. It overwrites the entries of r and by for the loops in nodes.
func onlyShifts(nodes []*node, r *ranges, by *counters) bool {
	for _, n := range nodes {
		switch {
		case n.control == 0 && !n.hasLoop:
		case n.block != nil:
			if !onlyShifts(n.block, r, by) {
				return false
			}
		case n.cond != nil:
			if moved, ok := n.cond.shift(r, by); !ok || moved != 0 || !onlyShifts(n.then, r, by) ||
				!onlyShifts(n.otherwise, r, by) {
				return false
			}
		default:
			if !n.loop.onlyShifts(r, by) {
				return false
			}
		}
	}
	return true
}

func (l *loop) onlyShifts(r *ranges, by *counters) bool {
	start, ok := l.from.shift(r, by)
	end, endOK := l.to.shift(r, by)
	if !ok || !endOK || start != end {
		return false
	}
	values := l.counts(r, new(bool))
	r[l.depth], by[l.depth] = values, start
	return values.IsBounded() && (values.IsEmpty() || onlyShifts(l.body, r, by))
}

// shift returns how far x moves with the counters, if that is the same everywhere within r.
func (x *index) shift(r *ranges, by *counters) (moved int64, ok bool) {
	if x.op == plain {
		for _, t := range x.Terms {
			moved += t.Factor * by[t.Var]
		}
		return moved, true
	}
	if x.op == rounded {
		for depth, amount := range by {
			if amount != 0 && x.uses>>depth&1 != 0 {
				return 0, false
			}
		}
	}
	var moves [3]int64 // no operator has more operands
	for i, a := range x.args {
		moves[i], ok = a.shift(r, by)
		if !ok {
			return 0, false
		}
	}
	switch x.op {
	case sum:
		return moves[0] + moves[1], true
	case roundDown:
		return moves[0], moves[0]%x.Constant == 0
	case least, greatest:
		if moves[0] == moves[1] {
			return moves[0], true
		}
		a, b := x.args[0].span(r, new(bool)), x.args[1].span(r, new(bool))
		if x.op == greatest {
			a, b = b, a
		}
		if b.Hi <= a.Lo {
			return moves[1], true
		}
		return moves[0], a.Hi <= b.Lo
	}
	return 0, moves == [3]int64{}
}
