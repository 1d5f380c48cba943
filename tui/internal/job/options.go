// Package job is the one place that turns options into a wired search, for the
// dashboard and the commands alike.
package job

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/core/run"
	"github.com/bitloom-hpc/bitloom/core/search"
	"github.com/bitloom-hpc/bitloom/hw/host"
	"github.com/bitloom-hpc/bitloom/patterns"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
	"github.com/bitloom-hpc/bitloom/patterns/storage"
	"github.com/bitloom-hpc/bitloom/sim/hierarchy"
)

// The models.
const (
	PaperModel   = "paper"
	MachineModel = "machine"
)

// Defaults of a job.
const (
	DefaultPattern     = "MMijk"
	DefaultGenerations = 20
	DefaultPopulation  = 20
	DefaultMutation    = 0.25
	DefaultSeed        = 1
	fallbackPreset     = "zen3"
)

// Options are a job as the user states it. A zero or nil field takes its default.
type Options struct {
	Patterns, Caches  []string
	Bits              string
	Defines, Includes []string
	Function          string
	Elem              int
	Model, Compat     string
	SIMD              int
	PerArray, Exact   bool

	Strategy    string
	Mu, Lambda  int
	Mutation    *float64
	Generations *int
	Seed        uint64

	// Implied gives the sizes that nothing else does.
	Implied layout.Shape
	// Unmeasured spares the host its measurement, for work that simulates nothing.
	Unmeasured bool
	// Tell, if set, hears of slow work before it starts.
	Tell func(string)
}

// Imply takes the sizes from a typed layout, if it is in digits.
func (o *Options) Imply(text string) {
	for _, term := range layout.Terms(text) {
		if l, err := layout.ParseDigits(term.Text); err == nil && o.Implied == nil {
			o.Implied = l.Shape(max(2, l.Rank()))
		}
	}
}

// Resolve reads the kernels and hierarchies, and checks every option.
func (o Options) Resolve(ctx context.Context) (*Job, error) {
	spec, err := o.Settings()
	if err != nil {
		return nil, err
	}
	names := orOne(o.Patterns, DefaultPattern)
	if len(o.Includes) > 0 && !slices.ContainsFunc(names, patterns.IsFile) {
		return nil, input.Errorf("-I has no effect on a built-in kernel")
	}
	var kernels []*nest.Kernel
	spurned := Spurned{Kernels: len(names)}
	for _, name := range names {
		k, err := o.Kernel(name, spec.Alex, &spurned)
		if err != nil {
			return nil, err
		}
		kernels = append(kernels, k)
	}
	var hierarchies []*hierarchy.Hierarchy
	for _, name := range orOne(o.Caches, host.Name) {
		h, err := o.Hierarchy(ctx, name)
		if err != nil {
			return nil, err
		}
		hierarchies = append(hierarchies, h)
	}
	return assemble(spec, kernels, hierarchies)
}

func orOne(list []string, fallback string) []string {
	if len(list) == 0 {
		return []string{fallback}
	}
	return list
}

// Settings returns the part of a specification that needs no file.
func (o Options) Settings() (run.Spec, error) {
	spec := run.Spec{
		Created: time.Now().Truncate(time.Second), Elem: o.Elem, SIMD: o.SIMD, PerArray: o.PerArray, Exact: o.Exact,
		Search: search.Params{Mu: cmp.Or(o.Mu, DefaultPopulation), Lambda: cmp.Or(o.Lambda, DefaultPopulation), Mutation: DefaultMutation, Seed: o.Seed},
	}
	var errModel, errCompat, errStrategy error
	spec.Model, errModel = input.Choose(input.Pos{}, "model", cmp.Or(o.Model, PaperModel), []string{PaperModel, MachineModel})
	if spec.Alex = o.Compat != ""; spec.Alex {
		_, errCompat = input.Choose(input.Pos{}, "--compat mode", o.Compat, []string{"alex"})
	}
	p := &spec.Search
	p.Strategy, errStrategy = input.Choose(input.Pos{}, "strategy", cmp.Or(o.Strategy, search.Strategies()[0]), search.Strategies())
	if err := cmp.Or(errModel, errCompat, errStrategy); err != nil {
		return spec, err
	}
	objectives := max(1, len(o.Patterns)) * max(1, len(o.Caches))
	if objectives > 1 && p.Strategy == "ga" {
		p.Strategy = "nsga2"
	}
	if spec.Generations = DefaultGenerations; o.Generations != nil {
		spec.Generations = *o.Generations
	} else if p.Strategy == "exhaustive" {
		spec.Generations = run.MaxGenerations
	}
	if o.Mutation != nil {
		p.Mutation = *o.Mutation
	}
	return spec, o.check(spec, objectives)
}

func (o Options) check(spec run.Spec, objectives int) error {
	switch p := spec.Search; {
	case o.Elem != 0 && o.Elem != 4 && o.Elem != 8:
		return input.Errorf("--elem is %d; it must be 4 or 8", o.Elem)
	case o.SIMD < 0 || o.SIMD&(o.SIMD-1) != 0:
		return input.Errorf("--simd is %d; it must be a power of two of bytes, such as 32", o.SIMD)
	case min(p.Mu, p.Lambda) < 1 || max(p.Mu, p.Lambda) > run.MaxPopulation:
		return input.Errorf("--mu and --lambda must be from 1 to %d", run.MaxPopulation)
	case p.Strategy == "paper" && p.Mu > p.Lambda && o.Mu != 0:
		return input.Errorf("the paper strategy keeps --mu of --lambda children, so mu cannot be the larger")
	case !(p.Mutation >= 0 && p.Mutation <= 1):
		return input.Errorf("--mutation is %v; it must be from 0 to 1", p.Mutation)
	case o.Mutation != nil && !p.Mutates():
		return input.Errorf("--mutation has no effect on the %s strategy", p.Strategy)
	case spec.Generations < 0 || spec.Generations > run.MaxGenerations:
		return input.Errorf("--generations must be from 0 to %d", run.MaxGenerations)
	case objectives > run.MaxObjectives:
		return input.Errorf("%d pairs of kernel and hierarchy; the limit is %d", objectives, run.MaxObjectives)
	case objectives == 1 && p.Strategy == "nsga2":
		return input.Errorf("the nsga2 strategy needs several objectives; give -t or -c more than once")
	case spec.Alex && spec.Model == MachineModel:
		return input.Errorf("--compat alex reproduces the paper's model, and does not go with --model machine")
	}
	return nil
}

// Options returns options that state the job again, as far as a saved run can tell.
func (j *Job) Options() Options {
	spec := j.Spec
	o := Options{
		Elem: spec.Elem, Model: spec.Model, SIMD: spec.SIMD, PerArray: spec.PerArray,
		Strategy: spec.Search.Strategy, Mu: spec.Search.Mu, Lambda: spec.Search.Lambda, Seed: spec.Search.Seed,
	}
	for _, k := range spec.Kernels {
		o.Patterns = append(o.Patterns, k.Name)
	}
	for _, h := range spec.Caches {
		o.Caches = append(o.Caches, h.Name)
	}
	if k := j.First().Kernel; !storage.Rounds(k) {
		o.Bits = k.Arrays[slices.IndexFunc(k.Arrays, func(a *nest.Array) bool { return len(a.Extents) > 1 })].Shape().String()
	}
	if spec.Alex {
		o.Compat = "alex"
	}
	return o
}
