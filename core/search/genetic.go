package search

import (
	"maps"
	"math"
	"slices"

	"github.com/bitloom-hpc/bitloom/core/layout"
)

// The selection pressure is an exponent: a parent's rank is a uniform number from 0 to 1, raised to it.
const (
	uniformPressure = 1
	// strongPressure draws half of all parents from the fittest sixteenth of the population.
	strongPressure = 4
)

// breedPaper is the genetic algorithm of Swatman et al. Parents are drawn uniformly, and a child may be of a class
// that is known already.
func breedPaper(b *breeder) {
	for range b.Lambda {
		b.add(b.crossoverChild(uniformPressure, 0))
	}
}

// breedMemetic is a memetic algorithm: a genetic algorithm in which most children come from local search around the
// best individuals of several niches. With crossover alone, the search converges on the first local optimum it finds.
func breedMemetic(b *breeder) {
	// With the default lambda, this leaves each niche two or three children in a generation.
	const niches = 6
	best := Fittest(slices.Collect(maps.Values(b.nicheBest)))
	b.breedAround(best[:min(niches, len(best))])
}

// breedAroundFront is breedMemetic for several objectives. Its local search starts from the Pareto front.
func breedAroundFront(b *breeder) { b.breedAround(Front(b.parents)) }

// breedAround breeds random immigrants, neighbours of the centres, and children of crossover.
func (b *breeder) breedAround(centres []*Individual) {
	const (
		// Immigrants keep new niches coming. They are seldom fit, so there is about one in two generations.
		immigrantShare = 0.03
		// Of the other children, a fifth are left to crossover, which combines what different niches have found.
		localSearchShare = 0.8
	)
	b.addDerived()
	b.fill(func(attempt int) *Individual {
		// The more draws have given known classes, the further a child may walk. A neighbour walks half as far as
		// other children, so that it stays near its centre.
		steps := attempt / 2
		switch {
		case len(b.Generations) == 1:
			// Which canonical layout is the fitter says little about their children.
			return b.crossoverChild(uniformPressure, steps)
		case b.rng.Float64() < immigrantShare:
			return b.immigrant()
		case len(centres) > 0 && b.rng.Float64() < localSearchShare:
			return b.neighbour(centres[b.rng.IntN(len(centres))], steps/2)
		}
		return b.crossoverChild(strongPressure, steps)
	})
}

// breedRandom is random search, the control for the other strategies. It skips known classes.
func breedRandom(b *breeder) {
	b.fill(func(int) *Individual { return b.immigrant() })
}

// fill adds lambda children of new classes, by rejection sampling. When that finds no more, it enumerates the
// remaining classes, if there are few enough. Tilings are never enumerated.
func (b *breeder) fill(draw func(attempt int) *Individual) {
	const (
		// After so many known classes in a row, under one draw in a hundred or so is new.
		maxAttempts = 200
		// Enumeration computes the class of every set, so a larger space would stall the search.
		maxEnumerated = 4 << 20
	)
	for attempt := 0; len(b.Born) < b.Lambda && attempt < maxAttempts; {
		child := draw(attempt)
		attempt++
		if b.isNew(child.Layouts) {
			b.add(child)
			attempt = 0
		}
	}
	if len(b.Born) >= b.Lambda || b.Tiled() {
		return
	}
	if n := b.enumerationSize(); n.IsInt64() && n.Int64() <= maxEnumerated {
		b.addEnumerated(everyClass, nil)
		b.Complete = len(b.Born) == 0
	}
}

// crossoverChild draws two different parents by rank and mates them. The child then takes a random walk of up to
// maxSteps, to get away from known classes.
func (b *breeder) crossoverChild(pressure float64, maxSteps int) *Individual {
	drawRank := func(n int) int { return int(math.Pow(b.rng.Float64(), pressure) * float64(n)) }
	i := drawRank(len(b.parents))
	j := drawRank(len(b.parents) - 1)
	if j >= i && len(b.parents) > 1 {
		j++
	}
	child := b.mate(b.parents[i], b.parents[j])
	layouts := child.Layouts.Clone()
	b.Repair(layouts)
	child.moveTo(b.walkToNewClass(layouts, maxSteps))
	return child
}

// neighbour is a step of local search: one small move from the centre, and up to maxSteps more to a new class.
func (b *breeder) neighbour(centre *Individual, maxSteps int) *Individual {
	child := &Individual{Origin: Bred, Parents: []int{centre.ID}, Layouts: centre.Layouts.Clone()}
	child.moveTo(b.walkToNewClass(b.nudge(centre.Layouts, b.rng), maxSteps))
	return child
}

// immigrant is a random individual without parents.
func (b *breeder) immigrant() *Individual {
	return &Individual{Origin: Random, Layouts: b.Draw(b.rng)}
}

// walkToNewClass takes up to maxSteps random moves, and stops at the first new class.
func (b *breeder) walkToNewClass(layouts layout.Set, maxSteps int) layout.Set {
	for step := 0; step < maxSteps && !b.isNew(layouts); step++ {
		layouts = b.nudge(layouts, b.rng)
	}
	return layouts
}

// updateNiche keeps the fittest individual of each niche. A niche is the layouts with the same bits in the lowest
// band. That band decides which elements share a cache line, so different niches tend to have different local optima.
func (s *Search) updateNiche(in *Individual) {
	lowest := make([]layout.Layout, len(s.Groups))
	for g, l := range s.Groups.Nearest(in.Layouts) {
		lowest[g] = s.Bands[g].Lowest(l)
	}
	niche := layout.Of(lowest...).Key()
	if best := s.nicheBest[niche]; !in.Barred && (best == nil || in.Fitness() > best.Fitness()) {
		s.nicheBest[niche] = in
	}
}

// selectComma is (mu, lambda) selection: the fittest children replace all the parents.
func selectComma(s *Search, _, children []*Individual) []*Individual {
	return Fittest(children)[:min(s.Mu, len(children))]
}

// selectPlus is (mu + lambda) selection: parents and children compete.
func selectPlus(s *Search, parents, children []*Individual) []*Individual {
	return selectComma(s, nil, slices.Concat(parents, children))
}
