package tune

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/bitloom-hpc/bitloom/core/score"
	"github.com/bitloom-hpc/bitloom/hw/bench"
	"github.com/bitloom-hpc/bitloom/hw/native"
	"github.com/bitloom-hpc/bitloom/patterns/driver"
	"github.com/bitloom-hpc/bitloom/patterns/storage"
)

const (
	// robustRounds is the least number of repetitions whose interval leaves out an outlier on each side.
	robustRounds = 9
	// leastRounds is the least number that gives an interval.
	leastRounds = 6
	// othersShare gives a tenth of the budget to the timings that cannot change the advice.
	othersShare = 10
	// conversionSamples is the least number with a median that drops an outlier.
	conversionSamples = 3
)

// A confirmation is the last comparison. It runs on slices that the race has not used, so that a candidate which won
// by luck gains nothing from it here.
type confirmation struct {
	winner *candidate
	// contenders may be advised, and the smallest change is first.
	contenders []*candidate
	// principals are the baseline and the contenders. They run this share of the kernel.
	principals []*candidate
	share      float64
	// others only give the speedups over plain arrays, so a few of the race's short samples will do.
	others        []*candidate
	othersAreDone bool

	timings    map[*candidate]*score.Timing
	timedShare float64
	roundTimes []float64 // of the principals, in nanoseconds
}

// planConfirmation picks from a ranking the fastest candidate, and the smallest change that comes close to it.
func (r *race) planConfirmation(ranking []*candidate) *confirmation {
	f := &confirmation{}
	changes := slices.DeleteFunc(slices.Clone(ranking), func(c *candidate) bool { return c == r.base })
	f.winner = r.base
	if at := slices.IndexFunc(changes, func(c *candidate) bool { return c.inSpace }); at >= 0 {
		f.winner = changes[at]
	}
	if len(changes) > 0 {
		best := changes[0]
		near := slices.DeleteFunc(changes, func(c *candidate) bool { return c.median >= leastGain*best.median })
		smallest := slices.MinFunc(near, func(a, b *candidate) int {
			return cmp.Compare(slices.Index(classes, a.class), slices.Index(classes, b.class))
		})
		f.contenders = slices.Compact([]*candidate{smallest, best})
	}
	f.principals = append([]*candidate{r.base}, f.contenders...)
	for _, c := range append([]*candidate{f.winner}, r.rivals...) {
		if !slices.Contains(f.principals, c) && !slices.Contains(f.others, c) {
			f.others = append(f.others, c)
		}
	}
	r.confirmOrders(f, ranking)
	return f
}

// costOf predicts how long so many rounds take, if the principals run that share of the kernel.
func (r *race) costOf(f *confirmation, rounds int, share float64) time.Duration {
	others := min(native.DefaultRepetitions*f.othersCost(), r.budget/othersShare)
	return r.slowdown.stretch(time.Duration(rounds)*f.principalsCost(share)) + others
}

func (f *confirmation) othersCost() (total time.Duration) {
	for _, c := range f.others {
		total += c.cost
	}
	return total
}

func (f *confirmation) principalsCost(share float64) (total time.Duration) {
	for _, c := range f.principals {
		total += c.costAt(share)
	}
	return total
}

// closingTime predicts what follows the last round: strict builds and their samples, and timing the conversion.
func (r *race) closingTime() time.Duration {
	const builds, samples = 3, 4 + conversionSamples
	return r.checkTime() + builds*r.buildTime + min(samples*r.base.cost, r.budget/10)
}

// confirmationTime is what to set aside: enough for whole runs if that is at most 40% of the budget, and else 25%.
// It is never less than the shortest samples need, since a race without a confirmation gives no advice.
func (r *race) confirmationTime() time.Duration {
	f, builds := r.planConfirmation(r.candidates), 2*r.buildTime
	wanted := r.budget / 4
	if r.costOf(f, native.DefaultRepetitions, 1)+builds <= r.budget*2/5 {
		// A close result needs spare rounds.
		wanted = max(r.costOf(f, robustRounds, 1)+builds, min(r.costOf(f, 3*usualRounds, 1), wanted))
	}
	return max(wanted, r.costOf(f, robustRounds, r.share)) + r.closingTime()
}

