package c

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/patterns/internal/flow"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// node returns an expression that spans from the token first to the latest.
func (p *parser) node(kind flow.ExprKind, first int, t *flow.Type, args ...*flow.Expr) *flow.Expr {
	return &flow.Expr{Span: p.since(first), Kind: kind, Pos: p.posAt(first), Type: t, Args: args}
}

func (p *parser) opaque(first int, args []*flow.Expr, format string, values ...any) *flow.Expr {
	why := p.posAt(first).Errorf(format, values...)
	e := p.node(flow.Opaque, first, unknown(why), args...)
	e.Why = why
	return e
}

// typed returns e, or an opaque expression if the type of an operand is unknown or does not suit it.
func (p *parser) typed(e *flow.Expr, suits bool) *flow.Expr {
	for _, a := range e.Args {
		if a.Type.Kind == flow.Unknown {
			out := *e
			out.Kind, out.Type, out.Why = flow.Opaque, a.Type, cmp.Or(a.Why, placed(a.Pos, a.Type.Why))
			return &out
		}
	}
	if !suits {
		return p.opaque(e.First, e.Args, "the operands of %s have types that are not supported", cmp.Or(e.Op, "this"))
	}
	return e
}

func (p *parser) expression() *flow.Expr {
	first := p.at
	parts := []*flow.Expr{p.assignment()}
	for p.accept(",") {
		parts = append(parts, p.assignment())
	}
	if len(parts) == 1 {
		return parts[0]
	}
	return p.node(flow.Sequence, first, parts[len(parts)-1].Type, parts...)
}

func (p *parser) assignment() *flow.Expr {
	defer p.deeper()()
	first := p.at
	target := p.conditional()
	if !isAssignment(p.peek(0)) {
		return target
	}
	op := strings.TrimSuffix(p.next(), "=")
	return p.store(flow.Assign, first, op, target, p.assignment())
}

func (p *parser) store(kind flow.ExprKind, first int, op string, args ...*flow.Expr) *flow.Expr {
	if v := args[0].Var; v != nil && v.Undeclared {
		return p.opaque(first, args[1:], "%s is not declared; declare it before the loops%s", v.Name, p.headerAdvice())
	}
	e := p.node(kind, first, args[0].Type, args...)
	e.Op = op
	return e
}

func (p *parser) conditional() *flow.Expr {
	first := p.at
	cond := p.binary(0)
	if !p.accept("?") {
		return cond
	}
	a := p.expression()
	p.expect(":")
	b := p.assignment() // C allows less, but then rejects the rest
	t := a.Type
	switch {
	case t.Kind == flow.Number && b.Type.Kind == flow.Number:
		if t = p.common(t, b.Type); p.cplusplus && a.Type.Same(b.Type) {
			t = a.Type
		}
	case !t.IsAddress() || t.Elem.Kind == flow.Void:
		t = b.Type
	}
	return p.typed(p.node(flow.Choice, first, decayed(t), cond, a, b), true)
}

func decayed(t *flow.Type) *flow.Type {
	if t.IsAddress() {
		return flow.PointerTo(t.Elem)
	}
	return t
}

// precedences lists the binary operators, the loosest first.
var precedences = []string{"||", "&&", "|", "^", "&", "== !=", "< > <= >=", "<< >>", "+ -", "* / %"}

// maxTerms bounds a chain such as a + b + c, whose tree is as deep as it is long.
const maxTerms = 10_000

func (p *parser) binary(loosest int) *flow.Expr {
	first := p.at
	e := p.cast()
	for terms := 1; p.at < p.end && p.list[p.at].kind == mark; terms++ {
		level := slices.IndexFunc(precedences, p.is)
		if level < loosest {
			break
		}
		if terms == maxTerms {
			p.fail("this expression has more than the limit of %d terms", maxTerms)
		}
		op := p.next()
		e = p.operation(first, op, e, p.binary(level+1))
	}
	return e
}

// common returns the type that C's usual arithmetic conversions give.
func (p *parser) common(a, b *flow.Type) *flow.Type {
	part := func(t *nest.Type) *nest.Type {
		if t.IsComplex() {
			return t.Fields[0].Type
		}
		return t
	}
	t := nest.Common(part(a.Number), part(b.Number))
	if a.Number.IsComplex() || b.Number.IsComplex() {
		return p.complexOf(t)
	}
	return flow.Numeric(t)
}

