package search

import (
	"math"
	"slices"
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
	for ; steps > 0 && !b.isNew(layouts); steps-- {
		layouts = b.Nudge(layouts, b.rng)
	}
	child.move(layouts)
	return child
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
// A few strangers keep it from settling on the first hill.
func breedGA(b *brood) {
	const pressure, strangers, redraws = 4, 0.25, 2
	b.fill(func(attempt int) *Individual {
		steps := (attempt - redraws + 2) / 2
		switch {
		case len(b.Generations) == 1:
			// Which canonical layout is the fitter says little about their children.
			return b.child(1, steps)
		case b.rng.Float64() < strangers:
			return b.stranger()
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
