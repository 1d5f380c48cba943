//go:build long

package study

import (
	"testing"

	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/core/run"
	"github.com/bitloom-hpc/bitloom/sim"
)

func TestExhaustiveEqualsBruteForce(t *testing.T) {
	pruned := false
	for _, c := range [][3]string{
		{"MMijk", "5:5", tiny}, {"Crout", "5:5", tiny}, {"MMTikj", "4:6", tiny},
		{"Jacobi2D", "6:5", oddSets}, {"Himeno", "2:2:4", tiny},
	} {
		j := load(t, Options{Patterns: c[:1], Bits: c[1], Caches: c[2:], Strategy: "exhaustive"})
		state, shape := finish(t, j), j.Groups[0].Shape
		var everyBit layout.Bands
		for bit := range shape.Bits() {
			everyBit = append(everyBit, bit)
		}
		best, classes := 0.0, map[string]bool{}
		for l := range everyBit.Classes(shape, nil) {
			// The plain simulator knows nothing of classes.
			best = max(best, must(j.Evaluate(t.Context(), layout.Of(l), sim.Plain, nil))[0].Fitness)
			classes[j.Class(layout.Of(l))] = true
		}
		pruned = pruned || state.Evaluations < len(classes)
		if found := state.Winner().Fitness(); !state.End.Complete || found != best {
			t.Errorf("%v: found %v (complete: %t), but the best is %v", c, found, state.End.Complete, best)
		}
	}
	if !pruned {
		t.Error("the bound never pruned a class")
	}
}

func TestTheSameSeedGivesTheSameRunOnAnyCores(t *testing.T) {
	var states []*run.State
	for _, workers := range []int{1, 5} {
		o := Options{Patterns: []string{"Jacobi2D"}, Generations: new(2), Seed: 3, Workers: workers}
		states = append(states, finish(t, load(t, o)))
	}
	winner := states[0].Winner()
	if !alike(states[0], states[1]) || winner.Scores[0].Exact || states[0].Refined(winner.Layouts) == nil {
		t.Error("the runs differ, or the winner was not estimated a second time")
	}
}
