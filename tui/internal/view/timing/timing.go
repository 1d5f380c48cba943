// Package timing is the Bench view: measured times, a tuning's race, and fitness against time.
package timing

import (
	"fmt"
	"strings"

	tea "github.com/charmbracelet/bubbletea"

	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/core/run"
	"github.com/bitloom-hpc/bitloom/core/score"
	"github.com/bitloom-hpc/bitloom/hw/bench"
	"github.com/bitloom-hpc/bitloom/hw/tune"
	"github.com/bitloom-hpc/bitloom/sim/study"
	"github.com/bitloom-hpc/bitloom/tui/internal/pane"
	"github.com/bitloom-hpc/bitloom/tui/internal/show"
	"github.com/bitloom-hpc/bitloom/tui/internal/ui"
	"github.com/bitloom-hpc/bitloom/tui/internal/widget"
)

// Model is the view.
type Model struct {
	*ui.Run
	// back counts results from the latest.
	back   int
	points []bench.Point
}

// Keys implements ui.View.
func (m *Model) Keys() []ui.Key {
	return []ui.Key{
		ui.Bind("left right h l k j", "←→", "earlier", "show an earlier or later result", ui.Scroll(-1), ui.Scroll(1)).
			Unless(len(m.State.Timings()) < 2, "There are no earlier results."),
		ui.Bind("v", "v", "validate", "time random layouts against their fitness", ui.Validate{}).WithResults(m.Run),
	}
}

// Subject implements ui.View.
func (m *Model) Subject() ui.Subject {
	c := pane.Comparison(m.Run, m.back)
	if c == nil || m.Timing != nil || c.Timings[0].Layouts.IsZero() {
		if m.State.Best() == nil {
			return ui.Subject{Name: study.RowMajor, Layouts: m.Groups.Each(layout.Shape.RowMajor)}
		}
		return m.Best()
	}
	t := c.Timings[0]
	if advice, ok := tune.Advise(*c); ok && !advice.Use.Layouts.IsZero() {
		t = advice.Use
	}
	return m.Closest(ui.Subject{Name: t.Name, Layouts: t.Layouts})
}

// Update implements ui.View.
func (m *Model) Update(msg tea.Msg) tea.Cmd {
	switch msg := msg.(type) {
	case ui.Scroll:
		m.back = max(0, min(m.back-int(msg), len(m.State.Timings())-1))
	case ui.Timed, ui.Tune:
		m.back = 0
	case ui.Validated:
		m.points = msg
	}
	return nil
}

// View implements ui.View. No pane is ever empty: until there are results, others stand in.
func (m *Model) View(size widget.Size) string {
	c, points := pane.Comparison(m.Run, m.back), m.points
	if m.Timing != nil && m.Timing.Progress().Points != nil {
		points = m.Timing.Progress().Points
	}
	if ui.Small(size) {
		return m.times(size, c)
	}
	const usualRows, frameAndStatus, leastBelow = 5, 5, 8
	rows := usualRows
	if c != nil {
		rows = max(rows, len(c.Timings))
	}
	top, rest := size.Top(min(max(rows+frameAndStatus, size.H*2/5), size.H-leastBelow))
	left, right := rest.Left(rest.W * 11 / 20)
	beside := validation(right, points)
	if points == nil {
		beside = pane.Camera{}.CurveBox(m.Run, right, m.Subject().Layouts)
	}
	return widget.Stack(m.times(top, c), widget.Beside(m.notes(left, c), beside))
}

func isStandings(c *score.Comparison) bool { return c != nil && c.Tuning != nil && !c.Tuning.Finished }

func (m *Model) times(size widget.Size, c *score.Comparison) string {
	box, room, status := widget.Box{Title: "Time for the whole kernel"}, size.Inside(), ""
	if n := len(m.State.Timings()); m.Timing != nil {
		room, _ = room.Bottom(1)
		status = widget.Gauge(min(20, room.W/4), m.Timing.Share()) + " " + widget.Accent.Text(pane.Activity(m.Run))
		box.Caption = "esc cancels"
	} else if isStandings(c) {
		box.Caption = fmt.Sprintf("result %d of %d, unconfirmed", n-m.back, n)
	} else if n > 0 {
		box.Caption = fmt.Sprintf("result %d of %d, medians with 95%% intervals", n-m.back, n)
	}
	if c != nil {
		box.Body = pane.Times(room, *c)
	} else {
		box.Title += ", not measured yet"
		box.Body = m.prediction(room)
	}
	box.Body = widget.Stack(room.Fit(box.Body), status)
	return box.View(size)
}

