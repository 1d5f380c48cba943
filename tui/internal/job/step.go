package job

import (
	"context"
	"slices"
	"time"

	"github.com/bitloom-hpc/bitloom/core/run"
	"github.com/bitloom-hpc/bitloom/core/score"
	"github.com/bitloom-hpc/bitloom/core/search"
	"github.com/bitloom-hpc/bitloom/patterns/storage"
	"github.com/bitloom-hpc/bitloom/sim"
)

// Step runs the next generation or, after the last, names the winner. If ctx
// ends first, the next Step goes on from the evaluations that were finished.
func (s *Session) Step(ctx context.Context, progress func(done, total int)) error {
	start := time.Now()
	s.mu.Lock()
	state := s.state
	index := len(state.Generations)
	s.inFlight = index <= state.Target()
	s.mu.Unlock()
	defer s.locked(func() { s.inFlight = false })

	if index > state.Target() {
		return s.finish(ctx, state, progress)
	}
	p := s.propose(state)
	if len(p.Born) == 0 {
		s.locked(func() { s.inFlight = false })
		return s.conclude(ctx, state, run.End{Complete: p.Complete, Exhausted: true}, progress)
	}
	var tasks []*Task
	for _, in := range p.Unscored() {
		tasks = append(tasks, s.task(in.Layouts.Key(), Woven(in.Layouts)))
	}
	baselines := s.missingBaselines(state)
	for _, name := range baselines {
		tasks = append(tasks, s.task(name, map[string]Placer{Padded: padded, RowMajor: declared}[name]))
	}
	r := sim.Request{Hasty: s.hasty}
	if best := state.Best(); best != nil && len(s.Objectives) == 1 {
		r.Rival = best.Fitness()
	}
	if err := s.EvaluateAll(ctx, tasks, r, progress); err != nil {
		return err
	}
	for i, in := range p.Unscored() {
		in.Scores = tasks[i].Scores
	}
	var scored []run.Baseline
	for _, name := range baselines {
		scored = append(scored, run.Baseline{Name: name, Scores: s.partial[name].Scores})
	}
	g := s.search.Accept(p, time.Since(start).Seconds())
	s.partial = nil
	s.locked(func() {
		if scored != nil {
			s.record(run.Record{Baselines: scored})
		}
		s.record(run.Record{Generation: &g})
		s.inFlight = false
	})
	return nil
}

func (s *Session) locked(do func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	do()
}

func (s *Session) propose(state run.State) search.Proposal {
	if s.search == nil {
		s.search = search.New(s.Space, s.Spec.Search, state.Generations)
	}
	index := len(state.Generations)
	s.search.Mutation = state.Mutation(index)
	p := s.search.Propose(state.Edited(index))
	if waiting := state.Edited(index + 1); len(p.Born) == 0 && len(waiting) > 0 {
		// The generation that they were meant for will not come by itself.
		return s.search.Propose(waiting)
	}
	return p
}

func (s *Session) task(key string, place Placer) *Task {
	if s.partial == nil {
		s.partial = map[string]*Task{}
	}
	if s.partial[key] == nil {
		s.partial[key] = &Task{Place: place}
	}
	return s.partial[key]
}

func (s *Session) missingBaselines(state run.State) []string {
	switch {
	case state.Baselines != nil:
		return nil
	case storage.Rounds(s.First().Kernel):
		return []string{RowMajor, Padded}
	}
	return []string{Padded}
}

// finish ends a search whose last generation may also have covered the last class.
func (s *Session) finish(ctx context.Context, state run.State, progress func(done, total int)) error {
	var end run.End
	if p := s.propose(state); len(p.Born) == 0 {
		end.Complete, end.Exhausted = p.Complete, true
	}
	return s.conclude(ctx, state, end, progress)
}

// conclude evaluates the leaders again, more closely and on a new sample, until
// one of those is on top. The best of many estimates is likely a lucky one.
func (s *Session) conclude(ctx context.Context, state run.State, end run.End, progress func(done, total int)) error {
	const perRound, rounds = 4, 6
	s.partial = nil
	ranking := slices.DeleteFunc(slices.Clone(state.Individuals), func(in *search.Individual) bool { return in.Repeat || in.Barred })
	bar := 0.0
	for round := 0; round < rounds && score.Error(state.Best().Scores) > 0; round++ {
		ranking = search.Fittest(ranking)
		if len(ranking) == 0 || ranking[0].Fitness() <= bar {
			break
		}
		n := 1
		for n < min(perRound, len(ranking)) && ranking[n].Fitness()*(1+3*score.Error(ranking[n].Scores)) > ranking[0].Fitness() {
			n++
		}
		tasks := make([]*Task, n)
		for i, in := range ranking[:n] {
			tasks[i] = &Task{Place: Woven(in.Layouts)}
		}
		if err := s.EvaluateAll(ctx, tasks, sim.Request{Precision: sim.Fine}, progress); err != nil {
			return err
		}
		for i, t := range tasks {
			end.Finalists = append(end.Finalists, run.Refined{Layouts: ranking[i].Layouts, Scores: t.Scores})
			bar = max(bar, score.Fitness(t.Scores))
		}
		ranking = ranking[n:]
	}
	s.locked(func() {
		// An edit that came meanwhile may have given the search more to do.
		if len(s.state.Edits) == len(state.Edits) {
			s.record(run.Record{End: &end})
		}
	})
	return nil
}

// Run steps until the search has ended. after, if not nil, follows each step.
func (s *Session) Run(ctx context.Context, progress func(done, total int), after func(*Snapshot)) error {
	for s.Snapshot().End == nil {
		if err := s.Step(ctx, progress); err != nil {
			return err
		}
		if after != nil {
			after(s.Snapshot())
		}
	}
	return nil
}