func (p *parser) operation(first int, op string, a, b *flow.Expr) *flow.Expr {
	isStream := p.cplusplus && isOneOf(op, "<< >>") && (a.Type.Kind != flow.Number || a.Var != nil && a.Var.Undeclared)
	if isStream {
		if op == ">>" {
			b = p.node(flow.Address, b.First, flow.PointerTo(b.Type), b)
		}
		return p.opaque(first, []*flow.Expr{a, b}, "this reads or writes a stream")
	}
	isScalar := func(e *flow.Expr) bool { return e.Type.Kind == flow.Number || e.Type.IsAddress() }
	e, suits := p.node(flow.Binary, first, intType, a, b), isScalar(a) && isScalar(b)
	switch e.Op = op; {
	case !suits:
	case isOneOf(op, "|| && == != < > <= >="):
		e.Type = p.truth()
	case a.Type.IsAddress() && b.Type.IsAddress():
		e.Type, suits = longType, op == "-"
	case a.Type.IsAddress():
		e.Type, suits = decayed(a.Type), isOneOf(op, "+ -")
	case b.Type.IsAddress():
		e.Type, suits = decayed(b.Type), op == "+"
	case isOneOf(op, "<< >>"):
		e.Type = p.common(a.Type, intType)
	default:
		e.Type = p.common(a.Type, b.Type)
	}
	return p.typed(e, suits)
}

func (p *parser) truth() *flow.Type {
	if p.cplusplus {
		return boolType
	}
	return intType
}

func (p *parser) cast() *flow.Expr {
	defer p.deeper()()
	first := p.at
	if !p.accept("(") {
		return p.unary()
	}
	isUnknown := isName(p.list, p.at) && p.scope.find(p.peek(0)) == nil && p.peek(1) == ")" &&
		p.at+2 < p.end && p.list[p.at+2].kind != mark
	if !isUnknown && (!p.startsType() || p.cplusplus && p.peek(1) == "(" && p.peek(2) != "*") {
		p.at = first
		return p.unary()
	}
	t := p.typeName()
	if p.expect(")"); p.is("{") {
		e := p.initialiser(t)
		return p.opaque(first, []*flow.Expr{e}, "compound literals are not supported; assign the fields one by one")
	}
	return p.converted(first, t, p.cast())
}

func (p *parser) converted(first int, t *flow.Type, e *flow.Expr) *flow.Expr {
	if e.Kind == flow.Literal && e.Op == longSuffix && t.Kind == flow.Number && t.Number.Size == 8 {
		e.Why = nil // as in GCC's DBL_MAX; the value has been rounded as this cast rounds it
	}
	return p.node(flow.Convert, first, t, e)
}

func (p *parser) unary() *flow.Expr {
	first, op := p.at, p.peek(0)
	switch {
	case p.accept("__extension__"):
		return p.cast()
	case p.accept("sizeof"):
		return p.sizeOf(first)
	case p.cplusplus && p.is("new delete throw"):
		return p.allocation()
	case !p.accept("++ -- & * + - ~ ! __real__ __imag__"):
		return p.postfix()
	}
	a := p.cast()
	switch op {
	case "++", "--":
		return p.store(flow.Assign, first, op[:1], a, p.literal(first, nest.Int(1)))
	case "&":
		return p.node(flow.Address, first, flow.PointerTo(a.Type), a)
	case "*":
		return p.element(flow.Deref, first, a)
	case "__real__", "__imag__":
		if a.Type.Kind == flow.Number && a.Type.Number.IsComplex() {
			return p.math(first, "c"+strings.Trim(op, "_"), flow.Numeric(a.Type.Number.Fields[0].Type), a)
		}
	}
	e := p.node(flow.Unary, first, p.truth(), a)
	if e.Op = op; op != "!" && a.Type.Kind == flow.Number {
		e.Type = p.common(a.Type, intType)
	}
	return p.typed(e, a.Type.Kind == flow.Number && len(op) == 1 || op == "!" && a.Type.IsAddress())
}

func (p *parser) sizeOf(first int) *flow.Expr {
	t := p.operandType()
	e := p.node(flow.SizeOf, first, sizeType)
	e.Of = t
	var needs []*entity
	for i := first; i < p.at; i++ {
		if found := p.scope.find(p.list[i].text); found != nil && !isOneOf(p.list.text(i-1), ". ->") {
			needs = append(needs, found)
		}
	}
	if bytes, ok := t.Size(); ok && needs != nil {
		p.rely(first, fmt.Sprintf("%s == %d", p.list[first:p.at], bytes), needs...)
	}
	return e
}

// allocation reads new, delete or throw.
func (p *parser) allocation() *flow.Expr {
	first := p.at
	keyword := p.next()
	if keyword != "new" {
		p.at = p.list.find(p.at, "; ,")
		return p.mentions(p.since(first), p.posAt(first).Errorf("this has a %s", keyword))
	}
	s := p.specifiers()
	t := p.stars(&declarator{}, &s, s.typ)
	bytes := p.node(flow.SizeOf, first, sizeType)
	if bytes.Of = t; p.accept("[") {
		bytes = p.operation(first, "*", p.expression(), bytes)
		p.expect("]")
	}
	for p.is("( {") {
		p.at = p.list.skip(p.at)
	}
	e := p.node(flow.Call, first, flow.PointerTo(t), bytes)
	e.Func = p.libraryFunction(keyword)
	return e
}

// placed gives an error a place, unless it has one.
func placed(at input.Pos, err error) error {
	if e, ok := errors.AsType[*input.Error](err); ok && e.Pos.File != "" {
		return err
	}
	return at.Errorf("%v", err)
}
