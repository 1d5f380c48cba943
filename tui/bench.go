package tui

import (
	"fmt"
	"strings"
	"time"

	"github.com/bitloom-hpc/bitloom/core/score"
	"github.com/bitloom-hpc/bitloom/hw/tune"
	"github.com/bitloom-hpc/bitloom/tui/internal/job"
	"github.com/bitloom-hpc/bitloom/tui/internal/screen"
	"github.com/bitloom-hpc/bitloom/tui/internal/show"
)

type benchPane struct {
	queue []trial
	// running names the trial under way, and live is its latest word.
	running string
	live    job.Update
	points  []job.Point
	// back counts results from the latest.
	back int
}

func moveResult(m *model, by int) {
	m.run.bench.back = max(0, min(m.run.bench.back+by, len(m.run.state.Comparisons)-1))
}

// comparison returns the result to show, or nil.
func (r *runView) comparison() *score.Comparison {
	if r.trial != nil {
		return r.bench.live.Comparison
	}
	if n := len(r.state.Comparisons); n > 0 {
		return &r.state.Comparisons[n-1-r.bench.back]
	}
	return nil
}

// activity words the trial under way.
func (r *runView) activity() string {
	u := r.bench.live
	text := r.bench.running + ": " + u.Phase
	if u.Phase == job.Queued {
		text += ", " + show.Clock(time.Since(r.trial.started).Seconds())
	}
	if n := len(r.bench.queue); n > 0 {
		text += fmt.Sprintf(" (%d more queued)", n)
	}
	return text
}

// drawLatest is the first view's pane.
func (r *runView) drawLatest(box screen.Canvas) {
	c := box.Box("Bench")
	if r.trial != nil {
		box.Caption(screen.Accent, r.activity())
	}
	switch result := r.comparison(); {
	case result != nil:
		if drawBars(c, *result, 1); r.trial == nil && result.Share < 1 {
			box.Caption(screen.Faint, "scaled up from slices")
		}
	case r.trial == nil:
		c.Notice("Press b to time the best layout on real hardware.")
	}
}

func drawBench(m *model, c screen.Canvas) {
	r := m.run
	result := r.comparison()
	if m.reduced() {
		r.drawTimes(c, result)
		return
	}
	rows := 5
	if result != nil {
		rows = max(rows, len(result.Timings))
	}
	times, c := c.Top(min(max(rows+5, c.H*2/5), c.H-8))
	notes, scatter := c.Left(c.W / 2)
	r.drawTimes(times, result)
	r.drawNotes(notes, result)
	r.drawValidation(scatter)
}

func (r *runView) drawTimes(box screen.Canvas, result *score.Comparison) {
	c := box.Box("Time for the whole kernel")
	if u := r.bench.live; r.trial != nil {
		var status screen.Canvas
		c, status = c.Bottom(1)
		x := status.Gauge(0, 0, min(20, status.W/4), float64(u.Done)/float64(max(u.Total, 1)))
		status.Text(x+1, 0, screen.Accent, r.activity())
		box.Caption(screen.Faint, "esc cancels")
	} else if n := len(r.state.Comparisons); n > 0 {
		box.Caption(screen.Faint, fmt.Sprintf("medians with 95%% intervals, result %d of %d", n-r.bench.back, n))
	}
	switch {
	case result != nil:
		drawBars(c, *result, max(1, min(2, (c.H-1)/len(result.Timings))))
	case r.trial == nil:
		c.Notice("Press b on any layout to time it beside row-major, column-major, padded row-major and Morton. Press t to race many layouts for two minutes.")
	}
}

// drawBars draws a bar per timing, with its interval as a whisker and, where
// there is room, its speedup over the faster canonical layout.
func drawBars(c screen.Canvas, result score.Comparison, pitch int) {
	base, best := result.Fastest(job.RowMajor, job.ColumnMajor), result.Fastest()
	names, figures := 0, show.Table{Align: "rrl"}
	longest, wide := 0.0, c.W >= 70 && base != nil
	for _, t := range result.Timings {
		f, speedup := t.Time(), ""
		if wide && t.Name == base.Name {
			speedup = "the baseline"
		} else if wide {
			speedup = show.Speedup(t.Speedup(*base))
		}
		figures.Add(show.Time(f.Median), show.Interval(f), speedup)
		// One wild repetition must not shrink every bar to nothing.
		names, longest = max(names, screen.Width(t.Name)), max(longest, min(f.High, 1.5*f.Median))
	}
	names = min(names, c.W*2/5)
	lines := figures.Lines(1)
	right := figures.Width(1)
	room, top := c.W-names-right-2, max(0, min(1, c.H-pitch*len(lines)))
	for i, t := range result.Timings {
		y, f, ink := top+i*pitch, t.Time(), screen.Accent
		if t.Name == best.Name {
			ink = screen.Good
		}
		if label := c.Sub(0, y, names, 1); t.Layouts != nil && t.Name == t.Layouts.Key() {
			drawSet(label, 0, 0, t.Layouts)
		} else {
			label.Text(0, 0, screen.Plain, t.Name)
		}
		median, high := int(f.Median/longest*float64(room)), int(min(1, f.High/longest)*float64(room))
		if high > median+1 {
			c.Fill(names+1+median, y, high-median, screen.Faint, '─')
			if f.High <= longest {
				c.Put(names+high, y, screen.Faint, '┤')
			}
		}
		c.Bar(names+1, y, room, ink, max(f.Median/longest, 1/float64(max(room, 1))))
		c.Text(c.W-right, y, screen.Plain, lines[i])
	}
}

func (r *runView) drawNotes(box screen.Canvas, result *score.Comparison) {
	c := box.Box("Notes")
	if result == nil {
		c.Notice("Timing holds the search still, pins a CPU, and takes the layouts in turns.")
		return
	}
	y := 0
	if first := result.Timings[0]; first.Name == tune.Winner && r.trial == nil && result.Fastest(job.RowMajor) != nil && result.Fastest(job.Padded) != nil {
		advice := job.Advise(*result)
		if y = c.Paragraph(y, screen.Good|screen.Bold, advice.Sentence()); advice.Keep == "" {
			y = c.Paragraph(y, screen.Plain, "Press x to export it.")
		}
	}
	if first := result.Timings[0]; first.Layouts != nil && first.Name != first.Layouts.Key() {
		drawSet(c, c.Text(0, y, screen.Faint, first.Name)+1, y, first.Layouts)
		y++
	}
	for _, w := range result.Warnings {
		y = c.Paragraph(y, screen.Warn, "! "+w)
	}
	coverage := show.Coverage(*result)
	for _, text := range []string{strings.ToUpper(coverage[:1]) + coverage[1:] + ".", result.Machine, result.Method} {
		y = c.Paragraph(y, screen.Faint, text)
	}
}

func (r *runView) drawValidation(box screen.Canvas) {
	c := box.Box("Time against fitness")
	if len(r.bench.points) == 0 {
		c.Notice(fmt.Sprintf("Press v to check the model: it simulates and times %d random layouts.", validationSize))
		return
	}
	series := screen.Series{Scatter: true, Mark: '●', Ink: screen.Accent}
	for _, p := range r.bench.points {
		series.Points = append(series.Points, screen.Point{X: p.Fitness, Y: p.NS})
	}
	screen.Chart{Series: []screen.Series{series}, XLabel: threeDigits, YLabel: show.Time}.Draw(c)
	if pearson, spearman, ok := job.Correlation(r.bench.points); ok {
		box.Caption(screen.Plain, fmt.Sprintf("Pearson %.2f, Spearman %.2f", pearson, spearman))
	}
}
