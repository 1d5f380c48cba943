// Package campaign runs a grid of searches, on this machine or through Slurm.
// Each is an ordinary saved run, and the shared file system carries all results.
package campaign

import (
	_ "embed"
	"math"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/core/run"
	"github.com/bitloom-hpc/bitloom/hw/slurm"
	"github.com/bitloom-hpc/bitloom/patterns"
	"github.com/bitloom-hpc/bitloom/sim/hierarchy"
	"github.com/bitloom-hpc/bitloom/sim/study"
)

// paperName is the name of the built-in campaign.
const paperName = "paper"

// maxJobs catches a mistyped range of seeds before it fills the disk.
const maxJobs = 100_000

//go:embed paper.yaml
var paper string

// A grid is a campaign file. Its lists keep their places, for error messages.
type grid struct {
	Name string
	// path is absolute, or empty for the built-in campaign.
	path                                    string
	root                                    input.Value
	doc                                     *input.Document
	kernels, sizes, hierarchies, strategies []input.Value
	seeds                                   []uint64
	options                                 study.Options
	bench                                   bool
	resources                               slurm.Resources
}

// readGrid reads a campaign file, or the built-in one.
func readGrid(name string) (*grid, error) {
	if strings.EqualFold(name, paperName) {
		return parseGrid(paperName, paper)
	}
	text, err := input.ReadText(name)
	if err != nil {
		return nil, err
	}
	g, err := parseGrid(name, text)
	if err == nil {
		g.path, err = filepath.Abs(name)
	}
	return g, err
}

// parseGrid is readGrid for text.
func parseGrid(file, text string) (*grid, error) {
	doc, root := input.ParseYAML(file, text)
	m := root.Mapping("name", "kernels", "sizes", "hierarchies", "strategies", "seeds",
		"generations", "mu", "lambda", "mutation", "elem", "model", "compat", "simd", "per_array",
		"loops", "defines", "includes", "function", "lines", "shapes", "bench", "slurm")
	g := &grid{
		Name: input.Printable(m.Get("name").Text()), root: root, doc: doc, bench: m.Get("bench").Bool(false),
		kernels: m.Need("kernels").List(), sizes: listOr(m, "sizes"),
		hierarchies: listOr(m, "hierarchies"), strategies: listOr(m, "strategies"),
	}
	if g.Name == "" {
		g.Name = strings.TrimSuffix(filepath.Base(file), filepath.Ext(file))
	}
	g.readSeeds(listOr(m, "seeds"))
	g.readOptions(m)
	if v := m.Get("slurm"); v.Present() {
		s := v.Mapping("partition", "account", "time", "memory", "constraint", "cpus")
		g.resources = slurm.Resources{
			Partition: s.Get("partition").Text(), Account: s.Get("account").Text(), Time: s.Get("time").Text(),
			Memory: s.Get("memory").Text(), Constraint: s.Get("constraint").Text(),
		}
		if cpus := s.Get("cpus"); cpus.Present() {
			g.resources.CPUs = strconv.Itoa(cpus.Int(1, math.MaxUint16))
		}
	}
	n := 1.0 // an int could overflow
	for _, length := range []int{len(g.kernels), len(g.sizes), len(g.hierarchies), len(g.strategies), len(g.seeds)} {
		n *= float64(length)
	}
	switch {
	case n > maxJobs:
		root.Fail("%.0f jobs; the limit is %d", n, maxJobs)
	case n == 0:
		m.Get("kernels").Fail("the list of kernels is empty")
	}
	return g, doc.Err()
}

// listOr returns one missing value, which means the default, for a missing list.
func listOr(m input.Mapping, key string) []input.Value {
	v := m.Get(key)
	if !v.Present() {
		return []input.Value{v}
	}
	list := v.List()
	if len(list) == 0 {
		v.Fail("the list of %s is empty", key)
	}
	return list
}

// readSeeds takes numbers and ranges such as 1-100.
func (g *grid) readSeeds(values []input.Value) {
	for _, v := range values {
		from, to := study.DefaultSeed, study.DefaultSeed
		if v.Present() {
			from, to = v.Range(0, math.MaxInt32)
		}
		for seed := from; seed <= to && len(g.seeds) <= maxJobs; seed++ {
			g.seeds = append(g.seeds, uint64(seed))
		}
	}
}

func (g *grid) readOptions(m input.Mapping) {
	number := func(key string, lo, hi int) int {
		if v := m.Get(key); v.Present() {
			return v.Int(lo, hi)
		}
		return 0
	}
	choice := func(key string, valid ...string) string {
		if v := m.Get(key); v.Present() {
			return v.Choice(key, valid...)
		}
		return ""
	}
	o := &g.options
	o.Mu, o.Lambda = number("mu", 1, run.MaxPopulation), number("lambda", 1, run.MaxPopulation)
	o.Elem, o.SIMD = number("elem", 4, 8), number("simd", 1, 1<<16)
	o.Model, o.Compat = choice("model", study.PaperModel, study.MachineModel), choice("compat", "alex")
	o.PerArray, o.Function = m.Get("per_array").Bool(false), m.Get("function").Text()
	o.Loops = m.Get("loops").Bool(false)
	if m.Get("generations").Present() {
		o.Generations = new(number("generations", 0, run.MaxGenerations))
	}
	if v := m.Get("mutation"); v.Present() {
		o.Mutation = new(v.Float(0, 1))
	}
	for _, v := range m.Get("defines").List() {
		o.Defines = append(o.Defines, v.Text())
	}
	o.Lines = m.Get("lines").Text()
	for _, v := range m.Get("shapes").List() {
		o.Shapes = append(o.Shapes, v.Text())
	}
	for _, v := range m.Get("includes").List() {
		o.Includes = append(o.Includes, beside(v))
	}
}

// beside resolves a path from the campaign file's folder.
func beside(v input.Value) string {
	if filepath.IsAbs(v.Text()) {
		return v.Text()
	}
	return filepath.Dir(v.Pos.File) + string(filepath.Separator) + v.Text()
}

func kernelName(v input.Value) string {
	if patterns.IsFile(v.Text()) {
		return beside(v)
	}
	return v.Text()
}

func hierarchyName(v input.Value) string {
	if hierarchy.IsFile(v.Text()) {
		return beside(v)
	}
	return v.Text()
}
