package study

import (
	"context"
	"testing"

	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/sim"
)

// A fakeClock keeps the simulator's counters, and is fastest for one layout, which the simulator cannot tell from any.
type fakeClock struct {
	*Job
	fastest layout.Layout
}

func (fakeClock) Class(s layout.Set) string { return s.Key() }

func (c fakeClock) Score(ctx context.Context, tasks []*Task, request sim.Request, progress Progress) error {
	if err := c.Job.Score(ctx, tasks, request, progress); err != nil {
		return err
	}
	for _, t := range tasks {
		t.Scores[0].Fitness = 1
		for _, l := range t.Layouts.Arrays {
			for bit, d := range l.Tile {
				if d == c.fastest[bit] {
					t.Scores[0].Fitness++
				}
			}
		}
	}
	return nil
}

func TestASearchFollowsItsEvaluator(t *testing.T) {
	j := must(Load(t.Context(), Options{Bits: "3:3"}))
	s, clock := must(NewSearch(j)), fakeClock{j, layout.Layout{0, 1, 1, 0, 0, 1}}
	s.Evaluator = clock
	if got := must(s.Finish(t.Context(), nil)).Winner().Layouts; !got.Equal(layout.Of(clock.fastest)) {
		t.Errorf("the winner is %v", got.Arrays)
	}
}
