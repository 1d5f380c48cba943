package job

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/core/run"
	"github.com/bitloom-hpc/bitloom/hw/host"
	"github.com/bitloom-hpc/bitloom/patterns"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
	"github.com/bitloom-hpc/bitloom/sim/hierarchy"
)

// Spurned follows the -D options through several kernels: each need only serve one.
type Spurned struct {
	Kernels int
	by      map[string][]string
}

// Kernel reads one of the kernels that the options are for.
func (o Options) Kernel(name string, alex bool, spurned *Spurned) (*nest.Kernel, error) {
	po := patterns.Options{Implied: o.Implied, Defines: slices.Clone(o.Defines), Includes: o.Includes, Function: o.Function, Elem: o.Elem, Alex: alex}
	if o.Bits != "" {
		var err error
		if po.Bits, err = layout.ParseShape(o.Bits); err != nil {
			return nil, err
		}
	}
	if spurned.by == nil {
		spurned.by = map[string][]string{}
	}
	for {
		k, err := patterns.Load(name, po)
		unused := input.Unused(err)
		if unused == "" || unused == patterns.BitsOption {
			return k, err
		}
		if !slices.Contains(spurned.by[unused], name) {
			spurned.by[unused] = append(spurned.by[unused], name)
		}
		if len(spurned.by[unused]) >= spurned.Kernels {
			return nil, err
		}
		po.Defines = slices.DeleteFunc(po.Defines, func(d string) bool {
			name, _, _ := strings.Cut(d, "=")
			return strings.TrimSpace(name) == unused
		})
	}
}

// Check returns what would stop a search of k with those settings, on any hierarchy.
func Check(spec run.Spec, k *nest.Kernel) error {
	h, err := hierarchy.Load(fallbackPreset)
	if err != nil {
		return err
	}
	j, err := assemble(spec, []*nest.Kernel{k}, []*hierarchy.Hierarchy{h})
	if err == nil {
		_, err = j.Space()
	}
	return err
}

// IsHost reports whether a name means the machine that the process runs on.
func IsHost(name string) bool { return strings.EqualFold(strings.TrimSpace(name), host.Name) }

// Hierarchy reads a preset or a file, or examines this machine.
func (o Options) Hierarchy(ctx context.Context, name string) (*hierarchy.Hierarchy, error) {
	if !hierarchy.IsFile(name) {
		if _, err := input.Choose(input.Pos{}, "hierarchy", name, append(hierarchy.Presets(), host.Name)); err != nil {
			return nil, err
		}
	}
	if !IsHost(name) {
		return hierarchy.Load(name)
	}
	m, err := host.Detect()
	if err != nil {
		h, errPreset := hierarchy.Load(fallbackPreset)
		if errPreset == nil {
			h.Notes = append(h.Notes, fmt.Sprintf("%v; the %s preset stands in", err, fallbackPreset))
		}
		return h, errPreset
	}
	if !m.Recall() && !o.Unmeasured {
		if o.Tell != nil {
			o.Tell("measuring this machine's latencies, once for this model of CPU")
		}
		if err := m.Measure(ctx); err != nil {
			return nil, err
		}
	}
	return m.Hierarchy(), nil
}
