package c

import (
	"slices"
	"strings"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/patterns/internal/flow"
)

// A parser reads C, and the part of C++ that is close to it, by recursive descent. It lowers as it goes. A syntax
// error unwinds to the nearest statement or declaration, which is then opaque; see try.
type parser struct {
	*unit
	list     tokens
	at, end  int
	scope    *scope
	function *function
	depth    int // of the recursion, where no brackets bound it
}

const (
	typeWords = "void char short int long float double signed unsigned _Bool _Complex __complex__ __signed__ __int128"
	keywords  = typeWords + " auto break case const continue default do else enum extern for goto if inline " +
		"register restrict return sizeof static struct switch typedef union volatile while"
)

func isName(ts tokens, i int) bool {
	return i >= 0 && i < len(ts) && ts[i].kind == word && !isOneOf(ts[i].text, keywords) && !isAttribute(ts[i].text)
}

func isAttribute(text string) bool {
	return isOneOf(text, "__attribute__ __attribute __declspec __asm__ __asm asm _Alignas alignas")
}

func (p *parser) peek(ahead int) string {
	if p.at+ahead >= p.end {
		return ""
	}
	return p.list.text(p.at + ahead)
}

func (p *parser) is(words string) bool { return isOneOf(p.peek(0), words) }

func (p *parser) accept(words string) bool {
	found := p.is(words)
	if found {
		p.at++
	}
	return found
}

func (p *parser) next() string {
	if p.peek(0) == "" {
		p.unexpected()
	}
	p.at++
	return p.peek(-1)
}

func (p *parser) expect(text string) {
	if !p.accept(text) {
		p.unexpected()
	}
}

func (p *parser) posAt(at int) input.Pos {
	if len(p.list) == 0 {
		return input.Pos{}
	}
	return p.list[min(at, len(p.list)-1)].pos()
}

// since returns the tokens from first to the latest.
func (p *parser) since(first int) flow.Span { return flow.Span{First: first, Last: p.at - 1} }

// A syntaxError is what fail panics with.
type syntaxError struct{ error }

func (p *parser) fail(format string, args ...any) {
	panic(syntaxError{p.posAt(p.at).Errorf(format, args...)})
}

func (p *parser) unexpected() {
	switch {
	case p.at >= len(p.list):
		p.fail("the file ends too early, or its braces do not match")
	case p.cplusplus:
		p.fail("'%s' here is C++, of which only the part that is close to C is read; put the loops into a plain "+
			"function that takes pointers, such as v.data(), and sizes", p.list[p.at].text)
	}
	p.fail("unexpected '%s'%s", p.list[p.at].text, p.headerAdvice())
}

// try runs parse, and returns its syntax error, if it has one.
func (p *parser) try(parse func()) (err error) {
	depth := p.depth
	defer func() {
		switch r := recover().(type) {
		case nil:
		case syntaxError:
			err, p.depth = r.error, depth
		default:
			panic(r)
		}
	}()
	parse()
	return nil
}

// maxNesting bounds statements, assignments and operators that nest without brackets.
const maxNesting = 500

func (p *parser) deeper() (done func()) {
	if p.depth++; p.depth > maxNesting {
		p.fail("this nests deeper than the limit of %d", maxNesting)
	}
	return func() { p.depth-- }
}

// parseText reads the expression of a directive.
func (u *unit) parseText(ts tokens, s *scope) (e *flow.Expr) {
	if s == nil {
		s = &scope{space: u.global}
	}
	p := &parser{unit: u, list: ts, end: len(ts), scope: s}
	if err := p.try(func() { e = p.expression() }); err != nil || p.at < p.end {
		return nil
	}
	return e
}

// isInUnit reports false while the text of a directive is read, whose tokens have no place in the unit.
func (p *parser) isInUnit() bool { return len(p.list) > 0 && len(p.ts) > 0 && &p.list[0] == &p.ts[0] }

