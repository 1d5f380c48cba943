package tui

import (
	"context"
	"slices"

	"github.com/bitloom-hpc/bitloom/core/run"
	"github.com/bitloom-hpc/bitloom/hw/native"
	"github.com/bitloom-hpc/bitloom/tui/internal/job"
)

// validationSize is enough layouts for a coefficient, in about half a minute.
const validationSize = 30

// A trial is work that waits for a machine to itself.
type trial struct {
	name  string
	local bool
	// run reports through emit, and returns what to do at its end.
	run func(ctx context.Context, emit func(job.Update)) (update, error)
}

func (p *benchPane) next() *trial {
	if len(p.queue) == 0 {
		return nil
	}
	return &p.queue[0]
}

func (r *runView) startTrial(m *model) {
	next := r.bench.queue[0]
	r.bench.queue, r.bench.running, r.bench.live = r.bench.queue[1:], next.name, job.Update{Phase: "starting"}
	m.start(&r.trial, func(ctx context.Context, _ *task) (update, error) {
		return next.run(ctx, func(u job.Update) {
			m.send(update(func(*model) {
				if r.bench.live = u; u.Points != nil {
					r.bench.points, r.bench.live.Comparison = u.Points, nil
				}
			}))
		})
	})
	r.trial.local = next.local
}

// queue adds a trial of a job, and saves its comparison when it is over.
func (m *model) queue(name string, t job.Trial, prepare func() (*job.Job, error)) {
	r, where := m.run, m.Slurm
	if slices.ContainsFunc(r.bench.queue, func(other trial) bool { return other.name == name }) {
		m.tell("%s is in the queue already.", name)
		return
	}
	t.Options = m.Timing
	r.bench.queue = append(r.bench.queue, trial{name, where == nil, func(ctx context.Context, emit func(job.Update)) (update, error) {
		j, err := prepare()
		if err != nil {
			return nil, err
		}
		var last job.Update
		err = j.TryAt(ctx, where, t, func(u job.Update) { last = u; emit(u) })
		if err != nil || last.Comparison == nil || last.Points != nil {
			return nil, err
		}
		r.session.Record(run.Record{Comparison: last.Comparison})
		return func(*model) { r.bench.back = 0 }, nil
	}})
	m.view = benchView
}

func (r *runView) ownJob() (*job.Job, error) { return r.session.Job, nil }

func queueBench(m *model) {
	s, from := m.subject(), m.view
	m.queue("Benchmark of "+s.name, job.Trial{
		Objective: m.run.shown, Layouts: []job.Named{{Name: s.name, Layouts: s.layouts}}, Repetitions: native.DefaultRepetitions,
	}, m.run.ownJob)
	// The first view has a pane for it, and an edit should not be lost from sight.
	if from == evolveView && !m.reduced() {
		m.view = from
	}
}

func queueValidation(m *model) {
	m.queue("Validating", job.Trial{Objective: m.run.shown, Random: validationSize, Repetitions: 3}, m.run.ownJob)
}

func queueTuning(m *model) {
	r, shown := m.run, m.run.shown
	m.queue("Tuning", job.Trial{Budget: job.DefaultBudget, Layouts: []job.Named{{Layouts: r.best().layouts}}}, func() (*job.Job, error) {
		return r.session.WithMachineModel(shown)
	})
}
