package tui

import (
	"cmp"
	"slices"
	"strings"

	"github.com/bitloom-hpc/bitloom/core/score"
	"github.com/bitloom-hpc/bitloom/tui/internal/screen"
	"github.com/bitloom-hpc/bitloom/tui/internal/show"
)

// cachesHeight is the height of the box that drawCaches would like.
func (r *runView) cachesHeight() int { return len(show.Rows(r.state.Best().Scores[r.shown])) + 4 }

// A cacheColumn is one figure of one of the two scores. The highest rank is
// the first to go where room is short.
type cacheColumn struct {
	heading    string
	side, rank int
}

var cacheColumns = []cacheColumn{
	{"hits", 0, 0}, {"misses", 0, 0}, {"rate", 0, 2}, {"cycles", 0, 3},
	{"hits", 1, 1}, {"misses", 1, 0}, {"rate", 1, 4}, {"cycles", 1, 5},
}

func cacheCell(heading string, l score.Level, total int64) string {
	counted := l.Hits+l.Misses > 0
	switch {
	case heading == "cycles":
		return show.Percent(float64(l.Cycles) / float64(max(total, 1)))
	case heading == "hits" && counted:
		return show.Count(l.Hits)
	case !counted || l.Name == "memory":
		return ""
	case heading == "misses":
		return show.Count(l.Misses)
	}
	return show.Percent(l.HitRate())
}

// drawCaches sets a subject's counters beside another's.
func (r *runView) drawCaches(box screen.Canvas, s, other subject) {
	c := box.Box("Caches")
	if s.scores == nil {
		c.Notice("simulating…")
		return
	}
	sides := []subject{s, other}
	columns := slices.DeleteFunc(slices.Clone(cacheColumns), func(col cacheColumn) bool { return sides[col.side].scores == nil })
	var t show.Table
	for {
		t = r.cacheTable(sides, columns)
		worst := slices.MaxFunc(columns, func(a, b cacheColumn) int { return cmp.Compare(a.rank, b.rank) })
		if t.Width(1) <= c.W || worst.rank == 0 {
			break
		}
		columns = slices.DeleteFunc(columns, func(col cacheColumn) bool { return col == worst })
	}
	top := min(1, max(0, c.H-len(t.Rows)))
	width, widths := c.Table(top, t, screen.Heading), t.Widths()
	gap := (width - t.Width(0)) / len(columns)
	for i, x := 0, widths[0]+gap; top > 0 && i < len(columns); i, x = i+1, x+widths[i+1]+gap {
		if side := columns[i].side; i == 0 || side != columns[i-1].side {
			c.Fill(x-1, 0, 1, screen.Plain, ' ')
			c.Fill(x, 0, width-x, screen.Frame, '─')
			c.Text(x, 0, []screen.Ink{screen.Good | screen.Bold, screen.Bold}[side], sides[side].name+" ")
		}
	}
	switch own := s.scores[r.shown]; {
	case own.Warning != "":
		box.Caption(screen.Warn, "! unsure estimate, "+show.Error(own.Error))
	case !own.Exact:
		box.Caption(screen.Faint, "estimated, "+show.Error(own.Error))
	case other.scores != nil && !other.scores[r.shown].Exact:
		box.Caption(screen.Faint, "exact; "+other.name+" "+show.Error(other.scores[r.shown].Error))
	default:
		box.Caption(screen.Faint, "exact")
	}
}

func (r *runView) cacheTable(sides []subject, columns []cacheColumn) show.Table {
	t := show.Table{Align: "l", Rows: [][]string{{""}}}
	for _, l := range show.Rows(sides[0].scores[r.shown]) {
		t.Add(l.Name)
	}
	for _, col := range columns {
		s := sides[col.side].scores[r.shown]
		t.Align, t.Rows[0] = t.Align+"r", append(t.Rows[0], col.heading)
		for i, l := range show.Rows(s) {
			if i+1 < len(t.Rows) {
				t.Rows[i+1] = append(t.Rows[i+1], cacheCell(col.heading, l, s.Cycles))
			}
		}
	}
	// Some terms have only cycles, for which there may be no room.
	t.Rows = slices.DeleteFunc(t.Rows, func(row []string) bool { return strings.Join(row[1:], "") == "" })
	return t
}
