package tui

import (
	"fmt"
	"math/bits"
	"slices"
	"strings"

	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/tui/internal/screen"
)

// letters names the dimensions, first subscript first.
const letters = "ijklmnpq"

// A band is the index bits up to end, named for what they pick.
type band struct {
	name string
	end  int
}

// bands cuts a group's index at the line, and at each level's sets.
func (r *runView) bands(group int) []band {
	total, skip := r.session.Groups[group].Shape.Bits(), bits.TrailingZeros64(uint64(r.session.ElemSize(group)))
	levels := r.objective().Hierarchy.Levels
	var bands []band
	add := func(name string, end int) {
		if end = min(end, total); end > 0 && (len(bands) == 0 || end > bands[len(bands)-1].end) {
			bands = append(bands, band{name, end})
		}
	}
	add("line", levels[0].LineBits()-skip)
	for _, l := range levels {
		add(l.Name, l.SetBits()-skip)
	}
	add("tag", total)
	return bands
}

// drawSet writes layouts on one row.
func drawSet(c screen.Canvas, x, y int, s layout.Set) {
	for _, l := range s {
		for _, d := range l {
			c.Put(x, y, screen.Dim(d)|screen.Bold, rune(letters[d]))
			x++
		}
		x++
	}
	if x-1 > c.W {
		c.Put(c.W-1, y, screen.Plain, '…')
	}
}

// orderHeight is the rows that drawOrder would like.
func (r *runView) orderHeight() int { return 2 + min(len(r.session.Groups), 6) }

// drawOrder draws each group's bits, between the bit numbers and the bands of
// the current group. cursor is a bit to point at, or -1.
func (r *runView) drawOrder(c screen.Canvas, s layout.Set, cursor int) {
	groups, current := r.session.Groups, r.layout.group
	names, longest := []string{"from"}, 0
	if len(groups) > 1 {
		names = nil
		for _, g := range groups {
			names = append(names, strings.Join(g.Arrays, ","))
		}
	}
	margin := len("picks") + 1
	for g, l := range s {
		longest, margin = max(longest, len(l)), max(margin, min(len(names[g]), 10)+1)
	}
	bands := r.bands(current)
	pitch, gap := 1, 1
	switch room := c.W - len(bands) + 1; {
	case room >= margin+2*longest:
		pitch = 2
	case room < longest:
		margin, gap = 0, 0
	case room < margin+longest:
		margin = max(0, room-longest) * min(1, len(groups)-1)
	}
	column := func(bit int) int {
		return margin + pitch*bit + gap*len(slices.DeleteFunc(slices.Clone(bands[:max(0, len(bands)-1)]), func(b band) bool { return b.end > bit }))
	}
	rows := max(1, min(len(groups), c.H-2))
	first, labels := max(0, current-rows+1), c.Sub(0, 0, margin-1, c.H)
	labels.Text(0, 0, screen.Faint, "bit")
	labels.Text(0, rows+1, screen.Faint, "picks")
	for g := first; g < first+rows; g++ {
		ink := screen.Faint
		if g == current && len(groups) > 1 {
			ink = screen.Bold
		}
		labels.Text(0, 1+g-first, ink, names[g])
		for bit, d := range s[g] {
			if ink = screen.Dim(d) | screen.Bold; g == current && bit == cursor {
				ink |= screen.Reverse
			}
			c.Put(column(bit), 1+g-first, ink, rune(letters[d]))
		}
	}
	drawBands(c, rows+1, bands, column)
	if cursor >= 0 {
		c.Put(column(cursor), 0, screen.Accent|screen.Bold, '▼')
	}
}

func drawBands(c screen.Canvas, y int, bands []band, column func(bit int) int) {
	from, free := 0, 0
	for _, b := range bands {
		x, width := column(from), column(b.end-1)-column(from)+1
		if x >= free {
			free = c.Text(x, 0, screen.Faint, fmt.Sprint(from)) + 1
		}
		c.Fill(x, y, width, screen.Frame, '─')
		name := []rune(b.name)
		if len(name) > width && b.name != "line" && b.name != "tag" {
			name = name[len(name)-width:] // L3 is told by its 3
		}
		c.Text(x, y, screen.Plain, string(name[:min(len(name), width)]))
		from = b.end
	}
}

// blockOf returns the extents of the elements that share the given bytes.
func (r *runView) blockOf(s layout.Set, bytes int) layout.Shape {
	g := r.layout.group
	n := bits.Len64(uint64(int64(bytes)/r.session.ElemSize(g))) - 1
	return s[g][:min(max(n, 0), len(s[g]))].Shape(len(r.group().Shape))
}

func describeBlock(s layout.Shape) string {
	var sizes []string
	for d, n := range s {
		sizes = append(sizes, fmt.Sprintf("%d %c", 1<<n, letters[d]))
	}
	return strings.Join(sizes, " × ")
}

func (r *runView) group() layout.Group { return r.session.Groups[r.layout.group] }

// legend names the dimensions, as in A[i][j].
func (r *runView) legend() string {
	text := r.group().Arrays[0]
	for d := range r.group().Shape {
		text += "[" + letters[d:d+1] + "]"
	}
	return text
}
