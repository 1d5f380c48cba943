package tui

import (
	"context"
	"slices"

	"github.com/bitloom-hpc/bitloom/core/run"
	"github.com/bitloom-hpc/bitloom/core/score"
	"github.com/bitloom-hpc/bitloom/sim"
	"github.com/bitloom-hpc/bitloom/tui/internal/job"
)

// An editor is a layout that is being changed by hand.
type editor struct {
	subject
	origin subject
	cursor int
	// known holds the scores of the classes tried, so that going back is instant.
	known map[string][]score.Score
}

func startEditing(m *model) {
	r, s := m.run, m.subject()
	e := &editor{subject: s, origin: s, known: map[string][]score.Score{r.session.Class(s.layouts): s.scores}}
	e.name = "edit of " + s.name
	r.layout.editor, m.view = e, layoutView
}

func pickBit(m *model, by int) {
	p := &m.run.layout
	p.editor.cursor = max(0, min(p.editor.cursor+by, len(p.editor.layouts[p.group])-1))
}

// moveBit carries the bit past the nearest one of another dimension, since
// passing its own would change nothing.
func moveBit(m *model, by int) {
	r, e := m.run, m.run.layout.editor
	layouts := e.layouts.Clone()
	l, to := layouts[r.layout.group], e.cursor
	for to >= 0 && to < len(l) && l[to] == l[e.cursor] {
		to += by
	}
	if to < 0 || to >= len(l) {
		m.tell("There is no bit of another dimension on that side.")
		return
	}
	l[to], l[to-by] = l[to-by], l[to]
	e.layouts, e.cursor, e.scores = layouts, to, e.known[r.session.Class(layouts)]
	cancel(r.whatIf)
}

// scoreEdit simulates the layout in the editor if it has no figures.
func (r *runView) scoreEdit(m *model) {
	e := r.layout.editor
	if e == nil || e.scores != nil || r.whatIf != nil {
		return
	}
	layouts := e.layouts
	m.start(&r.whatIf, func(ctx context.Context, _ *task) (update, error) {
		scores, err := r.session.Evaluate(ctx, job.Woven(layouts), sim.Normal, nil)
		return func(*model) {
			e.known[r.session.Class(layouts)] = scores
			e.scores = e.known[r.session.Class(e.layouts)]
		}, err
	})
}

func inject(m *model) {
	r, e := m.run, m.run.layout.editor
	switch next := len(r.state.Generations); {
	case !r.session.Space.Admits(e.layouts):
		m.tell("With --simd %d, the lowest bits must all come from one dimension.", r.session.Spec.SIMD)
	case slices.ContainsFunc(slices.Concat(r.state.Edited(next), r.state.Edited(next+1)), e.layouts.Equal):
		m.tell("This layout is already waiting to join.")
	default:
		r.record(m, run.Record{Edit: &run.Edit{Layouts: e.layouts}})
		if m.tell("The layout joins the next generation."); r.paused {
			m.tell("The layout joins the next generation; press n to run it.")
		}
		if e.scores != nil {
			r.layout.focus = &e.subject
		}
		r.layout.editor = nil
	}
}
