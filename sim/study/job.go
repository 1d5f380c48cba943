package study

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/core/run"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
	"github.com/bitloom-hpc/bitloom/patterns/storage"
	"github.com/bitloom-hpc/bitloom/patterns/trace"
	"github.com/bitloom-hpc/bitloom/sim"
	"github.com/bitloom-hpc/bitloom/sim/hierarchy"
)

// A Job is kernels and hierarchies, ready to be simulated. It is safe for concurrent use.
type Job struct {
	Spec run.Spec
	// Objectives has each kernel on each hierarchy, kernel by kernel.
	Objectives []*Objective
	// Groups has the first kernel's arrays, with shapes that cover the arrays of all kernels.
	Groups layout.Groups
	// Files lists all that the job was read from.
	Files []string
	// Notes is what the user should know about the inputs.
	Notes []string
	// Workers is the number of cores to simulate on, or 0 for all. Set it before the job is used.
	Workers int
}

// An Objective is one kernel on one hierarchy.
type Objective struct {
	*sim.Model
	Kernel *nest.Kernel
	// Listing is the kernel's lines, to show beside the cost of their references.
	Listing []run.Line
	// groups are this kernel's, in the order and with the shapes of the job's.
	groups layout.Groups
	orders reorderings
}

// Plan places the kernel's arrays.
func (o *Objective) Plan(s layout.Set) storage.Plan {
	return storage.Place(o.Kernel, o.groups, s, o.line())
}

// line is the unit of array padding, in bytes.
func (o *Objective) line() int64 { return int64(o.Hierarchy.Levels[0].Line) }

// Label names the objective.
func (o *Objective) Label() string { return o.Kernel.Name + " on " + o.Hierarchy.Name }

func assemble(spec run.Spec, kernels []*nest.Kernel, hierarchies []*hierarchy.Hierarchy, workers int) (*Job, error) {
	j := &Job{Spec: spec, Groups: kernels[0].Groups(spec.PerArray), Workers: workers}
	j.Spec.Kernels, j.Spec.Caches, j.Spec.Shapes = nil, nil, nil
	for i, k := range kernels {
		source := KernelSource(k)
		if i < len(spec.Kernels) && listingFits(spec.Kernels[i].Listing, k) {
			source.Listing = spec.Kernels[i].Listing // a restored kernel has only its preprocessed text
		}
		if err := j.addKernel(k, source, hierarchies); err != nil {
			return nil, err
		}
	}
	for i, h := range hierarchies {
		source := HierarchySource(h)
		source.Host = i < len(spec.Caches) && spec.Caches[i].Host
		j.Spec.Caches = append(j.Spec.Caches, source)
		j.Notes = append(j.Notes, j.Objectives[i].Hierarchy.Notes...)
		if spec.Model == MachineModel && h.Core == nil {
			j.Notes = append(j.Notes, h.Name+" has no costs for the machine model, so typical ones stand in; "+
				`"bitloom machine --calibrate" fits them`)
		}
	}
	for _, g := range j.Groups {
		if g.Shape.Bits() > layout.MaxBits {
			return nil, kernels[0].Pos.Errorf("one layout for %s would need more than the limit of %d bits; "+
				"use a layout per array", strings.Join(g.Arrays, ", "), layout.MaxBits)
		}
		j.Spec.Shapes = append(j.Spec.Shapes, g.Shape)
	}
	// The layouts that follow from an order are tiled at any size.
	j.Spec.Tiled = spec.Tiled && (spec.Loops || slices.ContainsFunc(kernels, storage.Rounds))
	if spec.Loops {
		j.Notes = append(j.Notes, j.heldNotes()...)
	}
	j.Spec.Title = j.title()
	return j, nil
}

func (j *Job) addKernel(k *nest.Kernel, source run.Source, hierarchies []*hierarchy.Hierarchy) error {
	groups, err := j.align(k)
	if err != nil {
		return err
	}
	program, err := trace.Compile(k)
	if err != nil {
		return err
	}
	for _, h := range hierarchies {
		model, err := sim.New(program, h, sim.Options{Alex: j.Spec.Alex, Machine: j.Spec.Model == MachineModel})
		if err != nil {
			return err
		}
		j.Objectives = append(j.Objectives, &Objective{Model: model, Kernel: k, Listing: source.Listing,
			groups: groups})
	}
	j.Spec.Kernels = append(j.Spec.Kernels, source)
	j.Notes = append(j.Notes, k.Warnings...)
	j.Files = append(j.Files, k.Files...)
	return nil
}

// align returns k's groups in the job's order, and widens the job's shapes to cover them.
// The shapes are shared with the result, so that later kernels widen it too.
func (j *Job) align(k *nest.Kernel) (layout.Groups, error) {
	own := k.Groups(j.Spec.PerArray)
	var groups layout.Groups
	for _, g := range j.Groups {
		i := slices.IndexFunc(own, func(o layout.Group) bool {
			return len(o.Shape) == len(g.Shape) && (!j.Spec.PerArray || o.Arrays[0] == g.Arrays[0])
		})
		if i < 0 {
			break
		}
		for d, n := range own[i].Shape {
			g.Shape[d] = max(g.Shape[d], n)
		}
		groups = append(groups, layout.Group{Arrays: own[i].Arrays, Shape: g.Shape})
	}
	if len(groups) != len(j.Groups) || len(groups) != len(own) {
		return nil, k.Pos.Errorf("%s cannot share a layout with the first kernel: their arrays must have "+
			"the same ranks and, for a layout per array, the same names", k.Name)
	}
	return groups, nil
}

