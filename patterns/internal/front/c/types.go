package c

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/bitloom-hpc/bitloom/patterns/internal/flow"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

var (
	intType  = flow.Numeric(nest.Number(nest.Signed, 4))
	longType = namedInteger(nest.Signed, 8, "long")
	sizeType = namedInteger(nest.Unsigned, 8, "unsigned long")
	boolType = namedInteger(nest.Signed, 1, "_Bool")
	voidType = &flow.Type{Kind: flow.Void}
)

func namedInteger(class nest.Class, size int64, name string) *flow.Type {
	t := nest.Number(class, size)
	t.Name = name
	return flow.Numeric(t)
}

// standardTypes stand in for the headers where there is no compiler.
var standardTypes = map[string]*flow.Type{
	"size_t": sizeType, "uintptr_t": sizeType, "uint64_t": sizeType,
	"ssize_t": longType, "ptrdiff_t": longType, "intptr_t": longType, "int64_t": longType, "time_t": longType,
	"clock_t": longType, "int32_t": intType, "uint32_t": namedInteger(nest.Unsigned, 4, ""),
	"int16_t": namedInteger(nest.Signed, 2, ""), "uint16_t": namedInteger(nest.Unsigned, 2, ""),
	"int8_t": namedInteger(nest.Signed, 1, ""), "uint8_t": namedInteger(nest.Unsigned, 1, ""), "bool": boolType,
}

func unknown(why error) *flow.Type { return &flow.Type{Kind: flow.Unknown, Why: why} }

// inexact returns t with a reason why exported code cannot have it.
func inexact(t *flow.Type, why error) *flow.Type {
	out := *t
	out.Why = cmp.Or(t.Why, why)
	return &out
}

// constant returns t with const. That of an array belongs to its elements.
func constant(t *flow.Type) *flow.Type {
	out := *t
	if out.Const = true; t.Kind == flow.Array {
		out.Elem = constant(t.Elem)
	}
	return &out
}

// floating returns the floating type of that size, unless --elem overrides it.
func (u *unit) floating(size int64) *flow.Type {
	return flow.Numeric(nest.Number(nest.Floating, cmp.Or(int64(u.elem), size)))
}

func (u *unit) complexOf(part *nest.Type) *flow.Type {
	if u.complexes[part.Size] == nil {
		u.complexes[part.Size] = nest.ComplexOf(part)
	}
	return flow.Numeric(u.complexes[part.Size])
}

// specifiers are what a declaration starts with.
type specifiers struct {
	typ                                *flow.Type
	typedef, static, extern, register  bool
	constant, deduced, packed, aligned bool
	words                              []string // of a number's type
	why, unusable                      error
}

var errVolatile = errors.New("exported code would not keep the accesses to what is volatile, atomic or a thread's own")

// attributes passes those that follow, and notes the ones that change a type.
func (p *parser) attributes(s *specifiers) (found bool) {
	for ; isAttribute(p.peek(0)) || p.peek(0) == "[" && p.peek(1) == "["; found = true {
		first := p.at
		if p.peek(0) != "[" {
			p.at++
		}
		p.at = min(p.list.skip(p.at), p.end)
		for _, name := range p.list[first:p.at].words() {
			switch name = strings.Trim(name, "_"); name {
			case "packed":
				s.packed = true
			case "aligned", "Alignas", "alignas":
				s.aligned = true
			case "mode", "vector_size", "ext_vector_type", "cleanup", "scalar_storage_order":
				s.unusable = fmt.Errorf("the attribute %s is not read", name)
			}
		}
	}
	return found
}

// qualifier passes a word that is no type, and reports whether there is one.
func (p *parser) qualifier(s *specifiers) bool {
	switch text := p.peek(0); {
	case p.attributes(s):
		return true
	case text == "typedef":
		s.typedef = true
	case text == "static":
		s.static = true
	case text == "extern":
		if s.extern = true; strings.HasPrefix(p.peek(1), `"`) {
			p.at++
		}
	case text == "register":
		s.register = true
	case isOneOf(text, "const __const constexpr"):
		s.constant = true
	case isOneOf(text, "volatile __volatile__ _Atomic _Thread_local __thread thread_local"):
		s.why = errVolatile
	case text == "auto":
		s.deduced = p.cplusplus
	case !isOneOf(text, "inline __inline __inline__ _Noreturn __extension__") && !p.isRestrict():
		return false
	}
	p.at++
	return true
}

func (p *parser) isRestrict() bool {
	return p.is("__restrict __restrict__") || p.is("restrict") && (!p.cplusplus || !isOneOf(p.peek(1), "; , ) ="))
}

// startsType reports whether a declaration or a type starts here. A name that nothing declares is a type if only a type
// can stand there, since a header that is missing may declare it.
func (p *parser) startsType() bool {
	first := p.at
	defer func() { p.at = first }()
	for p.accept("__extension__") {
		continue
	}
	if p.is(typeWords+" struct union enum typeof __typeof __typeof__ __auto_type") || p.qualifier(&specifiers{}) ||
		p.cplusplus && p.is("class decltype") {
		return true
	}
	if !isName(p.list[:p.end], p.at) && (!p.is("::") || !isName(p.list[:p.end], p.at+1)) {
		return false
	}
	switch name, e, _ := p.lookUp(); {
	case e != nil && e.broken == nil:
		return e.typedef != nil
	case standardTypes[name] != nil:
		return true
	case p.cplusplus && isOneOf(name, "new delete throw"):
		return false
	}
	p.templateArguments()
	stars := p.at
	for p.is("* const") || p.isRestrict() || p.cplusplus && p.is("&") {
		p.at++
	}
	startsStatement := first == 0 || isOneOf(p.list.text(first-1), "; { }") || p.list.text(first-2) == "for"
	return p.at > stars && p.is(") ,") ||
		isName(p.list[:p.end], p.at) && (p.at == stars || startsStatement && isOneOf(p.peek(1), "; , = ["))
}

