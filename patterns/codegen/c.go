package codegen

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/bitloom-hpc/bitloom/patterns/internal/transform"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// A cPrinter writes code that is valid as both C and C++.
type cPrinter struct {
	*printer
	namespaced bool // names are those of the C++ header
}

func (p *cPrinter) typeName(t *nest.Type) string {
	if t.Class == nest.Struct {
		return p.structName(t)
	}
	if t.IsBool() && p.outer == nil {
		return "BITLOOM_BOOL"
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
	p.scoped(func() {
		for _, s := range body {
			switch s := s.(type) {
			case *nest.Loop:
				p.loop(s)
			case *nest.If:
				if s.Directive != nil {
					p.construct(s)
				} else {
					p.branch(s, "if ("+p.condition(s.Cond)+") {", "} else {", "}", p.body)
				}
			case *nest.Expr:
				p.statement(s)
			}
		}
	})
}

func (p *cPrinter) statement(e *nest.Expr) {
	switch f := p.callee(e); {
	case f != nil:
		p.line("%s(%s);", p.functionName(f), p.arguments(f, e.Args, "&", p.expr))
	case e.Kind == nest.Prefetch:
		first := e.Args[0].Ref
		p.line("BITLOOM_PREFETCH(%s, %s, %s);", p.arrays[first.Array], p.expr(first.Subscripts[0]), p.expr(e.Args[1]))
	case e.Kind == nest.UnrollVectors:
		p.line("BITLOOM_VECTORS")
	case e.Kind == nest.Shuffle:
		p.line("bl_shuffle_%s(%s);", e.Text, list(e.Args, func(x *nest.Expr) string { return "&" + p.expr(x) }))
	case isVectorStatement(e):
		p.vectorStatement(e)
	case e.Kind != nest.Assign:
		p.line("(void)(%s);", p.expr(e))
	case e.Text == transform.Defines:
		value := p.expr(e.Args[1])
		p.line("const %s %s = %s;", p.indexType(), p.declare(e.Args[0].Var), value)
	case e.Text == transform.Declares:
		value := p.expr(e.Args[1])
		p.line("long long %s = %s;", p.declare(e.Args[0].Var), value)
	default:
		p.line("%s;", p.expr(e))
	}
}

func (p *cPrinter) indexType() string {
	if p.present != nil && p.present.unsigned {
		return "uint64_t"
	}
	return "long long"
}

func (p *cPrinter) loop(l *nest.Loop) {
	test, sign := direction(l)
	from, step := p.expr(l.From), p.expr(l.Step)
	to := p.operand(&nest.Expr{Kind: nest.Binary, Text: test, Args: []*nest.Expr{l.From, l.To}}, 1)
	id, sliced := p.outer[l]
	if sliced {
		p.open("if (bl_loop < 0 || bl_loop == %d) {", id)
		p.line("const long long bl_from = (%s) %s bl_first * (%s);", from, sign, step)
		p.line("const long long bl_to = bl_loop < 0 ? %s : bl_from %s bl_count * (%s);", to, sign, step)
		from, to = "bl_from", "bl_to"
	}
	p.pragma(l.Directive)
	if l.Unroll {
		p.line("BITLOOM_UNROLL")
	}
	p.scoped(func() {
		i := p.declare(l.Counter)
		advance := fmt.Sprintf("%s %s= %s", i, sign, step)
		if step == "1" {
			advance = i + sign + sign
		}
		p.open("for (long long %s = %s; %s %s %s; %s) {", i, from, i, test, to, advance)
		p.body(l.Body)
		p.close("}")
	})
	if sliced {
		p.close("}")
	}
}

func (p *cPrinter) condition(e *nest.Expr) string {
	if e.IsTest() {
		return p.expr(e)
	}
	return p.operand(&nest.Expr{Kind: nest.Binary, Text: "!=", Args: []*nest.Expr{e}}, 0) + " != 0"
}

// operand spells operand i of e, in brackets if it needs them.
func (p *cPrinter) operand(e *nest.Expr, i int) string {
	a := e.Args[i]
	switch {
	case e.Text == "&&" || e.Text == "||":
		return bracket(p.condition(a), a.IsTest() && needsBrackets(e, i))
	case i == 0 && mayBeNarrow(a) && (e.Text == "<<" || e.Text == "*" && mayBeNarrow(e.Args[1])):
		return "(long long)" + bracket(p.expr(a), a.Kind != nest.Integer)
	case a.Kind == nest.Integer && a.Type == transform.Index && a.Value >= 0:
		return indexLiteral(a.Value, e.Text)
	}
	return bracket(p.expr(a), needsBrackets(e, i))
}

func (p *cPrinter) expr(e *nest.Expr) string {
	switch e.Kind {
	case nest.Integer, nest.Real:
		if e.Kind == nest.Real && strings.ContainsAny(e.Text, "nN") {
			p.includes = append(p.includes, "math.h")
		}
		return cLiteral(e)
	case nest.Unary:
		if e.IsTest() {
			return "!(" + p.condition(e.Args[0]) + ")"
		}
		return e.Text + p.operand(e, 0)
	case nest.Binary:
		return p.operand(e, 0) + " " + e.Text + " " + p.operand(e, 1)
	case nest.Choice:
		return "(" + p.condition(e.Args[0]) + ") ? " + p.operand(e, 1) + " : " + p.operand(e, 2)
	case nest.Convert:
		return p.convert(e)
	case nest.Address:
		return "(long long)(uintptr_t)" + p.expr(e.Args[0])
	case nest.Call, nest.Minimum, nest.Maximum, nest.Deposit:
		return p.libraryName(e) + "(" + list(e.Args, p.expr) + ")"
	case nest.VectorAt, nest.Lane, nest.Splat, nest.ConvertLanes, nest.Blend:
		return p.vector(e)
	case nest.Assign:
		if op, operand := compound(e); operand != nil {
			return p.place(e.Args[0], true) + " " + op + "= " + p.expr(operand)
		}
		return p.place(e.Args[0], false) + " = " + p.expr(e.Args[1])
	}
	if e.Type.Name == "char" && (e.Ref == nil || len(e.Ref.Subscripts) > 0) {
		return "(char)" + p.place(e, true) // it is stored as signed char, but has the machine's own sign
	}
	return p.place(e, true)
}

func (p *cPrinter) convert(e *nest.Expr) string {
	switch {
	case e.Type.IsBool():
		return "(" + p.condition(e.Args[0]) + ")" // which is how a number converts to _Bool
	case e.Type.Name == "char":
		return "(char)" + p.operand(e, 0)
	}
	return "(" + e.Type.CName() + ")" + p.operand(e, 0)
}

// compound recognises an assignment that can be written as x op= operand.
func compound(e *nest.Expr) (op string, operand *nest.Expr) {
	target, value := e.Args[0], e.Args[1]
	if value.Kind == nest.Convert {
		value = value.Args[0]
	}
	if value.Kind != nest.Binary || value.IsTest() || !target.Type.IsNumber() || target.Type.Name == "char" {
		return "", nil
	}
	left, right := value.Args[0], value.Args[1]
	if left.Kind == nest.Convert {
		left = left.Args[0]
	}
	common := nest.Common(target.Type, right.Type)
	if value.Text == "<<" || value.Text == ">>" {
		common = nest.Common(target.Type, target.Type)
	}
	if !transform.Equal(left, target) || !transform.SameNumber(common, value.Type) || target.Type.IsBool() {
		return "", nil
	}
	return value.Text, right
}

// place spells a variable, an element, or a part of either. read is false for the target of an assignment.
func (p *cPrinter) place(e *nest.Expr, read bool) string {
	switch {
	case e.Kind == nest.Select:
		return p.place(e.Args[0], read) + "." + p.fields[e.Args[0].Type.Field(e.Text)]
	case e.Kind == nest.Pick:
		return p.place(e.Args[0], read) + "[" + p.expr(e.Args[1]) + "]"
	case e.Kind == nest.Element:
		return p.element(e.Ref)
	case read:
		return p.use(p.vars[e.Var])
	case p.present != nil && slices.ContainsFunc(p.present.params,
		func(q param) bool { return q.v == e.Var && q.mode == returns }):
		return "*" + p.vars[e.Var]
	}
	return p.vars[e.Var]
}

func (p *cPrinter) element(r *nest.Ref) string {
	text := p.use(p.arrays[r.Array])
	if len(r.Subscripts) > 0 {
		text += "[" + p.offset(r.Array, spell(r.Subscripts, p.expr)) + "]"
	}
	for _, m := range r.Path {
		if m.Field != nil {
			text += "." + p.fields[m.Field]
		} else {
			text += "[" + p.expr(m.Subscript) + "]"
		}
	}
	return text
}

func (p *cPrinter) libraryName(e *nest.Expr) string {
	switch {
	case e.Kind == nest.Deposit:
		return p.prefix + "_" + p.depositName(uint64(e.Value))
	case e.Kind != nest.Call:
		return "bl_" + extremes[e.Kind]
	case e.Text == "llabs":
		p.includes = append(p.includes, "stdlib.h")
		return map[bool]string{false: "llabs", true: "abs"}[e.Type.Size == 4]
	}
	p.includes = append(p.includes, "math.h")
	return e.Text + singleSuffix(e.Type)
}

func singleSuffix(t *nest.Type) string {
	if t.Class == nest.Floating && t.Size == 4 {
		return "f"
	}
	return ""
}

func cLiteral(e *nest.Expr) string {
	t := e.Type
	special := map[string]string{"+Inf": "INFINITY", "-Inf": "-INFINITY", "NaN": "NAN"}[e.Text]
	switch {
	case special != "":
		return "(" + t.CName() + ")" + special
	case e.Kind == nest.Real:
		return e.Text + singleSuffix(t)
	case t.Size >= 4 && t.Class == nest.Unsigned:
		return strconv.FormatUint(uint64(e.Value), 10) + map[int64]string{4: "u", 8: "ull"}[t.Size]
	case t.Size >= 4 && e.Value == -1<<(8*t.Size-1): // its magnitude does not fit its type
		return fmt.Sprintf("(%d - 1)", e.Value+1)
	case t.Size == 8 && t != transform.Index:
		return strconv.FormatInt(e.Value, 10) + "LL"
	}
	return strconv.FormatInt(e.Value, 10)
}
