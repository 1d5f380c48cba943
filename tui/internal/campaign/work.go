package campaign

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/bitloom-hpc/bitloom/core/run"
	"github.com/bitloom-hpc/bitloom/core/score"
	"github.com/bitloom-hpc/bitloom/hw/native"
	"github.com/bitloom-hpc/bitloom/hw/slurm"
	"github.com/bitloom-hpc/bitloom/tui/internal/job"
)

// Best is the name of a job's winner in its timing.
const Best = "best"

// A Task is the stages of one job that a worker is to do.
type Task struct {
	Job          Job
	Search, Time bool
}

// Missing lists what is left to do. A job that failed is only tried again on request.
func (c *Campaign) Missing(statuses []Status, retry bool) []Task {
	var tasks []Task
	for i, s := range statuses {
		if s.State == Waiting || s.State == Stopped || s.State == Searched || s.State == Failed && retry {
			tasks = append(tasks, Task{c.Jobs[i], !s.Ended || !c.Bench, c.Bench})
		}
	}
	return tasks
}

// Work does a task on this machine, from wherever its run has got to. progress
// is told each status that is written.
func (c *Campaign) Work(ctx context.Context, t Task, workers int, progress func(Status)) error {
	s, err := c.session(ctx, t.Job)
	if errors.Is(err, run.ErrBusy) {
		return err
	}
	w := worker{Campaign: c, job: t.Job, session: s, progress: progress}
	if err == nil {
		s.Workers = cmp.Or(workers, s.Workers)
		err = w.stages(ctx, t)
	}
	switch {
	case ctx.Err() != nil:
		err = cmp.Or(ctx.Err(), w.tell(Stopped, "interrupted"))
	case err != nil:
		err = cmp.Or(err, w.tell(Failed, err.Error()))
	case c.Bench && !t.Time:
		err = w.tell(Searched, "")
	default:
		err = w.tell(Done, "")
	}
	if s != nil {
		err = cmp.Or(err, s.Close())
	}
	return err
}

func (c *Campaign) session(ctx context.Context, j Job) (*job.Session, error) {
	dir, err := c.RunDir(j)
	if err != nil {
		return nil, err
	}
	if run.Exists(dir) {
		return job.Resume(dir)
	}
	spec, err := c.spec(ctx, j)
	if err != nil {
		return nil, err
	}
	spec.Created = time.Now().Truncate(time.Second)
	resolved, err := job.Restore(spec)
	if err != nil {
		return nil, err
	}
	return job.Start(resolved, dir)
}

type worker struct {
	*Campaign
	job      Job
	session  *job.Session
	progress func(Status)
	told     time.Time
}

func (w *worker) stages(ctx context.Context, t Task) error {
	s := w.session
	if err := w.tell(Running, ""); err != nil {
		return err
	}
	// Here the saved run is the only result, so there is no point in going on without it.
	for s.Snapshot().End == nil {
		if err := cmp.Or(s.Step(ctx, nil), s.Snapshot().Unsaved); err != nil {
			return err
		}
		if time.Since(w.told) > time.Second {
			if err := w.tell(Running, ""); err != nil {
				return err
			}
		}
	}
	if !t.Time || Speedup(&s.Snapshot().State) != nil {
		return nil
	}
	if err := w.tell(Timing, ""); err != nil {
		return err
	}
	var result *score.Comparison
	trial := job.Trial{Layouts: []job.Named{{Name: Best, Layouts: s.Snapshot().Winner().Layouts}}, Repetitions: native.DefaultRepetitions}
	trial.Options.Node = slurm.Node()
	if err := s.Try(ctx, trial, func(u job.Update) { result = u.Comparison }); err != nil {
		return err
	}
	s.Record(run.Record{Comparison: result})
	return s.Snapshot().Unsaved
}

// Speedup returns the winner's over the faster canonical layout, from the
// latest timing that has them all, or nil.
func Speedup(state *run.State) *score.Figure {
	var speedup *score.Figure
	for _, c := range state.Comparisons {
		if base := c.Fastest(job.RowMajor, job.ColumnMajor); base != nil && state.Winner() != nil && c.Timings[0].Layouts.Equal(state.Winner().Layouts) {
			speedup = new(c.Timings[0].Speedup(*base))
		}
	}
	return speedup
}

func (w *worker) tell(state State, reason string) error {
	s := Status{State: state, Node: slurm.Node(), Reason: reason}
	if w.session != nil && w.session.Snapshot().Best() != nil {
		now := &w.session.Snapshot().State
		s.Generation, s.Ended, s.Gain = len(now.Generations)-1, now.End != nil, job.GainOf(now.Winner().Scores, job.Reference(now))
		if f := Speedup(now); f != nil {
			s.Speedup = f.Median
		}
	}
	w.told = time.Now()
	w.progress(s)
	return w.report(w.job, s)
}
