package tune

import (
	"slices"

	"github.com/bitloom-hpc/bitloom/core/layout"
)

// shortlist mixes the model's best, other orders of their bits, and tilings,
// so that a race which is cut short has still seen some of each.
func (r *Race) shortlist(ranked []layout.Set) []layout.Set {
	const leaders = 16
	tilings := r.tilings()
	var list []layout.Set
	for i := range max(leaders, len(tilings)) {
		// Further down the ranking the steps grow, since its top is much alike.
		if at := i + i*i/4; i < leaders && at < len(ranked) {
			list = append(list, ranked[at], r.reorder(ranked[i/2]))
		}
		if i < len(tilings) {
			list = append(list, tilings[i])
		}
	}
	return list
}

// reorder shuffles the bits inside each band, which the model cannot tell apart.
func (r *Race) reorder(s layout.Set) layout.Set {
	s = s.Clone()
	for g, l := range s {
		from := 0
		for _, cut := range append(slices.Clone(r.Space.Bands[g]), len(l)) {
			band := l[from:cut]
			r.Rand.Shuffle(len(band), func(i, j int) { band[i], band[j] = band[j], band[i] })
			from = cut
		}
	}
	r.Space.Repair(s)
	return s
}

// tilings take the dimensions in turn, a few bits at a time. They keep lines
// and pages near square whatever the CPU, which no model has to get right.
func (r *Race) tilings() []layout.Set {
	var sets []layout.Set
	for _, run := range []int{2, 1, 3, 4, 5} {
		for _, backwards := range []bool{true, false} {
			s := r.Space.Groups.Each(func(shape layout.Shape) layout.Layout { return tiled(shape, run, backwards) })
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

// neighbour changes the layout of one group, the busier the likelier. It may
// take it from another leader, since the arrays' costs are largely apart.
func (r *Race) neighbour(s, other layout.Set) layout.Set {
	const low, tries = 14, 3
	g, next := r.busyGroup(), s.Clone()
	if len(s) > 1 && r.Rand.IntN(3) == 0 {
		next[g] = slices.Clone(other[g])
		return next
	}
	for range tries {
		// The low bits matter more.
		next = r.Space.NudgeGroup(s, g, r.Rand)
		if n := min(low, len(s[g])); !slices.Equal(s[g][:n], next[g][:n]) {
			break
		}
	}
	return next
}

// busyGroup draws a group by its share of the accesses.
func (r *Race) busyGroup() int {
	var seen int64
	chosen := 0
	for i, ref := range r.Program.Kernel.Refs {
		if g, n := r.Space.Groups.Find(ref.Array.Name), r.Program.PerRef[i]; g >= 0 && n > 0 {
			if seen += n; r.Rand.Int64N(seen) < n {
				chosen = g
			}
		}
	}
	return chosen
}
