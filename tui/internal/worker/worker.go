// Package worker is the dashboard's component without a view. It runs the search, simulations and timings
// as commands, and holds the rest still while a timing needs the machine.
package worker

import (
	"context"
	"errors"
	"fmt"
	"time"

	tea "github.com/charmbracelet/bubbletea"

	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/core/run"
	"github.com/bitloom-hpc/bitloom/core/score"
	"github.com/bitloom-hpc/bitloom/hw/bench"
	"github.com/bitloom-hpc/bitloom/hw/native"
	"github.com/bitloom-hpc/bitloom/hw/slurm"
	"github.com/bitloom-hpc/bitloom/sim"
	"github.com/bitloom-hpc/bitloom/tui/internal/show"
	"github.com/bitloom-hpc/bitloom/tui/internal/ui"
)

// The worker's messages.
type (
	// TogglePause pauses the search, or resumes it.
	TogglePause struct{}
	// StepOnce runs one generation, and pauses.
	StepOnce struct{}
	// Exact simulates every access of a layout.
	Exact ui.Subject
	// Cancel stops the exact simulation if there is one, and otherwise the timings.
	Cancel struct{}

	simulated struct {
		class  string
		scores []score.Score
	}
)

// A Model works for one run.
type Model struct {
	*ui.Run
	Work       *ui.Work
	Native     native.Options
	Slurm      *slurm.Resources
	TuneBudget time.Duration
	// Held keeps the search still while a form measures the machine.
	Held bool

	// steps is how many generations are to run although the search is paused.
	steps                int
	whatIf, poll, detail *ui.Task
	pollFailed           bool
	succeeding           bool // a preview has begun to start its successor
	queue                []timing
}

// Update handles a message, and then starts whatever is due, so that no handler has to know what else is waiting.
func (m *Model) Update(msg tea.Msg) tea.Cmd {
	if m.Successor != nil && needsRun(msg) {
		return ui.Tell("%s", PreviewNotice)
	}
	var cmd tea.Cmd
	switch msg := msg.(type) {
	case TogglePause:
		m.Paused, m.steps = !m.Paused, 0
	case StepOnce:
		m.Paused, m.steps = true, m.steps+1
	case Exact:
		cmd = m.startExact(ui.Subject(msg))
	case Cancel:
		cmd = m.cancel()
	case ui.Save:
		cmd = m.Work.Go(func(context.Context) tea.Msg {
			if err := m.Record(msg.Record); err != nil {
				return ui.Failure{Err: err}
			}
			return msg.Notice
		})
	case ui.Time, ui.Tune, ui.Validate, ui.Measure:
		cmd = m.enqueue(msg)
	case ui.Done:
		cmd = m.finish(msg)
	}
	m.State = m.Snapshot()
	cmd = tea.Batch(cmd, m.schedule())
	m.Queued = len(m.queue)
	return cmd
}

// quiet reports whether a timing needs the machine to itself.
func (m *Model) quiet() bool {
	return m.Timing != nil && m.Timing.Local || len(m.queue) > 0 && m.queue[0].local
}

func (m *Model) schedule() tea.Cmd {
	if m.Successor != nil {
		return m.schedulePreview()
	}
	var cmds []tea.Cmd
	idle := m.Step == nil && m.Exact == nil && m.whatIf == nil && m.detail == nil
	if len(m.queue) > 0 && m.Timing == nil && (idle || !m.queue[0].local) {
		cmds = append(cmds, m.startTiming())
	}
	quiet := m.quiet()
	if quiet || m.Held || m.Paused && m.steps == 0 {
		m.Step.Cancel()
	} else if m.Step == nil && m.Search != nil && m.State.End == nil {
		cmds = append(cmds, m.startStep())
	}
	if !quiet && m.whatIf == nil && !m.WhatIf.IsZero() && m.Known[m.Class(m.WhatIf)] == nil {
		cmds = append(cmds, m.startWhatIf())
	}
	if m.Watcher != nil && m.poll == nil && !m.pollFailed {
		cmds = append(cmds, m.startPoll())
	}
	return tea.Batch(cmds...)
}

