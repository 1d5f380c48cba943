// Package run saves a search as a folder of plain files: its specification, and an append-only journal of records.
// A Writer adds records, a Reader replays them into a State, and Recover and Repair deal with damage.
// docs/runs.md gives the format.
package run

import (
	"cmp"
	"maps"
	"slices"

	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/core/score"
	"github.com/bitloom-hpc/bitloom/core/search"
)

// A Record is one line of the journal. Exactly one field is set.
type Record struct {
	Baselines  []Baseline         `json:"baselines,omitempty"`
	Generation *search.Generation `json:"generation,omitempty"`
	Edit       *Edit              `json:"edit,omitempty"`
	Refined    *Refined           `json:"refined,omitempty"`
	End        *End               `json:"end,omitempty"`
	Comparison *score.Comparison  `json:"comparison,omitempty"`
}

// kinds counts the fields that are set.
func (r Record) kinds() int {
	n := 0
	for _, set := range []bool{
		r.Baselines != nil, r.Generation != nil, r.Edit != nil, r.Refined != nil, r.End != nil, r.Comparison != nil,
	} {
		if set {
			n++
		}
	}
	return n
}

// A Baseline holds the scores of arrays that no layout describes: padded ones, or ones not rounded to powers of two.
type Baseline struct {
	Name   string        `json:"name"`
	Scores []score.Score `json:"scores"`
}

// An Edit is a change that the user made to a search. It names the generation From in which it takes effect, so that
// an edit made while a generation was under way has the same effect when the run is resumed.
type Edit struct {
	From        int        `json:"from"`
	Layouts     layout.Set `json:"layouts,omitzero"`
	Mutation    *float64   `json:"mutation,omitempty"`
	Generations int        `json:"generations,omitempty"` // the new total
}

// Refined holds more precise scores of a layout, from a larger sample or an exact simulation. They are shown, but
// never used for selection.
type Refined struct {
	Layouts layout.Set    `json:"layouts"`
	Scores  []score.Score `json:"scores"`
}

// End marks a search as finished, until an edit gives it more to do.
type End struct {
	// Complete is set if every equivalence class of layouts was evaluated or ruled out.
	Complete bool `json:"complete"`
	// Exhausted is set if the strategy could find no new class.
	Exhausted bool `json:"exhausted"`
	// Finalists are the leaders, evaluated again on a new sample, since the best of many estimates is biased upwards.
	Finalists []Refined `json:"finalists,omitempty"`
}

// State is a run as far as its journal goes. Apply never changes what an
// earlier copy can see, so a copy is a safe snapshot.
type State struct {
	Spec Spec
	search.History
	Baselines   []Baseline
	Edits       []Edit
	End         *End
	Comparisons []score.Comparison
	// Standings are the latest that an unfinished tuning has saved, or nil.
	Standings *score.Comparison
	// standingsAt counts the comparisons that came before them.
	standingsAt int
	refined     map[string][]score.Score
}

// Apply adds a record.
func (s *State) Apply(r Record) {
	switch {
	case r.Baselines != nil:
		s.Baselines = r.Baselines
	case r.Generation != nil:
		s.Add(*r.Generation)
		s.End = nil
	case r.Edit != nil:
		s.Edits = append(s.Edits, *r.Edit)
		// A new mutation rate alone gives a finished search nothing to do.
		if r.Edit.Mutation == nil {
			s.End = nil
		}
	case r.Refined != nil:
		s.refine(*r.Refined)
	case r.End != nil:
		s.End = r.End
		s.refine(r.End.Finalists...)
	case r.Comparison != nil && r.Comparison.Tuning != nil && !r.Comparison.Tuning.Finished:
		s.Standings, s.standingsAt = r.Comparison, len(s.Comparisons)
	case r.Comparison != nil:
		s.Comparisons = append(s.Comparisons, *r.Comparison)
		if r.Comparison.Tuning != nil {
			s.Standings = nil
		}
	}
}

// Timings returns the comparisons and any standings, oldest first.
func (s *State) Timings() []score.Comparison {
	if s.Standings == nil {
		return s.Comparisons
	}
	return slices.Insert(slices.Clip(s.Comparisons), s.standingsAt, *s.Standings)
}

// Tuned returns the result of the latest tuning, or nil.
func (s *State) Tuned() *score.Comparison {
	for _, c := range slices.Backward(s.Comparisons) {
		if c.Tuning != nil {
			return &c
		}
	}
	return nil
}

