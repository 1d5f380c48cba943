package nest

import (
	"iter"
	"slices"
)

// Walk calls visit for every subexpression of every statement and condition, in the order of evaluation: operands
// from left to right, and a store after its value. It does not look into subscripts or loop bounds.
func Walk(body []Stmt, visit func(*Expr)) {
	for _, s := range body {
		switch s := s.(type) {
		case *Loop:
			s.Directive.walk(visit)
			Walk(s.Body, visit)
		case *If:
			s.Directive.walk(visit)
			s.Cond.walk(visit)
			Walk(s.Then, visit)
			Walk(s.Else, visit)
		case *Expr:
			s.walk(visit)
		}
	}
}

func (e *Expr) walk(visit func(*Expr)) {
	args := e.Args
	if e.Kind == Assign {
		args = []*Expr{args[1], args[0]}
	}
	for _, a := range args {
		a.walk(visit)
	}
	visit(e)
}

// Loops yields every loop in body, outer ones first.
func Loops(body []Stmt) iter.Seq[*Loop] {
	return func(yield func(*Loop) bool) { loops(body, yield) }
}

func loops(body []Stmt, yield func(*Loop) bool) bool {
	for _, s := range body {
		switch s := s.(type) {
		case *Loop:
			if !yield(s) || !loops(s.Body, yield) {
				return false
			}
		case *If:
			if !loops(s.Then, yield) || !loops(s.Else, yield) {
				return false
			}
		}
	}
	return true
}

// Directives lists the OpenMP directives in body, outer ones first.
func Directives(body []Stmt) (list []*Directive) {
	for _, s := range body {
		switch s := s.(type) {
		case *Loop:
			list = slices.Concat(list, []*Directive{s.Directive}, Directives(s.Body))
		case *If:
			list = slices.Concat(list, []*Directive{s.Directive}, Directives(s.Then), Directives(s.Else))
		}
	}
	return slices.DeleteFunc(list, func(d *Directive) bool { return d == nil })
}

// AllSubscripts returns the subscripts of the array, then those inside its element.
func (r *Ref) AllSubscripts() []*Expr {
	all := slices.Clone(r.Subscripts)
	for _, m := range r.Path {
		if m.Subscript != nil {
			all = append(all, m.Subscript)
		}
	}
	return all
}
