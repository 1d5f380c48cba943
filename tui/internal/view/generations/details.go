package generations

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/charmbracelet/lipgloss"

	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/core/search"
	"github.com/bitloom-hpc/bitloom/tui/internal/pane"
	"github.com/bitloom-hpc/bitloom/tui/internal/show"
	"github.com/bitloom-hpc/bitloom/tui/internal/widget"
)

// histogram shows the distribution of the generation's fitness, best on top.
func (m *Model) histogram(size widget.Size, members []member) string {
	room, lo, hi := size.Inside(), members[0].Fitness(), members[0].Fitness()
	for _, in := range members {
		lo, hi = min(lo, in.Fitness()), max(hi, in.Fitness())
	}
	const leastSpread = 1e-3 // of the fitness, for a generation of equals
	counts := make([]int, max(room.H, 1))
	spread := max(hi-lo, hi*leastSpread)
	step := spread / float64(len(counts))
	for _, in := range members {
		counts[min(len(counts)-1, int((hi-in.Fitness())/step))]++
	}
	var lines []string
	most := slices.Max(counts)
	for bin, n := range counts {
		label := show.Axis(spread/10)(hi-(float64(bin)+0.5)*step) + " "
		line, width := widget.Faint.Text(label), max(1, room.W-len(label)-len(fmt.Sprint(most))-1)
		if n > 0 {
			line += widget.Accent.Bar(width, max(float64(n)/float64(most), 1/float64(width))) + fmt.Sprint(" ", n)
		}
		lines = append(lines, line)
	}
	diversity := search.Diversity(m.State.Members(m.generation().Population))
	caption := fmt.Sprintf("diversity %.0f%%", 100*diversity)
	return widget.Box{Title: "Distribution", Caption: caption, Body: widget.Stack(lines...)}.View(size)
}

var withoutParents = map[search.Origin]string{
	search.Canonical:  "one of the canonical layouts that a search starts from.",
	search.Random:     "drawn at random.",
	search.Enumerated: "the next in the enumeration of all classes.",
	search.Derived:    "a proposed order of the loops, with layouts that suit it.",
	search.Edited:     "edited by hand.",
}

// lineage shows an individual under its parents, with the bits that each operator acted on.
func (m *Model) lineage(size widget.Size, in member) string {
	born, _ := slices.BinarySearchFunc(m.State.Generations, in.ID, func(g search.Generation, id int) int {
		return cmp.Compare(g.Born[len(g.Born)-1].ID, id)
	})
	room, length := size.Inside(), lipgloss.Width(pane.Bits(in.Layouts))
	margin, roles := len(fmt.Sprint("# ", in.ID)), 0
	if room.W >= len("parent ")+margin+length {
		roles = len("parent ")
	}
	var lines []string
	add := func(role string, in *search.Individual) {
		label := fmt.Sprintf("%-*.*s%-*s", roles, roles, role, margin, fmt.Sprint("#", in.ID))
		lines = append(lines, widget.Faint.Text(label)+pane.Bits(in.Layouts))
	}
	for _, parent := range m.State.Members(in.Parents) {
		add("parent", parent)
	}
	marks, legend := []byte(strings.Repeat(" ", roles+margin+length)), []string{}
	mark := func(spans []search.Span, sign byte, meaning string) {
		for _, s := range spans {
			group := max(0, min(s.Group, len(in.Layouts.Arrays)))
			before := layout.Set{Arrays: in.Layouts.Arrays[:group]}
			start := roles + margin + lipgloss.Width(pane.Bits(before)) + min(group, 1)
			for bit := max(s.From, 0); bit < min(s.To, len(marks)-start); bit++ {
				marks[start+bit] = sign
			}
		}
		if spans != nil {
			legend = append(legend, string(sign)+" "+meaning)
		}
	}
	mark(in.Crossed, '=', "first parent's")
	mark(in.Inverted, '~', "inverted")
	mark(in.Moved, '^', "moved")
	if len(in.Parents) == 0 {
		add("", in.Individual)
		legend = []string{"No parents: " + withoutParents[in.Origin]}
	} else {
		add("child", in.Individual)
	}
	lines = append(lines, widget.Accent.Bold().Text(string(marks)))
	lines = append(lines, widget.Faint.Paragraph(strings.Join(legend, ", "), room.W))
	title := fmt.Sprintf("#%d, born in generation %d", in.ID, born)
	return widget.Box{Title: title, Body: widget.Stack(lines...)}.View(size)
}
