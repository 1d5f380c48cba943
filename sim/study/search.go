package study

import (
	"sync"
	"sync/atomic"

	"github.com/bitloom-hpc/bitloom/core/run"
	"github.com/bitloom-hpc/bitloom/core/search"
)

// A Study is a job with its results so far. It is the part of a Search or a Watcher that can be looked at.
type Study struct {
	*Job
	Space search.Space
	// Dir is the folder of the saved run, or "" for a search in memory.
	Dir string

	// The snapshot is swapped whole, so that a slow disk never holds up a reader.
	snapshot atomic.Pointer[Snapshot]
}

// A Snapshot is a study at one moment. It never changes.
type Snapshot struct {
	run.State
	// Unsaved is why a SavedSearch's latest records are not on disk, or nil.
	Unsaved error
	// Writer names the process that is writing a Watcher's run, if there is one.
	Writer string
}

// Snapshot returns the study as it is now. It never waits.
func (s *Study) Snapshot() *Snapshot { return s.snapshot.Load() }

func newStudy(j *Job, state run.State) (*Study, error) {
	space, err := j.Space()
	if err != nil {
		return nil, err
	}
	s := &Study{Job: j, Space: space}
	s.snapshot.Store(&Snapshot{State: state})
	return s, nil
}

// A Search runs the generations of a job in memory.
// One goroutine may step it, while others take snapshots and add records.
type Search struct {
	*Study
	// ShortWarmUp makes estimates quicker and rougher. It suits a search whose leaders will be timed anyway.
	ShortWarmUp bool
	// Evaluator, if set before the first step, takes the place of the simulator.
	Evaluator Evaluator

	mu sync.Mutex
	// stepping is set while a generation is under way.
	stepping bool
	// save, if set, writes a record, and returns why anything is unsaved.
	save func(run.Record) error

	// These belong to the goroutine that steps.
	stepper *search.Search
	// unfinished holds the tasks of the current generation, so that a cancelled step loses none that is done.
	unfinished map[string]*Task
}

// NewSearch returns a search that has run no generation yet.
func NewSearch(j *Job) (*Search, error) {
	s, err := newStudy(j, run.State{Spec: j.Spec})
	if err != nil {
		return nil, err
	}
	return &Search{Study: s}, nil
}

// Record adds an edit, closer scores or a timing. It refuses a record that does not fit the run.
// An edit takes effect in the first generation that has not begun.
func (s *Search) Record(r run.Record) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if r.Edit != nil {
		edit := *r.Edit
		edit.From = len(s.Snapshot().Generations)
		if s.stepping || edit.From == 0 {
			edit.From++
		}
		r.Edit = &edit
	}
	return s.record(r)
}

// record needs s.mu.
func (s *Search) record(r run.Record) error {
	next := *s.Snapshot()
	if err := s.check(&next.State, r); err != nil {
		return err
	}
	next.Apply(r)
	if s.save != nil {
		next.Unsaved = s.save(r)
	}
	s.snapshot.Store(&next)
	return nil
}
