package study

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/core/run"
	"github.com/bitloom-hpc/bitloom/core/score"
)

// A SavedSearch is a Search that appends each record to a folder. It holds the folder's lock until it is closed.
// A disk that is full does not stop it: see Snapshot.Unsaved.
type SavedSearch struct {
	*Search
	writer *run.Writer
}

// RunsDir is where runs go unless the user says otherwise. It lies in a folder that only the user can enter.
func RunsDir() (string, error) {
	base := os.Getenv("XDG_STATE_HOME")
	if !filepath.IsAbs(base) {
		home, err := os.UserHomeDir()
		if err != nil {
			return "", err
		}
		base = filepath.Join(home, ".local", "state")
	}
	state := filepath.Join(base, "bitloom")
	_ = os.Chmod(state, 0o700) // one that is not there yet is made so
	return filepath.Join(state, "runs"), nil
}

var unsafeInName = regexp.MustCompile(`[^A-Za-z0-9_.]+`)

// Slug makes text fit to be part of a file's name.
func Slug(text string) string {
	const longest = 40 // several slugs must fit in a name of 255 bytes
	slug := unsafeInName.ReplaceAllString(text, "-")
	return slug[:min(len(slug), longest)]
}

// Start begins a search in dir, or in a new folder under RunsDir if dir is "".
func Start(j *Job, dir string) (*SavedSearch, error) {
	s, err := newStudy(j, run.State{Spec: j.Spec})
	if err != nil {
		return nil, err
	}
	var writer *run.Writer
	if dir == "" {
		writer, err = createInRunsDir(j.Spec)
	} else {
		writer, err = run.Create(dir, j.Spec)
	}
	if err != nil {
		return nil, err
	}
	return saveWith(s, writer), nil
}

func createInRunsDir(spec run.Spec) (*run.Writer, error) {
	const mostInOneSecond = 1000
	base, err := RunsDir()
	if err != nil {
		base = filepath.Join(os.TempDir(), fmt.Sprint("bitloom-runs-", os.Getuid()))
	}
	dir := filepath.Join(base, spec.Created.Format("20060102-150405-")+Slug(spec.Kernels[0].Name))
	writer, err := run.Create(dir, spec)
	for n := 2; err != nil && n <= mostInOneSecond; n++ {
		writer, err = run.Create(fmt.Sprint(dir, "-", n), spec)
	}
	return writer, err
}

// Resume goes on with the run in dir.
func Resume(dir string) (*SavedSearch, error) {
	writer, state, err := run.Resume(dir)
	if err != nil {
		return nil, err
	}
	s, err := restoreStudy(dir, state)
	if err != nil {
		return nil, errors.Join(err, writer.Close())
	}
	return saveWith(s, writer), nil
}

func saveWith(s *Study, writer *run.Writer) *SavedSearch {
	s.Dir = writer.Dir
	s.snapshot.Store(&Snapshot{State: s.Snapshot().State, Unsaved: writer.Err()})
	save := func(r run.Record) error {
		writer.Append(r)
		return writer.Err()
	}
	return &SavedSearch{&Search{Study: s, save: save}, writer}
}

// Close releases the folder, and returns why the run is not wholly saved, or nil.
func (s *SavedSearch) Close() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.save == nil {
		return nil
	}
	s.save = nil
	return s.writer.Close()
}

func restoreStudy(dir string, state run.State) (*Study, error) {
	j, err := Restore(context.Background(), state.Spec, nil)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", dir, err)
	}
	j.Files = state.Spec.Files(dir)
	s, err := newStudy(j, state)
	if err != nil {
		return nil, err
	}
	s.Dir = dir
	return s, s.checkState(&state)
}

// fits reports whether scores have the levels and the references of this job.
func (j *Job) fits(scores []score.Score) bool {
	return slices.EqualFunc(scores, j.Objectives, func(s score.Score, o *Objective) bool {
		return len(s.Levels) == len(o.Hierarchy.Levels) && len(s.Refs) == len(o.Kernel.Refs)
	})
}

func (s *Study) checkState(state *run.State) error {
	if slices.ContainsFunc(state.AllScores(), func(scores []score.Score) bool { return !s.fits(scores) }) {
		return input.Pos{File: s.Dir}.Errorf("damaged run: its scores are not those of its kernel and hierarchy")
	}
	return s.checkOrders(state)
}

// check applies to a new record every check that opening the run will apply.
func (s *Study) check(state *run.State, r run.Record) error {
	err := state.Check(r)
	var alone run.State
	if err == nil && r.Generation == nil { // a generation is Step's own, and cannot stand alone
		alone.Apply(r)
		err = s.checkState(&alone)
	}
	if err != nil {
		return fmt.Errorf("the record does not fit the run: %w", err)
	}
	return nil
}
