package tune

import (
	"slices"

	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/core/search"
	"github.com/bitloom-hpc/bitloom/hw/bench"
	"github.com/bitloom-hpc/bitloom/hw/native"
	"github.com/bitloom-hpc/bitloom/patterns/storage"
	"github.com/bitloom-hpc/bitloom/sim/study"
)

// baselines returns what the candidates are timed against. Among tiled layouts the plain arrays are candidates too,
// and Morton order, which rounds the extents up, is left out.
func baselines(j *study.Job, space *search.Space) []native.Entry {
	entries := bench.Baselines(j)
	if !space.Tiled() {
		return entries
	}
	entries = slices.DeleteFunc(entries, func(e native.Entry) bool { return e.Name == study.Morton })
	for i, e := range entries {
		if s := bench.Declared(j, e.Name); !space.Oversized(s) {
			entries[i].Layouts = s
		}
	}
	return entries
}

// spare returns plans that are never timed. They make the bench provide for the neighbours that the shortlist does not
// foresee: code for tiles, both shared and one to an array, and memory up to the limit on storage.
func (r *race) spare() []storage.Plan {
	k := r.Program.Kernel
	shared, own := storage.RowMajor(k), storage.RowMajor(k)
	for i, a := range k.Arrays {
		if rank := len(a.Extents); rank > 1 {
			room := int64(search.MaxStorage * float64(shared[i].Elements))
			shared[i] = storage.Tiled(a, layout.Layout{0}, storage.RowOrder(rank), 0)
			shared[i].Elements = room
			own[i] = shared[i]
			own[i].Strides = slices.Repeat([]int64{int64(i)}, rank) // unlike those of any other array
		}
	}
	return []storage.Plan{shared, own}
}

// key is the same for plans that place every element alike, such as those that differ in bits which no array has.
func (r *race) key(plan storage.Plan) (key string) {
	for i, a := range r.Program.Kernel.Arrays {
		key += plan[i].Key(a.Extents)
	}
	return key
}

// shortlist starts with the given layouts. It then mixes the seeds, the model's best, other orders of their bits, and
// tilings, so that a race which is cut short has still seen some of each.
func (r *race) shortlist(ranked []layout.Set) []layout.Set {
	const leaders = 16    // reaches down to place 71 of the ranking
	const seedsAtOnce = 3 // they are likelier to win, and many have been compiled during the search
	seeds, tilings := r.seeds(), r.tilings()
	list := slices.Clone(r.given)
	for i := range leaders {
		n := min(seedsAtOnce, len(seeds))
		list, seeds = append(list, seeds[:n]...), seeds[n:]
		// Further down the ranking the steps grow, since its top is much alike.
		if at := i + i*i/4; at < len(ranked) {
			list = append(list, ranked[at])
		}
		if len(seeds) > 0 {
			continue
		}
		if len(tilings) > 0 {
			list, tilings = append(list, tilings[0]), tilings[1:]
		}
		if i/2 < len(ranked) {
			list = append(list, r.reorder(ranked[i/2]))
		}
	}
	return list
}

// reorder shuffles the bits inside each band, which the model cannot tell apart.
func (r *race) reorder(s layout.Set) layout.Set {
	s = s.Clone()
	for g, t := range s.Arrays {
		l := t.Tile
		from := 0
		if g >= len(r.Space.Bands) {
			break
		}
		for _, cut := range append(slices.Clone(r.Space.Bands[g]), len(l)) {
			cut = min(cut, len(l))
			band := l[from:cut]
			r.Rand.Shuffle(len(band), func(i, j int) { band[i], band[j] = band[j], band[i] })
			from = cut
		}
	}
	r.Space.Repair(s)
	return s
}

// tilings take the dimensions in turn, a few bits at a time.
// A cache line and a page then cover a nearly square block, which is a fair choice even where the model is wrong.
// In a space of tiled layouts, the repair makes each into the largest tile that the space allows.
func (r *race) tilings() []layout.Set {
	var sets []layout.Set
	for _, run := range []int{2, 1, 3, 4, 5} {
		for _, backwards := range []bool{true, false} {
			s := r.Space.Groups.Each(func(s layout.Shape) layout.Layout { return tiled(s, run, backwards) })
			r.Space.Repair(s)
			sets = append(sets, s)
		}
	}
	return sets
}

func tiled(shape layout.Shape, run int, backwards bool) layout.Layout {
	var l layout.Layout
	for done := 0; len(l) < shape.Bits(); done += run {
		for d := range shape {
			if backwards {
				d = len(shape) - 1 - d
			}
			l = append(l, slices.Repeat([]int{d}, max(0, min(run, shape[d]-done)))...)
		}
	}
	return l
}

// neighbour changes the layout of one group, which is drawn by its share of the accesses.
// One time in three it takes that layout from another leader, since the arrays' costs are nearly independent.
// Otherwise it takes one from the menu or, twice as often, makes a small change.
func (r *race) neighbour(s, other layout.Set) layout.Set {
	// The lowest 14 bits pick the line, the page and the cache sets, so a change there is tried for first.
	const lowBits, tries = 14, 3
	g, next := r.busyGroup(), s.Clone()
	if len(s.Arrays) > 1 && r.Rand.IntN(3) == 0 {
		next.Arrays[g] = other.Arrays[g].Clone()
		return next
	}
	if r.Rand.IntN(3) == 0 {
		choices := r.menu(g).choices
		next.Arrays[g] = choices[r.Rand.IntN(len(choices))].Clone()
		r.Space.Repair(next)
		return next
	}
	low := func(t layout.Tiling) layout.Tiling {
		if len(t.Tile) >= lowBits {
			return layout.Tiling{Tile: t.Tile[:lowBits]}
		}
		return t
	}
	for range tries {
		next = r.Space.NudgeGroup(s, g, r.Rand)
		if !low(s.Arrays[g]).Equal(low(next.Arrays[g])) {
			break
		}
	}
	return next
}

// busyGroup draws a group by its share of the accesses, with weighted reservoir sampling.
func (r *race) busyGroup() int {
	var seen int64
	chosen := 0
	for i, ref := range r.Program.Kernel.Refs {
		if g, n := r.Space.Groups.Find(ref.Array.Name), r.Program.PerRef[i]; g >= 0 && n > 0 {
			seen += n
			if r.Rand.Int64N(seen) < n {
				chosen = g
			}
		}
	}
	return chosen
}
