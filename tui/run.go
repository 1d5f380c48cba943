package tui

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strings"
	"sync/atomic"
	"time"

	"github.com/bitloom-hpc/bitloom/core/run"
	"github.com/bitloom-hpc/bitloom/core/search"
	"github.com/bitloom-hpc/bitloom/tui/internal/job"
)

// A runView is all that the dashboard knows of one session. Background work
// holds on to its own, so a late result never lands in another.
type runView struct {
	session *job.Session
	state   *job.Snapshot
	front   []*search.Individual
	shown   int // the objective
	closed  bool

	paused bool
	// steps is how many generations are to run although paused.
	steps int

	step, whatIf, exact, trial *task

	generations generationsPane
	layout      layoutPane
	bench       benchPane
}

// A task is background work that can be cancelled.
type task struct {
	cancel   context.CancelFunc
	started  time.Time
	progress atomic.Uint64
	// local marks a trial that needs this machine to itself.
	local bool
}

func (t *task) report(share float64) { t.progress.Store(math.Float64bits(share)) }
func (t *task) share() float64       { return math.Float64frombits(t.progress.Load()) }

// start runs work, and keeps it in slot until it has ended. Its update is made
// unless it failed or was cancelled.
func (m *model) start(slot **task, work func(context.Context, *task) (update, error)) {
	ctx, cancel := context.WithCancel(m.ctx)
	t := &task{cancel: cancel, started: time.Now()}
	*slot = t
	m.spawn(func() update {
		defer cancel()
		done, err := work(ctx, t)
		return func(m *model) {
			if *slot == t {
				*slot = nil
			}
			if err != nil && !errors.Is(err, context.Canceled) {
				m.complain(err)
			} else if err == nil && done != nil {
				done(m)
			}
		}
	})
}

func cancel(tasks ...*task) {
	for _, t := range tasks {
		if t != nil {
			t.cancel()
		}
	}
}

// open shows a session in place of the current one.
func (m *model) open(s *job.Session) {
	m.closeRun()
	m.run, m.view = &runView{session: s, generations: generationsPane{index: latest}}, evolveView
	m.run.sync()
	notes := s.Notes
	if rounding := s.Rounding(); rounding != "" {
		notes = append([]string{rounding}, notes...)
	}
	m.tell("%s", strings.Join(notes, "; "))
	if s.ReadOnly() {
		m.run.watch(m)
	}
	m.run.schedule(m)
}

func (m *model) closeRun() {
	r := m.run
	if r == nil {
		return
	}
	m.run, r.closed = nil, true
	cancel(r.step, r.whatIf, r.exact, r.trial)
	m.spawn(func() update {
		err := r.session.Close()
		if err == nil {
			return nil
		}
		return func(m *model) { m.complain(fmt.Errorf("the previous run is not wholly saved: %w", err)) }
	})
}

func (r *runView) sync() {
	state := r.session.Snapshot()
	if state != r.state && len(r.session.Objectives) > 1 {
		r.front = state.Front()
	}
	r.state = state
}

func (r *runView) objective() *job.Objective { return r.session.Objectives[r.shown] }

func (r *runView) busy() bool { return r.step != nil || r.exact != nil || r.trial != nil }

// schedule starts whatever is due. It runs after every message, so that no
// handler has to know what else is waiting.
func (r *runView) schedule(m *model) {
	r.sync()
	next := r.bench.next()
	if quiet := next != nil && next.local || r.trial != nil && r.trial.local; quiet {
		cancel(r.step)
		if next != nil && r.trial == nil && r.step == nil && r.exact == nil && r.whatIf == nil {
			r.startTrial(m)
		}
		return
	}
	if next != nil && r.trial == nil {
		r.startTrial(m)
	}
	r.scoreEdit(m)
	if r.paused && r.steps == 0 {
		cancel(r.step)
	} else if r.step == nil && r.state.End == nil && !r.session.ReadOnly() {
		r.startStep(m)
	}
}

func (r *runView) startStep(m *model) {
	m.start(&r.step, func(ctx context.Context, t *task) (update, error) {
		err := r.session.Step(ctx, func(done, total int) { t.report(float64(done) / float64(max(total, 1))) })
		if err != nil && ctx.Err() == nil {
			return func(m *model) { r.paused, r.steps = true, 0; m.complain(err) }, nil
		}
		return func(*model) { r.steps = max(0, r.steps-1) }, err
	})
}

// record saves off the update loop, since a disk can be slow.
func (r *runView) record(m *model, record run.Record) {
	m.spawn(func() update {
		r.session.Record(record)
		return func(*model) { r.sync() }
	})
}

// watch follows a run that another process may be writing.
func (r *runView) watch(m *model) {
	m.spawn(func() update {
		select {
		case <-m.ctx.Done():
			return nil
		case <-time.After(time.Second):
		}
		_, err := r.session.Poll()
		return func(m *model) {
			if err != nil {
				m.complain(err)
			} else if !r.closed {
				r.watch(m)
			}
		}
	})
}
