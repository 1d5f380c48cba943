package worker

import (
	"cmp"
	"context"
	"slices"

	tea "github.com/charmbracelet/bubbletea"

	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/core/run"
	"github.com/bitloom-hpc/bitloom/core/score"
	"github.com/bitloom-hpc/bitloom/hw/bench"
	"github.com/bitloom-hpc/bitloom/hw/host"
	"github.com/bitloom-hpc/bitloom/hw/remote"
	"github.com/bitloom-hpc/bitloom/hw/tune"
	"github.com/bitloom-hpc/bitloom/tui/internal/ui"
)

// A timing is work that waits for a machine to itself.
type timing struct {
	name  string
	local bool
	do    func(ctx context.Context, progress func(bench.Progress)) (tea.Msg, error)
}

func (m *Model) enqueue(request tea.Msg) tea.Cmd {
	t := m.timingFor(request)
	if slices.ContainsFunc(m.queue, func(other timing) bool { return other.name == t.name }) {
		return ui.Tell("%s is in the queue already.", t.name)
	}
	m.queue = append(m.queue, t)
	return nil
}

func (m *Model) startTiming() tea.Cmd {
	next := m.queue[0]
	task := &ui.Task{Name: next.name, Local: next.local}
	m.Timing, m.queue = task, m.queue[1:]
	return m.Work.Start(task, func(ctx context.Context) (tea.Msg, error) { return next.do(ctx, task.Report) })
}

func (m *Model) timingFor(request tea.Msg) timing {
	var notes []string
	site := remote.Site{Slurm: m.Slurm, Note: func(note string) { notes = append(notes, note) }}
	save := func(c score.Comparison, err error) (tea.Msg, error) {
		if err != nil {
			return nil, err
		}
		c.Warnings = append(c.Warnings, notes...)
		return ui.Timed{}, m.Record(run.Record{Comparison: &c})
	}
	common := bench.Common{Objective: m.Shown, Native: m.Native}
	atSite := func(name string, do func(context.Context) (tea.Msg, error)) timing {
		return timing{name, m.Slurm == nil, func(ctx context.Context, progress func(bench.Progress)) (tea.Msg, error) {
			common.Progress = progress
			return do(ctx)
		}}
	}
	switch request := request.(type) {
	case ui.Time:
		layouts := []bench.Named{{Name: request.Name, Layouts: request.Layouts}}
		return atSite("Benchmark of "+request.Name, func(ctx context.Context) (tea.Msg, error) {
			result, err := site.Compare(ctx, m.Job, bench.Options{Common: common, Layouts: layouts})
			return save(result.Comparison, err)
		})
	case ui.Tune:
		best := []layout.Set{m.Best().Layouts}
		return atSite("Tuning", func(ctx context.Context) (tea.Msg, error) {
			var errKeep error
			o := tune.Options{Common: common, Budget: m.TuneBudget, Candidates: best}
			o, flush := o.Keeping(m.Snapshot().Standings, func(c score.Comparison) {
				errKeep = m.Record(run.Record{Comparison: &c})
			})
			result, err := site.Tune(ctx, m.Job, o)
			if err != nil {
				flush()
				return nil, cmp.Or(errKeep, err)
			}
			return save(result.Comparison, err)
		})
	case ui.Validate:
		return atSite("Validating", func(ctx context.Context) (tea.Msg, error) {
			result, err := site.Validate(ctx, m.Job, bench.ValidateOptions{Common: common})
			return ui.Validated(result.Points), err
		})
	}
	return timing{"Measuring latencies", true, measure}
}

func measure(ctx context.Context, progress func(bench.Progress)) (tea.Msg, error) {
	progress(bench.Progress{Phase: "chasing pointers"})
	machine, err := host.Detect()
	if err != nil {
		return nil, err
	}
	machine.Recall()
	return ui.Measured{Machine: machine}, machine.Measure(ctx)
}
