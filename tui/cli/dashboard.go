package cli

import (
	"cmp"
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/core/run"
	"github.com/bitloom-hpc/bitloom/tui"
	"github.com/bitloom-hpc/bitloom/tui/internal/campaign"
	"github.com/bitloom-hpc/bitloom/tui/internal/job"
)

// interactive reports whether there is a terminal for the dashboard.
func interactive(cmd *cobra.Command, c *console) bool {
	return !c.json && isTerminal(cmd.InOrStdin()) && isTerminal(c.out) && os.Getenv("TERM") != "dumb"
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
	flags, files, timing := addJobFlags(cmd), addSearchFiles(cmd, c, true), addTimingFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		cfg, err := timing.config(cmd, c)
		if err != nil {
			return err
		}
		if cfg.Session, err = startSession(cmd.Context(), c, flags, files); err != nil {
			return err
		}
		cfg.Options = flags.options(c)
		return follow(cmd, c, cfg, files)
	}
	return cmd
}

func (t *timingFlags) config(cmd *cobra.Command, c *console) (tui.Config, error) {
	where, err := t.where(cmd)
	if name := given(cmd, "slurm", "huge-pages"); name != "" && err == nil && !interactive(cmd, c) {
		c.note("warning: --%s has no effect without the dashboard", name)
	}
	return tui.Config{ASCII: c.ascii, Timing: t.Options, Slurm: where, Options: job.Options{Seed: job.DefaultSeed}}, err
}

// follow runs a session in the dashboard if it can, and leaves its result on the terminal.
func follow(cmd *cobra.Command, c *console, cfg tui.Config, files *searchFiles) error {
	if !interactive(cmd, c) {
		return evolve(cmd.Context(), c, cfg.Session, files)
	}
	last, err := tui.Run(cmd.Context(), cfg)
	if last == nil {
		return err
	}
	return conclude(c, last, files, err)
}

func resumeCommand(c *console) *cobra.Command {
	cmd := &cobra.Command{
		Use: "resume DIR", Short: "Go on with a saved run", Args: cobra.ExactArgs(1),
		Long: "Go on with a saved run: in the dashboard, or without a terminal or with --json as evolve does.",
	}
	var parallel, generations int
	cmd.Flags().IntVarP(&generations, "generations", "g", 0, "go on to generation `N`")
	addParallelFlag(cmd, &parallel)
	files, timing := addSearchFiles(cmd, c, false), addTimingFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		cfg, err := timing.config(cmd, c)
		if err = cmp.Or(err, checkWritable(files.log, files.ranking)); err != nil {
			return err
		}
		if campaign.Exists(args[0]) {
			return input.Pos{File: args[0]}.Errorf("this is a campaign; go on with: bitloom campaign %s", quoted(args[0]))
		}
		s, err := job.Resume(args[0])
		if err != nil {
			return err
		}
		if target := s.Snapshot().Target(); cmd.Flags().Changed("generations") && generations != target {
			if generations < target || generations > run.MaxGenerations {
				return errors.Join(input.Errorf("--generations must be from the run's %d to %d", target, run.MaxGenerations), s.Close())
			}
			s.Record(run.Record{Edit: &run.Edit{Generations: generations}})
		}
		s.Workers, cfg.Session, cfg.Options = cmp.Or(parallel, s.Workers), s, s.Options()
		return follow(cmd, c, cfg, files)
	}
	return cmd
}

func openCommand(c *console) *cobra.Command {
	cmd := &cobra.Command{
		Use: "open DIR", Short: "Look at a run or a campaign, also one that is still being written", Args: cobra.ExactArgs(1),
	}
	files, timing := addSearchFiles(cmd, c, false), addTimingFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		cfg, err := timing.config(cmd, c)
		if err = cmp.Or(err, checkWritable(files.log, files.ranking)); err != nil {
			return err
		}
		if campaign.Exists(args[0]) {
			if name := given(cmd, "log", "ranking"); name != "" {
				return input.Errorf("--%s needs a single run; see \"bitloom report\"", name)
			}
			if cfg.Campaign, err = campaign.Open(args[0]); err != nil {
				return err
			} else if !interactive(cmd, c) {
				return printCampaign(cmd.Context(), c, cfg.Campaign)
			}
			return follow(cmd, c, cfg, files)
		}
		if cfg.Session, err = job.Watch(args[0]); err != nil {
			return err
		}
		if cfg.Options = cfg.Session.Options(); interactive(cmd, c) {
			return follow(cmd, c, cfg, files)
		} else if cfg.Session.Snapshot().Best() == nil {
			return errNoGeneration(args[0])
		}
		return conclude(c, cfg.Session, files, nil)
	}
	return cmd
}

func errNoGeneration(dir string) error {
	return fmt.Errorf("%s has no generation yet", dir)
}
