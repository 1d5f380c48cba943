package transform

import (
	"slices"

	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// A Box is the elements whose subscript in each dimension d is from Lo[d] to Hi[d] - 1. Its bounds depend on sizes
// only.
type Box struct{ Lo, Hi []*nest.Expr }

// A Footprint says what must be copied for a kernel to work on a copy of an array. A nil Box is nothing.
type Footprint struct{ In, Out *Box }

// Footprints bounds the accesses of the output of Explicit to each array, whose extents are given. Out covers what may
// be written. In covers what may be read, and also Out, unless the kernel is certain to write all of that.
func Footprints(body []nest.Stmt, extents map[*nest.Array][]*nest.Expr) map[*nest.Array]Footprint {
	f := &footprinter{extents: extents, uses: map[*nest.Array][]use{}}
	f.body(body, true)
	footprints := map[*nest.Array]Footprint{}
	for a, uses := range f.uses {
		var all, stores []Box
		for _, u := range uses {
			all = append(all, u.box)
			if u.store {
				stores = append(stores, u.box)
			}
		}
		footprint := Footprint{In: hull(all, extents[a]), Out: hull(stores, extents[a])}
		for _, u := range uses {
			// If a loop around one store does not run, another store still may.
			certain := u.fills != nil && (len(uses) == 1 || is(u.fills, 1))
			if certain && len(stores) == len(uses) && covers(u.box, stores) {
				footprint.In, footprint.Out.Hi[0] = nil, Choose(u.fills, footprint.Out.Hi[0], Int(0))
			}
		}
		footprints[a] = footprint
	}
	return footprints
}

type footprinter struct {
	extents map[*nest.Array][]*nest.Expr
	loops   []*nest.Loop // around the present statement
	uses    map[*nest.Array][]use
}

type use struct {
	box   Box
	store bool
	fills *nest.Expr // the condition on sizes under which it stores to every element of the box; nil if there is none
}

// body notes the accesses in statements. certain says that no condition guards them.
func (f *footprinter) body(body []nest.Stmt, certain bool) {
	for _, s := range body {
		switch s := s.(type) {
		case *nest.Loop:
			f.loops = append(f.loops, s)
			f.body(s.Body, certain)
			f.loops = f.loops[:len(f.loops)-1]
		case *nest.If:
			f.body([]nest.Stmt{s.Cond}, false)
			f.body(s.Then, certain && is(s.Cond, 1))
			f.body(s.Else, false)
		case *nest.Expr:
			nest.Walk([]nest.Stmt{s}, func(e *nest.Expr) {
				if e.Kind == nest.Element {
					f.access(e.Ref, certain && s.Kind == nest.Assign && s.Args[0] == e)
				}
			})
		}
	}
}

func (f *footprinter) access(r *nest.Ref, certain bool) {
	u := use{store: r.Store}
	for d, x := range r.Subscripts {
		lo, hi := f.bound(x, -1), f.bound(x, 1)
		if lo == nil || hi == nil {
			lo, hi, certain = Int(0), Op(f.extents[r.Array][d], "-", Int(1)), false
		}
		u.box.Lo, u.box.Hi = append(u.box.Lo, lo), append(u.box.Hi, Simplify(Op(hi, "+", Int(1))))
	}
	if certain && len(r.Path) == 0 {
		u.fills = f.fills(r)
	}
	f.uses[r.Array] = append(f.uses[r.Array], u)
}

// bound returns an upper bound of x if sign is 1, and a lower one if it is -1. It returns nil if x is not affine.
func (f *footprinter) bound(x *nest.Expr, sign int64) *nest.Expr {
	for _, l := range slices.Backward(f.loops) {
		slope, ok := linearOf(x).slope(l.Counter)
		if !ok {
			return nil
		}
		lo, hi := l.From, Op(l.To, "-", Int(1))
		if l.Down {
			lo, hi = Op(l.To, "+", Int(1)), l.From
		}
		if slope*sign > 0 {
			lo = hi
		}
		x = Substitute(x, l.Counter, lo)
	}
	if !canHoist(x) {
		return nil
	}
	return x
}

// fills recognises rectangular loops in which each subscript follows a counter of its own, in steps of one.
func (f *footprinter) fills(r *nest.Ref) *nest.Expr {
	var conditions []*nest.Expr
	followed := map[int]bool{}
	for _, l := range f.loops {
		if slices.ContainsFunc(f.loops, func(o *nest.Loop) bool {
			return l.From.Uses(o.Counter) ||
				l.To.Uses(o.Counter)
		}) {
			return nil
		}
		followers := 0
		for d, x := range r.Subscripts {
			slope, _ := linearOf(x).slope(l.Counter)
			if slope == 0 {
				continue
			}
			if followers > 0 || followed[d] || slope*slope != 1 || !is(l.Step, 1) {
				return nil
			}
			followers, followed[d] = followers+1, true
		}
		if followers == 0 && l.Down {
			conditions = append(conditions, Op(l.From, ">", l.To))
		} else if followers == 0 {
			conditions = append(conditions, Op(l.From, "<", l.To))
		}
	}
	if all := And(conditions...); canHoist(all) {
		return all
	}
	return nil
}

// covers reports whether box certainly contains all the others.
func covers(box Box, others []Box) bool {
	for _, other := range others {
		for d := range box.Lo {
			below, okLo := linearOf(other.Lo[d]).distance(linearOf(box.Lo[d]))
			above, okHi := linearOf(box.Hi[d]).distance(linearOf(other.Hi[d]))
			if !okLo || !okHi || below < 0 || above < 0 {
				return false
			}
		}
	}
	return true
}

// hull returns the smallest box that contains all the boxes, cut to the array's extents.
func hull(boxes []Box, extents []*nest.Expr) *Box {
	if boxes == nil {
		return nil
	}
	out := &Box{}
	for d, extent := range extents {
		var los, his []*nest.Expr
		for _, b := range boxes {
			los, his = append(los, b.Lo[d]), append(his, b.Hi[d])
		}
		out.Lo = append(out.Lo, Max(extremeOf(nest.Minimum, los), Int(0)))
		out.Hi = append(out.Hi, Min(extremeOf(nest.Maximum, his), extent))
	}
	return out
}

// extremeOf returns the minimum or maximum of a list. Of values that differ by a constant, it needs only one.
func extremeOf(function nest.Kind, list []*nest.Expr) *nest.Expr {
	var rivals []*nest.Expr
	for _, e := range list {
		i := slices.IndexFunc(rivals, func(r *nest.Expr) bool {
			_, constant := linearOf(r).distance(linearOf(e))
			return constant
		})
		if i < 0 {
			rivals = append(rivals, e)
		} else {
			rivals[i] = extreme(function, rivals[i], e)
		}
	}
	best := rivals[0]
	for _, r := range rivals[1:] {
		best = extreme(function, best, r)
	}
	return best
}
