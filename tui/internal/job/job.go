package job

import (
	"cmp"
	"fmt"
	"runtime"
	"slices"
	"strings"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/core/run"
	"github.com/bitloom-hpc/bitloom/patterns"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
	"github.com/bitloom-hpc/bitloom/patterns/storage"
	"github.com/bitloom-hpc/bitloom/patterns/trace"
	"github.com/bitloom-hpc/bitloom/sim"
	"github.com/bitloom-hpc/bitloom/sim/hierarchy"
)

// A Job is kernels and hierarchies, ready to be simulated. It does not change,
// once Workers has been set.
type Job struct {
	Spec       run.Spec
	Objectives []*Objective
	// Groups has the first kernel's arrays, and shapes that cover all kernels'.
	Groups layout.Groups
	// Notes is what the user should know of the inputs.
	Notes   []string
	Workers int
}

// An Objective is one kernel on one hierarchy.
type Objective struct {
	*sim.Model
	Kernel *nest.Kernel
	// groups are this kernel's, in the order and with the shapes of the job's.
	groups layout.Groups
}

// Plan places the kernel's arrays.
func (o *Objective) Plan(s layout.Set) storage.Plan {
	return storage.Interleaved(o.Kernel, o.groups, s)
}

// Label names the objective.
func (o *Objective) Label() string { return o.Kernel.Name + " on " + o.Hierarchy.Name }

// cores is what the process may use, before the dashboard asks for spare threads.
var cores = runtime.GOMAXPROCS(0)

// KernelSource is what a run stores of a kernel.
func KernelSource(k *nest.Kernel) run.Source {
	s := run.Source{Name: k.Name, Function: k.Function, Text: k.Source}
	for _, v := range k.Sizes {
		s.Sizes = append(s.Sizes, fmt.Sprint(v.Name, "=", v.Value))
	}
	s.Sizes = slices.Compact(slices.Sorted(slices.Values(s.Sizes)))
	return s
}

// HierarchySource is what a run stores of a hierarchy.
func HierarchySource(h *hierarchy.Hierarchy) run.Source {
	return run.Source{Name: h.Name, Text: h.Format(nil)}
}

// Restore builds a job from a specification alone. It opens no file.
func Restore(spec run.Spec) (*Job, error) {
	var kernels []*nest.Kernel
	for _, s := range spec.Kernels {
		k, err := patterns.Parse(s.Name+".c", s.Text, patterns.Options{Defines: s.Sizes, Function: s.Function, Elem: spec.Elem})
		if err != nil {
			return nil, err
		}
		k.Name, k.Source = s.Name, s.Text
		kernels = append(kernels, k)
	}
	var hierarchies []*hierarchy.Hierarchy
	for _, s := range spec.Caches {
		h, err := hierarchy.Parse(s.Name+".yaml", s.Text)
		if err != nil {
			return nil, err
		}
		hierarchies = append(hierarchies, h)
	}
	j, err := assemble(spec, kernels, hierarchies)
	if err == nil && spec.Shapes != nil && !slices.EqualFunc(spec.Shapes, j.Spec.Shapes, slices.Equal) {
		return nil, input.Errorf("damaged run: its kernel has other shapes than its layouts")
	}
	return j, err
}

func assemble(spec run.Spec, kernels []*nest.Kernel, hierarchies []*hierarchy.Hierarchy) (*Job, error) {
	j := &Job{Spec: spec, Groups: kernels[0].Groups(spec.PerArray), Workers: cores}
	j.Spec.Kernels, j.Spec.Caches, j.Spec.Shapes = nil, nil, nil
	for _, k := range kernels {
		groups, err := j.align(k)
		if err != nil {
			return nil, err
		}
		p, err := trace.Compile(k)
		if err != nil {
			return nil, err
		}
		for _, h := range hierarchies {
			m, err := sim.New(p, h, sim.Options{Alex: spec.Alex, Machine: spec.Model == MachineModel})
			if err != nil {
				return nil, err
			}
			j.Objectives = append(j.Objectives, &Objective{m, k, groups})
		}
		j.Spec.Kernels, j.Notes = append(j.Spec.Kernels, KernelSource(k)), append(j.Notes, k.Warnings...)
	}
	for i, h := range hierarchies {
		j.Spec.Caches, j.Notes = append(j.Spec.Caches, HierarchySource(h)), append(j.Notes, j.Objectives[i].Hierarchy.Notes...)
		if spec.Model == MachineModel && h.Core == nil {
			j.Notes = append(j.Notes, h.Name+" has no costs for the machine model, so typical ones stand in; \"bitloom machine --calibrate\" fits them")
		}
	}
	for _, g := range j.Groups {
		if g.Shape.Bits() > layout.MaxBits {
			return nil, kernels[0].Pos.Errorf("one layout for %s would need more than the limit of %d bits; use --per-array", strings.Join(g.Arrays, ", "), layout.MaxBits)
		}
		j.Spec.Shapes = append(j.Spec.Shapes, g.Shape)
	}
	j.Spec.Title = j.title(kernels, hierarchies)
	return j, nil
}

// align returns k's groups in the job's order, and widens the job's shapes to
// cover them. The shapes are shared, so that later kernels widen them too.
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
		return nil, k.Pos.Errorf("%s cannot share a layout with the first kernel: their arrays must have the same ranks, and with --per-array the same names", k.Name)
	}
	return groups, nil
}

func (j *Job) title(kernels []*nest.Kernel, hierarchies []*hierarchy.Hierarchy) string {
	var names, caches []string
	for _, k := range kernels {
		names = append(names, k.Name)
	}
	for _, h := range hierarchies {
		caches = append(caches, h.Name)
	}
	title := fmt.Sprintf("%s %s · %s", strings.Join(names, "+"), Size(kernels[0]), strings.Join(caches, "+"))
	if j.Spec.Model == MachineModel {
		title += " · machine model"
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
	a.Elem.Numbers(0, func(_ int64, t *nest.Type) { number = cmp.Or(number, fmt.Sprintf("%c%d", "iuf"[t.Class], 8*t.Size)) })
	return strings.ReplaceAll(strings.Trim(fmt.Sprint(a.Extents), "[]"), " ", "×") + " " + number
}

// First is the objective that commands for one kernel work on.
func (j *Job) First() *Objective { return j.Objectives[0] }

// NeedChoice refuses a kernel whose arrays are all linear.
func (j *Job) NeedChoice() error {
	if k := j.First().Kernel; len(j.Groups) == 0 {
		return k.Pos.Errorf("%s has only one-dimensional arrays, so it has no layout to choose", k.Name)
	}
	return nil
}

// Parse reads a typed layout. A kernel with no choice takes any name of a layout.
func (j *Job) Parse(text string) (layout.Set, error) {
	if len(j.Groups) > 0 {
		return j.Groups.Parse(text)
	}
	if _, err := layout.Parse(text, nil); err != nil {
		return nil, j.NeedChoice()
	}
	return layout.Set{}, nil
}

// Rounding tells what rounding the extents up costs, or "" if nothing.
func (j *Job) Rounding() string {
	o := j.First()
	if !storage.Rounds(o.Kernel) {
		return ""
	}
	before, after := storage.RowMajor(o.Kernel).Bytes(o.Kernel), o.Plan(j.Groups.Each(layout.Shape.RowMajor)).Bytes(o.Kernel)
	return fmt.Sprintf("extents rounded up to powers of two take %s in place of %s (%.2f×)",
		storage.FormatBytes(after), storage.FormatBytes(before), float64(after)/float64(before))
}
