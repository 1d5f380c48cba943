package study

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/bitloom-hpc/bitloom/core/run"
	"github.com/bitloom-hpc/bitloom/core/score"
	"github.com/bitloom-hpc/bitloom/core/search"
	"github.com/bitloom-hpc/bitloom/patterns/storage"
	"github.com/bitloom-hpc/bitloom/sim"
)

// Done reports whether the search has named its winner. An edit can give it more to do.
func (s *Search) Done() bool { return s.Snapshot().End != nil }

// Finish steps until the search is done, and returns its last state.
func (s *Search) Finish(ctx context.Context, progress Progress) (*Snapshot, error) {
	for !s.Done() {
		if state, err := s.Step(ctx, progress); err != nil {
			return state, err
		}
	}
	return s.Snapshot(), nil
}

// Step runs the next generation or, after the last, names the winner. It returns the new state.
// If ctx ends first, the next Step goes on from the evaluations that were finished.
func (s *Search) Step(ctx context.Context, progress Progress) (*Snapshot, error) {
	start := time.Now()
	s.mu.Lock()
	state := s.Snapshot()
	due := len(state.Generations) <= state.Target()
	s.stepping = due
	s.mu.Unlock()
	defer s.endStepping()

	var err error
	switch proposal := s.propose(state); {
	case len(proposal.Born) == 0:
		s.endStepping()
		err = s.conclude(ctx, state, run.End{Complete: proposal.Complete, Exhausted: true}, progress)
	case due:
		err = s.runGeneration(ctx, state, proposal, start, progress)
	default:
		err = s.conclude(ctx, state, run.End{}, progress)
	}
	return s.Snapshot(), err
}

func (s *Search) endStepping() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.stepping = false
}

func (s *Search) evaluator() Evaluator {
	if s.Evaluator == nil {
		return s.Job
	}
	return s.Evaluator
}

func (s *Search) propose(state *Snapshot) search.Proposal {
	if s.stepper == nil {
		space := s.Space
		if s.Evaluator != nil { // the simulator's classes and bounds say nothing of another's scores
			space.Class, space.Bands, space.Ceiling = s.Evaluator.Class, nil, nil
		}
		s.stepper = search.New(space, s.Spec.Search, state.Generations)
	}
	index := len(state.Generations)
	s.stepper.Mutation = state.Mutation(index)
	proposal := s.stepper.Propose(state.Edited(index))
	if waiting := state.Edited(index + 1); len(proposal.Born) == 0 && len(waiting) > 0 {
		// The strategy has run dry, so the generation that these edits wait for would never come.
		return s.stepper.Propose(waiting)
	}
	return proposal
}

func (s *Search) runGeneration(
	ctx context.Context, state *Snapshot, proposal search.Proposal, start time.Time, progress Progress,
) error {
	var tasks []*Task
	unscored := slowestFirst(proposal.Unscored(), state.Individuals)
	for _, in := range unscored {
		tasks = append(tasks, s.keep(in.Layouts.Key(), layoutTask(in.Layouts)))
	}
	if err := s.findRival(ctx, state, tasks); err != nil {
		return err
	}
	var baselines []run.Baseline
	if state.Baselines == nil {
		if storage.Rounds(s.First().Kernel) {
			baselines = append(baselines, run.Baseline{Name: RowMajor})
			tasks = append(tasks, s.keep(RowMajor, &Task{Plan: (*Objective).declaredPlan}))
		}
		baselines = append(baselines, run.Baseline{Name: Padded})
		tasks = append(tasks, s.keep(Padded, &Task{Plan: (*Objective).PaddedPlan}))
	}
	request := sim.Request{ShortWarmUp: s.ShortWarmUp}
	if best := state.Best(); best != nil && len(s.Objectives) == 1 {
		request.Rival = best.Fitness()
	}
	baselinesFirst := slices.Concat(tasks[len(unscored):], tasks[:len(unscored)]) // strided arrays take longest
	if err := s.evaluator().Score(ctx, baselinesFirst, request, progress); err != nil {
		return err
	}
	for i, in := range unscored {
		in.Scores = tasks[i].Scores
	}
	for i, b := range baselines {
		baselines[i].Scores = s.unfinished[b.Name].Scores
	}
	generation := s.stepper.Accept(proposal, time.Since(start).Seconds())
	s.unfinished = nil

	s.mu.Lock()
	defer s.mu.Unlock()
	s.stepping = false
	if baselines != nil {
		if err := s.record(run.Record{Baselines: baselines}); err != nil {
			return err
		}
	}
	return s.record(run.Record{Generation: &generation})
}

