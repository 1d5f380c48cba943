// Package estimate finds the cost of a layout from a sample of its accesses.
//
// A unit of the sample is one window of time in one part of the cache sets,
// drawn by picking a random access. docs/performance.md gives the method.
package estimate

import (
	"context"
	"math"
	"math/bits"
	"slices"

	"github.com/bitloom-hpc/bitloom/patterns/nest"
	"github.com/bitloom-hpc/bitloom/sim/internal/cache"
	"github.com/bitloom-hpc/bitloom/sim/internal/engine"
)

const (
	// batch is the least number of draws, and roundsBatch that of whole rounds.
	batch       = 16
	roundsBatch = 8
	// dear is the work above which half a batch is worth a look.
	dear = 1 << 18
	// firstScale is the first window length tried, in accesses per part.
	firstScale = 1 << 12
	// tolerance is the share of the cost that may rest on misses which a longer
	// warm-up could have turned into hits.
	tolerance = 0.003
	// floor stands for the errors that the spread of the sample cannot show.
	floor = 0.0015
	// loserError is enough for a layout that is far behind.
	loserError = 0.05
)

// Effort says when to stop.
type Effort struct {
	// Error is the relative standard error to reach.
	Error float64
	// Budget is the work after which a larger error is accepted.
	Budget int64
	// Growth, if not 0, is the most that warm-ups may be lengthened by.
	Growth int64
	// Draws is the fewest to trust, if more than a batch.
	Draws int
	// Rival, if not 0, is a cost in cycles. A layout that clearly costs more
	// gets a rougher estimate.
	Rival float64
	Seed  uint64
}

// A Result is estimated counts.
type Result struct {
	Table cache.Table
	// Error is the relative standard error of the cycles.
	Error float64
	// Doubt is the share of the cycles that a longer warm-up might remove.
	Doubt float64
}

type estimator struct {
	engine.Problem
	Effort
	engine  *engine.Engine
	sampler *sampler
	// scale is the length of a warm-up, and the least length of a window. It grows to longest at most.
	scale, longest int64
	sample
}

// A sample is the units of one design.
type sample struct {
	units []*unit
	draws int
	// openings are the first windows of the outermost loops, where caches are
	// cold, and the ends of time. They are rare and unlike the rest, so they get
	// units of their own.
	openings []window
	// doubtful and cost sum the draws' cycles per access.
	doubtful, cost float64
	// short is set once a window has not been a whole round; see sampler.round.
	short bool
	// trips holds a length of each loop that was drawn, and uneven is set once another differs.
	trips  map[*nest.Loop]int64
	uneven bool
	// phaseBits is the most bits of phase that a window has not covered by itself.
	phaseBits uint
	start     int64 // the engine's work before it
}

// Run estimates the counts of p. The result depends on p and the effort alone.
func Run(ctx context.Context, p engine.Problem, effort Effort) (Result, error) {
	split := engine.FinestSplit(p.Hierarchy)
	e := &estimator{
		Problem: p, Effort: effort, engine: engine.New(p, split), sampler: newSampler(p, split, effort.Seed),
		scale: firstScale << split.Bits, longest: math.MaxInt64,
	}
	if effort.Growth > 0 {
		e.longest = effort.Growth * e.scale
	}
	e.engine.Extrapolate = true
	e.restart()
	for {
		if err := e.add(ctx, e.sampler.anchor(e.draws), anywhere); err != nil {
			return Result{}, err
		}
		if e.draws++; e.tooCold() {
			e.scale = min(e.nextScale(), e.longest)
			e.restart()
			continue
		}
		if !e.checkpoint() {
			continue
		}
		if e.openings == nil {
			if err := e.addRare(ctx); err != nil {
				return Result{}, err
			}
		}
		f := e.combine()
		if e.enough(f) {
			doubt := e.doubt()
			return Result{Table: e.table(f), Error: math.Sqrt(f.spread*f.spread + doubt*doubt/4 + floor*floor), Doubt: doubt}, nil
		}
	}
}

func (e *estimator) restart() { e.sample = sample{start: e.engine.Work, trips: map[*nest.Loop]int64{}} }

func (e *estimator) spent() int64 { return e.engine.Work - e.start }

