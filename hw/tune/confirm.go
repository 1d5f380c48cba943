package tune

import (
	"fmt"
	"slices"
	"time"

	"github.com/bitloom-hpc/bitloom/core/score"
	"github.com/bitloom-hpc/bitloom/hw/native"
)

// A confirmation is the last comparison, as far as the budget can pay for it.
type confirmation struct {
	rivals      []native.Entry
	slice       int64
	repetitions int
	length      time.Duration
}

// timeBaselines gives each a heat, and plans the confirmation from what those took.
func (r *Race) timeBaselines() (confirmation, error) {
	r.bench.SetSlice(heatSlice, false)
	var heats []score.Timing
	var costs []time.Duration
	var fastest *runner
	for _, e := range r.Baselines {
		b := &runner{Entry: e, baseline: true}
		if err := r.run(b, 1); err != nil {
			return confirmation{}, err
		}
		if fastest == nil || b.pace < fastest.pace {
			fastest = b
		}
		if e.Layouts != nil && r.Space.Admits(e.Layouts) {
			r.runners, r.seen[fmt.Sprint(e.Plan)] = append(r.runners, b), true
		}
		heats, costs = append(heats, score.Timing{Name: e.Name, Layouts: e.Layouts, Samples: b.heats}), append(costs, b.cost)
		r.Progress("timing the baselines", r.bench.Comparison(heats))
	}
	r.rank()
	r.yardstick = newYardstick(fastest)
	c := confirmation{slice: heatSlice}
	// The winner will be no slower than the fastest baseline.
	round, wanted := slices.Min(costs), r.Rivals(r.bench.Comparison(heats))
	for i, e := range r.Baselines {
		if slices.Contains(wanted, e.Name) {
			c.rivals, round = append(c.rivals, e), round+costs[i]
		}
	}
	return r.afford(c, round)
}

// afford takes full slices if there is time for those, and then as many
// repetitions as it can. Beyond the least number, an outlier no longer spoils an interval.
func (r *Race) afford(c confirmation, round time.Duration) (confirmation, error) {
	// Comparing the results takes time too.
	const checking = 1.3
	share := time.Until(r.Deadline) / 3
	round = time.Duration(checking * float64(round))
	if native.DefaultRepetitions*round < share {
		r.bench.SetSlice(0, true)
		start := time.Now()
		if _, err := r.bench.Rounds(c.rivals, 0, 1, nil); err != nil {
			return c, err
		}
		if full := time.Since(start) * time.Duration(len(c.rivals)+1) / time.Duration(len(c.rivals)); native.DefaultRepetitions*full < share {
			c.slice, round = 0, full
		}
		r.bench.SetSlice(heatSlice, false)
	}
	c.repetitions = max(native.DefaultRepetitions, min(mostRounds, int(share/round)))
	c.length = time.Duration(c.repetitions) * round
	return c, nil
}

// confirm runs on fresh slices, so that what won by luck cannot shine here too.
func (r *Race) confirm(winner native.Entry, c confirmation) error {
	const fresh = 100
	winner.Name = Winner
	r.bench.SetSlice(c.slice, true)
	_, err := r.bench.Rounds(append([]native.Entry{winner}, c.rivals...), fresh, c.repetitions, func(c score.Comparison) {
		r.Progress("confirming", c)
	})
	return err
}
