// Package ui is what the dashboard's components share: the run on show, messages, keys and background work.
package ui

import (
	"context"
	"fmt"

	tea "github.com/charmbracelet/bubbletea"

	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/core/run"
	"github.com/bitloom-hpc/bitloom/core/score"
	"github.com/bitloom-hpc/bitloom/core/search"
	"github.com/bitloom-hpc/bitloom/patterns/loops"
	"github.com/bitloom-hpc/bitloom/sim/study"
	"github.com/bitloom-hpc/bitloom/tui/internal/widget"
)

// A Session is a search that this process runs, or a run that it only watches. One of the two is nil.
type Session struct {
	*study.Study
	Search  *study.SavedSearch
	Watcher *study.Watcher
	// Successor is set for a preview, which is not saved and has only its first generations. It measures the latencies
	// that the preview assumes, and starts the real run.
	Successor func(context.Context) (*Session, error)
}

// Searching returns the session of a search.
func Searching(s *study.SavedSearch) *Session { return &Session{Study: s.Study, Search: s} }

// Watching returns the session of a watcher.
func Watching(w *study.Watcher) *Session { return &Session{Study: w.Study, Watcher: w} }

// Record adds a record. It may wait for the disk, so it belongs in a command.
func (s *Session) Record(r run.Record) error {
	if s.Search == nil {
		return s.Watcher.Record(r)
	}
	return s.Search.Record(r)
}

// Close returns why the run is not wholly saved, or nil.
func (s *Session) Close() error {
	if s.Search == nil {
		return nil
	}
	return s.Search.Close()
}

// A View is one of the dashboard's pages. Like a component of bubbles, it has its own state and messages.
type View interface {
	Update(tea.Msg) tea.Cmd
	View(widget.Size) string
	Keys() []Key
	// Subject is the layout that keys such as b and x act on.
	Subject() Subject
}

// A Counting view shows the counters of some layouts, which the worker then refines. It needs a first generation.
type Counting interface{ Counted() []Subject }

// A Run is the session on show, with what more than one view needs to know of it.
type Run struct {
	*Session
	State *study.Snapshot
	// Shown is the index of the objective on show, and Group that of the arrays whose layout is.
	Shown, Group int
	// NestPicked says that the user has turned from the arrays to the nest with the index Nest.
	NestPicked bool
	Nest       int
	// Marks are up to two layouts to compare.
	Marks []Subject
	// WhatIf is a layout from the editor that waits for its scores, and Known has those by class.
	WhatIf layout.Set
	Known  map[string][]score.Score
	// Details has the scores that the worker has refined for the cache table, by DetailKey.
	Details map[string]*score.Score

	// The worker sets these. A task is nil unless it is under way, and Queued counts the timings that wait.
	Step, Exact, Timing *Task
	Queued              int
	Paused              bool
}

// Objective returns the kernel and hierarchy on show.
func (r *Run) Objective() *study.Objective { return r.Objectives[r.Shown] }

// Shape returns the shape of the arrays on show.
func (r *Run) Shape() layout.Shape {
	if r.OnlyLoops() {
		return nil
	}
	return r.Groups[r.Group].Shape
}

// OnlyLoops reports whether all arrays have one dimension, so that there is no layout to show.
func (r *Run) OnlyLoops() bool { return len(r.Groups) == 0 }

// OnLoops reports whether the order of a nest is on show, in place of a layout.
func (r *Run) OnLoops() bool { return r.NestPicked || r.OnlyLoops() }

// Nests returns the kernel's loop nests if the run reorders them, and otherwise nil.
func (r *Run) Nests() []*loops.Nest {
	if !r.Spec.Loops {
		return nil
	}
	return r.First().Loops().Nests
}

// ShownNest returns the nest on show. The run must have one.
func (r *Run) ShownNest() (int, *loops.Nest) { return r.Nest, r.Nests()[r.Nest] }

// A Subject is a layout with a name. Its scores are nil until it has been simulated.
type Subject struct {
	Name    string
	Layouts layout.Set
	Scores  []score.Score
}

// SubjectOf names an individual by its number.
func SubjectOf(in *search.Individual) Subject {
	return Subject{fmt.Sprint("#", in.ID), in.Layouts, in.Scores}
}

// Closest gives s the most precise scores that are known for it.
func (r *Run) Closest(s Subject) Subject {
	if scores := r.State.Refined(s.Layouts); scores != nil {
		s.Scores = scores
	} else if s.Scores == nil {
		s.Scores = r.Known[r.Class(s.Layouts)]
	}
	return s
}

// DetailKey names a subject on the objective on show. A baseline has no layouts, and goes by its name.
func (r *Run) DetailKey(s Subject) string {
	if s.Layouts.IsZero() {
		return fmt.Sprint(r.Shown, " ", s.Name)
	}
	return fmt.Sprint(r.Shown, " ", s.Layouts.Key())
}

// Rough reports whether a subject has only an estimate that aims at the fitness, and is yet to be refined.
func (r *Run) Rough(s Subject) bool {
	_, tried := r.Details[r.DetailKey(s)]
	return s.Scores != nil && !s.Scores[r.Shown].Exact && !tried
}

// Counters returns the score with the best counters that are known for a subject, which must have scores.
func (r *Run) Counters(s Subject) score.Score {
	if detail := r.Details[r.DetailKey(s)]; detail != nil && !s.Scores[r.Shown].Exact {
		return *detail
	}
	return s.Scores[r.Shown]
}

// Best returns the winner so far. Like Reference, it needs a first generation.
func (r *Run) Best() Subject {
	return Subject{"best", r.State.Winner().Layouts, r.State.Winner().Scores}
}

// Reference returns the baseline that gains are stated against.
func (r *Run) Reference() Subject {
	b := r.State.Reference()
	return Subject{Name: b.Name, Scores: b.Scores}
}

// A view is whole from 80×24, less the header and the footer. From 130 columns it has room for more panes.
const fullWidth, fullHeight, wideWidth = 80, 21, 130

// Small reports whether a view has room only for its main pane.
func Small(s widget.Size) bool { return s.W < fullWidth || s.H < fullHeight }

// Wide reports whether a view has room for a further column of panes.
func Wide(s widget.Size) bool { return s.W >= wideWidth }
