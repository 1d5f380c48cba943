package pane

import (
	"fmt"
	"math/bits"

	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/tui/internal/ui"
	"github.com/bitloom-hpc/bitloom/tui/internal/widget"
)

// Tiles shows what the array's first cache line and first page cover.
// The other lines of that page, and the other pages, are checkerboards.
func (c Camera) Tiles(r *ui.Run, size widget.Size, s layout.Set) string {
	line, page := LineBlock(r, s), block(r, s, r.Objective().Hierarchy.PageSize())
	box := widget.Box{Title: "Lines and pages", Body: widget.Stack(
		widget.Good.Text("██")+" line "+Describe(line), widget.Accent.Text("▓▒")+" page "+Describe(page))}
	_, room := size.Inside().Top(2)
	if room.H < 1 || room.W < 2 {
		return box.View(size)
	}
	p, shape := c.plane(r, s), r.Shape()
	// A cell stands for 2^shift elements, or an element takes repeat cells.
	// Each axis is scaled by itself, since a page can be a thin strip.
	scale := func(d, cells int) (shift, repeat int) {
		pageCells := max(0, bits.Len(uint(cells*2/3))-1) // a page takes up to two thirds of the axis
		shift = min(page[d]+c.Zoom, shape[d]) - pageCells
		return max(0, shift), 1 << min(max(0, -shift), 1)
	}
	downShift, downRepeat := scale(p.down, room.H)
	acrossShift, acrossRepeat := scale(p.across, room.W)
	rows, columns := p.clip(room.H/downRepeat<<downShift, room.W/acrossRepeat<<acrossShift)
	canvas := widget.NewCanvas(room)
	for y := 0; y/downRepeat<<downShift < rows; y++ {
		for x := 0; x/acrossRepeat<<acrossShift < columns; x++ {
			row, column := y/downRepeat<<downShift, x/acrossRepeat<<acrossShift
			index := p.index(row, column)
			checker := func(block layout.Shape, shades ...string) string {
				if block.Bits() > len(s.Arrays[r.Group].Tile) && block.Bits() == page.Bits() {
					return shades[lineColour(index>>block.Bits())] // pages that outgrow a tile are not aligned blocks
				}
				return shades[(row>>max(block[p.down], downShift)+column>>max(block[p.across], acrossShift))%2]
			}
			switch {
			case index>>line.Bits() == 0:
				canvas.Text(x, y, widget.Good, "█")
			case index>>page.Bits() == 0:
				canvas.Text(x, y, widget.Accent, checker(line, "▓", "▒"))
			default:
				canvas.Text(x, y, widget.Frame, checker(page, "░", "·"))
			}
		}
	}
	box.Body, box.Caption = widget.Stack(box.Body, canvas.View()), fmt.Sprintf("first %d×%d, %s", rows, columns, p.name)
	return box.View(size)
}
