package show

import (
	"cmp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/bitloom-hpc/bitloom/core/score"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// A Table is rows of cells, the first being the heading.
type Table struct {
	// Align has an 'l' or an 'r' for each column.
	Align string
	Rows  [][]string
}

// Add appends a row.
func (t *Table) Add(cells ...string) { t.Rows = append(t.Rows, cells) }

// Widths returns the width of each column.
func (t *Table) Widths() []int {
	widths := make([]int, len(t.Align))
	for _, row := range t.Rows {
		for i, cell := range row {
			widths[i] = max(widths[i], utf8.RuneCountInString(cell))
		}
	}
	return widths
}

// Width returns the width of the table with gap spaces between its columns.
func (t *Table) Width(gap int) int {
	total := -gap
	for _, w := range t.Widths() {
		total += w + gap
	}
	return total
}

// Drop removes a column.
func (t *Table) Drop(column int) {
	t.Align = t.Align[:column] + t.Align[column+1:]
	for i, row := range t.Rows {
		t.Rows[i] = slices.Delete(row, column, column+1)
	}
}

// Lines sets the table with gap spaces between its columns.
func (t *Table) Lines(gap int) []string {
	widths := t.Widths()
	var lines []string
	for _, row := range t.Rows {
		line := ""
		for i, cell := range row {
			pad := strings.Repeat(" ", widths[i]-utf8.RuneCountInString(cell))
			if t.Align[i] == 'r' {
				cell, pad = pad+cell, ""
			}
			line += cell + pad + strings.Repeat(" ", gap)
		}
		lines = append(lines, strings.TrimRight(line, " "))
	}
	return lines
}

func (t *Table) String() string { return strings.Join(t.Lines(2), "\n") + "\n" }

// Rows returns a score's levels, memory and other terms in one list.
func Rows(s score.Score) []score.Level {
	memory := score.Level{
		Name: "memory", Loads: s.Memory.Loads, Stores: s.Memory.Stores, Hits: s.Memory.Loads, Cycles: s.Memory.Cycles,
	}
	return slices.Concat(s.Levels, []score.Level{memory}, s.Terms)
}

// Ref names a reference, with an equals sign after a store.
func Ref(r *nest.Ref) string {
	if r.Store {
		return r.String() + " ="
	}
	return r.String()
}

// Dearest returns the numbers of a score's references, by falling cost.
func Dearest(s score.Score) []int {
	order := make([]int, len(s.Refs))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(s.Refs[b].Cycles, s.Refs[a].Cycles) })
	return order
}

// Refs tabulates each reference's misses and share of the cycles, as Dearest orders them.
func Refs(k *nest.Kernel, s score.Score) Table {
	t := Table{Align: "l" + strings.Repeat("r", len(s.Levels)+1), Rows: [][]string{{"misses"}}}
	for _, l := range s.Levels {
		t.Rows[0] = append(t.Rows[0], l.Name)
	}
	t.Rows[0] = append(t.Rows[0], "cycles")
	for _, i := range Dearest(s) {
		row := []string{Ref(k.Refs[i])}
		for _, misses := range s.Refs[i].Misses {
			row = append(row, Count(misses))
		}
		t.Add(append(row, Percent(float64(s.Refs[i].Cycles)/float64(max(s.Cycles, 1))))...)
	}
	return t
}
