// Package tui is the dashboard.
package tui

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime"
	"runtime/debug"
	"sync"

	tea "github.com/charmbracelet/bubbletea"

	"github.com/bitloom-hpc/bitloom/hw/native"
	"github.com/bitloom-hpc/bitloom/hw/slurm"
	"github.com/bitloom-hpc/bitloom/tui/internal/campaign"
	"github.com/bitloom-hpc/bitloom/tui/internal/job"
	"github.com/bitloom-hpc/bitloom/tui/internal/screen"
)

// Config says what the dashboard shows: a session, or else a campaign.
type Config struct {
	Session  *job.Session
	Campaign *campaign.Campaign
	// Options fills the form for another search.
	Options job.Options
	ASCII   bool
	Timing  native.Options
	// Slurm, if set, sends timing to a compute node.
	Slurm *slurm.Resources
}

// An update is a change to the model, made on the update loop. It is the only
// message that background work sends.
type update func(*model)

type model struct {
	Config
	theme         *screen.Theme
	terminal      io.Writer
	width, height int

	// run is nil while the campaign's table is shown.
	run     *runView
	board   *board
	overlay overlay
	view    view
	notice  notice
	machine machinePane
	frame   frame

	// spawn runs work in the background; its result, if any, comes back as a message.
	spawn func(work func() update)
	send  func(tea.Msg)
	ctx   context.Context //nolint:containedctx // Update takes none, and all work hangs from it
	quit  bool
	err   error
}

// An overlay covers the view, and takes all keys.
type overlay interface {
	key(*model, tea.KeyMsg)
	draw(*model, screen.Canvas)
}

// Run shows the dashboard until the user quits or ctx ends. It returns the
// session that was shown last, which the caller must close.
func Run(ctx context.Context, cfg Config) (*job.Session, error) {
	// With spare threads the kernel wakes the screen at once. Go's scheduler
	// would let it wait its turn behind the simulations.
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(runtime.GOMAXPROCS(0) + 3))

	work, stop := context.WithCancel(ctx)
	m := &model{Config: cfg, theme: screen.NewTheme(cfg.ASCII), terminal: os.Stdout, ctx: work, width: 80, height: 24}
	p := tea.NewProgram(m, tea.WithAltScreen(), tea.WithContext(ctx), tea.WithoutSignalHandler(), tea.WithFPS(2))
	var wg sync.WaitGroup
	m.send = p.Send
	m.spawn = func(work func() update) {
		wg.Go(func() {
			// The terminal must be restored even then.
			defer func() {
				if r := recover(); r != nil {
					err := fmt.Errorf("internal error: %v\n%s", r, debug.Stack())
					p.Send(update(func(m *model) { m.err, m.quit = err, true }))
				}
			}()
			if u := work(); u != nil {
				p.Send(u)
			}
		})
	}
	_, err := p.Run()
	stop()
	wg.Wait()
	if errors.Is(err, os.ErrClosed) || ctx.Err() != nil {
		err = ctx.Err()
	}
	if m.run == nil {
		return cfg.Session, cmp.Or(m.err, err)
	}
	return m.run.session, cmp.Or(m.err, err)
}

func (m *model) Init() tea.Cmd {
	if m.Session != nil {
		m.open(m.Session)
	} else {
		m.board = &board{Campaign: m.Campaign}
		m.board.refresh(m, 0)
	}
	return m.refresh(true)
}

func (m *model) Update(msg tea.Msg) (tea.Model, tea.Cmd) {
	urgent, empty := true, m.run != nil && len(m.run.state.Generations) == 0
	switch msg := msg.(type) {
	case tea.WindowSizeMsg:
		// A terminal that does not know its size says 0.
		m.width, m.height = cmp.Or(msg.Width, 80), cmp.Or(msg.Height, 24)
		m.frame.out, m.frame.lines = m.terminal, nil
	case tea.KeyMsg:
		m.press(msg)
	case update:
		msg(m)
		urgent = false
	case tick:
		m.frame.waiting, urgent = false, false
	default:
		return m, nil
	}
	if m.quit {
		return m, tea.Quit
	}
	if m.run != nil {
		m.run.schedule(m)
		urgent = urgent || empty && len(m.run.state.Generations) > 0
	}
	return m, m.refresh(urgent)
}