// templateArguments passes them, if they follow, and reports whether they do.
func (p *parser) templateArguments() bool {
	for i, open := p.at, 0; p.cplusplus && p.is("<") && i < p.end; i = p.list.skip(i) {
		text := p.list.text(i)
		if isOneOf(text, "; { && || ?") || p.list[i].nesting() < 0 {
			break
		}
		if open += map[string]int{"<": 1, ">": -1, ">>": -2}[text]; open <= 0 {
			p.at = i + 1
			return true
		}
	}
	return false
}

func (p *parser) specifiers() (s specifiers) {
	for p.at < p.end {
		switch hasType := s.typ != nil || s.words != nil || s.deduced; {
		case p.qualifier(&s):
		case p.is(typeWords):
			s.words = append(s.words, p.next())
		case hasType:
			return p.finished(s)
		case p.is("struct union") || p.cplusplus && p.is("class"):
			s.typ = p.record()
		case p.is("enum"):
			s.typ = p.enum()
		case p.accept("__auto_type"):
			s.deduced = true
		case p.peek(1) == "(" && p.accept("typeof __typeof __typeof__ decltype"):
			s.typ = p.operandType()
		case (isName(p.list, p.at) || p.is("::")) && p.namesType():
			s.typ = p.namedType()
		default:
			return p.finished(s)
		}
	}
	return p.finished(s)
}

// namesType tells a type from the name that an old-style declaration without one declares.
func (p *parser) namesType() bool {
	e := p.scope.find(p.peek(0))
	return e != nil && e.typedef != nil || standardTypes[p.peek(0)] != nil || p.cplusplus ||
		!isOneOf(p.peek(1), "( = ; [")
}

func (p *parser) namedType() *flow.Type {
	first := p.at
	name, e, _ := p.lookUp()
	switch isTemplate := p.templateArguments(); {
	case isTemplate:
		for p.accept("::") {
			p.next()
		}
		return unknown(fmt.Errorf("a %s is C++, of which only the part that is close to C is read; give the kernel "+
			"pointers, such as v.data(), and sizes", name))
	case e != nil && e.typedef != nil:
		p.rely(first, p.typeCheck("(*("+e.qualified(p.cplusplus)+" *)0)", e.typedef), e)
		return e.typedef
	case e == nil && standardTypes[name] != nil:
		if !slices.Contains(p.unknownTypes, name) {
			p.unknownTypes = append(p.unknownTypes, name)
		}
		p.rely(first, p.typeCheck("(*("+p.list[first:p.at].String()+" *)0)", standardTypes[name]))
		return standardTypes[name]
	case e == nil && !slices.Contains(p.unknownTypes, name):
		p.unknownTypes = append(p.unknownTypes, name)
	}
	return unknown(fmt.Errorf("the type %s is unknown%s", name, p.headerAdvice()))
}

func (p *parser) finished(s specifiers) specifiers {
	switch {
	case s.unusable != nil:
		s.typ = unknown(s.unusable)
	case s.typ == nil:
		s.typ = p.number(s.words)
	case s.words != nil:
		s.typ = unknown(errors.New("this type has two names"))
	}
	if s.constant {
		s.typ = constant(s.typ)
	}
	if s.why != nil {
		s.typ = inexact(s.typ, s.why)
	}
	return s
}

// number returns the type that words such as "unsigned long" name.
func (p *parser) number(words []string) *flow.Type {
	has := func(list string) bool {
		return slices.ContainsFunc(words, func(w string) bool { return isOneOf(w, list) })
	}
	class, longs := nest.Signed, strings.Count(strings.Join(words, " "), "long")
	if has("unsigned") {
		class = nest.Unsigned
	}
	switch isComplex := has("_Complex __complex__"); {
	case has("void"):
		return voidType
	case has("__int128"), has("double") && longs > 0, isComplex && has("char short int long"):
		return unknown(fmt.Errorf("%s is not supported; use float, double or an integer of up to 64 bits",
			strings.Join(words, " ")))
	case isComplex:
		return p.complexOf(p.floating(map[bool]int64{true: 4, false: 8}[has("float")]).Number)
	case has("float"):
		return p.floating(4)
	case has("double"):
		return p.floating(8)
	case has("_Bool"):
		return boolType
	case has("char") && len(words) == 1:
		return namedInteger(class, 1, "char")
	case has("char"):
		return namedInteger(class, 1, "")
	case has("short"):
		return namedInteger(class, 2, "")
	case longs == 1:
		return map[nest.Class]*flow.Type{nest.Signed: longType, nest.Unsigned: sizeType}[class]
	}
	return namedInteger(class, 4<<min(longs, 1), "")
}

// typeName reads a type as a cast has it.
func (p *parser) typeName() *flow.Type {
	s := p.specifiers()
	d := p.declarator(&s)
	if d.name != "" || d.reference {
		p.unexpected()
	}
	return d.typ
}

// operandType reads the operand of sizeof or typeof, and returns its type.
func (p *parser) operandType() *flow.Type {
	if p.accept("(") {
		if p.startsType() {
			defer p.expect(")")
			return p.typeName()
		}
		p.at--
	}
	return p.unary().Type
}
