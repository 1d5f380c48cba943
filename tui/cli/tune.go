package cli

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/spf13/cobra"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/core/output"
	"github.com/bitloom-hpc/bitloom/core/run"
	"github.com/bitloom-hpc/bitloom/core/score"
	"github.com/bitloom-hpc/bitloom/hw/remote"
	"github.com/bitloom-hpc/bitloom/hw/tune"
	"github.com/bitloom-hpc/bitloom/patterns"
	"github.com/bitloom-hpc/bitloom/sim/study"
	"github.com/bitloom-hpc/bitloom/tui/internal/show"
)

const (
	outputUsage = "write the advised code to a `FILE`, in the language of its suffix"
	patchUsage  = "write a diff to `FILE` that edits your source in place, behind a guard"
)

// A tuning is one use of tune, or of resume on a tuning.
type tuning struct {
	flags  *jobFlags // nil if the job comes from a saved run
	timing *timingFlags
	budget time.Duration
	// spent is the part of the budget that went before the race.
	spent              time.Duration
	dir, output, patch string
}

func tuneCommand(c *console) *cobra.Command {
	cmd := &cobra.Command{
		Use: "tune", Short: "Find the code that is really fastest here", Args: cobra.NoArgs,
		Long: "Search with the simulator, time a shortlist as exported code, try the leaders' neighbours,\n" +
			"and confirm the winner against your own source, built with your compiler and flags.",
		Example: "  bitloom tune -t Crout\n" +
			"  bitloom tune -t stencil.c -D N=1000 --cflags '-O2 -mavx2' -o stencil_layout.h",
	}
	t := &tuning{}
	cmd.Flags().DurationVar(&t.budget, "budget", tune.DefaultBudget, "take this much `TIME`")
	cmd.Flags().StringVarP(&t.output, "output", "o", "", outputUsage)
	cmd.Flags().StringVar(&t.patch, "patch", "", patchUsage)
	cmd.Flags().StringVar(&t.dir, "run", "", "save the tuning in `DIR` (default: under $XDG_STATE_HOME)")
	t.flags, t.timing = addJobFlags(cmd), addTimingFlags(cmd)
	cmd.Flags().Lookup("per-array").Usage += " (default for a C file, and with --loops; --per-array=false shares one)"
	addJSONFlag(cmd, c)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error { return t.start(cmd, c) }
	return cmd
}

func (t *tuning) start(cmd *cobra.Command, c *console) error {
	site, err := t.timing.site(cmd, c)
	switch {
	case err != nil:
		return err
	case t.budget <= 0:
		return input.Errorf("--budget must be a positive time, such as 2m")
	case len(t.flags.Patterns) > 1 || len(t.flags.Caches) > 1:
		return input.Errorf("tune takes one kernel and one hierarchy")
	}
	t.flags.skipMeasuring = t.timing.slurm
	o := t.flags.options(c)
	if o.Compat == "" {
		o.Model = cmp.Or(o.Model, study.MachineModel)
	}
	isFile := len(o.Patterns) == 1 && patterns.IsFile(o.Patterns[0])
	if (isFile || o.Loops) && given(cmd, "per-array", "strategy", "compat") == "" {
		o.PerArray = true
	}
	j, err := load(cmd.Context(), c, o)
	if err != nil {
		return err
	}
	if err := cmp.Or(j.NeedChoice(), t.checkOutput(j)); err != nil {
		return err
	}
	if site.Slurm == nil {
		// Now, so that a mistake leaves no run behind.
		start := time.Now()
		if err := tune.CheckCompiler(cmd.Context(), j, t.timing.Options, t.budget); err != nil {
			return err
		}
		t.spent = time.Since(start)
	}
	j.Spec.Tuning = &run.Tuning{
		BudgetSeconds: t.budget.Seconds(), CFlags: t.timing.CFlags, Threads: t.timing.Threads,
		HugePages: t.timing.HugePages, Slurm: t.timing.slurm,
	}
	s, err := study.Start(j, t.dir)
	if err != nil {
		return err
	}
	return t.run(cmd.Context(), c, site, s)
}