// checkpoint reports whether it is time to look at the error. Draws cover time
// evenly when they number 2^k or 3×2^k.
func (e *estimator) checkpoint() bool {
	const farBehind, fewest = 0.25, 4
	if e.draws == fewest && e.spent() > dear && e.behind(e.roughCycles()) > farBehind {
		return true
	}
	if e.draws == e.batch()/2 {
		return e.spent() > dear && (e.draws >= 1<<e.phaseBits || e.behind(e.roughCycles()) > farBehind)
	}
	return e.draws >= e.batch() && e.draws>>bits.TrailingZeros(uint(e.draws)) <= 3
}

func (e *estimator) roughCycles() float64 {
	return e.cost / float64(e.draws) * engine.Whole * float64(e.Program.Total)
}

// behind returns the share of cycles by which they exceed the rival's.
func (e *estimator) behind(cycles float64) float64 {
	if e.Rival == 0 {
		return 0
	}
	return 1 - e.Rival/cycles
}

func (e *estimator) batch() int {
	if e.short {
		return batch
	}
	return roundsBatch
}

// enough reports whether a fit will do. Half a batch must be much closer,
// because so few draws say little about their own spread.
func (e *estimator) enough(f fit) bool {
	// A loser need only be known to lose, by a wide margin of errors.
	const margin = 6
	want := max(e.Error, min(e.behind(f.cycles)/margin, loserError))
	few := want == e.Error && e.draws < e.Draws
	if e.draws < e.batch() {
		want = max(e.Error/3, (want-e.Error)/1.5)
	}
	return f.spread <= want && f.balanced && !few || e.draws >= e.batch() && e.spent() > e.Budget
}

// tooCold reports whether a longer warm-up is needed, and affordable. The first
// few draws are judged leniently, since one doubtful unit may be an exception.
func (e *estimator) tooCold() bool {
	const lenient = batch / 2
	affordable := e.spent()/int64(e.draws)*int64(e.batch()) < e.Budget && e.scale < min(e.Program.Total, e.longest)
	return affordable && e.doubt()*float64(min(e.draws, lenient)) > tolerance*lenient
}

// nextScale doubles the scale. If most of the cost is in doubt and a whole
// iteration of the loop around the window fits in the last level, no shorter
// warm-up is likely to fill that, and it goes straight there.
func (e *estimator) nextScale() int64 {
	const mostly = 0.2
	frames, _, _ := e.Program.Locate(e.units[len(e.units)-1].time)
	for _, f := range slices.Backward(frames) {
		size := f.Accesses()/f.Trips + 1
		if size <= e.scale {
			continue
		}
		bytes := 0.0
		for _, box := range e.Program.Boxes(f.Start(f.Iteration), f.Start(f.Iteration+1)) {
			bytes += box.Volume() * float64(box.Ref.Type.Size)
		}
		if e.doubt() > mostly && bytes < float64(e.Hierarchy.Levels[e.Hierarchy.Last].Bytes()) {
			return size
		}
		break
	}
	return 2 * e.scale
}

// addRare adds units for the openings, and for references not yet seen.
func (e *estimator) addRare(ctx context.Context) error {
	const maxOpenings = 8
	e.openings = []window{}
	for _, nest := range e.Program.Nests() {
		if len(e.openings) == maxOpenings || nest.Accesses() < e.Program.Total/(2*maxOpenings) {
			continue
		}
		w, _ := e.sampler.round(nest.Start(0), e.scale)
		// Few accesses can miss in memory even there, since lines hold several.
		// But they may be most of the memory traffic, which a winner's table shows.
		if cycles := e.roughCycles(); e.behind(cycles) > 0 && float64(w.to-w.from)*float64(e.Hierarchy.MemoryLatency)/8 < floor*cycles {
			continue
		}
		e.openings = append(e.openings, w)
	}
	// Loops that change their length are shortest at an end of time. Their data
	// then fits a smaller cache, and a batch may leave a reference unseen there.
	if total, margin := e.Program.Total, e.Program.Total/batch; e.uneven && e.behind(e.roughCycles()) < loserError {
		e.openings = append(e.openings, window{to: margin}, window{from: total - margin, to: total})
	}
	for _, w := range e.openings {
		for n := range unitsPerOpening {
			if err := e.add(ctx, e.sampler.within(w, n), opening); err != nil {
				return err
			}
		}
	}
	for ref, count := range e.Program.PerRef {
		worst := float64(count) * float64(e.Hierarchy.MemoryLatency)
		if e.seen(ref) || worst < floor*float64(e.Program.Total)*float64(e.Hierarchy.Levels[0].Latency) {
			continue
		}
		if a, ok := e.sampler.seek(ref, e.scale); ok {
			if err := e.add(ctx, a, standIn); err != nil {
				return err
			}
		}
	}
	return nil
}
