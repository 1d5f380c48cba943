// Package nest is bitloom's intermediate representation of a kernel: a tree of counted loops, conditions and typed
// expressions over rectangular arrays. Simulation, native timing and export all start from it.
package nest

import (
	"slices"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/core/layout"
)

// MaxDepth limits how deeply loops may nest, so that the counters fit in a small array and a set of them in a bit mask.
const MaxDepth = 16

// A Kernel is a sequence of statements, usually loop nests, together with the arrays and variables that they use.
// All its sizes have values, so the accesses that it makes are known without running it.
type Kernel struct {
	Name     string
	Function string // the function that holds the kernel; empty if the loops stand outside any function
	Pos      input.Pos
	Arrays   []*Array // in declaration order
	Sizes    []*Var
	Scalars  []*Var
	Refs     []*Ref // in source order; x += e has one to load and one to store
	Body     []Stmt
	Warnings []string
	// Omits names the statements that are passed over, with their lines.
	Omits  []string
	Source Source
	// Files lists all that the kernel was read from: its file, the user's headers and any compilation database.
	Files []string

	// Inexact says why Body does not compute exactly what the source does, and is nil if it does. Such a kernel can
	// still be simulated, but not exported.
	Inexact error
	// Partial says why Body cannot stand for its statements, although it can be timed beside them.
	Partial error

	// Order is set if package loops has reordered Body. Written is then the body as the source has it, which is what
	// must run if arrays overlap.
	Order   string
	Written []Stmt
	// Assumes is the condition on the sizes under which the subscripts of pointers and flat arrays are known to stay
	// within their Dims, or nil. It holds for the present values. Row-major addresses are right without it.
	Assumes *Expr
}

// A Source is the text that a kernel was read from. Its front end owns it.
type Source interface {
	// Saved returns the preprocessed text, from which the kernel can be read again with no other file.
	Saved() string
	// Main returns the name of the user's file, and what they wrote in it.
	Main() (file, text string)
}

// Origin says where the source declares an array or a variable.
type Origin int

// The origins.
const (
	Local     Origin = iota
	Static           // a local that keeps its value from one call to the next
	Parameter        // of the kernel's function
	Global
)

// An Array is a rectangular block of elements. Its dimensions are in C's order, with the slowest first.
type Array struct {
	Name    string
	Pos     input.Pos
	Index   int // in Kernel.Arrays
	Elem    *Type
	Dims    []*Expr
	Extents []int64 // the values of Dims

	Origin          Origin
	Const, Restrict bool
	// Private marks a local array of which each OpenMP thread has its own copy, wherever the kernel uses it.
	Private bool
	// Scratch marks one that a region declares, and that nothing outside it can see.
	Scratch bool
	// Values is set for a constant table. It has the leading elements in row-major order; the rest are zero.
	Values []*Expr

	// Path is how the source names an array that is no plain variable, such as "grid->u". It is empty otherwise.
	Path string
	// Pointer marks an array that the source reaches through a pointer, and Flat one that it declares with fewer
	// dimensions than Dims has.
	Pointer, Flat bool
	// Rank is the number of subscripts that the declaration takes, and Rows the number of those that lead to a pointer.
	// For double ** they are 2 and 1.
	Rank, Rows int
	// Offset, if not nil, is the row-major index of the element that the pointer points to. A halo lies before it.
	Offset *Expr
}

// Shape returns the number of index bits in each dimension, with the extents rounded up to powers of two.
func (a *Array) Shape() layout.Shape { return layout.ShapeOf(a.Extents) }

// Role tells the three kinds of variable apart.
type Role int

// The roles of a variable.
const (
	Scalar  Role = iota // data that is assumed to stay in a register, and so costs no access
	Size                // an integer that is fixed for the whole run
	Counter             // a loop's counter, or induction variable
)

// A Var is a named value that is not an array.
type Var struct {
	Name  string
	Pos   input.Pos
	Type  *Type
	Role  Role
	Index int   // a counter's depth; otherwise the place in Sizes or Scalars
	Value int64 // of a size
	// Input marks a scalar that is live on entry to the kernel, and Output one that it sets and that is live on exit.
	// A size is an Input if the program changes it from its initial value before the kernel.
	Input, Output bool

	Origin Origin
	Init   *Expr // the initial value of a size, or of a static or global scalar, if the source gives one
	// Runtime marks a size, or a global scalar with an Init, to which a caller may give another value.
	Runtime bool
	// Presence is set for a size that is 1 if the caller passes this array, and 0 if it passes a null pointer.
	Presence *Array
	// Expanded marks a struct that holds a copy of a scalar for each iteration of a tile.
	Expanded bool
	// Path is how the source names a value that is no plain variable, such as "p->nx". It is empty otherwise.
	Path string
}

// A Ref is one load or store as written in the source.
type Ref struct {
	Index      int // in Kernel.Refs
	Pos        input.Pos
	Array      *Array
	Subscripts []*Expr
	Path       []Member // into a struct element
	Type       *Type    // of what is accessed
	Store      bool
}

// A Member is one step into a struct: a field, or an entry of an array field.
type Member struct {
	Field     *Field
	Subscript *Expr
	Of        *Type // the array that Subscript indexes
}

// A Stmt is a *Loop, an *If or an *Expr.
type Stmt interface{ stmt() }

// A Loop is a counted loop. It runs Counter from From in steps of Step, and stops before it reaches or passes To.
type Loop struct {
	Pos      input.Pos
	Counter  *Var
	From, To *Expr
	Step     *Expr
	Down     bool // Step is subtracted
	Body     []Stmt

	Test      *Expr // the condition as written, from which To is derived
	Directive *Directive
	Unroll    bool // asks the compiler to unroll the loop completely
	Tile      *Tile
}

// A Tile says that a loop's counter stays from Start to Start + Size - 1. Size is a power of two, and divides Start.
type Tile struct {
	Start *Var
	Size  int64
	Block bool // the loop is part of a register block
	// Private lists, for a block, the scalars that each iteration of its body sets before it reads them.
	Private []*Var
}

// An If is a branch. Its condition may depend on loop counters and sizes alone, or on data too.
// A block under an OpenMP directive is an If whose condition is 1.
type If struct {
	Cond       *Expr
	Then, Else []Stmt
	Directive  *Directive
}

func (*Loop) stmt() {}
func (*If) stmt()   {}
func (*Expr) stmt() {}

// Groups returns the arrays that have a layout to choose: one group per array, or else one per rank.
func (k *Kernel) Groups(perArray bool) layout.Groups {
	var groups layout.Groups
	for _, a := range k.Arrays {
		shape := a.Shape()
		if len(shape) < 2 {
			continue
		}
		i := slices.IndexFunc(groups, func(g layout.Group) bool { return len(g.Shape) == len(shape) })
		if perArray || i < 0 {
			groups = append(groups, layout.Group{Arrays: []string{a.Name}, Shape: shape})
			continue
		}
		groups[i].Arrays = append(groups[i].Arrays, a.Name)
		for d, n := range shape {
			groups[i].Shape[d] = max(groups[i].Shape[d], n)
		}
	}
	return groups
}
