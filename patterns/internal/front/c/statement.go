package c

import (
	"cmp"
	"slices"
	"strings"

	"github.com/bitloom-hpc/bitloom/patterns/internal/flow"
)

func (p *parser) block() *flow.Stmt {
	first, outer, end := p.at, p.scope, p.end
	defer func() { p.scope, p.end = outer, end }()
	p.expect("{")
	p.end = min(end, p.list.skip(first)-1)
	s := &flow.Stmt{Kind: flow.Block, Pos: p.posAt(first), Body: p.statements()}
	p.end = end
	p.expect("}")
	s.Span = p.since(first)
	return s
}

func (p *parser) statements() (list []*flow.Stmt) {
	for p.at < p.end {
		list = append(list, p.item()...)
	}
	return list
}

// item reads a declaration or a statement. One that cannot be parsed is opaque.
func (p *parser) item() (list []*flow.Stmt) {
	if p.at >= p.end {
		p.unexpected()
	}
	first, before := p.at, p.scope
	err := p.try(func() {
		defer p.deeper()()
		if p.isLabel() || p.is("asm __asm__ __asm") || !p.startsType() && !p.is("_Static_assert static_assert") &&
			(!p.cplusplus || !p.is("using")) {
			list = p.statement()
		} else {
			list = p.declaration()
		}
	})
	if err != nil {
		p.at = max(first+1, p.list[:p.end].statementEnd(first))
		list = []*flow.Stmt{p.opaqueStatement(first, err)}
		p.hideDeclared(p.since(first))
	}
	for _, s := range list {
		if p.sites[s] == nil {
			s.Span, s.Pos, p.sites[s] = p.since(first), cmp.Or(s.Pos, p.posAt(first)), before
		}
	}
	return list
}

// opaqueStatement stands for the tokens from first on. If control may leave them, any variable may be read next.
func (p *parser) opaqueStatement(first int, why error) *flow.Stmt {
	p.function.Jumps = p.function.Jumps || p.list[first:p.at].has("goto")
	s := &flow.Stmt{Kind: flow.Do, Expr: p.mentions(p.since(first), why)}
	s.MayJump = p.list[first:p.at].has("goto return continue") || p.list[first].text != "switch" &&
		p.list[first:p.at].has("break")
	return s
}

// statementEnd returns the place after the statement at i, by its keywords and brackets alone.
func (ts tokens) statementEnd(i int) int {
	for i < len(ts) && isOneOf(ts.text(i), "for while switch") || i < len(ts) && ts[i].kind == directive {
		if i++; ts[i-1].kind != directive {
			i = ts.skip(i)
		}
	}
	switch ts.text(i) {
	case "{":
		return ts.skip(i)
	case "if":
		if i = ts.statementEnd(ts.skip(ts.find(i, "("))); ts.text(i) == "else" {
			return ts.statementEnd(i + 1)
		}
		return i
	case "do":
		i = ts.statementEnd(i + 1)
	case "try":
		for i = ts.skip(i + 1); ts.text(i) == "catch"; {
			i = ts.skip(ts.skip(i + 1))
		}
		return i
	}
	return min(len(ts), ts.find(i, ";")+1)
}

func (p *parser) isLabel() bool { return isName(p.list, p.at) && p.peek(1) == ":" }

// body reads the statement of a loop, an if or a directive.
func (p *parser) body() *flow.Stmt {
	first, outer := p.at, p.scope
	defer func() { p.scope = outer }()
	list := p.item()
	for len(list) == 0 && p.list[p.at-1].kind == directive && p.at < p.end {
		list = p.item()
	}
	if len(list) == 1 {
		return list[0]
	}
	return &flow.Stmt{Span: p.since(first), Kind: flow.Block, Pos: p.posAt(first), Body: list}
}

func (p *parser) statement() []*flow.Stmt {
	first, s := p.at, &flow.Stmt{}
	switch {
	case p.list[first].kind == directive:
		return p.pragma()
	case p.isLabel():
		return p.labelled()
	case p.is("{"):
		s = p.block()
	case p.accept("if"):
		s.Kind, s.Expr = flow.If, p.condition()
		if s.Body = []*flow.Stmt{p.body()}; p.accept("else") {
			s.Body = append(s.Body, p.body())
		}
	case p.is("for while do"):
		s = p.loop()
	case p.is("switch goto asm __asm__ __asm") || p.cplusplus && p.is("try"):
		p.fail("%s is not read; use if and else", p.peek(0))
	default:
		kinds := map[string]flow.StmtKind{"break": flow.Break, "continue": flow.Continue, "return": flow.Return}
		if p.accept("break continue return") {
			s.Kind = kinds[p.peek(-1)]
		}
		if !p.is(";") {
			s.Expr = p.expression()
		}
		p.expect(";")
	}
	return []*flow.Stmt{s}
}

