package codegen

import (
	"fmt"
	"slices"
	"strings"

	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/patterns/internal/transform"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
	"github.com/bitloom-hpc/bitloom/patterns/storage"
)

// A stored is an array with its storage. An interleaved array is taken as one tile of a row-major grid, so that it too
// can be larger at run time.
type stored struct {
	*nest.Array
	label    string
	tile     layout.Layout
	grid     storage.Grid
	elements int64
	about    string // the storage, in words

	// The functions that convert a box of elements, for the drop-in.
	fromNative, toNative *function
}

func newStored(a *nest.Array, label string, placed storage.Array) (*stored, error) {
	s := &stored{Array: a, label: label, tile: placed.Layout, grid: placed.Grid, elements: placed.Elements}
	if placed.Strides == nil {
		s.grid = storage.Grid{Order: storage.RowOrder(s.rank())}
		s.about = fmt.Sprint("layout ", s.tile)
		if !s.tile.Fits(a.Shape()) {
			return nil, a.Pos.Errorf("the layout %v does not fit %s", s.tile, a.Name)
		}
		return s, nil
	}
	if !s.hasRule(placed) {
		return nil, a.Pos.Errorf("the strides of %s do not follow from its grid; make them with storage.Tiled", a.Name)
	}
	s.about = s.describeGrid()
	return s, nil
}

// hasRule reports whether the grid's rule gives the array's strides, as generated code will need it to.
func (s *stored) hasRule(placed storage.Array) bool {
	if !slices.Equal(slices.Sorted(slices.Values(s.grid.Order)), storage.ColumnOrder(s.rank())) ||
		s.tile.Rank() > s.rank() {
		return false
	}
	strides, size := s.strides(s.declared(), nil)
	return size.Value == placed.Elements &&
		slices.EqualFunc(strides, placed.Strides, func(e *nest.Expr, n int64) bool { return e.Value == n })
}

func (s *stored) describeGrid() string {
	text := fmt.Sprintf("with dimensions in the order %v, fastest first", layout.Layout(s.grid.Order))
	if slices.Equal(s.grid.Order, storage.RowOrder(s.rank())) {
		text = "row-major"
	} else if slices.IsSorted(s.grid.Order) {
		text = "column-major"
	}
	if s.grid.Pad > 0 {
		text += fmt.Sprintf(", padded to odd multiples of %d elements", s.grid.Pad)
	}
	if len(s.tile) == 0 {
		return text
	}
	sides := spell(s.tile.Shape(s.rank()), func(bits int) string { return fmt.Sprint(1 << bits) })
	return fmt.Sprintf("tiles of %s with layout %v, in a grid that is %s", strings.Join(sides, " x "), s.tile, text)
}

// plain stores an array as its own language does.
func plain(a *nest.Array, order []int) *stored {
	return &stored{Array: a, grid: storage.Grid{Order: order}}
}

func (s *stored) rank() int { return len(s.Extents) }

// isRowMajor reports whether the array is stored as C declares it, at any size.
func (s *stored) isRowMajor() bool {
	return len(s.tile) == 0 && s.grid.Pad == 0 && slices.Equal(s.grid.Order, storage.RowOrder(s.rank()))
}

func (s *stored) describe() string {
	return s.label + join(s.rank(), "", func(d int) string { return fmt.Sprintf("[%d]", s.Extents[d]) }) + ", " +
		s.about
}

// declared returns the extents that the kernel was read with.
func (s *stored) declared() (extents []*nest.Expr) {
	for _, n := range s.Extents {
		extents = append(extents, transform.Int(n))
	}
	return extents
}

// definitions collects the values that a function computes before anything else.
type definitions struct{ list []*nest.Expr }

// define returns a variable that holds value, unless that is a constant or a variable already.
func (d *definitions) define(name string, value *nest.Expr) *nest.Expr {
	if value.Kind == nest.Integer || value.Kind == nest.Variable {
		return value
	}
	for _, known := range d.list {
		if transform.Equal(known.Args[1], value) {
			return known.Args[0]
		}
	}
	v := transform.NewVar(name)
	d.list = append(d.list, transform.Define(v, value))
	return transform.Use(v)
}

// before puts the definitions in front of body, as far as it or the result needs them.
func (d *definitions) before(body []nest.Stmt, result *nest.Expr) []nest.Stmt {
	var all []nest.Stmt
	for _, e := range d.list {
		all = append(all, e)
	}
	all = append(all, body...)
	if result == nil {
		return transform.Prune(all)
	}
	all = transform.Prune(append(all, result))
	return all[:len(all)-1]
}

