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
	Canonical  Origin = "canonical" // row-major or column-major, in generation 0
	Bred       Origin = "bred"      // by crossover or local search
	Random     Origin = "random"
	Enumerated Origin = "listed" // saved runs keep the first release's word
	Edited     Origin = "edited" // put in by the user
)

// Label returns the word to show for an origin.
func (o Origin) Label() string {
	if o == Enumerated {
		return "enumerated"
	}
	return string(o)
}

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
	// Crossed is what came from the first parent, and Inverted what mutation reversed. Moved is the bits that then
	// changed through local search, or to reach a new class or meet the SIMD constraint.
	Crossed  []Span `json:"crossed,omitempty"`
	Inverted []Span `json:"inverted,omitempty"`
	Moved    []Span `json:"moved,omitempty"`
	// Keys is the genome of the brkga strategy.
	Keys []uint16 `json:"keys,omitempty"`
	// Repeat marks an individual that is in the class of an earlier one, and takes its scores.
	Repeat bool `json:"repeat,omitempty"`
	// Barred marks an individual that cannot win: it breaks the SIMD constraint or the limit on storage, or its saved
	// scores are known to be false.
	Barred bool          `json:"barred,omitempty"`
	Scores []score.Score `json:"scores"`
}

// Fitness is the geometric mean over the objectives.
func (in *Individual) Fitness() float64 { return score.Fitness(in.Scores) }

// A Generation is the individuals born in one step, and the IDs of the population that was then selected.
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

// Stats sums up the fitness of a generation's population. Dev is the standard deviation.
type Stats struct {
	Size                int
	Min, Max, Mean, Dev float64
	// Best is the fittest individual so far.
	Best *Individual
}

// Add appends a scored generation.
func (h *History) Add(g Generation) {
	h.Generations = append(h.Generations, g)
	h.Individuals = append(h.Individuals, g.Born...)
	s := Stats{Size: len(g.Population), Best: h.Best()}
	for _, in := range g.Born {
		if !in.Repeat {
			h.Evaluations++
		}
		if s.Best == nil || !in.Barred && (s.Best.Barred || in.Fitness() > s.Best.Fitness()) {
			s.Best = in
		}
	}
	var fitness []float64
	for _, in := range h.Members(g.Population) {
		fitness = append(fitness, in.Fitness())
	}
	s.Min, s.Max = slices.Min(fitness), slices.Max(fitness)
	s.Mean, s.Dev = stat.PopMeanStdDev(fitness, nil)
	if math.IsNaN(s.Dev) { // rounding can make the variance of equal values negative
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

// Diversity is the mean Hamming distance between two members, as a share of their bits. A tiling counts as its tile,
// followed by its padding and its grid's order.
func Diversity(members []*Individual) float64 {
	const pastTheEnd, plainGrid, paddedGrid = -1, -2, -3
	var differing, pairs float64
	for g := range members[0].Layouts.Arrays {
		longest, words := 0, make([][]int, len(members))
		for i, in := range members {
			t, grid := in.Layouts.Arrays[g], plainGrid
			if t.Padded {
				grid = paddedGrid
			}
			if words[i] = t.Tile; t.Tiled() {
				words[i] = slices.Concat(words[i], []int{grid}, t.Order)
			}
			longest = max(longest, len(words[i]))
		}
		for bit := range longest {
			counts := map[int]float64{}
			for seen, word := range words {
				d := pastTheEnd
				if bit < len(word) {
					d = word[bit]
				}
				differing += float64(seen) - counts[d]
				pairs += float64(seen)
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
