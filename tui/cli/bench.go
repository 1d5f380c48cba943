package cli

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/bitloom-hpc/bitloom/core/output"
	"github.com/bitloom-hpc/bitloom/hw/bench"
	"github.com/bitloom-hpc/bitloom/hw/native"
	"github.com/bitloom-hpc/bitloom/hw/remote"
	"github.com/bitloom-hpc/bitloom/sim/study"
	"github.com/bitloom-hpc/bitloom/tui/internal/show"
)

type benchJSON struct {
	Results  []bench.Row `json:"results"`
	Machine  string      `json:"machine"`
	Method   string      `json:"method"`
	Warnings []string    `json:"warnings,omitempty"`
}

type benchFlags struct {
	*jobFlags
	timing      *timingFlags
	layouts     []string
	in, out     string
	repetitions int
	noSimulate  bool
}

func benchCommand(c *console) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "bench (--layout LAYOUT ... [--order ORDER] | -i IN.csv)",
		Short: "Time layouts on this machine", Args: cobra.NoArgs,
		Long: "Time layouts on this machine. Those given with --layout are timed as exported, beside the original\n" +
			"source, row-major, column-major, padded row-major and Morton; those in a file stand alone.",
		Example: "  bitloom bench -t MMijk --layout 1000001110111111100000",
	}
	b, f := &benchFlags{}, cmd.Flags()
	f.StringArrayVar(&b.layouts, "layout", nil, layoutUsage+"; repeat it for several")
	f.StringVarP(&b.in, "input", "i", "", "read kernels and layouts from a CSV `FILE`")
	f.StringVarP(&b.out, "output", "o", "", "write the times to a CSV `FILE`")
	f.IntVarP(&b.repetitions, "repetitions", "r", native.DefaultRepetitions,
		"time each layout `N` times; a confidence interval needs 6")
	f.BoolVar(&b.noSimulate, "no-simulate", false, "leave the fitness out")
	b.jobFlags, b.timing = addJobFlags(cmd), addTimingFlags(cmd)
	f.BoolVar(&b.timing.Full, "full", false, "time the whole kernel, not slices of it")
	b.unused(c, searchFlags, spaceFlags)
	addJSONFlag(cmd, c)
	b.addOrderFlag()
	cmd.MarkFlagsOneRequired("layout", "input", "order")
	cmd.MarkFlagsMutuallyExclusive("order", "input")
	cmd.MarkFlagsMutuallyExclusive("layout", "input")
	cmd.RunE = func(*cobra.Command, []string) error { return b.run(c) }
	return cmd
}

func (b *benchFlags) run(c *console) error {
	site, err := b.timing.site(b.cmd, c)
	if err != nil {
		return err
	}
	if name := given(b.cmd, "model", "exact", "parallel"); name != "" && b.noSimulate {
		c.note("warning: --%s has no effect with --no-simulate", name)
	}
	b.skipMeasuring = b.noSimulate || site.Slurm != nil
	batches, err := b.batches(c)
	if err != nil {
		return err
	}
	rule := tableRule(batches, b.in)
	if err := rule.Check(b.out); err != nil {
		return err
	}
	var out benchJSON
	for i := 0; err == nil && i < len(batches); i++ {
		err = b.time(c, site, batches[i], &out)
	}
	// What was timed before a failure is still written.
	slices.SortStableFunc(out.Results, func(a, b bench.Row) int { return cmp.Compare(a.Line, b.Line) })
	err = cmp.Or(err, rule.Write(b.out, bench.CSV(out.Results)))
	if err == nil && c.json {
		return printJSON(c, out)
	}
	return err
}

// tableRule is the rule for a table about batches, which may come from further files.
func tableRule(batches []*study.Batch, files ...string) output.Rule {
	for _, b := range batches {
		files = append(files, b.Files...)
	}
	return output.Rule{Inputs: files, Tables: true}
}

func (b *benchFlags) batches(c *console) ([]*study.Batch, error) {
	if b.in != "" {
		return loadRows(b.cmd.Context(), c, b.options(c), b.in, false)
	}
	batch, err := study.LoadLayouts(b.cmd.Context(), b.options(c), b.eachWithOrder(b.layouts)...)
	if err == nil {
		c.once(append(batch.Notes, show.Rounding(batch.Job, batch.Sets...))...)
	}
	return []*study.Batch{batch}, err
}

func (b *benchFlags) time(c *console, site remote.Site, batch *study.Batch, out *benchJSON) error {
	o := bench.Options{NoBaselines: b.in != "", Repetitions: b.repetitions, Simulate: !b.noSimulate}
	o.Common = b.timing.common(c, batch.Job)
	for _, set := range batch.Sets {
		o.Layouts = append(o.Layouts, bench.Named{Name: cmp.Or(set.Name(), batch.Groups.Format(set)), Layouts: set})
	}
	result, err := site.Compare(b.cmd.Context(), batch.Job, o)
	if err != nil {
		return err
	}
	c.notes("warning", result.Warnings...)
	b.timing.noteThreads(c, batch.Job)
	out.Results, out.Warnings = append(out.Results, result.Rows(batch)...), append(out.Warnings, result.Warnings...)
	out.Machine, out.Method = result.Machine, result.Method
	if !c.json {
		printTimes(c, batch.Job, result)
	}
	return nil
}

func printTimes(c *console, j *study.Job, result bench.Result) {
	base := cmp.Or(study.Baseline(result.Comparison), &result.Timings[0])
	c.print("%s %s on %s\n%s", j.First().Kernel.Name, study.Size(j.First().Kernel), result.Machine, result.Method)
	c.print("%s\n", show.Repetitions(result.Comparison, *base))
	t := show.NewTable("lrlll", "", "time", "", fmt.Sprintf("speedup over %.24s", base.Name), "")
	for i, timing := range result.Timings {
		f, speedup, fitness := timing.Time(), "", ""
		if timing.Name != base.Name {
			speedup = show.Speedup(timing.Speedup(*base))
		}
		if result.Scores != nil && result.Scores[i].Fitness > 0 {
			t.Rows[0][4], fitness = "simulated fitness", show.Fitness(result.Scores[i:i+1])
		}
		t.Add(timing.Name, show.Time(f.Median), show.Interval(f), speedup, fitness)
	}
	c.table(t)
	c.print("")
}
