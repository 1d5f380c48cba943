package job

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/core/score"
	"github.com/bitloom-hpc/bitloom/hw/native"
	"github.com/bitloom-hpc/bitloom/patterns/storage"
	"github.com/bitloom-hpc/bitloom/sim"
)

// A Trial is work that needs a real machine to itself. It is plain data, so
// that it can be sent to another node.
type Trial struct {
	Objective int
	// Layouts are timed beside the baselines, or with Budget seed a tuning.
	Layouts []Named
	// Bare leaves the baselines out.
	Bare bool
	// Random, if not 0, asks for so many random layouts to be simulated and timed.
	Random int
	// Budget, if not 0, asks for a tuning.
	Budget      time.Duration
	Repetitions int
	Options     native.Options
}

// Named is a set of layouts with a name to show.
type Named struct {
	Name    string
	Layouts layout.Set
}

// An Update is the latest word from a trial.
type Update struct {
	Phase       string
	Done, Total int
	Comparison  *score.Comparison `json:",omitempty"`
	Points      []Point           `json:",omitempty"`
}

// A Point is a layout's fitness and its measured time.
type Point struct{ Fitness, NS float64 }

// Try runs a trial on this machine. Its last update is the result.
func (j *Job) Try(ctx context.Context, t Trial, emit func(Update)) error {
	switch {
	case t.Budget > 0:
		return j.tune(ctx, t, emit)
	case t.Random > 0:
		return j.validate(ctx, t, emit)
	}
	o := j.Objectives[t.Objective]
	entries := j.entries(o, t)
	done := 0
	emit(Update{Phase: "building"})
	_, err := native.Compare(ctx, o.Program, entries, t.Repetitions, t.Options, func(c score.Comparison) {
		done++
		emit(Update{Phase: "timing", Done: done, Total: len(entries) * t.Repetitions, Comparison: &c})
	})
	return err
}

// Baselines returns what a layout is timed against. Where extents are
// rounded, the canonical ones are the arrays at their real size.
func (j *Job) Baselines(o *Objective) []native.Entry {
	woven := func(name string, build func(layout.Shape) layout.Layout) native.Entry {
		s := j.Groups.Each(build)
		return native.Entry{Name: name, Layouts: s, Plan: o.Plan(s)}
	}
	row, column := woven(RowMajor, layout.Shape.RowMajor), woven(ColumnMajor, layout.Shape.ColumnMajor)
	if len(j.Groups) == 0 {
		return []native.Entry{row}
	}
	if storage.Rounds(o.Kernel) {
		row, column = native.Entry{Name: RowMajor, Plan: declared(o)}, native.Entry{Name: ColumnMajor, Plan: storage.ColumnMajor(o.Kernel)}
	}
	return []native.Entry{row, column, {Name: Padded, Plan: padded(o)}, woven(Morton, layout.Shape.Morton)}
}

func (j *Job) entries(o *Objective, t Trial) []native.Entry {
	var baselines, entries []native.Entry
	if !t.Bare {
		baselines = j.Baselines(o)
	}
	for _, n := range t.Layouts {
		e := native.Entry{Name: n.Name, Layouts: n.Layouts, Plan: o.Plan(n.Layouts)}
		if i := slices.IndexFunc(baselines, func(b native.Entry) bool { return b.Layouts != nil && b.Layouts.Equal(n.Layouts) }); i >= 0 {
			e = baselines[i]
			baselines = slices.Delete(baselines, i, i+1)
		} else if slices.ContainsFunc(baselines, func(b native.Entry) bool { return b.Name == n.Name }) {
			e.Name += ", rounded"
		}
		entries = append(entries, e)
	}
	return append(entries, baselines...)
}

// Fitnesses scores sets of layouts on one objective.
func (j *Job) Fitnesses(ctx context.Context, objective int, sets []layout.Set, progress func(done, total int)) ([]score.Score, error) {
	one := *j
	one.Objectives = j.Objectives[objective:][:1]
	var tasks []*Task
	byClass := map[string]*Task{}
	for _, s := range sets {
		if class := one.Class(s); byClass[class] == nil {
			byClass[class] = &Task{Place: Woven(s)}
			tasks = append(tasks, byClass[class])
		}
	}
	if err := one.EvaluateAll(ctx, tasks, sim.Request{}, progress); err != nil {
		return nil, err
	}
	scores := make([]score.Score, len(sets))
	for i, s := range sets {
		scores[i] = byClass[one.Class(s)].Scores[0]
	}
	return scores, nil
}

// validate simulates first, so that the timing has the machine to itself.
func (j *Job) validate(ctx context.Context, t Trial, emit func(Update)) error {
	space, err := j.Space()
	if err != nil {
		return err
	}
	o, rng := j.Objectives[t.Objective], rand.New(rand.NewPCG(j.Spec.Search.Seed, 0))
	sets, entries := make([]layout.Set, t.Random), make([]native.Entry, t.Random)
	for i := range sets {
		sets[i] = space.Draw(rng)
		entries[i] = native.Entry{Name: fmt.Sprint("random ", i+1), Layouts: sets[i], Plan: o.Plan(sets[i])}
	}
	emit(Update{Phase: "simulating"})
	scores, err := j.Fitnesses(ctx, t.Objective, sets, nil)
	if err != nil {
		return err
	}
	done := 0
	_, err = native.Compare(ctx, o.Program, entries, t.Repetitions, t.Options, func(c score.Comparison) {
		done++
		u := Update{Phase: "timing", Done: done, Total: t.Random * t.Repetitions, Comparison: &c}
		for i, timing := range c.Timings {
			u.Points = append(u.Points, Point{scores[i].Fitness, timing.Time().Median})
		}
		emit(u)
	})
	return err
}