// prediction draws the simulated cycles that a timing will put to the test.
func (m *Model) prediction(size widget.Size) string {
	const textWidth = 48
	all := []run.Baseline{{Name: "best", Scores: m.Best().Scores}, m.State.Reference()}
	for _, b := range m.State.Baselines {
		if b.Name != all[1].Name {
			all = append(all, b)
		}
	}
	var most int64
	for _, b := range all {
		most = max(most, b.Scores[m.Shown].Cycles)
	}
	var lines []string
	for _, b := range all {
		s, room := b.Scores[m.Shown], widget.Size{W: size.W - textWidth, H: 1}
		bar := room.Fit(widget.Frame.Bar(room.W, float64(s.Cycles)/float64(max(most, 1))))
		lines = append(lines, widget.Plain.Text(fmt.Sprintf("%-14s", b.Name))+bar+
			fmt.Sprintf(" %5s cycles %s, simulated", show.Count(s.Cycles), show.Error(s.Error)))
	}
	return pane.Spaced(size, lines)
}

func (m *Model) notes(size widget.Size, c *score.Comparison) string {
	width := size.Inside().W
	var lines []string
	say := func(ink widget.Ink, text string) { lines = append(lines, ink.Paragraph(text, width)) }
	if c != nil {
		first := c.Timings[0]
		if advice, ok := tune.Advise(*c); ok && m.Timing == nil {
			say(widget.Good.Bold(), show.Advice(advice))
			for _, fact := range show.Facts(m.Job, advice) {
				say(widget.Plain, fact.Label+": "+fact.Text+".")
			}
			if !advice.Keeps() && !advice.Use.Layouts.IsZero() {
				say(widget.Plain, "Press x to export it.")
			} else if !advice.Keeps() && advice.Source(m.Job) == nil {
				say(widget.Plain, "bitloom export with --kernel and --layout "+advice.Storage()+" writes it.")
			}
		}
		if isStandings(c) && m.Timing == nil {
			say(widget.Warn, "This tuning was stopped before it had confirmed a winner. Press t to go on.")
		}
		if !first.Layouts.IsZero() && first.Name != first.Layouts.Key() {
			lines = append(lines, widget.Faint.Text(first.Name+" ")+pane.Bits(first.Layouts))
		}
		for _, warning := range c.Warnings {
			say(widget.Warn, "! "+warning)
		}
		coverage := show.Coverage(*c)
		say(widget.Faint, strings.ToUpper(coverage[:1])+coverage[1:]+", on "+c.Machine+".")
		say(widget.Faint, c.Method+".")
		lines = append(lines, " ")
	}
	say(widget.Plain, "Press b on any layout to time it beside your original, plain arrays and Morton.")
	say(widget.Plain, "Press t to tune: that times many layouts for two minutes, and confirms the fastest.")
	say(widget.Plain, fmt.Sprintf("Press v to check the model against %d random layouts.", bench.DefaultRandomLayouts))
	say(widget.Faint, "A timing holds the search still, pins a CPU, and takes the layouts in turns.")
	return widget.Box{Title: "Notes", Body: widget.Stack(lines...)}.View(size)
}

func validation(size widget.Size, points []bench.Point) string {
	series := widget.Series{Scatter: true, Pen: widget.Pen{Ink: widget.Accent, Mark: "●"}}
	for _, p := range points {
		series.Points = append(series.Points, widget.Point{X: p.Fitness, Y: p.NS})
	}
	fitness := func(x float64) string { return show.Digits(x, 3) }
	chart := widget.Chart{Series: []widget.Series{series}, XLabel: fitness, YLabel: show.Time}
	box := widget.Box{Title: "Time against fitness", Body: chart.View(size.Inside())}
	if pearson, spearman, ok := bench.Correlation(points); ok {
		box.Caption = fmt.Sprintf("Pearson %.2f, Spearman %.2f", pearson, spearman)
	}
	return box.View(size)
}