func (m *Model) finish(done ui.Done) tea.Cmd {
	failed := done.Err != nil && !errors.Is(done.Err, context.Canceled)
	switch done.Task {
	case m.Step:
		m.Step = nil
		if failed {
			m.Paused, m.steps = true, 0
		} else if done.Err == nil {
			m.steps = max(0, m.steps-1)
		}
	case m.whatIf:
		m.whatIf = nil
		if failed {
			m.WhatIf = layout.Set{}
		} else if result, ok := done.Result.(simulated); ok && done.Err == nil {
			m.Known[result.class] = result.scores
		}
	case m.detail:
		m.finishDetail(done, failed)
		done.Result = nil
	case m.poll:
		m.poll, m.pollFailed = nil, failed
	case m.Exact:
		m.Exact = nil
	case m.Timing:
		m.Timing = nil
	default:
		return nil // a form's task, or one of an earlier run
	}
	if failed {
		return ui.Send(ui.Failure{Err: done.Err})
	} else if done.Err != nil {
		return nil
	}
	return ui.Send(done.Result)
}

func (m *Model) startStep() tea.Cmd {
	task := &ui.Task{}
	m.Step = task
	return m.Work.Start(task, func(ctx context.Context) (tea.Msg, error) {
		_, err := m.Search.Step(ctx, func(done, total int) { task.Report(bench.Progress{Done: done, Total: total}) })
		return nil, err
	})
}

func (m *Model) startWhatIf() tea.Cmd {
	layouts := m.WhatIf
	m.whatIf = &ui.Task{}
	return m.Work.Start(m.whatIf, func(ctx context.Context) (tea.Msg, error) {
		scores, err := m.Evaluate(ctx, layouts, sim.Normal, nil)
		return simulated{m.Class(layouts), scores}, err
	})
}

func (m *Model) startExact(s ui.Subject) tea.Cmd {
	task := &ui.Task{}
	m.Exact = task
	notice := ui.Tell("Simulating every access of %s, which takes about %s.", s.Name, show.Roughly(m.ExactSeconds()))
	return tea.Sequence(notice, m.Work.Start(task, func(ctx context.Context) (tea.Msg, error) {
		percent := func(share float64) { task.Report(bench.Progress{Done: int(100 * share), Total: 100}) }
		scores, err := m.Evaluate(ctx, s.Layouts, sim.Exact, percent)
		if err != nil {
			return nil, err
		}
		err = m.Record(run.Record{Refined: &run.Refined{Layouts: s.Layouts, Scores: scores}})
		return ui.Notice(fmt.Sprintf("The fitness of %s is %s.", s.Name, show.Fitness(scores))), err
	}))
}

func (m *Model) startPoll() tea.Cmd {
	m.poll = &ui.Task{}
	return m.Work.Start(m.poll, func(ctx context.Context) (tea.Msg, error) {
		select {
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-time.After(time.Second):
			return nil, m.Watcher.Poll()
		}
	})
}

func (m *Model) cancel() tea.Cmd {
	if m.Exact != nil {
		m.Exact.Cancel()
		return ui.Tell("Cancelled the exact run.")
	}
	m.Timing.Cancel()
	m.queue = nil
	return ui.Tell("Cancelled the timing.")
}

// Close cancels all tasks, and closes the session.
func (m *Model) Close() tea.Cmd {
	for _, task := range []*ui.Task{m.Step, m.whatIf, m.detail, m.poll, m.Exact, m.Timing} {
		task.Cancel()
	}
	timing := m.Timing
	return m.Work.Go(func(context.Context) tea.Msg {
		timing.Wait() // a tuning saves its standings as it ends
		if err := m.Session.Close(); err != nil {
			return ui.Failure{Err: fmt.Errorf("the previous run is not wholly saved: %w", err)}
		}
		return nil
	})
}
