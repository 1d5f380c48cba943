package tune

import (
	"slices"
	"time"

	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/hw/bench"
	"github.com/bitloom-hpc/bitloom/patterns/driver"
	"github.com/bitloom-hpc/bitloom/patterns/loops"
	"github.com/bitloom-hpc/bitloom/sim/study"
)

// The classes of candidates whose loops are reordered.
const (
	// Loops keeps the arrays as they are declared.
	Loops = "loops"
	// LoopsAndLayouts changes the arrays too.
	LoopsAndLayouts = "loops and layouts"
)

// An orderRace is the part of a race that reorders the loops. It runs three searches, since the result is stated for
// each: of layouts alone, which is the plain race, of loops alone, and of both.
type orderRace struct {
	*race
	job      *study.Job
	analysis *loops.Analysis
	// untried holds, for each candidate that has led its class, the moves from it that are left.
	untried map[*candidate][]layout.Set
	// fitness is what the model has said of a set, by its key.
	fitness map[string]float64
	// turns counts the moves of the local search, and timeouts the simulations that took too long.
	turns, timeouts int
}

// addOrders makes the race try other orders of the loops, if the job asks for that and there are any.
func (r *race) addOrders(j *study.Job) {
	if j.Spec.Loops && j.First().Loops().Free() {
		r.orders = &orderRace{
			race: r, job: j, analysis: j.First().Loops(),
			untried: map[*candidate][]layout.Set{}, fitness: map[string]float64{},
		}
	}
}

// candidate returns a new candidate for a set that holds an order.
func (o *orderRace) candidate(s layout.Set) (*candidate, error) {
	entry, err := bench.Entry(o.job, s.Key(), s)
	c := &candidate{Entry: entry, class: LoopsAndLayouts}
	if len(driver.Converted(o.Program.Kernel, entry.Plan)) == 0 {
		c.class = Loops
	}
	return c, err
}

// admitOrdered is admit for a set that holds an order.
func (r *race) admitOrdered(s layout.Set) []*candidate {
	key := r.key(r.Plan(s)) + s.Order()
	if r.orders == nil || r.seen[key] != nil || r.Space.Oversized(s) {
		return nil
	}
	c, err := r.orders.candidate(s)
	r.seen[key] = c
	if err != nil {
		r.drop(c, err)
		return nil
	}
	return []*candidate{c}
}

// declared returns an order with the arrays as they are declared.
func (o *orderRace) declared(order loops.Order) layout.Set {
	return o.job.WithOrder(o.job.Groups.EachTiled(layout.Shape.Rows), order)
}

// derived returns an order with each of the layouts that follow from it, as far as the space admits them.
func (o *orderRace) derived(order loops.Order) []layout.Set {
	sets := o.job.Derive(order)
	for _, s := range sets {
		o.Space.Repair(s)
	}
	return sets
}

// first lists the most promising orders, each with the layouts that follow from it and with the arrays as declared.
func (o *orderRace) first() (sets []layout.Set) {
	const orders = 3
	proposals := o.analysis.Proposals()
	for _, order := range proposals[:min(orders, len(proposals))] {
		sets = append(sets, o.derived(order)[0], o.declared(order))
	}
	return sets
}

// others lists the model's favourites and all proposals. The proposals come only in the class that is ahead.
func (o *orderRace) others(ranked []layout.Set) (sets []layout.Set) {
	const favourites = 2 // the model cannot tell which blocks compile well
	for _, order := range o.analysis.Proposals() {
		if o.ahead() == Loops {
			sets = append(sets, o.declared(order))
		} else {
			sets = append(sets, o.derived(order)[0])
		}
	}
	ranked = ordered(ranked)
	return append(sets, ranked[:min(favourites, len(ranked))]...)
}

func ordered(sets []layout.Set) []layout.Set {
	return slices.DeleteFunc(slices.Clone(sets), func(s layout.Set) bool { return !s.Ordered() })
}

// ahead returns the class of orders that would be advised now.
func (o *orderRace) ahead() string {
	alone, both := fastestOf(o.candidates, Loops), fastestOf(o.candidates, LoopsAndLayouts)
	if both == nil || alone != nil && alone.median < leastGain*both.median {
		return Loops
	}
	return LoopsAndLayouts
}

