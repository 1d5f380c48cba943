package inspect

import (
	"slices"

	tea "github.com/charmbracelet/bubbletea"

	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/core/run"
	"github.com/bitloom-hpc/bitloom/core/search"
	"github.com/bitloom-hpc/bitloom/tui/internal/pane"
	"github.com/bitloom-hpc/bitloom/tui/internal/ui"
)

// An editor changes the run's WhatIf layout by hand, a bit at a time.
type editor struct {
	origin ui.Subject
	cursor int
}

type (
	pickBit       int
	moveBit       int
	resize        int
	togglePadding struct{}
	inject        struct{}
)

func (m *Model) editorKeys() []ui.Key {
	const untiled = "Only the ga strategy searches tiles, and only where an extent is not a power of two."
	return []ui.Key{
		ui.Bind("left right h l", "←→", "pick", "pick a bit", pickBit(-1), pickBit(1)),
		ui.Bind("down up j k", "↓↑", "move", "move the bit to a lower or higher place", moveBit(-1), moveBit(1)),
		ui.Bind("g G", "g G", "tile", "double or halve the tile in the picked dimension, or the picked loop", resize(1),
			resize(-1)).
			Unless(!m.Spec.Tiled, untiled),
		ui.Bind("p", "p", "pad", "pad the rows of the grid, or stop padding them", togglePadding{}).
			Unless(!m.Spec.Tiled, untiled).Unless(m.OnLoops(), "Only arrays are padded; press a."),
		ui.Bind("w", "w", "weave", "derive the layouts from the loop order; again for others", followLoops{}).
			Unless(len(m.Nests()) == 0, withoutLoops).Unless(m.OnlyLoops(), onlyLoops),
		ui.Bind("enter", "enter", "add", "put the layout into the population", inject{}).Writing(m.Run),
	}
}

func (m *Model) edit(msg tea.Msg) tea.Cmd {
	if start, ok := msg.(ui.Edit); ok {
		m.editor, m.WhatIf = &editor{origin: ui.Subject(start)}, start.Layouts
		m.Known[m.Class(start.Layouts)] = start.Scores
		msg = pickBit(0)
	}
	if m.editor == nil {
		return nil
	}
	switch msg.(type) {
	case followLoops:
		m.followLoops()
		return nil
	case inject:
		return m.inject()
	}
	if m.OnLoops() {
		return m.editOrder(msg)
	}
	switch msg := msg.(type) {
	case pickBit:
		m.pick(int(msg))
	case resize:
		return m.resize(msg > 0)
	case togglePadding:
		t := m.tiling()
		t.Padded = !t.Padded
		m.retile(t)
	case moveBit:
		return m.move(int(msg))
	}
	return nil
}

// pick moves the cursor over the bits and the grid's dimensions, and past the mark between them.
func (m *Model) pick(by int) {
	l := m.WhatIf.Arrays[m.Group]
	at := max(0, min(m.editor.cursor+by, pane.Places(l)-1))
	if l.Tiled() && at == len(l.Tile) {
		at++
		if by < 0 && len(l.Tile) > 0 {
			at -= 2
		}
	}
	m.editor.cursor = at
}

func (m *Model) tiling() layout.Tiling { return m.WhatIf.Arrays[m.Group].WithGrid(len(m.Shape())) }

// retile replaces the layout on show. A cursor on the grid stays with its dimension.
func (m *Model) retile(t layout.Tiling) {
	if before := len(m.tiling().Tile); m.editor.cursor > before {
		m.editor.cursor += len(t.Tile) - before
	} else {
		m.editor.cursor = max(0, min(m.editor.cursor, len(t.Tile)-1))
	}
	m.WhatIf = m.WhatIf.Clone()
	m.WhatIf.Arrays[m.Group] = t
	m.pick(0)
}

// picked returns the tile's bits or the grid's order, whichever has the cursor, and the cursor's place in that.
func (m *Model) picked(t layout.Tiling) (side []int, at int) {
	if m.editor.cursor > len(t.Tile) {
		return t.Order, m.editor.cursor - len(t.Tile) - 1
	}
	return t.Tile, m.editor.cursor
}

// resize repeats or drops the picked bit. From the grid, it adds a bit on top of the tile, or drops that
// dimension's highest.
func (m *Model) resize(grow bool) tea.Cmd {
	t := m.tiling()
	side, place := m.picked(t)
	d := side[place]
	at, has := min(m.editor.cursor, len(t.Tile)), t.Tile.Shape(len(t.Order))[d]
	switch {
	case grow && has >= m.Shape()[d]:
		return ui.Tell("The tile already spans this dimension.")
	case grow:
		t.Tile = slices.Insert(t.Tile, at, d)
	case has == 0:
		return ui.Tell("The tile has no bit of this dimension.")
	default:
		for at == len(t.Tile) || t.Tile[at] != d {
			at--
		}
		t.Tile = slices.Delete(t.Tile, at, at+1)
	}
	m.retile(t)
	return nil
}

// move carries the bit past the nearest one of another dimension, since passing one of its own would change nothing.
// In the grid it moves a dimension. Neither crosses the end of a tile.
func (m *Model) move(by int) tea.Cmd {
	layouts := m.WhatIf.Clone()
	l, at := m.picked(layouts.Arrays[m.Group])
	to := endOfRun(l, at, by) + by
	if to < 0 || to >= len(l) {
		return ui.Tell("There is no bit of another dimension on that side.")
	}
	l[to], l[to-by] = l[to-by], l[to]
	m.WhatIf, m.editor.cursor = layouts, m.editor.cursor+to-at
	return nil
}

func (m *Model) inject() tea.Cmd {
	next := len(m.State.Generations)
	if m.Space.Oversized(m.WhatIf) {
		return ui.Tell("The arrays may take at most %v× their declared size; shrink the tile or drop the padding.",
			search.MaxStorage)
	}
	if !m.Space.Admits(m.WhatIf) {
		return ui.Tell("With --simd %d, the lowest bits must all come from one dimension.", m.Spec.SIMD)
	}
	if slices.ContainsFunc(slices.Concat(m.State.Edited(next), m.State.Edited(next+1)), m.WhatIf.Equal) {
		return ui.Tell("This layout is already waiting to join.")
	}
	save := ui.Save{Record: run.Record{Edit: &run.Edit{Layouts: m.WhatIf}}}
	save.Notice = "The layout joins the next generation."
	if m.Paused {
		save.Notice = "The layout joins the next generation; press n to run it."
	}
	m.focus, m.editor = new(m.Subject()), nil
	return ui.Send(save)
}
