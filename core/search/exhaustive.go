package search

import (
	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/core/score"
)

// The passes of the enumeration. Each has its own cursor.
const (
	everyPrefix = iota
	everyClass
	passes
)

// breedExhaustive enumerates every class. If the space has an upper bound, it uses branch and bound: a first pass
// evaluates one class of each prefix, and a second skips the prefixes whose bound is below the best fitness found.
func breedExhaustive(b *breeder) {
	if b.Ceiling == nil {
		b.addEnumerated(everyClass, nil)
		b.Complete = len(b.Born) == 0
		return
	}
	b.addEnumerated(everyPrefix, b.isPrefixTried)
	if len(b.Born) > 0 {
		return
	}
	incumbent := b.incumbent()
	b.addEnumerated(everyClass, func(prefix layout.Layout) bool {
		if len(prefix) != b.Prefix {
			return false
		}
		bound, tried := b.bounds[b.prefixKey(prefix)]
		return tried && bound < incumbent
	})
	b.Complete = len(b.Born) == 0
}

// isPrefixTried reports whether a layout that starts like this one has been evaluated, or has just been proposed.
func (b *breeder) isPrefixTried(start layout.Layout) bool {
	if len(start) < b.Prefix {
		return false
	}
	key := b.prefixKey(start)
	if _, tried := b.bounds[key]; tried {
		return true
	}
	// Layouts with the same prefix are enumerated together, so only the latest proposal can match.
	return len(b.Born) > 0 && b.prefixKey(b.Born[len(b.Born)-1].Layouts.Arrays[0].Tile) == key
}

// incumbent is a fitness that the best layout surely reaches. It never drops from one generation to the next, because
// the cursor does not return to a prefix that it has skipped.
func (s *Search) incumbent() float64 {
	// An estimate is three standard errors too high about once in 700 times.
	const standardErrors = 3
	fitness := 0.0
	for _, stats := range s.Stats {
		fitness = max(fitness, stats.Best.Fitness()*(1-standardErrors*score.Error(stats.Best.Scores)))
	}
	return fitness
}

// addEnumerated adds the next new classes of a pass, until there are lambda children.
func (b *breeder) addEnumerated(pass int, skip func(prefix layout.Layout) bool) {
	// The proposal may be thrown away, so the cursor must stop at the first individual in it.
	advance := len(b.Born) == 0
	for s := range b.enumerate(b.cursors[pass], skip) {
		if advance {
			b.cursors[pass] = s
		}
		if b.isNew(s) {
			b.add(&Individual{Layouts: s, Origin: Enumerated})
			advance = false
		}
		if len(b.Born) >= b.Lambda {
			return
		}
	}
}

func (s *Search) prefixKey(l layout.Layout) string {
	return layout.Of(s.bands(0).Representative(l[:s.Prefix])).Key()
}

// updateBound records the upper bound for an individual's prefix, if it is the first with that prefix.
func (s *Search) updateBound(in *Individual) {
	if s.Ceiling == nil {
		return
	}
	key := s.prefixKey(in.Layouts.Arrays[0].Tile)
	if _, known := s.bounds[key]; !known {
		s.bounds[key] = s.Ceiling(in.Scores)
	}
}
