// Package study searches for the best layout of a kernel, with the cache simulator.
//
// Load reads the kernels and hierarchies into a Job. A Search steps through the generations of a job in memory,
// a SavedSearch also writes them to a folder, and a Watcher follows a folder that another process writes.
package study

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/core/run"
	"github.com/bitloom-hpc/bitloom/core/search"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
	"github.com/bitloom-hpc/bitloom/patterns/storage"
	"github.com/bitloom-hpc/bitloom/sim/hierarchy"
)

// The cost models. MachineModel adds TLBs and prefetchers to the paper's.
const (
	PaperModel   = "paper"
	MachineModel = "machine"
)

// The defaults of Options. Those of the search are the paper's.
const (
	DefaultPattern     = "MMijk"
	DefaultGenerations = 20
	DefaultPopulation  = 20
	DefaultMutation    = 0.25
	DefaultSeed        = 1 // of the command line and of campaigns; to Options, 0 is a seed like any other
)

// Options state a job. A zero or nil field takes its default.
type Options struct {
	// Patterns are names of built-in kernels, or paths of C files.
	Patterns []string
	// Bits gives the arrays' extents as powers of two, such as "11:11".
	Bits string
	// Implied does the same for the sizes that nothing else gives.
	Implied layout.Shape
	// Defines and Includes are as a C compiler's -D and -I.
	Defines, Includes []string
	// CFlags are the flags with which the compiler preprocesses a file. The default is $CFLAGS.
	CFlags string
	// Function picks the kernel in a file that has several.
	Function string
	// Lines, such as "40-55", picks a part of a function.
	Lines string
	// Shapes gives the extents of flat arrays and pointers, as NAME=100x80, where they cannot be worked out.
	Shapes []string
	// Elem, if 4 or 8, is the size of every floating type.
	Elem int

	// Caches are names of presets, paths of hierarchy files, or "host".
	// The default is "host" if Host is set, and otherwise the zen3 preset.
	Caches []string
	// Host describes this machine's caches. Package hw/host provides it.
	Host HostFunc
	// Model is PaperModel or MachineModel. Compat is "alex" to reproduce ALEX's bugs.
	Model, Compat string
	// Exact simulates every access, where a large kernel would be sampled.
	Exact bool

	// SIMD admits only layouts whose lowest so many bytes come from one dimension.
	SIMD int
	// PerArray gives each array its own layout.
	PerArray bool
	// Loops searches the order of the loops too. It takes one kernel, and the default strategy.
	Loops bool
	// Strategy is one of search.Strategies. Where an extent is not a power of two, the default, "ga", searches tiled
	// layouts, and the others round the extents up.
	Strategy string
	// Mu is the size of the population, and Lambda the number of children in a generation.
	Mu, Lambda  int
	Mutation    *float64
	Generations *int
	Seed        uint64

	// Workers is the number of cores to simulate on. The default is all.
	Workers int
}

// A HostFunc returns the caches of the machine that it runs on.
type HostFunc func(context.Context) (*hierarchy.Hierarchy, error)

// An OptionError is a fault in one option. Its text starts with the option's name.
type OptionError struct{ Option, Problem string }

func (e *OptionError) Error() string { return e.Option + " " + e.Problem }

// Unwrap marks the error as the input's fault.
func (e *OptionError) Unwrap() error { return input.Errorf("%s", e.Error()) }

func badOption(option, format string, args ...any) error {
	return &OptionError{option, fmt.Sprintf(format, args...)}
}

// Settings returns the part of a run's specification that needs no file.
func (o Options) Settings() (run.Spec, error) {
	model, errModel := choose("model", o.Model, PaperModel, MachineModel)
	_, errCompat := choose("compat mode", o.Compat, "alex")
	strategy, errStrategy := choose("strategy", o.Strategy, search.Strategies()...)
	if err := cmp.Or(errModel, errCompat, errStrategy); err != nil {
		return run.Spec{}, err
	}
	tiled := strategy == "ga" // until the kernels turn out to have only extents that are powers of two
	if o.objectives() > 1 && strategy == "ga" {
		strategy = "nsga2"
	}
	spec := run.Spec{
		Created: time.Now().Truncate(time.Second), Generations: DefaultGenerations, Tiled: tiled, Loops: o.Loops,
		Model: model, Alex: o.Compat != "", Elem: o.Elem, SIMD: o.SIMD, PerArray: o.PerArray, Exact: o.Exact,
		Search: search.Params{
			Strategy: strategy, Mutation: DefaultMutation, Seed: o.Seed,
			Mu: cmp.Or(o.Mu, DefaultPopulation), Lambda: cmp.Or(o.Lambda, DefaultPopulation),
		},
	}
	if o.Generations != nil {
		spec.Generations = *o.Generations
	} else if strategy == "exhaustive" {
		spec.Generations = run.MaxGenerations
	}
	if o.Mutation != nil {
		spec.Search.Mutation = *o.Mutation
	}
	return spec, o.check(spec)
}