func (j *Job) title() string {
	names := func(sources []run.Source) string {
		var list []string
		for _, s := range sources {
			list = append(list, s.Name)
		}
		return strings.Join(list, "+")
	}
	title := fmt.Sprintf("%s %s · %s", names(j.Spec.Kernels), Size(j.First().Kernel), names(j.Spec.Caches))
	if j.Spec.Model == MachineModel {
		title += " · machine model"
	}
	if j.Spec.Loops {
		title += " · loops"
	}
	if j.Spec.Alex {
		title += " · as ALEX"
	}
	return input.Printable(title)
}

// Size describes a kernel by its first array of the highest rank, as in "2048×2048 f32".
func Size(k *nest.Kernel) string {
	a := slices.MaxFunc(k.Arrays, func(a, b *nest.Array) int { return cmp.Compare(len(a.Extents), len(b.Extents)) })
	number := ""
	a.Elem.Numbers(0, func(_ int64, t *nest.Type) {
		number = cmp.Or(number, fmt.Sprintf("%c%d", "iuf"[t.Class], 8*t.Size))
	})
	return strings.ReplaceAll(strings.Trim(fmt.Sprint(a.Extents), "[]"), " ", "×") + " " + number
}

// First returns the first objective, which is the only one of most jobs.
func (j *Job) First() *Objective { return j.Objectives[0] }

// Only returns the job reduced to one objective. It keeps the shapes, so both jobs take the same layouts.
func (j *Job) Only(objective int) (*Job, error) {
	if objective < 0 || objective >= len(j.Objectives) {
		return nil, badOption("objective", "is %d, but the job has %d", objective, len(j.Objectives))
	}
	one, caches := *j, len(j.Spec.Caches)
	one.Objectives, one.Groups = j.Objectives[objective:][:1], j.Objectives[objective].groups
	one.Spec.Kernels, one.Spec.Caches = j.Spec.Kernels[objective/caches:][:1], j.Spec.Caches[objective%caches:][:1]
	return &one, nil
}

// WithMachineModel returns the job under the machine model, with the default search.
func (j *Job) WithMachineModel() (*Job, error) {
	changed := *j
	changed.Spec.Model, changed.Spec.Alex, changed.Spec.Exact = MachineModel, false, false
	changed.Spec.Search.Strategy, changed.Spec.Generations = "ga", DefaultGenerations
	changed.Objectives = nil
	for i, o := range j.Objectives {
		// The stored hierarchy still has the victim caches that ALEX's model leaves out.
		source := j.Spec.Caches[i%len(j.Spec.Caches)]
		h, err := hierarchy.Parse(source.Name+".yaml", source.Text)
		if err != nil {
			return nil, err
		}
		model, err := sim.New(o.Program, h, sim.Options{Machine: true})
		if err != nil {
			return nil, err
		}
		changed.Objectives = append(changed.Objectives,
			&Objective{Model: model, Kernel: o.Kernel, Listing: o.Listing, groups: o.groups})
	}
	return &changed, nil
}

// NeedChoice returns an error for a kernel whose arrays are all one-dimensional, unless its loops are reordered.
func (j *Job) NeedChoice() error {
	if len(j.Groups) == 0 && j.orderSpace() == nil {
		return j.noLayout()
	}
	return nil
}

func (j *Job) noLayout() error {
	k := j.First().Kernel
	advice := fmt.Sprintf("; if one is a flat array of more dimensions, give them with --shape %s=ROWSxCOLUMNS",
		k.Arrays[0].Name)
	if j.First().Loops().Free() {
		advice += "; its loops can be reordered, with --loops or --order"
	}
	return k.Pos.Errorf("%s has only one-dimensional arrays, so it has no layout to choose%s", k.Name, advice)
}

// Parse reads a typed layout, which may hold an order. With an order alone, the arrays are as declared.
func (j *Job) Parse(text string) (layout.Set, error) {
	layouts, order, err := layout.CutOrder(text)
	if err != nil {
		return layout.Set{}, err
	}
	if order == "" {
		return j.parseLayouts(text)
	}
	s, err := j.parseLayouts(cmp.Or(layouts, layout.Rows))
	if err != nil {
		return layout.Set{}, err
	}
	return j.parseOrder(s, order)
}

// parseLayouts takes the name of any layout for a kernel that has none to choose.
func (j *Job) parseLayouts(text string) (layout.Set, error) {
	if len(j.Groups) > 0 {
		return j.Groups.Parse(text)
	}
	if _, err := layout.Parse(text, layout.Shape{0}); err != nil {
		return layout.Set{}, j.noLayout()
	}
	return layout.Of(), nil
}
