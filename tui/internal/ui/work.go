package ui

import (
	"context"
	"fmt"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"time"

	tea "github.com/charmbracelet/bubbletea"

	"github.com/bitloom-hpc/bitloom/hw/bench"
)

// Work makes the commands that the program must wait for as it ends: they save records, and stop compilers and jobs.
type Work struct {
	ctx     context.Context //nolint:containedctx // Update takes none, and all work hangs from it
	stop    context.CancelFunc
	running sync.WaitGroup
}

// NewWork returns work that ends with ctx at the latest.
func NewWork(ctx context.Context) *Work {
	ctx, stop := context.WithCancel(ctx)
	return &Work{ctx: ctx, stop: stop}
}

// Stop cancels all work, and waits for it.
func (w *Work) Stop() {
	w.stop()
	w.running.Wait()
}

// Crash is the message of work that panicked. It ends the program, with the terminal restored.
type Crash struct{ Err error }

// Go starts do at once, so that it is done even if the next key quits. The command gives its message.
func (w *Work) Go(do func(context.Context) tea.Msg) tea.Cmd {
	result := make(chan tea.Msg, 1)
	w.running.Go(func() {
		defer func() {
			if cause := recover(); cause != nil {
				result <- Crash{fmt.Errorf("internal error: %v\n%s", cause, debug.Stack())}
			}
		}()
		result <- do(w.ctx)
	})
	return func() tea.Msg { return <-result }
}

// A Task is work that can be cancelled. Its progress is read when the screen is drawn, and is never a message.
type Task struct {
	Name    string
	Started time.Time
	// Local marks a timing that needs this machine to itself.
	Local    bool
	cancel   context.CancelFunc
	running  sync.WaitGroup
	progress atomic.Pointer[bench.Progress]
}

// Done is the message at the end of a task.
type Done struct {
	Task   *Task
	Result tea.Msg
	Err    error
}

// Start runs a task.
func (w *Work) Start(t *Task, do func(context.Context) (tea.Msg, error)) tea.Cmd {
	ctx, cancel := context.WithCancel(w.ctx)
	t.Started, t.cancel = time.Now(), cancel
	t.Report(bench.Progress{Phase: "starting"})
	t.running.Add(1)
	return w.Go(func(context.Context) tea.Msg {
		defer t.running.Done()
		defer cancel()
		result, err := do(ctx)
		return Done{t, result, err}
	})
}

// Cancel asks the task to stop. It does nothing to a nil task.
func (t *Task) Cancel() {
	if t != nil {
		t.cancel()
	}
}

// Wait returns once the task has ended, and at once for a nil task.
func (t *Task) Wait() {
	if t != nil {
		t.running.Wait()
	}
}

// Report may be called from any goroutine.
func (t *Task) Report(p bench.Progress) { t.progress.Store(&p) }

// Progress returns the latest report.
func (t *Task) Progress() bench.Progress { return *t.progress.Load() }

// Share returns how much of the current phase is done.
func (t *Task) Share() float64 {
	p := t.Progress()
	return float64(p.Done) / float64(max(p.Total, 1))
}