// findRival uses quick pilot estimates to give the first two generations a rival, since they have no leader worth
// racing. The starting layouts race the first of them, so that the best canonical layout is always known closely.
// The random layouts that follow race their own runner-up, as the best pilot may be a lucky one.
func (s *Search) findRival(ctx context.Context, state *Snapshot, tasks []*Task) error {
	if len(state.Generations) > 1 || len(s.Objectives) > 1 || len(tasks) < 2 || s.ShortWarmUp || s.Spec.Exact ||
		s.First().IsAlwaysExact() || s.Evaluator != nil {
		return nil
	}
	piloted, racing, leader := tasks[:1], tasks[1:], 0.0
	if best := state.Best(); best != nil {
		piloted, racing, leader = tasks, tasks, best.Fitness()
	}
	var pilots []*Task
	for _, t := range piloted {
		pilots = append(pilots, layoutTask(t.Layouts))
	}
	if err := s.evaluator().Score(ctx, pilots, sim.Request{ShortWarmUp: true, Rival: leader}, nil); err != nil {
		return err
	}
	var fitness []float64
	for _, p := range pilots {
		fitness = append(fitness, score.Fitness(p.Scores))
	}
	slices.Sort(fitness)
	for _, t := range racing {
		t.Rival = max(leader, fitness[max(0, len(fitness)-2)])
	}
	return nil
}

// slowestFirst sorts children so that no core is left with a long task at the end of a generation. An estimate takes
// the longer the closer it is to the leader, and children take after their parents.
func slowestFirst(children, everyone []*search.Individual) []*search.Individual {
	promise := func(child *search.Individual) (fitness float64) {
		for _, id := range child.Parents {
			fitness += everyone[id].Fitness() / float64(len(child.Parents))
		}
		return fitness
	}
	slices.SortStableFunc(children, func(a, b *search.Individual) int { return cmp.Compare(promise(b), promise(a)) })
	return children
}

// keep returns the task that a cancelled step left under the key, or else remembers the new one.
func (s *Search) keep(key string, fresh *Task) *Task {
	if s.unfinished == nil {
		s.unfinished = map[string]*Task{}
	}
	if s.unfinished[key] == nil {
		s.unfinished[key] = fresh
	}
	return s.unfinished[key]
}

// conclude corrects for the winner's curse: the best of many estimates is likely a lucky one.
// It estimates the leaders again, more closely and on a new sample, until no other is clearly above those finalists.
func (s *Search) conclude(ctx context.Context, state *Snapshot, end run.End, progress Progress) error {
	const mostRounds = 6 // bounds the wait where many layouts tie
	s.unfinished = nil
	ranking := search.Fittest(state.Individuals)
	ranking = slices.DeleteFunc(ranking, func(in *search.Individual) bool { return in.Repeat || in.Barred })
	estimated, bestFinalist := score.Error(state.Best().Scores) > 0, 0.0
	for round := 0; estimated && round < mostRounds && len(ranking) > 0; round++ {
		if !challenges(ranking[0], bestFinalist) {
			break
		}
		tasks := make([]*Task, contenders(ranking))
		for i := range tasks {
			tasks[i] = layoutTask(ranking[i].Layouts)
		}
		if err := s.evaluator().Score(ctx, tasks, sim.Request{Precision: sim.Fine}, progress); err != nil {
			return err
		}
		for i, t := range tasks {
			end.Finalists = append(end.Finalists, run.Refined{Layouts: ranking[i].Layouts, Scores: t.Scores})
			bestFinalist = max(bestFinalist, score.Fitness(t.Scores))
		}
		ranking = ranking[len(tasks):]
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.Snapshot().Edits) > len(state.Edits) {
		return nil // an edit that came meanwhile may have given the search more to do
	}
	return s.record(run.Record{End: &end})
}

// challenges reports whether an estimate is more than its standard error above a finalist. All layouts of a search
// share their draws, and so their luck. Without that margin, every near tie would pass the finalists together.
func challenges(in *search.Individual, finalist float64) bool {
	return in.Fitness() > finalist*(1+score.Error(in.Scores))
}

// contenders counts the leaders that lie within three standard errors of the first, up to one round's worth.
func contenders(ranking []*search.Individual) int {
	const perRound, standardErrors = 4, 3
	for n, in := range ranking[1:min(perRound, len(ranking))] {
		if in.Fitness()*(1+standardErrors*score.Error(in.Scores)) <= ranking[0].Fitness() {
			return n + 1
		}
	}
	return min(perRound, len(ranking))
}
