package estimate

import (
	"math/bits"

	"github.com/bitloom-hpc/bitloom/patterns/trace"
)

// A window is measured from from to to, after a warm-up that starts at warm.
type window struct{ warm, from, to int64 }

// window returns the window of about scale accesses that holds t. Windows are
// whole iterations of one loop, and cut time the same way whatever t is.
func (s *sampler) window(t, scale int64) window {
	frames, from, to := s.Program.Locate(t)
	for _, f := range frames {
		fit := int64(float64(scale) / float64(f.Accesses()) * float64(f.Trips))
		if fit == 0 {
			continue
		}
		n := int64(1) << (bits.Len64(uint64(fit)) - 1)
		var first int64
		if first, from, to = f.Group(n); first >= n {
			return window{f.Start(first - n), from, to}
		}
		break
	}
	return window{max(0, from-max(scale, to-from)), from, to}
}

// round lengthens the window at t, where a loop streams through data, until its
// counter has carried every reference through all the parts. Otherwise the few
// accesses that first enter a part would hold all its misses, and be drawn too
// rarely. It reports whether the window is such a round.
func (s *sampler) round(t, scale int64) (window, bool) {
	w := s.window(t, scale)
	frames, _, _ := s.Program.Locate(t)
	whole := true
	for _, f := range frames {
		n := s.partBits[f.Loop.Counter]
		if _, from, to := f.Group(1 << n); n == 0 || to-from <= w.to-w.from {
			continue
		} else if s.streams(f) {
			return window{s.window(from, scale).warm, from, to}, whole
		}
		whole = false
	}
	return w, whole
}

func (s *sampler) streams(f trace.Frame) bool {
	known, ok := s.streaming[f.Loop]
	if !ok {
		known = s.Program.Streams(f)
		s.streaming[f.Loop] = known
	}
	return known
}

// bitsOutside returns how many counter bits pick within a line, and do not
// change during w.
func (s *sampler) bitsOutside(w window) (n uint) {
	frames, _, _ := s.Program.Locate(w.from)
	for _, f := range frames {
		last := f.IterationAt(min(w.to, f.Start(f.Trips)) - 1)
		covered := uint(bits.Len64(uint64(last - f.Iteration)))
		n += max(s.lineBits[f.Loop.Counter], covered) - covered
	}
	return min(n, phaseBits)
}
