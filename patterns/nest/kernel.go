// Package nest is the loop-nest form of a kernel. Simulation, native timing
// and export all start from it.
package nest

import (
	"slices"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/core/layout"
)

// MaxDepth limits how deeply loops may nest.
const MaxDepth = 16

// A Kernel is loops over arrays.
type Kernel struct {
	Name string
	// Function is where in Source the kernel is; it is empty for a fragment.
	Function string
	Pos      input.Pos
	Arrays   []*Array // in declaration order
	Sizes    []*Var
	Scalars  []*Var
	Refs     []*Ref // in source order; x += e has one to load and one to store
	Body     []Stmt
	Warnings []string
	// Source is the preprocessed text, which needs no other file.
	Source string
}

// An Array is a rectangular block of elements.
type Array struct {
	Name    string
	Pos     input.Pos
	Index   int // in Kernel.Arrays
	Elem    *Type
	Dims    []*Expr
	Extents []int64 // the values of Dims
}

// Shape rounds the extents up to powers of two.
func (a *Array) Shape() layout.Shape { return layout.ShapeOf(a.Extents) }

// Role tells the three kinds of variable apart.
type Role int

// The roles of a variable.
const (
	Scalar  Role = iota // data, which costs no access
	Size                // an integer that is fixed for the whole run
	Counter             // a loop's counter
)

// A Var is a named value that is not an array.
type Var struct {
	Name  string
	Pos   input.Pos
	Type  *Type
	Role  Role
	Index int   // a counter's depth; otherwise the place in Sizes or Scalars
	Value int64 // of a size
	// Input marks a scalar that gets its value from outside the kernel, and
	// Output one that the kernel sets and the outside can see.
	Input, Output bool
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

// A Loop runs Counter from From in steps of Step, and stops before it reaches
// or passes To.
type Loop struct {
	Pos      input.Pos
	Counter  *Var
	From, To *Expr
	Step     *Expr
	Down     bool // Step is subtracted
	Body     []Stmt
}

// An If branches on indices or on data.
type If struct {
	Cond       *Expr
	Then, Else []Stmt
}

func (*Loop) stmt() {}
func (*If) stmt()   {}
func (*Expr) stmt() {}

// Groups returns the arrays that have a layout to choose: one group per
// array, or one per rank.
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
