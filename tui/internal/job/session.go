package job

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/core/run"
	"github.com/bitloom-hpc/bitloom/core/score"
	"github.com/bitloom-hpc/bitloom/core/search"
)

// A Session is a search and the folder that it is saved in. One goroutine may
// step it while others look at it and add records.
type Session struct {
	*Job
	Space search.Space
	Dir   string

	// shown lets readers go on while a slow disk holds mu.
	shown atomic.Pointer[Snapshot]

	mu       sync.Mutex
	state    run.State
	writer   *run.Writer
	reader   *run.Reader
	inFlight bool

	// These belong to the goroutine that steps.
	search *search.Search
	// partial holds the tasks of a step that was cancelled.
	partial map[string]*Task
	// hasty is for a search whose leaders will be timed anyway.
	hasty bool
}

// A Snapshot is a session at one moment.
type Snapshot struct {
	run.State
	// Unsaved is why the latest records are not on disk, or nil.
	Unsaved error
	// Writer names the process that writes a run which this one only watches.
	Writer string
}

// RunsDir is where runs go unless the user says otherwise.
func RunsDir() (string, error) {
	base := os.Getenv("XDG_STATE_HOME")
	if !filepath.IsAbs(base) {
		home, err := os.UserHomeDir()
		if err != nil {
			return "", err
		}
		base = filepath.Join(home, ".local", "state")
	}
	return filepath.Join(base, "bitloom", "runs"), nil
}

var unsafeInName = regexp.MustCompile(`[^A-Za-z0-9_.]+`)

// Slug makes text fit to be part of a file's name.
func Slug(text string) string {
	slug := unsafeInName.ReplaceAllString(text, "-")
	return slug[:min(len(slug), 40)]
}

// Unsaved returns a session that writes nothing.
func Unsaved(j *Job) (*Session, error) {
	space, err := j.Space()
	s := &Session{Job: j, Space: space, state: run.State{Spec: j.Spec}}
	s.show()
	return s, err
}

// Start begins a search in dir, or in a new folder if dir is "".
func Start(j *Job, dir string) (*Session, error) {
	s, err := Unsaved(j)
	if err != nil {
		return nil, err
	}
	base, errBase := RunsDir()
	if errBase != nil {
		base = filepath.Join(os.TempDir(), fmt.Sprint("bitloom-runs-", os.Getuid()))
	}
	const tries = 1000
	for n := 1; s.writer == nil; n++ {
		if s.Dir = dir; dir == "" {
			s.Dir = filepath.Join(base, j.Spec.Created.Format("20060102-150405-")+Slug(j.Spec.Kernels[0].Name))
			if n > 1 {
				s.Dir += fmt.Sprint("-", n)
			}
		}
		if s.writer, err = run.Create(s.Dir, j.Spec); err != nil && (dir != "" || n == tries) {
			return nil, err
		}
	}
	s.show()
	return s, nil
}

// Resume goes on with the run in dir.
func Resume(dir string) (*Session, error) {
	w, state, err := run.Resume(dir)
	if err != nil {
		return nil, err
	}
	s, err := restore(dir, state)
	if err != nil {
		return nil, errors.Join(err, w.Close())
	}
	s.writer = w
	s.show()
	return s, nil
}

// Watch opens the run in dir without writing to it.
func Watch(dir string) (*Session, error) {
	r, err := run.Open(dir)
	if err != nil {
		return nil, err
	}
	s, err := restore(dir, r.State)
	if err != nil {
		return nil, err
	}
	s.reader = r
	s.show()
	return s, nil
}

func restore(dir string, state run.State) (*Session, error) {
	j, err := Restore(state.Spec)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", dir, err)
	}
	s, err := Unsaved(j)
	if err != nil {
		return nil, err
	}
	s.Dir, s.state = dir, state
	return s, s.checkScores(state)
}

// checkScores makes sure that the journal speaks of this job's levels and references.
func (s *Session) checkScores(state run.State) error {
	for _, scores := range state.AllScores() {
		if !slices.EqualFunc(scores, s.Objectives, func(sc score.Score, o *Objective) bool {
			return len(sc.Levels) == len(o.Hierarchy.Levels) && len(sc.Refs) == len(o.Kernel.Refs)
		}) {
			return input.Pos{File: s.Dir}.Errorf("damaged run: its scores are not those of its kernel and hierarchy")
		}
	}
	return nil
}

func (s *Session) show() {
	shown := &Snapshot{State: s.state}
	if s.writer != nil {
		shown.Unsaved = s.writer.Err()
	}
	if s.reader != nil {
		shown.Writer = run.Holder(s.Dir)
	}
	s.shown.Store(shown)
}

// Snapshot returns the session as it is now. It never waits.
func (s *Session) Snapshot() *Snapshot { return s.shown.Load() }

// ReadOnly reports whether the session only watches its folder.
func (s *Session) ReadOnly() bool { return s.reader != nil }

// Poll reads what another process has added, and reports whether anything changed.
func (s *Session) Poll() (bool, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	changed, err := s.reader.Poll()
	if !changed && run.Holder(s.Dir) == s.Snapshot().Writer {
		return false, err
	}
	if errScores := s.checkScores(s.reader.State); errScores != nil {
		return false, errScores
	}
	s.state = s.reader.State
	s.show()
	return true, err
}

// Record adds a record. An edit takes effect in the first generation that has not begun.
func (s *Session) Record(r run.Record) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if r.Edit != nil {
		if r.Edit.From = max(1, len(s.state.Generations)); s.inFlight {
			r.Edit.From = len(s.state.Generations) + 1
		}
	}
	s.record(r)
}

func (s *Session) record(r run.Record) {
	if s.state.Apply(r); s.writer != nil {
		s.writer.Append(r)
	}
	if s.reader != nil {
		s.reader.Apply(r)
	}
	s.show()
}

// Close returns why the run is not wholly saved, or nil.
func (s *Session) Close() (err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.writer != nil {
		err, s.writer = s.writer.Close(), nil
	}
	return err
}
