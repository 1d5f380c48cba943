package codegen

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/bitloom-hpc/bitloom/patterns/internal/transform"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// A fortranPrinter writes kernels in Fortran, and keeps C's meaning: indices are 64-bit and count from 0.
type fortranPrinter struct {
	*printer
	locals  []local      // those that the present procedure has introduced so far, once for each time
	library []*nest.Expr // a call of each function of the C library that is used
	// collapsed marks the counters of the loops before which no statement may stand.
	collapsed map[*nest.Var]bool
}

type local struct {
	name string
	t    *nest.Type
}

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
	p.scoped(func() {
		for _, s := range body {
			switch s := s.(type) {
			case *nest.Loop:
				p.loop(s)
			case *nest.If:
				if s.Directive.Is("atomic") {
					p.atomic(s)
					continue
				}
				if s.Directive != nil {
					p.construct(s.Directive, nil, func() { p.body(s.Then) })
					continue
				}
				p.refuseAssignment(s.Cond, "Fortran")
				p.branch(s, "if ("+p.condition(s.Cond)+") then", "else", "end if", p.body)
			case *nest.Expr:
				if f := p.callee(s); f != nil {
					p.line("call %s(%s)", p.functionName(f), p.arguments(f, s.Args, "", p.expr))
				} else {
					p.assignments(s, "Fortran", p.assign)
				}
			}
		}
	})
}

// introduce names a variable, and notes it for the declarations at the top of the procedure.
func (p *fortranPrinter) introduce(v *nest.Var) string {
	p.locals = append(p.locals, local{p.declare(v), transform.Index})
	return p.vars[v]
}

func (p *fortranPrinter) assign(e *nest.Expr) {
	value := p.expr(e.Args[1])
	if e.Text != "" {
		p.introduce(e.Args[0].Var)
	}
	p.line("%s = %s", p.expr(e.Args[0]), value)
}

func (p *fortranPrinter) loop(l *nest.Loop) {
	last, step := transform.Op(l.To, "-", transform.Int(1)), l.Step // Fortran's bound is inclusive
	if l.Down {
		last, step = transform.Op(l.To, "+", transform.Int(1)), transform.Op(transform.Int(0), "-", l.Step)
	}
	before := p.Len()
	control := p.expr(l.From) + ", " + p.expr(transform.Simplify(last))
	if step.Kind != nest.Integer || step.Value != 1 {
		control += ", " + p.expr(step)
	}
	if p.Len() > before && p.collapsed[l.Counter] {
		p.refuse(&nest.Expr{Pos: l.Pos}, "Fortran cannot collapse a loop whose bound needs an if statement; "+
			"compute the bound before the loops")
	}
	var counters []*nest.Var
	for inner := range nest.Loops([]nest.Stmt{l}) {
		if l.Directive != nil && len(counters) < l.Directive.Loops {
			counters, p.collapsed[inner.Counter] = append(counters, inner.Counter), inner != l
		}
	}
	p.construct(l.Directive, counters, func() {
		p.scoped(func() {
			if l.Unroll {
				p.line("!GCC$ unroll 64")
			}
			p.open("do %s = %s", p.introduce(l.Counter), control)
			p.body(l.Body)
			p.close("end do")
		})
	})
}

func (p *fortranPrinter) condition(e *nest.Expr) string {
	switch {
	case !e.IsTest() && e.Type.Class == nest.Floating:
		return ".not. (abs(" + p.expr(e) + ") <= 0)" // compilers warn about /= on reals
	case !e.IsTest():
		return p.expr(e) + " /= 0"
	case e.Kind == nest.Unary:
		return ".not. (" + p.condition(e.Args[0]) + ")"
	case e.Text == "&&" || e.Text == "||":
		return p.logical(e)
	}
	a, b := p.expr(e.Args[0]), p.expr(e.Args[1])
	if e.Args[0].Type.Class == nest.Floating && (e.Text == "==" || e.Text == "!=") {
		// Compilers warn about == on reals.
		return fmt.Sprintf("(%[1]s <= %[2]s .and. %[1]s >= %[2]s) .eqv. .%[3]t.", a, b, e.Text == "==")
	}
	return a + " " + strings.Replace(e.Text, "!=", "/=", 1) + " " + b
}

