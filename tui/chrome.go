package tui

import (
	"fmt"
	"strings"
	"time"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/core/run"
	"github.com/bitloom-hpc/bitloom/tui/internal/screen"
	"github.com/bitloom-hpc/bitloom/tui/internal/show"
)

type view int

const (
	evolveView view = iota
	generationsView
	layoutView
	benchView
	machineView
)

var views = []struct {
	name string
	draw func(*model, screen.Canvas)
}{
	{"Evolve", drawEvolve},
	{"Generations", drawGenerations},
	{"Layout", drawLayout},
	{"Bench", drawBench},
	{"Machine", drawMachine},
}

// Below this size each view shows only its most important pane.
const fullWidth, fullHeight = 80, 24

func (m *model) reduced() bool { return m.width < fullWidth || m.height < fullHeight }

// A notice stays until the next key.
type notice struct {
	text string
	ink  screen.Ink
}

func (m *model) tell(format string, args ...any) {
	m.notice = notice{fmt.Sprintf(format, args...), screen.Accent}
}

func (m *model) complain(err error) { m.notice = notice{err.Error(), screen.Bad | screen.Bold} }

func (m *model) draw(c screen.Canvas) {
	body, footer := c.Bottom(1)
	m.drawKeys(footer)
	if m.run == nil {
		m.board.draw(body)
	} else {
		var header screen.Canvas
		header, body = body.Top(2)
		m.drawHeader(header)
		if err := m.run.state.Unsaved; err != nil {
			header, body = body.Top(1)
			header.Text(1, 0, screen.Bad|screen.Bold, fmt.Sprintf("! This run is not being saved: %v", input.Reason(err)))
		}
		if m.run.state.Best() == nil && m.view != machineView {
			body.Box(views[m.view].name).Notice("Simulating the canonical layouts…")
		} else {
			views[m.view].draw(m, body)
		}
	}
	if m.overlay != nil {
		m.overlay.draw(m, c)
	} else if lines := screen.Wrap(m.notice.text, c.W-2); len(lines) > 0 {
		_, area := c.Bottom(min(len(lines), 4))
		area.Clear()
		area.Sub(1, 0, c.W-2, area.H).Paragraph(0, m.notice.ink, m.notice.text)
	}
}

func (m *model) drawHeader(c screen.Canvas) {
	r := m.run
	mark, ink, status := r.status()
	clock := show.Clock(r.seconds())
	right := screen.Width(status) + len(clock) + 5
	gauge := 0
	if r.step != nil && !r.paused && c.W >= fullWidth {
		gauge = min(10, c.W/12)
		right += gauge + 1
	}
	title := c.Sub(0, 0, c.W-right-1, 1)
	x := 0
	if c.W >= screen.Width(r.session.Spec.Title)+right+11 {
		x = title.Text(1, 0, screen.Accent|screen.Bold, "bitloom ")
	}
	title.Text(x+1, 0, screen.Bold, r.session.Spec.Title)
	x = c.Text(max(0, c.W-right), 0, ink|screen.Bold, string(mark)+" "+status) + 1
	if gauge > 0 {
		x = c.Gauge(x, 0, gauge, r.step.share()) + 1
	}
	c.Text(x+1, 0, screen.Faint, clock)

	x = 0
	for i, v := range views {
		label, ink := fmt.Sprintf(" %d %s ", i+1, v.name), screen.Faint
		if view(i) == m.view {
			ink = screen.Accent | screen.Reverse | screen.Bold
		} else if c.W < 58 {
			label = fmt.Sprintf(" %d ", i+1)
		}
		x = c.Text(x, 1, ink, label)
	}
	if aside := r.aside(); aside != "" {
		c.Text(max(x+1, c.W-1-screen.Width(aside)), 1, screen.Warn, aside)
	}
}

func (r *runView) status() (mark rune, ink screen.Ink, text string) {
	done, target := len(r.state.Generations)-1, fmt.Sprint("/", r.state.Target())
	if r.state.Target() == run.MaxGenerations {
		target = ""
	}
	at := fmt.Sprint(max(done, 0), target)
	switch {
	case r.state.End != nil:
		return '✓', screen.Good, "finished " + at
	case r.session.ReadOnly() && r.state.Writer != "":
		return '●', screen.Accent, "watching " + at
	case r.session.ReadOnly():
		return '■', screen.Warn, "stopped " + at
	case r.trial != nil && r.trial.local:
		return '‖', screen.Warn, "held " + at
	case r.paused && r.steps == 0:
		return '‖', screen.Warn, "paused " + at
	case done >= r.state.Target():
		return '▶', screen.Accent, "finalists"
	}
	return '▶', screen.Accent, fmt.Sprint("generation ", done+1, target)
}

func (r *runView) seconds() float64 {
	if r.step != nil && !r.paused {
		return r.state.Seconds() + time.Since(r.step.started).Seconds()
	}
	return r.state.Seconds()
}

// aside names what goes on out of sight.
func (r *runView) aside() string {
	switch {
	case r.exact != nil:
		return fmt.Sprintf("exact %.0f%%, esc cancels", 100*r.exact.share())
	case r.trial != nil:
		phase, _, _ := strings.Cut(r.bench.live.Phase, ",")
		return phase
	case len(r.session.Objectives) > 1:
		return r.objective().Label()
	}
	return ""
}

// drawKeys lists the keys of the moment, as many as fit before help and quit.
func (m *model) drawKeys(c screen.Canvas) {
	var hints []binding
	for _, b := range bindings() {
		if b.hint != "" && b.where&m.context() != 0 && (b.unless == nil || b.unless(m) == "") {
			hints = append(hints, b)
		}
	}
	width := func(b binding) int { return screen.Width(b.Help().Key+b.hint) + 3 }
	x, last := 1, len(hints)-2
	for i, b := range hints {
		if i >= last || x+width(b)+width(hints[last])+width(hints[last+1]) <= c.W {
			hint := b.hint
			if hint == "pause" && m.run.paused {
				hint = "resume"
			}
			x = c.Text(c.Text(x, 0, screen.Accent|screen.Bold, b.Help().Key)+1, 0, screen.Faint, hint) + 2
		}
	}
}
