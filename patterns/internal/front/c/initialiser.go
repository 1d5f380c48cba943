package c

import (
	"slices"

	"github.com/bitloom-hpc/bitloom/patterns/internal/flow"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// maxTable bounds the memory that a sparse initialiser can ask for.
const maxTable = 1 << 20

// initialiser reads that of a variable of type t. A list that cannot be followed is opaque.
func (p *parser) initialiser(t *flow.Type) (e *flow.Expr) {
	first, end := p.at, p.list.skip(p.at)
	if !p.is("{") {
		end = p.list[:p.end].find(p.at, ", ; }")
	}
	err := p.try(func() {
		if !p.accept("{") {
			e = p.assignment()
			end = p.at
			return
		}
		if t.Kind == flow.Array || t.Kind == flow.Struct {
			e = p.entries(t, true)
		} else if e = p.literal(first, nest.Int(0)); !p.is("}") {
			e = p.assignment()
		}
		p.accept(",")
		p.expect("}")
	})
	if err != nil && end == first {
		p.unexpected()
	}
	if p.at = min(end, p.end); err != nil {
		return p.mentions(p.since(first), err)
	}
	return e
}

// entries reads the values of an array or a struct. Without braces of its own, it takes as many as it has room for.
func (p *parser) entries(t *flow.Type, hasBraces bool) *flow.Expr {
	defer p.deeper()()
	e, count := p.node(flow.List, p.at, t), int64(maxTable)
	if t.Kind == flow.Struct {
		if count = int64(len(t.Record.Fields)); t.Record.Why != nil {
			p.fail("%v", t.Record.Why)
		}
	} else if n, ok := flow.Constant(t.Length); ok {
		count = min(n, count)
	}
	for at := int64(0); !p.is("}"); at++ {
		if hasBraces && p.is("[ .") {
			at = p.designator(t)
		}
		if at < 0 || at >= count {
			p.fail("these values do not fit what they initialise, or pass the limit of %d", maxTable)
		}
		part := t.Elem
		if t.Kind == flow.Struct {
			part = t.Record.Fields[at].Type
		}
		e.Args = append(e.Args, make([]*flow.Expr, max(0, int(at)+1-len(e.Args)))...)
		if (part.Kind == flow.Array || part.Kind == flow.Struct) && !p.is("{") {
			e.Args[at] = p.entries(part, false)
		} else {
			e.Args[at] = p.initialiser(part)
		}
		if !hasBraces && (at+1 == count || isOneOf(p.peek(1), "[ .")) || !p.accept(",") {
			break
		}
	}
	return e
}

func (p *parser) designator(t *flow.Type) (at int64) {
	if p.next() == "." && t.Kind == flow.Struct {
		name := p.next()
		at = int64(slices.IndexFunc(t.Record.Fields, func(f *flow.Field) bool { return f.Name == name }))
	} else {
		var ok bool
		if at, ok = flow.Constant(p.conditional()); !ok {
			p.unexpected()
		}
		p.expect("]")
	}
	p.expect("=")
	return at
}
