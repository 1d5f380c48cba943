package transform

import (
	"slices"

	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

const (
	// UnrolledBlock is the length of a block in which offsets are not affine. Unrolled, they become constants. It fills
	// a cache line with floats, and spreads the work at the start of each block over enough iterations.
	UnrolledBlock = 16
	shortLoop     = 8  // iterations; compilers unroll a loop of no more than this by themselves
	maxPieces     = 9  // enough for a stencil of radius 4; each piece is another copy of the loop's body
	longestBlock  = 12 // in bits; a longer block would gain nothing
)

// Hints says what a language can ask of its compiler.
type Hints struct{ Unroll, Prefetch bool }

// split strip-mines each innermost loop into blocks that are aligned with the tiles that it walks through. Within a
// block an offset is a base plus a multiple of the counter, so that the compiler can vectorise the loop. A subscript
// such as j - 1 is in the previous block for a known part of each block, which is peeled off as a piece of its own.
//
// Where the layout's runs are too short for that, the block's loop is marked to be unrolled, if the language allows.
// A loop that does not fit the scheme, such as one with a stride, is left for step.
func split(body []nest.Stmt, t Target) []nest.Stmt {
	outer := map[*nest.Var]*nest.Loop{}
	for l := range nest.Loops(body) {
		for inner := range nest.Loops(l.Body) {
			outer[inner.Counter] = l // the nearest comes last
		}
	}
	return mapLoops(body, 0, func(loop *nest.Loop, shared bool) []nest.Stmt {
		if shared || !is(loop.Step, 1) || loop.Directive.Has("lastprivate") || isShort(loop) || loop.Unroll {
			return []nest.Stmt{loop}
		}
		for inner := range nest.Loops(loop.Body) {
			if !isShort(inner) || inner.Unroll {
				return []nest.Stmt{loop}
			}
		}
		s := &splitter{loop: loop, outer: outer[loop.Counter], placement: t.Placement}
		if !s.plan() || s.unroll && !t.Hints.Unroll {
			return []nest.Stmt{loop}
		}
		if t.Hints.Prefetch {
			s.prefetched = s.streams()
		}
		return s.blocks()
	})
}

func isShort(l *nest.Loop) bool {
	span, constant := linearOf(l.To).distance(linearOf(l.From))
	if l.Down {
		span = -span
	}
	return constant && span <= shortLoop
}

// A splitter cuts one loop. It works in terms of the anchor: the subscript, ±counter + base, that blocks align with.
type splitter struct {
	loop, outer *nest.Loop
	placement   Placement

	anchor linear
	size   int64   // of a block
	unroll bool    // offsets are not affine within a block
	cuts   []int64 // where in a block each piece starts, and then size
	down   bool    // the anchor falls

	prefetched            []*nest.Expr
	aheadBlock, aheadPass *nest.Var // where they are prefetched from: block, and the outer counter

	block       *nest.Var // the anchor's value at the start of the block
	lo, hi      linear    // the anchor runs from lo to hi - 1
	first, stop *nest.Var // lo and hi, counted from the start of the block
}

// A walk is a subscript that moves by one in each iteration, along an axis that is not affine.
type walk struct {
	subscript linear
	run       int
}

// isSteady reports whether a subscript can be computed ahead of the loop's body.
func (s *splitter) isSteady(x *nest.Expr) bool {
	for l := range nest.Loops(s.loop.Body) {
		if x.Uses(l.Counter) {
			return false
		}
	}
	return canHoist(x)
}

func (s *splitter) walks() (walks []walk) {
	nest.Walk(s.loop.Body, func(e *nest.Expr) {
		if e.Kind != nest.Element {
			return
		}
		for d, x := range e.Ref.Subscripts {
			run, whole := s.placement[e.Ref.Array][d].run()
			slope, ok := linearOf(x).slope(s.loop.Counter)
			if ok && slope*slope == 1 && !whole && s.isSteady(x) {
				walks = append(walks, walk{linearOf(x), run})
			}
		}
	})
	return walks
}

// plan chooses the anchor, the block's size and the cuts, and reports whether the loop can be split.
func (s *splitter) plan() bool {
	walks := s.walks()
	// The best anchor has the most subscripts at a constant distance from it, and then the shortest distances.
	var best []walk
	var bestSpread int64
	for _, candidate := range walks {
		var aligned []walk
		var spread int64
		for _, w := range walks {
			if distance, ok := w.subscript.distance(candidate.subscript); ok {
				aligned, spread = append(aligned, w), spread+max(distance, -distance)
			}
		}
		if len(aligned) > len(best) || len(aligned) == len(best) && spread < bestSpread {
			s.anchor, best, bestSpread = candidate.subscript, aligned, spread
		}
	}
	if best == nil {
		return false
	}
	slope, _ := s.anchor.slope(s.loop.Counter)
	s.down = s.loop.Down != (slope < 0)
	run := longestBlock
	for _, w := range best {
		run = min(run, w.run)
	}
	s.size, s.unroll = max(int64(1)<<run, UnrolledBlock), 1<<run < UnrolledBlock
	s.cuts = []int64{0, s.size}
	for _, w := range best {
		distance, _ := w.subscript.distance(s.anchor)
		s.cuts = append(s.cuts, -distance&(s.size-1))
	}
	s.cuts = slices.Compact(slices.Sorted(slices.Values(s.cuts)))
	return len(s.cuts)-1 <= maxPieces
}

// blocks returns the loop over blocks.
func (s *splitter) blocks() []nest.Stmt {
	l := s.loop
	s.lo = linearOf(Substitute(s.anchor.expr(), l.Counter, l.From))
	s.hi = linearOf(Substitute(s.anchor.expr(), l.Counter, l.To))
	if s.down {
		s.lo, s.hi = s.hi.shifted(1), s.lo.shifted(1)
	}
	name := l.Counter.Name
	s.block, s.first, s.stop = NewVar(name+"_block"), NewVar(name+"_first"), NewVar(name+"_stop")
	var ahead, pieces []nest.Stmt
	if s.prefetched != nil {
		ahead = s.lookAhead()
	}
	for i := range len(s.cuts) - 1 {
		piece := s.piece(s.cuts[i], s.cuts[i+1])
		if s.down {
			pieces = append(piece, pieces...)
		} else {
			pieces = append(pieces, piece...)
		}
	}
	block := Use(s.block)
	body := slices.Concat([]nest.Stmt{
		Define(s.first, Simplify(Op(s.lo.expr(), "-", block))),
		Define(s.stop, Simplify(Op(s.hi.expr(), "-", block))),
	}, ahead, pieces)
	blocks := For(s.block, Op(s.lo.expr(), "&", Int(-s.size)), s.hi.expr(), s.size, body...)
	if s.down {
		blocks.From, blocks.To = Op(s.hi.shifted(-1).expr(), "&", Int(-s.size)), s.lo.shifted(-s.size).expr()
	}
	blocks.Pos, blocks.Down = l.Pos, s.down
	return []nest.Stmt{blocks}
}

// startsBy returns the condition that the loop's range starts at or before position n of the block.
func (s *splitter) startsBy(n int64) *nest.Expr {
	if len(s.lo.Terms) == 0 && s.lo.Constant&(s.size-1) <= n {
		return Int(1)
	}
	return Op(Use(s.first), "<=", Int(n))
}

// reaches returns the condition that the loop's range goes on to position n of the block.
func (s *splitter) reaches(n int64) *nest.Expr {
	if len(s.hi.Terms) == 0 && (s.hi.Constant-1)&(s.size-1) >= n {
		return Int(1)
	}
	return Op(Use(s.stop), ">", Int(n))
}

// piece returns the iterations at the positions from to to - 1 of a block, as far as they are in the loop's range.
func (s *splitter) piece(from, to int64) []nest.Stmt {
	starts, reaches := s.startsBy(from), s.reaches(to-1)
	var full, partial []nest.Stmt
	if to == from+1 && s.loop.Directive == nil {
		full = s.body(Int(from), from)
	} else {
		lo, hi := Int(from), Int(to)
		if !is(starts, 1) {
			lo = Max(lo, Use(s.first))
		}
		if !is(reaches, 1) {
			hi = Min(hi, Use(s.stop))
		}
		partial = []nest.Stmt{s.within(lo, hi, from)}
		if to-from < UnrolledBlock/2 {
			return partial
		}
		if s.prefetched != nil && to-from >= chunk {
			return when(starts, s.chunks(from, to), partial)
		}
		// A constant trip count lets the compiler unroll, and vectorise with no remainder loop.
		loop := s.within(Int(from), Int(to), from)
		loop.Unroll = s.unroll && loop.Directive == nil
		full = []nest.Stmt{loop}
	}
	return when(And(starts, reaches), full, partial)
}

// when returns a branch, or its first arm if the condition always holds.
func when(cond *nest.Expr, then, otherwise []nest.Stmt) []nest.Stmt {
	if is(cond, 1) {
		return then
	}
	return []nest.Stmt{&nest.If{Cond: cond, Then: then, Else: otherwise}}
}

// within returns a loop over the positions lo to hi - 1 of the piece that starts at from.
func (s *splitter) within(lo, hi *nest.Expr, from int64) *nest.Loop {
	return s.shiftedWithin(Int(0), lo, hi, from)
}

// shiftedWithin is within for the positions shift + lo to shift + hi - 1.
func (s *splitter) shiftedWithin(shift, lo, hi *nest.Expr, from int64) *nest.Loop {
	position := NewVar(s.loop.Counter.Name + "_in")
	loop := For(position, lo, hi, 1, s.body(Op(shift, "+", Use(position)), from)...)
	if s.down {
		loop.From, loop.To = Op(hi, "-", Int(1)), Op(lo, "-", Int(1))
	}
	loop.Pos, loop.Down, loop.Directive = s.loop.Pos, s.down, s.loop.Directive
	return loop
}

// body rewrites the loop's body for a position in the piece that starts at from.
func (s *splitter) body(position *nest.Expr, from int64) []nest.Stmt {
	counter := s.loop.Counter
	slope, _ := s.anchor.slope(counter)
	// The anchor is block + position, which gives the counter.
	excess := linearOf(Op(Use(s.block), "+", position)).plus(s.anchor, -1)
	value := linearOf(Use(counter)).plus(excess, slope).expr()
	var rewrite func(e *nest.Expr) *nest.Expr
	rewrite = func(e *nest.Expr) *nest.Expr {
		if e.Type == Index {
			return Substitute(e, counter, value)
		}
		out := mapOperands(e, rewrite)
		if e.Kind != nest.Element {
			return out
		}
		for d, x := range e.Ref.Subscripts {
			distance, ok := linearOf(x).distance(s.anchor)
			if ok && !s.placement[e.Ref.Array][d].isAffine() {
				shift := (from + distance) & -s.size // to the block that this subscript is in
				start, within := Op(Use(s.block), "+", Int(shift)), Op(position, "+", Int(distance-shift))
				out.Ref.Subscripts[d] = InBlock(start, within, s.size)
			}
		}
		return out
	}
	return mapExprs(s.loop.Body, rewrite)
}
