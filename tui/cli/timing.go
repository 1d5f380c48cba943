package cli

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/core/score"
	"github.com/bitloom-hpc/bitloom/hw/bench"
	"github.com/bitloom-hpc/bitloom/hw/native"
	"github.com/bitloom-hpc/bitloom/hw/remote"
	"github.com/bitloom-hpc/bitloom/hw/slurm"
	"github.com/bitloom-hpc/bitloom/sim/study"
	"github.com/bitloom-hpc/bitloom/tui/internal/show"
)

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
	addCFlags(cmd)
	cmd.Flags().IntVar(&t.Threads, "threads", 0, "time an OpenMP kernel on `N` pinned cores (default 1)")
	addSlurmFlags(cmd, t, "time on a compute node, through srun")
	return t
}

// site returns where to time.
func (t *timingFlags) site(cmd *cobra.Command, c *console) (remote.Site, error) {
	site := remote.Site{Note: func(note string) { c.once(note) }}
	t.CFlags = cflags(cmd)
	if t.slurm {
		site.Slurm = &t.resources
		return site, slurm.Check()
	}
	if name := given(cmd, resourceFlags...); name != "" {
		return site, input.Errorf("--%s has no effect without --slurm", name)
	}
	return site, nil
}

// noteThreads says where the threads that are timed, or simulated, are not those that the kernel asks for.
func (t *timingFlags) noteThreads(c *console, j *study.Job) {
	switch k := j.First().Kernel; {
	case t.Threads > 1:
		c.once(fmt.Sprintf("the times are for %d threads, but the model simulates one core", t.Threads))
	case native.IsParallel(k):
		c.once(k.Name + " has parallel loops, but is timed on one core; give --threads N to time them as they run")
	}
}

// common returns the options of a timing that shows its progress on the console.
func (t *timingFlags) common(c *console, j *study.Job) bench.Common {
	return bench.Common{Native: t.Options, Progress: func(p bench.Progress) {
		text := j.First().Kernel.Name + ": " + p.Phase
		if p.Total > 0 {
			text += fmt.Sprintf(", %d%%", min(100, 100*p.Done/p.Total))
		}
		if p.Standings != nil {
			text += "; " + leader(j, *p.Standings)
		}
		c.progress("%s", text)
	}}
}

// leader words the fastest of the timings so far.
func leader(j *study.Job, c score.Comparison) string {
	t := c.Fastest()
	name := t.Name
	if !t.Layouts.IsZero() && name == t.Layouts.Key() {
		name = j.Groups.Format(t.Layouts)
	}
	return show.Time(t.Time().Median) + " " + name
}
