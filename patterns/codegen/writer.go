// Package codegen writes source code from the loop-nest form: kernels to time,
// and indexing code for users to take away.
package codegen

import (
	"fmt"
	"strings"

	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// A writer collects indented lines.
type writer struct {
	strings.Builder
	depth int
}

func (w *writer) line(format string, args ...any) {
	if text := fmt.Sprintf(format, args...); text != "" {
		w.WriteString(strings.Repeat("    ", w.depth) + text)
	}
	w.WriteByte('\n')
}

// open writes a line, and indents what follows.
func (w *writer) open(format string, args ...any) {
	w.line(format, args...)
	w.depth++
}

// close ends the indentation, and writes a line.
func (w *writer) close(format string, args ...any) {
	w.depth--
	w.line(format, args...)
}

// turn writes a line between two indented blocks.
func (w *writer) turn(text string) {
	w.close("%s", text)
	w.depth++
}

// branch writes an if between a language's words for its start, its else and its end.
func (w *writer) branch(s *nest.If, start, otherwise, end string, body func([]nest.Stmt)) {
	w.open("%s", start)
	body(s.Then)
	if len(s.Else) > 0 {
		w.turn(otherwise)
		body(s.Else)
	}
	w.close("%s", end)
}

// list joins n items with commas.
func list(n int, item func(i int) string) string { return join(n, ", ", item) }

func join(n int, sep string, item func(i int) string) string {
	items := make([]string, n)
	for i := range items {
		items[i] = item(i)
	}
	return strings.Join(items, sep)
}

// structsOf lists the struct types of k, each after those that it contains.
func structsOf(k *nest.Kernel) []*nest.Type {
	var structs []*nest.Type
	seen := map[*nest.Type]bool{}
	var visit func(t *nest.Type)
	visit = func(t *nest.Type) {
		if t.Class == nest.Vector {
			visit(t.Elem)
		}
		if t.Class == nest.Struct && !seen[t] {
			seen[t] = true
			for _, f := range t.Fields {
				visit(f.Type)
			}
			structs = append(structs, t)
		}
	}
	for _, a := range k.Arrays {
		visit(a.Elem)
	}
	for _, v := range k.Scalars {
		visit(v.Type)
	}
	return structs
}

// unchain turns a = b = e into b = e; a = b, for languages in which an
// assignment has no value. It fails if one stands anywhere else.
func unchain(e *nest.Expr, language string) ([]*nest.Expr, error) {
	if e.Kind != nest.Assign {
		return nil, noAssignment(e, language)
	}
	value := e.Args[1]
	if value.Kind != nest.Assign {
		return []*nest.Expr{e}, noAssignment(value, language)
	}
	before, err := unchain(value, language)
	return append(before, &nest.Expr{Kind: nest.Assign, Type: e.Type, Args: []*nest.Expr{e.Args[0], value.Args[0]}}), err
}

func noAssignment(e *nest.Expr, language string) error {
	if inner := e.Find(func(x *nest.Expr) bool { return x.Kind == nest.Assign }); inner != nil {
		return inner.Pos.Errorf("%s has no assignment inside an expression; make it a statement of its own", language)
	}
	return nil
}
