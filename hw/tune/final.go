package tune

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/bitloom-hpc/bitloom/core/score"
	"github.com/bitloom-hpc/bitloom/hw/native"
)

// field returns the leaders, and any baseline that is close. A baseline has had
// one heat, and the leaders are the luckiest of many.
func (r *Race) field() []*runner {
	const near = 1.25
	var field []*runner
	for place, f := range r.runners {
		if place < finalists || f.baseline && f.pace < near*r.runners[0].pace {
			field = append(field, f)
		}
	}
	return field
}

// final lets the leaders meet on other slices, in turns, since the machine
// may have been quieter in some heats than in others. The slower half drops
// out after each stage.
func (r *Race) final(end time.Time) (native.Entry, error) {
	field := r.field()
	// behind sums the logarithms of the times, of which each round has one for all.
	behind := map[*runner]float64{}
	for first := 1; len(field) > 1; field = field[:(len(field)+1)/2] {
		var entries []native.Entry
		var round time.Duration
		for _, f := range field {
			entries, round = append(entries, f.Entry), round+f.cost
		}
		// The stages that follow take about as long as this one together.
		left := time.Until(end)
		if len(field) > 2 {
			left /= 2
		}
		rounds := min(mostRounds, int(left/round))
		if rounds == 0 {
			continue
		}
		c, err := r.bench.Rounds(entries, first, rounds, func(c score.Comparison) { r.Progress(fmt.Sprint("final of ", len(field)), c) })
		if err != nil {
			return native.Entry{}, err
		}
		for i, t := range c.Timings {
			for _, ns := range t.Samples {
				behind[field[i]] += math.Log(ns)
			}
		}
		first += rounds
		slices.SortStableFunc(field, func(a, b *runner) int { return cmp.Compare(behind[a], behind[b]) })
	}
	return field[0].Entry, nil
}