// confirm repeats the comparison until it is decided, or the budget ends.
func (r *race) confirm(ranking []*candidate) (score.Comparison, error) {
	const unusedRepetition = 100 // the final uses fewer: at most usualRounds in each of its few stages
	f := r.planConfirmation(ranking)
	r.chooseLength(f)
	for round := 0; round == 0 || r.goesOn(f, round); round++ {
		if round == 0 {
			f.timings, f.othersAreDone = map[*candidate]*score.Timing{}, false
			// The prediction counts as a round, so that one slow start does not end the confirmation.
			f.roundTimes = []float64{float64(r.slowdown.stretch(f.principalsCost(f.share)))}
		}
		if err := r.confirmingRound(f, round, unusedRepetition+round); err != nil {
			return score.Comparison{}, err
		}
		if round == 0 && r.shorten(f) {
			round = -1 // start again
		}
	}
	return r.conclude(f)
}

// shorten takes shorter slices if the first round was too slow for an interval, and reports whether it did.
func (r *race) shorten(f *confirmation) bool {
	const longestSlice = 0.4 // half or more would run whole
	took := time.Duration(f.roundTimes[len(f.roundTimes)-1])
	if f.share <= r.share || native.IsWhole(r.share) || r.canReachInterval(1, took) {
		return false
	}
	fits := float64(r.until(r.Deadline)) / float64(robustRounds*took)
	f.share = max(r.share, min(longestSlice, f.share*fits))
	return true
}

// goesOn says whether another round should follow so many.
func (r *race) goesOn(f *confirmation, done int) bool {
	const closeEnough = 0.03 // a narrower interval would change no decision
	round, left := f.roundTime(), r.until(r.Deadline)
	if done < native.DefaultRepetitions {
		return left > round || done < leastRounds && r.canReachInterval(done, round)
	}
	a, _ := Advise(r.result(f))
	if a.Undecided {
		return left > round
	}
	return left-r.closingTime() > round && done < usualRounds && a.Gain.Spread() > closeEnough
}

// canReachInterval reports whether the rounds that an interval still needs fit in the time. Without one there is no
// advice, so they may overrun a little.
func (r *race) canReachInterval(done int, round time.Duration) bool {
	grace := max(2*time.Second, r.budget/20)
	return time.Duration(leastRounds-done)*round < max(0, r.until(r.Deadline))+grace
}

// roundTime is how long the principals have usually taken for a round.
func (f *confirmation) roundTime() time.Duration { return time.Duration(lowMedian(f.roundTimes)) }

// chooseLength takes whole runs if the time allows, and otherwise the longest slices that it does.
func (r *race) chooseLength(f *confirmation) {
	left := r.until(r.Deadline) - r.closingTime()
	f.share = 1
	if native.IsWhole(r.share) {
		return
	}
	if r.costOf(f, native.DefaultRepetitions, 1) < left-r.buildTime {
		errs := r.timer.Build(entriesOf(f.principals), 1, r.workers, left)
		if cmp.Or(errs...) == nil {
			return
		}
	}
	for f.share > r.share && (native.IsWhole(f.share) || r.costOf(f, robustRounds+2, f.share) > left) {
		f.share = max(r.share, 0.9*f.share)
	}
}

func (r *race) confirmingRound(f *confirmation, round, repetition int) error {
	start := r.now()
	for turn := range f.principals {
		c := f.principals[(turn+round)%len(f.principals)]
		s, err := r.confirmingSample(f, c, f.share, repetition)
		if err != nil {
			return err
		}
		if c.Kernel == nil { // reordered loops may get longer samples
			f.timedShare = s.Share
		}
	}
	f.roundTimes = append(f.roundTimes, float64(r.now().Sub(start)))
	// Where time is short, the others give way. A gap would pair their samples with the wrong rounds, so they stay out.
	short := time.Duration(round)*f.othersCost() > max(time.Second, r.budget/othersShare) ||
		!r.canReachInterval(round+1, f.roundTime()+f.othersCost())
	if round >= native.DefaultRepetitions || round > 0 && short {
		f.othersAreDone = true
	}
	if f.othersAreDone {
		return nil
	}
	for _, c := range f.others {
		s, err := r.confirmingSample(f, c, r.share, repetition)
		if err != nil {
			return err
		}
		if r.share != f.share && !native.IsWhole(r.share) && s.Share < 1 {
			f.timings[c].Share = s.Share
		}
	}
	return nil
}

