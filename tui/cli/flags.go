package cli

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/core/search"
	"github.com/bitloom-hpc/bitloom/hw/host"
	"github.com/bitloom-hpc/bitloom/hw/native"
	"github.com/bitloom-hpc/bitloom/hw/slurm"
	"github.com/bitloom-hpc/bitloom/patterns"
	"github.com/bitloom-hpc/bitloom/sim/hierarchy"
	"github.com/bitloom-hpc/bitloom/tui/internal/job"
	"github.com/bitloom-hpc/bitloom/tui/internal/show"
)

// jobFlags are the flags that state a job. Every command takes them all, so
// that one JOB can be reused, and says which of them it has no use for.
type jobFlags struct {
	job.Options
	cmd                   *cobra.Command
	generations, parallel int
	mutation              float64
}

// The job's flags by what they bear on.
var (
	searchFlags = []string{"generations", "strategy", "mu", "lambda", "mutation"}
	spaceFlags  = []string{"seed", "simd"}
	modelFlags  = []string{"cache", "model", "exact", "parallel"}
	kernelFlags = []string{"pattern", "bits", "define", "include", "function", "elem", "compat", "per-array"}
)

func addJobFlags(cmd *cobra.Command) *jobFlags {
	j, f := &jobFlags{cmd: cmd}, cmd.Flags()
	f.SortFlags = false
	f.StringArrayVarP(&j.Patterns, "pattern", "t", nil, "a built-in kernel's `NAME`, or a C file (default "+job.DefaultPattern+")")
	f.StringVarP(&j.Bits, "bits", "b", "", "the arrays' size in `BITS`, such as 11:11 (default: the paper's, or the file's)")
	f.StringArrayVarP(&j.Defines, "define", "D", nil, "a macro or a size, as `NAME=VALUE`")
	f.StringArrayVarP(&j.Includes, "include", "I", nil, "a `DIR` to look for headers in")
	f.StringVar(&j.Function, "function", "", "the `NAME` of the kernel's function, if the file has several")
	f.IntVar(&j.Elem, "elem", 0, "make every floating type 4 or 8 `BYTES`")
	f.StringArrayVarP(&j.Caches, "cache", "c", nil, "a hierarchy's `NAME` or file: host (default), "+strings.Join(hierarchy.Presets(), ", "))
	f.StringVar(&j.Model, "model", "", "the `MODEL`: paper (default, except in tune) or machine")
	f.StringVar(&j.Compat, "compat", "", "with `alex`, reproduce that tool's slips and so the published figures")
	f.BoolVar(&j.Exact, "exact", false, "simulate every access, however long it takes")
	f.BoolVar(&j.PerArray, "per-array", false, "give each array a layout of its own")
	f.IntVar(&j.SIMD, "simd", 0, "admit only layouts whose lowest `BYTES` come from one dimension")
	f.StringVar(&j.Strategy, "strategy", "", "the search's `NAME`: "+strings.Join(search.Strategies(), ", ")+" (default ga)")
	f.IntVarP(&j.generations, "generations", "g", job.DefaultGenerations, "run `N` generations; exhaustive runs all that it needs")
	f.IntVar(&j.Mu, "mu", 0, "keep `N` individuals (default 20)")
	f.IntVar(&j.Lambda, "lambda", 0, "breed `N` children a generation (default 20)")
	f.Float64Var(&j.mutation, "mutation", job.DefaultMutation, "the `RATE` of mutation")
	f.Uint64Var(&j.Seed, "seed", job.DefaultSeed, "the random seed `N`")
	addParallelFlag(cmd, &j.parallel)
	offer(cmd, "pattern", cobra.ShellCompDirectiveDefault, patterns.Names()...)
	offer(cmd, "cache", cobra.ShellCompDirectiveDefault, append(hierarchy.Presets(), host.Name)...)
	offer(cmd, "strategy", cobra.ShellCompDirectiveNoFileComp, search.Strategies()...)
	offer(cmd, "model", cobra.ShellCompDirectiveNoFileComp, job.PaperModel, job.MachineModel)
	return j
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
	const most = 1_000_000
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

// idle warns of flags that the command has no use for, and hides them from its help.
func (j *jobFlags) idle(c *console, lists ...[]string) {
	names := slices.Concat(lists...)
	for _, name := range names {
		j.cmd.Flags().Lookup(name).Hidden = true
	}
	j.cmd.PreRun = func(cmd *cobra.Command, _ []string) {
		for _, name := range names {
			if cmd.Flags().Changed(name) {
				c.note("warning: --%s has no effect on %s", name, cmd.Name())
			}
		}
	}
}

func (j *jobFlags) options(c *console) job.Options {
	o := j.Options
	if j.cmd.Flags().Changed("generations") {
		o.Generations = &j.generations
	}
	if j.cmd.Flags().Changed("mutation") {
		o.Mutation = &j.mutation
	}
	o.Tell = func(text string) { c.notes("note", text) }
	return o
}

// resolve builds the job, and passes on what the user should know of it.
func (j *jobFlags) resolve(ctx context.Context, c *console, o job.Options) (*job.Job, error) {
	resolved, err := o.Resolve(ctx)
	if err != nil {
		return nil, err
	}
	if j.parallel > 0 {
		resolved.Workers = j.parallel
	}
	c.once(resolved.Notes...)
	return resolved, nil
}

// single refuses several kernels or hierarchies.
func (j *jobFlags) single() error {
	if len(j.Patterns) > 1 || len(j.Caches) > 1 {
		return input.Errorf("%s takes one kernel and one hierarchy", j.cmd.Name())
	}
	return nil
}

// timingFlags say where and how kernels are timed.
type timingFlags struct {
	native.Options
	slurm     bool
	resources slurm.Resources
}

var resourceFlags = []string{"partition", "account", "time", "mem", "constraint"}

func addSlurmFlags(cmd *cobra.Command, t *timingFlags, usage string) {
	f, r := cmd.Flags(), &t.resources
	f.BoolVar(&t.slurm, "slurm", false, usage)
	for i, value := range []*string{&r.Partition, &r.Account, &r.Time, &r.Memory, &r.Constraint} {
		f.StringVar(value, resourceFlags[i], "", "with --slurm, pass this `VALUE` on")
	}
}

func addTimingFlags(cmd *cobra.Command) *timingFlags {
	t := &timingFlags{}
	cmd.Flags().BoolVar(&t.HugePages, "huge-pages", false, "time with the arrays in huge pages")
	addSlurmFlags(cmd, t, "time on a compute node, through srun")
	return t
}

// where returns nil for this machine.
func (t *timingFlags) where(cmd *cobra.Command) (*slurm.Resources, error) {
	if t.slurm {
		return &t.resources, slurm.Check()
	}
	if name := given(cmd, resourceFlags...); name != "" {
		return nil, input.Errorf("--%s has no effect without --slurm", name)
	}
	return nil, nil
}

// try runs a trial with progress, and returns its last update.
func (t *timingFlags) try(cmd *cobra.Command, c *console, j *job.Job, trial job.Trial) (last job.Update, err error) {
	where, err := t.where(cmd)
	if err != nil {
		return last, err
	}
	trial.Options = t.Options
	err = j.TryAt(cmd.Context(), where, trial, func(u job.Update) {
		text := j.Objectives[trial.Objective].Kernel.Name + ": " + u.Phase
		if last = u; u.Total > 0 {
			text += fmt.Sprintf(", %d%%", min(100, 100*u.Done/u.Total))
		}
		if trial.Budget > 0 && u.Comparison != nil {
			leader := u.Comparison.Fastest()
			text += fmt.Sprintf("; %s %s", show.Time(leader.Time().Median), leader.Name)
		}
		c.progress("%s", text)
	})
	if err == nil {
		c.notes("warning", last.Comparison.Warnings...)
	}
	return last, err
}