// resume goes on with an unfinished tuning, under the settings that it began with.
func (t *tuning) resume(cmd *cobra.Command, c *console, dir string, workers int) error {
	if name := given(cmd, "cflags", "threads", "huge-pages", "generations", "log", "ranking", "no-mouse"); name != "" {
		return input.Errorf("--%s does not go with an unfinished tuning, which has its own settings", name)
	}
	site, err := t.timing.site(cmd, c)
	if err != nil {
		return err
	}
	s, err := study.Resume(dir)
	if err != nil {
		return err
	}
	saved := s.Spec.Tuning
	t.timing.CFlags, t.timing.Threads, t.timing.HugePages = saved.CFlags, saved.Threads, saved.HugePages
	t.budget, s.Workers = time.Duration(saved.BudgetSeconds*float64(time.Second)), workers
	err = t.checkOutput(s.Job)
	if saved.Slurm && site.Slurm == nil {
		err = input.Errorf("%s: this tuning times on a compute node; add --slurm and its resources", dir)
	}
	if err != nil {
		return errors.Join(err, s.Close())
	}
	return t.run(cmd.Context(), c, site, s)
}

// run tunes with what is left of the budget, saves the standings as it goes, and closes the run.
func (t *tuning) run(ctx context.Context, c *console, site remote.Site, s *study.SavedSearch) error {
	t.dir = s.Dir
	c.once(show.SearchRounding(s.Job))
	t.timing.noteThreads(c, s.Job)
	start := time.Now()
	o, flush := t.options(c, s)
	var result tune.Result
	var err error
	if site.Slurm != nil && s.Snapshot().Best() == nil {
		// The node searches with its own caches. The run only needs a generation to be opened with.
		s.ShortWarmUp = true
		_, err = s.Step(ctx, nil)
	}
	if err == nil {
		result, err = site.Tune(ctx, s.Job, o)
	}
	if err == nil {
		err = s.Record(run.Record{Comparison: &result.Comparison})
	} else {
		flush()
	}
	if errClose := s.Close(); errClose != nil {
		c.note("warning: the tuning is not wholly saved in %s: %v", s.Dir, input.Reason(errClose))
		t.dir = ""
	} else if err != nil && (ctx.Err() != nil || s.Snapshot().Standings != nil) {
		if standings := s.Snapshot().Standings; standings != nil {
			c.note("So far, unconfirmed: %s", leader(s.Job, *standings))
		}
		c.note("Go on with: %s", t.resumeCommand())
	}
	if err != nil {
		return err
	}
	c.notes("warning", result.Warnings...)
	if took := time.Since(start) + t.spent; took > (o.Budget+t.spent)*5/4+time.Second && site.Slurm == nil {
		c.note("note: this took %v, since building and timing the baselines alone needs more", took.Round(time.Second))
	}
	errWrite := t.write(c, s.Job, result)
	if errWrite != nil {
		t.output = ""
	}
	return cmp.Or(t.print(c, s.Job, result.Comparison), errWrite, t.writePatch(c, s.Job, result))
}

// options starts from the saved standings, if there are any. Their leaders are timed again, since times from another
// session cannot be compared with new ones. That and the confirmation need half the budget.
func (t *tuning) options(c *console, s *study.SavedSearch) (_ tune.Options, flush func()) {
	o := tune.Options{Common: t.timing.common(c, s.Job), KeepModel: true, Search: s.Search}
	standings := s.Snapshot().Standings
	o.Budget = max(1, t.budget-t.spent)
	if standings != nil {
		o.Budget = max(t.budget/2, t.budget-time.Duration(standings.Tuning.Seconds*float64(time.Second)))
	}
	return o.Keeping(standings, func(latest score.Comparison) {
		if err := cmp.Or(s.Record(run.Record{Comparison: &latest}), s.Snapshot().Unsaved); err != nil {
			c.once("the tuning is not being saved: " + err.Error())
		}
	})
}

func (t *tuning) resumeCommand() string {
	command := "bitloom resume " + output.QuotePath(t.dir)
	if t.output != "" {
		command += " -o " + output.QuotePath(t.output)
	}
	if t.patch != "" {
		command += " --patch " + output.QuotePath(t.patch)
	}
	if t.timing.slurm {
		command += " --slurm"
	}
	return command
}
