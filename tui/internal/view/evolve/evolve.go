// Package evolve is the first view: the search's progress, and the best layout so far.
package evolve

import (
	"fmt"
	"strings"

	tea "github.com/charmbracelet/bubbletea"
	"github.com/charmbracelet/lipgloss"

	"github.com/bitloom-hpc/bitloom/core/run"
	"github.com/bitloom-hpc/bitloom/core/score"
	"github.com/bitloom-hpc/bitloom/core/search"
	"github.com/bitloom-hpc/bitloom/sim/study"
	"github.com/bitloom-hpc/bitloom/tui/internal/pane"
	"github.com/bitloom-hpc/bitloom/tui/internal/show"
	"github.com/bitloom-hpc/bitloom/tui/internal/ui"
	"github.com/bitloom-hpc/bitloom/tui/internal/widget"
)

// Model is the view.
type Model struct {
	*ui.Run
	zoom int
	// front is the Pareto front of the snapshot frontOf. It takes too long to find for every frame.
	front   []*search.Individual
	frontOf *study.Snapshot
}

// Keys implements ui.View.
func (m *Model) Keys() []ui.Key {
	return []ui.Key{
		ui.Bind("z Z", "z Z", "zoom", "zoom in on the top of the chart, or out (also the wheel)",
			ui.Scroll(-1), ui.Scroll(1)),
		ui.Bind("left right h l", "←→", "", "browse the generations", ui.Browse(-1), ui.Browse(1)).WithResults(m.Run),
	}
}

// Subject implements ui.View.
func (m *Model) Subject() ui.Subject { return m.Best() }

// Counted implements ui.Counting.
func (m *Model) Counted() []ui.Subject { return []ui.Subject{m.Best(), m.Reference()} }

// Update implements ui.View.
func (m *Model) Update(msg tea.Msg) tea.Cmd {
	const closest = 5 // the top 0.4%, which is about an estimate's error
	if by, ok := msg.(ui.Scroll); ok {
		m.zoom = max(0, min(m.zoom-int(by), closest))
	}
	if len(m.Objectives) > 1 && m.frontOf != m.State {
		m.front, m.frontOf = m.State.Front(), m.State
	}
	return nil
}

// View implements ui.View.
func (m *Model) View(size widget.Size) string {
	bestHeight := pane.OrderHeight(m.Run) + 4
	if ui.Small(size) {
		best, chart := size.Top(bestHeight)
		return widget.Stack(m.best(best), m.chart(chart))
	}
	left, right := size.Left(size.W * 11 / 20)
	chart, caches := left.Bottom(pane.CachesHeight(m.Run))
	var frontLeft, frontRight, times widget.Size
	if len(m.Objectives) > 1 && chart.H >= 20 {
		chart, frontLeft = chart.Top(chart.H / 2)
	} else if len(m.Objectives) > 1 {
		right, frontRight = right.Top(bestHeight)
	}
	// On a low screen, an empty Bench pane would take the curve's room.
	timed := m.Timing != nil || len(m.State.Timings()) > 0
	if right.H > 3*caches.H || timed && right.H > bestHeight+caches.H-1 {
		right, times = right.Bottom(min(caches.H, 5+right.H/10))
	}
	return widget.Beside(
		widget.Stack(m.chart(chart), m.pareto(frontLeft), pane.Caches(m.Run, caches, m.Best(), m.Reference())),
		widget.Stack(m.best(right), m.times(times), m.pareto(frontRight)))
}

func (m *Model) chart(size widget.Size) string {
	lines := []widget.Series{
		{Name: "worst", Pen: widget.Pen{Ink: widget.Warn, Mark: "."}},
		{Name: "mean", Pen: widget.Pen{Ink: widget.Accent, Mark: "+"}},
		{Name: "best", Pen: widget.Pen{Ink: widget.Good.Bold(), Mark: "*"}},
	}
	for g, s := range m.State.Stats {
		for i, y := range []float64{s.Min, s.Mean, s.Max} {
			lines[i].Points = append(lines[i].Points, widget.Point{X: float64(g), Y: y})
		}
	}
	last := float64(max(1, m.State.Target()))
	if m.State.Target() == run.MaxGenerations || m.State.End != nil {
		last = float64(max(1, len(m.State.Stats)-1))
	}
	chart := widget.Chart{Cover: []widget.Point{{}}, Zoom: m.zoom, LeastTick: 1}
	for i, b := range append([]run.Baseline{m.State.Reference()}, m.State.Baselines...) {
		if y := score.Fitness(b.Scores); i == 0 || b.Name != chart.Series[0].Name {
			chart.Series = append(chart.Series, widget.Series{
				Name: b.Name, Pen: widget.Pen{Ink: widget.Faint, Mark: "-", Every: 2},
				Points: []widget.Point{{Y: y}, {X: last, Y: y}},
			})
		}
	}
	chart.Series = append(chart.Series, lines...)
	lo, hi := chart.Range()
	chart.XLabel, chart.YLabel = func(x float64) string { return fmt.Sprint(int(x)) }, show.Axis(hi.Y-lo.Y)
	caption := m.Spec.Search.Strategy + ", " + show.Grouped(fmt.Sprint(m.State.Evaluations)) + " classes tried"
	if m.zoom > 0 {
		caption = fmt.Sprintf("top %s, %s", show.Percent(1-lo.Y/hi.Y), caption)
	}
	return widget.Box{
		Title: "Fitness, accesses per cycle, simulated", Caption: caption, Body: chart.View(size.Inside()),
	}.View(size)
}

