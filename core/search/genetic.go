package search

import (
	"math"
	"slices"
)

// breedPaper is the algorithm of Swatman et al.: parents are drawn uniformly,
// and a child may be of a class that is known already.
func breedPaper(b *brood) {
	for range b.Lambda {
		i, j := b.rng.IntN(len(b.parents)), 0
		if len(b.parents) > 1 {
			j = (i + 1 + b.rng.IntN(len(b.parents)-1)) % len(b.parents)
		}
		child := b.mate(b.parents[i], b.parents[j])
		repaired := child.Layouts.Clone()
		b.Repair(repaired)
		child.move(repaired)
		b.add(child)
	}
}

// keepChildren is (mu, lambda) selection.
func keepChildren(s *Search, _, children []*Individual) []*Individual {
	return Fittest(children)[:min(s.Mu, len(children))]
}

// keepFittest is (mu + lambda) selection.
func keepFittest(s *Search, parents, children []*Individual) []*Individual {
	return keepChildren(s, nil, slices.Concat(parents, children))
}

// breedGA favours fit parents, and spends every evaluation on a new class.
// Two canonical layouts are a narrow start, so the first brood is half random.
func breedGA(b *brood) {
	b.fill(func(attempt int) *Individual {
		if len(b.Generations) == 1 && len(b.Born)%2 == 1 {
			return b.stranger()
		}
		x := b.favourite()
		var child *Individual
		if b.rng.Float64() < crossoverRate {
			child = b.mate(x, b.favourite())
		} else {
			child = b.mate(x, x)
			child.Parents, child.Crossed = child.Parents[:1], nil
		}
		layouts := child.Layouts.Clone()
		b.Repair(layouts)
		for step := 0; step <= attempt/2 && !b.isNew(layouts); step++ {
			layouts = b.Nudge(layouts, b.rng)
		}
		child.move(layouts)
		return child
	})
}

const crossoverRate = 0.5

// favourite draws a parent, each rank less likely than the one before.
func (b *brood) favourite() *Individual {
	const pressure = 3
	return b.parents[int(math.Pow(b.rng.Float64(), pressure)*float64(len(b.parents)))]
}

func (b *brood) stranger() *Individual {
	return &Individual{Origin: Random, Layouts: b.Draw(b.rng)}
}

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
