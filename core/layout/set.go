package layout

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/bitloom-hpc/bitloom/core/input"
)

// A Group is arrays that share a layout. Its shape is large enough for each of them.
type Group struct {
	Arrays []string
	Shape  Shape
}

// Groups lists all the groups of a kernel.
type Groups []Group

// A Set is a candidate: a layout for each group, and an order for the loops. The zero Set is no candidate at all.
type Set struct {
	Arrays []Tiling
	// Schedule is never changed in place, so sets may share it.
	Schedule Schedule
}

// Of returns the set of these fully interleaved layouts.
func Of(layouts ...Layout) Set {
	s := Set{Arrays: make([]Tiling, len(layouts))}
	for g, l := range layouts {
		s.Arrays[g].Tile = l
	}
	return s
}

// IsZero reports whether s is no candidate. A kernel without groups has candidates with an empty list of layouts.
func (s Set) IsZero() bool { return s.Arrays == nil && s.Schedule == nil }

// Clone returns a copy whose layouts share no memory with those of s.
func (s Set) Clone() Set {
	s.Arrays = slices.Clone(s.Arrays)
	for g, t := range s.Arrays {
		s.Arrays[g] = t.Clone()
	}
	return s
}

// Equal reports whether both sets hold the same layouts and schedule.
func (s Set) Equal(t Set) bool {
	return slices.EqualFunc(s.Arrays, t.Arrays, Tiling.Equal) && slices.EqualFunc(s.Schedule, t.Schedule, slices.Equal)
}

// Tiled reports whether any of the layouts is.
func (s Set) Tiled() bool { return slices.ContainsFunc(s.Arrays, Tiling.Tiled) }

// Name returns the name that all the layouts have, if there is one.
func (s Set) Name() string {
	if s.Ordered() {
		return ""
	}
	if s.Tiled() {
		if s.oneTiling() && len(s.Arrays[0].Tile) == 0 {
			return s.Arrays[0].String()
		}
		return ""
	}
	for _, n := range named {
		differs := func(t Tiling) bool { return !slices.Equal(t.Tile, n.build(t.Tile.Shape(t.Tile.Rank()))) }
		if !slices.ContainsFunc(s.Arrays, differs) {
			return n.name
		}
	}
	return ""
}

// oneTiling reports whether all the layouts are tiled, and are typed alike.
func (s Set) oneTiling() bool {
	differs := func(t Tiling) bool { return t.String() != s.Arrays[0].String() }
	return s.Tiled() && !slices.ContainsFunc(s.Arrays, differs)
}

// Key identifies a set among those of the same groups.
func (s Set) Key() string {
	if s.Ordered() {
		return s.AsWritten().Key() + OrderPrefix + s.Order()
	}
	if s.Tiled() {
		return fmt.Sprint(s.Arrays) // tiles vary in length, so they need separators
	}
	var key []byte
	for _, t := range s.Arrays {
		for _, d := range t.Tile {
			key = append(key, byte('0'+d))
		}
	}
	return string(key)
}

// Each builds fully interleaved layouts from a function of each group's shape, such as Shape.RowMajor.
func (gs Groups) Each(build func(Shape) Layout) Set {
	return gs.EachTiled(func(s Shape) Tiling { return Tiling{Tile: build(s)} })
}

// EachTiled is Each for any layouts, such as Shape.Rows.
func (gs Groups) EachTiled(build func(Shape) Tiling) Set {
	s := Set{Arrays: make([]Tiling, len(gs))}
	for i, g := range gs {
		s.Arrays[i] = build(g.Shape)
	}
	return s
}

// Admit reports whether s has a fitting layout for every group.
func (gs Groups) Admit(s Set) bool {
	return slices.EqualFunc(gs, s.Arrays, func(g Group, t Tiling) bool { return t.Fits(g.Shape) })
}

// Find returns the index of the group of an array, or -1.
func (gs Groups) Find(array string) int {
	return slices.IndexFunc(gs, func(g Group) bool { return slices.Contains(g.Arrays, array) })
}

