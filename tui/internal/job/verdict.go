package job

import (
	"fmt"
	"math"
	"slices"

	"github.com/bitloom-hpc/bitloom/core/run"
	"github.com/bitloom-hpc/bitloom/core/score"
)

// Reference returns what gains are measured against: the best canonical layout
// or, where extents are rounded, the better of the arrays as declared and padded.
func Reference(state *run.State) run.Baseline {
	if slices.ContainsFunc(state.Baselines, func(b run.Baseline) bool { return b.Name == RowMajor }) {
		best := state.Baselines[0]
		for _, b := range state.Baselines {
			if score.Fitness(b.Scores) > score.Fitness(best.Scores) {
				best = b
			}
		}
		return best
	}
	c := state.Canonical()
	if name := c.Layouts.Name(); name != "" {
		return run.Baseline{Name: name, Scores: c.Scores}
	}
	return run.Baseline{Name: "canonical mix", Scores: c.Scores}
}

// A Gain is a ratio of fitness, with its relative standard error.
type Gain struct {
	Ratio float64 `json:"ratio"`
	Error float64 `json:"error"`
	Over  string  `json:"over"`
}

// GainOf compares scores with a baseline.
func GainOf(scores []score.Score, b run.Baseline) Gain {
	return Gain{score.Fitness(scores) / score.Fitness(b.Scores), math.Hypot(score.Error(scores), score.Error(b.Scores)), b.Name}
}

// Real reports whether the gain is more than its error could explain.
func (g Gain) Real() bool { return g.Ratio > 1+2*g.Error+1e-9 }

// Figure writes the ratio, with its error if it has one.
func (g Gain) Figure() string {
	if g.Error == 0 {
		return fmt.Sprintf("%.2f×", g.Ratio)
	}
	return fmt.Sprintf("%.2f× ±%.1f%%", g.Ratio, 100*g.Error)
}

func (g Gain) String() string { return g.Figure() + " over " + g.Over }

// Verdict says in a sentence or two what the search has shown, beyond the gain.
func (s *Session) Verdict(state *run.State) []string {
	var lines []string
	winner, reference := state.Winner(), Reference(state)
	if !GainOf(winner.Scores, reference).Real() {
		lines = append(lines, fmt.Sprintf("Nothing found beats %s: keep that.", reference.Name))
	} else if i := slices.IndexFunc(state.Baselines, func(b run.Baseline) bool { return !GainOf(winner.Scores, b).Real() }); i >= 0 {
		lines = append(lines, fmt.Sprintf("Nothing found beats %s row-major arrays.", state.Baselines[i].Name))
	}
	switch end := state.End; {
	case end == nil:
	case end.Complete && score.Error(winner.Scores) > 0:
		lines = append(lines, fmt.Sprintf("The best of all %s layouts, within the stated error.", Grouped(s.Space.Size().String())))
	case end.Complete:
		lines = append(lines, fmt.Sprintf("The best of all %s layouts.", Grouped(s.Space.Size().String())))
	case end.Exhausted:
		lines = append(lines, "Stopped early: no new class could be found.")
	}
	return lines
}

// Grouped puts commas between the thousands of a whole number.
func Grouped(digits string) string {
	for at := len(digits) - 3; at > 0; at -= 3 {
		digits = digits[:at] + "," + digits[at:]
	}
	return digits
}
