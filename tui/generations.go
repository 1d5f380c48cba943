package tui

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/bitloom-hpc/bitloom/core/score"
	"github.com/bitloom-hpc/bitloom/core/search"
	"github.com/bitloom-hpc/bitloom/tui/internal/screen"
	"github.com/bitloom-hpc/bitloom/tui/internal/show"
)

// latest is the index of a pane that follows the search.
const latest = -1

type generationsPane struct {
	index, row, order int
}

// A member is an individual as one generation has it.
type member struct {
	*search.Individual
	born, lives bool
}

func (m member) origin() string {
	switch {
	case !m.born:
		return "survivor"
	case m.Origin != search.Bred:
		return string(m.Origin)
	case m.Inverted != nil:
		return "mutated"
	case m.Moved != nil:
		return "moved"
	}
	return "crossed"
}

var orders = []struct {
	name    string
	compare func(a, b member) int
}{
	{"fitness", func(a, b member) int { return cmp.Compare(b.Fitness(), a.Fitness()) }},
	{"error", func(a, b member) int { return cmp.Compare(score.Error(b.Scores), score.Error(a.Scores)) }},
	{"origin", func(a, b member) int { return cmp.Compare(a.origin(), b.origin()) }},
	{"id", func(a, b member) int { return cmp.Compare(a.ID, b.ID) }},
	{"bit order", func(a, b member) int { return cmp.Compare(a.Layouts.Key(), b.Layouts.Key()) }},
}

func (r *runView) generation() search.Generation {
	if r.generations.index == latest {
		return r.state.Generations[len(r.state.Generations)-1]
	}
	return r.state.Generations[r.generations.index]
}

// members lists the generation's population, and the children that did not make it.
func (r *runView) members() []member {
	g := r.generation()
	var members []member
	lives := map[int]bool{}
	for _, in := range r.state.Members(g.Population) {
		members, lives[in.ID] = append(members, member{r.state.Closest(in), in.ID >= g.Born[0].ID, true}), true
	}
	for _, in := range g.Born {
		if !lives[in.ID] {
			members = append(members, member{r.state.Closest(in), true, false})
		}
	}
	slices.SortStableFunc(members, orders[r.generations.order].compare)
	return members
}

func (r *runView) selected() member {
	members := r.members()
	return members[min(r.generations.row, len(members)-1)]
}

func moveGeneration(m *model, by int) {
	r := m.run
	if r.generations.index = max(0, r.generation().Index+by); r.generations.index >= len(r.state.Generations)-1 && by > 0 {
		r.generations.index = latest
	}
	m.view = generationsView
}

// moveRow also stops following the search, or the selection would slip away.
func moveRow(m *model, by int) {
	p, last := &m.run.generations, len(m.run.members())-1
	p.index, p.row = m.run.generation().Index, max(0, min(min(p.row, last)+by, last))
}

func nextOrder(m *model) {
	p := &m.run.generations
	p.order, p.row = (p.order+1)%len(orders), 0
}

func inspect(m *model) {
	p := &m.run.layout
	p.focus, p.editor, m.view = new(m.subject()), nil, layoutView
	p.marks = p.marks[:min(len(p.marks), 1)]
}

func drawGenerations(m *model, c screen.Canvas) {
	r := m.run
	members := r.members()
	selected := members[min(r.generations.row, len(members)-1)]
	switch {
	case m.reduced():
		r.drawMembers(c, members)
	case c.W < 130:
		top, bottom := c.Bottom(max(r.cachesHeight(), 8))
		table, spread := top.Left(max(top.W-22, top.W*3/4))
		lineage, caches := bottom.Left(max(40, bottom.W/2))
		r.drawMembers(table, members)
		r.drawSpread(spread, members)
		r.drawLineage(lineage, selected)
		r.drawCaches(caches, subjectOf(selected.Individual), r.reference())
	default:
		table, right := c.Left(c.W / 2)
		right, caches := right.Bottom(r.cachesHeight())
		spread, right := right.Top(max(right.H/3, 6))
		lineage, curve := right.Top(9)
		r.drawMembers(table, members)
		r.drawSpread(spread, members)
		r.drawLineage(lineage, selected)
		r.drawCurve(curve.Box("Order in memory"), selected.Layouts)
		r.drawCaches(caches, subjectOf(selected.Individual), r.reference())
	}
}

// window returns the first of the rows to show so that row is among them.
func window(row, rows, room int) int { return max(0, min(row-room/2, rows-room)) }

func (r *runView) drawMembers(box screen.Canvas, members []member) {
	title := fmt.Sprintf("Generation %d of %d", r.generation().Index, len(r.state.Generations)-1)
	if r.generations.index == latest && r.state.End == nil {
		title += ", following"
	}
	c := box.Box(title)
	row := min(r.generations.row, len(members)-1)
	box.Caption(screen.Faint, fmt.Sprintf("%d/%d, × died, by %s", row+1, len(members), orders[r.generations.order].name))
	first := window(row, len(members), c.H-1)
	members = members[first:max(first, min(len(members), first+c.H-1))]
	t := show.Table{Align: "rrrl", Rows: [][]string{{"id", "fitness", "error", "origin"}}}
	for _, in := range members {
		id := fmt.Sprint(in.ID)
		if !in.lives {
			id = "×" + id
		}
		if slices.ContainsFunc(r.layout.marks, func(s subject) bool { return s.layouts.Equal(in.Layouts) }) {
			id = "◆" + id
		}
		t.Add(id, show.Digits(in.Fitness(), 4), show.Error(score.Error(in.Scores)), in.origin())
	}
	length := len(r.state.Best().Layouts.Key()) + len(r.session.Groups)
	x := c.Sub(0, 0, max(c.W-length-1, t.Width(1)), c.H).Table(0, t, func(i int) screen.Ink {
		switch {
		case i-1+first == row && i > 0:
			return screen.Reverse
		case i == 0 || !members[i-1].lives:
			return screen.Faint
		}
		return screen.Plain
	})
	x += max(1, min(3, c.W-x-length))
	c.Text(x, 0, screen.Faint, "bit order")
	for i, in := range members {
		if i+first == row {
			c.Fill(x-1, i+1, c.W, screen.Plain, ' ')
			c.Put(x-1, i+1, screen.Bold, '▸')
		}
		drawSet(c, x, i+1, in.Layouts)
	}
}

// drawSpread is a histogram of the generation's fitness, best on top.
func (r *runView) drawSpread(box screen.Canvas, members []member) {
	c := box.Box("Distribution")
	box.Caption(screen.Plain, "diversity "+strings.Replace(show.Percent(search.Diversity(r.state.Members(r.generation().Population))), ".0", "", 1))
	if c.H < 1 {
		return
	}
	lo, hi := members[0].Fitness(), members[0].Fitness()
	for _, in := range members {
		lo, hi = min(lo, in.Fitness()), max(hi, in.Fitness())
	}
	counts := make([]int, c.H)
	step := max(hi-lo, hi*1e-3) / float64(c.H)
	for _, in := range members {
		counts[min(c.H-1, int((hi-in.Fitness())/step))]++
	}
	most, label := slices.Max(counts), axisLabel(hi/10)
	for y, n := range counts {
		x := c.Text(0, y, screen.Faint, label(hi-(float64(y)+0.5)*step)) + 1
		if n > 0 {
			room := c.W - x - len(fmt.Sprint(most)) - 1
			c.Fill(x, y, (room*n+most-1)/most, screen.Accent, '▇')
			c.Text(x+(room*n+most-1)/most+1, y, screen.Plain, fmt.Sprint(n))
		}
	}
}
