package c

import (
	"cmp"
	"errors"
	"slices"

	"github.com/bitloom-hpc/bitloom/patterns/internal/flow"
	"github.com/bitloom-hpc/bitloom/patterns/internal/passes"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// A declarator is a name, which may be absent, with the type that its stars and brackets make.
type declarator struct {
	flow.Span
	name      string
	nameAt    int
	typ       *flow.Type
	reference bool // of C++, which is lowered as a pointer

	// Those of a function.
	open   int
	params []*flow.Var
	inside *scope   // with the parameters
	names  []string // of old-style parameters
}

func (p *parser) declarator(s *specifiers) *declarator {
	d := &declarator{nameAt: -1, open: -1}
	first := p.at
	d.typ = p.derive(d, s, s.typ)
	if d.Span = p.since(first); s.unusable != nil {
		d.typ = unknown(s.unusable)
	}
	return d
}

// derive applies a declarator to t: its stars, then its brackets from right to left, then what its parentheses hold.
func (p *parser) derive(d *declarator, s *specifiers, t *flow.Type) *flow.Type {
	defer p.deeper()()
	t = p.stars(d, s, t)
	if p.is("(") && (isOneOf(p.peek(1), "* & (") || isName(p.list, p.at+1) && p.peek(2) == ")" && p.peek(3) == "(") {
		inner := p.at + 1
		p.at = p.list.skip(p.at)
		t = p.suffixes(d, s, t)
		end := p.at
		p.at = inner
		t = p.derive(d, s, t)
		p.expect(")")
		p.at = end
		return t
	}
	if isName(p.list[:p.end], p.at) && p.peek(0) != "operator" {
		d.nameAt = p.at
		d.name = p.next()
	}
	return p.suffixes(d, s, t)
}

func (p *parser) stars(d *declarator, s *specifiers, t *flow.Type) *flow.Type {
	for p.attributes(s); p.is("*") || p.cplusplus && p.is("&"); {
		if p.next() == "&" && t.Kind == flow.Array {
			continue // a reference to an array is used as the array is
		}
		d.reference, t = p.peek(-1) == "&", flow.PointerTo(t)
		for {
			var q specifiers
			isRestrict := p.isRestrict()
			// Nothing but a qualifier can stand between a star and a name. A missing header may define it.
			if p.missing != nil && isName(p.list, p.at) && isName(p.list, p.at+1) && !isRestrict {
				p.qualifiers = append(p.qualifiers, p.next())
			} else if !p.qualifier(&q) {
				break
			}
			s.unusable = cmp.Or(s.unusable, q.unusable)
			t.Const, t.Restrict, t.Why = t.Const || q.constant, t.Restrict || isRestrict, errors.Join(t.Why, q.why)
		}
	}
	return t
}

func (p *parser) suffixes(d *declarator, s *specifiers, t *flow.Type) *flow.Type {
	defer p.deeper()()
	switch p.attributes(s); {
	case p.accept("["):
		array := &flow.Type{Kind: flow.Array}
		if p.peek(0) == "static" && p.peek(1) == "1" && p.peek(2) == "]" {
			p.at += 2 // it only says that the pointer is not null
		}
		for isRestrict := p.isRestrict(); p.qualifier(&specifiers{}); isRestrict = p.isRestrict() {
			array.Restrict = array.Restrict || isRestrict
		}
		if p.peek(1) == "]" {
			p.accept("*")
		}
		if !p.is("]") {
			array.Length = p.assignment()
		}
		p.expect("]")
		array.Elem = p.suffixes(d, s, t)
		return array
	case p.is("(") && p.startsParameters():
		p.parameters(d)
		for p.cplusplus && p.accept("const noexcept throw") {
			if p.is("(") {
				p.at = p.list.skip(p.at)
			}
		}
		p.attributes(&specifiers{})
		return &flow.Type{Kind: flow.Function, Elem: t}
	}
	return t
}

// startsParameters tells them from the arguments of a constructor.
func (p *parser) startsParameters() bool {
	p.at++
	defer func() { p.at-- }()
	return !p.cplusplus || p.function == nil || p.is(")") || p.startsType()
}

func (p *parser) parameters(d *declarator) {
	outer := p.scope
	defer func() { p.scope = outer }()
	p.scope = &scope{outer: outer, space: outer.space}
	d.open, d.params, d.names = p.at, nil, nil
	if p.at++; p.peek(1) == ")" {
		p.accept("void")
	}
	for ; !p.is(")"); p.accept(",") {
		switch first := p.at; {
		case p.accept("..."):
			d.params = append(d.params, &flow.Var{Type: unknown(errors.New("it takes any number of arguments"))})
		case !p.cplusplus && isOneOf(p.peek(1), ", )") && isName(p.list, p.at) && !p.startsType():
			d.names = append(d.names, p.next())
		default:
			s := p.specifiers()
			d.params = append(d.params, p.parameter(&s, first))
			if p.accept("=") {
				p.at = p.list.find(p.at, ",")
			}
			if !p.is(", )") || p.at == first {
				p.unexpected()
			}
		}
	}
	p.at++
	d.inside = p.scope
}

func (p *parser) parameter(s *specifiers, first int) *flow.Var {
	d := p.declarator(s)
	switch t := *d.typ; t.Kind {
	case flow.Array:
		t.Kind, t.Const = flow.Pointer, false
		d.typ = &t
	case flow.Function:
		d.typ = flow.PointerTo(d.typ)
	}
	v := p.variable(d, s, nest.Parameter)
	p.variables[v].whole = p.since(first)
	return v
}

func (p *parser) variable(d *declarator, s *specifiers, origin nest.Origin) *flow.Var {
	v := &flow.Var{Name: d.name, Pos: p.posAt(max(d.nameAt, d.First)), Type: d.typ, Origin: origin, Order: d.First}
	v.Public = origin == nest.Global && !s.static && !d.typ.IsConst()
	e := p.declare(&entity{name: d.name, at: d.First, variable: v})
	p.variables[v] = &declared{entity: e, Span: d.Span, nameAt: d.nameAt, reference: d.reference, register: s.register}
	return v
}

// declaration reads one, or the definition of a function. It returns a statement for each name.
func (p *parser) declaration() (list []*flow.Stmt) {
	first := p.at
	switch {
	case p.accept(";"):
		return nil
	case p.cplusplus && p.accept("using"):
		p.using()
		return []*flow.Stmt{{Kind: flow.Declare}}
	case p.cplusplus && p.is("template"):
		p.unexpected()
	case p.accept("_Static_assert static_assert"):
		p.at = p.list.find(p.at, ";") + 1
		return nil
	}
	s := p.specifiers()
	for more := !p.is(";"); more; more = p.accept(",") {
		d, stmt := p.declarator(&s), &flow.Stmt{Kind: flow.Declare}
		switch {
		case d.name == "":
			p.unexpected()
		case s.typedef:
			p.declare(&entity{name: d.name, at: d.First, typedef: d.typ})
		case d.typ.Kind != flow.Function:
			stmt.Var = p.object(d, &s)
		case p.function == nil && (p.is("{") || d.names != nil && !p.is("; ,")):
			p.definition(d, &s, first)
			return nil
		default:
			p.prototype(d)
		}
		list = append(list, stmt)
	}
	p.expect(";")
	for _, stmt := range list {
		if stmt.Var != nil && p.variables[stmt.Var].First >= first {
			p.variables[stmt.Var].whole = p.since(first)
		}
		if s.extern {
			stmt.Var = nil
		}
	}
	if list == nil && p.cplusplus && p.list[first:p.at].has("union") &&
		p.list.text(p.list.find(first, "{")-1) == "union" {
		p.hide(first, p.list[first:p.at].words()) // its members are variables
	}
	if list == nil {
		return []*flow.Stmt{{Kind: flow.Declare}}
	}
	return list
}

// object declares a variable, and reads its initialiser. A global may be declared again, and is still the same.
func (p *parser) object(d *declarator, s *specifiers) (v *flow.Var) {
	origin := nest.Local
	if p.function == nil || s.extern {
		origin = nest.Global
	} else if s.static {
		origin = nest.Static
	}
	if old := p.scope.space.names[d.name]; origin == nest.Global && old != nil && old.variable != nil {
		if v = old.variable; p.function != nil {
			p.scope = p.scope.with(old)
		} else if !s.extern || p.is("=") {
			v.Type, v.Order, v.Pos = d.typ, d.First, p.posAt(d.nameAt)
			p.variables[v].Span, p.variables[v].nameAt = d.Span, d.nameAt
		}
	} else {
		v = p.variable(d, s, origin)
	}
	first := p.at
	switch {
	case p.accept("="), p.cplusplus && p.is("{"):
		v.Init = p.initialiser(v.Type)
	case p.cplusplus && p.is("("):
		v.Init = p.primary()
	default:
		return v
	}
	p.variables[v].value = p.since(first)
	p.complete(v, d, s)
	return v
}

// complete takes from an initialiser what the declaration leaves open.
func (p *parser) complete(v *flow.Var, d *declarator, s *specifiers) {
	switch t := *v.Init.Type; {
	case s.deduced && d.reference:
		v.Type = flow.PointerTo(&t)
	case s.deduced && t.Kind == flow.Array:
		v.Type = flow.PointerTo(t.Elem)
	case s.deduced:
		t.Const, t.Length, v.Type = s.constant && d.typ.Kind != flow.Pointer, nil, &t
	case v.Type.Kind == flow.Array && v.Type.Length == nil && v.Init.Kind == flow.List:
		t = *v.Type
		t.Length, v.Type = p.literal(d.nameAt, nest.Int(int64(len(v.Init.Args)))), &t
	}
	if d.reference {
		v.Init = p.bound(v.Init, v.Type.Elem, false)
	}
}

// bound returns the pointer that a reference to t gets from e. For a value, or another type, that is to a copy.
// isBrief says that nothing is stored while the reference lives, so that a copy is as good as any variable.
func (p *parser) bound(e *flow.Expr, t *flow.Type, isBrief bool) *flow.Expr {
	mayBeVariable := e.Kind == flow.Choice || e.Kind == flow.Assign || e.Kind == flow.Sequence ||
		e.Kind == flow.Math && isOneOf(e.Op, "min max")
	switch {
	case !e.Type.Same(t):
		e = p.node(flow.Convert, e.First, t, e)
	case mayBeVariable && !isBrief:
		return p.mentions(e.Span, e.Pos.Errorf("a reference is only followed to a variable or an element; use an if"))
	}
	return p.node(flow.Address, e.First, flow.PointerTo(t), e)
}

// prototype declares a function. In C++, one with other parameters is an overload.
func (p *parser) prototype(d *declarator) *function {
	e := p.scope.space.names[d.name]
	if e == nil || e.functions == nil && e.broken == nil {
		e = &entity{name: d.name, space: p.scope.space, at: d.First}
		p.scope.space.names[d.name] = e
	}
	for _, f := range e.functions {
		if !p.cplusplus || slices.EqualFunc(f.Params, d.params, func(a, b *flow.Var) bool {
			return a.Type.Same(b.Type) && (a.Type.Kind != flow.Pointer || a.Type.Elem.Const == b.Type.Elem.Const) &&
				p.isReference(a) == p.isReference(b)
		}) {
			return f
		}
	}
	f := &function{entity: e, Func: &flow.Func{
		Name: d.name, Pos: p.posAt(d.nameAt), Params: d.params, Result: d.typ.Elem,
		Library: p.list[d.nameAt].file.system,
	}}
	if d.reference {
		f.Result = unknown(errors.New("a function that returns a reference is not read"))
	}
	e.functions = append(e.functions, f)
	return f
}

func (u *unit) isReference(v *flow.Var) bool {
	return u.variables[v] != nil && u.variables[v].reference
}

func (p *parser) definition(d *declarator, s *specifiers, first int) {
	f := p.prototype(d)
	if f.Body != nil || d.inside == nil {
		p.fail("%s is defined twice", d.name)
	}
	p.function, p.scope = f, d.inside
	f.Params, f.Pos, f.name, f.open, f.static = d.params, p.posAt(d.nameAt), d.nameAt, d.open, s.static
	if f.oldStyle = d.names != nil; f.oldStyle {
		p.oldStyleParameters(f, d.names)
	}
	operations := 0
	for _, t := range p.list[p.at:p.end] {
		if t.kind == mark && t.nesting() == 0 && t.text != "," && t.text != ";" && t.text != "-" { // a table has signs
			operations++
		}
	}
	if operations > passes.MaxOperations {
		p.fail("%s has more than the limit of %d operations", d.name, passes.MaxOperations)
	}
	body := p.block()
	f.Body, f.Span, p.functions = body, p.since(first), append(p.functions, f)
}

// oldStyleParameters reads those of f(n, a) double *a; { ... }. One that is not declared is an int.
func (p *parser) oldStyleParameters(f *function, names []string) {
	f.Params = make([]*flow.Var, len(names))
	for !p.is("{") {
		first := p.at
		s := p.specifiers()
		for more := true; more; more = p.accept(",") {
			v := p.parameter(&s, first)
			if !slices.Contains(names, v.Name) {
				p.unexpected()
			}
			f.Params[slices.Index(names, v.Name)] = v
		}
		p.expect(";")
	}
	for i, name := range names {
		if f.Params[i] == nil {
			at := f.open + 1 + 2*i
			d := &declarator{Span: flow.Span{First: at, Last: at}, name: name, nameAt: at, typ: intType}
			f.Params[i] = p.variable(d, &specifiers{}, nest.Parameter)
		}
	}
}