// choose takes an empty name for the first of the valid ones.
func choose(what, name string, valid ...string) (string, error) {
	return input.Choose(input.Pos{}, what, cmp.Or(name, valid[0]), valid)
}

func (o Options) objectives() int { return max(1, len(o.Patterns)) * max(1, len(o.Caches)) }

func (o Options) check(spec run.Spec) error {
	switch p := spec.Search; {
	case o.Elem != 0 && o.Elem != 4 && o.Elem != 8:
		return badOption("elem", "is %d; it must be 4 or 8", o.Elem)
	case o.SIMD < 0 || o.SIMD&(o.SIMD-1) != 0:
		return badOption("simd", "is %d; it must be a power of two of bytes, such as 32", o.SIMD)
	case p.Mu < 1 || p.Mu > run.MaxPopulation:
		return badOption("mu", "must be from 1 to %d", run.MaxPopulation)
	case p.Lambda < 1 || p.Lambda > run.MaxPopulation:
		return badOption("lambda", "must be from 1 to %d", run.MaxPopulation)
	case p.Strategy == "paper" && p.Mu > p.Lambda && o.Mu != 0:
		return badOption("mu", "cannot exceed lambda: the paper strategy keeps the best mu of lambda children")
	case !(p.Mutation >= 0 && p.Mutation <= 1): // written so that NaN fails too
		return badOption("mutation", "is %v; it must be from 0 to 1", p.Mutation)
	case o.Mutation != nil && !p.Mutates():
		return badOption("mutation", "has no effect on the %s strategy", p.Strategy)
	case spec.Generations < 0 || spec.Generations > run.MaxGenerations:
		return badOption("generations", "must be from 0 to %d", run.MaxGenerations)
	}
	return o.checkCombination(spec)
}

// checkCombination refuses the options that do not go together.
func (o Options) checkCombination(spec run.Spec) error {
	switch p := spec.Search; {
	case o.objectives() > run.MaxObjectives:
		return input.Errorf("%d pairs of kernel and hierarchy; the limit is %d", o.objectives(), run.MaxObjectives)
	case o.objectives() == 1 && p.Strategy == "nsga2":
		return badOption("strategy", "nsga2 needs several objectives: more than one kernel, or more than one hierarchy")
	case o.Loops && len(o.Patterns) > 1:
		return badOption("loops", "takes one kernel, since an order names that kernel's counters")
	case o.Loops && !spec.Tiled:
		return badOption("loops", "needs the ga strategy; %s searches only fully interleaved layouts", p.Strategy)
	case o.Loops && spec.Alex:
		return badOption("loops", "does not go with compat alex, which reproduces the paper")
	case spec.Alex && spec.Model == MachineModel:
		return badOption("compat", "alex reproduces the paper's model, and does not go with the machine model")
	}
	return nil
}

// Options returns options that state the job again, as far as a saved run can tell.
func (j *Job) Options() Options {
	spec := j.Spec
	o := Options{
		Elem: spec.Elem, Model: spec.Model, SIMD: spec.SIMD, PerArray: spec.PerArray, Workers: j.Workers,
		Strategy: spec.Search.Strategy, Mu: spec.Search.Mu, Lambda: spec.Search.Lambda, Seed: spec.Search.Seed,
		Loops: spec.Loops,
	}
	for _, k := range spec.Kernels {
		o.Patterns = append(o.Patterns, k.Name)
	}
	for _, h := range spec.Caches {
		o.Caches = append(o.Caches, h.Name)
	}
	if k := j.First().Kernel; !storage.Rounds(k) && len(j.Groups) > 0 {
		first := slices.IndexFunc(k.Arrays, func(a *nest.Array) bool { return len(a.Extents) > 1 })
		o.Bits = k.Arrays[first].Shape().String()
	}
	if spec.Tiled {
		o.Strategy = "ga" // which becomes nsga2 again if there are several objectives
	}
	if spec.Alex {
		o.Compat = "alex"
	}
	return o
}
