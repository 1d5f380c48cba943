package tui

import (
	"context"
	"fmt"
	"slices"

	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/core/run"
	"github.com/bitloom-hpc/bitloom/core/score"
	"github.com/bitloom-hpc/bitloom/core/search"
	"github.com/bitloom-hpc/bitloom/sim"
	"github.com/bitloom-hpc/bitloom/tui/internal/job"
	"github.com/bitloom-hpc/bitloom/tui/internal/show"
)

// A subject is a layout that keys act on. scores is nil while it is simulated.
type subject struct {
	name    string
	layouts layout.Set
	scores  []score.Score
}

func subjectOf(in *search.Individual) subject {
	return subject{fmt.Sprint("#", in.ID), in.Layouts, in.Scores}
}

// closest gives s the best figures that are known for it.
func (r *runView) closest(s subject) subject {
	if scores := r.state.Refined(s.layouts); scores != nil {
		s.scores = scores
	}
	return s
}

func (r *runView) best() subject {
	s := subjectOf(r.state.Winner())
	s.name = "best"
	return s
}

// subject returns the layout that the view is about.
func (m *model) subject() subject {
	r := m.run
	switch {
	case m.view == generationsView:
		return subjectOf(r.selected().Individual)
	case m.view == layoutView && r.layout.editor != nil:
		return r.closest(r.layout.editor.subject)
	case m.view == layoutView && r.layout.focus != nil:
		return r.closest(*r.layout.focus)
	case m.view == benchView && r.trial == nil:
		if c := r.comparison(); c != nil && c.Timings[0].Layouts != nil {
			return r.closest(subject{name: c.Timings[0].Name, layouts: c.Timings[0].Layouts})
		}
	}
	return r.best()
}

func (m *model) show(v view) {
	if m.view = v; v == machineView {
		m.machine.look(m)
	}
}

func nextView(m *model, by int) { m.show((m.view + view(by)) % view(len(views))) }

func nextObjective(m *model) { m.run.shown = (m.run.shown + 1) % len(m.run.session.Objectives) }

func togglePause(m *model) { m.run.paused, m.run.steps = !m.run.paused, 0 }

func stepOnce(m *model) {
	m.run.paused = true
	m.run.steps++
}

func mark(m *model) {
	p, s := &m.run.layout, m.subject()
	switch i := slices.IndexFunc(p.marks, func(other subject) bool { return other.layouts.Equal(s.layouts) }); {
	case s.scores == nil:
		m.tell("This layout has no figures yet; press e to simulate it.")
	case i >= 0:
		p.marks = slices.Delete(p.marks, i, i+1)
		m.tell("Unmarked %s.", s.name)
	case len(p.marks) == 0:
		p.marks = []subject{s}
		m.tell("Marked %s. Mark another layout to compare the two.", s.name)
	default:
		p.marks, p.editor, m.view = []subject{p.marks[len(p.marks)-1], s}, nil, layoutView
	}
}

// escape undoes the innermost thing that can be undone.
func escape(m *model) {
	switch r, p := m.run, &m.run.layout; {
	case r.exact != nil:
		cancel(r.exact)
		m.tell("Cancelled the exact run.")
	case m.context() == inEditor:
		p.editor = nil
		cancel(r.whatIf)
	case r.trial != nil || len(r.bench.queue) > 0:
		cancel(r.trial)
		r.bench.queue = nil
		m.tell("Cancelled the timing.")
	case m.view == layoutView && (len(p.marks) > 0 || p.focus != nil):
		p.marks, p.focus = nil, nil
	case m.board != nil && r.session.ReadOnly():
		m.closeRun()
	}
}

func askExact(m *model) {
	r, s := m.run, m.subject()
	m.tell("Simulating every access of %s, which takes about %s.", s.name, show.Roughly(r.session.ExactSeconds()))
	m.start(&r.exact, func(ctx context.Context, t *task) (update, error) {
		scores, err := r.session.Evaluate(ctx, job.Woven(s.layouts), sim.Exact, t.report)
		if err != nil {
			return nil, err
		}
		r.session.Record(run.Record{Refined: &run.Refined{Layouts: s.layouts, Scores: scores}})
		return func(m *model) { m.tell("The fitness of %s is %s.", s.name, show.Fitness(scores)) }, nil
	})
}
