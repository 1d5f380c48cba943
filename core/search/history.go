package search

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/core/score"
)

// Origin says how an individual came about.
type Origin string

// The origins.
const (
	Canonical Origin = "canonical"
	Bred      Origin = "bred"
	Random    Origin = "random"
	Listed    Origin = "listed"
	Edited    Origin = "edited"
)

// A Span is the bits From to To-1 of one group's layout.
type Span struct {
	Group int `json:"group"`
	From  int `json:"from"`
	To    int `json:"to"`
}

// An Individual is a candidate, with one score per objective.
type Individual struct {
	// ID counts all individuals of a search from 0.
	ID      int        `json:"id"`
	Layouts layout.Set `json:"layouts"`
	Origin  Origin     `json:"origin"`
	Parents []int      `json:"parents,omitempty"`
	// Crossed is what came from the first parent, Inverted what mutation
	// reversed, and Moved the bits then changed to reach a new class.
	Crossed  []Span `json:"crossed,omitempty"`
	Inverted []Span `json:"inverted,omitempty"`
	Moved    []Span `json:"moved,omitempty"`
	// Keys is the genome of the brkga strategy.
	Keys []uint16 `json:"keys,omitempty"`
	// Repeat marks a class that an earlier individual has.
	Repeat bool `json:"repeat,omitempty"`
	// Barred marks a baseline that breaks the vector constraint, and cannot win.
	Barred bool          `json:"barred,omitempty"`
	Scores []score.Score `json:"scores"`
}

// Fitness is the geometric mean over the objectives.
func (in *Individual) Fitness() float64 { return score.Fitness(in.Scores) }

// A Generation is the individuals born in one step, and who lives after it.
type Generation struct {
	Index      int           `json:"index"`
	Born       []*Individual `json:"born"`
	Population []int         `json:"population"`
	Seconds    float64       `json:"seconds"`
}

// History is the generations so far. It only grows and its individuals never
// change, so a copy is a safe snapshot.
type History struct {
	Generations []Generation
	// Individuals is indexed by ID.
	Individuals []*Individual
	// Stats has an entry per generation.
	Stats []Stats
	// Evaluations is the number of classes evaluated.
	Evaluations int
}

// Stats sums up a generation's population.
type Stats struct {
	Size                int
	Min, Max, Mean, Dev float64
	// Best is the fittest individual so far.
	Best *Individual
}

// Add appends a scored generation.
func (h *History) Add(g Generation) {
	h.Generations, h.Individuals = append(h.Generations, g), append(h.Individuals, g.Born...)
	s := Stats{Size: len(g.Population), Best: h.Best()}
	for _, in := range g.Born {
		if !in.Repeat {
			h.Evaluations++
		}
		if s.Best == nil || s.Best.Barred && !in.Barred || !in.Barred && in.Fitness() > s.Best.Fitness() {
			s.Best = in
		}
	}
	var fitness []float64
	for _, in := range h.Members(g.Population) {
		fitness = append(fitness, in.Fitness())
	}
	s.Min, s.Max = slices.Min(fitness), slices.Max(fitness)
	if s.Mean, s.Dev = stat.PopMeanStdDev(fitness, nil); math.IsNaN(s.Dev) {
		s.Dev = 0
	}
	h.Stats = append(h.Stats, s)
}

// Best returns the fittest individual, or nil before the first generation.
func (h *History) Best() *Individual {
	if len(h.Stats) == 0 {
		return nil
	}
	return h.Stats[len(h.Stats)-1].Best
}

// Members looks individuals up by ID.
func (h *History) Members(ids []int) []*Individual {
	members := make([]*Individual, len(ids))
	for i, id := range ids {
		members[i] = h.Individuals[id]
	}
	return members
}

// Diversity is the mean share of bits in which two individuals differ.
func Diversity(members []*Individual) float64 {
	var differing, pairs float64
	for g, l := range members[0].Layouts {
		for bit := range l {
			var counts [layout.MaxDims]float64
			for seen, in := range members {
				d := in.Layouts[g][bit]
				differing, pairs = differing+float64(seen)-counts[d], pairs+float64(seen)
				counts[d]++
			}
		}
	}
	return differing / max(pairs, 1)
}

// Fittest sorts a copy of members, best first; the older wins a tie.
func Fittest(members []*Individual) []*Individual {
	return slices.SortedFunc(slices.Values(members), func(a, b *Individual) int {
		return cmp.Or(cmp.Compare(b.Fitness(), a.Fitness()), cmp.Compare(a.ID, b.ID))
	})
}
