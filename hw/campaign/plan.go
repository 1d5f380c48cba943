package campaign

import (
	"cmp"
	"context"
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/core/run"
	"github.com/bitloom-hpc/bitloom/hw/host"
	"github.com/bitloom-hpc/bitloom/hw/slurm"
	"github.com/bitloom-hpc/bitloom/patterns"
	"github.com/bitloom-hpc/bitloom/patterns/codegen"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
	"github.com/bitloom-hpc/bitloom/sim/study"
)

// A plan is a campaign's jobs with all that they need, so that a compute node
// reads none of the user's files.
type plan struct {
	Format    int             `json:"format"`
	Name      string          `json:"name"`
	Bench     bool            `json:"bench"`
	Resources slurm.Resources `json:"slurm"`
	Kernels   []Source        `json:"kernels"`
	// A hierarchy without text is that of the node which runs the job.
	Hierarchies []Source `json:"hierarchies"`
	// Settings has one entry per strategy.
	Settings []run.Spec `json:"settings"`
	Jobs     []Job      `json:"jobs"`
}

// A Source is a kernel at one size, or a hierarchy.
type Source struct {
	run.Source
	Size string `json:"size,omitempty"`
	Body string `json:"text"`
}

func (s Source) isHost() bool { return s.Body == "" }

// A Job is one search. Its name ends in a hash of all that defines it, so
// that a changed campaign never takes an old result for a new job's.
type Job struct {
	Name      string `json:"name"`
	Kernel    int    `json:"kernel"`
	Hierarchy int    `json:"hierarchy"`
	Settings  int    `json:"settings"`
	Seed      uint64 `json:"seed"`
}

// at puts an error that has no place of its own at v.
func at(v input.Value, err error) error {
	if err == nil {
		return nil
	}
	return v.Pos.Errorf("%v", err)
}

// plan reads and checks everything that the grid names, and lists its jobs. saved are the kernels of an earlier plan.
func (g *grid) plan(ctx context.Context, saved []Source) (*plan, error) {
	p := &plan{Format: run.Format, Name: g.Name, Bench: g.bench, Resources: g.resources}
	if err := g.planSettings(p); err != nil {
		return nil, err
	}
	if err := g.planKernels(ctx, p, saved); err != nil {
		return nil, err
	}
	for _, v := range g.hierarchies {
		source := Source{Source: run.Source{Name: host.Name}}
		if name := cmp.Or(hierarchyName(v), host.Name); !study.IsHost(name) {
			h, err := study.LoadHierarchy(ctx, name, nil)
			if err != nil {
				return nil, at(v, err)
			}
			source.Source = study.HierarchySource(h)
			source.Body = source.Text
		}
		p.Hierarchies = append(p.Hierarchies, source)
	}
	p.listJobs(g.seeds)
	return p, g.doc.Err()
}

func (g *grid) planSettings(p *plan) error {
	for _, v := range g.strategies {
		o := g.options
		o.Strategy, o.Mutation = v.Text(), nil
		spec, err := o.Settings()
		if err != nil {
			return at(v, err)
		}
		spec.Created = time.Time{} // each job sets its own
		if g.options.Mutation != nil && spec.Search.Mutates() {
			spec.Search.Mutation = *g.options.Mutation
		}
		p.Settings = append(p.Settings, spec)
	}
	mutates := func(s run.Spec) bool { return s.Search.Mutates() }
	if g.options.Mutation != nil && !slices.ContainsFunc(p.Settings, mutates) {
		return g.root.Mapping().Get("mutation").Pos.Errorf("mutation has no effect on any of the strategies")
	}
	return nil
}

// planKernels gives each kernel the sizes of its rank.
func (g *grid) planKernels(ctx context.Context, p *plan, saved []Source) error {
	used := make([]bool, len(g.sizes))
	reader := study.KernelReader{Kernels: len(g.kernels), Strict: true}
	for _, v := range g.kernels {
		var misfit error
		before := len(p.Kernels)
		for i, size := range g.sizes {
			o, err := g.sized(v, size)
			if err != nil {
				return at(size, err)
			}
			k, err := reader.Read(ctx, kernelName(v), o)
			if input.Unused(err) == patterns.BitsOption {
				misfit = err
				continue
			}
			if err == nil {
				err = p.addKernel(k, saved)
			}
			used[i] = true
			if err != nil {
				return at(v, err)
			}
		}
		if len(p.Kernels) == before {
			return at(v, misfit)
		}
	}
	if i := slices.Index(used, false); i >= 0 {
		return g.sizes[i].Pos.Errorf("no kernel has an array of the rank of %s", g.sizes[i].Text())
	}
	return nil
}