// best leads with a measured speedup once there is one, since the simulated gain can be several times as large.
func (m *Model) best(size widget.Size) string {
	best, room, gains := m.Best(), size.Inside(), m.State.Gains()
	title := fmt.Sprintf("Best: %.2f× simulated", gains[0].Ratio)
	if padded := gains[len(gains)-1]; len(gains) > 1 {
		title += fmt.Sprintf(", %.2f× over %s", padded.Ratio, padded.Over)
	}
	if headline := show.Headline(m.State); headline != "" {
		title = fmt.Sprintf("Best: %s, %.2f× simulated", headline, gains[0].Ratio)
	}
	measured, _ := show.Measured(m.State)
	order, _ := room.Top(pane.OrderHeight(m.Run))
	text := widget.Stack(
		pane.Order(m.Run, order, best.Layouts, -1),
		widget.Plain.Bold().Paragraph(measured, room.W),
		widget.Plain.Paragraph("Simulated: "+show.Gains(gains...)+".", room.W))
	if !m.OnlyLoops() {
		line := pane.Describe(pane.LineBlock(m.Run, best.Layouts))
		text = widget.Stack(text, widget.Faint.Paragraph("A line holds "+line+".", room.W))
	}
	if m.State.End != nil {
		ink := widget.Good.Bold()
		if measured != "" {
			ink = widget.Faint // the simulation no longer has the last word
		}
		text = widget.Stack(text, ink.Paragraph(strings.Join(show.Verdict(m.Study, m.State), " "), room.W))
	}
	caption := pane.Legend(m.Run) + ", fitness " + show.Fitness(best.Scores)
	if _, rest := room.Top(lipgloss.Height(text) + 1); rest.H >= 4 {
		curve, what := pane.Camera{}.Curve(m.Run, rest, best.Layouts)
		text += "\n\n" + curve
		if widget.ASCII { // the picture may be numbers, which need their name
			caption = what + ", " + caption
		}
	}
	return widget.Box{Title: title, Caption: caption, Body: text}.View(size)
}

func (m *Model) times(size widget.Size) string {
	box, c := widget.Box{Title: "Bench"}, pane.Comparison(m.Run, 0)
	if c != nil {
		box.Body = pane.Times(size.Inside(), *c)
	}
	switch {
	case m.Timing != nil:
		box.Caption = pane.Activity(m.Run)
	case c == nil:
		box.Body = size.Inside().Centre("Press b to time the best layout on real hardware.")
	case c.Share < 1:
		box.Caption = "scaled up from slices"
	}
	return box.View(size)
}

// pareto plots the objective on show against the next, with the Pareto front marked.
func (m *Model) pareto(size widget.Size) string {
	if size.H == 0 {
		return ""
	}
	x, y := m.Shown, (m.Shown+1)%len(m.Objectives)
	scatter := func(members []*search.Individual, ink widget.Ink, mark string) widget.Series {
		s := widget.Series{Scatter: true, Pen: widget.Pen{Ink: ink, Mark: mark}}
		for _, in := range members {
			s.Points = append(s.Points, widget.Point{X: in.Scores[x].Fitness, Y: in.Scores[y].Fitness})
		}
		return s
	}
	chart := widget.Chart{Series: []widget.Series{
		scatter(m.State.Individuals, widget.Faint, "·"), scatter(m.front, widget.Good, "●"),
	}}
	lo, hi := chart.Range()
	chart.XLabel, chart.YLabel = show.Axis(hi.X-lo.X), show.Axis(hi.Y-lo.Y)
	_, room := size.Inside().Top(1)
	return widget.Box{
		Title: fmt.Sprintf("Pareto front: %d ●", len(m.front)), Caption: m.Objective().Label() + " →",
		Body: widget.Stack(widget.Faint.Text("↑ "+m.Objectives[y].Label()), chart.View(room)),
	}.View(size)
}