// labelled reads a statement with a label. Unless the function has a goto, that only names it.
func (p *parser) labelled() []*flow.Stmt {
	first := p.at
	p.at += 2
	if p.at == p.end {
		return nil
	}
	list := p.item()
	if whole := p.list[p.function.open:]; whole[:whole.skip(whole.find(0, "{"))].has("goto") {
		why := p.posAt(first).Errorf("a goto may lead here")
		label := &flow.Stmt{Span: flow.Span{First: first, Last: first + 1}, Pos: p.posAt(first), MayJump: true}
		label.Expr, p.sites[label] = p.mentions(flow.Span{First: first + 1, Last: first + 1}, why), p.scope
		return append([]*flow.Stmt{label}, list...)
	}
	return list
}

func (p *parser) condition() *flow.Expr {
	p.expect("(")
	defer p.expect(")")
	return p.expression()
}

func (p *parser) loop() *flow.Stmt {
	s, outer := &flow.Stmt{Kind: flow.Loop, Pos: p.posAt(p.at)}, p.scope
	defer func() { p.scope = outer }()
	switch p.next() {
	case "while":
		s.Expr = p.condition()
	case "do":
		s.Body, s.TestsLast = []*flow.Stmt{p.body()}, true
		p.expect("while")
		s.Expr = p.condition()
		p.expect(";")
		// The do { ... } while (0) of a macro is no loop.
		isOnce := s.Expr.Kind == flow.Literal && s.Expr.Value.Value == 0 && s.Expr.Type.IsInteger()
		if body := s.Body[0]; isOnce && !body.Leaves(flow.Break) && !body.Leaves(flow.Continue) {
			return &flow.Stmt{Kind: flow.Block, Body: s.Body}
		}
		return s
	default:
		p.expect("(")
		if p.list.text(p.list.find(p.at, "; :")) == ":" && !p.list[p.at:p.list.find(p.at, ":")].has("?") {
			p.fail("a range for is not read; write it with a counter")
		}
		if s.Start = p.item(); !p.is(";") {
			s.Expr = p.expression()
		}
		if p.expect(";"); !p.is(")") {
			s.Step = p.expression()
		}
		p.expect(")")
	}
	s.Body = []*flow.Stmt{p.body()}
	return s
}

// loopHints are the pragmas that only advise the optimiser.
var loopHints = []string{
	"GCC ivdep", "GCC unroll", "GCC novector", "ivdep", "unroll", "nounroll", "clang loop", "vector", "novector",
	"loop_count", "loop count", "prefetch", "noprefetch", "distribute_point", "nofusion", "forceinline", "inline",
	"noinline", "_CRI", "HLS",
}

// remarks are the pragmas that belong to no statement, and change nothing.
var remarks = []string{"GCC diagnostic", "clang diagnostic", "message", "warning", "region", "endregion", "bitloom"}

func (p *parser) pragma() []*flow.Stmt {
	first, t := p.at, p.list[p.at]
	text := t.pragma()
	startsWith := func(prefix string) bool { return strings.HasPrefix(text, prefix) }
	p.at++
	switch word, _ := (token{kind: directive, text: text}).command(); {
	case word == "scop", word == "endscop":
		p.function.scop = append(p.function.scop, first)
		return nil
	case slices.ContainsFunc(remarks, startsWith), text == "":
		return nil
	case slices.ContainsFunc(loopHints, startsWith) && p.at < p.end:
		list := p.item()
		for _, s := range list {
			s.First = first
		}
		return list
	case isOneOf(word, "STDC float_control fp_contract fenv_access") || startsWith("clang fp"):
		p.function.frozen = t.pos().Errorf("#pragma %s would not reach code in another function", text)
		return nil
	}
	s := &flow.Stmt{Kind: flow.Threads, Directive: p.directive(t)}
	if p.at < p.end && !standalone.MatchString(text) && !p.startsType() {
		s.Body = []*flow.Stmt{p.body()}
	}
	return []*flow.Stmt{s}
}
