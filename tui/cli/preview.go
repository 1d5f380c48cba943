package cli

import (
	"context"
	"errors"

	"github.com/bitloom-hpc/bitloom/hw/host"
	"github.com/bitloom-hpc/bitloom/sim/study"
	"github.com/bitloom-hpc/bitloom/tui/internal/ui"
)

// startSession starts a search. If the dashboard would have to wait for this machine's latencies, it returns a preview
// on assumed ones. That is never saved, so a saved run has one hierarchy, and is the same on a first start as later.
func startSession(ctx context.Context, c *console, flags *jobFlags, files *searchFiles) (*ui.Session, error) {
	if !interactive(c) || flags.Exact { // an exact first generation takes far longer than measuring
		s, err := startSearch(ctx, c, flags, files)
		if err != nil {
			return nil, err
		}
		return ui.Searching(s), nil
	}
	o, assumed := flags.options(c), false
	o.Host = host.Lookup{SkipMeasuring: true, AfterSkipping: func() { assumed = true }}.Hierarchy
	j, err := load(ctx, c, o)
	if err == nil {
		err = files.check(j)
	}
	if err != nil {
		return nil, err
	}
	if !assumed {
		return save(j, files.dir)
	}
	s, err := study.NewSearch(j)
	if err != nil {
		return nil, err
	}
	preview := ui.Searching(&study.SavedSearch{Search: s})
	preview.Successor = func(ctx context.Context) (*ui.Session, error) {
		o.Host = host.Lookup{}.Hierarchy
		return startMeasured(ctx, o, files.dir)
	}
	return preview, nil
}

// startMeasured returns a search with its first generation, so that the screen does not go blank after the preview.
func startMeasured(ctx context.Context, o study.Options, dir string) (*ui.Session, error) {
	j, err := study.Load(ctx, o)
	if err != nil {
		return nil, err
	}
	s, err := save(j, dir)
	if err != nil {
		return nil, err
	}
	if _, err := s.Search.Step(ctx, nil); err != nil {
		return nil, errors.Join(err, s.Close())
	}
	return s, nil
}

func save(j *study.Job, dir string) (*ui.Session, error) {
	s, err := study.Start(j, dir)
	if err != nil {
		return nil, err
	}
	return ui.Searching(s), nil
}
