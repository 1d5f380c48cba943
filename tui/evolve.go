package tui

import (
	"fmt"
	"strings"

	"github.com/bitloom-hpc/bitloom/core/run"
	"github.com/bitloom-hpc/bitloom/core/score"
	"github.com/bitloom-hpc/bitloom/core/search"
	"github.com/bitloom-hpc/bitloom/tui/internal/job"
	"github.com/bitloom-hpc/bitloom/tui/internal/screen"
	"github.com/bitloom-hpc/bitloom/tui/internal/show"
)

func drawEvolve(m *model, c screen.Canvas) {
	r := m.run
	if m.reduced() {
		top, rest := c.Top(r.orderHeight() + 3)
		r.drawBest(top)
		if rest.H >= 6 {
			r.drawProgress(rest)
		}
		return
	}
	left, right := c.Left(c.W * 11 / 20)
	chart, caches := left.Bottom(r.cachesHeight())
	if len(r.session.Objectives) > 1 {
		var front screen.Canvas
		if chart.H >= 20 {
			chart, front = chart.Top(chart.H / 2)
		} else {
			right, front = right.Top(r.orderHeight() + 3)
		}
		r.drawFront(front)
	}
	r.drawProgress(chart)
	r.drawCaches(caches, r.best(), r.reference())
	if right.H > 2*caches.H-2 {
		var bench screen.Canvas
		right, bench = right.Bottom(min(caches.H, 5+right.H/10))
		r.drawLatest(bench)
	}
	r.drawBest(right)
}

func (r *runView) reference() subject {
	b := job.Reference(&r.state.State)
	return subject{name: b.Name, scores: b.Scores}
}

func (r *runView) gain(s subject) job.Gain {
	return job.GainOf(s.scores, job.Reference(&r.state.State))
}

func threeDigits(x float64) string { return show.Digits(x, 3) }

// axisLabel gives all labels up to top the same decimals.
func axisLabel(top float64) func(float64) string {
	_, decimals, _ := strings.Cut(show.Digits(top, 3), ".")
	return func(y float64) string { return fmt.Sprintf("%.*f", len(decimals), y) }
}

func (r *runView) drawProgress(box screen.Canvas) {
	series := []screen.Series{
		{Name: "worst", Ink: screen.Warn, Mark: '.'},
		{Name: "mean", Ink: screen.Accent, Mark: '+'},
		{Name: "best", Ink: screen.Good | screen.Bold, Mark: '*'},
	}
	top := 0.0
	for g, s := range r.state.Stats {
		for i, y := range []float64{s.Min, s.Mean, s.Max} {
			series[i].Points, top = append(series[i].Points, screen.Point{X: float64(g), Y: y}), max(top, y)
		}
	}
	last := float64(max(1, r.state.Target()))
	if r.state.Target() == run.MaxGenerations || r.state.End != nil {
		last = float64(max(1, len(r.state.Stats)-1))
	}
	level := func(name string, scores []score.Score) screen.Series {
		y := score.Fitness(scores)
		top = max(top, y)
		return screen.Series{Name: name, Ink: screen.Faint, Mark: '-', Dashed: true, Points: []screen.Point{{Y: y}, {X: last, Y: y}}}
	}
	reference := r.reference()
	levels := []screen.Series{level(strings.Replace(reference.name, "column", "col", 1), reference.scores)}
	for _, b := range r.state.Baselines {
		if b.Name != reference.name {
			levels = append(levels, level(b.Name, b.Scores))
		}
	}
	screen.Chart{
		Series: append(levels, series...), Cover: []screen.Point{{}, {Y: 1.04 * top}}, Tick: 1,
		XLabel: func(x float64) string { return fmt.Sprint(int(x)) }, YLabel: axisLabel(top),
	}.Draw(box.Box("Fitness, accesses per cycle"))
	box.Caption(screen.Faint, fmt.Sprintf("%s, %s classes tried", r.session.Spec.Search.Strategy, job.Grouped(fmt.Sprint(r.state.Evaluations))))
}

func (r *runView) drawBest(box screen.Canvas) {
	best := r.best()
	title := "Best: " + r.gain(best).String()
	if screen.Width(title)+4 > box.W {
		title = strings.Replace(title, " over ", " ", 1)
	}
	c := box.Box(title)
	box.Caption(screen.Faint, r.legend()+", fitness "+show.Fitness(best.scores))
	order, c := c.Top(r.orderHeight())
	r.drawOrder(order, best.layouts, -1)
	y := c.Paragraph(0, screen.Plain, "a line holds "+describeBlock(r.blockOf(best.layouts, r.objective().Hierarchy.Levels[0].Line)))
	if r.state.End != nil {
		y = c.Paragraph(y, screen.Good|screen.Bold, strings.Join(r.session.Verdict(&r.state.State), " "))
	}
	if _, c = c.Top(y); c.H > 12 {
		_, c = c.Top(1)
	}
	r.drawCurve(c, best.layouts)
}

// drawFront plots the shown objective against the next, with the front marked.
func (r *runView) drawFront(box screen.Canvas) {
	a, b := r.shown, (r.shown+1)%len(r.session.Objectives)
	points := func(members []*search.Individual) (points []screen.Point) {
		for _, in := range members {
			points = append(points, screen.Point{X: in.Scores[a].Fitness, Y: in.Scores[b].Fitness})
		}
		return points
	}
	c := box.Box(fmt.Sprintf("Pareto front: %d ●", len(r.front)))
	label, c := c.Top(1)
	label.Text(0, 0, screen.Faint, "↑ "+r.session.Objectives[b].Label())
	box.Caption(screen.Faint, r.objective().Label()+" →")
	screen.Chart{XLabel: threeDigits, YLabel: threeDigits, Series: []screen.Series{
		{Scatter: true, Mark: '·', Ink: screen.Faint, Points: points(r.state.Individuals)},
		{Scatter: true, Mark: '●', Ink: screen.Good, Points: points(r.front)},
	}}.Draw(c)
}
