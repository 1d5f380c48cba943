// Package calibrate fits the costs of the machine model to measured times.
package calibrate

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/hw/bench"
	"github.com/bitloom-hpc/bitloom/hw/native"
	"github.com/bitloom-hpc/bitloom/patterns"
	"github.com/bitloom-hpc/bitloom/patterns/storage"
	"github.com/bitloom-hpc/bitloom/sim"
	"github.com/bitloom-hpc/bitloom/sim/hierarchy"
	"github.com/bitloom-hpc/bitloom/sim/study"
)

// measured is layouts of one kernel, with their nanoseconds.
type measured struct {
	*study.Objective
	Sets []layout.Set
	NS   []float64
}

// probe times random layouts of the built-in kernels, with the code and the flags that tune times. progress may be nil.
func probe(ctx context.Context, progress func(kernel string)) ([]measured, error) {
	// These keep the eight kernels to about two minutes. A slice is counted in accesses.
	const layouts, repetitions, slice = 24, 3, 12 << 20
	timing := bench.ValidateOptions{Repetitions: repetitions, Exported: true}
	timing.Native.Slice = slice
	var all []measured
	rng := rand.New(rand.NewPCG(0, 0))
	for _, b := range patterns.Builtins() {
		if progress != nil {
			progress(b.Name)
		}
		j, err := probeJob(ctx, b)
		if err != nil {
			return nil, err
		}
		m := measured{Objective: j.First()}
		var entries []native.Entry
		for range layouts {
			s := j.Groups.EachTiled(func(shape layout.Shape) layout.Tiling { return randomTiling(shape, rng) })
			m.Sets = append(m.Sets, s)
			entries = append(entries, native.Entry{Name: s.Key(), Plan: m.Plan(s)})
		}
		c, err := timing.Time(ctx, j, entries, nil)
		if err != nil {
			return nil, err
		}
		for _, t := range c.Timings {
			// Interference only ever adds time.
			m.NS = append(m.NS, slices.Min(t.Samples))
		}
		all = append(all, m)
	}
	return all, nil
}

// randomTiling draws a layout of the kind that tune times: a rectangular tile in a grid that may be padded. Exported
// code for a random interleaving spends its time on indices, which tells the fit little about the caches.
func randomTiling(shape layout.Shape, rng *rand.Rand) layout.Tiling {
	const mostBits = 12 // of a tile
	t := layout.Tiling{Order: rng.Perm(len(shape)), Padded: rng.IntN(2) == 0}
	for _, d := range rng.Perm(len(shape)) {
		bits := rng.IntN(min(shape[d], mostBits/len(shape)) + 1)
		t.Tile = append(t.Tile, slices.Repeat(layout.Layout{d}, bits)...)
	}
	return t
}

// probeJob takes a size halfway between the paper's two, if its memory is modest.
func probeJob(ctx context.Context, b patterns.Builtin) (*study.Job, error) {
	const modest = 128 << 20 // bytes, which each sample has to fill
	size := slices.Clone(b.Correlation)
	for d := range size {
		size[d] = (size[d] + b.Paper[d]) / 2
	}
	o := study.Options{Patterns: []string{b.Name}, Implied: size}
	j, err := study.Load(ctx, o)
	if err == nil && storage.RowMajor(j.First().Kernel).Bytes(j.First().Kernel) > modest {
		o.Implied = b.Correlation
		return study.Load(ctx, o)
	}
	return j, err
}

// A Result is a hierarchy with fitted costs, and how well those rank the layouts of each of the Kernels.
type Result struct {
	Hierarchy *hierarchy.Hierarchy
	Kernels   []string
	// Spearman has a rank correlation per kernel.
	// LeftOut is the same by leave-one-out cross-validation: from costs that were fitted to the other kernels alone.
	Spearman, LeftOut []float64
	// FirstChoice has, for those left-out fits, the time of the fittest layout over that of the fastest.
	FirstChoice []float64
}

// fit fits the machine model's costs to timings. If h has no machine
// section, it also tries what only timings can tell: which prefetchers the CPU
// has, and whether the pages lay in random places.
func fit(ctx context.Context, h *hierarchy.Hierarchy, times []measured, ghz float64) (Result, error) {
	variants := []func(*hierarchy.Core){func(*hierarchy.Core) {}}
	if h.Core == nil && len(h.Levels) > 1 {
		variants = append(variants,
			func(c *hierarchy.Core) { c.Physical = !c.Physical },
			func(c *hierarchy.Core) {
				c.Prefetch = hierarchy.Prefetch{NextLines: 1, Streams: 32, Degree: 4, OnHits: true}
			})
	}
	best, most := Result{Hierarchy: h.Clone()}, math.Inf(-1)
	best.Hierarchy.Core = h.CoreOrTypical()
	var bestSamples [][]sim.Sample
	for _, vary := range variants {
		// Each fit starts from typical costs, so that an earlier one has no say in it.
		trial := h.Clone()
		trial.Core = h.WithTypicalCosts(best.Hierarchy.Core)
		vary(trial.Core)
		samples, err := sample(ctx, trial, times, ghz)
		if err != nil {
			return best, err
		}
		merit := sim.Fit(trial.Core, samples)
		if merit > most {
			best.Hierarchy.Core, bestSamples, most = trial.Core, samples, merit
		}
	}
	for i, samples := range bestSamples {
		best.Kernels = append(best.Kernels, times[i].Kernel.Name)
		best.Spearman = append(best.Spearman, rank(best.Hierarchy.Core, samples))
		if others := slices.Delete(slices.Clone(bestSamples), i, i+1); len(others) > 0 {
			core := h.WithTypicalCosts(best.Hierarchy.Core)
			sim.Fit(core, others)
			best.LeftOut = append(best.LeftOut, rank(core, samples))
			best.FirstChoice = append(best.FirstChoice, bench.FirstChoice(pointsOf(core, samples)))
		}
	}
	return best, nil
}

func sample(ctx context.Context, h *hierarchy.Hierarchy, times []measured, ghz float64) ([][]sim.Sample, error) {
	g, ctx := errgroup.WithContext(ctx)
	g.SetLimit(runtime.GOMAXPROCS(0))
	samples := make([][]sim.Sample, len(times))
	for k, m := range times {
		model, err := sim.New(m.Program, h, sim.Options{Machine: true})
		if err != nil {
			return nil, errors.Join(err, g.Wait())
		}
		samples[k] = make([]sim.Sample, len(m.Sets))
		for i, s := range m.Sets {
			g.Go(func() (err error) {
				samples[k][i].Cycles = m.NS[i] * ghz / float64(m.Program.Total)
				samples[k][i].Usage, err = model.Usage(ctx, m.Plan(s))
				return err
			})
		}
	}
	return samples, g.Wait()
}

func pointsOf(core *hierarchy.Core, samples []sim.Sample) (points []bench.Point) {
	for _, s := range samples {
		points = append(points, bench.Point{Fitness: 1 / sim.Cycles(core, s.Usage), NS: s.Cycles})
	}
	return points
}

// rank returns Spearman's coefficient of fitness and time.
func rank(core *hierarchy.Core, samples []sim.Sample) float64 {
	_, spearman, _ := bench.Correlation(pointsOf(core, samples))
	return spearman
}
