package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/bitloom-hpc/bitloom/core/alex"
	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/core/run"
	"github.com/bitloom-hpc/bitloom/core/search"
	"github.com/bitloom-hpc/bitloom/hw/host"
	"github.com/bitloom-hpc/bitloom/hw/native"
	"github.com/bitloom-hpc/bitloom/patterns"
	"github.com/bitloom-hpc/bitloom/sim/hierarchy"
	"github.com/bitloom-hpc/bitloom/sim/study"
)

// jobFlags are the flags that state a job. Every command takes them all, so
// that one JOB can be reused, and says which of them it has no use for.
type jobFlags struct {
	study.Options
	cmd         *cobra.Command
	generations int
	mutation    float64
	// order is set only for the commands that take --order.
	order string
	// skipMeasuring is for commands that simulate nothing on this machine.
	skipMeasuring bool
}

// The job's flags by what they bear on.
var (
	searchFlags = []string{"generations", "strategy", "mu", "lambda", "mutation", "loops"}
	spaceFlags  = []string{"seed", "simd"}
	modelFlags  = []string{"cache", "model", "exact", "parallel"}
	kernelFlags = []string{"pattern", "bits", "define", "include", "function", "lines", "shape", "elem", "compat",
		"per-array"}
)

func addJobFlags(cmd *cobra.Command) *jobFlags {
	j, f := &jobFlags{cmd: cmd}, cmd.Flags()
	f.SortFlags = false
	f.StringArrayVarP(&j.Patterns, "pattern", "t", nil,
		"a built-in kernel's `NAME`, or a C file (default "+study.DefaultPattern+")")
	f.StringVarP(&j.Bits, "bits", "b", "", "the arrays' size in `BITS`, such as 11:11 (default: the kernel's own)")
	f.StringArrayVarP(&j.Defines, "define", "D", nil, "a macro or a size, as `NAME=VALUE`")
	f.StringArrayVarP(&j.Includes, "include", "I", nil, "a `DIR` to look for headers in")
	addCFlags(cmd)
	f.StringVar(&j.Function, "function", "", "the `NAME` of the kernel's function, if the file has several")
	f.StringVar(&j.Lines, "lines", "", "the kernel is the lines `FIRST-LAST` of the file")
	f.StringArrayVar(&j.Shapes, "shape", nil, "a flat array's extents, slowest first, as `NAME=100x80`")
	f.IntVar(&j.Elem, "elem", 0, "make every floating type 4 or 8 `BYTES`")
	f.StringArrayVarP(&j.Caches, "cache", "c", nil,
		"a cache hierarchy's `NAME` or file: host (default), "+strings.Join(hierarchy.Presets(), ", "))
	f.StringVar(&j.Model, "model", "", "the `MODEL`: paper (default, except in tune) or machine")
	f.StringVar(&j.Compat, "compat", "", "with `alex`, reproduce ALEX's bugs, and so the paper's figures")
	f.BoolVar(&j.Exact, "exact", false, "simulate every access, however long it takes")
	f.BoolVar(&j.PerArray, "per-array", false, "give each array a layout of its own")
	f.BoolVar(&j.Loops, "loops", false, "search the order of the loops too: interchange, tiling and register blocks")
	f.IntVar(&j.SIMD, "simd", 0, "admit only layouts whose lowest `BYTES` come from one dimension")
	f.StringVar(&j.Strategy, "strategy", "",
		"the search's `NAME`: "+strings.Join(search.Strategies(), ", ")+" (default ga)")
	f.IntVarP(&j.generations, "generations", "g", study.DefaultGenerations, "run `N` generations (exhaustive: all)")
	f.IntVar(&j.Mu, "mu", 0, "keep `N` individuals (default 20)")
	f.IntVar(&j.Lambda, "lambda", 0, "breed `N` children a generation (default 20)")
	f.Float64Var(&j.mutation, "mutation", study.DefaultMutation, "the `RATE` of mutation")
	f.Uint64Var(&j.Seed, "seed", study.DefaultSeed, "the random seed `N`")
	addParallelFlag(cmd, &j.Workers)
	offer(cmd, "pattern", cobra.ShellCompDirectiveDefault, patterns.Names()...)
	offer(cmd, "cache", cobra.ShellCompDirectiveDefault, append(hierarchy.Presets(), host.Name)...)
	offer(cmd, "strategy", cobra.ShellCompDirectiveNoFileComp, search.Strategies()...)
	offer(cmd, "model", cobra.ShellCompDirectiveNoFileComp, study.PaperModel, study.MachineModel)
	return j
}

// addCFlags adds the one flag that both reading and timing take.
func addCFlags(cmd *cobra.Command) {
	if cmd.Flags().Lookup("cflags") == nil {
		cmd.Flags().String("cflags", "",
			"read and build with these compiler `FLAGS` (default: $CFLAGS; without it, build with -O3 -march=native)")
	}
}

