package screen

import (
	"io"
	"os"
	"strings"

	"github.com/charmbracelet/lipgloss"
	"github.com/muesli/termenv"
)

// Ink is a colour, with flags.
type Ink uint8

// The inks. Plain is the terminal's own, and so legible on any background.
const (
	Plain Ink = iota
	Faint
	Frame
	Accent
	Good
	Warn
	Bad
	firstDim

	Bold    Ink = 1 << 4
	Reverse Ink = 1 << 5
	inks        = 1 << 6
)

// Dim returns the ink of an array's dimension.
func Dim(d int) Ink { return firstDim + Ink(d%8) }

// palette holds middle tones, which stand out on black and on white alike, as
// one of 256 and as one of 16 colours.
var palette = [Bold][2]string{
	Faint: {"244", ""}, Frame: {"242", "8"}, Accent: {"32", "6"}, Good: {"34", "2"}, Warn: {"172", "3"}, Bad: {"160", "1"},
	firstDim: {"166", "1"}, {"33", "6"}, {"35", "2"}, {"133", "5"}, {"136", "3"}, {"30", "4"}, {"168", "9"}, {"99", "13"},
}

// A Theme turns inks into what the terminal understands.
type Theme struct {
	ASCII  bool
	styles [inks]lipgloss.Style
}

// NewTheme goes by the environment alone, since a terminal may never answer a
// question. Any terminal that is not known to lack colour gets sixteen.
func NewTheme(ascii bool) *Theme {
	term := os.Getenv("TERM")
	profile, column := termenv.ANSI, 1
	for _, sign := range []string{"256", "direct", "kitty", "alacritty", "foot", "ghostty"} {
		if strings.Contains(term, sign) || os.Getenv("COLORTERM") != "" {
			profile, column = termenv.ANSI256, 0
		}
	}
	coloured := os.Getenv("NO_COLOR") == "" && !strings.HasPrefix(term, "vt")
	renderer := lipgloss.NewRenderer(io.Discard)
	renderer.SetColorProfile(profile)
	t := &Theme{ASCII: ascii}
	for ink := range Ink(inks) {
		style := renderer.NewStyle().Bold(ink&Bold != 0).Reverse(ink&Reverse != 0)
		if colour := palette[ink%Bold][column]; coloured && colour != "" {
			style = style.Foreground(lipgloss.Color(colour))
		}
		t.styles[ink] = style
	}
	return t
}
