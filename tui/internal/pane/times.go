package pane

import (
	"fmt"
	"strings"
	"time"

	"github.com/charmbracelet/lipgloss"

	"github.com/bitloom-hpc/bitloom/core/score"
	"github.com/bitloom-hpc/bitloom/hw/remote"
	"github.com/bitloom-hpc/bitloom/sim/study"
	"github.com/bitloom-hpc/bitloom/tui/internal/show"
	"github.com/bitloom-hpc/bitloom/tui/internal/ui"
	"github.com/bitloom-hpc/bitloom/tui/internal/widget"
)

// Comparison returns the standings of the timing under way, or else the result so many before the latest.
// It returns nil if there is none.
func Comparison(r *ui.Run, back int) *score.Comparison {
	if r.Timing != nil {
		return r.Timing.Progress().Standings
	}
	if all := r.State.Timings(); len(all) > back {
		return &all[len(all)-1-back]
	}
	return nil
}

// Activity words the timing under way.
func Activity(r *ui.Run) string {
	text := r.Timing.Name + ": " + r.Timing.Progress().Phase
	if strings.HasSuffix(text, remote.Queued) {
		text += ", " + show.Clock(time.Since(r.Timing.Started).Seconds())
	}
	if r.Queued > 0 {
		text += fmt.Sprintf(" (%d more queued)", r.Queued)
	}
	return text
}

// Times draws a bar for each timing, with its confidence interval as a whisker.
// Where there is room it adds the interval's figures, and the speedup over the baseline.
func Times(size widget.Size, c score.Comparison) string {
	const leastBar, outlier = 12, 1.5
	base, fastest := study.Baseline(c), c.Fastest()
	figures, longest := show.Table{Align: "rll"}, 0.0
	var names []string
	for _, t := range c.Timings {
		f, name, speedup := t.Time(), widget.Plain.Text(t.Name), ""
		if !t.Layouts.IsZero() && t.Name == t.Layouts.Key() {
			name = Bits(t.Layouts)
		}
		if base != nil && t.Name == base.Name {
			speedup = "the baseline"
		} else if base != nil {
			speedup = show.Speedup(t.Speedup(*base))
		}
		figures.Add(show.Time(f.Median), show.Interval(f), speedup)
		names = append(names, name)
		longest = max(longest, min(f.High, outlier*f.Median)) // one wild repetition must not shrink every bar
	}
	nameWidth := min(lipgloss.Width(widget.Stack(names...)), size.W*2/5)
	for len(figures.Align) > 1 && size.W-nameWidth-figures.Width(1) < leastBar {
		figures.Drop(len(figures.Align) - 1)
	}
	barRoom, lines := widget.Size{W: max(1, size.W-nameWidth-figures.Width(1)-2), H: 1}, figures.Lines(1)
	for i, t := range c.Timings {
		f, ink := t.Time(), widget.Accent
		if t.Name == fastest.Name {
			ink = widget.Good
		}
		bar := ink.Bar(barRoom.W, max(f.Median/longest, 1/float64(barRoom.W)))
		if whisker := int(min(1, f.High/longest)*float64(barRoom.W)) - lipgloss.Width(bar); whisker > 1 {
			bar += widget.Faint.Text(strings.Repeat("─", whisker-1))
			if f.High <= longest {
				bar += widget.Faint.Text("┤")
			}
		}
		lines[i] = widget.Size{W: nameWidth, H: 1}.Fit(names[i]) + " " + barRoom.Fit(bar) + " " + lines[i]
	}
	return Spaced(size, lines)
}

// Spaced puts an empty row above lines, and between them, as far as there is room.
func Spaced(size widget.Size, lines []string) string {
	switch {
	case size.H > 2*len(lines):
		return "\n" + strings.Join(lines, "\n\n")
	case size.H > len(lines):
		return "\n" + strings.Join(lines, "\n")
	}
	return strings.Join(lines, "\n")
}
