package c

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/bitloom-hpc/bitloom/patterns/internal/flow"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// This file reads structs, unions and enums.

// record reads a struct, a union or a class. A member that is no plain field is passed over.
func (p *parser) record() *flow.Type {
	var attributes specifiers
	first := p.at
	keyword, tag := p.next(), ""
	if p.attributes(&attributes); isName(p.list, p.at) {
		tag = p.next()
	}
	r := &flow.Record{Why: fmt.Errorf("%s %s is not defined%s", keyword, tag, p.headerAdvice())}
	t, defines := &flow.Type{Kind: flow.Struct, Record: r}, p.is("{") || p.cplusplus && p.is(": final")
	e := p.scope.find("struct " + tag)
	switch {
	case tag == "":
	case e != nil && e.typedef != nil && (!defines || e.typedef.Record.Fields == nil):
		t, r = e.typedef, e.typedef.Record
		if !defines {
			p.rely(first, p.typeCheck("(*("+keyword+" "+e.name[len("struct "):]+" *)0)", t), e)
		}
	default:
		p.declare(&entity{name: "struct " + tag, at: first, typedef: t})
		if p.cplusplus {
			p.declare(&entity{name: tag, at: first, typedef: t})
		}
	}
	if !defines {
		return t
	}
	if r.Why = nil; !p.is("{") {
		r.Why, p.at = errors.New("a class with a base is not read as data"), p.list.find(p.at, "{")
	}
	p.fields(r, &attributes)
	if p.attributes(&attributes); keyword == "union" {
		r.Why, r.Fields = errors.New("unions are not supported; use a struct"), []*flow.Field{}
	}
	if p.swapsBytes {
		attributes.unusable = errors.New("#pragma scalar_storage_order is not read")
	}
	r.Why = cmp.Or(r.Why, attributes.unusable)
	if r.Pack = p.packs[len(p.packs)-1]; attributes.packed {
		r.Pack = 1
	}
	if r.Pack > 0 || attributes.aligned {
		r.Inexact = errors.New("exported code has no packed or specially aligned structs")
	}
	return t
}

func (p *parser) fields(r *flow.Record, attributes *specifiers) {
	end := p.list.skip(p.at) - 1
	p.expect("{")
	for p.at < min(end, p.end) {
		first := p.at
		if p.peek(1) == ":" && p.accept("public private protected") {
			p.at++
			continue
		}
		err := p.try(func() {
			s := p.specifiers()
			for more := true; more; more = p.accept(",") {
				d := p.declarator(&s)
				if d.name == "" || d.typ.Kind == flow.Function || d.reference || s.static || s.typedef || p.is(":") {
					p.fail("bit-fields, functions and members without a name are not supported; use plain fields")
				}
				if p.accept("=") {
					r.Why, p.at = errors.New("a struct with initial values is not read as data"),
						p.list.find(p.at, ", ;")
				}
				r.Fields, p.declares[d.name] = append(r.Fields, &flow.Field{Name: d.name, Type: d.typ}), true
			}
			attributes.aligned = attributes.aligned || s.aligned || s.packed
			p.expect(";")
		})
		if err != nil {
			r.Why, p.at = err, p.list[:end].itemEnd(first)+1
		}
	}
	p.at = end
	p.expect("}")
}

func (p *parser) enum() *flow.Type {
	p.at++
	isScoped := p.accept("class struct")
	t, first := namedInteger(nest.Signed, 4, "enum"), p.at
	var attributes specifiers
	tag := ""
	if p.attributes(&attributes); isName(p.list, p.at) {
		tag = p.next()
	}
	if p.accept(":") {
		p.specifiers()
		isScoped = true
	}
	alias := p.list.text(p.list.skip(p.at)) // of typedef enum { ... } name
	if isScoped = isScoped || p.hasOperatorFor(tag) || p.is("{") && isName(p.list, p.list.skip(p.at)) &&
		p.hasOperatorFor(alias); isScoped {
		t = unknown(errors.New("an enum with a type or operators of its own is not read"))
	}
	if tag != "" && p.cplusplus && p.is("{") {
		p.declare(&entity{name: tag, at: first, typedef: t})
	}
	if !p.accept("{") {
		return t
	}
	for value, isKnown := int64(0), !isScoped; !p.accept("}"); value++ {
		at := p.at
		name := p.next()
		if p.attributes(&attributes); p.accept("=") {
			value, isKnown = flow.Constant(p.conditional())
		}
		e := &entity{name: name, at: at, constant: p.literal(at, nest.Int(value))}
		switch {
		case !isKnown || isScoped || value != int64(int32(value)):
			e.constant, e.broken = nil, errors.New("it is no plain constant of type int")
		case slices.Contains(p.given, name):
			e.constant, e.variable = nil, &flow.Var{Name: name, Pos: p.posAt(at), Type: constant(intType)}
			e.variable.Origin, p.variables[e.variable] = nest.Global, &declared{entity: e, nameAt: -1}
		}
		if p.declare(e); !p.is("}") {
			p.expect(",")
		}
	}
	if p.attributes(&attributes); attributes.packed {
		return unknown(errors.New("a packed enum is not read"))
	}
	return t
}
