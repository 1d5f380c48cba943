package job

import (
	"context"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/core/score"
	"github.com/bitloom-hpc/bitloom/patterns/storage"
	"github.com/bitloom-hpc/bitloom/sim"
)

// The names of the baselines.
const (
	RowMajor    = "row-major"
	ColumnMajor = "column-major"
	Padded      = "padded"
	Morton      = "morton"
)

// A Placer says how an objective's arrays lie.
type Placer func(*Objective) storage.Plan

// Woven places arrays by a set of layouts.
func Woven(s layout.Set) Placer { return func(o *Objective) storage.Plan { return o.Plan(s) } }

func padded(o *Objective) storage.Plan {
	return storage.Padded(o.Kernel, int64(o.Hierarchy.Levels[0].Line))
}

func declared(o *Objective) storage.Plan { return storage.RowMajor(o.Kernel) }

// Evaluate scores one placement on every objective, with all the job's cores.
func (j *Job) Evaluate(ctx context.Context, place Placer, precision sim.Precision, progress func(done float64)) ([]score.Score, error) {
	scores := make([]score.Score, len(j.Objectives))
	for i, o := range j.Objectives {
		r := sim.Request{Precision: j.atLeast(precision), Workers: j.Workers}
		if progress != nil {
			r.Progress = func(done float64) { progress((float64(i) + done) / float64(len(scores))) }
		}
		var err error
		if scores[i], err = o.Evaluate(ctx, place(o), r); err != nil {
			return nil, err
		}
	}
	return scores, nil
}

func (j *Job) atLeast(p sim.Precision) sim.Precision {
	if j.Spec.Exact {
		return sim.Exact
	}
	return p
}

// A Task is one placement to score. Scores is nil until it is done.
type Task struct {
	Place  Placer
	Scores []score.Score
}

// EvaluateAll does the open tasks, one to a core. What is finished when ctx
// ends is kept in the tasks. progress may be nil, and is called from any goroutine.
func (j *Job) EvaluateAll(ctx context.Context, tasks []*Task, r sim.Request, progress func(done, total int)) error {
	var done atomic.Int64
	report := func() {
		if n := done.Add(1); progress != nil {
			progress(int(n), len(tasks))
		}
	}
	if progress != nil {
		progress(0, len(tasks))
	}
	r.Precision, r.Workers = j.atLeast(r.Precision), j.Workers/max(1, len(tasks))
	g, ctx := errgroup.WithContext(ctx)
	g.SetLimit(j.Workers)
	for _, t := range tasks {
		if t.Scores != nil {
			report()
			continue
		}
		g.Go(func() error {
			var scores []score.Score
			for _, o := range j.Objectives {
				if ctx.Err() != nil {
					return ctx.Err()
				}
				s, err := o.Evaluate(ctx, t.Place(o), r)
				if err != nil {
					return err
				}
				scores = append(scores, s)
			}
			t.Scores = scores
			report()
			return nil
		})
	}
	return g.Wait()
}

// ExactSeconds guesses how long an exact evaluation takes on all the job's cores.
func (j *Job) ExactSeconds() (seconds float64) {
	const accessesPerSecond = 2e8
	for _, o := range j.Objectives {
		seconds += float64(o.Program.Total) / accessesPerSecond / float64(min(j.Workers, 64))
	}
	return seconds
}
