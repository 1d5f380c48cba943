// Package tune finds the code that is fastest on this machine, by timing layouts and small edits of the user's source
// against that source itself.
package tune

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/core/score"
	"github.com/bitloom-hpc/bitloom/hw/bench"
	"github.com/bitloom-hpc/bitloom/sim/study"
)

// DefaultBudget is how long a tuning takes unless Options say otherwise.
const DefaultBudget = 2 * time.Minute

// Options say how to tune. The zero value is ready to use.
type Options struct {
	bench.Common
	Budget time.Duration
	// Candidates are timed before the model's suggestions.
	Candidates []layout.Set
	// KeepModel searches with the job's own model and strategy.
	// Otherwise the machine model is used, which predicts time better than the paper's.
	KeepModel bool
	// Search, if set, is the search to go on with, such as a saved one. It must be of the job, with one objective.
	Search *study.Search `json:"-"`
	// Timer, if set, takes the place of this machine.
	Timer Timer `json:"-"`
}

// A Result is the confirming comparison of a tuning, and the advice that follows from it.
type Result struct {
	score.Comparison
	Advice Advice
}

// Run searches with the simulator for up to an eighth of the budget, and races candidates on the machine for the rest.
// Whatever the kernel or the compiler does, it ends soon after the budget, if need be with ErrOutOfTime.
func Run(ctx context.Context, j *study.Job, o Options) (Result, error) {
	budget := cmp.Or(max(o.Budget, 0), DefaultBudget)
	ctx, stop := limited(ctx, budget)
	defer stop()
	report, phase := o.Progress, building
	o.Progress = func(p bench.Progress) {
		phase = p.Phase
		if report != nil {
			report(p)
		}
	}
	result, err := o.run(ctx, j, budget)
	if err != nil && errors.Is(context.Cause(ctx), ErrOutOfTime) {
		err = outOfTime(budget, phase)
	}
	return result, err
}

func (o Options) run(ctx context.Context, j *study.Job, budget time.Duration) (Result, error) {
	const searchShare = 8
	r := race{Timer: o.Timer, Options: o.Native, Rand: rand.New(rand.NewPCG(j.Spec.Search.Seed, 1))}
	r.Deadline, r.searchTime, r.workers = r.now().Add(budget), budget/searchShare, j.Workers
	if j.Spec.Loops {
		r.searchTime /= 2 // the model says less about orders than about layouts
	}
	s, err := o.newSearch(j)
	if err != nil {
		return Result{}, err
	}
	j = s.Job
	for _, layouts := range o.Candidates {
		if !j.Groups.Admit(layouts) || layouts.Tiled() && !j.Spec.Tiled || layouts.Ordered() && !j.Spec.Loops {
			return Result{}, &study.OptionError{Option: "candidates", Problem: "has layouts that do not fit the arrays"}
		}
	}
	r.Program, r.Plan, r.given = j.First().Program, j.First().Plan, o.Candidates
	r.Space, r.Baselines = &s.Space, baselines(j, &s.Space)
	r.search = func() ([]layout.Set, error) { return o.search(ctx, s, r.searchTime) }
	r.Progress = o.progress(&r, budget)
	o.Report(bench.Progress{Phase: building})
	c, err := r.onMachine(ctx, j)
	if err != nil {
		return Result{}, err
	}
	c.Tuning.Seconds = (budget - r.until(r.Deadline)).Seconds()
	advice, _ := Advise(c)
	return Result{c, advice}, nil
}

// onMachine races the user's own text and exported code if it can, and otherwise the form that is simulated.
func (r *race) onMachine(ctx context.Context, j *study.Job) (score.Comparison, error) {
	if r.Timer != nil {
		r.sources = sources(j)
		r.addOrders(j)
		return r.run(ctx, r.Timer)
	}
	programs, warnings, err := bench.Programs(ctx, j, r.Options)
	if err != nil {
		return score.Comparison{}, err
	}
	if programs == nil && j.Spec.Loops {
		return score.Comparison{}, fmt.Errorf("orders are timed as exported code, but %s", warnings[0])
	}
	if programs == nil {
		ranked, err := r.search()
		if err != nil {
			return score.Comparison{}, err
		}
		r.warnings, r.searchTime = warnings, 0
		return r.onBench(ctx, ranked)
	}
	defer programs.Close()
	r.sources = sources(j)
	r.addOrders(j)
	c, err := r.run(ctx, programTimer{programs, ctx})
	if err == nil {
		c.Tuning.Build = programs.Command()
	}
	return c, err
}

// progress passes the times on. The standings of the race get a Tuning, which marks them as worth saving.
func (o Options) progress(r *race, budget time.Duration) func(string, score.Comparison) {
	return func(phase string, c score.Comparison) {
		spent := (budget - r.until(r.Deadline)).Seconds()
		c.Tuning = nil
		if phase != confirming && phase != confirmed {
			c.Tuning = &score.Tuning{Seconds: spent}
		}
		p := bench.Progress{Phase: phase, Done: int(spent), Total: int(budget.Seconds())}
		if len(c.Timings) > 0 {
			p.Standings = &c
		}
		o.Report(p)
	}
}

func (o Options) newSearch(j *study.Job) (*study.Search, error) {
	if o.Search != nil {
		return o.Search, nil
	}
	j, err := j.Only(o.Objective)
	if err == nil && !o.KeepModel {
		j, err = j.WithMachineModel()
	}
	if err != nil {
		return nil, err
	}
	return study.NewSearch(j)
}

// search runs as many generations as fit in the time, and returns the model's ranking.
func (o Options) search(ctx context.Context, s *study.Search, limit time.Duration) (ranked []layout.Set, err error) {
	s.ShortWarmUp = true
	limited, stop := context.WithTimeout(ctx, limit)
	defer stop()
	for state := s.Snapshot(); err == nil && len(state.Generations) <= state.Target() && !s.Done(); {
		o.Report(bench.Progress{Phase: "searching", Done: len(state.Generations), Total: state.Target() + 1})
		state, err = s.Step(limited, nil)
	}
	if ctx.Err() == nil && errors.Is(err, context.DeadlineExceeded) {
		err = nil
	}
	for _, in := range s.Snapshot().Ranking() {
		ranked = append(ranked, in.Layouts)
	}
	return ranked, err
}

// rivals names the plain arrays that the result is also stated over.
// Column-major is left out where it is far behind, since it is then the most expensive to time.
func rivals(baselines score.Comparison) []string {
	const farBehind = 1.5 // more than the noise of one sample
	column := baselines.Fastest(study.ColumnMajor)
	if column == nil || column.Time().Median > farBehind*baselines.Fastest(study.RowMajor).Time().Median {
		return []string{study.RowMajor, study.Padded}
	}
	return []string{study.RowMajor, study.ColumnMajor, study.Padded}
}
