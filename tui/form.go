package tui

import (
	"slices"
	"strings"

	"github.com/charmbracelet/bubbles/textinput"
	tea "github.com/charmbracelet/bubbletea"

	"github.com/bitloom-hpc/bitloom/tui/internal/screen"
)

// A form asks for a few values. What was typed stays after an error.
type form struct {
	title  string
	fields []*field
	at     int
	// submit closes the form, or calls fail.
	submit  func(*model, *form)
	message notice
	// changed, if set, follows each change of a field.
	changed func(*field)
	work    *task
}

type field struct {
	label, hint string
	// choices are gone through with the arrow keys, and may also be typed over.
	choices []string
	input   textinput.Model
}

func newField(label, value, hint string, choices ...string) *field {
	f := &field{label: label, hint: hint, choices: choices, input: textinput.New()}
	// Pasting would start a program to read the clipboard.
	f.input.KeyMap.Paste.SetEnabled(false)
	f.input.Focus()
	f.set(value)
	return f
}

func (f *field) set(value string) {
	f.input.SetValue(value)
	f.input.CursorEnd()
}

func (f *field) text() string { return strings.TrimSpace(f.input.Value()) }

func (f *form) fail(err error) { f.message = notice{err.Error(), screen.Bad} }

func (f *form) key(m *model, msg tea.KeyMsg) {
	current, n := f.fields[f.at], len(f.fields)
	switch key := msg.String(); {
	case key == "esc":
		cancel(f.work)
		m.overlay = nil
	case f.work != nil:
	case key == "enter":
		f.message = notice{}
		f.submit(m, f)
	case key == "down" || key == "tab":
		f.at = (f.at + 1) % n
	case key == "up" || key == "shift+tab":
		f.at = (f.at + n - 1) % n
	default:
		current.key(msg)
		if f.changed != nil {
			f.changed(current)
		}
	}
}

func (f *field) key(msg tea.KeyMsg) {
	at, n := slices.Index(f.choices, f.text()), len(f.choices)
	switch {
	case at >= 0 && msg.Type == tea.KeyRight:
		f.set(f.choices[(at+1)%n])
	case at >= 0 && msg.Type == tea.KeyLeft:
		f.set(f.choices[(at+n-1)%n])
	default:
		f.input, _ = f.input.Update(msg)
	}
}

func (f *form) draw(_ *model, c screen.Canvas) {
	const labels = 13
	width := min(c.W, 72)
	note := f.message
	if current := f.fields[f.at]; note.text == "" {
		note = notice{current.hint, screen.Faint}
	}
	lines := max(1, len(screen.Wrap(note.text, width-4)))
	box := c.Centre(width, min(c.H, len(f.fields)+lines+3))
	box.Clear()
	inside := box.Box(f.title)
	box.Caption(screen.Faint, "↑↓ field  ←→ choose  enter accept  esc cancel")
	// On a small screen the fields scroll, so that the one with the cursor is seen.
	rows := max(1, inside.H-lines-1)
	first := max(0, f.at-rows+1)
	for y, field := range f.fields[first:min(len(f.fields), first+rows)] {
		ink, value := screen.Plain, []rune(field.input.Value()+" ")
		if first+y == f.at {
			ink = screen.Accent | screen.Bold
			inside.Put(0, y, ink, '▸')
		}
		inside.Text(2, y, ink, field.label)
		cursor := field.input.Position()
		skip := max(0, cursor-max(0, inside.W-labels-4))
		inside.Text(labels+2, y, screen.Plain, string(value[skip:]))
		if first+y == f.at {
			inside.Put(labels+2+cursor-skip, y, screen.Reverse, value[cursor])
		}
	}
	inside.Paragraph(rows+1, note.ink, note.text)
}
