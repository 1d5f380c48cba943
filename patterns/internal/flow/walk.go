package flow

import (
	"iter"
	"slices"

	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// All yields e and every expression in it, with the lengths in the types that it names. e may be nil.
func (e *Expr) All() iter.Seq[*Expr] {
	return func(yield func(*Expr) bool) { e.all(yield) }
}

func (e *Expr) all(yield func(*Expr) bool) bool {
	if e == nil {
		return true
	}
	if !yield(e) || !e.Of.lengths(yield) || e.Kind == Convert && !e.Type.lengths(yield) {
		return false
	}
	return !slices.ContainsFunc(e.Args, func(a *Expr) bool { return !a.all(yield) })
}

func (t *Type) lengths(yield func(*Expr) bool) bool {
	return t == nil || t.Length.all(yield) && t.Elem.lengths(yield)
}

// Has reports whether match holds for any expression in e.
func (e *Expr) Has(match func(*Expr) bool) bool {
	return !e.all(func(x *Expr) bool { return !match(x) })
}

// IsStore reports whether e assigns Args[0].
func (e *Expr) IsStore() bool { return e.Kind == Assign || e.Kind == Step }

// Root returns the variable that an lvalue is, or is a field or an element of, with no pointer between. It is nil for
// any other.
func (e *Expr) Root() *Var {
	for e.Kind == Member || e.Kind == Index && e.Args[0].Type.Kind == Array {
		e = e.Args[0]
	}
	if e.Kind != Name {
		return nil
	}
	return e.Var
}

// Statements yields the statements of a list, and all that lie in them.
func Statements(list ...*Stmt) iter.Seq[*Stmt] {
	return func(yield func(*Stmt) bool) { statements(list, yield) }
}

func statements(list []*Stmt, yield func(*Stmt) bool) bool {
	return !slices.ContainsFunc(list, func(s *Stmt) bool {
		return !yield(s) || !statements(s.Start, yield) || !statements(s.Body, yield)
	})
}

// Exprs yields every expression in a list of statements.
func Exprs(list ...*Stmt) iter.Seq[*Expr] {
	return func(yield func(*Expr) bool) {
		statements(list, func(s *Stmt) bool { return s.own(yield) })
	}
}

func (s *Stmt) own(yield func(*Expr) bool) bool {
	if s.Directive != nil {
		for _, c := range s.Directive.Clauses {
			if !c.Value.all(yield) {
				return false
			}
		}
	}
	return s.Expr.all(yield) && s.Step.all(yield) && (s.Var == nil ||
		s.Var.Type.lengths(yield) && s.Var.Init.all(yield))
}

// Has reports whether match holds for any expression in s.
func (s *Stmt) Has(match func(*Expr) bool) bool {
	for e := range Exprs(s) {
		if match(e) {
			return true
		}
	}
	return false
}

// Reachable lists the functions that statements call, directly or through others.
func Reachable(list ...*Stmt) (called []*Func) {
	for list = slices.Clone(list); len(list) > 0; list = list[1:] {
		for e := range Exprs(list[0]) {
			if e.Func != nil && !slices.Contains(called, e.Func) {
				called = append(called, e.Func)
				if e.Func.Body != nil {
					list = append(list, e.Func.Body)
				}
			}
		}
	}
	return called
}

// Depths caches how deeply loops nest in statements, with those in the functions that they call.
type Depths map[*Stmt]int

// Of returns the depth of s.
func (d Depths) Of(s *Stmt) int {
	depth, known := d[s]
	if known {
		return depth
	}
	d[s] = 0 // ends a recursion
	s.own(func(e *Expr) bool {
		if e.Func != nil && e.Func.Body != nil {
			depth = max(depth, d.Of(e.Func.Body))
		}
		return true
	})
	for _, inner := range s.Body {
		depth = max(depth, d.Of(inner))
	}
	if s.Kind == Loop {
		depth++
	}
	d[s] = depth
	return depth
}

// Leaves reports whether s has a jump of that kind which goes out of it.
func (s *Stmt) Leaves(kind StmtKind) bool {
	return s.Kind == kind || (s.Kind != Loop || kind == Return) &&
		slices.ContainsFunc(s.Body, func(inner *Stmt) bool { return inner.Leaves(kind) })
}

// Jumps reports whether control can leave s other than at its end.
func (s *Stmt) Jumps() bool { return s.Leaves(Break) || s.Leaves(Continue) || s.Leaves(Return) }

// Items returns the statements of a block, or else s alone.
func (s *Stmt) Items() []*Stmt {
	if s.Kind == Block {
		return s.Body
	}
	return []*Stmt{s}
}

// Constant evaluates integer arithmetic on literals, and on variables that nothing changes. e may be nil.
func Constant(e *Expr) (int64, bool) {
	const deepest = 50 // variables, each of which follows from the next
	x := constant(e, deepest)
	if x == nil {
		return 0, false
	}
	return x.Eval(nil)
}

func constant(e *Expr, left int) *nest.Expr {
	if e == nil || left == 0 || !e.Type.IsInteger() {
		return nil
	}
	switch e.Kind {
	case Literal:
		return e.Value
	case Name:
		if !e.Var.IsFixed() {
			return nil
		}
		return folded(constant(e.Var.Init, left-1))
	case SizeOf:
		if bytes, ok := e.Of.Size(); ok {
			return nest.Int(bytes)
		}
	case Unary, Binary, Choice, Convert:
		kinds := map[ExprKind]nest.Kind{Unary: nest.Unary, Binary: nest.Binary, Choice: nest.Choice,
			Convert: nest.Convert}
		x := &nest.Expr{Kind: kinds[e.Kind], Type: e.Type.Number, Text: e.Op}
		for _, a := range e.Args {
			x.Args = append(x.Args, constant(a, left))
		}
		if !slices.Contains(x.Args, nil) && x.Data() == nil {
			return x
		}
	}
	return nil
}

func folded(e *nest.Expr) *nest.Expr {
	if e != nil {
		if v, ok := e.Eval(nil); ok {
			return nest.Int(v)
		}
	}
	return nil
}
