// Package pane draws the panes that more than one view has.
package pane

import (
	"fmt"
	"math/bits"
	"slices"
	"strings"

	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/tui/internal/ui"
	"github.com/bitloom-hpc/bitloom/tui/internal/widget"
)

// letters names the dimensions, first subscript first.
const letters = "ijklmnpq"

// Bits writes layouts on one line, a letter for each bit, lowest bit first.
// A tile is followed by a slash, the grid's order in capitals, and a plus sign if the grid is padded.
// The order of the loops comes last.
func Bits(s layout.Set) string {
	var groups []string
	for _, l := range s.Arrays {
		text, tile := "", l.Tile
		for from, to := 0, 0; from < len(tile); from = to {
			d := tile[from]
			for to < len(tile) && tile[to] == d {
				to++
			}
			text += widget.Dimensions[d].Bold().Text(strings.Repeat(string(letters[d]), to-from))
		}
		for place := len(tile); place < Places(l); place++ {
			ink, sign := symbol(l, place)
			text += ink.Text(sign)
		}
		if l.Padded {
			text += "+"
		}
		groups = append(groups, text)
	}
	if s.Ordered() {
		groups = append(groups, widget.Faint.Text("for"), orderText(s.Order()))
	}
	return strings.Join(groups, " ")
}

// Places counts the places in which a layout is drawn: its bits, and then any grid's slash and dimensions.
func Places(t layout.Tiling) int { return len(t.Tile) + min(1, len(t.Order)) + len(t.Order) }

// symbol returns how to draw one place of a layout.
func symbol(t layout.Tiling, place int) (widget.Ink, string) {
	switch tile := len(t.Tile); {
	case place < tile:
		return widget.Dimensions[t.Tile[place]].Bold(), string(letters[t.Tile[place]])
	case place > tile:
		d := t.Order[place-tile-1]
		return widget.Dimensions[d], strings.ToUpper(string(letters[d]))
	}
	return widget.Faint, "/"
}

// remark says what a group's tiling costs in storage, and whether it is padded.
func remark(r *ui.Run, group int, l layout.Tiling) string {
	if !l.Tiled() {
		return ""
	}
	text := fmt.Sprintf("size %.2f×", r.Space.Storage(group, l))
	if l.Padded {
		return "padded, " + text
	}
	return text
}

// A band is the index bits from one up to end, named for what they pick.
type band struct {
	name      string
	from, end int
}

// bands cuts the index at the cache line, and at each level's set index. Above a tile, strides take over from bits.
func bands(r *ui.Run, shown layout.Tiling) []band {
	total, elementBits := len(shown.Tile), bits.TrailingZeros64(uint64(r.ElemSize(r.Group)))
	var list []band
	from := 0
	add := func(name string, end int) {
		if min(end, total) > from {
			list = append(list, band{name, from, min(end, total)})
			from = min(end, total)
		}
	}
	levels := r.Objective().Hierarchy.Levels
	add("line", levels[0].LineBits()-elementBits)
	for _, l := range levels {
		add(l.Name, l.SetBits()-elementBits)
	}
	add("tag", total)
	if shown.Tiled() {
		list = append(list, band{"grid", total, Places(shown)})
	}
	return list
}

// OrderHeight is the rows that Order would like: two for the scales, up to six groups, and the nests.
func OrderHeight(r *ui.Run) int {
	if r.OnlyLoops() {
		return nestRows(r)
	}
	return 2 + min(len(r.Groups), 6) + nestRows(r)
}

// Order draws the bits of the layouts, and under them those of the loops if the run reorders these.
// cursor is a bit to point at, or -1.
func Order(r *ui.Run, size widget.Size, s layout.Set, cursor int) string {
	const leastForArrays = 3
	if r.OnlyLoops() {
		return loopOrders(r, size, s, cursor)
	}
	rows := min(nestRows(r), size.H-leastForArrays)
	if rows <= 0 && !r.OnLoops() {
		return bitOrders(r, size, s, cursor)
	}
	top, bottom := size.Bottom(max(rows, 1))
	if r.OnLoops() {
		return widget.Stack(bitOrders(r, top, s, -1), loopOrders(r, bottom, s, cursor))
	}
	return widget.Stack(bitOrders(r, top, s, cursor), loopOrders(r, bottom, s, -1))
}

