package tune

import (
	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/core/search"
	"github.com/bitloom-hpc/bitloom/hw/bench"
	"github.com/bitloom-hpc/bitloom/hw/native"
	"github.com/bitloom-hpc/bitloom/patterns/driver"
	"github.com/bitloom-hpc/bitloom/patterns/storage"
	"github.com/bitloom-hpc/bitloom/sim/study"
)

// Each candidate belongs to a class, by the kind of change that it asks of the user. The best of a class is confirmed
// under the class's name. The baselines of package study are classes too.
const (
	// Restrict is the user's own text with restrict on its parameters.
	Restrict = study.Original + ", restrict"
	// PaddedRows is the user's own text with longer rows.
	PaddedRows = study.Original + ", padded"
	// RestrictAndPadded has both of those edits.
	RestrictAndPadded = Restrict + ", padded"
	// Shared is one layout for all arrays of a rank, where each could have its own.
	Shared = "shared"
	// Winner is the fastest layout of all, which is first in the confirming comparison.
	Winner = "tuned"
)

// classes runs from the smallest change to the largest. A larger one must be leastGain faster to be advised.
var classes = []string{
	study.Original, Restrict, Loops, PaddedRows, RestrictAndPadded,
	study.RowMajor, study.Padded, study.ColumnMajor, Shared, Winner, LoopsAndLayouts,
}

// edit returns the edit of the user's text that a class stands for, and reports whether it stands for one.
func edit(j *study.Job, class string) (driver.Edit, bool) {
	e := driver.Edit{Restrict: class == Restrict || class == RestrictAndPadded}
	if class == PaddedRows || class == RestrictAndPadded {
		e.PadTo = int64(j.First().Hierarchy.Levels[0].Line)
	}
	return e, class == study.Original || e != driver.Edit{}
}

// sources returns the original, and then those of its edits that apply and stay within the limit on storage.
func sources(j *study.Job) (entries []native.Entry) {
	k := j.First().Kernel
	for _, class := range classes {
		e, isSource := edit(j, class)
		if !isSource {
			continue
		}
		entry := bench.Source(j, class, e)
		_, applies := entry.Source.Changes()
		fits := float64(entry.Plan.Bytes(k)) <= search.MaxStorage*float64(storage.RowMajor(k).Bytes(k))
		if class == study.Original || applies && fits {
			entries = append(entries, entry)
		}
	}
	return entries
}

// classOf returns the class of a layout that is no baseline.
func (r *race) classOf(s layout.Set) string {
	groups, several := r.Space.Groups, false
	for g := range groups {
		for h := range g {
			if len(groups[g].Shape) != len(groups[h].Shape) {
				continue
			}
			several = true
			if a, b := s.Arrays[g], s.Arrays[h]; !a.Equal(b) && !r.fit(g, b).Equal(a) && !r.fit(h, a).Equal(b) {
				return Winner
			}
		}
	}
	if several {
		return Shared
	}
	return Winner
}

// fit returns the layout of the space, for a group, that is most like l.
func (r *race) fit(group int, l layout.Tiling) layout.Tiling {
	shape := r.Space.Groups[group].Shape
	t := l.WithGrid(len(shape))
	t.Tile = t.Tile.Restrict(shape)
	if r.Space.Tiled() {
		return t
	}
	return layout.Tiling{Tile: t.Nearest(shape)}
}

// sharing returns s with the layout of one group given to all groups of its rank.
func (r *race) sharing(s layout.Set, group int) layout.Set {
	shared := s.Clone()
	for g, other := range r.Space.Groups {
		if len(other.Shape) == len(r.Space.Groups[group].Shape) {
			shared.Arrays[g] = r.fit(g, s.Arrays[group])
		}
	}
	r.Space.Repair(shared)
	return shared
}