func (r *race) confirmingSample(f *confirmation, c *candidate, share float64, repetition int) (native.Sample, error) {
	s, err := r.timer.Time(c.Entry, share, repetition, 0)
	if err != nil {
		return s, err
	}
	if f.timings[c] == nil {
		f.timings[c] = &score.Timing{Name: c.class, Layouts: c.Layouts}
	}
	f.timings[c].Samples = append(f.timings[c].Samples, s.NS)
	r.report(confirming, r.result(f))
	return s, nil
}

// nameOf is the name under which a contender is advised. The winner keeps that of a baseline, if it is one.
func (f *confirmation) nameOf(c *candidate) string {
	if c == f.winner && c.class == Shared {
		return Winner
	}
	return c.class
}

// result returns the times so far, with the winner's first.
func (r *race) result(f *confirmation) score.Comparison {
	var timings []score.Timing
	if t := f.timings[f.winner]; t != nil {
		timings = append(timings, *t)
		timings[0].Name = Winner
	}
	for _, c := range slices.Concat(f.principals, f.others) {
		if t := f.timings[c]; t != nil && f.nameOf(c) != Winner {
			timings = append(timings, *t)
		}
	}
	c := r.timer.Comparison(timings)
	c.Share, c.Warnings, c.Tuning = f.timedShare, append(c.Warnings, r.warnings...), &score.Tuning{Finished: true}
	for _, contender := range f.contenders {
		c.Tuning.Contenders = append(c.Tuning.Contenders, f.nameOf(contender))
	}
	return c
}

// conclude checks the advised code's results, and times its conversion. Code with other results is not advised.
func (r *race) conclude(f *confirmation) (score.Comparison, error) {
	a, _ := Advise(r.result(f))
	at := slices.IndexFunc(f.contenders, func(c *candidate) bool { return f.nameOf(c) == a.Use.Name })
	advised, facts := f.winner, score.Tuning{}
	if at >= 0 {
		advised = f.contenders[at]
	}
	agreement, err := r.timer.Check(advised.Entry, r.base.Entry, r.checkedShare(f, advised))
	switch {
	case errors.Is(err, native.ErrDifferent):
		r.warnings = append(r.warnings, fmt.Sprintf("%s is not advised, as it was checked against %s and %v",
			f.nameOf(advised), r.base.Name, err))
		if at >= 0 {
			f.contenders = slices.Delete(f.contenders, at, at+1)
			return r.conclude(f)
		}
	case err != nil:
		r.warnings = append(r.warnings, bench.Unchecked(cmp.Or(context.Cause(r.ctx), err)))
	case at >= 0:
		facts.Agreement = string(agreement)
	}
	if at >= 0 {
		facts.Memory, facts.ConversionNS = r.costsOf(advised)
	}
	c := r.result(f)
	c.Tuning.Agreement, c.Tuning.Memory, c.Tuning.ConversionNS = facts.Agreement, facts.Memory, facts.ConversionNS
	r.report(confirmed, c)
	// The times are complete, and a warning names whatever the limit has cut short since.
	if errors.Is(context.Cause(r.ctx), ErrOutOfTime) {
		return c, nil
	}
	return c, r.ctx.Err()
}

// checkedShare is whole if c has been run whole, since its result is then known already.
func (r *race) checkedShare(f *confirmation, c *candidate) float64 {
	if native.IsWhole(f.share) && slices.Contains(f.principals, c) {
		return 1
	}
	return r.share
}

// costsOf returns a candidate's memory over the declared, and the time to convert its arrays. An edit of the user's
// text declares the arrays as it needs them, and so converts nothing.
func (r *race) costsOf(c *candidate) (memory, conversionNS float64) {
	k := cmp.Or(c.Kernel, r.Program.Kernel)
	memory = float64(c.Plan.Bytes(k)) / float64(storage.RowMajor(r.Program.Kernel).Bytes(r.Program.Kernel))
	if c.Source != nil || len(driver.Converted(k, c.Plan)) == 0 {
		return memory, 0
	}
	var samples []float64
	for len(samples) == 0 || len(samples) < conversionSamples && r.until(r.Deadline) > 0 {
		ns, err := r.timer.Conversion(c.Entry)
		if err != nil {
			err = cmp.Or(context.Cause(r.ctx), err)
			r.warnings = append(r.warnings, fmt.Sprintf("the conversion could not be timed: %v", err))
			return memory, 0
		}
		samples = append(samples, ns)
	}
	return memory, median(samples)
}
