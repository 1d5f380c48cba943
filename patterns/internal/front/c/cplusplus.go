package c

import (
	"errors"
	"slices"

	"github.com/bitloom-hpc/bitloom/patterns/internal/flow"
)

// This file finds where C++ may mean more than its text shows. What is in doubt is not read.

// noteBindings finds the variables that are handed to anything which could take them by reference.
func noteBindings(bodies []*flow.Stmt) {
	bind := func(e *flow.Expr) {
		for x := range e.All() {
			if x.Var != nil {
				x.Var.MayBeBound = true
			}
		}
	}
	for e := range flow.Exprs(bodies...) {
		for _, a := range e.Args {
			if a != nil && (e.Kind == flow.Opaque || a.Root() != nil &&
				(e.Kind == flow.Call && e.Func.Body == nil || e.Kind == flow.List && e.Type.Kind != flow.Array)) {
				bind(a)
			}
		}
	}
	for s := range flow.Statements(bodies...) {
		if v := s.Var; v != nil && v.Init != nil && v.Type.Kind != flow.Number && !v.Type.IsAddress() {
			bind(v.Init)
		}
	}
}

var errHidden = errors.New("a declaration that is not read may hide it")

// hideDeclared keeps the names that a statement which cannot be parsed seems to declare from meaning outer ones.
func (p *parser) hideDeclared(span flow.Span) {
	ts := p.list[span.First : span.Last+1]
	if isOneOf(ts.text(0), "if for while do switch try return goto {") {
		return
	}
	var names []string
	for i := 1; i < len(ts); i = ts.skip(i) {
		followsType := ts[i-1].kind == word || i > 1 && isOneOf(ts.text(i-1), "> * & && ) , }")
		switch {
		case ts.text(i) == "=":
			i = ts.find(i, ", ;") - 1
		case ts.text(i) == "[" && ts[:i].has("auto") && (i == 1 || !isName(ts, i-1)):
			names = append(names, ts[i:ts.skip(i)].words()...)
		case isName(ts, i) && followsType && isOneOf(ts.text(i+1), "; , ( [ = {"):
			names = append(names, ts[i].text)
		}
	}
	p.hide(span.First, names)
}

func (p *parser) hide(at int, names []string) {
	for _, name := range names {
		if e := p.scope.find(name); e != nil && e.at < at && e.typedef == nil {
			p.declare(&entity{name: name, at: at, broken: errHidden})
		}
	}
}

// hasEnum reports whether an argument may have the type of an enum, which is lowered as an int.
func (p *parser) hasEnum(a *flow.Expr) bool {
	return a.Type.Kind == flow.Number && a.Type.Number.Name == "enum" || a.Last < len(p.list) && a.First <= a.Last &&
		slices.ContainsFunc(p.list[a.First:a.Last+1].words(), func(name string) bool {
			e := p.scope.find(name)
			return e != nil && (e.constant != nil || p.variables[e.variable] != nil &&
				p.variables[e.variable].nameAt < 0)
		})
}

// hasOperatorFor reports whether the user's files overload an operator for the type of that name.
func (u *unit) hasOperatorFor(name string) bool {
	return u.cplusplus && name != "" && slices.ContainsFunc(u.items, func(it item) bool {
		ts := u.ts[it.First : it.Last+1]
		head := ts[:ts.find(0, "{")]
		return !it.isBrace && head.has("operator") && head.has(name)
	})
}

// mayLookFurther reports whether argument-dependent lookup could find another function than e.
func (p *parser) mayLookFurther(e *entity, args []*flow.Expr) bool {
	return p.cplusplus && p.global.hasOther(e) && slices.ContainsFunc(args, func(a *flow.Expr) bool {
		t := a.Type
		for t.Elem != nil {
			t = t.Elem
		}
		return t.Kind != flow.Number || t.Number.Name == "enum" || p.hasEnum(a)
	})
}

func (s *space) hasOther(e *entity) bool {
	for name, other := range s.names {
		if name == e.name && other != e || other.inner != nil && other.inner.parent == s && other.inner.hasOther(e) {
			return true
		}
	}
	return false
}
