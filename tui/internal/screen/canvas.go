// Package screen draws into a grid of cells. Nothing can spill out of its
// rectangle, and no text can carry an escape sequence to the terminal.
package screen

import (
	"strings"
	"unicode/utf8"

	"github.com/mattn/go-runewidth"

	"github.com/bitloom-hpc/bitloom/tui/internal/show"
)

type cell struct {
	r   rune
	ink Ink
}

// A Canvas is a rectangle of a screen.
type Canvas struct {
	W, H   int
	cells  []cell
	stride int
	theme  *Theme
}

// New returns a blank screen.
func New(w, h int, theme *Theme) Canvas {
	c := Canvas{W: w, H: h, cells: make([]cell, w*h), stride: w, theme: theme}
	c.Clear()
	return c
}

// ASCII reports whether only ASCII will be shown.
func (c Canvas) ASCII() bool { return c.theme.ASCII }

// Sub returns the part of a rectangle that lies inside c.
func (c Canvas) Sub(x, y, w, h int) Canvas {
	x, y = max(x, 0), max(y, 0)
	if c.W, c.H = min(w, c.W-x), min(h, c.H-y); c.W <= 0 || c.H <= 0 {
		return Canvas{theme: c.theme}
	}
	c.cells = c.cells[y*c.stride+x:]
	return c
}

// Top cuts c after h rows.
func (c Canvas) Top(h int) (top, rest Canvas) { return c.Sub(0, 0, c.W, h), c.Sub(0, h, c.W, c.H) }

// Bottom cuts c before its last h rows.
func (c Canvas) Bottom(h int) (rest, bottom Canvas) { return c.Top(max(0, c.H-h)) }

// Left cuts c after w columns.
func (c Canvas) Left(w int) (left, rest Canvas) { return c.Sub(0, 0, w, c.H), c.Sub(w, 0, c.W, c.H) }

// Centre returns a rectangle in the middle of c.
func (c Canvas) Centre(w, h int) Canvas { return c.Sub((c.W-w)/2, (c.H-h)/2, w, h) }

// Clear blanks c.
func (c Canvas) Clear() {
	for y := range c.H {
		c.Fill(0, y, c.W, Plain, ' ')
	}
}

var narrow = &runewidth.Condition{}

// Put sets one cell.
func (c Canvas) Put(x, y int, ink Ink, r rune) {
	if x < 0 || y < 0 || x >= c.W || y >= c.H {
		return
	}
	if r < ' ' || r > '~' && narrow.RuneWidth(r) != 1 {
		r = '?'
	}
	c.cells[y*c.stride+x] = cell{r, ink}
}

// Fill sets n cells of a row.
func (c Canvas) Fill(x, y, n int, ink Ink, r rune) {
	for i := range n {
		c.Put(x+i, y, ink, r)
	}
}

// Width returns the cells that text takes.
func Width(text string) int { return utf8.RuneCountInString(text) }

// Text writes one line, with an ellipsis if it is cut, and returns the column after it.
func (c Canvas) Text(x, y int, ink Ink, text string) int {
	start := x
	for _, r := range text {
		if x >= c.W {
			if start < c.W {
				c.Put(c.W-1, y, ink, '…')
			}
			break
		}
		c.Put(x, y, ink, r)
		x++
	}
	return x
}

// Wrap breaks text into lines of at most w cells.
func Wrap(text string, w int) []string {
	var lines []string
	for _, word := range strings.Fields(text) {
		if n := len(lines); n > 0 && Width(lines[n-1])+1+Width(word) <= w {
			lines[n-1] += " " + word
			continue
		}
		for runes := []rune(word); len(runes) > 0; runes = runes[min(len(runes), max(w, 1)):] {
			lines = append(lines, string(runes[:min(len(runes), max(w, 1))]))
		}
	}
	return lines
}

// Paragraph writes wrapped text from row y on, and returns the row after it.
func (c Canvas) Paragraph(y int, ink Ink, text string) int {
	for _, line := range Wrap(text, c.W) {
		c.Text(0, y, ink, line)
		y++
	}
	return y
}

// Notice writes text in the middle of an otherwise empty pane.
func (c Canvas) Notice(text string) {
	lines := Wrap(text, min(c.W, 64))
	for i, line := range lines {
		c.Text((c.W-Width(line))/2, max(0, (c.H-len(lines))/2)+i, Faint, line)
	}
}

// Box draws a titled frame, and returns its inside.
func (c Canvas) Box(title string) Canvas {
	c.Fill(0, 0, c.W, Frame, '─')
	c.Fill(0, c.H-1, c.W, Frame, '─')
	for y := range c.H {
		left, right := '│', '│'
		switch y {
		case 0:
			left, right = '╭', '╮'
		case c.H - 1:
			left, right = '╰', '╯'
		}
		c.Put(0, y, Frame, left)
		c.Put(c.W-1, y, Frame, right)
	}
	c.Sub(1, 0, c.W-2, 1).Text(0, 0, Bold, " "+title+" ")
	return c.Sub(2, 1, c.W-4, c.H-2)
}

// Caption writes into the lower edge of a box.
func (c Canvas) Caption(ink Ink, text string) {
	if text != "" {
		c.Sub(1, c.H-1, c.W-2, 1).Text(max(0, c.W-5-Width(text)), 0, ink, " "+text+" ")
	}
}

// Bar draws a share of w cells. It is a little lower than a row, so that
// neighbouring bars stay apart.
func (c Canvas) Bar(x, y, w int, ink Ink, share float64) {
	c.Fill(x, y, int(min(max(share, 0), 1)*float64(w)+0.5), ink, '▇')
}

// Gauge draws a bar on a track.
func (c Canvas) Gauge(x, y, w int, share float64) int {
	c.Fill(x, y, w, Frame, '░')
	c.Fill(x, y, int(min(max(share, 0), 1)*float64(w)), Accent, '█')
	return x + w
}

// Table writes a table with the widest gaps that fit, and returns its width.
func (c Canvas) Table(y int, t show.Table, ink func(row int) Ink) int {
	gap := min(max((c.W-t.Width(0))/max(len(t.Align)-1, 1), 1), 3)
	for i, line := range t.Lines(gap) {
		if ink(i)&Reverse != 0 {
			c.Fill(0, y+i, c.W, ink(i), ' ')
		}
		c.Text(0, y+i, ink(i), line)
	}
	return t.Width(gap)
}

// Heading is the ink function of a table whose first row is its heading.
func Heading(row int) Ink {
	if row == 0 {
		return Faint
	}
	return Plain
}

// Lines renders c. Blanks take the ink before them, which saves bytes.
func (c Canvas) Lines() []string {
	lines := make([]string, c.H)
	for y := range lines {
		var line, run strings.Builder
		ink := Plain
		flush := func() {
			if ink == Plain {
				line.WriteString(run.String())
			} else if run.Len() > 0 {
				line.WriteString(c.theme.styles[ink].Render(run.String()))
			}
			run.Reset()
		}
		for _, cell := range c.cells[y*c.stride:][:c.W] {
			if cell.ink != ink && (cell.r != ' ' || (cell.ink|ink)&Reverse != 0) {
				flush()
				ink = cell.ink
			}
			if c.theme.ASCII {
				cell.r = show.Rune(cell.r)
			}
			run.WriteRune(cell.r)
		}
		flush()
		lines[y] = strings.TrimRight(line.String(), " ")
	}
	return lines
}
