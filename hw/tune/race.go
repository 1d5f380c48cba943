package tune

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"time"

	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/core/score"
	"github.com/bitloom-hpc/bitloom/core/search"
	"github.com/bitloom-hpc/bitloom/hw/native"
	"github.com/bitloom-hpc/bitloom/patterns/storage"
	"github.com/bitloom-hpc/bitloom/patterns/trace"
)

const (
	// parents is how many leaders have their neighbours tried.
	parents = 4
	// finalists is how many leaders are timed again before one is chosen.
	finalists = 8
	// usualRounds is enough repetitions that more would hardly narrow a median's interval.
	usualRounds = 15
)

// A race is the measuring part of a tuning. Run sets one up for a job.
//
// It times a shortlist, improves the leaders by local search, picks one by successive halving,
// and confirms that one against the baselines on fresh samples.
type race struct {
	Program *trace.Program
	Space   *search.Space
	Plan    func(layout.Set) storage.Plan
	// Baselines are each timed once, and those in the Space can win. The first is row-major.
	Baselines []native.Entry
	Deadline  time.Time
	Options   native.Options
	Rand      *rand.Rand
	// Progress, if set, sees the standings.
	Progress func(phase string, c score.Comparison)
	// Timer, if set, takes the place of this machine.
	Timer Timer

	// sources are the original and its edits, and given the layouts to try first.
	sources []native.Entry
	given   []layout.Set
	workers int
	// orders is nil unless the loops are reordered too.
	orders *orderRace
	// search returns the model's suggestions, best first. It runs beside the first builds, for at most searchTime.
	search     func() ([]layout.Set, error)
	searchTime time.Duration

	ctx    context.Context
	timer  Timer
	budget time.Duration
	// share is the part of the kernel that a sample of the race runs.
	share float64
	// base is what the user has: the original, or failing that row-major.
	base       *candidate
	rivals     []*candidate
	candidates []*candidate // all that may be advised, fastest first
	seen       map[string]*candidate
	menus      map[int]menu // by group, as far as they have been needed
	control    driftControl
	slowdown   slowdown
	// buildTime is how long the latest batch of programs took to compile, for each turn of the cores.
	buildTime time.Duration
	warnings  []string
}

// onBench races the form that is simulated. ranked is a model's suggestions, best first.
func (r *race) onBench(ctx context.Context, ranked []layout.Set) (result score.Comparison, err error) {
	r.search = func() ([]layout.Set, error) { return ranked, nil }
	plans := native.Plans(r.Baselines)
	for _, s := range r.shortlist(ranked) {
		plans = append(plans, r.Plan(s))
	}
	if r.Space.Tiled() {
		plans = append(plans, r.spare()...)
	}
	err = native.Use(ctx, r.Program, plans, r.Options, func(b *native.Bench) (err error) {
		result, err = r.run(ctx, benchTimer{b, r.Program.Total})
		return err
	})
	return result, err
}

// run races until the deadline, and returns the winner's times followed by its rivals'.
func (r *race) run(ctx context.Context, timer Timer) (score.Comparison, error) {
	r.ctx, r.timer, r.candidates, r.seen = ctx, timer, nil, map[string]*candidate{}
	r.budget, r.workers = r.until(r.Deadline), cmp.Or(r.workers, runtime.GOMAXPROCS(0))
	if err := r.chooseShare(); err != nil {
		return score.Comparison{}, err
	}
	ranked, err := r.searchAndBuild()
	if err == nil {
		err = r.timeBaselines()
	}
	if err != nil {
		return score.Comparison{}, err
	}
	// Of the time before the confirmation, the shortlist gets 45%, the local search 35% and the final 20%.
	start := r.now()
	after := func(part float64) time.Time {
		return start.Add(time.Duration(part * float64(r.Deadline.Sub(start)-r.confirmationTime())))
	}
	if err := r.explore(ranked, after); err != nil {
		return score.Comparison{}, err
	}
	field, err := r.final(after(1))
	if err != nil {
		return score.Comparison{}, err
	}
	return r.confirm(field)
}

func (r *race) explore(ranked []layout.Set, after func(part float64) time.Time) error {
	if r.orders != nil {
		return r.orders.run(ranked, after(0.85)) // orders differ by more than layouts, so the final can be shorter
	}
	if err := r.timeShortlist(r.shortlist(ranked), after(0.45)); err != nil {
		return err
	}
	return r.localSearch(after(0.8))
}

func (r *race) report(phase string, c score.Comparison) {
	if r.Progress != nil {
		r.Progress(phase, c)
	}
}

// timeShortlist goes down the list as far as there is time.
func (r *race) timeShortlist(shortlist []layout.Set, end time.Time) error {
	var batch []*candidate
	for i := 0; i < len(shortlist) && r.until(end) > 0; i++ {
		batch = append(batch, r.admit(shortlist[i])...)
		if len(batch) < r.batchSize() && i < len(shortlist)-1 {
			continue
		}
		if err := r.enter(batch, "racing", end); err != nil {
			return err
		}
		batch = nil
	}
	return nil
}

// batchSize keeps the cores busy although some programs take longer to compile than others.
func (r *race) batchSize() int {
	const most = 16 // the leaders should be able to change between batches
	return min(2*r.workers, most)
}

// localSearch tries neighbours of the leaders, until the time is up or no new neighbour can be found.
func (r *race) localSearch(end time.Time) error {
	const mostRepeats = 2000 // a small space runs out of neighbours
	for len(r.Space.Groups) > 0 && r.until(end) > r.buildTime+r.leaders()[0].cost {
		leaders := r.leaders()
		// Whenever the leader changes, see whether one layout for all is as good.
		batch := r.admit(r.sharing(leaders[0].Layouts, r.busyGroup()))
		for repeats := 0; len(batch) < r.batchSize() && repeats < mostRepeats; repeats++ {
			// Cubing a uniform number picks the first of four leaders 63% of the time.
			from := leaders[int(math.Pow(r.Rand.Float64(), 3)*float64(min(parents, len(leaders))))]
			other := leaders[r.Rand.IntN(min(finalists, len(leaders)))]
			batch = append(batch, r.admit(r.neighbour(from.Layouts, other.Layouts))...)
		}
		if len(batch) == 0 {
			return nil
		}
		if err := r.enter(batch, "trying neighbours", end); err != nil {
			return err
		}
	}
	return nil
}

func (r *race) standings(phase string) {
	const shown = 11 // with the baseline, as many as a small terminal has room for
	timings := []score.Timing{r.base.timing()}
	for _, leader := range r.candidates[:min(shown, len(r.candidates))] {
		if leader != r.base {
			timings = append(timings, leader.timing())
		}
	}
	r.report(fmt.Sprintf("%s, %d tried", phase, len(r.candidates)), r.timer.Comparison(append(timings[1:], timings[0])))
}
