package estimate

import (
	"math/bits"
	"math/rand/v2"

	"github.com/bitloom-hpc/bitloom/patterns/nest"
	"github.com/bitloom-hpc/bitloom/patterns/trace"
	"github.com/bitloom-hpc/bitloom/sim/internal/engine"
)

// phaseBits is the number of counters' low bits that a batch runs through.
const phaseBits = 4

// An anchor is a chosen access.
type anchor struct {
	time  int64
	part  uint64
	phase uint64
}

// A window is measured from from to to, after a warm-up that starts at warm.
type window struct{ warm, from, to int64 }

// A sampler draws accesses. Its draws are spread evenly over time, and over
// the low bits of the counters, which decide when a loop enters new lines.
type sampler struct {
	engine.Problem
	split  engine.Split
	seed   uint64
	rng    *rand.Rand
	walker *trace.Walker
	// lineBits holds how many low bits of each counter pick within a line.
	lineBits map[*nest.Var]uint
}

func newSampler(p engine.Problem, split engine.Split, seed uint64) *sampler {
	s := &sampler{
		Problem: p, split: split, seed: seed, rng: rand.New(rand.NewPCG(seed, 0)),
		walker: p.Program.NewWalker(), lineBits: map[*nest.Var]uint{},
	}
	for i, ref := range p.Program.Kernel.Refs {
		for d, subscript := range ref.Subscripts {
			n := p.Refs[i].Axes[d].PeriodBits(uint64(1) << split.Low)
			subscript.Find(func(e *nest.Expr) bool {
				if e.Var != nil {
					s.lineBits[e.Var] = max(s.lineBits[e.Var], n)
				}
				return false
			})
		}
	}
	return s
}

// anchor returns the n-th draw. Every access is equally likely in each.
func (s *sampler) anchor(n int) anchor {
	when, low := scramble(bits.Reverse64(uint64(n)), s.seed), scramble(sobol(uint64(n)), ^s.seed)
	t, _ := bits.Mul64(when, uint64(s.Program.Total))
	a, left := anchor{time: int64(t)}, uint(phaseBits)
	for depth := 0; left > 0; depth++ {
		frames, _, _ := s.Program.Locate(a.time)
		if depth >= len(frames)-1 {
			break
		}
		f := frames[depth]
		take := min(left, s.lineBits[f.Loop.Counter])
		if take == 0 || f.Trips < 4<<take || f.Step != 1 && f.Step != -1 {
			continue
		}
		want := int64(low >> (64 - take))
		a.time = shift(f, a.time, (want-f.Counter&(1<<take-1))*f.Step)
		a.phase, low, left = a.phase<<take|uint64(want), low<<take, left-take
	}
	a.part = s.partAt(a.time, scramble(uint64(n), s.seed+1))
	return a
}

// shift moves a time to the same place in a neighbouring iteration, if there is one.
func shift(f trace.Frame, t, by int64) int64 {
	to := f.Iteration + by
	if to < 0 || to >= f.Trips || f.Start(to) == f.Start(to+1) {
		return t
	}
	start, size := f.Start(f.Iteration), f.Start(to+1)-f.Start(to)
	share := float64(t-start) / float64(f.Start(f.Iteration+1)-start)
	return f.Start(to) + min(size-1, int64(share*float64(size)+0.5))
}

// partAt returns the part of one of the lines that the access at t touches.
func (s *sampler) partAt(t int64, random uint64) (part uint64) {
	s.walker.Each(t, t+1, func(a *trace.Access, subscripts []int64) bool {
		ref, lineBits := &s.Refs[a.Ref.Index], s.Hierarchy.Levels[0].LineBits()
		at := ref.At(subscripts)
		first, last := at>>lineBits, (at+ref.Size-1)>>lineBits
		part = s.split.PartOf((first + random>>32%(last-first+1)) << lineBits)
		return false
	})
	return part
}

// within draws an access in a window.
func (s *sampler) within(w window) anchor {
	t := w.from + s.rng.Int64N(w.to-w.from)
	return anchor{time: t, part: s.partAt(t, s.rng.Uint64())}
}

// seek looks for an access of a rare reference.
func (s *sampler) seek(ref int, scale int64) (a anchor, found bool) {
	for try := 0; try < batch && !found; try++ {
		from := s.rng.Int64N(s.Program.Total)
		s.walker.Walk(from, from+scale, func(r *trace.Run) bool {
			for i, access := range r.Site.Accesses {
				if access.Ref.Index == ref {
					a.time, found = r.Time+int64(i), true
				}
			}
			return !found
		})
	}
	a.part = s.partAt(a.time, 0)
	return a, found
}

// window returns the window of about scale accesses that holds t. Windows are
// whole iterations of one loop, and cut time the same way whatever t is.
func (s *sampler) window(t, scale int64) window {
	frames, from, to := s.Program.Locate(t)
	for _, f := range frames {
		fit := int64(float64(scale) / float64(f.Accesses()) * float64(f.Trips))
		if fit == 0 {
			continue
		}
		group := int64(1) << (bits.Len64(uint64(fit)) - 1)
		tick := f.Iteration
		if f.Step == 1 {
			tick = f.Counter
		} else if f.Step == -1 {
			tick = ^f.Counter
		}
		first := f.Iteration - tick&(group-1)
		from, to = f.Start(max(first, 0)), f.Start(min(first+group, f.Trips))
		if first >= group {
			return window{f.Start(first - group), from, to}
		}
		break
	}
	return window{max(0, from-max(scale, to-from)), from, to}
}

// sobol returns the second coordinate of Sobol's sequence. With the reversed
// bits of n, any 2^k points cover every grid of 2^k boxes.
func sobol(n uint64) (x uint64) {
	for v := uint64(1) << 63; n != 0; n, v = n>>1, v^v>>1 {
		if n&1 != 0 {
			x ^= v
		}
	}
	return x
}

// scramble is Owen's: it flips each bit by a hash of those above it, which
// makes a point uniform and keeps a sequence evenly spread.
func scramble(x, seed uint64) uint64 {
	out := x
	for bit := range uint(64) {
		h := (x>>bit>>1 + seed*0x9e3779b97f4a7c15 + uint64(bit)<<57) * 0xbf58476d1ce4e5b9
		h = (h ^ h>>31) * 0x94d049bb133111eb
		h = (h ^ h>>29) * 0xbf58476d1ce4e5b9
		out ^= h >> 63 << bit
	}
	return out
}