// mayFail reports whether e is only safe to evaluate where the source does. Fortran may evaluate both operands of
// .and., .or. and merge, so such an operand needs an if statement.
func mayFail(e *nest.Expr) bool {
	return e.Find(func(x *nest.Expr) bool {
		shiftsTooFar := (x.Text == "<<" || x.Text == ">>") && x.Args[1].Kind != nest.Integer
		return x.Kind == nest.Element || x.Kind == nest.Pick || shiftsTooFar || transform.MayDivideByZero(x) ||
			x.Kind == nest.Call && x.Type.Class == nest.Floating // which draws a warning that it may be skipped
	}) != nil
}

func (p *fortranPrinter) logical(e *nest.Expr) string {
	if !mayFail(e.Args[1]) {
		op := map[string]string{"&&": ".and.", "||": ".or."}[e.Text]
		return "(" + p.condition(e.Args[0]) + ") " + op + " (" + p.condition(e.Args[1]) + ")"
	}
	right := func() string { return "merge(1, 0, " + p.condition(e.Args[1]) + ")" }
	then, otherwise := right, func() string { return "0" }
	if e.Text == "||" {
		then, otherwise = func() string { return "1" }, right
	}
	return p.lazily(nest.Number(nest.Signed, 4), e.Args[0], then, otherwise) + " /= 0"
}

// temporary returns a new variable.
func (p *fortranPrinter) temporary(t *nest.Type) string {
	name := fmt.Sprint("bl_value", len(p.locals)+1)
	p.locals = append(p.locals, local{name, t})
	return name
}

// lazily writes an if statement that sets a new variable to one of two values, and returns that variable.
func (p *fortranPrinter) lazily(t *nest.Type, cond *nest.Expr, then, otherwise func() string) string {
	name := p.temporary(t)
	p.open("if (%s) then", p.condition(cond))
	p.line("%s = %s", name, then())
	p.between("else")
	p.line("%s = %s", name, otherwise())
	p.close("end if")
	return name
}

var fortranOperators = map[string]string{
	"%": "mod", "&": "iand", "|": "ior", "^": "ieor", "<<": "shiftl", ">>": "shifta", "~": "not",
}

// operand spells operand i of an arithmetic operator. A compiler may regroup reals, except across brackets.
func (p *fortranPrinter) operand(e *nest.Expr, i int) string {
	a := e.Args[i]
	if e.Type == transform.Index && a.Kind == nest.Integer && a.Value >= 0 && a.Value <= math.MaxInt32 {
		return fmt.Sprint(a.Value) // the other operand gives the kind
	}
	isInfix := (a.Kind == nest.Binary || a.Kind == nest.Unary) && fortranOperators[a.Text] == "" && !a.IsTest()
	return bracket(p.expr(a), isInfix && (e.Type != transform.Index || needsBrackets(e, i)))
}

func (p *fortranPrinter) expr(e *nest.Expr) string {
	kind := kindOf(e.Type)
	if e.Type.Class == nest.Unsigned && (p.present == nil || p.present.of == nil) &&
		(e.Ref == nil || e.Ref.Subscripts != nil) {
		p.refuse(e, "Fortran has no unsigned integers; use a signed type, or export without --kernel")
	}
	switch e.Kind {
	case nest.Integer, nest.Real:
		return fortranLiteral(e)
	case nest.Variable:
		return p.use(p.vars[e.Var])
	case nest.Element:
		return p.element(e.Ref)
	case nest.Select:
		return p.expr(e.Args[0]) + "%" + p.fields[e.Args[0].Type.Field(e.Text)]
	case nest.Pick:
		return subscripted(p.expr(e.Args[0]), p.expr(e.Args[1]), e.Args[0].Kind == nest.Pick)
	case nest.Call, nest.Minimum, nest.Maximum, nest.Deposit:
		return p.libraryCall(e)
	case nest.Address:
		return "int(transfer(c_loc(" + p.expr(e.Args[0]) + "(0)), 0_c_intptr_t), int64)"
	case nest.Choice:
		then, otherwise := func() string { return p.expr(e.Args[1]) }, func() string { return p.expr(e.Args[2]) }
		if mayFail(e.Args[1]) || mayFail(e.Args[2]) {
			return p.lazily(e.Type, e.Args[0], then, otherwise)
		}
		return fmt.Sprintf("merge(%s, %s, %s)", then(), otherwise(), p.condition(e.Args[0]))
	}
	switch function := fortranOperators[e.Text]; {
	case e.IsTest():
		return fmt.Sprintf("merge(1_%[1]s, 0_%[1]s, %s)", kind, p.condition(e))
	case e.Kind == nest.Convert && e.Type.IsBool():
		return fmt.Sprintf("merge(1_%[1]s, 0_%[1]s, %s)", kind, p.condition(e.Args[0]))
	case e.Kind == nest.Convert && e.Type.Class == nest.Floating:
		return "real(" + p.expr(e.Args[0]) + ", " + kind + ")"
	case e.Kind == nest.Convert:
		return "int(" + p.expr(e.Args[0]) + ", " + kind + ")"
	case function != "":
		return function + "(" + list(e.Args, p.expr) + ")"
	case e.Kind == nest.Unary:
		return "-" + p.operand(e, 0)
	}
	return p.operand(e, 0) + " " + e.Text + " " + p.operand(e, len(e.Args)-1)
}