// sized returns the options for a kernel at one size. It also takes the names of the paper's tables of sizes.
func (g *grid) sized(kernel, size input.Value) (study.Options, error) {
	o := g.options
	o.Bits = size.Text()
	if o.Bits == "" || o.Bits[0] <= '9' {
		_, err := layout.ParseShape(cmp.Or(o.Bits, "1"))
		return o, err
	}
	table, err := input.Choose(input.Pos{}, "size", o.Bits, []string{"paper", "correlation"})
	o.Bits = ""
	if err != nil || patterns.IsFile(kernel.Text()) {
		return o, err
	}
	if b, err := patterns.Find(kernel.Text()); err == nil && table == "correlation" {
		o.Implied = b.Correlation
	}
	return o, nil
}

// addKernel tries the kernel with the settings now, not on a node hours later.
func (p *plan) addKernel(k *nest.Kernel, saved []Source) error {
	if err := study.Check(p.Settings[0], k); err != nil {
		return err
	}
	fresh := study.KernelSource(k)
	source := Source{fresh, study.Size(k), fresh.Text}
	// A job's name depends on the kernel's text, which also has its comments and the compiler's macros.
	for _, old := range saved {
		if old.Name != source.Name || old.Size != source.Size || old.Body == source.Body {
			continue
		}
		old.Text = old.Body
		if was, err := study.RestoreKernel(old.Source, p.Settings[0].Elem); err == nil && outline(was) == outline(k) {
			source = old
		}
	}
	p.Kernels = append(p.Kernels, source)
	return nil
}

// outline is the same for kernels that do the same.
func outline(k *nest.Kernel) string {
	text := codegen.Source(k)
	for _, a := range k.Arrays {
		text += fmt.Sprintln(a.Name, a.Extents, a.Elem.Size, a.Elem.Class)
	}
	for _, v := range k.Sizes {
		text += fmt.Sprintln(v.Name, v.Value)
	}
	return text
}

// listJobs names the jobs. What goes into a name must never change, or saved campaigns would lose their results.
func (p *plan) listJobs(seeds []uint64) {
	seen := map[string]bool{}
	for k, kernel := range p.Kernels {
		size, _, _ := strings.Cut(strings.ReplaceAll(kernel.Size, "×", "x"), " ")
		for h, caches := range p.Hierarchies {
			for s, settings := range p.Settings {
				id := sha256.Sum256(fmt.Append(nil, kernel.Body, kernel.Function, kernel.Sizes, caches.Body,
					settings.Elem, settings.Model, settings.Alex, settings.SIMD, settings.PerArray,
					settings.Search, settings.Generations))
				if settings.Loops {
					id = sha256.Sum256(append(id[:], "loops"...))
				}
				parts := []string{
					study.Slug(kernel.Name), study.Slug(size), study.Slug(caches.Name), settings.Search.Strategy,
				}
				stem := strings.TrimLeft(strings.Join(parts, "-"), ".-")
				for _, seed := range seeds {
					name := fmt.Sprintf("%s-s%d-%x", stem, seed, id[:4])
					if !seen[name] {
						seen[name] = true
						p.Jobs = append(p.Jobs, Job{name, k, h, s, seed})
					}
				}
			}
		}
	}
}

// spec returns a job's specification. The host is examined here, on the node, and notes say what was found.
func (p *plan) spec(ctx context.Context, j Job) (spec run.Spec, notes []string, err error) {
	spec, kernel, caches := p.Settings[j.Settings], p.Kernels[j.Kernel], p.Hierarchies[j.Hierarchy]
	spec.Search.Seed, kernel.Text, caches.Text = j.Seed, kernel.Body, caches.Body
	if caches.isHost() {
		h, err := host.Lookup{}.Hierarchy(ctx)
		if err != nil {
			return spec, nil, err
		}
		caches.Source = study.HierarchySource(h)
		caches.Host, notes = true, h.Notes
	}
	spec.Kernels, spec.Caches = []run.Source{kernel.Source}, []run.Source{caches.Source}
	return spec, notes, nil
}
