package codegen

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/bitloom-hpc/bitloom/patterns/internal/transform"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// A goPrinter writes kernels in Go.
type goPrinter struct {
	*printer
	// generic is for timed code: every floating type is the type parameter bl_T, and there are no bounds checks.
	generic              bool
	usesMath, usesUnsafe bool
	helpers              []string // the names of those in goHelpers that are used
}

func (p *goPrinter) typeName(t *nest.Type) string {
	switch {
	case t == transform.Index:
		return "int"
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
	declare := func(f *nest.Field) string { return exported(p.fields[f]) + " " + p.typeName(f.Type) }
	return strings.Join(spell(t.Fields, declare), sep)
}

func exported(name string) string { return strings.ToUpper(name[:1]) + name[1:] }

func (p *goPrinter) body(body []nest.Stmt) {
	p.scoped(func() {
		for _, s := range body {
			switch s := s.(type) {
			case *nest.Loop:
				p.loop(s)
			case *nest.If:
				p.refuseAssignment(s.Cond, "Go")
				if s.Directive != nil {
					p.branch(s, "{", "", "}", p.body)
				} else {
					p.branch(s, "if "+p.condition(s.Cond)+" {", "} else {", "}", p.body)
				}
			case *nest.Expr:
				if f := p.callee(s); f != nil {
					p.line("%s(%s)", p.functionName(f), p.arguments(f, s.Args, "&", p.expr))
				} else {
					p.assignments(s, "Go", p.assign)
				}
			}
		}
	})
}

func (p *goPrinter) assign(e *nest.Expr) {
	value := p.expr(e.Args[1])
	switch target := e.Args[0]; {
	case e.Text != "":
		p.line("%s := %s", p.declare(target.Var), value)
	case target.Kind == nest.Element:
		p.line("%s = %s", p.expr(target), value)
	default:
		used := maps.Clone(p.used) // a store is no use
		p.line("%s = %s", p.expr(target), value)
		p.used = used
	}
}

func (p *goPrinter) loop(l *nest.Loop) {
	test, sign := direction(l)
	from, to, step := p.expr(l.From), bracket(p.expr(l.To), l.To.IsTest()), p.expr(l.Step)
	id, sliced := p.outer[l]
	if sliced {
		p.open("if bl_r.Loop < 0 || bl_r.Loop == %d {", id)
		p.line("bl_from, bl_to := bl_r.span(%s, %s, %s%s)", from, to, sign, bracket(step, len(l.Step.Args) > 0))
		from, to = "bl_from", "bl_to && !bl_r.Stop()"
	}
	p.scoped(func() {
		p.open("for %[1]s := %[2]s; %[1]s %[3]s %[4]s; %[1]s %[5]s= %[6]s {", p.declare(l.Counter), from, test, to,
			sign, step)
		p.body(l.Body)
		p.close("}")
	})
	if sliced {
		p.close("}")
	}
}

func (p *goPrinter) condition(e *nest.Expr) string {
	switch {
	case !e.IsTest():
		return bracket(p.expr(e), e.Kind == nest.Binary) + " != 0"
	case e.Kind == nest.Unary:
		return "!(" + p.condition(e.Args[0]) + ")"
	case e.Text == "&&" || e.Text == "||":
		return join(2, " "+e.Text+" ", func(i int) string {
			return bracket(p.condition(e.Args[i]), needsBrackets(e, i))
		})
	}
	return p.operand(e, 0) + " " + e.Text + " " + p.operand(e, 1)
}

// choose spells C's cond ? a : b, which Go lacks.
func (p *goPrinter) choose(t *nest.Type, cond *nest.Expr, a, b string) string {
	return fmt.Sprintf("func() %s { if %s { return %s }; return %s }()", p.typeName(t), p.condition(cond), a, b)
}

func (p *goPrinter) operand(e *nest.Expr, i int) string {
	a := e.Args[i]
	switch {
	case i == 0 && mayBeNarrow(a) && (e.Text == "<<" || e.Text == ">>"):
		return "int(" + p.expr(a) + ")" // or the constant would take its type from what surrounds the shift
	case a.Kind == nest.Integer && a.Type == transform.Index && a.Value >= 0:
		return indexLiteral(a.Value, e.Text)
	}
	return bracket(p.expr(a), needsBrackets(e, i) && !p.isRounded(a))
}

// isRounded reports whether e is written inside a conversion. Go may fuse a product with a later sum, even in another
// statement, unless a conversion rounds it. A division by a power of two becomes a product.
func (p *goPrinter) isRounded(e *nest.Expr) bool {
	return !p.generic && e.Type.Class == nest.Floating &&
		(e.Text == "*" || e.Text == "/" && e.Args[1].Kind == nest.Real)
}

func (p *goPrinter) expr(e *nest.Expr) string {
	t := p.typeName(e.Type)
	if e.IsTest() {
		return p.choose(e.Type, e, "1", "0")
	}
	switch e.Kind {
	case nest.Integer, nest.Real:
		return p.literal(e)
	case nest.Variable:
		return p.use(p.vars[e.Var])
	case nest.Element:
		return p.element(e.Ref)
	case nest.Select:
		return p.expr(e.Args[0]) + "." + exported(p.fields[e.Args[0].Type.Field(e.Text)])
	case nest.Pick:
		return p.expr(e.Args[0]) + "[" + p.expr(e.Args[1]) + "]"
	case nest.Unary:
		return strings.Replace(e.Text, "~", "^", 1) + p.operand(e, 0)
	case nest.Binary:
		text := p.operand(e, 0) + " " + e.Text + " " + p.operand(e, 1)
		if p.isRounded(e) {
			return t + "(" + text + ")"
		}
		return text
	case nest.Choice:
		return p.choose(e.Type, e.Args[0], p.expr(e.Args[1]), p.expr(e.Args[2]))
	case nest.Call, nest.Minimum, nest.Maximum, nest.Deposit:
		return p.library(e)
	case nest.Address:
		p.usesUnsafe = true
		return "int(uintptr(unsafe.Pointer(unsafe.SliceData(" + p.expr(e.Args[0]) + "))))"
	}
	switch from := e.Args[0]; {
	case e.Type.IsBool():
		return p.choose(e.Type, from, "1", "0")
	case t == p.typeName(from.Type):
		return bracket(p.expr(from), needsBrackets(e, 0))
	}
	return t + "(" + p.expr(e.Args[0]) + ")"
}

func (p *goPrinter) literal(e *nest.Expr) string {
	text := strconv.FormatInt(e.Value, 10)
	switch {
	case e.Type == transform.Index:
		return text
	case e.Type.Class == nest.Unsigned:
		text = strconv.FormatUint(uint64(e.Value), 10)
	case e.Kind == nest.Real:
		text = e.Text
		// no constant of Go's is one of these
		if v := e.RealValue(); isSpecial(v) || v == 0 && math.Signbit(v) {
			text, p.usesMath = fmt.Sprintf("math.Float64frombits(%#x)", math.Float64bits(v)), true
		}
	}
	return p.typeName(e.Type) + "(" + text + ")"
}

func isSpecial(v float64) bool { return math.IsInf(v, 0) || math.IsNaN(v) }

// goFunctions lists the functions whose results IEEE 754 fixes, so that they are the same in Go as in C.
var goFunctions = map[string]string{
	"sqrt": "Sqrt", "fabs": "Abs", "floor": "Floor", "ceil": "Ceil", "round": "Round", "trunc": "Trunc",
	"rint": "RoundToEven", "fmod": "Mod", "copysign": "Copysign", "fma": "FMA",
}

// goHelpers holds the bodies of the functions in which Go's own differ from C's.
var goHelpers = map[string]string{
	"fmin":  "(a, b float64) float64 {\nif a < b || math.IsNaN(b) {\nreturn a\n}\nreturn b\n}",
	"fmax":  "(a, b float64) float64 {\nif a > b || math.IsNaN(b) {\nreturn a\n}\nreturn b\n}",
	"llabs": "(a int64) int64 { return max(a, -a) }",
}

func (p *goPrinter) library(e *nest.Expr) string {
	switch {
	case e.Kind == nest.Deposit:
		return p.helperName(p.depositName(uint64(e.Value))) + "(" + p.expr(e.Args[0]) + ")"
	case e.Kind != nest.Call:
		return extremes[e.Kind] + "(" + list(e.Args, p.expr) + ")"
	}
	name, wide := "math."+goFunctions[e.Text], "float64"
	if e.Type.IsInteger() {
		wide = "int64"
	}
	switch {
	case goHelpers[e.Text] != "" && !p.generic:
		name = p.helperName(e.Text)
		if !slices.Contains(p.helpers, e.Text) {
			p.helpers = append(p.helpers, e.Text)
		}
	case p.generic && goFunctions[e.Text] == "": // timing does not depend on the last bit
		inexact := map[string]string{"fmin": "Min", "fmax": "Max", "llabs": "Abs"}
		name, wide = "math."+cmp.Or(inexact[e.Text], exported(e.Text)), "float64"
	case !p.generic && (goFunctions[e.Text] == "" || e.Text == "fma" && e.Type.Size == 4):
		p.refuse(e, "Go's math package does not round %s%s as the C library does; export the kernel in C or Fortran, "+
			"or export without --kernel", e.Text, singleSuffix(e.Type))
	}
	p.usesMath = p.usesMath || wide == "float64"
	args := list(e.Args, func(a *nest.Expr) string { return wide + "(" + p.expr(a) + ")" })
	return fmt.Sprintf("%s(%s(%s))", p.typeName(e.Type), name, args)
}

func (p *goPrinter) helperName(name string) string { return "bl_" + p.prefix + "_" + name }

func (p *goPrinter) element(r *nest.Ref) string {
	text := p.arrays[r.Array]
	switch offset := p.offset(r.Array, spell(r.Subscripts, p.expr)); {
	case p.generic:
		text = "(*bl_at(" + text + ", " + offset + "))"
	case offset != "":
		text += "[" + offset + "]"
	}
	for _, m := range r.Path {
		if m.Field != nil {
			text += "." + exported(p.fields[m.Field])
		} else {
			text += "[" + p.expr(m.Subscript) + "]"
		}
	}
	return text
}
