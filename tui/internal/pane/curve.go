package pane

import (
	"cmp"
	"fmt"
	"math/bits"
	"slices"

	"github.com/charmbracelet/lipgloss"

	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/patterns/storage"
	"github.com/bitloom-hpc/bitloom/tui/internal/ui"
	"github.com/bitloom-hpc/bitloom/tui/internal/widget"
)

// A Camera says which part of an array a picture shows. The zero Camera looks at the last two dimensions.
type Camera struct{ Plane, Slice, Zoom int }

// Axes returns the two dimensions on show.
func (c Camera) Axes(shape layout.Shape) (down, across int) {
	var pairs [][2]int
	for b := len(shape) - 1; b > 0; b-- {
		for a := b - 1; a >= 0; a-- {
			pairs = append(pairs, [2]int{a, b})
		}
	}
	pair := pairs[c.Plane%len(pairs)]
	return pair[0], pair[1]
}

// A plane is a two-dimensional slice of an array.
type plane struct {
	placed       storage.Array
	extents      []int64
	down, across int
	subscripts   []int64
	// name gives the axes and the slice.
	name string
}

// plane cuts the group's whole shape or, as the addresses of a tiling depend on the extents, its first array.
func (c Camera) plane(r *ui.Run, s layout.Set) plane {
	p := plane{placed: storage.Array{Layout: s.Arrays[r.Group].Tile}, subscripts: make([]int64, len(r.Shape()))}
	for _, n := range r.Shape() {
		p.extents = append(p.extents, 1<<n)
	}
	for i, a := range r.First().Kernel.Arrays {
		if s.Arrays[r.Group].Tiled() && a.Name == r.Groups[r.Group].Arrays[0] {
			p.placed, p.extents = r.First().Plan(s)[i], a.Extents
		}
	}
	p.down, p.across = c.Axes(r.Shape())
	p.name = fmt.Sprintf("%c↓ %c→", letters[p.down], letters[p.across])
	slice := int64(c.Slice)
	for d, extent := range slices.Backward(p.extents) {
		if d != p.down && d != p.across {
			p.subscripts[d], slice = slice%extent, slice/extent
			p.name += fmt.Sprintf(" %c=%d", letters[d], p.subscripts[d])
		}
	}
	return p
}

// clip limits a corner to the array.
func (p plane) clip(rows, columns int) (int, int) {
	return min(rows, int(p.extents[p.down])), min(columns, int(p.extents[p.across]))
}

func (p plane) index(row, column int) uint64 {
	p.subscripts[p.down], p.subscripts[p.across] = int64(row), int64(column)
	return uint64(p.placed.Offset(p.subscripts...))
}

// lineColour alternates between cache lines, by the parity of the line's number. Neighbours then mostly differ.
func lineColour(line uint64) int { return bits.OnesCount64(line) % 2 }

// Curve joins the elements of the array's corner in the order of their addresses, and says what it shows.
// Steps inside a cache line are solid, and steps to the next line are dotted.
func (c Camera) Curve(r *ui.Run, size widget.Size, s layout.Set) (picture, caption string) {
	if size.W < 4 || size.H < 2 || r.OnlyLoops() {
		return "", ""
	}
	p, shape, lineBits := c.plane(r, s), r.Shape(), LineBlock(r, s).Bits()
	dotsAcross, dotsDown := widget.Dots()
	aspect := 2 * dotsAcross / dotsDown // a cell is twice as tall as wide, and so is an ASCII dot
	width, height := (size.W*dotsAcross-1)/aspect, size.H*dotsDown-1
	// The corner is 8 or 16 elements square, as there is room, before it is zoomed.
	sideBits := min(max(bits.Len(uint(min(width, height)/(dotsDown+1)+1))-1, 3), 4)
	sideBits = min(max(1, sideBits+c.Zoom), bits.Len(uint(min(width, height)+1))-1)
	rows, columns := 1<<min(sideBits, shape[p.down]), 1<<min(sideBits, shape[p.across])
	if 2*columns*max(2, min(height/rows, dotsDown+1)) <= width && sideBits < shape[p.across] {
		columns *= 2
	}
	rows, columns = p.clip(rows, columns)
	const widestPitch = 16
	pitch := max(1, min(width/max(columns-1, 1), height/max(rows-1, 1), widestPitch))
	if widget.ASCII && pitch == 1 {
		return p.numbers(size, lineBits)
	}
	left, top := (width-pitch*(columns-1))/2*aspect, (height-pitch*(rows-1))/2

	type element struct {
		at    widget.Dot
		index uint64
	}
	var elements []element
	for row := range rows {
		for column := range columns {
			at := widget.Dot{X: left + column*pitch*aspect, Y: top + row*pitch}
			elements = append(elements, element{at, p.index(row, column)})
		}
	}
	slices.SortFunc(elements, func(a, b element) int { return cmp.Compare(a.index, b.index) })
	pens := []widget.Pen{{Ink: widget.Frame, Every: 3, Mark: "."}, {Ink: widget.Accent}, {Ink: widget.Good}}
	segments := make([][][2]widget.Dot, len(pens))
	for i, to := range elements[1:] {
		from, pen := elements[i], 0
		if from.index>>lineBits == to.index>>lineBits {
			pen = 1 + lineColour(to.index>>lineBits)
		}
		segments[pen] = append(segments[pen], [2]widget.Dot{from.at, to.at})
	}
	canvas := widget.NewCanvas(size)
	for i, pen := range pens {
		pen.Draw(canvas, widget.Dot{}, size, segments[i])
	}
	for i := 0; widget.ASCII && i < len(elements); i++ {
		canvas.Text(elements[i].at.X, elements[i].at.Y, widget.Plain, "+")
	}
	return canvas.View(), fmt.Sprintf("first %d×%d, %s", rows, columns, p.name)
}

// numbers gives each element's place in memory, where ASCII has no room to draw a curve between them.
func (p plane) numbers(size widget.Size, lineBits int) (picture, caption string) {
	rows, columns := p.clip(size.H, size.W/2)
	digits := func() int { return len(fmt.Sprint(p.index(rows-1, columns-1))) }
	for columns > 1 && columns*(digits()+1)-1 > size.W {
		columns--
	}
	lines := make([]string, rows)
	for row := range rows {
		for column := range columns {
			index := p.index(row, column)
			ink := []widget.Ink{widget.Accent, widget.Good}[lineColour(index>>lineBits)]
			lines[row] += ink.Text(fmt.Sprintf("%*d", digits()+min(column, 1), index))
		}
	}
	picture = lipgloss.Place(size.W, size.H, lipgloss.Center, lipgloss.Center, widget.Stack(lines...))
	return picture, "element offsets, " + p.name
}

// CurveBox is Curve with a frame.
func (c Camera) CurveBox(r *ui.Run, size widget.Size, s layout.Set) string {
	if r.OnlyLoops() {
		return c.IterationsBox(r, size, s)
	}
	picture, caption := c.Curve(r, size.Inside(), s)
	return widget.Box{Title: "Order in memory", Caption: caption, Body: picture}.View(size)
}