// bitOrders draws each group's bits, between the bit numbers and the bands of the group on show.
func bitOrders(r *ui.Run, size widget.Size, s layout.Set, cursor int) string {
	const longestName = 10
	names, margin, longest := []string{}, len("picks "), 0
	for g, group := range r.Groups {
		names = append(names, fmt.Sprintf("%.*s", longestName, strings.Join(group.Arrays, ",")))
		longest = max(longest, Places(s.Arrays[g]))
		if len(r.Groups) == 1 {
			names[0] = "from"
		}
		margin = max(margin, len(names[g])+1)
	}
	// Where room is short, the spaces between bits go first, then the margin, and then the gaps between bands.
	cuts, pitch, gap := bands(r, s.Arrays[r.Group]), 1, 1
	switch room := size.W - len(cuts) + 1; {
	case room >= margin+2*longest:
		pitch = 2
	case room < longest:
		margin, gap = 0, 0
	case room < margin+longest:
		margin = (room - longest) * min(1, len(r.Groups)-1)
	}
	column := func(bit int) int {
		x := margin + pitch*bit
		for i := 1; i < len(cuts) && cuts[i].from <= bit; i++ {
			x += gap
		}
		return x
	}
	c, rows := widget.NewCanvas(size), max(1, min(len(r.Groups), size.H-2))
	label := func(y int, ink widget.Ink, text string) {
		c.Text(0, y, ink, fmt.Sprintf("%.*s", max(0, margin-1), text))
	}
	label(0, widget.Faint, "bit")
	label(rows+1, widget.Faint, "picks")
	for y := 1; y <= rows; y++ {
		g := max(0, r.Group-rows+1) + y - 1
		label(y, widget.Faint, names[g])
		if g == r.Group && len(r.Groups) > 1 && !r.OnLoops() {
			label(y, widget.Plain.Bold(), names[g])
		}
		for bit := range Places(s.Arrays[g]) {
			ink, sign := symbol(s.Arrays[g], bit)
			if g == r.Group && bit == cursor {
				ink = ink.Reverse()
			}
			c.Text(column(bit), y, ink, sign)
		}
		c.Text(column(longest)+1, y, widget.Faint, remark(r, g, s.Arrays[g]))
	}
	drawBands(c, rows+1, cuts, column)
	if cursor >= 0 {
		c.Text(column(cursor), 0, widget.Accent.Bold(), "▼")
	}
	return c.View()
}

func drawBands(c widget.Canvas, y int, cuts []band, column func(bit int) int) {
	free := 0 // the first column where a number would not touch the one before
	for _, b := range cuts {
		x, width := column(b.from), column(b.end-1)-column(b.from)+1
		if x >= free {
			c.Text(x, 0, widget.Faint, fmt.Sprint(b.from))
			free = x + len(fmt.Sprint(b.from)) + 1
		}
		name := []rune(b.name)
		if len(name) > width && !slices.Contains([]string{"line", "tag", "grid"}, b.name) {
			name = name[len(name)-width:] // L3 is told by its 3
		}
		c.Text(x, y, widget.Frame, strings.Repeat("─", width))
		c.Text(x, y, widget.Plain, string(name[:min(len(name), width)]))
	}
}

// block returns the shape of the elements that share so many aligned bytes.
// Where those reach beyond a tile it is only rough, since a row of the grid may end inside them.
func block(r *ui.Run, s layout.Set, bytes int) layout.Shape {
	n := bits.Len64(uint64(int64(bytes)/r.ElemSize(r.Group))) - 1
	l := s.Arrays[r.Group].Nearest(r.Shape())
	return l[:min(max(n, 0), len(l))].Shape(len(r.Shape()))
}

// LineBlock returns the shape of the elements in one cache line.
func LineBlock(r *ui.Run, s layout.Set) layout.Shape {
	return block(r, s, r.Objective().Hierarchy.Levels[0].Line)
}

// Describe words a shape, as in "8 i × 2 j".
func Describe(s layout.Shape) string {
	var sizes []string
	for d, n := range s {
		sizes = append(sizes, fmt.Sprintf("%d %c", 1<<n, letters[d]))
	}
	return strings.Join(sizes, " × ")
}

// Legend names the dimensions, as in A[i][j].
func Legend(r *ui.Run) string {
	if r.OnlyLoops() {
		return "loops"
	}
	text := r.Groups[r.Group].Arrays[0]
	for d := range r.Shape() {
		text += "[" + string(letters[d]) + "]"
	}
	return text
}
