package tui

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/bitloom-hpc/bitloom/core/search"
	"github.com/bitloom-hpc/bitloom/tui/internal/screen"
)

// drawLineage shows an individual under its parents, with what made it.
func (r *runView) drawLineage(box screen.Canvas, in member) {
	born, _ := slices.BinarySearchFunc(r.state.Generations, in.ID, func(g search.Generation, id int) int { return cmp.Compare(g.Born[len(g.Born)-1].ID, id) })
	c := box.Box(fmt.Sprintf("#%d, born in generation %d", in.ID, born))
	margin, y := len(fmt.Sprint(in.ID))+2, 0
	if c.W >= len(in.Layouts.Key())+margin+7 {
		margin += 7
	}
	row := func(role string, in *search.Individual) {
		label := fmt.Sprint("#", in.ID)
		if margin > len(label)+6 {
			label = fmt.Sprintf("%-7s%s", role, label)
		}
		c.Text(0, y, screen.Faint, label)
		drawSet(c, margin, y, in.Layouts)
		y++
	}
	for _, parent := range r.state.Members(in.Parents) {
		row("parent", parent)
	}
	if len(in.Parents) == 0 {
		row("", in.Individual)
		c.Paragraph(y+1, screen.Faint, "No parents: "+origins[in.Origin])
		return
	}
	row("child", in.Individual)
	var legend []string
	for _, act := range []struct {
		spans []search.Span
		mark  rune
		name  string
	}{{in.Crossed, '=', "first parent's"}, {in.Inverted, '~', "inverted"}, {in.Moved, '^', "moved"}} {
		for _, s := range act.spans {
			offset := len(in.Layouts[:max(0, min(s.Group, len(in.Layouts)))].Key()) + s.Group
			c.Fill(margin+offset+s.From, y, min(s.To-s.From, c.W), screen.Accent|screen.Bold, act.mark)
		}
		if act.spans != nil {
			legend = append(legend, string(act.mark)+" "+act.name)
		}
	}
	c.Paragraph(y+1, screen.Faint, strings.Join(legend, ", "))
}

var origins = map[search.Origin]string{
	search.Canonical: "one of the canonical layouts that a search starts from.",
	search.Random:    "drawn at random.",
	search.Listed:    "the next in the list of all classes.",
	search.Edited:    "edited by hand.",
}
