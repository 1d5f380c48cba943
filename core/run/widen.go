package run

import (
	"slices"

	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/core/search"
)

// When the first release tuned one of several kernels, it saved the layouts in that kernel's own shapes and order of
// arrays, and not in the run's. From the timing, the dashboard could pass them on to other records. This file lets
// such runs open.

const guessedOrder = "this timing was saved without the names of its arrays; " +
	"if the kernels list their arrays in different orders, its layouts may be shown for the wrong arrays"

// widenRecord makes such layouts fit the run's shapes, and reports whether the record is worth keeping.
//
// Scores for such a layout are false, because the elements of a larger array shared addresses in the simulation. A
// refined score or a finalist is dropped, since nothing depends on it. An individual has steered the search, so it
// stays, but is barred from winning.
func (r *Reader) widenRecord(record *Record) (keep bool) {
	shapes := r.Spec.Shapes
	isFalse := func(refined Refined) bool {
		widened, _ := widen(refined.Layouts, shapes)
		return !widened.Equal(refined.Layouts) || r.misfits[refined.Layouts.Key()]
	}
	switch {
	case r.Spec.Tiled: // the first release wrote no such run
	case record.Edit != nil:
		record.Edit.Layouts, _ = widen(record.Edit.Layouts, shapes)
	case record.Refined != nil:
		return !isFalse(*record.Refined)
	case record.Generation != nil:
		for _, in := range record.Generation.Born {
			r.widenIndividual(in)
		}
	case record.End != nil:
		record.End.Finalists = slices.DeleteFunc(record.End.Finalists, isFalse)
	case record.Comparison != nil:
		c := record.Comparison
		for i := range c.Timings {
			widened, guessed := widen(c.Timings[i].Layouts, shapes)
			c.Timings[i].Layouts = widened
			// The baselines have the same name in every order, so only the first timing matters.
			if guessed && i == 0 {
				c.Warnings = append(c.Warnings, guessedOrder)
			}
		}
	}
	return true
}

// widenIndividual widens and bars an edited individual that does not fit the shapes, and likewise a descendant of one.
// A descendant can also have too many bits of a dimension, as crossover mixed layouts of unlike lengths.
func (r *Reader) widenIndividual(in *search.Individual) {
	shapes := r.Spec.Shapes
	if in == nil || !isMisfit(in.Layouts, shapes) {
		return
	}
	descends := len(r.misfits) > 0 && len(in.Parents) > 0
	if in.Origin != search.Edited && !descends {
		return
	}
	widened, _ := widen(in.Layouts, shapes)
	widened = widened.Clone()
	for g, t := range widened.Arrays {
		l := t.Tile
		if descends && !slices.ContainsFunc(l, func(d int) bool { return d < 0 || d >= len(shapes[g]) }) {
			widened.Arrays[g].Tile = l.Restrict(shapes[g]).Widen(shapes[g])
		}
	}
	if r.misfits == nil {
		r.misfits = map[string]bool{}
	}
	r.misfits[in.Layouts.Key()] = true
	in.Layouts, in.Keys, in.Barred = widened, nil, true
}

// isMisfit reports whether a set is of the kind that the first release wrote, and does not fit the shapes.
func isMisfit(set layout.Set, shapes []layout.Shape) bool {
	return len(set.Arrays) == len(shapes) && !set.Tiled() && !set.Ordered() &&
		!slices.EqualFunc(set.Arrays, shapes, layout.Tiling.Fits)
}

// widen gives each layout to a shape that covers it, and widens it to that shape. guessed tells that another
// assignment would have fitted too. A set that fits already, or cannot be made to, comes back as it is.
func widen(set layout.Set, shapes []layout.Shape) (widened layout.Set, guessed bool) {
	if !isMisfit(set, shapes) {
		return set, false
	}
	covers := func(shape, l int) bool { return set.Arrays[l].Tile.Widen(shapes[shape]) != nil }
	assigned := match(len(shapes), covers)
	if assigned == nil {
		return set, false
	}
	for shape, l := range assigned {
		widened.Arrays = append(widened.Arrays, layout.Tiling{Tile: set.Arrays[l].Tile.Widen(shapes[shape])})
		guessed = guessed || match(len(shapes), func(s, other int) bool {
			return covers(s, other) && (s != shape || !set.Arrays[other].Equal(set.Arrays[l]))
		}) != nil
	}
	return widened, guessed
}

// match returns a layout for each of n shapes, or nil if there is no such assignment. It is bipartite matching by
// augmenting paths (Kuhn's algorithm), starting from the saved order, since most kernels list their arrays alike.
func match(n int, allowed func(shape, l int) bool) []int {
	const none = -1
	layoutOf := slices.Repeat([]int{none}, n)
	var unplaced []int
	for l := range n {
		if allowed(l, l) {
			layoutOf[l] = l
		} else {
			unplaced = append(unplaced, l)
		}
	}
	var place func(l int, visited []bool) bool
	place = func(l int, visited []bool) bool {
		for shape := range n {
			if visited[shape] || !allowed(shape, l) {
				continue
			}
			visited[shape] = true
			if layoutOf[shape] == none || place(layoutOf[shape], visited) {
				layoutOf[shape] = l
				return true
			}
		}
		return false
	}
	for _, l := range unplaced {
		if !place(l, make([]bool, n)) {
			return nil
		}
	}
	return layoutOf
}
