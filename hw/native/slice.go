package native

import (
	"math"
	"slices"

	"github.com/bitloom-hpc/bitloom/patterns/codegen"
	"github.com/bitloom-hpc/bitloom/patterns/trace"
)

// A window is iterations of an outermost loop that are timed after a warm-up.
type window struct {
	loop               int
	warm, first, count int64
	// scale turns its time into that of the accesses which it stands for.
	scale float64
}

// A slice is what one repetition runs.
type slice struct {
	windows []window
	// read covers every access, and written every store.
	read, written []trace.Box
	timed         int64 // accesses
}

// wholeSlice is the entire kernel.
func wholeSlice(p *trace.Program) slice {
	s := slice{windows: []window{{loop: whole, scale: 1}}, timed: p.Total}
	s.cover(p, 0, p.Total)
	return s
}

// sliceOf spreads about budget accesses over the kernel. Each repetition
// shifts the windows, so that its spread shows the error of slicing too.
func sliceOf(p *trace.Program, budget int64, repetition int) slice {
	if p.Total <= 2*budget {
		return wholeSlice(p)
	}
	_, shift := math.Modf(0.5 + float64(repetition)*math.Phi)
	var s slice
	ids, passed := codegen.OuterLoops(p.Kernel), int64(0)
	for _, nest := range p.Nests() {
		// What lies between the loops always runs.
		s.cover(p, passed, nest.Start(0))
		passed = nest.Start(nest.Trips)
		s.addNest(p, nest, ids[nest.Loop], max(budget/8, int64(float64(budget)*float64(nest.Accesses())/float64(p.Total))), shift)
	}
	s.cover(p, passed, p.Total)
	return s
}

func (s *slice) addNest(p *trace.Program, f trace.Frame, loop int, budget int64, shift float64) {
	// Up to sixteen iterations share a line, and the first pays for it.
	const lineful = 16
	size := func(i int64) int64 { return f.Start(i+1) - f.Start(i) }
	typical := size(f.IterationAt(f.Start(0) + f.Accesses()/2))
	windows, count := int64(3), int64(1)
	if size(f.Trips/8) != size(f.Trips/2) {
		windows = 6 // the cost per access is likely to drift too
	}
	// A window is at least one iteration, so a small budget needs fewer.
	windows = max(2, min(windows, 2*budget/typical))
	for 3*count*typical*windows < budget || count < lineful && lineful*typical < 4*budget && p.Streams(f) {
		count *= 2
	}
	warm := max(1, count/8)
	if windows*(count+warm) >= f.Trips {
		s.windows, s.timed = append(s.windows, window{loop: loop, count: f.Trips, scale: 1}), s.timed+f.Accesses()
		s.cover(p, f.Start(0), f.Start(f.Trips))
		return
	}
	for w := range windows {
		middle := f.IterationAt(f.Start(0) + int64((float64(w)+shift)/float64(windows)*float64(f.Accesses())))
		first := max(0, min(middle-count/2, f.Trips-count))
		timed := f.Start(first+count) - f.Start(first)
		s.windows = append(s.windows, window{loop, min(warm, first), first, count, float64(f.Accesses()) / float64(windows*timed)})
		s.timed += timed
		s.cover(p, f.Start(max(0, first-warm)), f.Start(first+count))
	}
}

func (s *slice) cover(p *trace.Program, from, to int64) {
	if from >= to {
		return
	}
	for _, b := range p.Boxes(from, to) {
		if s.read = include(s.read, b); b.Ref.Store {
			s.written = include(s.written, b)
		}
	}
}

// include adds a box, joining it with any that it makes a hull with that is no
// larger than the two apart.
func include(boxes []trace.Box, b trace.Box) []trace.Box {
	for i, other := range boxes {
		if other.Ref.Array != b.Ref.Array {
			continue
		}
		if hull := b.Hull(other); hull.Volume() <= b.Volume()+other.Volume() {
			return include(slices.Delete(boxes, i, i+1), hull)
		}
	}
	return append(boxes, b)
}
