package tune

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/bitloom-hpc/bitloom/core/score"
)

// narrow keeps the fastest n of a ranking, the fastest layout, and the best of each class that is within a factor of
// the leader.
func narrow(ranking []*candidate, n int, factor float64) (field []*candidate) {
	hasClass, hasLayout := map[string]bool{}, false
	for place, c := range ranking {
		if place < n || !hasClass[c.class] && c.median < factor*ranking[0].median || c.inSpace && !hasLayout {
			field = append(field, c)
		}
		hasClass[c.class], hasLayout = true, hasLayout || c.inSpace
	}
	return field
}

// final ranks the leaders by successive halving: the field is timed in turns on new slices, and its slower half drops
// out after each stage. Taking turns cancels the machine's drift. It returns those that are left, fastest first.
func (r *race) final(end time.Time) ([]*candidate, error) {
	const (
		// A baseline has had one sample, while the leaders are the luckiest of many.
		noiseOfOneSample = 1.25
		noiseOfAStage    = 1.1
	)
	isOriginal := func(c *candidate) bool { return c == r.base && !c.inSpace }
	others := slices.DeleteFunc(slices.Clone(r.candidates), isOriginal)
	field := narrow(others, finalists, noiseOfOneSample)
	relative := map[*candidate][]float64{}
	for first, n := 1, finalists; n > 1 && len(field) > 1; n /= 2 {
		var round time.Duration
		for _, c := range field {
			round += c.cost
		}
		left := r.until(end)
		if n > 2 {
			left /= 2 // the later stages together take about as long as this one
		}
		stageEnd := r.now().Add(left)
		for done := 0; done < usualRounds && r.until(stageEnd) > r.slowdown.stretch(round); done++ {
			if err := r.finalRound(field, first, relative); err != nil {
				return nil, err
			}
			first++
		}
		slices.SortStableFunc(field, func(a, b *candidate) int { return cmp.Compare(a.median, b.median) })
		field = narrow(field, n/2, noiseOfAStage)
	}
	return field, nil
}

// finalRound times each once, and sets its median anew. relative holds each time over the one that its round leads
// us to expect, from which the slice and the machine's speed have cancelled.
func (r *race) finalRound(field []*candidate, repetition int, relative map[*candidate][]float64) error {
	times, speeds := make([]float64, len(field)), make([]float64, len(field))
	for turn := range field {
		i := (turn + repetition) % len(field)
		start := r.now()
		s, err := r.timer.Time(field[i].Entry, r.share, repetition, 0)
		if err != nil {
			return err
		}
		r.slowdown.note(field[i].cost, r.now().Sub(start))
		times[i], speeds[i] = s.NS, s.NS/field[i].median
	}
	speed := median(speeds)
	var timings []score.Timing
	for i, c := range field {
		relative[c] = append(relative[c], times[i]/speed)
		c.median = median(relative[c])
		if len(relative[c]) < 3 { // too few to drop an outlier, so the race still has a vote
			c.median = median(append(slices.Clone(relative[c]), median(c.samples)))
		}
		timings = append(timings, score.Timing{Name: c.Name, Layouts: c.Layouts, Samples: relative[c]})
	}
	r.report(fmt.Sprint("final of ", len(field)), r.timer.Comparison(timings))
	return nil
}

func median(values []float64) float64 { return score.Timing{Samples: values}.Time().Median }
