package trace

import "github.com/bitloom-hpc/bitloom/patterns/nest"

// A Frame is one execution of a loop, seen from a moment inside it.
type Frame struct {
	Loop *nest.Loop
	// Iteration counts from 0 to Trips-1. Counter is the counter's value there.
	Iteration, Trips int64
	Counter, Step    int64
	start            int64
	pieces           []piece
}

// Start returns the time at which an iteration starts; Trips gives the loop's end.
func (f Frame) Start(iteration int64) int64 { return f.start + startOf(f.pieces, iteration) }

// IterationAt returns the iteration that holds a time inside the loop.
func (f Frame) IterationAt(t int64) int64 { return iterationAt(f.pieces, t-f.start) }

// Accesses returns the size of the whole loop.
func (f Frame) Accesses() int64 { return end(f.pieces) }

// Tick numbers the iteration such that multiples of a power of two fall where
// the counter crosses one.
func (f Frame) Tick() int64 {
	switch f.Step {
	case 1:
		return f.Counter
	case -1:
		return ^f.Counter
	}
	return f.Iteration
}

// Group returns the first of the aligned n iterations around the frame's, which
// may lie before the loop's start, and their times. n is a power of two.
func (f Frame) Group(n int64) (first, from, to int64) {
	first = f.Iteration - f.Tick()&(n-1)
	return first, f.Start(max(first, 0)), f.Start(min(first+n, f.Trips))
}

// Locate returns the loops around the access at time t, outermost first, and
// the times of the innermost loop or loop-free stretch that holds it.
func (p *Program) Locate(t int64) (frames []Frame, from, to int64) {
	var c cursor
	for nodes := p.body; ; {
		n := nodes[0]
		size := c.sizeOf(n, still).value
		switch {
		case t >= from+size:
			from, nodes = from+size, nodes[1:]
		case n.block != nil:
			return frames, from, from + size
		case n.cond != nil:
			nodes, _ = n.arm(&c.env, still)
		default:
			f := c.enter(n, from, t)
			if frames = append(frames, f); n.loop.leaf {
				return frames, from, from + size
			}
			from, nodes = f.Start(f.Iteration), n.loop.body
		}
	}
}

// enter moves the cursor to the iteration of n, which starts at start, that holds t.
func (c *cursor) enter(n *node, start, t int64) Frame {
	l := n.loop
	f := Frame{Loop: l.source, Trips: l.trips(&c.env, still).value, Step: l.step, start: start, pieces: c.pieces(n)}
	f.Iteration = f.IterationAt(t)
	f.Counter = l.from.at(&c.env) + f.Iteration*l.step
	c.env[l.depth] = f.Counter
	return f
}

// Nests returns the outermost loops that make an access, each at its first one.
func (p *Program) Nests() []Frame {
	var nests []Frame
	for t := int64(0); t < p.Total; {
		frames, _, to := p.Locate(t)
		if t = to; len(frames) > 0 {
			nests = append(nests, frames[0])
			t = frames[0].Start(frames[0].Trips)
		}
	}
	return nests
}