func (p *parser) rely(at int, condition string, needs ...*entity) {
	if p.isInUnit() && condition != "" {
		p.facts = append(p.facts, fact{at, condition, needs})
	}
}

// lookUp reads a name, which in C++ may be qualified, and returns it with its meaning, or with nil.
func (p *parser) lookUp() (name string, e *entity, isQualified bool) {
	isQualified = p.accept("::")
	name = p.next()
	if e = p.scope.find(name); isQualified {
		e = p.global.member(name)
	}
	for p.is("::") && isName(p.list, p.at+1) {
		outer, prefix := e, name+"::"
		p.at++
		if name, e, isQualified = p.next(), nil, true; outer != nil && outer.inner != nil {
			e = outer.inner.member(name)
		}
		if e == nil && prefix != "std::" {
			name = prefix + name
		}
	}
	return name, e, isQualified
}

// declare brings a name into the present scope.
func (p *parser) declare(e *entity) *entity {
	p.declares[e.name] = true
	if p.function != nil || p.scope.outer != nil {
		p.scope = p.scope.with(e)
	} else {
		e.space, p.scope.space.names[e.name] = p.scope.space, e
	}
	return e
}

// using reads a using directive, declaration or alias of C++.
func (p *parser) using() {
	switch first := p.at; {
	case p.peek(1) == "=":
		name := p.next()
		p.at++
		p.declare(&entity{name: name, at: first, typedef: p.typeName()})
	case p.accept("namespace"):
		if _, e, _ := p.lookUp(); e != nil && e.inner != nil && p.function != nil {
			p.scope = &scope{outer: p.scope, using: e.inner, space: p.scope.space}
		} else if e != nil && e.inner != nil {
			p.scope.space.using = append(p.scope.space.using, e.inner)
		}
	default:
		if name, e, _ := p.lookUp(); e != nil && p.function != nil {
			p.scope = p.scope.with(e)
		} else if old := p.scope.space.names[name]; e != nil && old != nil && old != e {
			p.fail("%s has several meanings", name)
		} else if e != nil {
			p.scope.space.names[name] = e
		} else if strings.Contains(name, "::") {
			p.declare(&entity{name: p.peek(-1), at: first, broken: errAmbiguous})
		}
	}
	p.expect(";")
}

// mentions returns an opaque expression for tokens that cannot be parsed. Any variable among them may be kept, and one
// that seems to be assigned may be.
func (p *parser) mentions(span flow.Span, why error) *flow.Expr {
	e := &flow.Expr{Span: span, Kind: flow.Opaque, Pos: p.posAt(span.First), Type: unknown(why), Why: why}
	ts := p.list[:span.Last+1]
	for i := span.First; i <= span.Last; i++ {
		for _, name := range ts[i : i+1].words() {
			found := p.scope.find(name)
			if found == nil || isOneOf(ts.text(i-1), ". ->") {
				continue
			}
			for _, f := range found.functions {
				e.Args = append(e.Args, &flow.Expr{Kind: flow.Opaque, Type: e.Type, Why: why, Func: f.Func})
			}
			if found.variable == nil {
				continue
			}
			x := p.use(found.variable, i)
			x.Var.Escapes = x.Var.Escapes || p.cplusplus && slices.ContainsFunc(ts[span.First:], isAmpersand)
			switch next := ts.text(i + 1); {
			case ts.text(i-1) == "&":
				x = &flow.Expr{Span: x.Span, Kind: flow.Address, Type: flow.PointerTo(x.Type), Args: []*flow.Expr{x}}
			case isAssignment(next), isOneOf(next, "++ --"), isOneOf(ts.text(i-1), "++ --"):
				x = &flow.Expr{Kind: flow.Step, Op: "+", Type: x.Type, Args: []*flow.Expr{x}}
			}
			e.Args = append(e.Args, x)
		}
	}
	return e
}

func isAmpersand(t token) bool { return t.text == "&" }

func isAssignment(text string) bool { return isOneOf(text, "= += -= *= /= %= &= |= ^= <<= >>=") }
