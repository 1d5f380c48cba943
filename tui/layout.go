package tui

import (
	"fmt"
	"slices"

	"github.com/bitloom-hpc/bitloom/core/run"
	"github.com/bitloom-hpc/bitloom/tui/internal/job"
	"github.com/bitloom-hpc/bitloom/tui/internal/screen"
	"github.com/bitloom-hpc/bitloom/tui/internal/show"
)

type layoutPane struct {
	// focus is nil while the pane follows the best layout.
	focus  *subject
	marks  []subject
	editor *editor

	group, picture, zoom, plane, slice, firstRef int
}

// pictures are the panes that take turns where there is no room for all.
var pictures = []func(*runView, screen.Canvas, subject){(*runView).drawCurveBox, (*runView).drawTiles, (*runView).drawRefs}

func nextPicture(m *model) { m.run.layout.picture = (m.run.layout.picture + 1) % len(pictures) }

func zoom(m *model, by int) { m.run.layout.zoom = max(-3, min(m.run.layout.zoom+by, 8)) }

func nextPlane(m *model) { m.run.layout.plane, m.run.layout.slice = m.run.layout.plane+1, 0 }

func moveSlice(m *model, by int) {
	r := m.run
	down, across := r.axes()
	shape := r.group().Shape
	r.layout.slice = max(0, min(r.layout.slice+by, 1<<(shape.Bits()-shape[down]-shape[across])-1))
}

func nextGroup(m *model) {
	p := &m.run.layout
	if p.group, p.plane, p.slice = (p.group+1)%len(m.run.session.Groups), 0, 0; p.editor != nil {
		pickBit(m, 0)
	}
}

func scrollRefs(m *model, by int) { m.run.layout.firstRef = max(0, m.run.layout.firstRef+by) }

func drawLayout(m *model, c screen.Canvas) {
	r, p := m.run, &m.run.layout
	if len(p.marks) == 2 && p.editor == nil {
		r.drawComparison(c, m.reduced())
		return
	}
	s, other, cursor := m.subject(), r.reference(), -1
	if p.editor != nil {
		if cursor = p.editor.cursor; p.editor.origin.scores != nil {
			other = r.closest(p.editor.origin)
		}
	}
	top, c := c.Top(r.orderHeight() + 2)
	r.drawHeading(top, s, other, cursor)
	picture := func(n int) func(*runView, screen.Canvas, subject) { return pictures[(p.picture+n)%len(pictures)] }
	switch {
	case m.reduced():
		picture(0)(r, c, s)
	case c.W < 130:
		left, right := c.Left(c.W - max(44, c.W*2/5))
		caches, below := right.Top(r.cachesHeight())
		picture(0)(r, left, s)
		r.drawCaches(caches, s, other)
		picture(2-p.picture%2)(r, below, s)
	default:
		left, right := c.Left(c.W - max(56, c.W/3))
		caches, below := right.Top(r.cachesHeight())
		first, second := left.Left(left.W / 2)
		picture(0)(r, first, s)
		picture(1)(r, second, s)
		r.drawCaches(caches, s, other)
		picture(2)(r, below, s)
	}
}

// drawHeading is the bit order under a title with the fitness.
func (r *runView) drawHeading(box screen.Canvas, s, other subject, cursor int) {
	title, caption := s.name+": simulating…", r.legend()
	if s.scores != nil {
		title = s.name + ": fitness " + show.Fitness(s.scores)
		caption += ", " + job.GainOf(s.scores, run.Baseline{Name: other.name, Scores: other.scores}).String()
	}
	r.drawOrder(box.Box(title), s.layouts, cursor)
	box.Caption(screen.Plain, caption)
}

func (r *runView) drawComparison(c screen.Canvas, reduced bool) {
	a, b := r.closest(r.layout.marks[0]), r.closest(r.layout.marks[1])
	if !reduced {
		var caches screen.Canvas
		c, caches = c.Bottom(r.cachesHeight() - min(1, 40/c.H))
		r.drawCaches(caches, a, b)
	}
	left, right := c.Left(c.W / 2)
	if reduced {
		left, right = c.Top(c.H / 2)
	}
	for i, side := range []screen.Canvas{left, right} {
		s, other := []subject{a, b}[i], []subject{b, a}[i]
		top, rest := side.Top(r.orderHeight() + 2)
		r.drawHeading(top, s, other, -1)
		if rest.H >= 5 {
			pictures[r.layout.picture](r, rest, s)
		}
	}
}

// drawRefs lists the array references, dearest first.
func (r *runView) drawRefs(box screen.Canvas, s subject) {
	c := box.Box("References")
	if s.scores == nil {
		c.Notice("simulating…")
		return
	}
	own := s.scores[r.shown]
	t, order := show.Refs(r.objective().Kernel, own), show.Dearest(own)
	first := max(0, min(r.layout.firstRef, len(order)-c.H+1, len(order)-1))
	r.layout.firstRef, order, t.Rows = first, order[first:], slices.Delete(t.Rows, 1, 1+first)
	if len(own.Refs) >= c.H {
		box.Caption(screen.Faint, fmt.Sprintf("↑↓ %d references, total %s", len(own.Refs), show.Error(own.Error)))
	} else if !own.Exact {
		box.Caption(screen.Faint, "estimated, total "+show.Error(own.Error))
	}
	room := max(8, t.Widths()[0]+c.W-t.Width(1))
	for _, row := range t.Rows {
		if len(row[0]) > room {
			row[0] = row[0][:room-1] + "…"
		}
	}
	x := c.Sub(0, 0, max(c.W*4/5, t.Width(1)), c.H).Table(0, t, screen.Heading) + 1
	for y, ref := range order {
		c.Bar(x, y+1, c.W-x, screen.Warn, float64(own.Refs[ref].Cycles)/float64(max(own.Cycles, 1)))
	}
}
