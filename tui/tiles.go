package tui

import (
	"fmt"
	"math/bits"

	"github.com/bitloom-hpc/bitloom/tui/internal/screen"
)

// drawTiles shows what the array's first cache line and first page cover,
// with the other lines of that page, and the other pages, as checkerboards.
func (r *runView) drawTiles(box screen.Canvas, s subject) {
	c := box.Box("Lines and pages")
	h := r.objective().Hierarchy
	line, page := r.blockOf(s.layouts, h.Levels[0].Line), r.blockOf(s.layouts, h.PageSize())
	legend, c := c.Top(2)
	legend.Text(legend.Text(0, 0, screen.Good, "██"), 0, screen.Plain, " line "+describeBlock(line))
	legend.Text(legend.Text(0, 1, screen.Accent, "▓▒"), 1, screen.Plain, " page "+describeBlock(page))
	if c.H < 1 || c.W < 2 {
		return
	}
	p, shape := r.planeOf(s.layouts), r.group().Shape
	// Each axis is scaled by itself, since a page can be a thin strip.
	scale := func(d, cells int) (shift, repeat int) {
		room := bits.Len(uint(cells)) - 1
		if cells < 3<<room>>1 {
			room = max(0, room-1)
		}
		shift = min(page[d]-room+r.layout.zoom, shape[d]-room)
		return max(0, shift), 1 << min(max(0, -shift), 1)
	}
	downShift, downRepeat := scale(p.down, c.H)
	acrossShift, acrossRepeat := scale(p.across, c.W)
	for y := range c.H {
		for x := range c.W {
			row, column := y/downRepeat<<downShift, x/acrossRepeat<<acrossShift
			if row >= 1<<shape[p.down] || column >= 1<<shape[p.across] {
				continue
			}
			odd := func(block []int) int {
				return (row>>max(block[p.down], downShift) + column>>max(block[p.across], acrossShift)) % 2
			}
			switch index := p.index(row, column); {
			case index>>line.Bits() == 0:
				c.Put(x, y, screen.Good, '█')
			case index>>page.Bits() == 0:
				c.Put(x, y, screen.Accent, []rune("▓▒")[odd(line)])
			default:
				c.Put(x, y, screen.Frame, []rune("░·")[odd(page)])
			}
		}
	}
	box.Caption(screen.Faint, fmt.Sprintf("first %d×%d, %s",
		min(c.H/downRepeat<<downShift, 1<<shape[p.down]), min(c.W/acrossRepeat<<acrossShift, 1<<shape[p.across]), p.where))
}
