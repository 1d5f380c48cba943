package codegen

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// A goPrinter spells out the conversions that C makes silently. Indices are int.
type goPrinter struct {
	printer
	// generic writes every floating type as the type parameter bl_T, and
	// reaches elements with no bounds check, as C would.
	generic  bool
	usesMath bool
}

func (p *goPrinter) typeName(t *nest.Type) string {
	switch {
	case t.Class == nest.Vector:
		return fmt.Sprintf("[%d]%s", t.Len, p.typeName(t.Elem))
	case t.Class == nest.Struct && p.generic:
		return "struct{" + p.fieldList(t, "; ") + "}"
	case t.Class == nest.Struct:
		return exported(p.structName(t))
	case t.Class == nest.Floating && p.generic:
		return "bl_T"
	}
	return []string{"int", "uint", "float"}[t.Class] + strconv.FormatInt(8*t.Size, 10)
}

func (p *goPrinter) fieldList(t *nest.Type, sep string) string {
	return join(len(t.Fields), sep, func(i int) string { return exported(p.fields[t.Fields[i]]) + " " + p.typeName(t.Fields[i].Type) })
}

func exported(name string) string { return strings.ToUpper(name[:1]) + name[1:] }

func (p *goPrinter) body(body []nest.Stmt) {
	for _, s := range body {
		switch s := s.(type) {
		case *nest.Loop:
			p.loop(s)
		case *nest.If:
			p.err = cmp.Or(p.err, noAssignment(s.Cond, "Go"))
			p.branch(s, "if "+p.condition(s.Cond)+" {", "} else {", "}", p.body)
		case *nest.Expr:
			assignments, err := unchain(s, "Go")
			p.err = cmp.Or(p.err, err)
			for _, a := range assignments {
				p.line("%s = %s", p.value(a.Args[0]), p.as(a.Type, a.Args[1]))
			}
		}
	}
}

func (p *goPrinter) loop(l *nest.Loop) {
	i, from, to, step := p.vars[l.Counter], p.index(l.From), p.index(l.To), p.index(l.Step)
	test, sign := "<", "+"
	if l.Down {
		test, sign = ">", "-"
	}
	id, sliced := p.outer[l]
	if sliced {
		p.open("if bl_r.Loop < 0 || bl_r.Loop == %d {", id)
		p.line("bl_from, bl_to := bl_r.span(%s, %s, %s%s)", from, to, sign, step)
		from, to = "bl_from", "bl_to && !bl_r.Stop()"
	}
	p.open("for %s := %s; %s %s %s; %s %s= %s {", i, from, i, test, to, i, sign, step)
	p.body(l.Body)
	if p.close("}"); sliced {
		p.close("}")
	}
}

func (p *goPrinter) condition(e *nest.Expr) string {
	switch {
	case e.Kind == nest.Unary && e.IsTest():
		return "!(" + p.condition(e.Args[0]) + ")"
	case e.Text == "&&" || e.Text == "||":
		return "(" + p.condition(e.Args[0]) + " " + e.Text + " " + p.condition(e.Args[1]) + ")"
	case e.IsTest() && e.Data() == nil:
		return p.index(e.Args[0]) + " " + e.Text + " " + p.index(e.Args[1])
	case e.IsTest():
		t := nest.Common(e.Args[0].Type, e.Args[1].Type)
		return p.as(t, e.Args[0]) + " " + e.Text + " " + p.as(t, e.Args[1])
	}
	return p.value(e) + " != 0"
}

func (p *goPrinter) choose(t, cond, a, b string) string {
	return fmt.Sprintf("func() %s { if %s { return %s }; return %s }()", t, cond, a, b)
}

