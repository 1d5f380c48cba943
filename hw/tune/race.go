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
	// parents is how many leaders have their neighbours tried.
	parents = 4
	// finalists is how many leaders meet again before one is chosen.
	finalists = 8
	// mostRounds is as often as layouts meet, however much time is left.
	mostRounds = 15
)

// A Race is one tuning.
type Race struct {
	Program *trace.Program
	Space   *search.Space
	Plan    func(layout.Set) storage.Plan
	// Baselines all get a heat, and those in the Space can win. Rivals picks,
	// from those heats, the ones that the winner is confirmed against.
	Baselines []native.Entry
	Rivals    func(heats score.Comparison) []string
	Deadline  time.Time
	Options   native.Options
	Rand      *rand.Rand
	// Progress sees the standings. Its last call has the confirmed result.
	Progress func(phase string, c score.Comparison)

	bench     *native.Bench
	runners   []*runner // fastest first
	seen      map[string]bool
	yardstick yardstick
}

// A runner is a layout in the race. All its heats run the same slice.
type runner struct {
	native.Entry
	baseline bool
	// pace is the median of the heats.
	heats []float64
	pace  float64
	// cost is how long a heat takes, with laying the data.
	cost time.Duration
}

func (r *runner) note(ns float64) {
	r.heats = append(r.heats, ns)
	r.pace = score.Timing{Samples: r.heats}.Time().Median
}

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
		confirmation, err := r.timeBaselines()
		if err != nil {
			return err
		}
		end := r.Deadline.Add(-confirmation.length)
		left := time.Until(end)
		if err := r.heats(shortlist, end.Add(-left*3/5)); err != nil {
			return err
		}
		if err := r.climb(end.Add(-left / 4)); err != nil {
			return err
		}
		winner, err := r.final(end)
		if err != nil {
			return err
		}
		return r.confirm(winner, confirmation)
	})
}

// enter races a new layout. It returns nil for one that has run.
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
	// One heat is enough to lose, but a place among the leaders may be luck.
	const sure = 3
	for len(entrant.heats) == 0 || len(entrant.heats) < sure && slices.Index(r.runners, entrant) < parents {
		if err := r.heat(entrant, phase); err != nil {
			return nil, err
		}
	}
	return entrant, nil
}

func (r *Race) rank() {
	slices.SortStableFunc(r.runners, func(a, b *runner) int { return cmp.Compare(a.pace, b.pace) })
}

// run gives a heat, on a machine that is so many times slower than at first.
func (r *Race) run(entrant *runner, drift float64) error {
	start := time.Now()
	ns, err := r.bench.Time(entrant.Entry, 0)
	entrant.cost = time.Since(start)
	entrant.note(ns / drift)
	return err
}

func (r *Race) heat(entrant *runner, phase string) error {
	const shown = 12
	if y := &r.yardstick; time.Now().After(y.due) {
		probe := &runner{Entry: y.Entry}
		if err := r.run(probe, 1); err != nil {
			return err
		}
		y.note(probe)
	}
	if err := r.run(entrant, r.yardstick.drift()); err != nil {
		return err
	}
	r.rank()
	var standings []score.Timing
	for _, leader := range r.runners[:min(shown, len(r.runners))] {
		standings = append(standings, score.Timing{Name: leader.Name, Layouts: leader.Layouts, Samples: leader.heats})
	}
	r.Progress(fmt.Sprintf("%s, %d tried", phase, len(r.runners)), r.bench.Comparison(standings))
	return nil
}

// heats runs the shortlist, as far as there is time.
func (r *Race) heats(shortlist []layout.Set, end time.Time) error {
	for i, s := range shortlist {
		if i > 0 && time.Now().After(end) {
			break
		}
		if _, err := r.enter(s, "racing"); err != nil {
			return err
		}
	}
	return nil
}

// climb tries neighbours of the leaders, mostly of the first.
func (r *Race) climb(end time.Time) error {
	const patience = 2000
	for stale := 0; stale < patience && time.Now().Add(r.runners[0].cost).Before(end); stale++ {
		from := r.runners[int(math.Pow(r.Rand.Float64(), 3)*float64(min(parents, len(r.runners))))]
		other := r.runners[r.Rand.IntN(min(finalists, len(r.runners)))]
		entrant, err := r.enter(r.neighbour(from.Layouts, other.Layouts), "trying neighbours")
		if err != nil {
			return err
		}
		if entrant != nil {
			stale = 0
		}
	}
	return nil
}
