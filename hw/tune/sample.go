package tune

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"syscall"
	"time"

	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/core/score"
	"github.com/bitloom-hpc/bitloom/hw/native"
)

// A candidate is some code in the race. All its samples time the same slice of the kernel.
type candidate struct {
	native.Entry
	class string
	// inSpace says that it has layouts which the space admits.
	inSpace bool
	samples []float64
	median  float64
	// cost is how long its quickest sample took. Of that, overhead was spent on starting and on filling the arrays.
	cost, overhead time.Duration
	// whole is how long a run of all the kernel would have taken then, with the waits for a busy CPU.
	whole time.Duration
	// retried says that it has had its second chance.
	retried bool
}

func (c *candidate) timing() score.Timing {
	return score.Timing{Name: c.Name, Layouts: c.Layouts, Samples: c.samples}
}

// costAt predicts how long a sample of a share of the kernel takes, if that is at least the race's.
func (c *candidate) costAt(share float64) time.Duration {
	if native.IsWhole(share) {
		share = 1
	}
	return max(c.cost, c.overhead+time.Duration(share*float64(c.whole)))
}

// lowMedian takes the lesser of two middle values, since a disturbance only ever makes a sample slower.
func lowMedian(values []float64) float64 {
	return slices.Sorted(slices.Values(values))[(len(values)-1)/2]
}

func entriesOf(candidates []*candidate) (entries []native.Entry) {
	for _, c := range candidates {
		entries = append(entries, c.Entry)
	}
	return entries
}

// leaders returns the candidates that are layouts of the space, fastest first.
func (r *race) leaders() []*candidate {
	return slices.DeleteFunc(slices.Clone(r.candidates), func(c *candidate) bool { return !c.inSpace })
}

// admit returns the candidate for a layout, or none if that is not worth timing. One that lost by its only sample
// gets a second chance, since that may have been an outlier, and it needs no compiling.
func (r *race) admit(s layout.Set) []*candidate {
	if s.Ordered() {
		return r.admitOrdered(s)
	}
	plan := r.Plan(s)
	key := r.key(plan)
	c := r.seen[key]
	switch {
	case c == nil && !r.Space.Oversized(s):
		c = &candidate{Entry: native.Entry{Name: s.Key(), Layouts: s, Plan: plan}, class: r.classOf(s), inSpace: true}
		r.seen[key] = c
	case c != nil && len(c.samples) == 1 && !c.retried:
		c.retried = true
	default:
		return nil
	}
	return []*candidate{c}
}

// build compiles candidates on all cores, and returns those that are ready within the limit.
func (r *race) build(batch []*candidate, share float64, limit time.Duration) (ready []*candidate) {
	start := r.now()
	errs := r.timer.Build(entriesOf(batch), share, r.workers, limit)
	turns := (len(batch) + r.workers - 1) / r.workers
	// Programs that were built earlier take no time, which says nothing about the next.
	r.buildTime = max(r.buildTime*3/4, r.now().Sub(start)/time.Duration(max(1, turns)))
	for i, err := range errs {
		if err == nil {
			ready = append(ready, batch[i])
		} else {
			r.drop(batch[i], err)
		}
	}
	return ready
}

// drop warns of a candidate that has failed, unless it was only too slow or too large.
func (r *race) drop(c *candidate, err error) {
	const mostWarnings = 3 // the same cause tends to strike many
	r.candidates = slices.DeleteFunc(r.candidates, func(other *candidate) bool { return other == c })
	expected := errors.Is(err, context.DeadlineExceeded) || errors.Is(err, syscall.ENOMEM) || errors.Is(err, errNoRoom)
	if expected || r.ctx.Err() != nil || len(r.warnings) >= mostWarnings {
		return
	}
	name := c.Name
	if !c.Layouts.IsZero() {
		name = r.Space.Groups.Format(c.Layouts)
	}
	r.warnings = append(r.warnings, fmt.Sprintf("the candidate %q was left out: %v", name, err))
}

// enter compiles a batch, and only then times it.
func (r *race) enter(batch []*candidate, phase string, end time.Time) error {
	// One sample is enough to lose, but a place among the leaders may be luck. The median of three drops an outlier.
	const samplesOfALeader = 3
	for _, c := range r.build(batch, r.share, r.limit(end)) {
		// What is built is cheap to time, so the batch may run a little over.
		if r.until(end) < -r.buildTime {
			break
		}
		if !slices.Contains(r.candidates, c) {
			r.candidates = append(r.candidates, c)
		}
		for wanted := true; wanted; {
			if err := r.sampleAndRank(c, phase); err != nil {
				return err
			}
			place := slices.Index(r.candidates, c)
			wanted = place >= 0 && (place < parents || r.leadsItsClass(c)) && len(c.samples) < samplesOfALeader
		}
	}
	return r.ctx.Err()
}

func (r *race) rank() {
	slices.SortStableFunc(r.candidates, func(a, b *candidate) int { return cmp.Compare(a.median, b.median) })
}

// hopeless is the time after which a sample is stopped, since its candidate cannot win.
func (r *race) hopeless() time.Duration {
	const (
		factor = 3                      // more than an outlier on a shared machine
		start  = 200 * time.Millisecond // for a process that is slow to start
	)
	return factor*r.base.cost + start
}

// sample times c once. drift is how many times slower the machine is now than at first.
func (r *race) sample(c *candidate, drift float64, limit time.Duration) error {
	start := r.now()
	s, err := r.timer.Time(c.Entry, r.share, 0, limit)
	if err != nil {
		return err
	}
	took := r.now().Sub(start)
	if len(c.samples) > 0 {
		r.slowdown.note(c.cost, took)
	}
	if len(c.samples) == 0 || took < c.cost {
		running := min(took, time.Duration(s.NS*s.Share)+s.Waited)
		c.cost, c.overhead, c.whole = took, took-running, time.Duration(float64(running)/s.Share)
	}
	c.samples = append(c.samples, s.NS/drift)
	c.median = lowMedian(c.samples)
	return nil
}

func (r *race) sampleAndRank(c *candidate, phase string) error {
	if r.now().After(r.control.due) {
		probe := &candidate{Entry: r.control.Entry}
		if err := r.sample(probe, 1, 0); err != nil {
			return err
		}
		r.control.note(probe, r.now())
	}
	if err := r.sample(c, r.control.drift(), r.hopeless()); err != nil {
		r.drop(c, err)
	}
	r.rank()
	r.standings(phase)
	return r.ctx.Err()
}
