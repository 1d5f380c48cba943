// Package tui is the dashboard, a Bubble Tea program. This package is its frame: it turns keys into messages,
// and hands those to the worker, the views and the dialogs, which are components under internal.
package tui

import (
	"cmp"
	"context"
	"errors"
	"os"
	"runtime"

	tea "github.com/charmbracelet/bubbletea"

	"github.com/bitloom-hpc/bitloom/hw/campaign"
	"github.com/bitloom-hpc/bitloom/hw/native"
	"github.com/bitloom-hpc/bitloom/hw/slurm"
	"github.com/bitloom-hpc/bitloom/sim/study"
	"github.com/bitloom-hpc/bitloom/tui/internal/ui"
)

// Config says what the dashboard shows: a session, or else a campaign.
type Config struct {
	Session  *ui.Session
	Campaign *campaign.Campaign
	// Options fills the form for another search.
	Options study.Options
	ASCII   bool
	// NoMouse leaves the mouse to the terminal.
	NoMouse bool
	Timing  native.Options
	// Slurm, if set, sends timings to a compute node.
	Slurm *slurm.Resources
}

// Run shows the dashboard until the user quits or ctx ends.
// It returns the session that was shown last, if any, which the caller must close.
func Run(ctx context.Context, cfg Config) (*ui.Session, error) {
	// With spare threads the kernel wakes the screen at once. Go's scheduler would queue it behind the simulations.
	const spareThreads = 3
	before := runtime.GOMAXPROCS(runtime.GOMAXPROCS(0) + spareThreads)
	defer runtime.GOMAXPROCS(before)

	ctx = ui.UntilHangUp(ctx)
	m := newModel(ctx, cfg, os.Stdout)
	defer m.jobControl.listen()()
	// Bubble Tea looks for a new frame this often, even in a pause. So a key waits 25 ms at most.
	frameRate := tea.WithFPS(40)
	_, err := tea.NewProgram(m, tea.WithAltScreen(), tea.WithContext(ctx), tea.WithoutSignalHandler(), frameRate).Run()
	m.work.Stop()
	if errors.Is(err, os.ErrClosed) || ctx.Err() != nil {
		err = ctx.Err()
	}
	if m.run == nil {
		return cfg.Session, cmp.Or(m.err, err)
	}
	return m.run.Session, cmp.Or(m.err, err)
}
