// Package search looks for good layouts, one generation at a time. It simulates nothing: the caller asks for a
// Proposal, scores it, and hands it back (an ask-and-tell interface).
//
// Layouts that are known to score alike form an equivalence class, and only one of each class is evaluated.
//
// A strategy keeps no state beyond the history, and each generation draws from its own random stream. So a search
// that is restored from its generations goes on exactly as it would have.
package search

import (
	"math/rand/v2"
	"slices"

	"github.com/bitloom-hpc/bitloom/core/layout"
)

// A Search steps through generations. It is not safe for concurrent use.
type Search struct {
	Space
	Params
	History
	// firstOfClass has the individual that was evaluated for each class.
	firstOfClass map[string]*Individual
	// nicheBest has the fittest individual of each niche; see updateNiche.
	nicheBest map[string]*Individual
	// The cursors and the upper bounds of the enumeration only save time.
	cursors [passes]layout.Set
	bounds  map[string]float64
}

// New returns a search that has done the given generations. Settings that are left out get their defaults. So do an
// unknown strategy and a negative Mu or Lambda; call Params.Check first to refuse those. In a space of tiled layouts,
// the default also replaces a strategy that cannot search them.
func New(space Space, p Params, done []Generation) *Search {
	p.Mu = max(p.Mu, 0)
	p.Lambda = max(p.Lambda, 0)
	if space.Tiled() && !p.SearchesTiles() {
		p.Strategy = ""
	}
	s := &Search{
		Space:        space.withDefaults(),
		Params:       p.WithDefaults(),
		firstOfClass: map[string]*Individual{},
		nicheBest:    map[string]*Individual{},
		bounds:       map[string]float64{},
	}
	for _, g := range done {
		s.record(g)
	}
	return s
}

func (s *Search) record(g Generation) {
	s.Add(g)
	for _, in := range g.Born {
		s.updateNiche(in)
		if !in.Repeat && !in.Barred {
			s.firstOfClass[s.Class(in.Layouts)] = in
			s.updateBound(in)
		}
	}
}

// A Proposal is a generation that waits for scores.
type Proposal struct {
	Born []*Individual
	// Complete is set if there is nothing to propose because every class has been evaluated, or ruled out by a bound.
	Complete bool
	// repeats maps each individual of a known class to the one whose scores it takes.
	repeats map[*Individual]*Individual
}

// Unscored returns the individuals whose Scores the caller must fill in: one of each new class.
func (p Proposal) Unscored() []*Individual {
	return slices.DeleteFunc(slices.Clone(p.Born), func(in *Individual) bool { return in.Repeat })
}

// A breeder builds one proposal.
type breeder struct {
	*Search
	Proposal
	rng        *rand.Rand
	parents    []*Individual // best first
	newClasses map[string]*Individual
}

// Propose returns the next generation, with the edited layouts added. Born is empty if the strategy can find no new
// class. Propose does not advance the search.
func (s *Search) Propose(edited []layout.Set) Proposal {
	index := len(s.Generations)
	b := &breeder{
		Search:     s,
		Proposal:   Proposal{repeats: map[*Individual]*Individual{}},
		rng:        rand.New(rand.NewPCG(s.Seed, uint64(index))),
		newClasses: map[string]*Individual{},
	}
	switch {
	case index == 0:
		b.breedCanonical()
	case len(s.Groups) == 0 && s.Orders == nil:
		b.Complete = true
	default:
		b.parents = s.Members(s.Generations[index-1].Population)
		s.strategy().breed(b)
	}
	for _, layouts := range edited {
		b.add(&Individual{Layouts: layouts, Origin: Edited})
	}
	return b.Proposal
}

// known returns the first individual of a class, in the history or in this proposal, or nil.
func (b *breeder) known(class string) *Individual {
	if in := b.firstOfClass[class]; in != nil {
		return in
	}
	return b.newClasses[class]
}

func (b *breeder) isNew(s layout.Set) bool { return b.known(b.Class(s)) == nil }

func (b *breeder) add(in *Individual) {
	in.ID = len(b.Individuals) + len(b.Born)
	in.Barred = !b.Admits(in.Layouts)
	class := b.Class(in.Layouts)
	if first := b.known(class); first != nil {
		in.Repeat = true
		b.repeats[in] = first
	} else if !in.Barred {
		b.newClasses[class] = in
	}
	b.Born = append(b.Born, in)
}

// breedCanonical makes generation 0: row-major, column-major and, for several groups, mixtures of the two.
// In a space of tiled layouts they have their declared size, and both are also tried with padding.
func (b *breeder) breedCanonical() {
	// Up to this many groups, all mixtures are tried, which makes at most 64 individuals.
	const fewGroups = 6
	row, column := b.Groups.Each(layout.Shape.RowMajor), b.Groups.Each(layout.Shape.ColumnMajor)
	if b.Tiled() {
		row, column = b.Groups.EachTiled(layout.Shape.Rows), b.Groups.EachTiled(layout.Shape.Columns)
	}
	addMixture := func(isColumnMajor func(group int) bool) {
		s := row.Clone()
		for g := range s.Arrays {
			if isColumnMajor(g) {
				s.Arrays[g] = column.Arrays[g].Clone()
			}
		}
		b.add(&Individual{Layouts: s, Origin: Canonical})
	}
	addMixture(func(int) bool { return false })
	addMixture(func(int) bool { return true })
	if n := len(b.Groups); n <= fewGroups {
		for mask := 1; mask < 1<<n-1; mask++ {
			addMixture(func(g int) bool { return mask>>g&1 != 0 })
		}
	} else {
		for exception := range n {
			addMixture(func(g int) bool { return g == exception })
			addMixture(func(g int) bool { return g != exception })
		}
	}
	if b.Tiled() {
		b.add(&Individual{Layouts: b.Groups.EachTiled(layout.Shape.PaddedRows), Origin: Canonical})
		b.add(&Individual{Layouts: b.Groups.EachTiled(layout.Shape.PaddedColumns), Origin: Canonical})
	}
	// The search needs one individual that meets the SIMD constraint.
	if !slices.ContainsFunc(b.Born, func(in *Individual) bool { return !in.Barred }) {
		b.add(b.immigrant())
	}
}

// Accept takes a proposal whose scores have been filled in, selects the next population, and returns the generation.
func (s *Search) Accept(p Proposal, seconds float64) Generation {
	for in, first := range p.repeats {
		in.Scores = first.Scores
	}
	g := Generation{Index: len(s.Generations), Born: p.Born, Seconds: seconds}
	survivors := Fittest(p.Born)
	if g.Index > 0 {
		parents := s.Members(s.Generations[g.Index-1].Population)
		parents = slices.DeleteFunc(parents, func(in *Individual) bool { return in.Barred })
		survivors = s.strategy().survive(s, parents, p.Born)
	}
	// A layout that the user put in always gets one generation in which to breed.
	for _, in := range p.Born {
		if in.Origin == Edited && !slices.Contains(survivors, in) {
			survivors = append(survivors, in)
		}
	}
	for _, in := range survivors {
		g.Population = append(g.Population, in.ID)
	}
	s.record(g)
	return g
}
