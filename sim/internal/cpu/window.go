package cpu

import (
	"math"
	"math/bits"

	"github.com/bitloom-hpc/bitloom/patterns/nest"
	"github.com/bitloom-hpc/bitloom/patterns/trace"
)

// tries is the most windows in a sample.
const tries = 64

// A Window is measured from From to To, after a warm-up that starts at Warm.
type Window struct {
	Warm, From, To int64
	// bytes is the whole kernel's footprint.
	bytes float64
}

// A Design says how to sample a program in time.
type Design struct {
	// Draws is the least number of windows, and a power of two.
	Draws int64
	// Length is about the most accesses in one.
	Length int64
	// Capacity is the bytes of the largest cache that is simulated.
	Capacity int64
}

// Windows returns a sample that depends on the program alone, so that all
// layouts are compared on the same one. Loops that change their length get
// more draws, as far as those are cheap.
func (d Design) Windows(p *trace.Program) []Window {
	windows, budget := d.draw(p), 6*d.Draws*d.Length
	for uneven(p, windows) && 2*accesses(windows) <= budget && 2*d.Draws <= tries {
		d.Draws *= 2
		windows = d.draw(p)
	}
	bytes := footprint(p, 0, p.Total)
	for i := range windows {
		windows[i].bytes = bytes
	}
	return windows
}

func uneven(p *trace.Program, windows []Window) bool {
	trips := map[*nest.Loop]int64{}
	for _, w := range windows {
		frames, _, _ := p.Locate((w.From + w.To) / 2)
		for _, f := range frames {
			if before, seen := trips[f.Loop]; seen && before != f.Trips {
				return true
			}
			trips[f.Loop] = f.Trips
		}
	}
	return false
}

func accesses(windows []Window) (n int64) {
	for _, w := range windows {
		n += w.To - w.Warm
	}
	return n
}

// draw spreads the draws evenly over time and over the low bits of the
// counters. It adds some for busy references that those miss.
func (d Design) draw(p *trace.Program) []Window {
	const busy = 50
	var windows []Window
	seen := make([]bool, len(p.PerRef))
	for draw := range int64(tries) {
		// Irrational steps keep the draws from falling in with any loop's period.
		_, share := math.Modf(float64(draw+1) * math.Phi)
		wanted := draw < d.Draws
		if wanted {
			share = (float64(draw) + (0.5+share)/2) / float64(d.Draws)
		}
		w := d.windowAt(p, int64(share*float64(p.Total)), draw)
		boxes := p.Boxes(w.From, w.To)
		for _, box := range boxes {
			wanted = wanted || !seen[box.Ref.Index] && p.PerRef[box.Ref.Index] > p.Total/busy
		}
		if !wanted {
			continue
		}
		windows = append(windows, w)
		for _, box := range boxes {
			seen[box.Ref.Index] = true
		}
	}
	return windows
}

// windowAt returns whole iterations of one loop near t. The low bits of the
// counters decide when new lines are entered, so they are set to a phase.
func (d Design) windowAt(p *trace.Program, t, phase int64) Window {
	warm := d.Length / 4
	for depth := 0; ; depth, phase = depth+1, phase+1 {
		frames, from, to := p.Locate(t)
		if depth >= len(frames) {
			return Window{Warm: max(0, from-warm), From: from, To: to}
		}
		f := frames[depth]
		size := f.Start(f.Iteration+1) - f.Start(f.Iteration)
		n := int64(1) << max(0, bits.Len64(uint64(d.Length/size))-1)
		first, from, to := f.Group(n)
		moved := first + (phase&(d.Draws-1)-(f.Tick()/n)&(d.Draws-1))*n
		if f.Trips >= 4*d.Draws*n && moved >= 0 && moved < f.Trips && f.Start(moved) < f.Start(moved+1) {
			first, from, to, t = moved, f.Start(moved), f.Start(min(moved+n, f.Trips)), t+f.Start(moved)-from
			t = min(t, to-1)
		}
		// An iteration that fits the cache leaves its data for the next.
		if size <= d.Length || size <= 4*d.Length && footprint(p, from, to) < float64(d.Capacity) {
			return Window{Warm: max(0, min(from-warm, f.Start(max(first-1, 0)))), From: from, To: to}
		}
	}
}

// footprint returns at least the bytes that the time [from, to) touches.
func footprint(p *trace.Program, from, to int64) (bytes float64) {
	hulls, apart := make([]trace.Box, len(p.Kernel.Arrays)), make([]float64, len(p.Kernel.Arrays))
	for _, box := range p.Boxes(from, to) {
		a := box.Ref.Array.Index
		if apart[a] += box.Volume(); hulls[a].Ref != nil {
			box = box.Hull(hulls[a])
		}
		hulls[a] = box
	}
	for a, hull := range hulls {
		bytes += min(hull.Volume(), apart[a]) * float64(p.Kernel.Arrays[a].Elem.Size)
	}
	return bytes
}
