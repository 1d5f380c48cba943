package search

import (
	"cmp"
	"math"
	"slices"

	"github.com/bitloom-hpc/bitloom/core/layout"
)

// eliteBias is how likely a key is to come from the elite parent. It is a customary value for BRKGA.
const eliteBias = 0.7

// eliteSize is a quarter of the population, which is customary too.
func (s *Search) eliteSize() int { return max(1, s.Mu/4) }

// breedRandomKeys is a biased random-key genetic algorithm (BRKGA). Each bit of each dimension has a key, and sorting
// the keys gives the layout. A child has one elite parent and one other. The mutation rate is the share of children
// that get random keys instead.
func breedRandomKeys(b *breeder) {
	// Neither list may be empty, even in a population of one.
	elite := b.parents[:min(b.eliteSize(), max(1, len(b.parents)-1))]
	others := b.parents[min(len(elite), len(b.parents)-1):]
	b.fill(func(int) *Individual {
		x := elite[b.rng.IntN(len(elite))]
		y := others[b.rng.IntN(len(others))]
		child := &Individual{Origin: Bred, Parents: []int{x.ID, y.ID}, Keys: slices.Clone(b.keysOf(x))}
		if b.rng.Float64() < b.Mutation {
			child.Origin, child.Parents = Random, nil
		}
		for i, key := range b.keysOf(y) {
			if child.Origin == Random {
				child.Keys[i] = uint16(b.rng.Uint32())
			} else if b.rng.Float64() >= eliteBias {
				child.Keys[i] = key
			}
		}
		child.Layouts = b.decode(child.Keys)
		b.Repair(child.Layouts)
		return child
	})
}

// selectElite lets only the elite parents compete with the children.
func selectElite(s *Search, parents, children []*Individual) []*Individual {
	return selectPlus(s, parents[:min(s.eliteSize(), len(parents))], children)
}

// decode orders the bits of each group by their keys.
func (sp *Space) decode(keys []uint16) layout.Set {
	return sp.Groups.Each(func(shape layout.Shape) layout.Layout {
		dims := shape.ColumnMajor()
		order := make([]int, len(dims))
		for i := range order {
			order[i] = i
		}
		slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(keys[i], keys[j]) })
		l := make(layout.Layout, len(dims))
		for bit, i := range order {
			l[bit] = dims[i]
		}
		keys = keys[len(dims):]
		return l
	})
}

// keysOf returns an individual's keys. If it has none, it gets evenly spaced ones that decode to its layouts.
func (sp *Space) keysOf(in *Individual) []uint16 {
	if in.Keys != nil {
		return in.Keys
	}
	var keys []uint16
	for g, l := range sp.Groups.Nearest(in.Layouts) {
		for d := range sp.Groups[g].Shape {
			for bit, from := range l {
				if from == d {
					keys = append(keys, uint16((2*bit+1)*math.MaxUint16/(2*len(l))))
				}
			}
		}
	}
	return keys
}
