package search

import (
	"math/rand/v2"

	"github.com/bitloom-hpc/bitloom/core/layout"
)

// Derived is the origin of an individual whose loop order was proposed by analysis, with layouts that follow from it.
const Derived Origin = "derived"

// Orders are the orders of a kernel's loops that a search may choose beside the layouts. Few random orders are legal,
// so a search starts from proposed ones, and moves only by legal steps.
type Orders struct {
	// First returns the candidates to start from, the most promising first.
	First func() []layout.Set
	// Nudge returns a random neighbour of s with another legal order, or s if there is none.
	Nudge func(s layout.Set, rng *rand.Rand) layout.Set
}

// addDerived adds the first orders that the search has not seen, up to half a generation.
func (b *breeder) addDerived() {
	if b.Orders == nil {
		return
	}
	for _, s := range b.Orders.First() {
		s = s.Clone()
		b.Repair(s)
		if 2*len(b.Born) < b.Lambda && b.isNew(s) {
			b.add(&Individual{Layouts: s, Origin: Derived})
		}
	}
}

// nudgesOrder draws whether a move changes the order. An order bears on all arrays, so it gets half of the moves.
func (sp *Space) nudgesOrder(rng *rand.Rand) bool {
	return sp.Orders != nil && (len(sp.Groups) == 0 || rng.IntN(2) == 0)
}

// inheritOrder gives a child the order of one of its parents.
func (b *breeder) inheritOrder(child, x, y *Individual) {
	if b.Orders != nil {
		child.Layouts = child.Layouts.With([]*Individual{x, y}[b.rng.IntN(2)].Layouts.Schedule)
	}
}
