package run

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/core/score"
	"github.com/bitloom-hpc/bitloom/core/search"
)

// Check refuses a record that cannot follow from the state. Both Reader and Writer apply it, so code that uses a
// State can index by its IDs and divide by its figures without checks of its own.
func (s *State) Check(r Record) error {
	switch {
	case r.Baselines != nil:
		for _, b := range r.Baselines {
			if err := s.checkScores(b.Scores); err != nil {
				return err
			}
		}
		return nil
	case r.Generation != nil:
		return s.checkGeneration(r.Generation)
	case r.Edit != nil:
		return s.checkEdit(r.Edit)
	case r.Refined != nil:
		return cmp.Or(s.checkLayouts(r.Refined.Layouts), s.checkScores(r.Refined.Scores))
	case r.End != nil:
		return s.checkEnd(r.End)
	case r.Comparison != nil:
		return s.checkComparison(r.Comparison)
	}
	return errors.New("the record is of no known kind")
}

func (s *State) checkGeneration(g *search.Generation) error {
	total := len(s.Individuals) + len(g.Born)
	unknown := func(id int) bool { return id < 0 || id >= total }
	isCanonical := func(i int) bool { return i < len(g.Born) && g.Born[i].Origin == search.Canonical }
	switch {
	case g.Index != len(s.Generations):
		return fmt.Errorf("generation %d stands where %d should", g.Index, len(s.Generations))
	case len(g.Born) == 0 || len(g.Population) == 0 || slices.Contains(g.Born, nil):
		return fmt.Errorf("generation %d lacks individuals", g.Index)
	case slices.ContainsFunc(g.Population, unknown):
		return fmt.Errorf("the population of generation %d has an unknown individual", g.Index)
	case g.Seconds < 0:
		return fmt.Errorf("generation %d took a negative time", g.Index)
	case g.Index == 0 && (!isCanonical(0) || !isCanonical(1)):
		return errors.New("generation 0 does not start with the two canonical layouts")
	}
	for i, in := range g.Born {
		id := len(s.Individuals) + i
		err := cmp.Or(s.checkLayouts(in.Layouts), s.checkScores(in.Scores))
		switch {
		case in.ID != id:
			return fmt.Errorf("individual %d stands where %d should", in.ID, id)
		case len(in.Parents) > 2 || slices.ContainsFunc(in.Parents, unknown):
			return fmt.Errorf("individual %d has unknown parents, or more than two", id)
		case err != nil:
			return fmt.Errorf("individual %d: %w", id, err)
		case in.Keys != nil && len(in.Keys) != len(in.Layouts.Key()):
			return fmt.Errorf("individual %d does not have one random key for each bit", id)
		}
	}
	return nil
}

func (s *State) checkEdit(e *Edit) error {
	switch {
	case e.From < 0 || max(e.From, e.Generations) > MaxGenerations:
		return fmt.Errorf("an edit names a generation outside 0 to %d", MaxGenerations)
	case e.Mutation != nil && (*e.Mutation < 0 || *e.Mutation > 1):
		return errors.New("an edit has a mutation rate outside 0 to 1")
	case !e.Layouts.IsZero():
		return s.checkLayouts(e.Layouts)
	}
	return nil
}

func (s *State) checkEnd(end *End) error {
	if len(s.Generations) == 0 {
		return errors.New("the search ends before its first generation")
	}
	for _, f := range end.Finalists {
		if s.find(f.Layouts) == nil {
			return errors.New("a finalist is in no generation")
		}
		if err := s.checkScores(f.Scores); err != nil {
			return err
		}
	}
	return nil
}

func (s *State) checkComparison(c *score.Comparison) error {
	if len(c.Timings) == 0 {
		return errors.New("a comparison has no timings")
	}
	for _, t := range c.Timings {
		if len(t.Samples) == 0 || slices.Min(t.Samples) <= 0 {
			return fmt.Errorf("timing %q has no samples, or one that is not positive", t.Name)
		}
		if t.Layouts.IsZero() {
			continue
		}
		if err := s.checkLayouts(t.Layouts); err != nil {
			return fmt.Errorf("timing %q: %w", t.Name, err)
		}
	}
	return nil
}

func (s *State) checkLayouts(set layout.Set) error {
	if set.Tiled() && !s.Spec.Tiled {
		return errors.New("a layout is tiled, but this run holds only fully interleaved ones")
	}
	if set.Ordered() && !s.Spec.Loops {
		return errors.New("a candidate reorders the loops, but this run keeps them as written")
	}
	if !slices.EqualFunc(set.Arrays, s.Spec.Shapes, layout.Tiling.Fits) {
		return fmt.Errorf("a layout does not fit the arrays, whose shapes are %v", s.Spec.Shapes)
	}
	return nil
}

func (s *State) checkScores(scores []score.Score) error {
	// This is far above any real fitness, and low enough that sums and squares of it stay finite.
	const maxFitness = 1e18
	if objectives := len(s.Spec.Kernels) * len(s.Spec.Caches); len(scores) != objectives {
		return fmt.Errorf("there are %d scores for %d objectives", len(scores), objectives)
	}
	for _, sc := range scores {
		if sc.Fitness <= 0 || sc.Fitness > maxFitness || sc.Error < 0 || sc.Cycles < 0 {
			return errors.New("a score's fitness, error or cycles are out of range")
		}
		lacksLevels := func(r score.Ref) bool {
			errorsFit := len(r.MissesError) == len(sc.Refs[0].MissesError) &&
				(r.MissesError == nil || len(r.MissesError) == len(sc.Levels))
			return len(r.Misses) != len(sc.Levels) || !errorsFit
		}
		if len(sc.Levels) == 0 || slices.ContainsFunc(sc.Refs, lacksLevels) {
			return errors.New("a score does not have counters for each cache level")
		}
	}
	return nil
}
