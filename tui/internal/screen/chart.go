package screen

import (
	"cmp"
	"math"
	"slices"

	"github.com/NimbleMarkets/ntcharts/canvas"
	"github.com/NimbleMarkets/ntcharts/linechart"
)

// A Point is a place in a chart.
type Point = canvas.Float64Point

// A Series is a line, or with Scatter separate marks. Its name stands at its
// end, so that no colour has to be matched with a legend.
type Series struct {
	Name    string
	Ink     Ink
	Mark    rune // in ASCII, and for a scatter
	Dashed  bool
	Scatter bool
	Points  []Point
}

// A Chart is series over two axes.
type Chart struct {
	Series []Series
	// Cover is points that the axes must reach.
	Cover          []Point
	XLabel, YLabel func(float64) string
	// Tick, if set, puts the labels of the x axis on its multiples.
	Tick float64
}

// bounds never returns a flat range, which ntcharts would ignore.
func (ch Chart) bounds() (lo, hi Point) {
	lo, hi = Point{X: math.Inf(1), Y: math.Inf(1)}, Point{X: math.Inf(-1), Y: math.Inf(-1)}
	for _, s := range append(ch.Series[:len(ch.Series):len(ch.Series)], Series{Points: ch.Cover}) {
		for _, p := range s.Points {
			lo, hi = Point{X: min(lo.X, p.X), Y: min(lo.Y, p.Y)}, Point{X: max(hi.X, p.X), Y: max(hi.Y, p.Y)}
		}
	}
	if hi.X <= lo.X {
		hi.X = lo.X + cmp.Or(math.Abs(lo.X)/10, 1)
	}
	if hi.Y <= lo.Y {
		hi.Y = lo.Y + cmp.Or(math.Abs(lo.Y)/10, 1)
	}
	return lo, hi
}

// Draw draws the chart over all of c.
func (ch Chart) Draw(c Canvas) {
	names := 0
	for _, s := range ch.Series {
		if s.Name != "" {
			names = max(names, Width(s.Name)+1)
		}
	}
	lo, hi := ch.bounds()
	if span := hi.X - lo.X + hi.Y - lo.Y; c.W-names < 16 || c.H < 4 || math.IsInf(span, 0) || math.IsNaN(span) {
		return
	}
	axes := linechart.New(c.W-names, c.H, lo.X, hi.X, lo.Y, hi.Y, linechart.WithXYSteps(1, max(2, c.H/6)),
		linechart.WithXLabelFormatter(func(int, float64) string { return "" }),
		linechart.WithYLabelFormatter(func(_ int, y float64) string { return ch.YLabel(y + 0) }))
	axes.DrawXYAxisAndLabel()
	for y := range c.H {
		for x := range c.W - names {
			if r := axes.Canvas.Cell(canvas.Point{X: x, Y: y}).Rune; r != 0 {
				c.Put(x, y, Faint, r)
			}
		}
	}
	// ntcharts puts the lowest value on the axis itself.
	origin := axes.Origin()
	area := c.Sub(origin.X+1, 0, axes.GraphWidth(), origin.Y+1)
	across, down := c.Dots()
	place := func(p Point) (x, y int) {
		return int((p.X-lo.X)/(hi.X-lo.X)*float64(area.W*across-1) + 0.5), down/2 + int((hi.Y-p.Y)/(hi.Y-lo.Y)*float64(origin.Y*down)+0.5)
	}
	ch.drawTicks(c.Sub(origin.X+1, origin.Y+1, c.W, 1), lo.X, hi.X, area.W)
	for _, s := range ch.Series {
		s.draw(area, place)
	}
	ch.drawNames(c.Sub(c.W-names+1, 0, names, origin.Y+1), func(p Point) int { _, y := place(p); return y / down })
}

// drawTicks labels round values, where ntcharts would label evenly spaced cells.
func (ch Chart) drawTicks(c Canvas, lo, hi float64, w int) {
	least := max(ch.Tick, (hi-lo)/float64(w)*float64(max(Width(ch.XLabel(lo)), Width(ch.XLabel(hi)))+5))
	step := math.Pow(10, math.Floor(math.Log10(least)))
	for _, factor := range []float64{1, 2, 5, 10} {
		if step*factor >= least {
			step *= factor
			break
		}
	}
	for n := math.Ceil(lo / step); n*step <= hi && step > (hi-lo)/1000 && n+1 > n; n++ {
		label := ch.XLabel(n*step + 0)
		x := int((n*step-lo)/(hi-lo)*float64(w-1)+0.5) - Width(label)/2
		c.Text(min(max(x, 0), c.W-Width(label)), 0, Faint, label)
	}
}

func (s Series) draw(area Canvas, place func(Point) (x, y int)) {
	across, down := area.Dots()
	nth := 1
	if s.Dashed {
		nth = 2
	}
	for i, p := range s.Points {
		x, y := place(p)
		if s.Scatter {
			area.Put(x/across, y/down, s.Ink, s.Mark)
			continue
		}
		x0, y0 := place(s.Points[max(i-1, 0)])
		area.Line(x0, y0, x, y, nth, s.Ink, s.Mark)
	}
}

// drawNames keeps the names in the order of their lines, a row apart.
func (ch Chart) drawNames(c Canvas, rowOf func(Point) int) {
	named := slices.DeleteFunc(slices.Clone(ch.Series), func(s Series) bool { return s.Name == "" || len(s.Points) == 0 })
	slices.Reverse(named)
	last := func(s Series) Point { return s.Points[len(s.Points)-1] }
	slices.SortStableFunc(named, func(a, b Series) int { return cmp.Compare(last(b).Y, last(a).Y) })
	y := -1
	for i, s := range named {
		y = min(max(y+1, rowOf(last(s))), c.H-len(named)+i)
		c.Text(0, y, s.Ink, s.Name)
	}
}
