// Package passes turns a function of package flow into a loop nest. It knows no language's syntax.
//
// The first pass, resolve, is an abstract interpreter. It inlines calls, follows pointers, and finds the closed forms
// of induction variables. The others work on the nest that it emits.
//
// Read makes the kernel that is simulated and timed. It takes what the file says of sizes and tables, and passes over
// the statements that it does not understand. A Region is what may replace the user's code. It assumes nothing about
// what precedes it that its guard cannot test, and passes over nothing.
package passes

import (
	"context"
	"fmt"

	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/patterns/internal/flow"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// Config says what the kernel is, and gives its sizes. See patterns.Options.
type Config struct {
	Name string
	Func *flow.Func
	// Range, if not nil, holds the statements of Func that are the kernel.
	Range *flow.Span
	// Fragment says that Func is put around loops which stand outside any function.
	Fragment bool
	// NoResult says that the value which Func returns is no result of the kernel, as an exit status is not.
	NoResult bool
	// Callers are the file's functions, whose arguments may give sizes.
	Callers []*flow.Func

	Bits, Implied layout.Shape
	Defines       []*Define
	Shapes        []string
	// Saved allows defines that name nothing.
	Saved bool
	// AsDeclared gives a declared array no further dimensions, and no initial values.
	AsDeclared bool

	// Spell writes a path as the source would.
	Spell func(flow.Path) string
	// Advice ends a message about a name that nothing declares.
	Advice string
}

// A Result is a kernel, with its place in its function.
type Result struct {
	Kernel *nest.Kernel
	// Items are the statements of the kernel. Those before Start access no array.
	Items []*flow.Stmt
	Start int
	Holes []*Hole
	// Inputs say where the source has the kernel's arrays and variables. Stored are the variables that it assigns.
	Inputs []Binding
	Stored []flow.Path
	// Outputs names the scalars that it leaves for the program.
	Outputs map[*nest.Var]flow.Path
	// Loops gives the statement that each loop came from.
	Loops map[*nest.Loop]*flow.Stmt
	// Returned is the scalar that takes the function's value, or nil.
	Returned *nest.Var
	// KnowsSizes says that the file itself gives each size its value.
	KnowsSizes bool

	resolver *resolver
}

// A Binding ties an array or a variable of a kernel to what the source calls it. If it has neither, Path is a pointer
// to Parts things that act as variables of their own.
type Binding struct {
	Path  flow.Path
	Type  *flow.Type
	Array *nest.Array
	Var   *nest.Var
	Parts int64
	// Site is the statement that gives it its value. It is nil for one that it has from the start.
	Site *Hole
	// IsTest says that Var tells whether the pointer Path is not null.
	IsTest bool
}

// afterResolve lists the passes that follow resolve, in their order.
var afterResolve = []struct {
	name string
	run  func(*resolver)
}{
	{"keep outputs", (*resolver).keepOutputs},
	{"unswitch", (*resolver).unswitch},
	{"remove dead code", (*resolver).removeDeadCode},
	{"find sizes", (*resolver).findSizes},
	{"list references", (*resolver).listReferences},
	{"list scalars", (*resolver).listScalars},
	{"attach directives", (*resolver).attachDirectives},
	{"give sizes values", (*resolver).bindSizes},
	{"recover shapes", (*resolver).recoverShapes},
	{"measure arrays", (*resolver).measureArrays},
	{"read tables", (*resolver).readTables},
}

func (r *resolver) finish() {
	r.kernel.Body = r.out
	for _, pass := range afterResolve {
		pass.run(r)
	}
}

// Read makes the kernel. If a loop repeats it together with a statement that is not understood and may reach its
// arrays, the kernel is what that loop holds besides.
func Read(ctx context.Context, cfg Config) (*Result, error) {
	r := newResolver(ctx, cfg, nil)
	if err := r.run(r.function); err != nil {
		return nil, err
	}
	note := ""
	if items, barrier := r.withinBarriers(); items != nil {
		cfg.Range = &flow.Span{First: items[0].First, Last: items[len(items)-1].Last}
		note = fmt.Sprintf("%v: the kernel starts on line %d, without the loop around it, since %s here may change "+
			"its arrays", barrier.Stmt.Pos, items[0].Pos.Line, barrier.subject())
		r = newResolver(ctx, cfg, nil)
		if err := r.run(r.function); err != nil {
			return nil, err
		}
	}
	if err := r.run(r.finish); err != nil {
		return nil, err
	}
	k := r.kernel
	if k.Warnings = append(r.warnings, k.Warnings...); note != "" {
		k.Warnings = append(k.Warnings, note)
	}
	r.judgeHoles()
	k.Inexact, k.Partial = r.inexactly, r.partly
	return r.result(), nil
}

func (r *resolver) result() *Result {
	out := &Result{
		Kernel: r.kernel, Items: r.items, Start: r.start, Holes: r.holes, Inputs: r.usedBindings(), Loops: r.sources,
		Outputs: map[*nest.Var]flow.Path{}, KnowsSizes: r.knowsSizes, resolver: r,
	}
	r.ctx = context.WithoutCancel(r.ctx) // its regions are found later
	for _, c := range r.storedCells() {
		if c.path.Var != nil && !c.inlined {
			out.Stored = append(out.Stored, c.path)
		}
	}
	for _, v := range r.kernel.Scalars {
		if c := r.cells[v]; v.Output && c.path.Var != nil {
			out.Outputs[v] = c.path
		}
	}
	if r.returned != nil && r.returned.Output {
		out.Returned = r.returned
	}
	return out
}
