package layout

import (
	"regexp"
	"slices"
	"strings"

	"github.com/bitloom-hpc/bitloom/core/input"
)

// A Tiling interleaves only the low bits of the subscripts. They make a tile, and the tiles lie in an ordinary strided
// grid. It does not depend on the extents, and rounds them up to whole tiles only. Without a grid, the array is one
// tile: it is fully interleaved.
type Tiling struct {
	// Tile is the interleaved bits. If it is empty, the array is a plain strided one.
	Tile Layout
	// Order lists every dimension of the grid once, fastest first. It is nil if there is no grid.
	Order []int
	// Padded gives each row and plane of the grid an odd number of cache lines.
	Padded bool
}

// The words of a tiling's typed form, which is [tile-BITS-]ORDER[-padded].
const (
	Rows        = "rows"    // the last dimension is the fastest; alone, it is row-major as declared
	columnsWord = "columns" // the first dimension is the fastest; alone, it is column-major as declared
	paddedWord  = "padded"  // alone, it is short for rows-padded
)

// Tiled reports whether t has a grid.
func (t Tiling) Tiled() bool { return t.Order != nil }

// Clone returns a copy that shares no memory with t.
func (t Tiling) Clone() Tiling { return Tiling{slices.Clone(t.Tile), slices.Clone(t.Order), t.Padded} }

// Equal reports whether both have the same tile and grid.
func (t Tiling) Equal(u Tiling) bool {
	return slices.Equal(t.Tile, u.Tile) && slices.Equal(t.Order, u.Order) && t.Padded == u.Padded
}

// WithGrid returns a copy of t for arrays of that rank, whose grid is rows unless it has one.
func (t Tiling) WithGrid(rank int) Tiling {
	if !t.Tiled() {
		t.Order = rowOrder(rank)
	}
	return t.Clone()
}

// Nearest returns the fully interleaved layout of shape s that is most like t: the tile, and then the remaining bits of
// each dimension in the grid's order. Without padding, and with extents that are powers of two, the two are the same.
func (t Tiling) Nearest(s Shape) Layout {
	if !t.Tiled() {
		return t.Tile
	}
	l := slices.Clone(t.Tile)
	for _, d := range t.Order {
		l = append(l, slices.Repeat(Layout{d}, s[d])...)
	}
	return l.Restrict(s)
}

// Nearest is Tiling.Nearest for each group.
func (gs Groups) Nearest(s Set) []Layout {
	nearest := make([]Layout, len(s.Arrays))
	for g, t := range s.Arrays {
		nearest[g] = t.Nearest(gs[g].Shape)
	}
	return nearest
}

// Rows is row-major as declared: like RowMajor, but with no extent rounded up.
func (s Shape) Rows() Tiling { return Tiling{Order: rowOrder(len(s))} }

// Columns is column-major as declared.
func (s Shape) Columns() Tiling { return Tiling{Order: columnOrder(len(s))} }

// PaddedRows is Rows with padding.
func (s Shape) PaddedRows() Tiling { return Tiling{Order: rowOrder(len(s)), Padded: true} }

// PaddedColumns is Columns with padding.
func (s Shape) PaddedColumns() Tiling { return Tiling{Order: columnOrder(len(s)), Padded: true} }

func rowOrder(rank int) []int    { return slices.Repeat(Shape{1}, rank).RowMajor() }
func columnOrder(rank int) []int { return slices.Repeat(Shape{1}, rank).ColumnMajor() }

// Fits reports whether t is a layout for arrays of shape s.
func (t Tiling) Fits(s Shape) bool {
	if t.Tiled() {
		return t.fits(len(s))
	}
	return !t.Padded && t.Tile.Fits(s)
}

// fits reports whether the tiling is one for arrays of that rank. A tile may be larger than they are.
func (t Tiling) fits(rank int) bool {
	foreign := func(d int) bool { return d < 0 || d >= rank }
	isPermutation := slices.Equal(slices.Sorted(slices.Values(t.Order)), columnOrder(rank))
	return isPermutation && len(t.Tile) <= MaxBits && !slices.ContainsFunc(t.Tile, foreign)
}

// String returns the typed form, such as "tile-111000-rows-padded", or without a grid "1,0,0,1".
func (t Tiling) String() string {
	if !t.Tiled() {
		return t.Tile.String()
	}
	var words []string
	if len(t.Tile) > 0 {
		words = append(words, "tile", join(t.Tile, ""))
	}
	switch rank := len(t.Order); {
	case slices.Equal(t.Order, columnOrder(rank)):
		words = append(words, columnsWord)
	case !slices.Equal(t.Order, rowOrder(rank)):
		words = append(words, "grid", join(t.Order, ""))
	case len(words) > 0 || !t.Padded:
		words = append(words, Rows)
	}
	if t.Padded {
		words = append(words, paddedWord)
	}
	return strings.Join(words, "-")
}

var (
	tilingStart = regexp.MustCompile(`(?i)^\s*(tile|grid|rows|columns|padded)`)
	// tilingForm matches the typed form with a dash added at its end.
	tilingForm = regexp.MustCompile(`^(?:tile-([0-7]+)-)?(?:(rows|columns)-|grid-([0-7]+)-)?(padded-)?$`)
)

// parseTiling reads what Tiling.String writes, for arrays of that rank. An order that is left out is rows.
func parseTiling(text string, rank int) (Tiling, error) {
	parts := tilingForm.FindStringSubmatch(strings.ToLower(text) + "-")
	if parts == nil {
		return Tiling{}, input.Errorf("layout %q: want [tile-BITS-]ORDER[-padded], where ORDER is rows, columns or "+
			"grid-DIMENSIONS, as in tile-111000-rows", text)
	}
	digits := func(text string) (dimensions []int) {
		for _, c := range text {
			dimensions = append(dimensions, int(c-'0'))
		}
		return dimensions
	}
	t := Tiling{Tile: digits(parts[1]), Order: rowOrder(rank), Padded: parts[4] != ""}
	if parts[2] == columnsWord {
		t.Order = columnOrder(rank)
	} else if parts[3] != "" {
		t.Order = digits(parts[3])
	}
	switch {
	case len(t.Tile) > MaxBits:
		return Tiling{}, input.Errorf("layout %q: a tile has at most %d bits", text, MaxBits)
	case t.Tile.Rank() > rank:
		return Tiling{}, input.Errorf("layout %q: the tile has a bit of dimension %d, but the arrays have only 0 to %d",
			text, t.Tile.Rank()-1, rank-1)
	case !t.fits(rank):
		return Tiling{}, input.Errorf("layout %q: the grid must list each dimension from 0 to %d once", text, rank-1)
	}
	return t, nil
}

// parseSharedTiling gives a tiling to every group that has no layout yet, and has the dimensions that it names.
func (gs Groups) parseSharedTiling(s []*Tiling, text string) error {
	used, refusal := false, input.Errorf("layout %q is left with no array to apply to", text)
	for i, g := range gs {
		if s[i] != nil {
			continue
		}
		l, err := parseTiling(text, len(g.Shape))
		if err != nil {
			refusal = err
			continue
		}
		s[i], used = &l, true
	}
	if used {
		return nil
	}
	return refusal
}
