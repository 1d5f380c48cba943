package tune

import (
	"context"
	"math"
	"math/rand/v2"
	"time"

	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/core/score"
	"github.com/bitloom-hpc/bitloom/hw/native"
)

// A fakeTimer runs nothing. Its clock moves by the builds and the samples that it is asked for.
type fakeTimer struct {
	// truth is the time of an entry's whole kernel on a quiet machine.
	truth func(native.Entry) time.Duration
	// noise, if set, adds 5% of jitter, a drift of 30% either way, and one outlier in twenty samples.
	noise *rand.Rand
	// wrong, if set, says which entries compute something else.
	wrong func(native.Entry) bool

	// wholeRunsWait is how many times longer than it says a whole run takes, beyond that time itself.
	wholeRunsWait float64

	now   time.Time
	built map[fakeProgram]bool
	timed []string
	// repetitions has that of each sample in timed.
	repetitions []int
}

type fakeProgram struct {
	name  string
	whole bool
}

func (f *fakeTimer) Now() time.Time         { return f.now }
func (f *fakeTimer) elapsed() time.Duration { return f.now.Sub(time.Time{}) }

func (*fakeTimer) Comparison(t []score.Timing) score.Comparison { return score.Comparison{Timings: t} }

// spend moves the clock, but not beyond the limit.
func (f *fakeTimer) spend(d, limit time.Duration) error {
	if limit != 0 && d > limit {
		f.now = f.now.Add(max(limit, 0))
		return context.DeadlineExceeded
	}
	f.now = f.now.Add(d)
	return nil
}

func (f *fakeTimer) Build(entries []native.Entry, share float64, workers int, limit time.Duration) []error {
	const buildTime = 400 * time.Millisecond
	if f.built == nil {
		f.built = map[fakeProgram]bool{}
	}
	start, errs := f.now, make([]error, len(entries))
	for i, e := range entries {
		p := fakeProgram{e.Name, native.IsWhole(share)}
		if f.built[p] {
			continue
		}
		left := limit
		if limit > 0 {
			left = max(1, limit-f.now.Sub(start))
		}
		errs[i] = f.spend(buildTime/time.Duration(workers), left)
		f.built[p] = errs[i] == nil
	}
	return errs
}

func (f *fakeTimer) Time(e native.Entry, share float64, repetition int, limit time.Duration) (native.Sample, error) {
	const start = 20 * time.Millisecond
	f.Build([]native.Entry{e}, share, 1, 0)
	f.timed, f.repetitions = append(f.timed, e.Name), append(f.repetitions, repetition)
	if native.IsWhole(share) {
		share = 1
	}
	ns := float64(f.truth(e))
	if f.noise != nil {
		ns *= math.Exp(0.05*f.noise.NormFloat64()) * (1 + 0.3*math.Sin(f.elapsed().Seconds()/7))
		if f.noise.IntN(20) == 0 {
			ns *= 2 + 4*f.noise.Float64()
		}
	}
	s := native.Sample{NS: ns, Share: share}
	if share == 1 {
		s.Waited = time.Duration(f.wholeRunsWait * ns)
	}
	return s, f.spend(start+time.Duration(ns*share)+s.Waited, limit)
}

func (f *fakeTimer) Check(e, _ native.Entry, _ float64) (native.Agreement, error) {
	if f.wrong != nil && f.wrong(e) {
		return "", native.ErrDifferent
	}
	return native.Identical, nil
}

func (f *fakeTimer) Conversion(native.Entry) (float64, error) {
	const took = 200 * time.Millisecond
	return float64(took), f.spend(took, 0)
}

// towards makes a layout take 100 ms, and 10 ms more for each bit in which it differs from the fastest.
// Anything else differs in every bit.
func towards(fastest layout.Layout) func(native.Entry) time.Duration {
	return func(e native.Entry) time.Duration {
		took := 100 * time.Millisecond
		for bit, d := range fastest {
			if e.Layouts.IsZero() || e.Layouts.Arrays[0].Tile[bit] != d {
				took += 10 * time.Millisecond
			}
		}
		return took
	}
}