func (p *goPrinter) index(e *nest.Expr) string {
	switch {
	case e.IsTest():
		return p.choose("int", p.condition(e), "1", "0")
	case e.Kind == nest.Integer && e.Value < 0:
		return fmt.Sprintf("(%d)", e.Value)
	case e.Kind == nest.Integer:
		return strconv.FormatInt(e.Value, 10)
	case e.Kind == nest.Variable:
		return p.vars[e.Var]
	case e.Kind == nest.Convert:
		return p.index(e.Args[0])
	case e.Kind == nest.Unary:
		return "(" + strings.Replace(e.Text, "~", "^", 1) + p.index(e.Args[0]) + ")"
	case e.Kind == nest.Choice:
		return p.choose("int", p.condition(e.Args[0]), p.index(e.Args[1]), p.index(e.Args[2]))
	}
	return "(" + p.index(e.Args[0]) + " " + e.Text + " " + p.index(e.Args[1]) + ")"
}

// as returns e converted to t.
func (p *goPrinter) as(t *nest.Type, e *nest.Expr) string {
	text := p.value(e)
	if p.typeName(t) == p.typeName(e.Type) {
		return text
	}
	if t.IsInteger() && e.Find(func(x *nest.Expr) bool { return x.Kind == nest.Element || x.Var != nil && x.Var.Role != nest.Size }) == nil {
		// Go refuses to truncate or wrap a constant.
		text = fmt.Sprintf("[]%s{%s}[0]", p.typeName(e.Type), text)
	}
	return p.typeName(t) + "(" + text + ")"
}

func (p *goPrinter) value(e *nest.Expr) string {
	t := p.typeName(e.Type)
	switch {
	case e.Data() == nil:
		return t + "(" + p.index(e) + ")"
	case e.IsTest():
		return p.choose(t, p.condition(e), "1", "0")
	}
	switch e.Kind {
	case nest.Real:
		return t + "(" + e.Text + ")"
	case nest.Variable:
		return p.vars[e.Var]
	case nest.Element:
		return p.element(e.Ref)
	case nest.Select:
		return p.value(e.Args[0]) + "." + exported(p.fields[e.Args[0].Type.Field(e.Text)])
	case nest.Pick:
		return p.value(e.Args[0]) + "[" + p.index(e.Args[1]) + "]"
	case nest.Unary:
		return "(" + strings.Replace(e.Text, "~", "^", 1) + p.as(e.Type, e.Args[0]) + ")"
	case nest.Binary:
		return "(" + p.as(e.Type, e.Args[0]) + " " + e.Text + " " + p.as(e.Type, e.Args[1]) + ")"
	case nest.Choice:
		return p.choose(t, p.condition(e.Args[0]), p.as(e.Type, e.Args[1]), p.as(e.Type, e.Args[2]))
	case nest.Call:
		return p.call(e)
	}
	return p.as(e.Type, e.Args[0])
}

var goFunctions = map[string]string{
	"fabs": "Abs", "fmin": "Min", "fmax": "Max", "fmod": "Mod", "rint": "RoundToEven", "fma": "FMA", "llabs": "Abs",
}

func (p *goPrinter) call(e *nest.Expr) string {
	p.usesMath = true
	args := list(len(e.Args), func(i int) string { return "float64(" + p.as(e.Type, e.Args[i]) + ")" })
	return fmt.Sprintf("%s(math.%s(%s))", p.typeName(e.Type), cmp.Or(goFunctions[e.Text], exported(e.Text)), args)
}

func (p *goPrinter) element(r *nest.Ref) string {
	subscripts := make([]string, len(r.Subscripts))
	for d, s := range r.Subscripts {
		subscripts[d] = p.index(s)
	}
	name, place := p.arrays[r.Array], p.place(r.Array, subscripts)
	text := name + "[" + place + "]"
	if p.generic {
		text = "(*bl_at(" + name + ", " + place + "))"
	}
	for _, m := range r.Path {
		if m.Field != nil {
			text += "." + exported(p.fields[m.Field])
		} else {
			text += "[" + p.index(m.Subscript) + "]"
		}
	}
	return text
}
