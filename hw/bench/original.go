package bench

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/bitloom-hpc/bitloom/core/score"
	"github.com/bitloom-hpc/bitloom/hw/native"
	"github.com/bitloom-hpc/bitloom/patterns/driver"
	"github.com/bitloom-hpc/bitloom/patterns/storage"
	"github.com/bitloom-hpc/bitloom/sim/study"
)

// Source returns the user's own text of the job's first kernel, with an edit.
func Source(j *study.Job, name string, edit driver.Edit) native.Entry {
	source := &driver.Source{Kernel: j.First().Kernel, Edit: edit}
	return native.Entry{Name: name, Plan: source.Plan(), Source: source}
}

// NoOriginal words the warning that the user's own text cannot be timed.
func NoOriginal(cause error) string {
	return "there is no original to compare with, so speedups are over bitloom's own row-major code: " + cause.Error()
}

// Programs prepares to time the original and exported code. If there is no compiler, or the kernel cannot be exported,
// it returns nil and a warning.
func Programs(ctx context.Context, j *study.Job, o native.Options) (*native.Programs, []string, error) {
	k := j.First().Kernel
	if _, err := driver.Exported(k, storage.RowMajor(k), false); err != nil {
		if o.Threads > 1 {
			return nil, nil, fmt.Errorf("--threads needs exported code: %w", err)
		}
		return nil, []string{NoOriginal(err)}, nil
	}
	programs, err := native.NewPrograms(ctx, j.First().Program, o)
	if errors.Is(err, native.ErrNoCompiler) {
		return nil, []string{NoOriginal(err)}, nil
	}
	if err != nil {
		return nil, nil, err
	}
	return programs, nil, nil
}

// buildBesideOriginal compiles the entries, and returns them with the original if that compiles too.
func buildBesideOriginal(
	ctx context.Context, j *study.Job, programs *native.Programs, entries []native.Entry,
) ([]native.Entry, error) {
	all := append(slices.Clone(entries), Source(j, study.Original, driver.Edit{}))
	errs := programs.Build(ctx, all, programs.Share(), j.Workers)
	if err := errs[len(entries)]; err != nil {
		programs.Warn(NoOriginal(err))
		all = entries
	}
	return all, cmp.Or(errs[:len(entries)]...)
}

// timeAndCheck times the entries in turns, and then compares their results with the last one's.
func timeAndCheck(
	ctx context.Context, programs *native.Programs, entries []native.Entry, repetitions int,
	progress func(score.Comparison),
) (score.Comparison, error) {
	c, err := programs.Rounds(ctx, entries, programs.Share(), repetitions, progress)
	if err != nil {
		return c, err
	}
	const longestCheck = 5 * time.Second // about as long as the rest of a comparison
	reference, whole := entries[len(entries)-1], time.Duration(c.Timings[len(entries)-1].Time().Median)
	for _, e := range entries[:len(entries)-1] {
		if e.Kernel != reference.Kernel && whole > longestCheck && !native.IsWhole(programs.Share()) {
			programs.Warn(Unchecked(TooLongToCheck(whole)))
			continue
		}
		_, err := programs.Check(ctx, e, reference, programs.Share())
		if errors.Is(err, native.ErrDifferent) || ctx.Err() != nil {
			return c, cmp.Or(ctx.Err(), fmt.Errorf("%s and %s: %w", e.Name, reference.Name, err))
		}
		if err != nil {
			programs.Warn(Unchecked(err))
		}
	}
	c.Warnings = programs.Comparison(nil).Warnings
	return c, nil
}

// Unchecked words the warning that results could not be compared.
func Unchecked(cause error) string { return fmt.Sprintf("the results could not be checked: %v", cause) }
