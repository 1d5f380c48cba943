package tui

import (
	"slices"

	tea "github.com/charmbracelet/bubbletea"

	"github.com/bitloom-hpc/bitloom/tui/internal/screen"
)

// help lists the keys that apply where the user is.
type help struct{ first int }

func (h *help) key(m *model, msg tea.KeyMsg) {
	switch msg.String() {
	case "down":
		h.first++
	case "up":
		h.first--
	default:
		m.overlay = nil
	}
}

func (h *help) draw(m *model, c screen.Canvas) {
	keys := slices.DeleteFunc(bindings(), func(b binding) bool { return b.where&m.context() == 0 })
	box := c.Centre(min(c.W, 64), min(c.H, len(keys)+2))
	box.Clear()
	inside := box.Box("Keys")
	h.first = max(0, min(h.first, len(keys)-inside.H))
	if box.Caption(screen.Faint, "any key closes"); inside.H < len(keys) {
		box.Caption(screen.Faint, "↑↓ scroll, any other key closes")
	}
	for y, b := range keys[h.first:] {
		inside.Text(0, y, screen.Accent|screen.Bold, b.Help().Key)
		inside.Text(7, y, screen.Plain, b.Help().Desc)
	}
}
