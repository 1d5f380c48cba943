package study

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/core/run"
	"github.com/bitloom-hpc/bitloom/patterns"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
	"github.com/bitloom-hpc/bitloom/sim/hierarchy"
)

const (
	hostName      = "host"
	defaultPreset = "zen3"
)

// Load reads the kernels and hierarchies, and checks every option.
func Load(ctx context.Context, o Options) (*Job, error) {
	spec, err := o.Settings()
	if err != nil {
		return nil, err
	}
	if len(o.Patterns) == 0 {
		o.Patterns = []string{DefaultPattern}
	}
	if len(o.Includes) > 0 && !slices.ContainsFunc(o.Patterns, patterns.IsFile) {
		return nil, badOption("include", "has no effect on a built-in kernel")
	}
	if o.Lines != "" && (len(o.Patterns) > 1 || !patterns.IsFile(o.Patterns[0])) {
		return nil, badOption("lines", "needs one kernel, which is a C file")
	}
	var kernels []*nest.Kernel
	reader := KernelReader{Kernels: len(o.Patterns)}
	for _, name := range o.Patterns {
		k, err := reader.Read(ctx, name, o)
		if err != nil {
			return nil, err
		}
		kernels = append(kernels, k)
	}
	if len(o.Caches) == 0 {
		o.Caches = []string{""}
	}
	var hierarchies []*hierarchy.Hierarchy
	for _, name := range o.Caches {
		h, err := LoadHierarchy(ctx, name, o.Host)
		if err != nil {
			return nil, err
		}
		hierarchies = append(hierarchies, h)
		spec.Caches = append(spec.Caches, run.Source{Host: o.Host != nil && IsHost(name)})
	}
	j, err := assemble(spec, kernels, hierarchies, o.Workers)
	for _, name := range o.Caches {
		if err == nil && hierarchy.IsFile(name) {
			j.Files = append(j.Files, name)
		}
	}
	return j, err
}

// A KernelReader reads several kernels with one set of options. A define that no kernel uses is a warning, and
// such a shape is an error.
type KernelReader struct {
	// Kernels is the number of kernels that will be read.
	Kernels int
	// Strict makes a define that no kernel uses an error, for jobs whose warnings nobody would see.
	Strict bool
	// unusedBy lists, for each define, the kernels that have no use for it.
	unusedBy map[string][]string
}

// Read reads a built-in kernel or a C file.
func (r *KernelReader) Read(ctx context.Context, name string, o Options) (*nest.Kernel, error) {
	options := patterns.Options{
		Implied: o.Implied, Defines: slices.Clone(o.Defines), Includes: o.Includes, CFlags: o.CFlags,
		Shapes: slices.Clone(o.Shapes), Lines: o.Lines, Function: o.Function, Elem: o.Elem, Alex: o.Compat != "",
	}
	if o.Bits != "" {
		bits, err := layout.ParseShape(o.Bits)
		if err != nil {
			return nil, err
		}
		options.Bits = bits
	}
	if r.unusedBy == nil {
		r.unusedBy = map[string][]string{}
	}
	var warnings []string
	for {
		k, err := patterns.LoadContext(ctx, name, options)
		unused := input.Unused(err)
		if unused == "" || unused == patterns.BitsOption {
			if err == nil {
				k.Warnings = append(warnings, k.Warnings...)
			} else if warnings != nil {
				err = fmt.Errorf("%w\n  %s", err, strings.Join(warnings, "\n  ")) // it may be a mistyped name
			}
			return k, err
		}
		if !slices.Contains(r.unusedBy[unused], name) {
			r.unusedBy[unused] = append(r.unusedBy[unused], name)
		}
		array, isShape := strings.CutPrefix(unused, patterns.ShapeOption)
		if len(r.unusedBy[unused]) >= r.Kernels {
			if isShape || r.Strict {
				return nil, err
			}
			warnings = append(warnings, err.Error())
		}
		names := func(option string) bool {
			name, _, _ := strings.Cut(option, "=")
			return strings.TrimSpace(name) == array
		}
		list := &options.Defines
		if isShape {
			list = &options.Shapes
		}
		if !slices.ContainsFunc(*list, names) {
			return nil, err
		}
		*list = slices.DeleteFunc(*list, names)
	}
}

