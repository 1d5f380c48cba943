package screen

import (
	"github.com/NimbleMarkets/ntcharts/canvas"
	"github.com/NimbleMarkets/ntcharts/canvas/graph"
)

// Dots returns how many points a pen has in each cell: braille's, or one.
func (c Canvas) Dots() (across, down int) {
	if c.ASCII() {
		return 1, 1
	}
	return 2, 4
}

const braille = 0x2800

var brailleDots = [2][4]rune{{0x01, 0x02, 0x04, 0x40}, {0x08, 0x10, 0x20, 0x80}}

// Dot sets a point. In ASCII it takes a whole cell, and shows as mark.
func (c Canvas) Dot(x, y int, ink Ink, mark rune) {
	if c.ASCII() {
		c.Put(x, y, ink, mark)
		return
	}
	if x < 0 || y < 0 || x >= 2*c.W || y >= 4*c.H {
		return
	}
	cell := &c.cells[y/4*c.stride+x/2]
	if cell.r&^0xff != braille {
		cell.r = braille
	}
	cell.r, cell.ink = cell.r|brailleDots[x%2][y%4], ink
}

// Line joins two points, with every nth dot. Without a mark, ASCII shows its slope.
func (c Canvas) Line(x0, y0, x1, y1, nth int, ink Ink, mark rune) {
	switch dx, dy := x1-x0, y1-y0; {
	case mark != 0:
	case dy == 0:
		mark = '-'
	case dx == 0:
		mark = '|'
	case dx > 0 == (dy > 0):
		mark = '\\'
	default:
		mark = '/'
	}
	steep := max(y1-y0, y0-y1) > max(x1-x0, x0-x1)
	for _, p := range graph.GetLinePoints(canvas.Point{X: x0, Y: y0}, canvas.Point{X: x1, Y: y1}) {
		if steep && p.Y%nth == 0 || !steep && p.X%nth == 0 {
			c.Dot(p.X, p.Y, ink, mark)
		}
	}
}
