package tune

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/core/score"
	"github.com/bitloom-hpc/bitloom/hw/bench"
	"github.com/bitloom-hpc/bitloom/hw/native"
	"github.com/bitloom-hpc/bitloom/sim/study"
)

// chooseShare times a short slice of what the user has, and from that sizes the samples of the race.
func (r *race) chooseShare() error {
	const (
		probeAccesses = 12 << 20 // tens of milliseconds at most
		// A sample of a minute's tuning takes 0.1 s, which is a fraction of compiling its program.
		samplesInBudget = 600
		shortest        = 10 * time.Millisecond
	)
	r.share = min(1, probeAccesses/float64(max(1, r.Program.Total)))
	r.base = nil
	if r.sources != nil {
		r.base = &candidate{Entry: r.sources[0], class: study.Original}
		if err := r.probe(); err != nil {
			r.warnings, r.sources, r.base = append(r.warnings, bench.NoOriginal(err)), nil, nil
		}
	}
	if r.base == nil {
		r.base = r.baseline(r.Baselines[0])
		if err := r.probe(); err != nil {
			return cmp.Or(r.ctx.Err(), err)
		}
	}
	// Where filling the arrays takes longer than that, a longer sample costs little more.
	r.share = min(1, float64(max(shortest, r.budget/samplesInBudget, r.base.overhead/2))/float64(max(1, r.base.whole)))
	r.base.samples = nil
	return nil
}

// probe takes the first sample. Accesses say little about time if much is computed between them, so a sample that
// takes too long gives way to the shortest that there is.
func (r *race) probe() error {
	for _, limit := range []time.Duration{max(time.Second, r.budget/10), 0} {
		r.report(building, score.Comparison{})
		if err := r.timer.Build([]native.Entry{r.base.Entry}, r.share, 1, 0)[0]; err != nil {
			return err
		}
		r.report(probing, score.Comparison{})
		if err := r.sample(r.base, 1, limit); !errors.Is(err, context.DeadlineExceeded) {
			return err
		}
		r.share = min(0.1, 1/float64(max(1, r.Program.Total)))
	}
	return context.DeadlineExceeded
}

func (r *race) baseline(e native.Entry) *candidate {
	c := &candidate{Entry: e, class: e.Name, inSpace: !e.Layouts.IsZero() && r.Space.Admits(e.Layouts)}
	if !slices.Contains(classes, e.Name) {
		c.class = r.classOf(e.Layouts)
	}
	return c
}

// searchAndBuild runs the model's search, and meanwhile compiles the candidates that do not depend on it.
func (r *race) searchAndBuild() ([]layout.Set, error) {
	entries := slices.Concat(r.sources, r.Baselines)
	if r.orders != nil {
		entries = append(entries, r.orders.prepare()...)
	}
	for _, s := range slices.Concat(r.given, r.seeds()) {
		entries = append(entries, native.Entry{Layouts: s, Plan: r.Plan(s)})
	}
	var wg sync.WaitGroup
	defer wg.Wait()
	if r.searchTime > 0 {
		// A failure will come up again when the candidate is entered.
		wg.Go(func() { r.timer.Build(entries, r.share, max(1, r.workers/2), r.searchTime) })
	}
	return r.search()
}

// timeBaselines samples the user's text, its edits and the plain arrays.
func (r *race) timeBaselines() error {
	// The result is stated over the needed ones, however slow they are.
	needed, optional := []*candidate{r.base}, []*candidate(nil)
	for _, e := range slices.Concat(r.sources, r.Baselines) {
		switch e.Name {
		case r.base.Name:
		case study.RowMajor, study.Padded:
			needed = append(needed, r.baseline(e))
		default:
			optional = append(optional, r.baseline(e))
		}
	}
	r.report(building, score.Comparison{})
	if err := cmp.Or(r.timer.Build(entriesOf(needed), r.share, r.workers, 0)...); err != nil {
		return cmp.Or(r.ctx.Err(), err)
	}
	optional = r.build(optional, r.share, r.limit(r.Deadline)/2+1)
	r.report(probing, score.Comparison{})
	var timed []*candidate
	for _, c := range slices.Concat(needed, optional) {
		limit := r.hopeless()
		if slices.Contains(needed, c) {
			limit = 0
		}
		err := r.sample(c, 1, limit)
		switch {
		case err == nil:
			r.addBaseline(c)
			timed = append(timed, c)
			r.report("timing the baselines", r.comparisonOf(timed))
		case limit == 0:
			return cmp.Or(r.ctx.Err(), err)
		default:
			r.drop(c, err)
		}
	}
	r.sampleAgain(timed)
	r.rank()
	r.control = newDriftControl(r.candidates[0], r.now())
	wanted := rivals(r.comparisonOf(timed))
	r.rivals = slices.DeleteFunc(timed, func(c *candidate) bool { return !slices.Contains(wanted, c.Name) })
	return r.ctx.Err()
}

// sampleAgain spends up to a tenth of the time that is left, so that no small change is lost to one outlier.
func (r *race) sampleAgain(baselines []*candidate) {
	end := r.now().Add(r.until(r.Deadline) / 10)
	for _, c := range baselines {
		if c.cost < r.until(end) {
			_ = r.sample(c, 1, r.limit(end)) // the first sample stands
		}
	}
}

func (r *race) comparisonOf(candidates []*candidate) score.Comparison {
	var timings []score.Timing
	for _, c := range candidates {
		timings = append(timings, c.timing())
	}
	return r.timer.Comparison(timings)
}

// addBaseline makes it a candidate, unless it takes too much storage or breaks the SIMD constraint.
func (r *race) addBaseline(c *candidate) {
	// In a space of tiled layouts, a baseline comes without layouts if it is too large.
	if c.Source != nil || c.inSpace || c.Layouts.IsZero() && !r.Space.Tiled() {
		r.candidates = append(r.candidates, c)
	}
	if c.inSpace {
		r.seen[r.key(c.Plan)] = c
	}
}
