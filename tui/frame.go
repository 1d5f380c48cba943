package tui

import (
	"strings"
	"time"

	tea "github.com/charmbracelet/bubbletea"

	"github.com/bitloom-hpc/bitloom/tui/internal/screen"
)

const (
	framesPerSecond = 60
	// bytesPerSecond is what the screen may send by itself, over a slow link.
	bytesPerSecond = 12_000
	shortestPause  = 250 * time.Millisecond
)

// A frame is the screen as last drawn. A key redraws it at once; everything
// else waits for a tick, and no tick comes while nothing happens.
type frame struct {
	text    string
	lines   []string
	next    time.Time
	waiting bool
}

type tick struct{}

func (m *model) refresh(now bool) tea.Cmd {
	f := &m.frame
	stale := !now && time.Now().Before(f.next)
	if !stale {
		c := screen.New(m.width, m.height, m.theme)
		m.draw(c)
		lines, sent := c.Lines(), 0
		for i, line := range lines {
			if i >= len(f.lines) || line != f.lines[i] {
				sent += len(line)
			}
		}
		f.lines, f.text = lines, strings.Join(lines, "\n")
		f.next = time.Now().Add(max(shortestPause, time.Duration(sent)*time.Second/bytesPerSecond))
	}
	if f.waiting || !stale && (m.run == nil || !m.run.busy()) {
		return nil
	}
	f.waiting = true
	return tea.Tick(time.Until(f.next), func(time.Time) tea.Msg { return tick{} })
}
