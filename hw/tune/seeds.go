package tune

import (
	"cmp"
	"math/bits"
	"slices"

	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
	"github.com/bitloom-hpc/bitloom/patterns/storage"
)

// Compiled code is fastest where its innermost loops have unit stride, which the model does not know. So the race
// starts from layouts that follow those loops, and tries a few plain shapes of tile on each array.

// walks counts, for each dimension of a group, the accesses whose innermost loop moves along it.
func (r *race) walks(group int) []int64 {
	counts := make([]int64, len(r.Space.Groups[group].Shape))
	innermost := map[*nest.Ref]*nest.Var{}
	for l := range nest.Loops(r.Program.Kernel.Body) { // an inner loop comes later, and overwrites
		nest.Walk(l.Body, func(e *nest.Expr) { innermost[e.Ref] = l.Counter })
	}
	for i, ref := range r.Program.Kernel.Refs {
		if innermost[ref] == nil || r.Space.Groups.Find(ref.Array.Name) != group {
			continue
		}
		for d, x := range ref.Subscripts {
			if x.Uses(innermost[ref]) {
				counts[d] += r.Program.PerRef[i]
			}
		}
	}
	return counts
}

// A menu holds the plain choices for a group.
type menu struct {
	// The first choice runs along the dimension that is walked most, and the second is that with padding.
	choices []layout.Tiling
	// crossed says that the group is walked along a second dimension too.
	crossed bool
}

func (r *race) menu(group int) menu {
	if r.menus == nil {
		r.menus = map[int]menu{}
	}
	if r.menus[group].choices == nil {
		r.menus[group] = r.newMenu(group)
	}
	return r.menus[group]
}

func (r *race) newMenu(group int) (m menu) {
	const (
		lineBytes = 64
		rarely    = 20 // a strided access costs up to about this many of unit stride
	)
	counts := r.walks(group)
	order := storage.RowOrder(len(counts))
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(counts[b], counts[a]) })
	a, b := order[0], order[1]
	swapped := slices.Concat([]int{b, a}, order[2:])
	line := bits.Len64(uint64(max(1, lineBytes/r.elemSize(group)))) - 1
	run := func(d, n int) layout.Layout { return slices.Repeat(layout.Layout{d}, max(0, n)) }
	for _, t := range []layout.Tiling{
		{Order: order},
		{Order: order, Padded: true},
		// Panels a line wide have a constant stride along their length, and whole lines across it.
		{Tile: run(a, line), Order: swapped, Padded: true},
		{Tile: run(b, line), Order: order, Padded: true},
		{Tile: slices.Concat(run(a, line+1), run(b, line+1)), Order: order, Padded: true},
		{Order: swapped, Padded: true},
		{Tile: run(a, line+1), Order: swapped, Padded: true},
		{Tile: run(b, line-1), Order: order, Padded: true},
		{Tile: run(a, line-1), Order: swapped, Padded: true},
		{Tile: run(b, line+1), Order: order, Padded: true},
		{Tile: slices.Concat(run(b, line+1), run(a, line+1)), Order: swapped, Padded: true},
		{Tile: run(b, 1), Order: order, Padded: true},
		{Tile: run(a, line+2), Order: swapped, Padded: true},
	} {
		m.choices = append(m.choices, r.fit(group, t))
	}
	m.crossed = rarely*counts[b] > counts[a]
	return m
}

func (r *race) elemSize(group int) int64 {
	arrays := r.Program.Kernel.Arrays
	first := slices.IndexFunc(arrays, func(a *nest.Array) bool { return r.Space.Groups.Find(a.Name) == group })
	return arrays[first].Elem.Size
}

// seeds gives each choice of the menus to the groups that are crossed, while the others follow their loops.
// If none is crossed, the busiest group gets them.
func (r *race) seeds() (sets []layout.Set) {
	const strided = 2 // the choices that every group takes
	if len(r.Space.Groups) == 0 {
		return nil
	}
	menus, crossed := make([][]layout.Tiling, len(r.Space.Groups)), make([]bool, len(r.Space.Groups))
	busiest := 0
	for g := range menus {
		menus[g], crossed[g] = r.menu(g).choices, r.menu(g).crossed
		if slices.Max(r.walks(g)) > slices.Max(r.walks(busiest)) {
			busiest = g
		}
	}
	if !slices.Contains(crossed, true) {
		crossed[busiest] = true
	}
	for choice := range menus[0] {
		var s layout.Set
		for g, menu := range menus {
			if choice < strided || crossed[g] {
				s.Arrays = append(s.Arrays, menu[choice].Clone())
			} else {
				s.Arrays = append(s.Arrays, menu[0].Clone())
			}
		}
		r.Space.Repair(s)
		sets = append(sets, s)
	}
	return sets
}
