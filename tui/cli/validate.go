package cli

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/core/output"
	"github.com/bitloom-hpc/bitloom/hw/bench"
	"github.com/bitloom-hpc/bitloom/hw/remote"
	"github.com/bitloom-hpc/bitloom/patterns"
	"github.com/bitloom-hpc/bitloom/sim/study"
	"github.com/bitloom-hpc/bitloom/tui/internal/show"
)

type validation struct {
	*jobFlags
	timing         *timingFlags
	n, repetitions int
	in, out        string
	exported       bool
	rule           output.Rule
	results        []bench.Agreement
	timed          []bench.Row
}

func validateCommand(c *console) *cobra.Command {
	cmd := &cobra.Command{
		Use: "validate", Short: "Check how well fitness predicts time", Args: cobra.NoArgs,
		Long: "Simulate and time random layouts, and correlate fitness with time; -1 is perfect.\n" +
			"Without -t it takes the eight built-in kernels, at the sizes of the paper's check.",
		Example: "  bitloom validate -t Crout -n 50\n  bitloom validate -i measured.csv -c zen3 --model machine",
	}
	v, f := &validation{}, cmd.Flags()
	f.IntVarP(&v.n, "layouts", "n", bench.DefaultRandomLayouts, "draw `N` layouts per kernel")
	f.StringVarP(&v.in, "input", "i", "", "take layouts and times from a CSV `FILE`")
	f.StringVarP(&v.out, "output", "o", "", "write the layouts and times to a CSV `FILE`")
	f.IntVarP(&v.repetitions, "repetitions", "r", bench.DefaultValidateRepetitions, "time each layout `N` times")
	f.BoolVar(&v.exported, "exported", false, "time the code that export writes, as tune does")
	v.jobFlags, v.timing = addJobFlags(cmd), addTimingFlags(cmd)
	v.unused(c, searchFlags)
	addJSONFlag(cmd, c)
	for name := range strings.FieldsSeq("layouts output repetitions huge-pages slurm seed simd exported") {
		cmd.MarkFlagsMutuallyExclusive("input", name)
	}
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		site, err := v.timing.site(cmd, c)
		if err != nil {
			return err
		}
		if v.in != "" {
			err = v.fromFile(c)
		} else {
			err = v.measure(c, site)
		}
		if err := cmp.Or(err, v.rule.Write(v.out, bench.CSV(v.timed))); err != nil {
			return err
		}
		return v.print(c)
	}
	return cmd
}

func (v *validation) fromFile(c *console) error {
	batches, err := loadRows(v.cmd.Context(), c, v.options(c), v.in, true)
	for _, b := range batches {
		progress := func(done, total int) { c.progress("%s: %d/%d", b.Pattern, done, total) }
		result, err := bench.ValidateRows(v.cmd.Context(), b, progress)
		if err != nil {
			return err
		}
		v.results = append(v.results, result)
	}
	return err
}

func (v *validation) measure(c *console, site remote.Site) error {
	names := v.Patterns
	if len(names) == 0 {
		names = patterns.Names()
	}
	if len(v.Caches) > 1 || v.n < 3 {
		return input.Errorf("validate takes one hierarchy, and at least 3 layouts")
	}
	v.skipMeasuring = site.Slurm != nil
	// All kernels are read first, so that a fault in the last one costs no timing.
	var batches []*study.Batch
	for _, name := range names {
		builtin, _ := patterns.Find(name) // zero for a file
		if len(v.Patterns) == 0 && v.Bits != "" && len(builtin.Paper) != strings.Count(v.Bits, ":")+1 {
			c.note("note: %s is left out, since -b %s is not of its rank", name, v.Bits)
			continue
		}
		o := v.options(c)
		o.Patterns, o.Implied = []string{name}, builtin.Correlation
		b, err := study.LoadLayouts(v.cmd.Context(), o)
		if err != nil {
			return err
		}
		c.once(b.Notes...)
		batches = append(batches, b)
	}
	v.rule = tableRule(batches)
	if err := v.rule.Check(v.out); err != nil {
		return err
	}
	for _, b := range batches {
		o := bench.ValidateOptions{Common: v.timing.common(c, b.Job), Layouts: v.n, Repetitions: v.repetitions}
		o.Exported = v.exported
		result, err := site.Validate(v.cmd.Context(), b.Job, o)
		if err != nil {
			return err
		}
		c.notes("warning", result.Warnings...)
		v.results, v.timed = append(v.results, bench.AgreementOf(b, result.Points)), append(v.timed, result.Rows(b)...)
	}
	return nil
}

func coefficient(x float64) string { return fmt.Sprintf("%.3f", x) }

func (v *validation) print(c *console) error {
	if c.json {
		return printJSON(c, map[string][]bench.Agreement{"results": v.results})
	}
	t := show.NewTable("llrrrr", "kernel", "size", "layouts", "Pearson", "Spearman", "first choice")
	sum, defined := 0.0, 0
	for _, r := range v.results {
		firstChoice := fmt.Sprintf("%.2f×", r.FirstChoice)
		if r.Pearson == nil {
			t.Add(r.Pattern, r.Size, fmt.Sprint(r.N), "undefined", "undefined", firstChoice)
			continue
		}
		t.Add(r.Pattern, r.Size, fmt.Sprint(r.N), coefficient(*r.Pearson), coefficient(*r.Spearman), firstChoice)
		sum, defined = sum+*r.Spearman, defined+1
	}
	if defined > 1 {
		t.Add("mean", "", "", "", coefficient(sum/float64(defined)), "")
	}
	c.table(t)
	c.print("\nSimulated fitness against measured time: -1 is a perfect prediction, 0 none.")
	c.print("First choice: the measured time of the fittest layout, over that of the fastest.")
	return nil
}
