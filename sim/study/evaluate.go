package study

import (
	"cmp"
	"context"
	"runtime"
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

// Progress hears how many of some evaluations are done. It may be nil, and is called from any goroutine.
type Progress func(done, total int)

func (p Progress) report(done, total int) {
	if p != nil {
		p(done, total)
	}
}

// allCores is read at the start, before an interface raises GOMAXPROCS to keep its screen responsive.
var allCores = runtime.GOMAXPROCS(0)

func (j *Job) cores() int { return cmp.Or(max(j.Workers, 0), allCores) }

// PaddedPlan returns row-major arrays with an odd number of cache lines to a row.
func (o *Objective) PaddedPlan() storage.Plan {
	return storage.Padded(o.Kernel, o.line())
}

func (o *Objective) declaredPlan() storage.Plan { return storage.RowMajor(o.Kernel) }

// Evaluate scores one set of layouts on every objective, with all the job's cores.
// progress, if not nil, hears what share of an exact simulation is done.
func (j *Job) Evaluate(
	ctx context.Context, layouts layout.Set, precision sim.Precision, progress func(share float64),
) ([]score.Score, error) {
	scores := make([]score.Score, len(j.Objectives))
	for i, o := range j.Objectives {
		request := sim.Request{Precision: j.atLeast(precision), Workers: j.cores()}
		if progress != nil {
			request.Progress = func(share float64) { progress((float64(i) + share) / float64(len(scores))) }
		}
		o, err := o.Reordered(layouts)
		if err != nil {
			return nil, err
		}
		scores[i], err = o.Evaluate(ctx, o.Plan(layouts), request)
		if err != nil {
			return nil, err
		}
	}
	return scores, nil
}

// EvaluateAll scores many sets of layouts on the first objective. It simulates each class of equal layouts once.
func (j *Job) EvaluateAll(ctx context.Context, sets []layout.Set, progress Progress) ([]score.Score, error) {
	one, err := j.Only(0)
	if err != nil {
		return nil, err
	}
	var tasks []*Task
	byClass := map[string]*Task{}
	for _, s := range sets {
		if class := one.Class(s); byClass[class] == nil {
			byClass[class] = layoutTask(s)
			tasks = append(tasks, byClass[class])
		}
	}
	if err := one.Score(ctx, tasks, sim.Request{}, progress); err != nil {
		return nil, err
	}
	scores := make([]score.Score, len(sets))
	for i, s := range sets {
		scores[i] = byClass[one.Class(s)].Scores[0]
	}
	return scores, nil
}

func (j *Job) atLeast(p sim.Precision) sim.Precision {
	if j.Spec.Exact {
		return sim.Exact
	}
	return p
}

// An Evaluator scores the candidates of a search. A Job is the one that simulates. Another, such as a clock, must give
// scores with the simulator's levels and references too, since a run shows those.
type Evaluator interface {
	// Class returns a key that is equal only for sets that score alike.
	Class(layout.Set) string
	// Score gives each task the scores that it lacks. Those that it has when ctx ends are kept for the next call.
	Score(ctx context.Context, tasks []*Task, request sim.Request, progress Progress) error
}

// A Task is one placement of the arrays, with its scores on the objectives that are done.
type Task struct {
	Plan   func(*Objective) storage.Plan
	Scores []score.Score
	// Layouts are zero for a baseline. They may hold an order.
	Layouts layout.Set
	// Rival, if not 0, is the fitness below which a rough estimate will do for this task.
	Rival float64
}

func layoutTask(s layout.Set) *Task {
	return &Task{Plan: func(o *Objective) storage.Plan { return o.Plan(s) }, Layouts: s}
}

// Score simulates the open tasks, one to a core.
func (j *Job) Score(ctx context.Context, tasks []*Task, request sim.Request, progress Progress) error {
	var done atomic.Int64
	progress.report(0, len(tasks))
	request.Precision = j.atLeast(request.Precision)
	request.Workers = j.cores() / max(1, len(tasks))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(j.cores())
	for _, t := range tasks {
		group.Go(func() error {
			for _, o := range j.Objectives[len(t.Scores):] {
				if ctx.Err() != nil {
					return ctx.Err()
				}
				o, err := o.Reordered(t.Layouts)
				if err != nil {
					return err
				}
				own := request
				own.Rival = cmp.Or(t.Rival, request.Rival)
				s, err := o.Evaluate(ctx, t.Plan(o), own)
				if err != nil {
					return err
				}
				t.Scores = append(t.Scores, s)
			}
			progress.report(int(done.Add(1)), len(tasks))
			return nil
		})
	}
	return group.Wait()
}

// ExactSeconds guesses how long one exact evaluation takes on all the job's cores.
func (j *Job) ExactSeconds() (seconds float64) {
	const (
		accessesPerSecond = 2e8 // typical of one core
		usefulCores       = 64  // an exact simulation is split by cache set, and L1 has 64 sets
	)
	for _, o := range j.Objectives {
		seconds += float64(o.Program.Total) / accessesPerSecond / float64(min(j.cores(), usefulCores))
	}
	return seconds
}
