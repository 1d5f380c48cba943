package cli

import (
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/core/output"
	"github.com/bitloom-hpc/bitloom/core/run"
	"github.com/bitloom-hpc/bitloom/hw/campaign"
	"github.com/bitloom-hpc/bitloom/patterns"
	"github.com/bitloom-hpc/bitloom/sim/study"
	"github.com/bitloom-hpc/bitloom/tui"
	"github.com/bitloom-hpc/bitloom/tui/internal/dialog"
	"github.com/bitloom-hpc/bitloom/tui/internal/ui"
)

// interactive reports whether there is a terminal for the dashboard.
func interactive(c *console) bool {
	return !c.json && isTerminal(os.Stdin) && isTerminal(c.out) && os.Getenv("TERM") != "dumb"
}

func dashboardCommand(c *console) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "bitloom",
		Short: "Find the memory layout that makes an array kernel fast",
		Long: "bitloom searches the layouts that interleave the bits of an array's indices, with a cache\n" +
			"simulator, times the best on this machine, and writes indexing code for them.\n\n" +
			"With no command it runs a search in the dashboard, or without a terminal as evolve does.",
		Example: "  bitloom\n  bitloom -t Crout -c zen3\n  bitloom -t stencil.c -D N=1000 --per-array",
	}
	flags, dashboard := addJobFlags(cmd), addDashboardFlags(cmd, c, true)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		cfg, err := dashboard.config(cmd, c)
		if err != nil {
			return err
		}
		cfg.Session, err = startSession(cmd.Context(), c, flags, dashboard.searchFiles)
		choice, isOpen := errors.AsType[*patterns.ChoiceError](err)
		if isOpen && interactive(c) && len(flags.Patterns) == 1 {
			flags.Function = dialog.PickFunction(ui.UntilHangUp(cmd.Context()), choice, c.ascii)
			if flags.Function != "" {
				c.picked = []string{"--function", flags.Function}
				cfg.Session, err = startSession(cmd.Context(), c, flags, dashboard.searchFiles)
			}
		}
		if err != nil {
			return err
		}
		cfg.Options = flags.options(c)
		return dashboard.follow(cmd, c, cfg)
	}
	return cmd
}

// dashboardFlags belong to the commands that open the dashboard if there is a terminal.
type dashboardFlags struct {
	*searchFiles
	timing  *timingFlags
	noMouse bool
}

func addDashboardFlags(cmd *cobra.Command, c *console, withDir bool) *dashboardFlags {
	d := &dashboardFlags{searchFiles: addSearchFiles(cmd, c, withDir), timing: addTimingFlags(cmd)}
	cmd.Flags().BoolVar(&d.noMouse, "no-mouse", false, "leave the mouse to the terminal, so that it can select text")
	return d
}

func (d *dashboardFlags) config(cmd *cobra.Command, c *console) (tui.Config, error) {
	site, err := d.timing.site(cmd, c)
	name := given(cmd, "slurm", "huge-pages", "cflags", "threads", "no-mouse")
	if name != "" && err == nil && !interactive(c) {
		c.note("warning: --%s has no effect without the dashboard", name)
	}
	cfg := tui.Config{ASCII: c.ascii, NoMouse: d.noMouse, Timing: d.timing.Options, Slurm: site.Slurm}
	cfg.Options.Seed = study.DefaultSeed
	return cfg, err
}

// follow runs a session in the dashboard if it can, and leaves its result on the terminal.
func (d *dashboardFlags) follow(cmd *cobra.Command, c *console, cfg tui.Config) error {
	if !interactive(c) {
		return evolve(cmd.Context(), c, cfg.Session.Search, d.searchFiles)
	}
	last, err := tui.Run(cmd.Context(), cfg)
	if last == nil {
		return err
	}
	if last.Successor != nil {
		if err == nil {
			c.note("note: the search had not started, so no run is saved")
		}
		return err
	}
	return conclude(c, last, d.searchFiles, err)
}

