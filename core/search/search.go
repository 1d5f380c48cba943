// Package search looks for good layouts, a generation at a time. It simulates
// nothing: the caller scores what is proposed.
//
// A strategy keeps no state beyond the history, and each generation draws from
// its own random stream. So a search that is restored from its generations
// goes on exactly as it would have.
package search

import (
	"math/rand/v2"
	"slices"

	"github.com/bitloom-hpc/bitloom/core/layout"
)

// Params are a search's settings.
type Params struct {
	Strategy string `json:"strategy"`
	// Mu is the size of the population, Lambda the children of a generation.
	Mu       int     `json:"mu"`
	Lambda   int     `json:"lambda"`
	Mutation float64 `json:"mutation"`
	Seed     uint64  `json:"seed"`
}

// A strategy breeds a generation, and picks who lives on.
type strategy struct {
	name     string
	breed    func(*brood)
	survive  func(s *Search, parents, children []*Individual) []*Individual
	mutation bool
}

var strategies = []strategy{
	{"ga", breedGA, keepFittest, true},
	{"paper", breedPaper, keepChildren, true},
	{"exhaustive", breedExhaustive, keepFittest, false},
	{"brkga", breedKeys, keepElite, true},
	{"nsga2", breedFront, keepFronts, true},
	{"random", breedRandom, keepChildren, false},
}

// Strategies lists the names that Params.Strategy may have, the default first.
func Strategies() []string {
	var names []string
	for _, s := range strategies {
		names = append(names, s.name)
	}
	return names
}

func (p Params) strategy() strategy { return strategies[slices.Index(Strategies(), p.Strategy)] }

// Mutates reports whether the strategy has a use for the mutation rate.
func (p Params) Mutates() bool { return p.strategy().mutation }

// A Search steps through generations. It is not safe for concurrent use.
type Search struct {
	Space
	Params
	History
	first   map[string]*Individual // by class
	summits map[string]*Individual // by lowest band
	// What listing classes has learnt; it only saves time.
	cursors  [2]layout.Set
	ceilings map[string]float64
}

// New returns a search that has done the given generations.
func New(space Space, p Params, done []Generation) *Search {
	s := &Search{Space: space, Params: p, first: map[string]*Individual{}, summits: map[string]*Individual{}, ceilings: map[string]float64{}}
	for _, g := range done {
		s.record(g)
	}
	return s
}

func (s *Search) record(g Generation) {
	s.Add(g)
	for _, in := range g.Born {
		s.noteSummit(in)
		if !in.Repeat && !in.Barred {
			s.first[s.Class(in.Layouts)] = in
			s.noteCeiling(in)
		}
	}
}

// A Proposal is a generation that waits for scores.
type Proposal struct {
	Born []*Individual
	// Complete is set if there is nothing to propose because every class has
	// been evaluated, or ruled out by a bound.
	Complete bool
	twins    map[*Individual]*Individual
}

// Unscored returns the individuals whose Scores the caller must fill in: one
// of each new class.
func (p Proposal) Unscored() []*Individual {
	return slices.DeleteFunc(slices.Clone(p.Born), func(in *Individual) bool { return in.Repeat })
}

// A brood is a proposal in the making.
type brood struct {
	*Search
	Proposal
	rng     *rand.Rand
	parents []*Individual // best first
	classes map[string]*Individual
}

// Propose returns the next generation, with the edited layouts added. Nothing
// is born if the strategy can find no new class. It does not advance the search.
func (s *Search) Propose(edited []layout.Set) Proposal {
	index := len(s.Generations)
	b := &brood{Search: s, rng: rand.New(rand.NewPCG(s.Seed, uint64(index))), classes: map[string]*Individual{}}
	b.twins = map[*Individual]*Individual{}
	if index == 0 {
		b.breedCanonical()
	} else {
		b.parents = s.Members(s.Generations[index-1].Population)
		s.strategy().breed(b)
	}
	for _, layouts := range edited {
		b.add(&Individual{Layouts: layouts, Origin: Edited})
	}
	return b.Proposal
}

func (b *brood) known(class string) *Individual {
	if in := b.first[class]; in != nil {
		return in
	}
	return b.classes[class]
}

func (b *brood) isNew(s layout.Set) bool { return b.known(b.Class(s)) == nil }

func (b *brood) add(in *Individual) {
	in.ID, in.Barred = len(b.Individuals)+len(b.Born), !b.Admits(in.Layouts)
	class := b.Class(in.Layouts)
	if twin := b.known(class); twin != nil {
		in.Repeat, b.twins[in] = true, twin
	} else if !in.Barred {
		b.classes[class] = in
	}
	b.Born = append(b.Born, in)
}

// breedCanonical starts from row-major, column-major and, for several groups,
// their mixes: all of them if they are few, else those that differ in one group.
func (b *brood) breedCanonical() {
	const allMixes = 6
	n := len(b.Groups)
	mix := func(column func(g int) bool) {
		s := b.Groups.Each(layout.Shape.RowMajor)
		for g := range s {
			if column(g) {
				s[g] = b.Groups[g].Shape.ColumnMajor()
			}
		}
		b.add(&Individual{Layouts: s, Origin: Canonical})
	}
	mix(func(int) bool { return false })
	mix(func(int) bool { return true })
	for m := 1; n <= allMixes && m < 1<<n-1; m++ {
		mix(func(g int) bool { return m>>g&1 != 0 })
	}
	for m := 0; n > allMixes && m < 2*n; m++ {
		mix(func(g int) bool { return (g == m/2) == (m%2 == 0) })
	}
	if !slices.ContainsFunc(b.Born, func(in *Individual) bool { return !in.Barred }) {
		b.add(&Individual{Layouts: b.Draw(b.rng), Origin: Random})
	}
}

// Accept takes a proposal whose scores are in, and returns its generation.
func (s *Search) Accept(p Proposal, seconds float64) Generation {
	for in, twin := range p.twins {
		in.Scores = twin.Scores
	}
	g := Generation{Index: len(s.Generations), Born: p.Born, Seconds: seconds}
	living := Fittest(p.Born)
	if g.Index > 0 {
		parents := slices.DeleteFunc(s.Members(s.Generations[g.Index-1].Population), func(in *Individual) bool { return in.Barred })
		living = s.strategy().survive(s, parents, p.Born)
	}
	// A hand edit always gets its chance to breed.
	for _, in := range p.Born {
		if in.Origin == Edited && !slices.Contains(living, in) {
			living = append(living, in)
		}
	}
	for _, in := range living {
		g.Population = append(g.Population, in.ID)
	}
	s.record(g)
	return g
}
