package job

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/core/run"
	"github.com/bitloom-hpc/bitloom/core/score"
	"github.com/bitloom-hpc/bitloom/hw/tune"
)

// DefaultBudget is how long a tuning takes unless the user says otherwise.
const DefaultBudget = 2 * time.Minute

// WithMachineModel returns one objective of the job under the machine model.
func (j *Job) WithMachineModel(objective int) (*Job, error) {
	spec := j.Spec
	spec.Kernels, spec.Caches = spec.Kernels[objective/len(spec.Caches):][:1], spec.Caches[objective%len(spec.Caches):][:1]
	spec.Model, spec.Alex, spec.Exact, spec.Shapes = MachineModel, false, false, nil
	spec.Search.Strategy, spec.Generations = "ga", DefaultGenerations
	one, err := Restore(spec)
	if err == nil {
		one.Workers = j.Workers
	}
	return one, err
}

// tune searches with the model for a part of the budget, and races the rest.
func (j *Job) tune(ctx context.Context, t Trial, emit func(Update)) error {
	const searchShare = 5
	deadline := time.Now().Add(t.Budget)
	s, err := Unsaved(j)
	if err != nil {
		return err
	}
	s.hasty = true
	searching, stop := context.WithTimeout(ctx, t.Budget/searchShare)
	defer stop()
	for state := s.Snapshot(); len(state.Generations) <= state.Target() && state.End == nil; state = s.Snapshot() {
		emit(Update{Phase: "searching", Done: len(state.Generations), Total: state.Target() + 1})
		if err := s.Step(searching, nil); ctx.Err() == nil && errors.Is(err, context.DeadlineExceeded) {
			break
		} else if err != nil {
			return err
		}
	}
	o := j.Objectives[t.Objective]
	race := tune.Race{
		Program: o.Program, Space: &s.Space, Plan: o.Plan, Baselines: j.Baselines(o), Rivals: rivals, Deadline: deadline,
		Options: t.Options, Rand: rand.New(rand.NewPCG(j.Spec.Search.Seed, 1)),
		Progress: func(phase string, c score.Comparison) {
			emit(Update{Phase: phase, Done: int((t.Budget - time.Until(deadline)).Seconds()), Total: int(t.Budget.Seconds()), Comparison: &c})
		},
	}
	var seeds []layout.Set
	for _, n := range t.Layouts {
		if j.Groups.Admit(n.Layouts) {
			seeds = append(seeds, n.Layouts)
		}
	}
	return race.Run(ctx, append(seeds, leaders(&s.Snapshot().State)...))
}

// rivals names what the advice needs. Column-major is often hopeless, and then the dearest to time.
func rivals(heats score.Comparison) []string {
	const hopeless = 1.5
	if heats.Fastest(ColumnMajor).Time().Median > hopeless*heats.Fastest(RowMajor).Time().Median {
		return []string{RowMajor, Padded}
	}
	return []string{RowMajor, ColumnMajor, Padded}
}

func leaders(state *run.State) []layout.Set {
	var sets []layout.Set
	for _, in := range state.Ranking() {
		sets = append(sets, in.Layouts)
	}
	return sets
}

// Advice is what a finished tuning recommends.
type Advice struct {
	// Winner is the tuned layout, and Canonical the faster canonical one.
	Winner, Canonical         score.Timing
	OverCanonical, OverPadded score.Figure
	// Keep names the baseline to stay with, if the winner is not surely faster.
	Keep string
}

// Advise reads the confirming comparison of a tuning.
func Advise(c score.Comparison) Advice {
	a := Advice{Winner: c.Timings[0], Canonical: *c.Fastest(RowMajor, ColumnMajor)}
	a.OverCanonical, a.OverPadded = a.Winner.Speedup(a.Canonical), a.Winner.Speedup(*c.Fastest(Padded))
	faster := func(f score.Figure) bool { return f.Significant() && f.Median > 1 }
	if faster(a.OverCanonical) && faster(a.OverPadded) {
		return a
	}
	// The user has row-major, and should only change for a sure gain.
	row, best := *c.Fastest(RowMajor), *c.Fastest(RowMajor, ColumnMajor, Padded)
	if a.Keep = RowMajor; faster(best.Speedup(row)) {
		a.Keep = best.Name
	}
	return a
}

// Sentence sums the advice up.
func (a Advice) Sentence() string {
	switch a.Keep {
	case "":
		return fmt.Sprintf("Use the tuned layout: %.2f× faster than %s, and %.2f× than padded.", a.OverCanonical.Median, a.Canonical.Name, a.OverPadded.Median)
	case RowMajor:
		return "Nothing is significantly faster than what you have: keep row-major."
	}
	return fmt.Sprintf("Use plain %s arrays: they beat row-major, and no interleaved layout is significantly faster.", a.Keep)
}
