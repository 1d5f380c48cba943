package tune

import (
	"cmp"

	"github.com/bitloom-hpc/bitloom/core/score"
	"github.com/bitloom-hpc/bitloom/hw/bench"
)

// Keeping returns options that start from the leaders of earlier standings, which may be nil, and that pass the new
// standings to save now and then. If the tuning ends without a result, call flush to save the latest.
func (o Options) Keeping(earlier *score.Comparison, save func(score.Comparison)) (_ Options, flush func()) {
	const savesInBudget = 20 // a killed process then loses little, and the journal stays short
	var before, savedAt float64
	if earlier != nil {
		before = earlier.Tuning.Seconds
		for _, t := range earlier.Timings {
			if !t.Layouts.IsZero() {
				o.Candidates = append(o.Candidates, t.Layouts)
			}
		}
	}
	var unsaved *score.Comparison
	flush = func() {
		if unsaved != nil {
			c := *unsaved
			savedAt, unsaved = c.Tuning.Seconds, nil
			c.Tuning = &score.Tuning{Seconds: before + savedAt}
			save(c)
		}
	}
	display := o.Common
	o.Progress = func(p bench.Progress) {
		display.Report(p)
		c := p.Standings
		if c == nil || c.Tuning == nil || lacksLeaderOf(earlier, *c) {
			return
		}
		unsaved, earlier = c, nil
		if c.Tuning.Seconds-savedAt >= cmp.Or(o.Budget, DefaultBudget).Seconds()/savesInBudget {
			flush()
		}
	}
	return o, flush
}

// lacksLeaderOf reports whether c is too early to take the place of earlier standings: their leader has yet to be
// timed again, and c has had less time than they.
func lacksLeaderOf(earlier *score.Comparison, c score.Comparison) bool {
	return earlier != nil && c.Fastest(earlier.Fastest().Name) == nil && c.Tuning.Seconds < earlier.Tuning.Seconds
}
