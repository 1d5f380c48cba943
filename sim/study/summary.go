package study

import (
	"cmp"
	"slices"

	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/core/score"
	"github.com/bitloom-hpc/bitloom/core/search"
)

// ArrayLayouts gives a candidate, as every JSON result does.
type ArrayLayouts struct {
	// Text is the exact candidate, as Job.Parse reads it.
	Text string `json:"text,omitempty"`
	// Layouts is nil unless all are fully interleaved, and Layout also unless the arrays share one.
	Layout  layout.Layout            `json:"layout,omitempty"`
	Layouts map[string]layout.Layout `json:"layouts,omitempty"`
	// Tiled is the typed form of the layouts, if any of them is tiled or padded.
	Tiled string `json:"tiled,omitempty"`
	// Order is the typed form of the loops' order, unless they are as written.
	Order string `json:"order,omitempty"`
}

// ByArray returns the layout that a set gives to each array of the first kernel.
func (j *Job) ByArray(s layout.Set) ArrayLayouts {
	if s.IsZero() {
		return ArrayLayouts{}
	}
	out := ArrayLayouts{Text: cmp.Or(j.Groups.Format(s), layout.Rows), Order: s.Order()}
	if s.Tiled() {
		out.Tiled = j.Groups.Format(s.AsWritten())
	}
	if s.Tiled() || len(s.Arrays) == 0 {
		return out
	}
	out.Layouts = map[string]layout.Layout{}
	for i, placed := range j.First().Plan(s) {
		if a := j.First().Kernel.Arrays[i]; len(a.Extents) > 1 {
			out.Layouts[a.Name] = placed.Layout
		}
	}
	if !slices.ContainsFunc(s.Arrays, func(t layout.Tiling) bool { return !t.Equal(s.Arrays[0]) }) {
		out.Layout = s.Arrays[0].Tile
	}
	return out
}

// A Candidate is layouts, or a named baseline, with the simulated fitness and its relative standard error.
type Candidate struct {
	Name string `json:"name,omitempty"`
	ArrayLayouts
	Fitness float64 `json:"fitness"`
	Error   float64 `json:"error"`
	Exact   bool    `json:"exact"`
	// Fitnesses has one entry per objective, if there are several.
	Fitnesses []float64 `json:"fitnesses,omitempty"`
}

// A Summary is the result of a search, in the form that scripts get as JSON.
type Summary struct {
	Best        Candidate   `json:"best"`
	Canonical   Candidate   `json:"canonical"`
	Baselines   []Candidate `json:"baselines"`
	Gain        Gain        `json:"gain"`
	Gains       []Gain      `json:"gains"`
	Generations int         `json:"generations"`
	Evaluations int         `json:"evaluations"`
	Complete    bool        `json:"complete"`
	Run         string      `json:"run"`
	// Objectives and the Pareto Front are set if there are several objectives.
	Objectives []string    `json:"objectives,omitempty"`
	Front      []Candidate `json:"front,omitempty"`
}

// Summary sums up a study that has at least one generation.
func (s *Study) Summary() Summary {
	state := s.Snapshot()
	out := Summary{
		Best: s.candidate("", state.Winner()), Canonical: s.candidate("", state.Canonical()), Run: s.Dir,
		Gain: state.Gain(), Gains: state.Gains(), Generations: len(state.Generations) - 1,
		Evaluations: state.Evaluations, Complete: state.End != nil && state.End.Complete,
	}
	for _, b := range state.Baselines {
		out.Baselines = append(out.Baselines, s.candidate(b.Name, &search.Individual{Scores: b.Scores}))
	}
	if len(s.Objectives) > 1 {
		for _, o := range s.Objectives {
			out.Objectives = append(out.Objectives, o.Label())
		}
		for _, in := range state.Front() {
			out.Front = append(out.Front, s.candidate("", in))
		}
	}
	return out
}

func (j *Job) candidate(name string, in *search.Individual) Candidate {
	c := Candidate{Name: name, ArrayLayouts: j.ByArray(in.Layouts), Fitness: in.Fitness()}
	c.Error = score.Error(in.Scores)
	c.Exact = c.Error == 0
	for _, s := range in.Scores {
		if len(in.Scores) > 1 {
			c.Fitnesses = append(c.Fitnesses, s.Fitness)
		}
	}
	return c
}
