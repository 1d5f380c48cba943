package cli

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/bitloom-hpc/bitloom/core/output"
	"github.com/bitloom-hpc/bitloom/hw/campaign"
	"github.com/bitloom-hpc/bitloom/hw/slurm"
	"github.com/bitloom-hpc/bitloom/tui/internal/show"
)

type campaignFlags struct {
	timingFlags
	dir                   string
	retry, cancel, dryRun bool
	noBench               bool
	parallel              int
}

func campaignCommand(c *console) *cobra.Command {
	cmd := &cobra.Command{
		Use: "campaign FILE|DIR|paper", Short: "Run a grid of searches, here or on Slurm", Args: cobra.ExactArgs(1),
		Long: "Run a grid of searches, here or on Slurm. Run again, it does only what is missing.\n" +
			`"paper" is built in: the sixteen experiments of Swatman et al.`,
		Example: "  bitloom campaign paper --no-bench\n" +
			"  bitloom campaign grid.yaml --run results --slurm --partition compute --time 30",
	}
	f, flags := &campaignFlags{}, cmd.Flags()
	flags.SortFlags = false
	flags.StringVar(&f.dir, "run", "", "keep the campaign in `DIR` (default: a folder under the XDG state folder)")
	flags.BoolVar(&f.retry, "retry", false, "also run the jobs that have failed, and the timings that were skipped")
	flags.BoolVar(&f.noBench, "no-bench", false, "only search, and leave out the timings")
	flags.BoolVar(&f.cancel, "cancel", false, "take the campaign's jobs out of Slurm's queue")
	flags.BoolVar(&f.dryRun, "plan", false, "list the jobs, and change nothing")
	addParallelFlag(cmd, &f.parallel)
	addSlurmFlags(cmd, &f.timingFlags, "hand the jobs to Slurm as a job array")
	addJSONFlag(cmd, c)
	cmd.MarkFlagsMutuallyExclusive("cancel", "retry", "plan")
	cmd.MarkFlagsMutuallyExclusive("cancel", "no-bench")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if f.cancel {
			if _, err := f.site(cmd, c); err != nil {
				return err
			}
			return f.cancelJobs(cmd.Context(), c, args[0])
		}
		// A fault in the file comes first, since it is one on any machine.
		plan, errFile := campaign.Load(cmd.Context(), args[0], f.dir)
		site, errSite := f.site(cmd, c)
		if err := cmp.Or(errFile, errSite); err != nil {
			return err
		}
		return f.run(cmd.Context(), c, plan, site.Slurm)
	}
	return cmd
}

func (f *campaignFlags) cancelJobs(ctx context.Context, c *console, name string) error {
	plan, err := campaign.Find(name, f.dir)
	if err != nil {
		return err
	}
	n, err := plan.Cancel(ctx)
	if err != nil {
		return err
	}
	c.note("Cancelled %d tasks. What they had done is kept.", n)
	return printCampaign(ctx, c, plan)
}

func (f *campaignFlags) run(ctx context.Context, c *console, plan *campaign.Campaign, nodes *slurm.Resources) error {
	if f.noBench {
		plan.DropTimings()
	}
	if f.dryRun {
		return printCampaign(ctx, c, plan)
	}
	result, err := plan.Run(ctx, campaign.Options{
		Slurm: nodes, Retry: f.retry, Workers: f.parallel,
		Note: func(note string) { c.notes("note", note) },
		Progress: func(p campaign.Progress) {
			s := p.Status
			c.progress("%d/%d %s: %s, generation %d", p.Number, p.Total, p.Job.Name, s.State, s.Generation)
		},
	})
	if len(result.Arrays) > 0 {
		c.note("Submitted as Slurm job %s. You can log out. Watch with: bitloom open %s",
			strings.Join(result.Arrays, ", "), output.QuotePath(plan.Dir))
	}
	if ctx.Err() != nil {
		return ctx.Err()
	}
	err = cmp.Or(err, printCampaign(ctx, c, plan))
	statuses, _ := plan.Statuses(ctx, true) // printCampaign has told of any error
	if slices.ContainsFunc(statuses, func(s campaign.Status) bool { return s.State == campaign.Failed }) {
		return cmp.Or(err, errors.New("some jobs have failed; fix the cause, then run again with --retry"))
	}
	return err
}

type jobJSON struct {
	Name string `json:"name"`
	Run  string `json:"run"`
	campaign.Status
}

func printCampaign(ctx context.Context, c *console, plan *campaign.Campaign) error {
	statuses, err := plan.Statuses(ctx, true)
	if statuses == nil {
		return err
	}
	if err != nil {
		c.note("warning: the queue is unknown: %v", err)
	}
	var jobs []jobJSON
	for i, j := range plan.Jobs {
		jobs = append(jobs, jobJSON{j.Name, plan.Path(j), statuses[i]})
		c.once(statuses[i].Notes...)
	}
	if c.json {
		return printJSON(c, struct {
			Run  string    `json:"run"`
			Jobs []jobJSON `json:"jobs"`
		}{plan.Dir, jobs})
	}
	c.table(show.Jobs(plan, plan.Jobs, statuses))
	if slices.ContainsFunc(statuses, func(s campaign.Status) bool { return s.Gain.Ratio > 0 }) {
		c.print("\nGains are over the better of row-major and column-major.")
	}
	c.print("\n%s, in %s", show.Tally(statuses), plan.Dir)
	return nil
}
