package tui

import (
	"bytes"
	"io"
	"time"

	tea "github.com/charmbracelet/bubbletea"
	"github.com/charmbracelet/x/ansi"

	"github.com/bitloom-hpc/bitloom/tui/internal/screen"
)

const (
	// bytesPerSecond is what the screen may send by itself, over a slow link.
	bytesPerSecond = 12_000
	shortestPause  = 250 * time.Millisecond
)

// A frame is the screen as last drawn. A key redraws it at once; everything
// else waits for a tick, and no tick comes while nothing happens.
type frame struct {
	out     io.Writer // nil until the terminal has told its size
	lines   []string
	next    time.Time
	waiting bool
}

type tick struct{}

// paint sends the lines that have changed, and returns their size. Bubble Tea's
// renderer polls, and no rate is both quick for keys and idle in a pause.
func (f *frame) paint(lines []string, width int) int {
	var text bytes.Buffer
	for i, line := range lines {
		if i < len(f.lines) && line == f.lines[i] {
			continue
		}
		text.WriteString(ansi.CursorPosition(1, i+1) + line)
		// In the last column this would erase the last character.
		if ansi.StringWidth(line) < width {
			text.WriteString(ansi.EraseLineRight)
		}
	}
	f.lines = lines
	if f.out != nil && text.Len() > 0 {
		// A terminal that has gone sends a signal, which ends the program.
		_, _ = f.out.Write(text.Bytes())
	}
	return text.Len()
}

// View gives Bubble Tea the top line, which it would otherwise blank.
func (m *model) View() string {
	if len(m.frame.lines) == 0 {
		return ""
	}
	return m.frame.lines[0]
}

func (m *model) refresh(now bool) tea.Cmd {
	f := &m.frame
	stale := !now && time.Now().Before(f.next)
	if !stale {
		c := screen.New(m.width, m.height, m.theme)
		m.draw(c)
		sent := f.paint(c.Lines(), m.width)
		f.next = time.Now().Add(max(shortestPause, time.Duration(sent)*time.Second/bytesPerSecond))
	}
	if f.waiting || !stale && (m.run == nil || !m.run.busy()) {
		return nil
	}
	f.waiting = true
	return tea.Tick(time.Until(f.next), func(time.Time) tea.Msg { return tick{} })
}
