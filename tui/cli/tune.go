package cli

import (
	"cmp"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/core/score"
	"github.com/bitloom-hpc/bitloom/tui/internal/job"
	"github.com/bitloom-hpc/bitloom/tui/internal/show"
)

type tuneJSON struct {
	layoutsJSON
	Speedup           float64 `json:"speedup"`
	SpeedupLow        float64 `json:"speedup_low"`
	SpeedupHigh       float64 `json:"speedup_high"`
	SpeedupPadded     float64 `json:"speedup_padded"`
	SpeedupPaddedLow  float64 `json:"speedup_padded_low"`
	SpeedupPaddedHigh float64 `json:"speedup_padded_high"`
	NS                float64 `json:"ns"`
	// Recommended is "tuned", or the baseline to use in its place.
	Recommended string   `json:"recommended"`
	Export      string   `json:"export"`
	Warnings    []string `json:"warnings,omitempty"`
}

func tuneCommand(c *console) *cobra.Command {
	cmd := &cobra.Command{
		Use: "tune", Short: "Find the layout that is really fastest here", Args: cobra.NoArgs,
		Long:    "Search with the model, race a shortlist on this machine, try the leader's neighbours,\nand confirm the winner in fresh repetitions.",
		Example: "  bitloom tune -t Crout\n  bitloom tune -t stencil.c -D N=1000 --per-array --budget 5m",
	}
	var budget time.Duration
	cmd.Flags().DurationVar(&budget, "budget", job.DefaultBudget, "take about this much `TIME`")
	flags, timing := addJobFlags(cmd), addTimingFlags(cmd)
	addJSONFlag(cmd, c)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if budget <= 0 {
			return input.Errorf("--budget must be a positive time, such as 2m")
		}
		_, err := timing.where(cmd)
		if err = cmp.Or(err, flags.single()); err != nil {
			return err
		}
		o := flags.options(c)
		if o.Compat == "" {
			o.Model = cmp.Or(o.Model, job.MachineModel)
		}
		j, err := flags.resolve(cmd.Context(), c, o)
		if err != nil {
			return err
		}
		c.once(j.Rounding())
		start := time.Now()
		last, err := timing.try(cmd, c, j, job.Trial{Budget: budget})
		if err != nil {
			return err
		}
		if took := time.Since(start); took > budget*5/4+time.Second && !timing.slurm {
			c.note("note: this took %v, since the baselines and the confirmation alone need more than the budget", took.Round(time.Second))
		}
		return printAdvice(c, flags, j, *last.Comparison)
	}
	return cmd
}

func printAdvice(c *console, flags *jobFlags, j *job.Job, result score.Comparison) error {
	a := job.Advise(result)
	layouts := j.Groups.Format(a.Winner.Layouts)
	export := strings.Join(append(append([]string{"bitloom export"}, flags.kernelWords()...), "--layout", quoted(layouts), "--lang c"), " ")
	if c.json {
		return printJSON(c, tuneJSON{
			layoutsOf(j, a.Winner.Layouts), a.OverCanonical.Median, a.OverCanonical.Low, a.OverCanonical.High,
			a.OverPadded.Median, a.OverPadded.Low, a.OverPadded.High, a.Winner.Time().Median, cmp.Or(a.Keep, a.Winner.Name), export, result.Warnings,
		})
	}
	printTimes(c, j, result, nil)
	t := show.Table{Align: "ll"}
	t.Add("tuned layout", layouts)
	t.Add("over "+a.Canonical.Name, show.Speedup(a.OverCanonical))
	t.Add("over padded", show.Speedup(a.OverPadded))
	c.table(t)
	if c.print("\n%s", a.Sentence()); a.Keep == "" {
		c.print("Code: %s", export)
	}
	return nil
}

// kernelWords repeats the flags that say which kernel is meant.
func (j *jobFlags) kernelWords() []string {
	var words []string
	for _, name := range kernelFlags {
		f := j.cmd.Flags().Lookup(name)
		values, flag := []string{f.Value.String()}, "--"+name
		if list, ok := f.Value.(pflag.SliceValue); ok {
			values = list.GetSlice()
		}
		if f.Shorthand != "" {
			flag = "-" + f.Shorthand
		}
		for _, value := range values {
			if f.Changed && f.Value.Type() != "bool" {
				words = append(words, flag, quoted(value))
			}
		}
	}
	return words
}