func fortranLiteral(e *nest.Expr) string {
	kind := kindOf(e.Type)
	if e.Kind == nest.Integer {
		if top := 8*e.Type.Size - 1; e.Value == -1<<top { // its magnitude does not fit its kind
			return fmt.Sprintf("ibset(0_%s, %d)", kind, top)
		}
		return bracket(fmt.Sprintf("%d_%s", e.Value, kind), e.Value < 0)
	}
	v := e.RealValue()
	bits, smallestNormal := int64(math.Float64bits(v)), 0x1p-1022
	if e.Type.Size == 4 {
		bits, smallestNormal = int64(int32(math.Float32bits(float32(v)))), 0x1p-126
	}
	if isSpecial(v) || v != 0 && math.Abs(v) < smallestNormal { // no literal can be trusted to give these
		return fmt.Sprintf("transfer(%d_int%d, 0.0_%s)", bits, 8*e.Type.Size, kind)
	}
	return bracket(e.Text+"_"+kind, math.Signbit(v))
}

// subscripted adds a subscript to a field. A further one goes in front, since Fortran's first varies fastest.
func subscripted(field, subscript string, further bool) string {
	if !further {
		return field + "(" + subscript + ")"
	}
	open := strings.LastIndex(field, "%")
	open += strings.Index(field[open:], "(") + 1
	return field[:open] + subscript + ", " + field[open:]
}

// intrinsics lists the functions whose results IEEE 754 fixes, and that Fortran has with C's meaning. The others are
// called in the C library, so that they round as they do in the source.
var intrinsics = map[string]string{
	"sqrt": "sqrt", "fabs": "abs", "llabs": "abs", "copysign": "sign", "trunc": "aint", "round": "anint",
}

func (p *fortranPrinter) libraryCall(e *nest.Expr) string {
	name := cmp.Or(extremes[e.Kind], intrinsics[e.Text])
	switch {
	case e.Kind == nest.Deposit:
		name = p.prefix + "_" + p.depositName(uint64(e.Value))
	case name == "", e.Type.Class == nest.Floating && e.Args[0].Kind == nest.Real: // sqrt(-1.0) would not compile
		name = "bl_" + e.Text + singleSuffix(e.Type)
		isSame := func(x *nest.Expr) bool { return x.Text == e.Text && x.Type.Size == e.Type.Size }
		if !slices.ContainsFunc(p.library, isSame) {
			p.library = append(p.library, e)
		}
	}
	return name + "(" + list(e.Args, p.expr) + ")"
}

func (p *fortranPrinter) element(r *nest.Ref) string {
	text := p.use(p.arrays[r.Array])
	if len(r.Subscripts) > 0 {
		text += "(" + list(r.Subscripts, p.expr) + ")"
	}
	for i, m := range r.Path {
		if m.Field != nil {
			text += "%" + p.fields[m.Field]
		} else {
			text = subscripted(text, p.expr(m.Subscript), r.Path[i-1].Field == nil)
		}
	}
	return text
}
