package transform

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// A Piece is the elements that one reference accesses, as a box for each iteration of as few loops as it takes.
// One with no Ref has no box, and is reached only if a loop of the kernel would not end as a counted loop does.
type Piece struct {
	Ref *nest.Ref
	Box []Side
	domain
}

// A Side is the subscripts from First to Last, in steps of Step.
type Side struct{ First, Last, Step *nest.Expr }

// A domain is the iterations of some loops in which inequalities and other conditions hold.
type domain struct {
	loops      []*nest.Loop // without their bodies
	system     System
	conditions []*nest.Expr
}

func (d domain) where(cond *nest.Expr) domain {
	d.conditions = append(slices.Clip(d.conditions), cond)
	return d
}

// Around puts statements into the loops of p, with each condition as far out as it can stand.
func (p *Piece) Around(body ...nest.Stmt) []nest.Stmt {
	left := slices.Clone(p.conditions)
	guard := func(belongs func(*nest.Expr) bool) {
		var here []*nest.Expr
		left = slices.DeleteFunc(left, func(c *nest.Expr) bool {
			if belongs(c) && !slices.ContainsFunc(here, func(o *nest.Expr) bool { return Equal(c, o) }) {
				here = append(here, c)
			}
			return belongs(c)
		})
		if all := And(here...); !is(all, 1) {
			body = []nest.Stmt{&nest.If{Cond: all, Then: body}}
		}
	}
	for _, l := range slices.Backward(p.loops) {
		guard(func(c *nest.Expr) bool { return c.Uses(l.Counter) })
		loop := *l
		loop.Body, body = body, []nest.Stmt{&loop}
	}
	guard(func(*nest.Expr) bool { return true })
	return body
}

// key is the same for pieces that are written alike. Names do not tell variables apart, so it has their addresses.
func (p *Piece) key() string {
	var sides []nest.Stmt
	for _, s := range p.Box {
		sides = append(sides, s.First, s.Last, s.Step)
	}
	body := p.Around(sides...)
	key := nest.Dump(body)
	Visit(body, func(e *nest.Expr) {
		if e.Var != nil {
			key += fmt.Sprintf(" %p", e.Var)
		}
	})
	if p.Ref != nil {
		key += fmt.Sprint(" ", p.Ref.Array.Index, p.Ref.Store)
	}
	return key
}

func (d domain) piece(r *nest.Ref) *Piece {
	p := &Piece{Ref: r, domain: domain{loops: slices.Clone(d.loops), conditions: slices.Clone(d.conditions)}}
	if r != nil {
		for _, x := range r.Subscripts {
			p.Box = append(p.Box, Side{Total(x), Total(x), Int(1)})
		}
	}
	left, nonEmpty := p.project(d.system)
	for _, e := range left {
		p.conditions = append(p.conditions, Op(e, ">=", Int(0)))
	}
	for i, l := range slices.Backward(p.loops) {
		if !p.absorb(l, p.loops[i+1:]) {
			continue
		}
		if p.loops = slices.Delete(p.loops, i, i+1); i < len(d.loops)-nonEmpty {
			p.conditions = append(p.conditions, runs(l))
		}
	}
	return p
}

// lastSide returns the last side whose subscripts depend on v, or -1.
func (p *Piece) lastSide(v *nest.Var) int {
	for d, s := range slices.Backward(p.Box) {
		if s.First.Uses(v) || s.Last.Uses(v) || s.Step.Uses(v) {
			return d
		}
	}
	return -1
}

// mostInequalities limits the growth of a system as counters are eliminated.
const mostInequalities = 64

// project applies Fourier-Motzkin elimination, which is exact where all slopes are 1 or -1. It drops the loops that no
// subscript follows, and sorts the others by their sides. It returns the inequalities that are left, and the number of
// loops that it has taken up. What remains of those comes last, and is never empty.
func (p *Piece) project(given System) (left System, taken int) {
	free, fixed := p.sortOut(given)
	left = given
	for _, l := range free {
		left = left.With(BoundsOf(l))
	}
	rank := func(l *nest.Loop) uint { return uint(p.lastSide(l.Counter)) } // -1 comes last
	slices.SortStableFunc(free, func(a, b *nest.Loop) int { return cmp.Compare(rank(a), rank(b)) })
	var kept []*nest.Loop
	for _, l := range slices.Backward(free) {
		var lows, highs []*nest.Expr
		var rest System
		for _, e := range left {
			switch slope, _ := Slope(e, l.Counter); slope {
			case 0:
				rest = rest.tightened(e)
			case 1:
				lows = append(lows, Simplify(Op(Use(l.Counter), "-", e)))
			case -1:
				highs = append(highs, Simplify(Op(Use(l.Counter), "+", e)))
			default:
				return given, 0
			}
		}
		if len(lows) == 0 || len(highs) == 0 || len(rest)+len(lows)*len(highs) > mostInequalities {
			return given, 0
		}
		for _, lo := range lows {
			for _, hi := range highs {
				rest = rest.tightened(Simplify(Op(hi, "-", lo)))
			}
		}
		if left = rest; p.lastSide(l.Counter) >= 0 {
			to := Simplify(Op(extremeOf(nest.Minimum, highs), "+", Int(1)))
			kept = slices.Insert(kept, 0, For(l.Counter, extremeOf(nest.Maximum, lows), to, 1))
		}
	}
	p.loops = slices.Concat(fixed, kept)
	return left, len(free)
}

