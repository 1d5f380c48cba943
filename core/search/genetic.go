package search

import (
	"maps"
	"math"
	"slices"

	"github.com/bitloom-hpc/bitloom/core/layout"
)

// breedPaper is the algorithm of Swatman et al.: parents are drawn uniformly,
// and a child may be of a class that is known already.
func breedPaper(b *brood) {
	for range b.Lambda {
		b.add(b.child(1, 0))
	}
}

// child mates two different parents. With pressure 1 all are equally likely;
// more favours the fitter. The child then takes up to so many small steps away
// from the classes that are known.
func (b *brood) child(pressure float64, steps int) *Individual {
	rank := func(n int) int { return int(math.Pow(b.rng.Float64(), pressure) * float64(n)) }
	i, j := rank(len(b.parents)), rank(len(b.parents)-1)
	if j >= i && len(b.parents) > 1 {
		j++
	}
	child := b.mate(b.parents[i], b.parents[j])
	layouts := child.Layouts.Clone()
	b.Repair(layouts)
	child.move(b.wander(layouts, steps))
	return child
}

// wander takes up to so many small steps, and stops at the first new class.
func (b *brood) wander(layouts layout.Set, steps int) layout.Set {
	for ; steps > 0 && !b.isNew(layouts); steps-- {
		layouts = b.Nudge(layouts, b.rng)
	}
	return layouts
}

// keepChildren is (mu, lambda) selection.
func keepChildren(s *Search, _, children []*Individual) []*Individual {
	return Fittest(children)[:min(s.Mu, len(children))]
}

// keepFittest is (mu + lambda) selection.
func keepFittest(s *Search, parents, children []*Individual) []*Individual {
	return keepChildren(s, nil, slices.Concat(parents, children))
}

// breedGA favours fit parents, and spends every evaluation on a new class. When
// redrawing keeps giving known ones, it walks further and further from them.
// Most children are climbers, a small step from the top of one of several
// hills; with crossover alone, the search settles on the first hill it finds.
func breedGA(b *brood) {
	const hills = 6
	summits := Fittest(slices.Collect(maps.Values(b.summits)))
	b.breedAround(summits[:min(hills, len(summits))])
}

// breedFront is breedGA for several objectives, whose summits are the front.
func breedFront(b *brood) { b.breedAround(Front(b.parents)) }

func (b *brood) breedAround(summits []*Individual) {
	const pressure, strangers, climbers = 4, 0.03, 0.8
	b.fill(func(attempt int) *Individual {
		steps := attempt / 2
		switch {
		case len(b.Generations) == 1:
			// Which canonical layout is the fitter says little about their children.
			return b.child(1, steps)
		case b.rng.Float64() < strangers:
			return b.stranger()
		case len(summits) > 0 && b.rng.Float64() < climbers:
			return b.climber(summits[b.rng.IntN(len(summits))], attempt/4)
		}
		return b.child(pressure, steps)
	})
}

func (b *brood) stranger() *Individual { return &Individual{Origin: Random, Layouts: b.Draw(b.rng)} }

// breedRandom is the control: uniform layouts, none of a known class.
func breedRandom(b *brood) {
	b.fill(func(int) *Individual { return b.stranger() })
}

// fill adds lambda children of new classes. When drawing finds no more, the
// classes are listed, if they are few enough for that.
func (b *brood) fill(draw func(attempt int) *Individual) {
	const attempts, listable = 200, 4 << 20
	for attempt := 0; len(b.Born) < b.Lambda && attempt < attempts; attempt++ {
		if child := draw(attempt); b.isNew(child.Layouts) {
			b.add(child)
			attempt = -1
		}
	}
	if len(b.Born) < b.Lambda {
		if n := b.listed(); n.IsInt64() && n.Int64() <= listable {
			b.list(everyClass, nil)
			b.Complete = len(b.Born) == 0
		}
	}
}

// noteSummit keeps the best individual for each filling of the lowest band. That
// band decides what shares a cache line, and layouts that differ there tend to
// lie on different hills.
func (s *Search) noteSummit(in *Individual) {
	start := make(layout.Set, len(in.Layouts))
	for g, l := range in.Layouts {
		start[g] = s.Bands[g].Lowest(l)
	}
	if top := s.summits[start.Key()]; !in.Barred && (top == nil || in.Fitness() > top.Fitness()) {
		s.summits[start.Key()] = in
	}
}

func (b *brood) climber(from *Individual, steps int) *Individual {
	child := &Individual{Origin: Bred, Parents: []int{from.ID}, Layouts: from.Layouts.Clone()}
	child.move(b.wander(b.Nudge(from.Layouts, b.rng), steps))
	return child
}