func resumeCommand(c *console) *cobra.Command {
	cmd := &cobra.Command{
		Use: "resume DIR", Short: "Go on with a saved run", Args: cobra.ExactArgs(1),
		Long: "Go on with a saved run: in the dashboard, or without a terminal or with --json as evolve does.\n" +
			"An unfinished tuning goes on as tune does.",
	}
	var parallel, generations int
	cmd.Flags().IntVarP(&generations, "generations", "g", 0, "go on to generation `N`")
	addParallelFlag(cmd, &parallel)
	dashboard, t := addDashboardFlags(cmd, c, false), &tuning{}
	cmd.Flags().StringVarP(&t.output, "output", "o", "", "for a tuning, "+outputUsage)
	cmd.Flags().StringVar(&t.patch, "patch", "", "for a tuning, "+patchUsage)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if saved, err := run.Open(args[0]); err == nil && saved.IsTuning() {
			t.timing = dashboard.timing
			return t.resume(cmd, c, args[0], parallel)
		}
		if t.patch != "" {
			return input.Errorf("--patch is for an unfinished tuning; use: bitloom export %s --patch %s",
				output.QuotePath(args[0]), output.QuotePath(t.patch))
		}
		if t.output != "" {
			return input.Errorf("-o is for an unfinished tuning; use: bitloom export %s --kernel -o %s",
				output.QuotePath(args[0]), output.QuotePath(t.output))
		}
		cfg, err := dashboard.config(cmd, c)
		if err != nil {
			return err
		}
		if campaign.Exists(args[0]) {
			return input.Errorf("%s: this is a campaign; go on with: bitloom campaign %s",
				args[0], output.QuotePath(args[0]))
		}
		s, err := study.Resume(args[0])
		if err != nil {
			return err
		}
		err = dashboard.check(s.Job)
		switch target := s.Snapshot().Target(); {
		case err != nil:
		case !cmd.Flags().Changed("generations") || generations == target:
		case generations < target || generations > run.MaxGenerations:
			err = input.Errorf("--generations must be from the run's %d to %d", target, run.MaxGenerations)
		default:
			err = s.Record(run.Record{Edit: &run.Edit{Generations: generations}})
		}
		if err != nil {
			return errors.Join(err, s.Close())
		}
		s.Workers = parallel
		cfg.Session, cfg.Options = ui.Searching(s), s.Options()
		return dashboard.follow(cmd, c, cfg)
	}
	return cmd
}

func openCommand(c *console) *cobra.Command {
	cmd := &cobra.Command{
		Use: "open DIR", Short: "Look at a run or a campaign, also while it is being written", Args: cobra.ExactArgs(1),
	}
	dashboard := addDashboardFlags(cmd, c, false)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		cfg, err := dashboard.config(cmd, c)
		if err != nil {
			return err
		}
		if campaign.Exists(args[0]) {
			cfg.Campaign, err = campaign.Open(args[0])
			switch name := given(cmd, "log", "ranking"); {
			case err != nil:
				return err
			case name != "":
				return input.Errorf(`--%s needs a single run; see "bitloom report"`, name)
			case !interactive(c):
				return printCampaign(cmd.Context(), c, cfg.Campaign)
			}
			return dashboard.follow(cmd, c, cfg)
		}
		w, err := study.Watch(args[0])
		if err == nil {
			err = dashboard.check(w.Job)
		}
		switch {
		case err != nil:
			return err
		case interactive(c):
			cfg.Session, cfg.Options = ui.Watching(w), w.Options()
			return dashboard.follow(cmd, c, cfg)
		case w.Spec.Tuning != nil && w.Snapshot().Tuned() != nil && given(cmd, "log", "ranking") == "":
			return (&tuning{dir: w.Dir}).print(c, w.Job, *w.Snapshot().Tuned())
		case w.Snapshot().Best() == nil:
			return errNoGeneration(args[0])
		}
		return conclude(c, ui.Watching(w), dashboard.searchFiles, nil)
	}
	return cmd
}

func errNoGeneration(dir string) error { return fmt.Errorf("%s has no generation yet", dir) }
