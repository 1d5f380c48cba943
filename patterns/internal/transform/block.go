package transform

import (
	"slices"

	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// scalarBlock bounds the iterations of a block that cannot be vectorised, as each is a copy of the body.
const scalarBlock = 32

// registerBlocks makes C of the register blocks that package loops has marked. It separates full tiles
// from partial ones. A full one is unrolled, with its innermost loop in vectors (vector.go). Elements that stay
// the same along the loop around it, the stream, are kept in local accumulators: this is scalar replacement.
// Every element still meets the same operations in the same order.
func registerBlocks(body []nest.Stmt, t Target) []nest.Stmt { return blocksIn(body, t.Placement, 0) }

// blocksIn leaves the first few loops their form, as a directive further out has collapsed them.
func blocksIn(body []nest.Stmt, placement Placement, collapsed int) (out []nest.Stmt) {
	for _, s := range body {
		switch s := s.(type) {
		case *nest.Loop:
			loop, fixed := *s, collapsed
			if s.Directive != nil {
				fixed = s.Directive.Loops
			}
			if b := newBlock(s, placement); b != nil && fixed == 0 {
				out = append(out, b.statements()...)
				continue
			}
			if !isBlock(s) {
				loop.Body = blocksIn(s.Body, placement, max(0, fixed-1))
			}
			out = append(out, &loop)
		case *nest.If:
			branch := *s
			branch.Then, branch.Else = blocksIn(s.Then, placement, 0), blocksIn(s.Else, placement, 0)
			out = append(out, &branch)
		default:
			out = append(out, s)
		}
	}
	return out
}

func isBlock(l *nest.Loop) bool { return l.Tile != nil && l.Tile.Block }

// A block is the innermost loops of a reordered nest.
type block struct {
	placement Placement
	stream    *nest.Loop   // nil if the loop around the block has other work too, or threads share it
	loops     []*nest.Loop // outermost first; the last one gives the lanes
	body      []nest.Stmt
	full      System // holds where the loops cover their whole tiles

	lanes        int64 // at most, or 1 if the block is not vectorised
	accumulators []*accumulator
}

// newBlock returns the block that l is, or is the stream of, or else nil.
func newBlock(l *nest.Loop, placement Placement) *block {
	b := &block{placement: placement, body: []nest.Stmt{l}}
	if !isBlock(l) {
		if !is(l.Step, 1) {
			return nil
		}
		b.stream, b.body = l, l.Body
	}
	size := int64(1)
	for len(b.body) == 1 {
		inner, ok := b.body[0].(*nest.Loop)
		if !ok || !isBlock(inner) {
			break
		}
		b.loops, b.body, size = append(b.loops, inner), inner.Body, size*inner.Tile.Size
	}
	if b.loops == nil || !b.findFull() {
		return nil
	}
	if body := b.body; !b.plan(body, true) {
		b.plan(body, false)
	}
	if b.lanes == 1 && size > scalarBlock {
		return nil
	}
	return b
}

// plan chooses the lanes and the accumulators. Memory may be read-only or shared, so a store that has a condition must
// keep it. If eager, the plan counts on an accumulator to take such stores, and reports whether each has got one.
func (b *block) plan(body []nest.Stmt, eager bool) bool {
	var guarded []*nest.Expr
	b.body = ifConverted(body, func(target, cond *nest.Expr) bool {
		if eager && target.Kind == nest.Element && isHarmless(target, cond) {
			guarded = append(guarded, target)
			return true
		}
		return slices.Contains(b.loops[0].Tile.Private, target.Var) || target.Kind == nest.Pick && isCopy(target)
	})
	b.lanes, b.accumulators = b.chooseLanes(), nil
	if b.stream != nil {
		b.findAccumulators()
	}
	for _, place := range guarded {
		a := b.accumulatorOf(place)
		if a == nil || b.lanes == 1 || !slices.Contains(a.loops, b.loops[len(b.loops)-1]) {
			return false
		}
		a.guarded = true
	}
	return true
}

func lastOf(l *nest.Loop) *nest.Expr { return Op(Use(l.Tile.Start), "+", Int(l.Tile.Size-1)) }

// findFull takes each bound at the corner of the tile where it is tightest. It fails on a bound that it cannot solve.
func (b *block) findFull() bool {
	for _, l := range b.loops {
		for _, bound := range BoundsOf(l) {
			for _, corner := range b.loops {
				slope, affine := Slope(bound, corner.Counter)
				if !affine {
					return false
				}
				at := Use(corner.Tile.Start)
				if slope < 0 {
					at = lastOf(corner)
				}
				bound = Simplify(Substitute(bound, corner.Counter, at))
			}
			if !b.full.Implies(bound) {
				b.full = append(slices.DeleteFunc(b.full, System{bound}.Implies), bound)
			}
		}
	}
	return b.stream == nil || !slices.ContainsFunc(b.full, func(bound *nest.Expr) bool {
		slope, affine := Slope(bound, b.stream.Counter)
		return !affine || slope*slope > 1
	})
}

// inFull returns what is known in an iteration of a full block.
func (b *block) inFull() System {
	s := b.full
	for _, l := range b.loops {
		s = s.With(AtLeast(Use(l.Counter), Use(l.Tile.Start)), AtLeast(lastOf(l), Use(l.Counter)))
	}
	if b.stream != nil {
		s = s.With(BoundsOf(b.stream))
	}
	return s
}

// statements returns the block with its stream. The stream's range is cut where the block starts and stops being full.
func (b *block) statements() []nest.Stmt {
	if b.stream == nil {
		return []nest.Stmt{either(asCondition(b.full), b.fullBlock(nil, nil), []nest.Stmt{b.loops[0]})}
	}
	s := b.stream
	var guards System
	from, to := s.From, s.To
	for _, bound := range b.full {
		rest := Simplify(Substitute(bound, s.Counter, Int(0)))
		least := Simplify(Op(Int(0), "-", rest))
		switch slope, _ := Slope(bound, s.Counter); {
		case slope == 0:
			guards = append(guards, bound)
		case slope > 0 && s.Down:
			to = Max(to, Simplify(Op(least, "-", Int(1))))
		case slope > 0:
			from = Max(from, least)
		case s.Down:
			from = Min(from, rest)
		default:
			to = Min(to, Simplify(Op(rest, "+", Int(1))))
		}
	}
	first, end := NewVar(s.Counter.Name+"_first"), NewVar(s.Counter.Name+"_end")
	runs := Op(Use(first), "<", Use(end))
	if s.Down {
		runs.Text = ">"
	}
	full := b.fullBlock(Use(first), Use(end))
	if !Equal(from, s.From) {
		full = append([]nest.Stmt{b.partial(s.From, Use(first))}, full...)
	}
	if !Equal(to, s.To) {
		full = append(full, b.partial(Use(end), s.To))
	}
	return []nest.Stmt{
		Assign(Declares, Use(first), from), Assign(Declares, Use(end), to),
		either(And(asCondition(guards), runs), full, []nest.Stmt{s}),
	}
}

func (b *block) partial(from, to *nest.Expr) *nest.Loop {
	part := *b.stream
	part.From, part.To = from, to
	return &part
}

func either(cond *nest.Expr, then, otherwise []nest.Stmt) *nest.If {
	return &nest.If{Cond: cond, Then: then, Else: otherwise}
}

// asCondition spells a system as a condition, with the negative terms of each inequality on its left.
func asCondition(s System) *nest.Expr {
	var conditions []*nest.Expr
	for _, e := range s {
		sum := linearOf(e)
		left := linear{}.shifted(max(0, -sum.Constant))
		for _, t := range sum.Terms {
			if t.Factor < 0 {
				left = left.plus(linearOf(t.Var.Expr), -t.Factor)
			}
		}
		conditions = append(conditions, Op(left.expr(), "<=", sum.plus(left, 1).expr()))
	}
	return And(conditions...)
}

// fullBlock returns the code for full tiles, with the stream running from from to to.
func (b *block) fullBlock(from, to *nest.Expr) (out []nest.Stmt) {
	w := newVectoriser(b)
	body := w.unrolled(b.loops, b.body, true)
	if b.stream == nil {
		return append(w.declarations(), body...)
	}
	var stores []nest.Stmt
	for _, a := range b.accumulators {
		out = append(out, local(a.v))
		out = append(out, w.unrolled(a.loops, []nest.Stmt{Assign("", w.held(a), a.place)}, false)...)
		store := Assign("", a.place, w.held(a))
		if a.guarded {
			store.Kind = nest.Update
		}
		stores = append(stores, w.unrolled(a.loops, []nest.Stmt{store}, false)...)
	}
	stream := b.partial(from, to)
	stream.Body = body
	return slices.Concat(w.declarations(), out, []nest.Stmt{stream}, stores)
}
