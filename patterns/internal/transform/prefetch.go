package transform

import (
	"slices"

	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// A row of a tiled array is a series of short runs, often each in a page of its own. A hardware prefetcher loses the
// stream at the end of each, which doubles the time of a stencil. So split prefetches in software.

// Prefetch returns the statement that prefetches count elements, from first on.
func Prefetch(first *nest.Expr, count int64) *nest.Expr {
	return lowered(nest.Prefetch, Index, first, Int(count))
}

const (
	// chunk is the number of iterations from one prefetch to the next. It fills a cache line with floats. Prefetching a
	// whole run at once overflows the queue of misses, and stalls.
	chunk = 16
	// prefetchDistance, in iterations, covers the latency of memory even for a loop that does little work.
	prefetchDistance = 256
	longRun          = 4096 // bytes; the hardware follows a run of a whole page by itself
)

// streams returns the references that bring in new data as the loop runs, and that are worth a prefetch.
func (s *splitter) streams() (streams []*nest.Expr) {
	if s.unroll || s.down || s.outer == nil || s.loop.Directive != nil || !isLong(s.loop) {
		return nil
	}
	nest.Walk(s.loop.Body, func(e *nest.Expr) {
		if e.Kind != nest.Element || !s.isStream(e.Ref) {
			return
		}
		for i, known := range streams {
			if lead, same := s.lead(e.Ref, known.Ref); same {
				if lead > 0 {
					streams[i] = e
				}
				return
			}
		}
		streams = append(streams, e)
	})
	return streams
}

// isLong reports whether a loop may run for long enough to reach what it has prefetched. A tile's loop, whose bound is
// a minimum, does not.
func isLong(l *nest.Loop) bool {
	span, constant := linearOf(l.To).distance(linearOf(l.From))
	return l.To.Kind != nest.Minimum && l.To.Kind != nest.Maximum &&
		(!constant || max(span, -span) > 2*prefetchDistance-chunk)
}

// isStream reports whether r walks through neighbouring elements, and through others in each pass of the outer loop.
func (s *splitter) isStream(r *nest.Ref) bool {
	walks := false
	for d, x := range r.Subscripts {
		axis := s.placement[r.Array][d]
		if !s.isSteady(x) {
			return false
		}
		if x.Uses(s.loop.Counter) {
			_, aligned := linearOf(x).distance(s.anchor)
			run, whole := axis.run()
			if !aligned || whole || axis.Mask&1 == 0 || r.Array.Elem.Size<<run >= longRun {
				return false
			}
			walks = true
		}
	}
	return walks && slices.ContainsFunc(r.Subscripts, func(x *nest.Expr) bool { return x.Uses(s.outer.Counter) })
}

// lead reports whether two references meet the same elements within a few passes of the outer loop. If so, passes is
// positive if a meets them first.
func (s *splitter) lead(a, b *nest.Ref) (passes int64, same bool) {
	if a.Array != b.Array {
		return 0, false
	}
	for d, x := range a.Subscripts {
		distance, constant := linearOf(x).distance(linearOf(b.Subscripts[d]))
		slope, _ := linearOf(x).slope(s.outer.Counter)
		if !constant || distance != 0 && slope == 0 && !x.Uses(s.loop.Counter) {
			return 0, false
		}
		passes += distance * slope
	}
	if s.outer.Down {
		return -passes, true
	}
	return passes, true
}

// lookAhead defines the block to prefetch from, and the outer counter's value there. Near the end of a pass of the
// outer loop, that block is at the start of the next.
func (s *splitter) lookAhead() []nest.Stmt {
	distance := max(prefetchDistance, s.size)
	wraps, next := NewVar(s.loop.Counter.Name+"_wraps"), NewVar(s.outer.Counter.Name+"_ahead")
	block, step := NewVar(s.loop.Counter.Name+"_ahead"), s.outer.Step
	if s.outer.Down {
		step = Op(Int(0), "-", step)
	}
	ahead := Op(Use(s.block), "+", Int(distance))
	start, end := Op(s.lo.expr(), "&", Int(-s.size)), Op(s.hi.shifted(s.size-1).expr(), "&", Int(-s.size))
	s.aheadBlock, s.aheadPass = block, next
	return []nest.Stmt{
		Define(wraps, Op(ahead, ">=", s.hi.expr())),
		Define(next, Op(Use(s.outer.Counter), "+", Choose(Use(wraps), step, Int(0)))),
		Define(block, Op(ahead, "-", Choose(Use(wraps), Op(end, "-", start), Int(0)))),
	}
}

// prefetches returns the prefetches for the chunk that starts at a position in the block.
func (s *splitter) prefetches(position *nest.Expr) (out []nest.Stmt) {
	for _, stream := range s.prefetched {
		e := mapOperands(stream, func(x *nest.Expr) *nest.Expr {
			if x.Uses(s.loop.Counter) {
				return InBlock(Use(s.aheadBlock), position, s.size)
			}
			return Substitute(x, s.outer.Counter, Use(s.aheadPass))
		})
		e.Ref.Path = nil
		out = append(out, Prefetch(e, chunk))
	}
	return out
}

// chunks returns the positions from to to - 1 of a block, as far as the loop goes on, with a prefetch for each chunk.
// All but the loop's last few iterations have a constant trip count. from and to must lie in different chunks.
func (s *splitter) chunks(from, to int64) (out []nest.Stmt) {
	// edge returns the part of a chunk that lies in this piece. It prefetches the whole chunk.
	edge := func(lo, hi int64) []nest.Stmt {
		if lo == hi {
			return nil
		}
		loop := s.within(Int(lo), Int(hi), from)
		loop.Unroll = true // GCC at -O2 then vectorises it, although its trip count is odd
		return append(s.prefetches(Int(lo&-chunk)), loop)
	}
	first, stop := (from+chunk-1)&-chunk, to&-chunk
	lastWhole, reaches := Op(Use(s.stop), "&", Int(-chunk)), s.reaches(to-1)
	if from < first {
		out = when(s.reaches(first-1), edge(from, first), nil)
	}
	if first < stop {
		start := NewVar(s.loop.Counter.Name + "_chunk")
		hint := lowered(nest.UnrollVectors, Index)
		body := append(s.prefetches(Use(start)), hint, s.shiftedWithin(Use(start), Int(0), Int(chunk), from))
		whole := For(start, Int(first), Int(stop), chunk, body...)
		if !is(s.reaches(stop-1), 1) {
			whole.To = Min(whole.To, lastWhole)
		}
		out = append(out, whole)
	}
	if from > 0 {
		lastWhole = Max(Int(from), lastWhole)
	}
	rest := []nest.Stmt{s.within(lastWhole, Use(s.stop), from)}
	if stop == to && !is(reaches, 1) {
		return append(out, when(Op(Use(s.stop), "<", Int(to)), rest, nil)...)
	}
	return append(out, when(reaches, edge(stop, to), rest)...)
}
