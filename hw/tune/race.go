// Package tune finds the layout that is fastest on this machine, by racing
// what a model suggests.
package tune

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/core/score"
	"github.com/bitloom-hpc/bitloom/core/search"
	"github.com/bitloom-hpc/bitloom/hw/native"
	"github.com/bitloom-hpc/bitloom/patterns/storage"
	"github.com/bitloom-hpc/bitloom/patterns/trace"
)

const (
	// Winner is the name of the tuned layout, which is first in the last comparison.
	Winner = "tuned"
	// heatSlice is the size of the short slices that the race runs on.
	heatSlice = 12 << 20
	// finalists is how many leaders meet again before one is chosen.
	finalists = 4
)

// A Race is one tuning.
type Race struct {
	Program   *trace.Program
	Space     *search.Space
	Plan      func(layout.Set) storage.Plan
	Baselines []native.Entry
	Deadline  time.Time
	Options   native.Options
	Rand      *rand.Rand
	// Progress sees the standings. Its last call has the confirmed result.
	Progress func(phase string, c score.Comparison)

	bench   *native.Bench
	runners []*runner // fastest first
	seen    map[string]bool
}

// A runner is a layout in the race. All its heats run the same slice.
type runner struct {
	native.Entry
	heats []float64
	// cost is how long a heat takes, with laying the data.
	cost time.Duration
}

// pace is the best heat, since interference only ever adds time.
func (r *runner) pace() float64 { return slices.Min(r.heats) }

// Run races ranked, which a model has put best first, with the baselines and
// with layouts of its own, until the deadline.
func (r *Race) Run(ctx context.Context, ranked []layout.Set) error {
	r.seen = map[string]bool{}
	shortlist := r.shortlist(ranked)
	plans := native.Plans(r.Baselines)
	for _, s := range shortlist {
		plans = append(plans, r.Plan(s))
	}
	return native.Use(ctx, r.Program, plans, r.Options, func(b *native.Bench) error {
		r.bench = b
		reserve, err := r.timeBaselines()
		if err != nil {
			return err
		}
		end := r.Deadline.Add(-reserve)
		left := time.Until(end)
		if err := r.heats(shortlist, end.Add(-left*3/5)); err != nil {
			return err
		}
		if err := r.climb(end.Add(-left / 8)); err != nil {
			return err
		}
		winner, err := r.final(end)
		if err != nil {
			return err
		}
		winner.Name = Winner
		// Fresh slices, so that what won by luck cannot shine here too.
		const fresh = 100
		b.SetSlice(0)
		_, err = b.Rounds(append([]native.Entry{winner}, r.Baselines...), fresh, native.DefaultRepetitions, func(c score.Comparison) {
			r.Progress("confirming", c)
		})
		return err
	})
}

// timeBaselines returns how long the confirmation will take.
func (r *Race) timeBaselines() (time.Duration, error) {
	start := time.Now()
	_, err := r.bench.Rounds(r.Baselines, 0, 1, func(c score.Comparison) { r.Progress("timing the baselines", c) })
	perRound := time.Since(start) * time.Duration(len(r.Baselines)+1) / time.Duration(len(r.Baselines))
	r.bench.SetSlice(heatSlice)
	return perRound * native.DefaultRepetitions, err
}

// enter gives a new layout its first heat. It returns nil for one that has run.
func (r *Race) enter(s layout.Set, phase string) (*runner, error) {
	plan := r.Plan(s)
	// Layouts that differ only in bits which no array has are the same.
	key := fmt.Sprint(plan)
	if r.seen[key] || !r.bench.CanTime(plan) {
		return nil, nil
	}
	r.seen[key] = true
	entrant := &runner{Entry: native.Entry{Name: s.Key(), Layouts: s, Plan: plan}}
	r.runners = append(r.runners, entrant)
	return entrant, r.heat(entrant, phase)
}

func (r *Race) heat(entrant *runner, phase string) error {
	const shown = 12
	start := time.Now()
	ns, err := r.bench.Time(entrant.Entry, 0)
	if err != nil {
		return err
	}
	entrant.heats, entrant.cost = append(entrant.heats, ns), time.Since(start)
	slices.SortStableFunc(r.runners, func(a, b *runner) int { return cmp.Compare(a.pace(), b.pace()) })
	var standings []score.Timing
	for _, leader := range r.runners[:min(shown, len(r.runners))] {
		standings = append(standings, score.Timing{Name: leader.Name, Layouts: leader.Layouts, Samples: leader.heats})
	}
	r.Progress(fmt.Sprintf("%s, %d tried", phase, len(r.runners)), r.bench.Comparison(standings))
	return nil
}

// heats runs everyone once, and again only those who came near the leader.
func (r *Race) heats(shortlist []layout.Set, end time.Time) error {
	for _, s := range shortlist {
		if len(r.runners) > 0 && time.Now().After(end) {
			break
		}
		if _, err := r.enter(s, "racing"); err != nil {
			return err
		}
	}
	for _, leader := range slices.Clone(r.runners[:min(2*finalists, len(r.runners))]) {
		if leader.pace() < 1.2*r.runners[0].pace() && time.Now().Before(end) {
			if err := r.heat(leader, "racing"); err != nil {
				return err
			}
		}
	}
	return nil
}

// climb tries neighbours of the leaders, mostly of the first.
func (r *Race) climb(end time.Time) error {
	const patience = 2000
	for stale := 0; stale < patience && time.Now().Add(r.runners[0].cost).Before(end); stale++ {
		from := r.runners[int(math.Pow(r.Rand.Float64(), 3)*float64(min(finalists, len(r.runners))))]
		entrant, err := r.enter(r.neighbour(from.Layouts), "trying neighbours")
		if entrant != nil {
			stale = 0
		}
		if err == nil && entrant == r.runners[0] {
			err = r.heat(entrant, "trying neighbours")
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// final lets the leaders meet on other slices, for as long as there is time.
func (r *Race) final(end time.Time) (native.Entry, error) {
	var entries []native.Entry
	var round time.Duration
	for _, leader := range r.runners[:min(finalists, len(r.runners))] {
		entries, round = append(entries, leader.Entry), round+leader.cost
	}
	rounds := min(native.DefaultRepetitions, int(time.Until(end)/round))
	if rounds < 2 {
		return entries[0], nil
	}
	c, err := r.bench.Rounds(entries, 1, rounds, func(c score.Comparison) { r.Progress("final", c) })
	if err != nil {
		return native.Entry{}, err
	}
	best := 0
	for i, t := range c.Timings {
		if t.Speedup(c.Timings[best]).Median > 1 {
			best = i
		}
	}
	return entries[best], nil
}
