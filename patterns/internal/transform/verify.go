package transform

import (
	"errors"
	"fmt"
	"maps"

	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// A verifier checks what the passes and the printers rely on.
type verifier struct {
	given     scope // what the input uses without introducing it, such as a function's parameters
	addressed bool
	err       error
}

// A scope holds the variables of type Index that may be read, and says which may be set.
type scope map[*nest.Var]bool

func newVerifier(input []nest.Stmt, t Target) *verifier {
	v := &verifier{given: scope{}}
	input = define(input, t)
	for _, axes := range t.Placement {
		for _, a := range axes {
			if a.Stride != nil {
				input = append(input, a.Stride)
			}
		}
	}
	Visit(input, func(e *nest.Expr) { v.given[e.Var] = true })
	for l := range nest.Loops(input) {
		delete(v.given, l.Counter)
	}
	return v
}

// after returns the first fault in what a pass has made.
func (v *verifier) after(pass string, body []nest.Stmt) error {
	v.addressed = v.addressed || pass == "address"
	v.body(body, v.given, 0)
	return v.err
}

func (v *verifier) require(holds bool, e *nest.Expr, fault string) {
	if !holds && v.err == nil {
		v.err = fmt.Errorf("%s %s", e.Dump(), fault)
	}
}

// body checks statements, which must start with a perfect nest of so many collapsed loops.
func (v *verifier) body(body []nest.Stmt, outer scope, collapsed int) {
	known := maps.Clone(outer)
	for _, s := range body {
		if _, isLoop := s.(*nest.Loop); collapsed > 0 && (!isLoop || len(body) > 1) {
			v.err = errors.New("a statement lies between collapsed loops")
		}
		switch s := s.(type) {
		case *nest.Loop:
			for _, bound := range []*nest.Expr{s.From, s.To, s.Step} {
				v.index(bound, known)
			}
			inner, loops := maps.Clone(known), collapsed
			if inner[s.Counter] = false; s.Directive != nil {
				loops = s.Directive.Loops
			}
			v.body(s.Body, inner, loops-1)
		case *nest.If:
			v.expr(s.Cond, known)
			v.body(s.Then, known, 0)
			v.body(s.Else, known, 0)
		case *nest.Expr:
			v.statement(s, known)
		}
	}
}

func (v *verifier) statement(e *nest.Expr, known scope) {
	switch {
	case e.Kind == nest.Assign && e.Text != "":
		v.index(e.Args[1], known)
		known[e.Args[0].Var] = e.Text == Declares
	case e.Kind == nest.DeclareLanes:
		known[e.Args[0].Var] = false
	default:
		v.expr(e, known)
	}
}

func (v *verifier) index(e *nest.Expr, known scope) {
	v.require(e.Type == Index, e, "is not of the type Index")
	v.expr(e, known)
}

func (v *verifier) expr(e *nest.Expr, known scope) {
	switch e.Kind {
	case nest.Variable:
		_, inScope := known[e.Var]
		v.require(inScope || e.Var.Role != nest.Counter, e, "is not in scope")
	case nest.Element:
		v.require(!v.addressed || len(e.Ref.Subscripts) <= 1, e, "has no offset")
		for _, x := range e.Ref.AllSubscripts() {
			v.index(x, known)
		}
	case nest.InTile:
		v.require(!v.addressed, e, "is left over")
	case nest.Assign:
		target := e.Args[0].Var
		v.require(target == nil || target.Role != nest.Counter || known[target], e, "sets a constant")
		v.require(!e.Type.IsNumber() || SameNumber(e.Args[0].Type, e.Args[1].Type), e, "converts implicitly")
	case nest.Binary:
		if !e.IsTest() && operandType(e, 1) != nil {
			alike := SameNumber(e.Args[0].Type, e.Type) && SameNumber(e.Args[1].Type, e.Type)
			v.require(alike, e, "converts implicitly")
		}
	}
	for _, a := range e.Args {
		v.expr(a, known)
	}
}