// IsTuning reports whether the run was begun as a tuning, and that has not finished.
func (s *State) IsTuning() bool { return s.Spec.Tuning != nil && s.Tuned() == nil }

// refine copies the map, for the sake of snapshots. An exact score is never replaced.
func (s *State) refine(all ...Refined) {
	refined := map[string][]score.Score{}
	maps.Copy(refined, s.refined)
	for _, r := range all {
		if old := refined[r.Layouts.Key()]; old == nil || score.Error(old) > 0 {
			refined[r.Layouts.Key()] = r.Scores
		}
	}
	s.refined = refined
}

// Refined returns the more precise scores of a layout, or nil.
func (s *State) Refined(layouts layout.Set) []score.Score {
	if len(s.refined) == 0 {
		return nil
	}
	return s.refined[layouts.Key()]
}

// Closest returns an individual with the most precise scores known for it.
func (s *State) Closest(in *search.Individual) *search.Individual {
	scores := s.Refined(in.Layouts)
	if scores == nil {
		return in
	}
	refined := *in
	refined.Scores = scores
	return &refined
}

// Target is the index of the last generation to run.
func (s *State) Target() int {
	target := s.Spec.Generations
	for _, e := range s.Edits {
		target = max(target, e.Generations)
		if !e.Layouts.IsZero() {
			target = max(target, e.From)
		}
	}
	return target
}

// Mutation is the rate in force in a generation.
func (s *State) Mutation(generation int) float64 {
	rate := s.Spec.Search.Mutation
	for _, e := range s.Edits {
		if e.Mutation != nil && e.From <= generation {
			rate = *e.Mutation
		}
	}
	return rate
}

// Edited returns the layouts that the user put into a generation.
func (s *State) Edited(generation int) []layout.Set {
	var sets []layout.Set
	for _, e := range s.Edits {
		if !e.Layouts.IsZero() && e.From == generation {
			sets = append(sets, e.Layouts)
		}
	}
	return sets
}

// Ranking returns every distinct layout that is not barred, fittest first.
func (s *State) Ranking() []*search.Individual {
	var all []*search.Individual
	seen := map[string]bool{}
	for _, in := range s.Individuals {
		if key := in.Layouts.Key(); !seen[key] && !in.Barred {
			seen[key] = true
			all = append(all, s.Closest(in))
		}
	}
	slices.SortStableFunc(all, func(a, b *search.Individual) int { return cmp.Compare(b.Fitness(), a.Fitness()) })
	return all
}

// Winner returns the best individual: the best finalist once the search has
// ended. It is nil before the first generation.
func (s *State) Winner() *search.Individual {
	if s.Best() == nil {
		return nil
	}
	if s.End == nil || len(s.End.Finalists) == 0 {
		return s.Closest(s.Best())
	}
	var winner *search.Individual
	for _, f := range s.End.Finalists {
		in := s.Closest(s.find(f.Layouts))
		if winner == nil || winner.Barred || !in.Barred && in.Fitness() > winner.Fitness() {
			winner = in
		}
	}
	return winner
}

// find returns the first individual with these layouts, or nil.
func (s *State) find(layouts layout.Set) *search.Individual {
	for _, in := range s.Individuals {
		if in.Layouts.Equal(layouts) {
			return in
		}
	}
	return nil
}

// Canonical returns the fittest of the row-major and column-major layouts that the search started from.
func (s *State) Canonical() *search.Individual {
	var best *search.Individual
	for _, in := range s.Generations[0].Born {
		in = s.Closest(in)
		if in.Origin == search.Canonical && (best == nil || in.Fitness() > best.Fitness()) {
			best = in
		}
	}
	return best
}

// Front returns the Pareto front of all the classes seen.
func (s *State) Front() []*search.Individual {
	return search.Front(slices.DeleteFunc(s.Ranking(), func(in *search.Individual) bool { return in.Repeat }))
}

// Seconds is the time that the generations took.
func (s *State) Seconds() (total float64) {
	for _, g := range s.Generations {
		total += g.Seconds
	}
	return total
}

// AllScores returns every list of scores in the run.
func (s *State) AllScores() [][]score.Score {
	all := slices.Collect(maps.Values(s.refined))
	for _, b := range s.Baselines {
		all = append(all, b.Scores)
	}
	for _, in := range s.Individuals {
		all = append(all, in.Scores)
	}
	return all
}
