package c

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/bitloom-hpc/bitloom/patterns/internal/flow"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// This file reads names, and the subscripts, fields and calls that follow them.

// element returns what a pointer leads to, with or without a subscript.
func (p *parser) element(kind flow.ExprKind, first int, args ...*flow.Expr) *flow.Expr {
	if len(args) == 2 && args[1].Type.IsAddress() {
		args[0], args[1] = args[1], args[0]
	}
	switch base := args[0]; {
	case base.Var != nil && base.Var.Undeclared:
		return p.opaque(first, args, "%s is not declared; declare it, with its sizes, before the loops%s",
			base.Var.Name,
			p.headerAdvice())
	case base.Type.Kind == flow.Unknown:
		return p.typed(p.node(kind, first, base.Type, args...), false)
	case !base.Type.IsAddress():
		return p.opaque(first, args, "there are more subscripts here than dimensions")
	}
	return lvalue(p.node(kind, first, args[0].Type.Elem, args...))
}

// lvalue notes if e has a type that exported code cannot.
func lvalue(e *flow.Expr) *flow.Expr {
	why := e.Type.Why
	if e.Type.Kind == flow.Struct {
		why = cmp.Or(why, e.Type.Record.Inexact)
	}
	if why != nil {
		e.Why = placed(e.Pos, why)
	}
	return e
}

func (p *parser) member(first int, of *flow.Expr) *flow.Expr {
	name := p.next()
	if of.Type.Kind == flow.Struct {
		for _, f := range of.Type.Record.Fields {
			if f.Name == name {
				e := p.node(flow.Member, first, f.Type, of)
				e.Field = f
				return lvalue(e)
			}
		}
		if why := of.Type.Record.Why; why != nil {
			return p.opaque(first, []*flow.Expr{of}, "the field %s cannot be read: %v", name, why)
		}
	}
	if of.Type.Kind == flow.Unknown {
		return p.typed(p.node(flow.Member, first, of.Type, of), false)
	}
	return p.opaque(first, []*flow.Expr{of}, "there is no field %s here%s", name, p.headerAdvice())
}

func (p *parser) postfix() *flow.Expr {
	first := p.at
	e := p.primary()
	for range maxNesting {
		switch op := p.peek(0); {
		case p.accept("["):
			subscript := p.expression()
			p.expect("]")
			e = p.element(flow.Index, first, e, subscript)
		case p.accept("."):
			e = p.member(first, e)
		case p.accept("->"):
			e = p.member(first, p.element(flow.Deref, first, e))
		case p.accept("++ --"):
			e = p.store(flow.Step, first, op[:1], e)
		case p.is("("):
			callee := p.list[first:p.at].String()
			args := append(p.arguments(), e)
			if e = p.opaque(first, args, "%s is called through a pointer or a class, which is not followed; make the "+
				"function itself the kernel with --function", callee); !p.cplusplus {
				e.Func = &flow.Func{Name: callee}
			}
		default:
			return e
		}
	}
	p.unexpected()
	return nil
}

func (p *parser) arguments() (args []*flow.Expr) {
	for p.expect("("); !p.accept(")"); {
		if args != nil {
			p.expect(",")
		}
		args = append(args, p.assignment())
	}
	return args
}

func (p *parser) primary() *flow.Expr {
	first := p.at
	switch {
	case p.at >= p.end:
	case p.is("(") && p.peek(1) == "{":
		p.at = p.list.skip(p.at)
		return p.mentions(p.since(first), p.posAt(first).Errorf("a statement inside an expression, as in assert, is "+
			"not followed"))
	case p.accept("("):
		defer p.expect(")")
		return p.expression()
	case p.list[p.at].kind == number, p.list[p.at].kind == quoted:
		return p.constant()
	case p.cplusplus && p.accept("static_cast const_cast reinterpret_cast"):
		p.expect("<")
		t := p.typeName()
		p.expect(">")
		return p.converted(first, t, p.primary())
	case p.cplusplus && p.peek(1) == "(" && p.startsType():
		s := p.specifiers()
		return p.converted(first, s.typ, p.primary())
	case isName(p.list, p.at), p.is("::"):
		return p.named()
	}
	p.unexpected()
	return nil
}

func (p *parser) named() *flow.Expr {
	first := p.at
	name, e, isQualified := p.lookUp()
	switch {
	case p.is("(") && (e == nil || e.functions != nil):
		return p.call(first, name, e)
	case e == nil && isOneOf(name, "true false"):
		return p.converted(first, boolType, p.literal(first, nest.Int(int64(strings.Count(name, "true")))))
	case e == nil && isOneOf(name, "nullptr __null"):
		return p.converted(first, flow.PointerTo(voidType), p.literal(first, nest.Int(0)))
	case e == nil && (isQualified || strings.HasPrefix(name, "__") || p.cplusplus && name == "this"):
		return p.opaque(first, nil, "%s is not read", name)
	case e == nil:
		if p.undeclared[name] == nil {
			p.undeclared[name] = &flow.Var{Name: name, Pos: p.posAt(first), Type: intType, Undeclared: true}
		}
		return p.use(p.undeclared[name], first)
	case e.broken != nil:
		return p.opaque(first, nil, "%s cannot be read: %v", name, e.broken)
	case e.constant != nil:
		p.rely(first, fmt.Sprintf("%s == %v", e.qualified(p.cplusplus), e.constant.Value), e)
		return p.literal(first, e.constant.Value)
	case e.variable == nil:
		return p.opaque(first, nil, "%s is used as a value, which is not followed", name)
	case p.isReference(e.variable):
		return p.element(flow.Deref, first, p.use(e.variable, p.at-1))
	}
	return p.use(e.variable, p.at-1)
}

func (p *parser) use(v *flow.Var, at int) *flow.Expr {
	if d := p.variables[v]; d != nil && p.isInUnit() {
		d.uses = append(d.uses, at)
	}
	return lvalue(&flow.Expr{Span: flow.Span{First: at, Last: at}, Kind: flow.Name, Pos: p.posAt(at), Type: v.Type,
		Var: v})
}
