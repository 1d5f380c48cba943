package tui

import (
	"cmp"
	"fmt"
	"math/bits"
	"slices"

	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/tui/internal/screen"
)

// axes returns the two dimensions that pictures show, the last two first.
func (r *runView) axes() (down, across int) {
	var pairs [][2]int
	for b := len(r.group().Shape) - 1; b > 0; b-- {
		for a := b - 1; a >= 0; a-- {
			pairs = append(pairs, [2]int{a, b})
		}
	}
	pair := pairs[r.layout.plane%len(pairs)]
	return pair[0], pair[1]
}

// A plane is the slice of an array that a picture shows.
type plane struct {
	layout       layout.Layout
	down, across int
	at           []uint64
	// where names the axes and the slice.
	where string
}

func (r *runView) planeOf(s layout.Set) plane {
	shape := r.group().Shape
	p := plane{layout: s[r.layout.group], at: make([]uint64, len(shape))}
	p.down, p.across = r.axes()
	p.where = fmt.Sprintf("%c↓ %c→", letters[p.down], letters[p.across])
	slice := uint64(r.layout.slice)
	for d, n := range slices.Backward(shape) {
		if d != p.down && d != p.across {
			p.at[d], slice = slice&(1<<n-1), slice>>n
			p.where += fmt.Sprintf(" %c=%d", letters[d], p.at[d])
		}
	}
	return p
}

func (p plane) index(row, column int) uint64 {
	p.at[p.down], p.at[p.across] = uint64(row), uint64(column)
	return p.layout.Index(p.at...)
}

func (r *runView) drawCurveBox(box screen.Canvas, s subject) {
	box.Caption(screen.Faint, r.drawCurve(box.Box("Order in memory"), s.layouts))
}

// drawCurve joins the elements of the array's corner in the order of their
// addresses, and returns what it shows. Steps inside a cache line are solid;
// those to the next line are dotted.
func (r *runView) drawCurve(c screen.Canvas, s layout.Set) string {
	if c.W < 4 || c.H < 2 {
		return ""
	}
	p, shape := r.planeOf(s), r.group().Shape
	dotsAcross, dotsDown := c.Dots()
	// A cell is twice as tall as wide, and so is an ASCII dot.
	aspect := 2 * dotsAcross / dotsDown
	width, height := (c.W*dotsAcross-1)/aspect, c.H*dotsDown-1
	side := bits.Len(uint(min(width, height)/(dotsDown+1)+1)) - 1
	side = min(max(1, min(max(side, 3), 4)+r.layout.zoom), bits.Len(uint(min(width, height)+1))-1)
	rows, columns := 1<<min(side, shape[p.down]), 1<<min(side, shape[p.across])
	if 2*columns*max(2, min(height/rows, dotsDown+1)) <= width && side < shape[p.across] {
		columns *= 2
	}
	pitch := max(1, min(width/max(columns-1, 1), height/max(rows-1, 1), 16))
	left, top := (width-pitch*(columns-1))/2*aspect, (height-pitch*(rows-1))/2

	type stop struct {
		x, y  int
		index uint64
	}
	var stops []stop
	for row := range rows {
		for column := range columns {
			stops = append(stops, stop{left + column*pitch*aspect, top + row*pitch, p.index(row, column)})
		}
	}
	slices.SortFunc(stops, func(a, b stop) int { return cmp.Compare(a.index, b.index) })
	lineBits := r.blockOf(s, r.objective().Hierarchy.Levels[0].Line).Bits()
	for _, solid := range []bool{false, true} {
		for i := 1; i < len(stops); i++ {
			a, b := stops[i-1], stops[i]
			if inLine := a.index>>lineBits == b.index>>lineBits; inLine && solid {
				c.Line(a.x, a.y, b.x, b.y, 1, []screen.Ink{screen.Accent, screen.Good}[bits.OnesCount64(a.index>>lineBits)%2], 0)
			} else if !inLine && !solid {
				c.Line(a.x, a.y, b.x, b.y, 3, screen.Frame, '.')
			}
		}
	}
	for i, stop := range stops {
		if c.ASCII() && (pitch > 1 || i == 0) {
			c.Put(stop.x, stop.y, screen.Plain, '+')
		}
	}
	return fmt.Sprintf("first %d×%d, %s", rows, columns, p.where)
}
