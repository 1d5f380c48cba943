package codegen

import (
	"fmt"
	"strconv"

	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// A printer is what the three languages' kernel printers share.
type printer struct {
	*writer
	*names
	// place returns where an element lies, given its subscripts.
	place func(a *nest.Array, subscripts []string) string
	// outer, if set, numbers the outermost loops, which then run in slices.
	outer map[*nest.Loop]int
	err   error
}

// A cPrinter writes kernels that are both C and C++. All index arithmetic is
// in long long, as in the simulation.
type cPrinter struct{ printer }

func (p *cPrinter) typeName(t *nest.Type) string {
	if t.Class == nest.Struct {
		return p.structName(t)
	}
	return t.CName()
}

func (p *cPrinter) structTypes() {
	for _, t := range p.structs {
		p.open("typedef struct {")
		for _, f := range t.Fields {
			ft, dims := f.Type, ""
			for ; ft.Class == nest.Vector; ft = ft.Elem {
				dims += fmt.Sprintf("[%d]", ft.Len)
			}
			p.line("%s %s%s;", p.typeName(ft), p.fields[f], dims)
		}
		p.close("} %s;", p.structName(t))
		p.line("")
	}
}

func (p *cPrinter) body(body []nest.Stmt) {
	for _, s := range body {
		switch s := s.(type) {
		case *nest.Loop:
			p.loop(s)
		case *nest.If:
			p.branch(s, "if ("+p.condition(s.Cond)+") {", "} else {", "}", p.body)
		case *nest.Expr:
			if s.Kind == nest.Assign {
				p.line("%s;", p.bare(s, false))
			} else {
				p.line("(void)%s;", p.expr(s, false))
			}
		}
	}
}

func (p *cPrinter) loop(l *nest.Loop) {
	i, from, to, step := p.vars[l.Counter], p.bare(l.From, true), p.expr(l.To, true), p.expr(l.Step, true)
	test, sign := "<", "+"
	if l.Down {
		test, sign = ">", "-"
	}
	id, sliced := p.outer[l]
	if sliced {
		p.open("if (bl_loop < 0 || bl_loop == %d) {", id)
		p.line("const long long bl_from = (%s) %s bl_first * %s;", from, sign, step)
		p.line("const long long bl_to = bl_loop < 0 ? %s : bl_from %s bl_count * %s;", to, sign, step)
		from, to = "bl_from", "bl_to"
	}
	advance := fmt.Sprintf("%s %s= %s", i, sign, step)
	if step == "1" {
		advance = i + sign + sign
	}
	p.open("for (long long %s = %s; %s %s %s; %s) {", i, from, i, test, to, advance)
	p.body(l.Body)
	if p.close("}"); sliced {
		p.close("}")
	}
}

func (p *cPrinter) condition(e *nest.Expr) string {
	if e.IsTest() {
		return p.bare(e, e.Data() == nil)
	}
	return p.expr(e, e.Data() == nil) + " != 0"
}

// expr returns e in a form that can be an operand. In an index, it is long long.
func (p *cPrinter) expr(e *nest.Expr, index bool) string {
	text := p.bare(e, index)
	if e.Kind == nest.Binary || e.Kind == nest.Choice || e.Kind == nest.Assign || text[0] == '-' {
		return "(" + text + ")"
	}
	return text
}

func (p *cPrinter) bare(e *nest.Expr, index bool) string {
	if !index && e.Data() == nil && !e.IsTest() && (e.Kind != nest.Integer || e.Type.Class == nest.Unsigned) {
		return fmt.Sprintf("(%s)%s", e.Type.CName(), p.expr(e, true))
	}
	index = e.Data() == nil
	arg := func(i int) string { return p.expr(e.Args[i], index) }
	switch e.Kind {
	case nest.Integer:
		return strconv.FormatInt(e.Value, 10)
	case nest.Real:
		return e.Text + singleSuffix(e.Type)
	case nest.Variable:
		return p.vars[e.Var]
	case nest.Element:
		return p.element(e.Ref)
	case nest.Select:
		return arg(0) + "." + p.fields[e.Args[0].Type.Field(e.Text)]
	case nest.Pick:
		return arg(0) + "[" + p.bare(e.Args[1], true) + "]"
	case nest.Unary:
		return e.Text + arg(0)
	case nest.Binary:
		if e.Text == "&&" || e.Text == "||" {
			return "(" + p.condition(e.Args[0]) + ") " + e.Text + " (" + p.condition(e.Args[1]) + ")"
		}
		if chains(e) && (index || e.Args[0].Data() != nil) {
			return p.bare(e.Args[0], index) + " " + e.Text + " " + arg(1)
		}
		return arg(0) + " " + e.Text + " " + arg(1)
	case nest.Choice:
		return "(" + p.condition(e.Args[0]) + ") ? " + arg(1) + " : " + arg(2)
	case nest.Convert:
		if index {
			return arg(0)
		}
		return "(" + e.Type.CName() + ")" + arg(0)
	case nest.Call:
		return e.Text + singleSuffix(e.Type) + "(" + list(len(e.Args), func(i int) string {
			if a := e.Args[i]; a.Type.Class != e.Type.Class || a.Type.Size != e.Type.Size {
				return "(" + e.Type.CName() + ")" + arg(i) // C++ would pick an overload
			}
			return p.bare(e.Args[i], false)
		}) + ")"
	}
	return arg(0) + " = " + p.bare(e.Args[1], false)
}

// chains reports whether a binary expression's left side needs no brackets.
func chains(e *nest.Expr) bool {
	left := e.Args[0]
	additive := e.Text == "+" || e.Text == "-"
	return left.Kind == nest.Binary && (additive && (left.Text == "+" || left.Text == "-") ||
		(additive || e.Text == "*" || e.Text == "/") && (left.Text == "*" || left.Text == "/"))
}

func singleSuffix(t *nest.Type) string {
	if t.Class == nest.Floating && t.Size == 4 {
		return "f"
	}
	return ""
}

func (p *cPrinter) element(r *nest.Ref) string {
	subscripts := make([]string, len(r.Subscripts))
	for d, s := range r.Subscripts {
		subscripts[d] = p.bare(s, true)
	}
	text := p.arrays[r.Array] + "[" + p.place(r.Array, subscripts) + "]"
	for _, m := range r.Path {
		if m.Field != nil {
			text += "." + p.fields[m.Field]
		} else {
			text += "[" + p.bare(m.Subscript, true) + "]"
		}
	}
	return text
}
