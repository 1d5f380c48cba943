package cli

import (
	"fmt"
	"slices"

	"github.com/bitloom-hpc/bitloom/core/score"
	"github.com/bitloom-hpc/bitloom/tui/internal/show"
)

// printCaches writes the counters of a score.
func printCaches(c *console, s score.Score) {
	t := show.NewTable("lrrrrrrrr", "", "loads", "stores", "hits", "misses", "error", "evictions", "hit rate", "cycles")
	for _, r := range show.CountersOf(s, func(n int64) string { return show.Grouped(fmt.Sprint(n)) }) {
		t.Add(r.Name, r.Loads, r.Stores, r.Hits, r.Misses, r.MissesError, r.Evictions, r.HitRate, r.Cycles)
	}
	if s.Exact {
		column := slices.Index(t.Rows[0], "error")
		for i, row := range t.Rows {
			t.Rows[i] = slices.Delete(row, column, column+1)
		}
		t.Align = t.Align[:len(t.Rows[0])]
	}
	c.table(t)
}
