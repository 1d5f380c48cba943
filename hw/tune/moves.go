package tune

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/patterns/loops"
	"github.com/bitloom-hpc/bitloom/sim"
)

// moves lists the neighbours of a candidate with reordered loops. It takes the kinds of move in turns, each from its
// most promising down, so that a search which is cut short has seen some of each.
func (o *orderRace) moves(c *candidate) []layout.Set {
	order := o.job.OrderOf(c.Layouts)
	var kinds [][]layout.Set
	if c.class == LoopsAndLayouts {
		kinds = append(kinds, slices.Concat(o.derived(order), []layout.Set{o.declared(order)},
			o.layoutMoves(c.Layouts)))
	} else {
		kinds = append(kinds, o.derived(order))
	}
	var light [][]layout.Set
	for _, i := range o.freeNests() {
		const heavy = 0.1 // of the accesses; a move in a lighter nest is lost in the noise at first
		n := o.analysis.Nests[i]
		var steps, jumps []layout.Set
		for _, l := range n.Neighbours(order[i]) {
			steps = append(steps, o.follow(c, order.With(i, l)))
		}
		// The proposals were timed for all nests at once, which hides what is best for one.
		for _, l := range slices.Concat(o.ordersOfRivals(i), []layout.Layout{n.Written()}, n.Proposals()) {
			jumps = append(jumps, o.follow(c, order.With(i, l)))
		}
		if n.Share >= heavy {
			kinds = append(kinds, steps, o.unseen(jumps))
		} else {
			light = append(light, o.unseen(jumps), steps)
		}
	}
	return inTurns(append(kinds, inTurns(light)))
}

// freeNests lists the nests that can be reordered, the heaviest first.
func (o *orderRace) freeNests() (free []int) {
	nests := o.analysis.Nests
	for i, n := range nests {
		if n.Held == nil {
			free = append(free, i)
		}
	}
	slices.SortStableFunc(free, func(a, b int) int { return cmp.Compare(nests[b].Share, nests[a].Share) })
	return free
}

// ordersOfRivals returns the orders that the leaders give to one nest.
func (o *orderRace) ordersOfRivals(nest int) (list []layout.Layout) {
	for _, c := range o.candidates[:min(parents, len(o.candidates))] {
		list = append(list, o.job.OrderOf(c.Layouts)[nest])
	}
	return list
}

// follow gives a candidate another order. Each layout that was derived from the old order is derived from the new one,
// since a tile is of use only while it fits the register block.
func (o *orderRace) follow(c *candidate, order loops.Order) layout.Set {
	if c.class == Loops {
		return o.declared(order)
	}
	before, after := o.derived(o.job.OrderOf(c.Layouts)), o.derived(order)
	if variant := slices.IndexFunc(before, c.Layouts.Equal); variant >= 0 {
		return after[min(variant, len(after)-1)]
	}
	next := c.Layouts.AsWritten().Clone()
	for g, l := range next.Arrays {
		if variant := slices.IndexFunc(before, func(s layout.Set) bool { return s.Arrays[g].Equal(l) }); variant >= 0 {
			next.Arrays[g] = after[min(variant, len(after)-1)].Arrays[g]
		}
	}
	return o.job.WithOrder(next, order)
}

// layoutMoves changes one group at a time: to what the order or the fastest layouts alone give it, and then at random.
func (o *orderRace) layoutMoves(s layout.Set) (moves []layout.Set) {
	const randomMoves = 16 // more than a race has time for, unless it is long
	sources := append(o.derived(o.job.OrderOf(s)), o.leaders()[0].Layouts, o.job.Groups.EachTiled(layout.Shape.Rows))
	moves = append(moves, o.leaders()[0].Layouts.With(s.Schedule))
	for _, source := range sources {
		for g := range o.job.Groups {
			next := s.Clone()
			next.Arrays[g] = source.Arrays[g]
			moves = append(moves, next)
		}
	}
	for range randomMoves {
		moves = append(moves, o.Space.NudgeGroup(s, o.busyGroup(), o.Rand))
	}
	return o.unseen(moves)
}

func inTurns(lists [][]layout.Set) (all []layout.Set) {
	for i, more := 0, true; more; i++ {
		more = false
		for _, list := range lists {
			if i < len(list) {
				all, more = append(all, list[i]), true
			}
		}
	}
	return all
}

// pruned reports whether the model finds a move clearly worse than where it starts. The model knows nothing of vectors
// or registers, so it is asked only if the innermost blocks stay the same.
func (o *orderRace) pruned(move, from layout.Set) bool {
	const clearlyWorse = 0.9 // well beyond the error of a quick estimate
	if o.blocks(move) != o.blocks(from) {
		return false
	}
	before := o.simulate(from)
	if before == 0 {
		return false
	}
	after := o.simulate(move)
	return after > 0 && after < clearlyWorse*before
}

// blocks words the innermost block, or else the innermost loop, of each nest.
func (o *orderRace) blocks(s layout.Set) (key string) {
	for i, l := range o.job.OrderOf(s) {
		block, _, _ := strings.Cut(o.analysis.Nests[i].Describe(l), ",")
		key += block + ";"
	}
	return key
}

// simulate returns the fitness of a set, or 0 if the model takes so long that timing the set would cost little more.
func (o *orderRace) simulate(s layout.Set) float64 {
	const mostTimeouts = 3 // a kernel that is slow to simulate in some orders is slow in most
	if fitness, known := o.fitness[s.Key()]; known || o.timeouts >= mostTimeouts {
		return fitness
	}
	objective, err := o.job.First().Reordered(s)
	if err != nil {
		return 0 // admitting the set reports it
	}
	ctx, stop := context.WithTimeout(o.ctx, o.buildTime/3)
	defer stop()
	score, err := objective.Evaluate(ctx, o.Plan(s), sim.Request{ShortWarmUp: true, Workers: o.workers})
	if err != nil {
		o.timeouts++
	}
	o.fitness[s.Key()] = score.Fitness
	return o.fitness[s.Key()]
}
