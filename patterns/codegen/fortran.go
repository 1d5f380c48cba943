package codegen

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// A fortranPrinter keeps C's meaning: indices are 64-bit and count from 0.
type fortranPrinter struct{ printer }

func kindOf(t *nest.Type) string {
	if t.Class == nest.Floating {
		return fmt.Sprint("real", 8*t.Size)
	}
	return fmt.Sprint("int", 8*t.Size)
}

func (p *fortranPrinter) typeName(t *nest.Type) string {
	switch t.Class {
	case nest.Struct:
		return "type(" + p.structName(t) + ")"
	case nest.Floating:
		return "real(" + kindOf(t) + ")"
	}
	return "integer(" + kindOf(t) + ")"
}

func (p *fortranPrinter) structTypes() {
	for _, t := range p.structs {
		p.open("type :: %s", p.structName(t))
		for _, f := range t.Fields {
			ft, dims := f.Type, ""
			for ; ft.Class == nest.Vector; ft = ft.Elem {
				dims = fmt.Sprintf(", 0:%d%s", ft.Len-1, dims)
			}
			if dims != "" {
				dims = "(" + dims[2:] + ")"
			}
			p.line("%s :: %s%s", p.typeName(ft), p.fields[f], dims)
		}
		p.close("end type")
		p.line("")
	}
}

func (p *fortranPrinter) body(body []nest.Stmt) {
	for _, s := range body {
		switch s := s.(type) {
		case *nest.Loop:
			back, sign := "-", ""
			if s.Down {
				back, sign = "+", "-"
			}
			p.open("do %s = %s, %s %s 1, %s%s", p.vars[s.Counter], p.index(s.From), p.index(s.To), back, sign, p.index(s.Step))
			p.body(s.Body)
			p.close("end do")
		case *nest.If:
			p.err = cmp.Or(p.err, noAssignment(s.Cond, "Fortran"))
			p.branch(s, "if ("+p.condition(s.Cond)+") then", "else", "end if", p.body)
		case *nest.Expr:
			assignments, err := unchain(s, "Fortran")
			p.err = cmp.Or(p.err, err)
			for _, a := range assignments {
				p.line("%s = %s", p.value(a.Args[0]), p.as(a.Type, a.Args[1]))
			}
		}
	}
}

func (p *fortranPrinter) condition(e *nest.Expr) string {
	switch {
	case e.Kind == nest.Unary && e.IsTest():
		return "(.not. " + p.condition(e.Args[0]) + ")"
	case e.Text == "&&":
		return "(" + p.condition(e.Args[0]) + " .and. " + p.condition(e.Args[1]) + ")"
	case e.Text == "||":
		return "(" + p.condition(e.Args[0]) + " .or. " + p.condition(e.Args[1]) + ")"
	case !e.IsTest():
		return "(abs(" + p.value(e) + ") > 0)"
	}
	op := strings.Replace(e.Text, "!=", "/=", 1)
	if e.Data() == nil {
		return "(" + p.index(e.Args[0]) + " " + op + " " + p.index(e.Args[1]) + ")"
	}
	t := nest.Common(e.Args[0].Type, e.Args[1].Type)
	a, b := p.as(t, e.Args[0]), p.as(t, e.Args[1])
	if t.Class == nest.Floating && (op == "==" || op == "/=") {
		// Compilers warn about == on reals.
		return fmt.Sprintf("((%[1]s <= %[2]s .and. %[1]s >= %[2]s) .eqv. .%[3]t.)", a, b, op == "==")
	}
	return "(" + a + " " + op + " " + b + ")"
}

var fortranOperators = map[string]string{"%": "mod", "&": "iand", "|": "ior", "^": "ieor", "<<": "shiftl", ">>": "shifta", "~": "not"}

// operation prints an arithmetic e whose operands arg returns.
func (p *fortranPrinter) operation(e *nest.Expr, kind string, arg func(*nest.Expr) string) string {
	switch function := fortranOperators[e.Text]; {
	case e.IsTest():
		return fmt.Sprintf("merge(1_%s, 0_%s, %s)", kind, kind, p.condition(e))
	case e.Kind == nest.Convert:
		return arg(e.Args[0])
	case e.Kind == nest.Choice:
		return fmt.Sprintf("merge(%s, %s, %s)", arg(e.Args[1]), arg(e.Args[2]), p.condition(e.Args[0]))
	case function != "":
		return function + "(" + list(len(e.Args), func(i int) string { return arg(e.Args[i]) }) + ")"
	case e.Kind == nest.Unary:
		return "(-" + arg(e.Args[0]) + ")"
	}
	return "(" + arg(e.Args[0]) + " " + e.Text + " " + arg(e.Args[1]) + ")"
}