// sortOut finds the loops that inequalities of slope 1 or -1 describe wholly, and on which no other loop depends.
func (p *Piece) sortOut(system System) (free, fixed []*nest.Loop) {
	for _, l := range slices.Backward(p.loops) {
		uses := func(e *nest.Expr) bool { return e.Uses(l.Counter) }
		isSteep := func(e *nest.Expr) bool {
			slope, ok := Slope(e, l.Counter)
			return !ok || slope*slope > 1
		}
		if is(l.Step, 1) && !slices.ContainsFunc(system, isSteep) && !slices.ContainsFunc(p.conditions, uses) &&
			!dependOn(fixed, l.Counter) {
			free, system = slices.Insert(free, 0, l), system.With(BoundsOf(l))
		} else {
			fixed = slices.Insert(fixed, 0, l)
		}
	}
	return free, fixed
}

func dependOn(loops []*nest.Loop, v *nest.Var) bool {
	return slices.ContainsFunc(loops, func(l *nest.Loop) bool {
		return l.From.Uses(v) || l.To.Uses(v) || l.Step.Uses(v)
	})
}

// tightened adds an inequality. Of those that differ by a constant, it keeps the strongest.
func (s System) tightened(e *nest.Expr) System {
	if e.Kind == nest.Integer && e.Value >= 0 {
		return s
	}
	return withRival(nest.Minimum, s, e)
}

func withRival(function nest.Kind, rivals []*nest.Expr, e *nest.Expr) []*nest.Expr {
	for i, r := range rivals {
		if _, isConstant := linearOf(r).distance(linearOf(e)); isConstant {
			rivals[i] = extreme(function, r, e)
			return rivals
		}
	}
	return append(rivals, e)
}

// extremeOf returns the minimum or maximum of a list.
func extremeOf(function nest.Kind, list []*nest.Expr) *nest.Expr {
	var rivals []*nest.Expr
	for _, e := range list {
		rivals = withRival(function, rivals, e)
	}
	best := rivals[0]
	for _, r := range rivals[1:] {
		best = extreme(function, best, r)
	}
	return best
}

// absorb widens a side to what all the iterations of a loop give it, if that leaves a box.
func (p *Piece) absorb(l *nest.Loop, inner []*nest.Loop) bool {
	v := l.Counter
	if dependOn(inner, v) || slices.ContainsFunc(p.conditions, func(c *nest.Expr) bool { return c.Uses(v) }) {
		return false
	}
	d := p.lastSide(v)
	if d < 0 {
		return true
	}
	s := p.Box[d]
	slope, ok := Slope(s.First, v)
	step := Op(l.Step, "*", Int(max(slope, -slope)))
	// A stretch of subscripts that moves by one leaves no gaps.
	if other, okOther := Slope(s.Last, v); !ok || !okOther || other != slope || slope == 0 || !is(s.Step, 1) ||
		!Equal(s.First, s.Last) && !is(step, 1) || (&Piece{Box: p.Box[:d]}).lastSide(v) >= 0 {
		return false
	}
	low, high := l.From, finalValue(l)
	if slope*sign(l) < 0 {
		low, high = high, low
	}
	p.Box[d] = Side{Substitute(s.First, v, low), Substitute(s.Last, v, high), step}
	return true
}

func sign(l *nest.Loop) int64 { return 1 - 2*nest.Truth(l.Down) }

func runs(l *nest.Loop) *nest.Expr {
	if l.Down {
		return Op(l.From, ">", l.To)
	}
	return Op(l.From, "<", l.To)
}

// finalValue returns the counter's value in the last iteration of a loop that runs.
func finalValue(l *nest.Loop) *nest.Expr {
	reach := Simplify(Op(Op(Op(l.To, "-", l.From), "*", Int(sign(l))), "-", Int(1)))
	return Simplify(Op(l.From, "+", Op(Op(Op(reach, "/", l.Step), "*", l.Step), "*", Int(sign(l)))))
}
