// Package bench times the layouts of a job on this machine: beside the baselines, or against their simulated fitness.
package bench

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/core/score"
	"github.com/bitloom-hpc/bitloom/hw/native"
	"github.com/bitloom-hpc/bitloom/patterns/storage"
	"github.com/bitloom-hpc/bitloom/sim/study"
)

// Common holds the options that every kind of timing takes.
type Common struct {
	// Objective is the index of the job's objective whose kernel is timed.
	Objective int
	Native    native.Options
	// Progress may be nil. It is only for display: the result is always returned.
	Progress func(Progress) `json:"-"`
}

// Report passes p on to the Progress function, if there is one.
func (c Common) Report(p Progress) {
	if c.Progress != nil {
		c.Progress(p)
	}
}

// Progress says how far a timing is.
type Progress struct {
	Phase       string
	Done, Total int
	// Standings are the times so far, and Points those of a validation.
	Standings *score.Comparison `json:",omitempty"`
	Points    []Point           `json:",omitempty"`
}

// Named is a set of layouts with a name to show.
type Named struct {
	Name    string
	Layouts layout.Set
}

// Options say what Compare times.
type Options struct {
	Common
	Layouts []Named
	// NoBaselines times the Layouts alone, and in the form that is simulated unless one holds an order.
	// Otherwise they are timed as exported.
	NoBaselines bool
	// Simulate adds each layout's score.
	Simulate bool
	// Repetitions is native.DefaultRepetitions if 0.
	Repetitions int
}

// A Result has the Layouts first, and then the baselines, of which the original is the last.
type Result struct {
	score.Comparison
	// Scores has an entry for each timing if Simulate was set. That of a baseline without layouts is zero.
	Scores []score.Score
}

// Compare times layouts side by side.
func Compare(ctx context.Context, j *study.Job, o Options) (result Result, err error) {
	j, err = j.Only(o.Objective)
	if err != nil {
		return result, err
	}
	entries, err := o.entries(j)
	if err != nil {
		return result, err
	}
	repetitions, done := cmp.Or(max(o.Repetitions, 0), native.DefaultRepetitions), 0
	progress := func(c score.Comparison) {
		done++
		o.Report(Progress{Phase: "timing", Done: done, Total: len(entries) * repetitions, Standings: &c})
	}
	o.Report(Progress{Phase: "building"})
	programs, noOriginal, err := o.programs(ctx, j, entries)
	switch {
	case err != nil:
		return result, err
	case programs != nil:
		defer programs.Close()
		entries, err = o.build(ctx, j, programs, entries)
		if err == nil {
			result.Comparison, err = timeAndCheck(ctx, programs, entries, repetitions, progress)
		}
	case slices.ContainsFunc(entries, isReordered):
		return result, fmt.Errorf("an order is timed as exported code, but %s", noOriginal[0])
	default:
		result.Comparison, err = native.Compare(ctx, j.First().Program, entries, repetitions, o.Native, progress)
		result.Warnings = append(result.Warnings, noOriginal...)
	}
	if err == nil && o.Simulate {
		result.Scores, err = o.simulate(ctx, j, entries)
	}
	return result, err
}

// programs is nil if the layouts are to be timed on a native.Bench.
func (o Options) programs(
	ctx context.Context, j *study.Job, entries []native.Entry,
) (*native.Programs, []string, error) {
	if (o.NoBaselines || o.Native.Tables) && !slices.ContainsFunc(entries, isReordered) {
		return nil, nil, nil
	}
	return Programs(ctx, j, o.Native)
}

// build compiles the entries, and returns all that are to be timed.
func (o Options) build(
	ctx context.Context, j *study.Job, programs *native.Programs, entries []native.Entry,
) ([]native.Entry, error) {
	if o.NoBaselines {
		return entries, cmp.Or(programs.Build(ctx, entries, programs.Share(), j.Workers)...)
	}
	return buildBesideOriginal(ctx, j, programs, entries)
}

// Baselines returns what a layout of the job's first kernel is timed against.
// Where interleaving rounds the extents up, the canonical baselines are the arrays at their declared size.
func Baselines(j *study.Job) []native.Entry {
	o := j.First()
	interleaved := func(name string, build func(layout.Shape) layout.Layout) native.Entry {
		s := j.Groups.Each(build)
		return native.Entry{Name: name, Layouts: s, Plan: o.Plan(s)}
	}
	row := interleaved(study.RowMajor, layout.Shape.RowMajor)
	column := interleaved(study.ColumnMajor, layout.Shape.ColumnMajor)
	if len(j.Groups) == 0 {
		return []native.Entry{row}
	}
	if storage.Rounds(o.Kernel) {
		row = native.Entry{Name: study.RowMajor, Plan: storage.RowMajor(o.Kernel)}
		column = native.Entry{Name: study.ColumnMajor, Plan: storage.ColumnMajor(o.Kernel)}
	}
	padded := native.Entry{Name: study.Padded, Plan: o.PaddedPlan()}
	return []native.Entry{row, column, padded, interleaved(study.Morton, layout.Shape.Morton)}
}

// Declared returns the baseline of that name as tiled layouts, which round no extent up. Any other name gives none.
func Declared(j *study.Job, baseline string) layout.Set {
	switch baseline {
	case study.RowMajor:
		return j.Groups.EachTiled(layout.Shape.Rows)
	case study.ColumnMajor:
		return j.Groups.EachTiled(layout.Shape.Columns)
	case study.Padded:
		return j.Groups.EachTiled(layout.Shape.PaddedRows)
	}
	return layout.Set{}
}

// entries times a layout that is a baseline once, under the baseline's name.
func (o Options) entries(j *study.Job) ([]native.Entry, error) {
	var baselines, entries []native.Entry
	if !o.NoBaselines {
		baselines = Baselines(j)
	}
	for _, n := range o.Layouts {
		if !j.Groups.Admit(n.Layouts) {
			return nil, input.Errorf("layout %q does not fit the arrays of %s", n.Name, j.First().Kernel.Name)
		}
		entry, err := Entry(j, n.Name, n.Layouts)
		if err != nil {
			return nil, err
		}
		same := slices.IndexFunc(baselines, func(b native.Entry) bool {
			return !b.Layouts.IsZero() && b.Layouts.Equal(n.Layouts) || n.Layouts.Equal(Declared(j, b.Name))
		})
		if same >= 0 {
			entry.Name = baselines[same].Name
			baselines = slices.Delete(baselines, same, same+1)
		} else if slices.ContainsFunc(baselines, func(b native.Entry) bool { return b.Name == n.Name }) {
			entry.Name += ", rounded"
		}
		entries = append(entries, entry)
	}
	if len(entries)+len(baselines) == 0 {
		return nil, input.Errorf("there is no layout to time")
	}
	return append(entries, baselines...), nil
}

// simulate returns a score for each entry. That of a baseline without layouts is zero.
func (c Common) simulate(ctx context.Context, j *study.Job, entries []native.Entry) ([]score.Score, error) {
	var sets []layout.Set
	for _, e := range entries {
		if len(e.Layouts.Arrays) > 0 || e.Layouts.Ordered() {
			sets = append(sets, e.Layouts)
		}
	}
	c.Report(Progress{Phase: "simulating"})
	simulated, err := j.EvaluateAll(ctx, sets, nil)
	if err != nil {
		return nil, err
	}
	scores := make([]score.Score, len(entries))
	for i, e := range entries {
		if len(e.Layouts.Arrays) > 0 || e.Layouts.Ordered() {
			scores[i], simulated = simulated[0], simulated[1:]
		}
	}
	return scores, nil
}