func (p *fortranPrinter) index(e *nest.Expr) string {
	if e.Kind == nest.Variable {
		return p.vars[e.Var]
	}
	// Folding also avoids the warning about constant divisions that truncate.
	if e.IsConstant() && e.Find(func(x *nest.Expr) bool { return x.Kind == nest.Integer && x == e || x.Text == "/" }) != nil {
		if v, ok := e.Eval(nil); ok && v < 0 {
			return fmt.Sprintf("(%d_int64)", v)
		} else if ok {
			return strconv.FormatInt(v, 10) + "_int64"
		}
	}
	return p.operation(e, "int64", p.index)
}

func convertTo(t *nest.Type, text string) string {
	if t.Class == nest.Floating {
		return "real(" + text + ", " + kindOf(t) + ")"
	}
	return "int(" + text + ", " + kindOf(t) + ")"
}

func (p *fortranPrinter) as(t *nest.Type, e *nest.Expr) string {
	switch {
	case e.Data() == nil:
		return convertTo(t, p.index(e))
	case p.typeName(t) == p.typeName(e.Type):
		return p.value(e)
	}
	return convertTo(t, p.value(e))
}

func (p *fortranPrinter) value(e *nest.Expr) string {
	switch {
	case e.Data() == nil:
		return p.as(e.Type, e)
	case e.Type.Class == nest.Unsigned:
		p.err = cmp.Or(p.err, e.Pos.Errorf("Fortran has no unsigned integers; use a signed type, or export without --kernel"))
	}
	switch e.Kind {
	case nest.Real:
		return e.Text + "_" + kindOf(e.Type)
	case nest.Variable:
		return p.vars[e.Var]
	case nest.Element:
		return p.element(e.Ref)
	case nest.Select:
		return p.value(e.Args[0]) + "%" + p.fields[e.Args[0].Type.Field(e.Text)]
	case nest.Pick:
		return subscripted(p.value(e.Args[0]), p.index(e.Args[1]), e.Args[0].Kind == nest.Pick)
	case nest.Call:
		return p.call(e)
	}
	return p.operation(e, kindOf(e.Type), func(a *nest.Expr) string { return p.as(e.Type, a) })
}

// subscripted adds a subscript to a field. A further one goes first, since
// Fortran's first varies fastest.
func subscripted(field, subscript string, further bool) string {
	if !further {
		return field + "(" + subscript + ")"
	}
	open := strings.LastIndex(field, "%")
	open += strings.Index(field[open:], "(") + 1
	return field[:open] + subscript + ", " + field[open:]
}

// fortranFunctions spells the math functions whose names differ; K is the kind.
var fortranFunctions = map[string]string{
	"fabs": "abs(%s)", "llabs": "abs(%s)", "fmin": "min(%s, %s)", "fmax": "max(%s, %s)", "fmod": "mod(%s, %s)",
	"copysign": "sign(%s, %s)", "pow": "(%s ** %s)", "fma": "(%s * %s + %s)", "trunc": "aint(%s)", "round": "anint(%s)",
	"floor": "real(floor(%s, int64), K)", "ceil": "real(ceiling(%s, int64), K)", "atan2": "atan2(%s, %s)", "hypot": "hypot(%s, %s)",
	"cbrt": "sign(abs(%[1]s) ** (1.0_K / 3), %[1]s)", "exp2": "(2.0_K ** %s)", "log2": "(log(%s) / log(2.0_K))",
	"expm1": "(2 * exp(%[1]s / 2) * sinh(%[1]s / 2))", "log1p": "(2 * atanh(%[1]s / (2 + %[1]s)))",
	"rint": "merge(2 * anint(%[1]s / 2), anint(%[1]s), abs(%[1]s - anint(%[1]s)) >= 0.5_K)",
}

func (p *fortranPrinter) call(e *nest.Expr) string {
	args := make([]any, len(e.Args))
	for i, a := range e.Args {
		args[i] = p.as(e.Type, a)
	}
	return fmt.Sprintf(strings.ReplaceAll(cmp.Or(fortranFunctions[e.Text], e.Text+"(%s)"), "K", kindOf(e.Type)), args...)
}

func (p *fortranPrinter) element(r *nest.Ref) string {
	subscripts := make([]string, len(r.Subscripts))
	for d, s := range r.Subscripts {
		subscripts[d] = p.index(s)
	}
	text := p.arrays[r.Array] + "(" + p.place(r.Array, subscripts) + ")"
	for i, m := range r.Path {
		if m.Field != nil {
			text += "%" + p.fields[m.Field]
		} else {
			text = subscripted(text, p.index(m.Subscript), r.Path[i-1].Field == nil)
		}
	}
	return text
}
