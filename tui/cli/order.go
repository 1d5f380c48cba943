package cli

import (
	"strings"

	"github.com/spf13/cobra"

	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/hw/tune"
	"github.com/bitloom-hpc/bitloom/sim/study"
)

func (j *jobFlags) addOrderFlag() {
	j.cmd.Flags().StringVar(&j.order, "order", "",
		"the loops' `ORDER`, as their counters' bits from the innermost out, "+
			"such as jjjiikkkk, with commas between nests; alone, it keeps the arrays as declared")
}

// withOrder adds --order to a typed layout, which may be empty.
func (j *jobFlags) withOrder(text string) string {
	if j.order == "" {
		return text
	}
	return strings.TrimSpace(text + " " + layout.OrderPrefix + strings.Join(strings.Fields(j.order), ""))
}

func (j *jobFlags) eachWithOrder(texts []string) (ordered []string) {
	if len(texts) == 0 {
		texts = []string{""}
	}
	for _, text := range texts {
		ordered = append(ordered, j.withOrder(text))
	}
	return ordered
}

// inPlaceOf words what to give in place of a flag that the command has no use for, or is "".
func inPlaceOf(cmd *cobra.Command, name string) string {
	if name == "loops" && cmd.Flags().Lookup("order") != nil {
		return ", which searches nothing; it takes one order as --order"
	}
	return ""
}

// orderArgument is one word, since an order may start with a dash.
func orderArgument(s layout.Set) string { return "--order=" + s.Schedule.String() }

// An outcomeJSON is the best that one kind of change gave.
type outcomeJSON struct {
	study.ArrayLayouts
	NS                  float64 `json:"ns"`
	SpeedupOriginal     float64 `json:"speedup_original"`
	SpeedupOriginalLow  float64 `json:"speedup_original_low"`
	SpeedupOriginalHigh float64 `json:"speedup_original_high"`
	Export              string  `json:"export,omitempty"`
}

func (t *tuning) outcomes(j *study.Job, a tune.Advice) map[string]outcomeJSON {
	all := map[string]outcomeJSON{}
	for _, o := range a.Outcomes {
		out := outcomeJSON{
			ArrayLayouts: j.ByArray(o.Layouts), NS: o.Time().Median,
			SpeedupOriginal: o.Gain.Median, SpeedupOriginalLow: o.Gain.Low, SpeedupOriginalHigh: o.Gain.High,
		}
		if !o.Layouts.IsZero() {
			out.Export = t.exportCommand(j, o.Layouts)
		}
		all[o.Kind] = out
	}
	return all
}
