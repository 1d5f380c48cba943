package tune

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/core/score"
	"github.com/bitloom-hpc/bitloom/hw/bench"
	"github.com/bitloom-hpc/bitloom/hw/native"
	"github.com/bitloom-hpc/bitloom/sim/study"
)

func init() { leastLimit = time.Minute }

func TestACompilerThatNeverReturnsIsStopped(t *testing.T) {
	compiler := filepath.Join(t.TempDir(), "cc")
	if err := os.WriteFile(compiler, []byte("#!/bin/sh\nsleep 100000\n"), 0o700); err != nil {
		t.Fatal(err)
	}
	t.Setenv("CC", compiler)
	defer func(before time.Duration) { leastLimit = before }(leastLimit)
	leastLimit = 0
	_, err := Run(t.Context(), load(t, study.Options{Bits: "2:2"}), Options{Budget: time.Millisecond})
	if !errors.Is(err, ErrOutOfTime) || !strings.Contains(err.Error(), "check $CC") {
		t.Errorf("got %v", err)
	}
}

func TestAKernelOfFewAccessesAndMuchArithmeticIsSliced(t *testing.T) {
	timer := &fakeTimer{truth: func(native.Entry) time.Duration { return 5 * time.Minute }}
	c := raceForAMinute(t, load(t, study.Options{Bits: "4:4"}), timer, 1)
	if a, _ := Advise(c); !a.Gain.Sure || timer.elapsed() > time.Minute {
		t.Errorf("after %v the gain is %+v", timer.elapsed(), a.Gain)
	}
}

func TestAStoppedTuningKeepsItsLeaderAndGoesOnFromIt(t *testing.T) {
	j := load(t, study.Options{Bits: "4:4"})
	fastest := layout.Layout{1, 0, 0, 1, 1, 1, 0, 0}
	var saved *score.Comparison
	// The second tuning is stopped before it has timed any layout, and must not lose those of the first.
	for _, stopAt := range []string{confirming, "timing the baselines", "racing"} {
		ctx, stop := context.WithCancel(t.Context())
		o := Options{Timer: &fakeTimer{truth: towards(fastest)}}
		o.Progress = func(p bench.Progress) {
			if strings.HasPrefix(p.Phase, stopAt) {
				stop()
			}
		}
		o, flush := o.Keeping(saved, func(c score.Comparison) { saved = &c })
		_, err := Run(ctx, j, o)
		stop()
		flush()
		if err == nil || saved == nil || len(saved.Timings) < 2 || !saved.Fastest().Layouts.Equal(layout.Of(fastest)) {
			t.Fatalf("stopped while %s with %v, it kept %+v", stopAt, err, saved)
		}
	}
}