// cflags returns them. A compute node may not inherit the variable, and a resumed tuning must not depend on it.
func cflags(cmd *cobra.Command) string {
	given, _ := cmd.Flags().GetString("cflags") // empty for a command without the flag
	return cmp.Or(given, strings.TrimSpace(os.Getenv("CFLAGS")))
}

// readingFlags returns those with which a file is preprocessed. Timing with threads turns OpenMP on.
func (j *jobFlags) readingFlags() string {
	flags := cflags(j.cmd)
	if threads, _ := j.cmd.Flags().GetInt("threads"); threads > 1 &&
		!slices.ContainsFunc(strings.Fields(os.Getenv("CC")+" "+flags), native.IsOpenMPFlag) {
		return strings.TrimSpace(flags + " -fopenmp")
	}
	return flags
}

func addParallelFlag(cmd *cobra.Command, n *int) {
	cmd.Flags().IntVarP(n, "parallel", "j", 0, "use `N` cores (default: all that the process may use)")
}

func addJSONFlag(cmd *cobra.Command, c *console) {
	cmd.Flags().BoolVar(&c.json, "json", false, "print one JSON object")
}

func offer(cmd *cobra.Command, flag string, directive cobra.ShellCompDirective, choices ...string) {
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc(flag, cobra.FixedCompletions(choices, directive)))
}

// checkNumbers refuses a 0 or an empty value, which would pass for the default.
func checkNumbers(cmd *cobra.Command) (err error) {
	const most = run.MaxGenerations // no count of anything is larger
	cmd.Flags().Visit(func(f *pflag.Flag) {
		n, notInt := strconv.Atoi(f.Value.String())
		if f.Value.Type() == "int" && f.Name != "generations" && (notInt != nil || n < 1 || n > most) {
			err = fmt.Errorf("--%s is %s; it must be from 1 to %d", f.Name, f.Value, most)
		} else if f.Value.Type() == "string" && f.Value.String() == "" {
			err = fmt.Errorf("--%s is empty", f.Name)
		}
	})
	return err
}

func suggestFlag(cmd *cobra.Command, err error) error {
	missing, ok := errors.AsType[*pflag.NotExistError](err)
	if !ok || missing.GetSpecifiedShortnames() != "" {
		return err
	}
	var names []string
	cmd.Flags().VisitAll(func(f *pflag.Flag) { names = append(names, f.Name) })
	if nearest := input.Nearest(missing.GetSpecifiedName(), names); nearest != "" {
		return fmt.Errorf("%w; did you mean --%s?", err, nearest)
	}
	return err
}

// given returns the first of the flags that is on the command line, or "".
func given(cmd *cobra.Command, names ...string) string {
	if i := slices.IndexFunc(names, cmd.Flags().Changed); i >= 0 {
		return names[i]
	}
	return ""
}

// unused warns of flags that the command has no use for, and hides them from its help.
func (j *jobFlags) unused(c *console, lists ...[]string) {
	names := slices.Concat(lists...)
	for _, name := range names {
		j.cmd.Flags().Lookup(name).Hidden = true
	}
	j.cmd.PreRun = func(cmd *cobra.Command, _ []string) {
		for _, name := range names {
			if cmd.Flags().Changed(name) {
				c.note("warning: --%s has no effect on %s%s", name, cmd.Name(), inPlaceOf(cmd, name))
			}
		}
	}
}

func (j *jobFlags) options(c *console) study.Options {
	o := j.Options
	o.CFlags = j.readingFlags()
	if isTimed := j.cmd.Flags().Lookup("threads") != nil; !isTimed && j.cmd.Flags().Changed("cflags") &&
		!slices.ContainsFunc(o.Patterns, patterns.IsFile) {
		c.once("--cflags has no effect on a built-in kernel that is not timed")
	}
	if j.cmd.Flags().Changed("generations") {
		o.Generations = &j.generations
	}
	if j.cmd.Flags().Changed("mutation") {
		o.Mutation = &j.mutation
	}
	o.Host = host.Lookup{SkipMeasuring: j.skipMeasuring, BeforeMeasuring: func() {
		c.note("note: measuring this machine's cache latencies, once for this model of CPU")
	}}.Hierarchy
	return o
}

// load builds a job, and passes on what the user should know about it.
func load(ctx context.Context, c *console, o study.Options) (*study.Job, error) {
	j, err := study.Load(ctx, o)
	if err == nil {
		c.once(j.Notes...)
	}
	return j, err
}

// loadRows reads a CSV file of layouts, and with timed also of their times.
func loadRows(ctx context.Context, c *console, o study.Options, path string, timed bool) ([]*study.Batch, error) {
	rows, err := alex.Read(path, timed)
	if err != nil {
		return nil, err
	}
	batches, err := study.LoadRows(ctx, o, rows)
	for _, b := range batches {
		c.once(b.Notes...)
	}
	return batches, err
}
