package cli

import (
	"context"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/core/score"
	"github.com/bitloom-hpc/bitloom/sim"
	"github.com/bitloom-hpc/bitloom/sim/study"
	"github.com/bitloom-hpc/bitloom/tui/internal/show"
)

const layoutUsage = "the `LAYOUT`: 1,0,0,1 or 1001, row-major, column-major, morton; at the declared size rows, " +
	"columns, padded, tile-1100-rows; for one array B=1001"

// oneLayout loads a job for a layout, which may be given in parts.
func (j *jobFlags) oneLayout(c *console, o study.Options, parts []string) (*study.Job, layout.Set, error) {
	var shared, named []string
	for _, part := range parts {
		if strings.Contains(part, "=") {
			named = append(named, part)
		} else {
			shared = append(shared, part)
		}
	}
	if len(shared) > 1 {
		return nil, layout.Set{}, input.Errorf("%s takes one layout; others must each name an array, as in B=1001",
			j.cmd.Name())
	}
	b, err := study.LoadLayouts(j.cmd.Context(), o, j.withOrder(strings.Join(append(shared, named...), " ")))
	if err != nil {
		return nil, layout.Set{}, err
	}
	c.once(append(b.Notes, show.Rounding(b.Job, b.Sets...))...)
	return b.Job, b.Sets[0], nil
}

type evalJSON struct {
	study.ArrayLayouts
	score.Score
	// References has the names of Score.Refs.
	References []string `json:"references"`
}

func evalCommand(c *console) *cobra.Command {
	cmd := &cobra.Command{
		Use: "eval --layout LAYOUT [--order ORDER]", Short: "Simulate one layout", Args: cobra.NoArgs,
		Example: "  bitloom eval -t MMijk -b 9:9 -c zen3 --layout morton --exact",
	}
	var parts []string
	cmd.Flags().StringArrayVar(&parts, "layout", nil, layoutUsage)
	flags := addJobFlags(cmd)
	flags.addOrderFlag()
	cmd.MarkFlagsOneRequired("layout", "order")
	flags.unused(c, searchFlags, spaceFlags)
	addJSONFlag(cmd, c)
	quick := cmd.Flags().Bool("quick", false,
		"estimate as a search does: the fitness closely, the outer levels roughly")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		j, set, err := flags.oneLayout(c, flags.options(c), parts)
		if err != nil {
			return err
		}
		if *quick && j.Spec.Exact {
			return input.Errorf("--quick and --exact cannot go together: --quick asks for an estimate")
		}
		if err := j.NeedChoice(); err != nil {
			c.notes("note", err.Error())
		}
		warnOfExact(c, j, 1)
		progress := func(share float64) { c.progress("simulating: %.0f%%", 100*share) }
		s, err := evaluate(cmd.Context(), j, set, *quick, progress)
		if err != nil {
			return err
		}
		c.notes("warning", s.Warning)
		out := evalJSON{ArrayLayouts: j.ByArray(set), Score: s}
		for _, ref := range j.First().Kernel.Refs {
			out.References = append(out.References, show.Ref(ref))
		}
		if c.json {
			return printJSON(c, out)
		}
		printEval(c, j, set, out)
		return nil
	}
	return cmd
}

func evaluate(
	ctx context.Context, j *study.Job, set layout.Set, quick bool, progress func(float64),
) (score.Score, error) {
	if !quick {
		return j.Detail(ctx, 0, set, progress)
	}
	scores, err := j.Evaluate(ctx, set, sim.Normal, progress)
	if err != nil {
		return score.Score{}, err
	}
	return scores[0], nil
}

func printEval(c *console, j *study.Job, set layout.Set, e evalJSON) {
	c.print("%s\n", j.Spec.Title)
	kind := "estimated, " + show.Error(e.Error) + " (one standard error)"
	if e.Exact {
		kind = "exact"
	}
	facts := show.Table{Align: "ll"}
	if len(set.Arrays) > 0 {
		facts.Add("layout", j.Groups.Format(set.AsWritten()))
	}
	for _, fact := range show.Order(j, set) {
		facts.Add(strings.ToLower(fact.Label), fact.Text)
	}
	if set.Tiled() {
		facts.Add("storage", show.Storage(j, set))
	}
	facts.Add("simulated fitness", show.EstimatedDigits(e.Fitness, e.Error, 5)+" accesses per cycle, "+kind)
	facts.Add("paper's formula", show.EstimatedDigits(e.PaperFitness, e.Error, 5))
	facts.Add("accesses", show.Grouped(fmt.Sprint(e.Accesses)))
	facts.Add("cycles", show.Estimate(e.Cycles, e.Error*float64(e.Cycles)))
	c.table(facts)
	c.print("")
	printCaches(c, e.Score)
	c.print("")
	refs, _ := show.Refs(j.First().Kernel, e.Score)
	c.table(refs)
}