// Format writes a shared layout as "1,0" and several as "A=1,0 B=0,1". An order follows them.
func (gs Groups) Format(s Set) string {
	if s.Ordered() {
		return strings.TrimSpace(gs.Format(s.AsWritten()) + " " + OrderPrefix + s.Order())
	}
	if len(gs) == 1 || s.oneTiling() {
		return s.Arrays[0].String()
	}
	var parts []string
	for i, g := range gs {
		for _, name := range g.Arrays {
			parts = append(parts, name+"="+s.Arrays[i].String())
		}
	}
	return strings.Join(parts, " ")
}

// A Term is the part of a layout's text that concerns one array. With an empty Array, it concerns all the arrays that
// no other term names.
type Term struct{ Array, Text string }

var arrayName = regexp.MustCompile(`([A-Za-z_]\w*)\s*=`)

// Terms splits the form "morton B=1,0 C=0,1".
func Terms(text string) []Term {
	var terms []Term
	name, from := "", 0
	add := func(to int) {
		if body := strings.Trim(text[from:to], " \t,;"); body != "" || name != "" {
			terms = append(terms, Term{name, body})
		}
	}
	for _, m := range arrayName.FindAllStringSubmatchIndex(text, -1) {
		add(m[0])
		name, from = text[m[2]:m[3]], m[1]
	}
	add(len(text))
	return terms
}

// Parse reads what Format writes, once CutOrder has taken any order off. Arrays that the text leaves out are row-major:
// as declared if it has a tiling, and otherwise rounded up.
func (gs Groups) Parse(text string) (Set, error) {
	terms := Terms(text)
	if len(terms) == 0 {
		return Set{}, input.Errorf("the layout is empty")
	}
	given := make([]*Tiling, len(gs))
	for _, t := range terms {
		if t.Array != "" {
			if err := gs.parseNamed(given, t); err != nil {
				return Set{}, err
			}
		}
	}
	if terms[0].Array == "" {
		if err := gs.parseShared(given, terms[0].Text); err != nil {
			return Set{}, err
		}
	}
	s := gs.Each(Shape.RowMajor)
	if slices.ContainsFunc(given, func(t *Tiling) bool { return t != nil && t.Tiled() }) {
		s = gs.EachTiled(Shape.Rows)
	}
	for i, t := range given {
		if t != nil {
			s.Arrays[i] = *t
		}
	}
	return s, nil
}

func (gs Groups) parseNamed(s []*Tiling, t Term) error {
	var names []string
	for _, g := range gs {
		names = append(names, g.Arrays...)
	}
	name, err := input.Choose(input.Pos{}, "array", t.Array, names)
	if err != nil {
		return err
	}
	i := gs.Find(name)
	l, err := Parse(t.Text, gs[i].Shape)
	if err != nil {
		return input.Errorf("%s: %v", name, err)
	}
	if s[i] != nil && !s[i].Equal(l) {
		return input.Errorf("%s is given a second layout", strings.Join(gs[i].Arrays, ", "))
	}
	s[i] = &l
	return nil
}

// parseShared gives a layout to the groups that have none yet. A name applies to all of them, and digits to those of
// the digits' rank.
func (gs Groups) parseShared(s []*Tiling, text string) error {
	if tilingStart.MatchString(text) {
		return gs.parseSharedTiling(s, text)
	}
	digits, errDigits := ParseDigits(text)
	rank := digits.Rank()
	if !slices.ContainsFunc(gs, func(g Group) bool { return len(g.Shape) == rank }) {
		rank = 0 // try every group, so that Parse says why the digits do not fit
	}
	used := false
	for i, g := range gs {
		if s[i] != nil || rank != 0 && len(g.Shape) != rank {
			continue
		}
		shape := gs.cover(len(g.Shape))
		if errDigits != nil {
			shape = g.Shape
		}
		l, err := Parse(text, shape)
		if err != nil {
			return err
		}
		s[i] = &Tiling{Tile: l.Tile.Restrict(g.Shape)}
		used = true
	}
	if !used {
		return input.Errorf("layout %q is left with no array to apply to", text)
	}
	return nil
}

// cover returns the smallest shape that is large enough for every group of one rank.
func (gs Groups) cover(rank int) Shape {
	cover := make(Shape, rank)
	for _, g := range gs {
		if len(g.Shape) == rank {
			for d, n := range g.Shape {
				cover[d] = max(cover[d], n)
			}
		}
	}
	return cover
}
