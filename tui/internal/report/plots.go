package report

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/plotutil"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/core/run"
)

// A curve is what the plots show of one run, as fitness over its baseline's.
type curve struct {
	job, strategy        string
	best, mean, overTime plotter.XYs
	all                  plotter.Values
}

func curveOf(state *run.State, baseline float64) curve {
	const mostPoints = 500
	c := curve{job: strings.Join(strings.Fields(input.Printable(state.Spec.Title)), " "), strategy: state.Spec.Search.Strategy}
	seconds := 0.0
	for i, s := range state.Stats {
		if seconds += state.Generations[i].Seconds; i%(1+len(state.Stats)/mostPoints) != 0 && i != len(state.Stats)-1 {
			continue
		}
		best := s.Best.Fitness() / baseline
		c.best, c.mean = append(c.best, plotter.XY{X: float64(i), Y: best}), append(c.mean, plotter.XY{X: float64(i), Y: s.Mean / baseline})
		c.overTime = append(c.overTime, plotter.XY{X: seconds, Y: best})
	}
	for _, in := range state.Individuals {
		c.all = append(c.all, in.Fitness()/baseline)
	}
	return c
}

// A figure has a panel per job, in which the strategies and seeds meet.
type figure struct {
	file, title, x, y string
	draw              func(p *plot.Plot, curves []curve, strategies []string) error
}

const relative = "fitness / baseline's"

var plots = []figure{
	{"generations.svg", "Fitness over generations (best solid, mean dashed)", "generation", relative, drawGenerations},
	{"distribution.svg", "Distribution of fitness", "", relative, drawDistribution},
	{"time.svg", "Best fitness against search time", "seconds", relative, drawTime},
}

func (f figure) render(curves []curve) ([]byte, error) {
	const mostPanels, columns, width, height = 64, 4, 9 * vg.Centimeter, 6.5 * vg.Centimeter
	var jobs, strategies []string
	for _, c := range curves {
		if !slices.Contains(jobs, c.job) {
			jobs = append(jobs, c.job)
		}
		if !slices.Contains(strategies, c.strategy) {
			strategies = append(strategies, c.strategy)
		}
	}
	shown := min(len(jobs), mostPanels)
	tiles := draw.Tiles{Cols: min(shown, columns), Rows: (shown + columns - 1) / columns, PadX: 12, PadY: 12, PadTop: 6, PadRight: 12, PadLeft: 6, PadBottom: 6}
	canvas := vgsvg.New(width*vg.Length(tiles.Cols), height*vg.Length(tiles.Rows))
	whole := draw.New(canvas)
	plot.New().Draw(draw.Crop(whole, -100, 100, -100, 100)) // a white ground, with its axes out of sight
	for i, name := range jobs[:shown] {
		p := plot.New()
		if p.Title.Text, p.X.Label.Text, p.Y.Label.Text = name, f.x, f.y; i == shown-1 && shown < len(jobs) {
			p.Title.Text += fmt.Sprintf("\n(%d more jobs are not drawn)", len(jobs)-shown)
		}
		p.Title.TextStyle.Font.Size = 10
		if err := f.draw(p, slices.DeleteFunc(slices.Clone(curves), func(c curve) bool { return c.job != name }), strategies); err != nil {
			return nil, err
		}
		p.Y.Min, p.Y.Max = 0, 1.05*p.Y.Max
		p.Draw(tiles.At(whole, i%columns, i/columns))
	}
	var b bytes.Buffer
	_, err := canvas.WriteTo(&b)
	return b.Bytes(), err
}

func drawLines(p *plot.Plot, curves []curve, strategies []string, dashes []vg.Length, points func(curve) plotter.XYs) error {
	named := map[string]bool{}
	for _, c := range curves {
		line, err := plotter.NewLine(points(c))
		if err != nil {
			return err
		}
		line.Color, line.Dashes = plotutil.DarkColors[slices.Index(strategies, c.strategy)%len(plotutil.DarkColors)], dashes
		if p.Add(line); dashes == nil && !named[c.strategy] {
			p.Legend.Add(c.strategy, line)
			named[c.strategy] = true
		}
	}
	return nil
}

func drawGenerations(p *plot.Plot, curves []curve, strategies []string) error {
	if err := drawLines(p, curves, strategies, []vg.Length{3, 2}, func(c curve) plotter.XYs { return c.mean }); err != nil {
		return err
	}
	return drawLines(p, curves, strategies, nil, func(c curve) plotter.XYs { return c.best })
}

func drawTime(p *plot.Plot, curves []curve, strategies []string) error {
	return drawLines(p, curves, strategies, nil, func(c curve) plotter.XYs { return c.overTime })
}

// drawDistribution draws a box per strategy, whose whiskers reach the extremes.
func drawDistribution(p *plot.Plot, curves []curve, strategies []string) error {
	for i, strategy := range strategies {
		var all plotter.Values
		for _, c := range curves {
			if c.strategy == strategy {
				all = append(all, c.all...)
			}
		}
		if len(all) == 0 {
			continue
		}
		box, err := plotter.NewBoxPlot(30, float64(i), all)
		if err != nil {
			return err
		}
		box.FillColor, box.AdjLow, box.AdjHigh, box.Outside = plotutil.SoftColors[i%len(plotutil.SoftColors)], box.Min, box.Max, nil
		p.Add(box)
	}
	p.NominalX(strategies...)
	return nil
}
