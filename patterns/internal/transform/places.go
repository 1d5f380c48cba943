package transform

import (
	"math/bits"
	"slices"

	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// An accumulator holds the elements that one reference meets in a run of the block.
type accumulator struct {
	place *nest.Expr
	v     *nest.Var
	loops []*nest.Loop // those of the block that it depends on
	// guarded says that the source may not store to all its elements, so only those that have changed are written back.
	guarded bool
}

// isPlace reports whether e is a number in memory: in an array, or in an array that a struct scalar holds.
func isPlace(e *nest.Expr) bool { return e.Kind == nest.Element || e.Kind == nest.Pick }

// subscriptsOf returns the subscripts that tell apart the places in one array.
func subscriptsOf(place *nest.Expr) []*nest.Expr {
	if place.Kind == nest.Pick {
		return place.Args[1:]
	}
	return place.Ref.AllSubscripts()
}

// sameArray reports whether two places may be the same if their subscripts are.
func sameArray(a, b *nest.Expr) bool {
	if a.Kind == nest.Pick || b.Kind == nest.Pick {
		return a.Kind == b.Kind && Equal(a.Args[0], b.Args[0])
	}
	return a.Ref.Array == b.Ref.Array && slices.EqualFunc(a.Ref.Path, b.Ref.Path, func(m, n nest.Member) bool {
		return m.Field == n.Field
	})
}

// places returns the places in the body, and those of them that are stored to.
func (b *block) places() (all, stored []*nest.Expr) {
	nest.Walk(b.body, func(e *nest.Expr) {
		if isPlace(e) {
			all = append(all, e)
		}
		if e.Kind == nest.Assign && isPlace(e.Args[0]) {
			stored = append(stored, e.Args[0])
		}
	})
	return all, stored
}

// mayMeet reports whether p in one iteration of a full block may be q in another, which differs in the given counters.
// apart returns further conditions on a counter's two values.
func (b *block) mayMeet(p, q *nest.Expr, counters []*nest.Var, apart func(first, second *nest.Expr) System) bool {
	if !sameArray(p, q) {
		return false
	}
	other, theirs := b.inFull(), System(subscriptsOf(q))
	var s System
	for _, v := range counters {
		primed := Use(NewVar(v.Name))
		other, theirs = other.Substitute(v, primed), theirs.Substitute(v, primed)
		s = s.With(apart(Use(v), primed))
	}
	for d, x := range subscriptsOf(p) {
		s = s.With(Same(x, theirs[d]))
	}
	return s.With(b.inFull(), other).Feasible()
}

// isPlain reports whether the body is a list of assignments of numbers that always run. Only then do we know which
// places an iteration touches.
func (b *block) isPlain() bool {
	return !slices.ContainsFunc(b.body, func(s nest.Stmt) bool {
		e, ok := s.(*nest.Expr)
		if !ok || e.Kind != nest.Assign || e.Args[0].Kind == nest.Select {
			return true
		}
		odd := func(x *nest.Expr) bool {
			return x.Kind == nest.Assign || x.Kind == nest.Element && !x.Type.IsNumber() ||
				x.Kind == nest.Pick && (!x.Type.IsNumber() || x.Args[0].Kind != nest.Select)
		}
		return !e.Type.IsNumber() || e.Args[0].Find(odd) != nil || e.Args[1].Find(odd) != nil
	})
}

// findAccumulators picks the stored places that do not move with the stream, and that no other reference can reach.
func (b *block) findAccumulators() {
	if !b.isPlain() {
		return
	}
	counters := []*nest.Var{b.stream.Counter}
	for _, l := range b.loops {
		counters = append(counters, l.Counter)
	}
	all, stored := b.places()
	for _, place := range stored {
		aliased := slices.ContainsFunc(all, func(other *nest.Expr) bool {
			return !Equal(place, other) && b.mayMeet(place, other, counters, func(_, _ *nest.Expr) System {
				return nil
			})
		})
		if aliased || moves(place, b.stream.Counter) || b.accumulatorOf(place) != nil {
			continue
		}
		a := &accumulator{place: place}
		length := int64(1)
		for _, l := range b.loops {
			if moves(place, l.Counter) {
				a.loops, length = append(a.loops, l), length*l.Tile.Size
			}
		}
		if b.isOneToOne(a) {
			a.v = &nest.Var{Name: nameOf(place) + "_acc",
				Type: &nest.Type{Class: nest.Vector, Elem: place.Type, Len: length}}
			b.accumulators = append(b.accumulators, a)
		}
	}
}

// isOneToOne reports whether a's loops never meet one element twice.
func (b *block) isOneToOne(a *accumulator) bool {
	if a.place.Kind == nest.Pick && isCopy(a.place) {
		return true // by construction; elimination could not prove it, as it holds only for integers
	}
	var counters []*nest.Var
	for _, l := range a.loops {
		counters = append(counters, l.Counter)
	}
	return !slices.ContainsFunc(counters, func(v *nest.Var) bool {
		return b.mayMeet(a.place, a.place, counters, func(first, second *nest.Expr) System {
			if first.Var != v {
				return nil
			}
			return AtLeast(first, Op(second, "+", Int(1)))
		})
	})
}

func moves(place *nest.Expr, v *nest.Var) bool {
	return slices.ContainsFunc(subscriptsOf(place), func(x *nest.Expr) bool { return x.Uses(v) })
}

func nameOf(place *nest.Expr) string {
	if place.Kind == nest.Pick {
		return place.Find(func(e *nest.Expr) bool { return e.Var != nil }).Var.Name
	}
	return place.Ref.Array.Name
}

func (b *block) accumulatorOf(place *nest.Expr) *accumulator {
	for _, a := range b.accumulators {
		if Equal(a.place, place) {
			return a
		}
	}
	return nil
}

// inBlock rewrites a subscript for address, if it follows the counter of a tile and is aligned with it. within is the
// counter's distance from the tile's start.
func inBlock(x *nest.Expr, l *nest.Loop, within *nest.Expr) (*nest.Expr, bool) {
	distance, constant := linearOf(x).distance(linearOf(Use(l.Counter)))
	if !constant || l.Tile == nil || distance%l.Tile.Size != 0 {
		return x, false
	}
	return InBlock(Op(Use(l.Tile.Start), "+", Int(distance)), within, l.Tile.Size), true
}

// contiguous returns how many iterations of l, from an aligned one, find place at neighbouring addresses.
func (b *block) contiguous(place *nest.Expr, l *nest.Loop) int64 {
	subscripts := subscriptsOf(place)
	d := slices.IndexFunc(subscripts, func(x *nest.Expr) bool { return x.Uses(l.Counter) })
	if d < 0 || slices.ContainsFunc(subscripts[d+1:], func(x *nest.Expr) bool { return x.Uses(l.Counter) }) {
		return 1
	}
	if slope, affine := Slope(subscripts[d], l.Counter); !affine || slope != 1 {
		return 1
	}
	if place.Kind == nest.Pick {
		return l.Tile.Size
	}
	if len(place.Ref.Path) > 0 {
		return 1
	}
	axis := b.placement[place.Ref.Array][d]
	_, aligned := inBlock(subscripts[d], l, Int(0))
	switch {
	case axis.isAffine() && is(axis.Offset(Int(1)), 1):
		return l.Tile.Size
	case aligned:
		return 1 << bits.TrailingZeros64(^axis.Mask)
	}
	return 1
}
