package tune

import (
	"time"

	"github.com/bitloom-hpc/bitloom/hw/bench"
	"github.com/bitloom-hpc/bitloom/hw/native"
)

// An orderTimer gives reordered loops longer samples than the race asks for. They are often so much faster than the
// original that the race's slices would time little but cold caches, and that a whole run costs hardly more.
type orderTimer struct {
	Timer
	// share is the least part of a reordered kernel that a sample runs.
	share float64
	// limit is the least time that such a sample may take. A slice has at least one whole tile of the outermost loop.
	limit time.Duration
	// tooLong, if not nil, is why results cannot be checked.
	tooLong error
}

// prepare times the first proposal on a slice, and from that sizes the samples of all reordered loops.
// It returns the candidates that are worth compiling while the model searches.
func (o *orderRace) prepare() (first []native.Entry) {
	const (
		samplesInBudget = 400 // a sample of a minute's tuning takes up to 0.15 s, or twice that if it is then whole
		limitsInBudget  = 30
	)
	t := orderTimer{Timer: o.timer, limit: o.budget / limitsInBudget}
	if o.checkTime() == 0 {
		t.tooLong = bench.TooLongToCheck(time.Duration(o.base.median))
	}
	for _, s := range o.first() {
		if c, err := o.candidate(s); err == nil {
			first = append(first, c.Entry)
		}
	}
	if len(first) > 0 && !native.IsWhole(o.share) {
		// A failure will come up again when the candidate is entered.
		if s, err := o.timer.Time(first[0], o.share, 0, o.budget/8); err == nil {
			t.share = min(1, float64(o.budget/samplesInBudget)/s.NS)
		}
	}
	o.timer = t
	return first
}

// checkTime is what comparing results adds to a race with orders: a whole run of the original with the user's flags,
// and perhaps one with strict arithmetic. It is 0 if there is no time for those.
func (r *race) checkTime() time.Duration {
	both := 2 * time.Duration(r.base.median)
	if r.orders == nil || both > max(r.budget/3, time.Second) {
		return 0
	}
	return both
}

func (t orderTimer) Build(entries []native.Entry, share float64, workers int, limit time.Duration) []error {
	if native.IsWhole(share) == native.IsWhole(max(share, t.share)) {
		return t.Timer.Build(entries, share, workers, limit)
	}
	// Whole and sliced programs differ, so each kind is built by itself.
	start, errs := t.Now(), make([]error, len(entries))
	for _, reordered := range []bool{true, false} {
		var kind []native.Entry
		var places []int
		for i, e := range entries {
			if (e.Kernel != nil) == reordered {
				kind, places = append(kind, e), append(places, i)
			}
		}
		left := limit
		if limit > 0 {
			left = max(1, limit-t.Now().Sub(start))
		}
		if len(kind) > 0 {
			for i, err := range t.Timer.Build(kind, t.shareOf(kind[0], share), workers, left) {
				errs[places[i]] = err
			}
		}
	}
	return errs
}

func (t orderTimer) shareOf(e native.Entry, share float64) float64 {
	if e.Kernel == nil {
		return share
	}
	return max(share, t.share)
}

func (t orderTimer) Time(e native.Entry, share float64, repetition int, limit time.Duration) (native.Sample, error) {
	if e.Kernel != nil && limit > 0 {
		limit = max(limit, t.limit)
	}
	return t.Timer.Time(e, t.shareOf(e, share), repetition, limit)
}

func (t orderTimer) Check(e, reference native.Entry, share float64) (native.Agreement, error) {
	if e.Kernel != nil && t.tooLong != nil {
		return "", t.tooLong
	}
	return t.Timer.Check(e, reference, share)
}
