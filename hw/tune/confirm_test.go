package tune

import (
	"slices"
	"testing"
	"time"

	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/hw/bench"
	"github.com/bitloom-hpc/bitloom/sim/study"
)

type fakeSample struct {
	name       string
	repetition int
}

// confirmingSamples tunes, and returns the samples of the race and those of the confirmation.
func confirmingSamples(t *testing.T) (raced, confirmed []fakeSample) {
	t.Helper()
	timer, first := &fakeTimer{truth: towards(layout.Shape{4, 4}.Morton())}, 0
	o := Options{Timer: timer, Budget: time.Minute}
	o.Progress = func(p bench.Progress) {
		if p.Phase == confirming && first == 0 {
			first = len(timer.timed) - 1
		}
	}
	advise(t, load(t, study.Options{Bits: "4:4"}), o)
	var all []fakeSample
	for i, name := range timer.timed {
		all = append(all, fakeSample{name, timer.repetitions[i]})
	}
	return all[:first], all[first:]
}

func TestTheConfirmationTakesNoSliceThatTheRaceOrAnEarlierRoundHas(t *testing.T) {
	raced, confirmed := confirmingSamples(t)
	for i, s := range confirmed {
		if slices.ContainsFunc(raced, func(r fakeSample) bool { return r.repetition == s.repetition }) ||
			slices.Contains(confirmed[:i], s) {
			t.Fatalf("%+v is used again", s)
		}
	}
}

func TestTheConfirmationsRoundsBeginWithEachInTurn(t *testing.T) {
	_, confirmed := confirmingSamples(t)
	firsts := slices.CompactFunc(confirmed, func(a, b fakeSample) bool { return a.repetition == b.repetition })
	for round := 1; round < leastRounds; round++ {
		if firsts[round].name == firsts[round-1].name {
			t.Fatalf("%s is first in two rounds running", firsts[round].name)
		}
	}
}
