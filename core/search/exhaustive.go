package search

import (
	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/core/score"
)

// The two passes over the classes, each with its own cursor.
const (
	everyPrefix = iota
	everyClass
)

// breedExhaustive lists every class. Where the model has a bound, it first
// tries one class of each prefix, and then leaves out the hopeless prefixes.
func breedExhaustive(b *brood) {
	if b.Ceiling == nil {
		b.list(everyClass, nil)
		b.Complete = len(b.Born) == 0
		return
	}
	b.list(everyPrefix, func(prefix layout.Layout) bool {
		if len(prefix) < b.Prefix {
			return false
		}
		_, tried := b.ceilings[b.prefixKey(prefix)]
		return tried || len(b.Born) > 0 && b.prefixKey(b.Born[len(b.Born)-1].Layouts[0]) == b.prefixKey(prefix)
	})
	if len(b.Born) > 0 {
		return
	}
	// The cursor only passes what is hopeless for good, so the bar must never drop.
	bar := 0.0
	for _, s := range b.Stats {
		bar = max(bar, s.Best.Fitness()*(1-3*score.Error(s.Best.Scores)))
	}
	b.list(everyClass, func(prefix layout.Layout) bool {
		if len(prefix) != b.Prefix {
			return false
		}
		ceiling, tried := b.ceilings[b.prefixKey(prefix)]
		return tried && ceiling < bar
	})
	b.Complete = len(b.Born) == 0
}

// list adds the next classes that are new, up to a full brood.
func (b *brood) list(pass int, skip func(layout.Layout) bool) {
	// The cursor must not pass anything that is only proposed.
	settled := len(b.Born) == 0
	for s := range b.all(b.cursors[pass], skip) {
		if settled {
			b.cursors[pass] = s
		}
		if b.isNew(s) {
			b.add(&Individual{Layouts: s, Origin: Listed})
			settled = false
		}
		if len(b.Born) >= b.Lambda {
			return
		}
	}
}

func (s *Search) prefixKey(l layout.Layout) string {
	return layout.Set{s.bands(0).Representative(l[:s.Prefix])}.Key()
}

func (s *Search) noteCeiling(in *Individual) {
	if s.Ceiling == nil {
		return
	}
	key := s.prefixKey(in.Layouts[0])
	if _, known := s.ceilings[key]; !known {
		s.ceilings[key] = s.Ceiling(in.Scores)
	}
}
