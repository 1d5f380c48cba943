package transform

import (
	"fmt"
	"slices"
	"strings"

	"github.com/bitloom-hpc/bitloom/patterns/internal/affine"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// Index is the type of counters, sizes and offsets: long long in C, int64 in Fortran and int in Go.
var Index = nest.Number(nest.Signed, 8)

// The Text of an Assign that introduces its variable, which lives to the end of its block.
const (
	Defines  = "const" // the variable never changes
	Declares = "var"
)

// NewVar returns a variable of type Index.
func NewVar(name string) *nest.Var { return &nest.Var{Name: name, Type: Index, Role: nest.Counter} }

// Use reads a counter, a size or a variable from NewVar.
func Use(v *nest.Var) *nest.Expr { return &nest.Expr{Kind: nest.Variable, Type: Index, Var: v} }

// Int returns a constant.
func Int(v int64) *nest.Expr { return &nest.Expr{Kind: nest.Integer, Type: Index, Value: v} }

// Assign stores a value. kind is Defines, Declares or empty.
func Assign(kind string, target, value *nest.Expr) *nest.Expr {
	return &nest.Expr{Kind: nest.Assign, Type: target.Type, Text: kind, Args: []*nest.Expr{target, value}}
}

// Define introduces a variable that never changes.
func Define(v *nest.Var, value *nest.Expr) *nest.Expr { return Assign(Defines, Use(v), value) }

// For returns a loop that counts up.
func For(counter *nest.Var, from, to *nest.Expr, step int64, body ...nest.Stmt) *nest.Loop {
	return &nest.Loop{Counter: counter, From: from, To: to, Step: Int(step), Body: body}
}

// Op applies a binary operator, and folds constants and the operations that do nothing.
func Op(a *nest.Expr, op string, b *nest.Expr) *nest.Expr {
	e := &nest.Expr{Kind: nest.Binary, Type: Index, Text: op, Args: []*nest.Expr{a, b}}
	switch {
	case a.Kind == nest.Integer && b.Kind == nest.Integer:
		if v, ok := e.Eval(nil); ok {
			return Int(v)
		}
	case is(b, 0) && slices.Contains([]string{"+", "-", "<<", ">>", "|"}, op), is(b, 1) && (op == "*" || op == "/"):
		return a
	case is(a, 0) && (op == "+" || op == "|"), is(a, 1) && op == "*":
		return b
	case b.Kind == nest.Integer && b.Value < 0 && op == "+":
		e.Text, e.Args[1] = "-", Int(-b.Value)
	}
	return e
}

func is(e *nest.Expr, v int64) bool { return e.Kind == nest.Integer && e.Value == v }

// And joins conditions, and leaves out those that always hold.
func And(conditions ...*nest.Expr) *nest.Expr {
	all := Int(1)
	for _, c := range conditions {
		if is(all, 1) {
			all = c
		} else if !is(c, 1) {
			all = Op(all, "&&", c)
		}
	}
	return all
}

// Choose returns cond ? a : b.
func Choose(cond, a, b *nest.Expr) *nest.Expr {
	switch {
	case is(cond, 0):
		return b
	case cond.Kind == nest.Integer:
		return a
	}
	return &nest.Expr{Kind: nest.Choice, Type: Index, Args: []*nest.Expr{cond, a, b}}
}

// Min returns the smaller of two values.
func Min(a, b *nest.Expr) *nest.Expr { return extreme(nest.Minimum, a, b) }

// Max returns the larger of two values.
func Max(a, b *nest.Expr) *nest.Expr { return extreme(nest.Maximum, a, b) }

func extreme(kind nest.Kind, a, b *nest.Expr) *nest.Expr {
	switch gap, constant := linearOf(a).distance(linearOf(b)); {
	case !constant:
		return &nest.Expr{Kind: kind, Type: Index, Args: []*nest.Expr{a, b}}
	case (gap < 0) == (kind == nest.Minimum):
		return a
	}
	return b
}

// A linear is an Index expression in the form constant + Σ factor × atom. An atom is anything that is not a sum.
type linear struct{ affine.Form[atom] }

type atom struct{ *nest.Expr }

// Same makes atoms that are written alike one unknown.
func (a atom) Same(b atom) bool { return a.Var == b.Var && (a.Var != nil || Equal(a.Expr, b.Expr)) }

func linearOf(e *nest.Expr) linear {
	switch {
	case e.Kind == nest.Integer:
		return linear{}.shifted(e.Value)
	case e.Kind == nest.Unary && e.Text == "-":
		return linear{}.plus(linearOf(e.Args[0]), -1)
	case e.Kind == nest.InTile, e.Kind == nest.Binary && e.Text == "+":
		return linearOf(e.Args[0]).plus(linearOf(e.Args[1]), 1)
	case e.Kind != nest.Binary:
	case e.Text == "-":
		return linearOf(e.Args[0]).plus(linearOf(e.Args[1]), -1)
	case e.Text == "*" && e.Args[0].Kind == nest.Integer:
		return linear{}.plus(linearOf(e.Args[1]), e.Args[0].Value)
	case e.Text == "*" && e.Args[1].Kind == nest.Integer:
		return linear{}.plus(linearOf(e.Args[0]), e.Args[1].Value)
	}
	return linear{affine.Of(atom{e})}
}

// plus returns a + factor × b.
func (a linear) plus(b linear, factor int64) linear { return linear{a.Plus(b.Form, factor)} }

func (a linear) shifted(by int64) linear { return linear{a.Shifted(by)} }

// distance returns a - b, if that is a constant.
func (a linear) distance(b linear) (int64, bool) { return a.Constant - b.Constant, a.Parallel(b.Form) }

// slope returns the factor of v. ok is false if v also occurs inside another atom.
func (a linear) slope(v *nest.Var) (factor int64, ok bool) {
	for _, t := range a.Terms {
		if t.Var.Var == v {
			factor = t.Factor
		} else if t.Var.Uses(v) {
			return 0, false
		}
	}
	return factor, true
}

// expr writes the positive terms first, as a person would.
func (a linear) expr() *nest.Expr {
	e, constant := Int(0), a.Constant
	for _, t := range a.Terms {
		if t.Factor > 0 {
			e = Op(e, "+", Op(t.Var.Expr, "*", Int(t.Factor)))
		}
	}
	if is(e, 0) {
		e, constant = Int(constant), 0
	}
	for _, t := range a.Terms {
		if t.Factor < 0 {
			e = Op(e, "-", Op(t.Var.Expr, "*", Int(-t.Factor)))
		}
	}
	return Op(e, "+", Int(constant))
}

// Simplify collects the like terms of an Index expression.
func Simplify(e *nest.Expr) *nest.Expr { return linearOf(e).expr() }

// Equal reports whether two expressions are written alike.
func Equal(a, b *nest.Expr) bool {
	if a.Kind != b.Kind || a.Text != b.Text || a.Value != b.Value || a.Var != b.Var ||
		!SameNumber(a.Type, b.Type) && a.Type != b.Type {
		return false
	}
	if a.Kind == nest.Element {
		return sameArray(a, b) && slices.EqualFunc(a.Ref.AllSubscripts(), b.Ref.AllSubscripts(), Equal)
	}
	return slices.EqualFunc(a.Args, b.Args, Equal)
}

// SameNumber reports whether two types are numbers that convert to each other with no effect in any language.
func SameNumber(a, b *nest.Type) bool {
	return a.IsNumber() && a.Class == b.Class && a.Size == b.Size && a.IsBool() == b.IsBool() &&
		(a.Name == "char") == (b.Name == "char") && (a == Index) == (b == Index)
}

// label spells an expression as part of a name, so that i - 1 becomes i_m1. It gives up on anything but a short sum.
func label(e *nest.Expr) string {
	sum := linearOf(e)
	var words []string
	for _, t := range sum.Terms {
		if v := t.Var.Find(func(x *nest.Expr) bool { return x.Var != nil }); v != nil && len(words) < 2 {
			words = append(words, v.Var.Name)
		}
	}
	switch {
	case sum.Constant > 0:
		words = append(words, fmt.Sprint("p", sum.Constant))
	case sum.Constant < 0:
		words = append(words, fmt.Sprint("m", -sum.Constant))
	}
	return strings.Join(words, "_")
}
