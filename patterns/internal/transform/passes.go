// Package transform takes a kernel from the loop nest that was read to the one that is printed. Explicit first spells
// out C's conversions, and Lower then runs a table of passes. They keep the order of the operations on each element,
// and access no element that the source does not.
//
// They add three things to the forms of package nest: expressions of the type Index; assignments to variables of that
// type, which Define and Assign make; and the lowered kinds of expression.
//
// In tests, the nest is verified after each pass. BITLOOM_DUMP=split,step prints it after those passes, and
// BITLOOM_DUMP=all after every one.
package transform

import (
	"fmt"
	"iter"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// A Target says where the elements lie, and what the code that is wanted can use.
type Target struct {
	Placement   Placement
	Definitions []*nest.Expr // of the sizes and strides, which go in front

	Vectors bool // there are vector types, for register blocks
	Split   bool // the loops follow the layouts
	Hints   Hints
	Step    bool // offsets are carried from one iteration to the next
	Fold    bool // constant expressions differ from C's
}

func always(Target) bool { return true }

// passes lists the passes in the order in which they run.
var passes = []struct {
	name   string
	wanted func(Target) bool
	run    func([]nest.Stmt, Target) []nest.Stmt
}{
	{"block", func(t Target) bool { return t.Vectors }, registerBlocks},
	{"split", func(t Target) bool { return t.Split }, split},
	{"address", always, address},
	{"step", func(t Target) bool { return t.Step }, step},
	{"define", always, define},
	{"fold", func(t Target) bool { return t.Fold }, fold},
	{"prune", always, func(body []nest.Stmt, _ Target) []nest.Stmt { return Prune(body) }},
}

// stages yields the name of each pass that t wants with what it has made, starting with the input as "explicit".
func stages(body []nest.Stmt, t Target) iter.Seq2[string, []nest.Stmt] {
	return func(yield func(string, []nest.Stmt) bool) {
		more := yield("explicit", body)
		for _, p := range passes {
			if more && p.wanted(t) {
				body = p.run(body, t)
				more = yield(p.name, body)
			}
		}
	}
}

// Lower turns the output of Explicit into what the printers take, in which each element has one subscript.
func Lower(body []nest.Stmt, t Target) []nest.Stmt {
	dumped := strings.Split(os.Getenv("BITLOOM_DUMP"), ",")
	var v *verifier
	if testing.Testing() {
		v = newVerifier(body, t)
	}
	for name, made := range stages(body, t) {
		if body = made; slices.Contains(dumped, name) || dumped[0] == "all" {
			fmt.Fprintf(os.Stderr, "after %s:\n%s\n", name, nest.Dump(body))
		}
		if v == nil {
			continue
		}
		if err := v.after(name, body); err != nil {
			panic(fmt.Sprintf("after %s, %v in\n%s", name, err, nest.Dump(body)))
		}
	}
	return body
}

func define(body []nest.Stmt, t Target) (out []nest.Stmt) {
	for _, d := range t.Definitions {
		out = append(out, d)
	}
	return append(out, body...)
}