// IsHost reports whether a hierarchy's name means the machine that does the work. An empty name does.
func IsHost(name string) bool {
	return name == "" || strings.EqualFold(strings.TrimSpace(name), hostName)
}

// LoadHierarchy reads a preset or a file, or asks host. An empty name gives the default of Options.Caches.
func LoadHierarchy(ctx context.Context, name string, host HostFunc) (*hierarchy.Hierarchy, error) {
	switch {
	case IsHost(name) && host != nil:
		return host(ctx)
	case name == "":
		return hierarchy.Load(defaultPreset)
	case IsHost(name):
		return nil, input.Errorf("the hierarchy %q needs Options.Host", hostName)
	case !hierarchy.IsFile(name):
		if _, err := choose("hierarchy", name, append(hierarchy.Presets(), hostName)...); err != nil {
			return nil, err
		}
	}
	return hierarchy.Load(name)
}

// Check returns what would stop a search of k with those settings, on any hierarchy.
func Check(spec run.Spec, k *nest.Kernel) error {
	h, err := hierarchy.Load(defaultPreset)
	if err != nil {
		return err
	}
	j, err := assemble(spec, []*nest.Kernel{k}, []*hierarchy.Hierarchy{h}, 0)
	if err == nil {
		_, err = j.Space()
	}
	return err
}

// KernelSource is what a run stores of a kernel.
func KernelSource(k *nest.Kernel) run.Source {
	s := run.Source{Name: k.Name, Function: k.Function, Text: k.Source.Saved(), Listing: listing(k)}
	for _, v := range k.Sizes {
		s.Sizes = append(s.Sizes, fmt.Sprint(v.Name, "=", v.Value))
	}
	s.Sizes = slices.Compact(slices.Sorted(slices.Values(s.Sizes)))
	return s
}

// RestoreKernel reads what KernelSource has given.
func RestoreKernel(s run.Source, elem int) (*nest.Kernel, error) {
	options := patterns.Options{Defines: s.Sizes, Function: s.Function, Elem: elem, Saved: true}
	k, err := patterns.Parse(s.Name+".c", s.Text, options)
	if err == nil {
		k.Name = s.Name
	}
	return k, err
}

// HierarchySource is what a run stores of a hierarchy.
func HierarchySource(h *hierarchy.Hierarchy) run.Source {
	return run.Source{Name: h.Name, Text: h.Format(nil)}
}

// Restore builds a job from a specification alone, and opens no file.
// If host is not nil, it replaces the hierarchies that were detected on the machine where the job was loaded.
func Restore(ctx context.Context, spec run.Spec, host HostFunc) (*Job, error) {
	var kernels []*nest.Kernel
	for _, s := range spec.Kernels {
		k, err := RestoreKernel(s, spec.Elem)
		if err != nil {
			return nil, err
		}
		kernels = append(kernels, k)
	}
	var hierarchies []*hierarchy.Hierarchy
	for _, s := range spec.Caches {
		h, err := hierarchy.Parse(s.Name+".yaml", s.Text)
		if s.Host && host != nil {
			h, err = host(ctx)
		}
		if err != nil {
			return nil, err
		}
		hierarchies = append(hierarchies, h)
	}
	j, err := assemble(spec, kernels, hierarchies, 0)
	if err == nil && spec.Shapes != nil && !slices.EqualFunc(spec.Shapes, j.Spec.Shapes, slices.Equal) {
		return nil, input.Errorf("damaged run: its kernel has other shapes than its layouts")
	}
	return j, err
}