// strides applies the rule of storage.Tiled to extents that may only be known at run time.
func (s *stored) strides(extents []*nest.Expr, defs *definitions) (strides []*nest.Expr, size *nest.Expr) {
	op, number := transform.Op, transform.Int
	strides, size = make([]*nest.Expr, s.rank()), number(1<<len(s.tile))
	tileBits := s.tile.Shape(s.rank())
	for n, d := range s.grid.Order {
		strides[d] = defs.define(fmt.Sprint(s.label, "_stride", d), size)
		roundedUp := transform.Simplify(op(extents[d], "+", number(1<<tileBits[d]-1)))
		size = op(op(roundedUp, ">>", number(int64(tileBits[d]))), "*", strides[d])
		if unit := number(s.grid.Pad); s.grid.Pad > 0 && n < s.rank()-1 {
			size = defs.define(fmt.Sprint(s.label, "_length", d), size)
			units := op(op(size, "+", number(s.grid.Pad-1)), "/", unit)
			size = transform.Choose(op(size, ">", unit), op(op(units, "|", number(1)), "*", unit), size)
		}
	}
	return strides, size
}

// axes says what each subscript adds to an offset. Without tiles no subscript is left out, whatever its extent, since
// a caller's array may be longer than the sizes that the kernel was read with have shown.
func (s *stored) axes(extents []*nest.Expr, defs *definitions) []transform.Axis {
	strides, _ := s.strides(extents, defs)
	axes := make([]transform.Axis, s.rank())
	for d := range axes {
		axes[d].Mask = s.tile.Mask(d)
		if len(s.tile) == 0 || extents[d].Kind != nest.Integer || extents[d].Value > 1<<axes[d].Bits() {
			axes[d].Stride = strides[d]
		}
	}
	return axes
}

// perDimension returns the parameters name0, name1, and so on.
func (s *stored) perDimension(name string, m mode) (params []param) {
	for d := range s.rank() {
		params = append(params, param{v: transform.NewVar(fmt.Sprint(name, d)), mode: m})
	}
	return params
}

// indexFunctions returns the functions that find elements: for the declared extents, and then for any.
func (s *stored) indexFunctions() []*function {
	extents := s.perDimension("n", reads)
	defs := &definitions{}
	_, elements := s.strides(passOn(extents), defs)
	size := &function{
		of: s, name: "size_n", params: extents, body: defs.before(nil, elements), result: elements, unsigned: true,
		comment: "The functions that end in _n take the extents first, and serve an array of any size.",
	}
	return []*function{
		s.index("index", nil, s.declared()), s.inverse("inverse", nil, s.declared()),
		size, s.index("index_n", extents, passOn(extents)), s.inverse("inverse_n", extents, passOn(extents)),
	}
}

func (s *stored) index(name string, sizes []param, extents []*nest.Expr) *function {
	subscripts, defs, offset := s.perDimension("i", reads), &definitions{}, transform.Int(0)
	for d, axis := range s.axes(extents, defs) {
		offset = transform.Op(offset, "+", axis.Offset(transform.Use(subscripts[d].v)))
	}
	return &function{
		of: s, name: name, params: slices.Concat(sizes, subscripts), unsigned: true,
		body: defs.before(nil, offset), result: offset,
	}
}

// inverse divides by the strides, slowest first, which leaves the position within a tile.
func (s *stored) inverse(name string, sizes []param, extents []*nest.Expr) *function {
	at, subscripts, defs := transform.NewVar("at"), s.perDimension("i", returns), &definitions{}
	axes, rest := s.axes(extents, defs), transform.Use(at)
	tiles := make([]*nest.Expr, s.rank())
	for _, d := range slices.Backward(s.grid.Order) {
		tiles[d] = transform.Int(0)
		if stride := axes[d].Stride; stride != nil {
			tiles[d] = transform.Op(transform.Op(rest, "/", stride), "<<", transform.Int(int64(axes[d].Bits())))
			rest = defs.define(fmt.Sprint("rest", d), transform.Op(rest, "%", stride))
		}
	}
	var body []nest.Stmt
	for d, axis := range axes {
		value := transform.Op(tiles[d], "|", transform.Gather(rest, axis.Mask))
		body = append(body, transform.Assign("", transform.Use(subscripts[d].v), value))
	}
	params := slices.Concat(sizes, []param{{v: at}}, subscripts)
	return &function{of: s, name: name, params: params, body: defs.before(body, nil), unsigned: true}
}
