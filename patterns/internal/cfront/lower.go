package cfront

import (
	"fmt"
	"slices"
	"strings"

	"modernc.org/cc/v4"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

const (
	maxRefs  = 1000
	maxNodes = 200_000
)

// A lowerer turns one function into a kernel. It reports a fault by
// panicking with an *input.Error, which guard catches.
type lowerer struct {
	unit   *unit
	fn     *function
	kernel *nest.Kernel
	scope  *scope
	depth  int // of loops
	nodes  int

	elem     int64
	elemUsed bool

	structs  map[*cc.StructOrUnionSpecifier]*nest.Type
	order    map[*nest.Array]int
	assigned map[string]bool
	// known holds the integer scalars whose value is an index expression here.
	known map[*scope]*nest.Expr
	// presets are the values that the file itself gives to sizes.
	presets    map[*nest.Var]*nest.Expr
	undeclared map[string]*nest.Var
	// swapped is a swap of two arrays, after which nothing may be accessed.
	swapped cc.Node
}

func newLowerer(u *unit, fn *function, elem int64) *lowerer {
	return &lowerer{
		unit: u, fn: fn, elem: elem, scope: fn.scope.parameters(fn.def),
		kernel:     &nest.Kernel{Pos: posOf(fn.def.Declarator)},
		structs:    map[*cc.StructOrUnionSpecifier]*nest.Type{},
		order:      map[*nest.Array]int{},
		assigned:   assignedNames(fn.def.CompoundStatement),
		known:      map[*scope]*nest.Expr{},
		presets:    map[*nest.Var]*nest.Expr{},
		undeclared: map[string]*nest.Var{},
	}
}

func posOf(n cc.Node) input.Pos {
	p := n.Position()
	return input.Pos{File: p.Filename, Line: p.Line, Col: p.Column}
}

func (l *lowerer) fail(n cc.Node, format string, args ...any) {
	l.failAt(posOf(n), format, args...)
}

func (l *lowerer) failAt(at input.Pos, format string, args ...any) {
	if at.File == "" || strings.HasPrefix(at.File, "<") {
		at = l.kernel.Pos
	}
	panic(at.Errorf(format, args...))
}

func (l *lowerer) warn(at input.Pos, text string) {
	if w := fmt.Sprintf("%v: %s", at, text); !slices.Contains(l.kernel.Warnings, w) {
		l.kernel.Warnings = append(l.kernel.Warnings, w)
	}
}

func (l *lowerer) guard(work func()) (err error) {
	defer func() {
		if r := recover(); r != nil {
			e, ok := r.(*input.Error)
			if !ok {
				panic(r)
			}
			err = e
		}
	}()
	work()
	return nil
}

// plainName refuses the identifiers that only C compilers accept, because
// names reach generated code in four languages.
func (l *lowerer) plainName(name string, n cc.Node) string {
	if !identifier.MatchString(name) {
		l.fail(n, "the name %q must be made of ASCII letters, digits and underscores", name)
	}
	return name
}

// finish numbers the arrays, and the references that are in use.
func (l *lowerer) finish() {
	k := l.kernel
	l.listScalars()
	nest.Walk(k.Body, func(e *nest.Expr) {
		if e.Kind == nest.Element {
			e.Ref.Index = len(k.Refs)
			k.Refs = append(k.Refs, e.Ref)
			if !slices.Contains(k.Arrays, e.Ref.Array) {
				k.Arrays = append(k.Arrays, e.Ref.Array)
			}
		}
	})
	switch {
	case len(k.Refs) == 0:
		l.failAt(k.Pos, "%s accesses no array", k.Name)
	case len(k.Refs) > maxRefs:
		l.failAt(k.Pos, "%d array references; the limit is %d", len(k.Refs), maxRefs)
	case l.elem != 0 && !l.elemUsed:
		l.failAt(k.Pos, "--elem has no effect: the kernel has no floating-point data")
	}
	slices.SortStableFunc(k.Arrays, func(a, b *nest.Array) int { return l.order[a] - l.order[b] })
	for i, a := range k.Arrays {
		a.Index = i
		if len(a.Dims) > layout.MaxDims {
			l.failAt(a.Pos, "%s has %d dimensions; the limit is %d", a.Name, len(a.Dims), layout.MaxDims)
		}
		if slices.ContainsFunc(k.Arrays[:i], func(b *nest.Array) bool { return b.Name == a.Name }) {
			l.failAt(a.Pos, "a second array is named %s; rename it, so that each can be given a layout", a.Name)
		}
	}
}