// run takes the place of the shortlist and the local search. Each stage gets a part of the time that is left until end,
// so that one which overruns does not starve the next.
func (o *orderRace) run(ranked []layout.Set, end time.Time) error {
	const firstOrders, firstLayouts, otherOrders, moreLayouts, layoutNeighbours = 0.25, 0.15, 0.4, 0.2, 0.3
	part := func(share float64) time.Time { return o.now().Add(time.Duration(share * float64(o.until(end)))) }
	race := func(sets []layout.Set, end time.Time) error { return o.timeShortlist(o.unseen(sets), end) }
	layouts := slices.DeleteFunc(o.shortlist(slices.DeleteFunc(slices.Clone(ranked), layout.Set.Ordered)),
		layout.Set.Ordered)
	first := append(ordered(o.given), o.first()...)
	for _, stage := range []func() error{
		// However short the time, each of the three results needs a candidate.
		func() error { return race(first[:min(2, len(first))], o.now().Add(o.budget)) },
		func() error { return race(layouts[:min(2, len(layouts))], o.Deadline) },
		func() error { return race(first, part(firstOrders)) },
		func() error { return race(layouts, part(firstLayouts)) },
		func() error { return race(o.others(ranked), part(otherOrders)) },
	} {
		if err := stage(); err != nil {
			return err
		}
	}
	if fastestOf(o.candidates, Loops, LoopsAndLayouts) == nil {
		o.warnings = append(o.warnings, "no other order of the loops could be timed; a larger budget may help")
	}
	if o.layoutsCompete() {
		if err := race(layouts, part(moreLayouts)); err != nil {
			return err
		}
		if err := o.localSearch(part(layoutNeighbours)); err != nil {
			return err
		}
	}
	if err := o.climb(end); err != nil {
		return err
	}
	return o.localSearch(end) // if the orders have run out of moves
}

func (o *orderRace) isSeen(s layout.Set) bool { return o.seen[o.key(o.Plan(s))+s.Order()] != nil }

func (o *orderRace) unseen(sets []layout.Set) []layout.Set {
	return slices.DeleteFunc(slices.Clone(sets), o.isSeen)
}

// layoutsCompete reports whether layouts alone are so close to the lead that a longer search of them could win.
func (o *orderRace) layoutsCompete() bool {
	const within = 1.25 // about what local search adds to the first layouts
	return o.leaders()[0].median < within*o.candidates[0].median
}

// climb is a first-improvement local search from the leaders of both classes.
func (o *orderRace) climb(end time.Time) error {
	for o.until(end) > o.buildTime {
		var batch []*candidate
		for len(batch) < o.batchSize() && o.until(end) > o.buildTime {
			next := o.nextTurn()
			if next.IsZero() {
				break
			}
			batch = append(batch, o.admitOrdered(next)...)
		}
		if len(batch) == 0 {
			return nil
		}
		if err := o.enter(batch, "trying other orders", end); err != nil {
			return err
		}
	}
	return nil
}

// nextTurn gives two moves in three to the class that is ahead. It returns the zero set if neither class has one left.
func (o *orderRace) nextTurn() layout.Set {
	o.turns++
	classes := []string{Loops, LoopsAndLayouts}
	if (o.ahead() == Loops) == (o.turns%3 == 0) {
		slices.Reverse(classes)
	}
	for _, class := range classes {
		if next := o.nextMove(class); !next.IsZero() {
			return next
		}
	}
	return layout.Set{}
}

// nextMove returns an untried move from the fastest candidate of a class that has one left, or the zero set.
func (o *orderRace) nextMove(class string) layout.Set {
	for _, c := range o.candidates {
		if c.class != class {
			continue
		}
		if _, known := o.untried[c]; !known {
			o.untried[c] = o.moves(c)
		}
		for len(o.untried[c]) > 0 {
			next := o.untried[c][0]
			o.untried[c] = o.untried[c][1:]
			if next.Ordered() && !o.isSeen(next) && !o.pruned(next, c.Layouts) {
				return next
			}
		}
	}
	return layout.Set{}
}

// fastestOf returns the first candidate of a ranking that is in one of the classes, or nil.
func fastestOf(ranking []*candidate, classes ...string) *candidate {
	for _, c := range ranking {
		if slices.Contains(classes, c.class) {
			return c
		}
	}
	return nil
}

// leadsItsClass reports whether c has reordered loops, and is the fastest of its class.
func (r *race) leadsItsClass(c *candidate) bool {
	return c.Kernel != nil && fastestOf(r.candidates, c.class) == c
}

// confirmOrders adds the best of each class of orders to a confirmation. They contend if they are close to the lead.
// Loops alone must get that chance even from behind, since they are advised up to leastGain.
func (r *race) confirmOrders(f *confirmation, ranking []*candidate) {
	const near = 1.2 // leastGain, and the noise of a race
	for _, class := range []string{Loops, LoopsAndLayouts} {
		c := fastestOf(slices.Concat(f.contenders, ranking, r.candidates), class)
		switch {
		case c == nil || slices.Contains(f.contenders, c):
		case class == Loops && c.median < near*ranking[0].median:
			f.contenders, f.principals = append(f.contenders, c), append(f.principals, c)
		default:
			f.others = append(f.others, c)
		}
	}
	slices.SortStableFunc(f.contenders, func(a, b *candidate) int {
		return slices.Index(classes, a.class) - slices.Index(classes, b.class)
	})
}
