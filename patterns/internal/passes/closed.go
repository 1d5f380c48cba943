package passes

import (
	"slices"
	"strconv"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/patterns/internal/flow"
	"github.com/bitloom-hpc/bitloom/patterns/internal/shape"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// This file does forward substitution. A statement keeps its variables as the source has them. Only subscripts, bounds
// and conditions take their closed forms, which have nothing but counters and sizes.

const (
	maxForms = 4    // among which data may choose
	maxForm  = 2000 // nodes; a chain of substitutions can double a form at each step
)

// closedForms returns the values that e may have here, or nil if it depends on data in any other way.
func (r *resolver) closedForms(e *nest.Expr) []*nest.Expr {
	switch {
	case e.Kind == nest.Variable && e.Var.Role == nest.Scalar:
		if c := r.cells[e.Var]; c.variable == e.Var {
			return r.knownIn(r.values, c)
		}
		return nil
	case e.Kind == nest.Element, e.Kind == nest.Assign, e.Kind == nest.Select, e.Kind == nest.Pick:
		return nil
	case e.Kind == nest.Choice && len(r.closedForms(e.Args[0])) != 1:
		if !e.Type.IsInteger() {
			return nil
		}
		a, b := r.closedForms(convert(e.Type, e.Args[1])), r.closedForms(convert(e.Type, e.Args[2]))
		return union(a, b)
	}
	forms := []*nest.Expr{e}
	for i, a := range e.Args {
		var next []*nest.Expr
		for _, arg := range r.closedForms(a) {
			for _, form := range forms {
				if arg != a {
					form = positioned(form, form.Pos)
					form.Args = slices.Clone(form.Args)
					form.Args[i] = arg
				}
				next = append(next, form)
			}
		}
		if forms = next; len(forms) == 0 || len(forms) > maxForms {
			return nil
		}
	}
	return forms
}

func union(a, b []*nest.Expr) []*nest.Expr {
	if a == nil || b == nil {
		return nil
	}
	all := slices.Clone(a)
	for _, form := range b {
		if !slices.ContainsFunc(a, func(x *nest.Expr) bool { return shape.Key(x) == shape.Key(form) }) {
			all = append(all, form)
		}
	}
	if len(all) > maxForms {
		return nil
	}
	return all
}

// remembered returns the closed forms of a variable of type t that is assigned value.
func (r *resolver) remembered(t *nest.Type, value *nest.Expr) (forms []*nest.Expr) {
	if !t.IsNumber() {
		return nil
	}
	for _, form := range r.closedForms(value) {
		forms = append(forms, convert(t, form))
	}
	return bounded(forms)
}

func bounded(forms []*nest.Expr) []*nest.Expr {
	nodes := 0
	if slices.ContainsFunc(forms, func(e *nest.Expr) bool {
		return e.Find(func(*nest.Expr) bool { nodes++; return nodes > maxForm }) != nil
	}) {
		return nil
	}
	return forms
}

// index evaluates an expression that must follow from counters and sizes alone.
func (r *resolver) index(e *flow.Expr, what string) *nest.Expr {
	return r.asIndex(r.asNumber(r.operand(e), e.Pos), e.Pos, what)
}

func (r *resolver) asIndex(e *nest.Expr, at input.Pos, what string) *nest.Expr {
	forms := r.closedForms(e)
	if len(forms) == 1 {
		if whole := r.wholeNumber(forms[0]); whole != nil {
			return whole
		}
		if rounded := r.rounded(forms[0]); rounded != nil {
			return rounded
		}
		r.fail(at, "%s must be integer arithmetic on loop counters and sizes, in types at least as wide as int", what)
	}
	for _, v := range variablesIn(e) {
		if h := r.lost[r.cells[v]]; h != nil {
			r.fail(at, "%s depends on %s, which comes from line %d: %s", what, v.Name, h.Stmt.Pos.Line, causeOf(h.Why))
		}
	}
	if element := e.Find(func(x *nest.Expr) bool { return x.Kind == nest.Element }); element != nil {
		r.fail(at, "%s depends on the data in %s, which is unknown before the program runs; indirect addressing is "+
			"not read, so use an expression of loop counters that behaves like it", what, element.Ref.Array.Name)
	}
	data := e.Find(func(x *nest.Expr) bool { return x.Var != nil && len(r.closedForms(x)) != 1 })
	if data == nil {
		r.fail(at, "%s must be integer arithmetic on loop counters and sizes", what)
	}
	r.fail(at, "%s depends on %s, whose value does not follow from loop counters and sizes; write it in terms of those",
		what, data.Var.Name)
	return nil
}

// wholeNumber is exactInteger, for which sizes may be assumed to be small enough.
func (r *resolver) wholeNumber(e *nest.Expr) *nest.Expr {
	var large []*nest.Expr
	whole := exactInteger(e, &large)
	for _, small := range large {
		if whole != nil && small.IsConstant() {
			r.assumed = append(r.assumed, small)
		} else if whole != nil {
			r.inexact(e.Pos.Errorf("this floating arithmetic on counters rounds once they are large; use integers"))
		}
	}
	return whole
}

// exactInteger returns an index expression with the value of the closed form e, or nil if there is none. It follows
// floating arithmetic on whole numbers, and the floor or ceil of one quotient of them, as in the bounds that tilers
// write. Those are exact as long as the numbers fit in the mantissa. Where that is not certain it adds the condition to
// assumed, or returns nil if that is nil.
func exactInteger(e *nest.Expr, assumed *[]*nest.Expr) *nest.Expr {
	if e.Data() == nil {
		return e
	}
	whole := exactOperation(e, assumed)
	if whole == nil || !isFloating(e) {
		return whole
	}
	return fitting(whole, e.Type, assumed)
}

// fitting returns whole if it is exact in the floating type t, and its quotients round to the right side.
func fitting(whole *nest.Expr, t *nest.Type, assumed *[]*nest.Expr) *nest.Expr {
	limit := int64(1) << map[int64]int{4: 23, 8: 52}[t.Size]
	if v, ok := literalValue(whole); ok && v < limit && v > -limit || t.Size == 8 && whole.Type.Size <= 4 {
		return whole
	}
	if assumed == nil {
		return nil
	}
	*assumed = append(*assumed, binary("&&", binary("<", signed(whole), integer(limit)),
		binary(">", signed(whole), integer(-limit))))
	return whole
}

func exactOperation(e *nest.Expr, assumed *[]*nest.Expr) *nest.Expr {
	switch {
	case e.Kind == nest.Real:
		if v, err := strconv.ParseFloat(e.Text, 64); err == nil && v == float64(int32(v)) {
			return integer(int64(v))
		}
		return nil
	case isQuotient(e), len(e.Args) == 0:
		return nil
	case isQuotient(e.Args[0]) && e.Kind == nest.Convert && e.Type.IsInteger() && e.Type.Size >= 4:
		return roundedQuotient("trunc", e.Args[0], assumed)
	case isQuotient(e.Args[0]) && e.Kind == nest.Call:
		return roundedQuotient(e.Text, e.Args[0], assumed)
	}
	args := exactArguments(e, assumed)
	switch {
	case args == nil:
	case e.Kind == nest.Convert:
		return exactConversion(e.Type, args[0])
	case e.Kind == nest.Unary:
		return operator(nest.Unary, e.Pos, e.Text, nest.Common(args[0].Type, intType), args[0])
	case e.Kind == nest.Binary && isFloating(e):
		return binary(e.Text, convert(longType, args[0]), args[1])
	case e.Kind == nest.Binary:
		return binary(e.Text, args[0], args[1])
	case e.Kind == nest.Choice:
		return choice(args[0], args[1], args[2])
	case e.Text == "floor", e.Text == "ceil", e.Text == "trunc":
		return args[0]
	case e.Text == "fmin", e.Text == "fmax":
		return choice(binary(map[string]string{"fmin": "<", "fmax": ">"}[e.Text], args[0], args[1]), args[0], args[1])
	}
	return nil
}

func exactConversion(t *nest.Type, whole *nest.Expr) *nest.Expr {
	const largestChar = 127
	switch v, isLiteral := literalValue(whole); {
	case t.Class == nest.Floating:
		return whole
	case t.IsBool() && whole.IsTest():
		return whole
	case t.IsBool():
		return binary("!=", whole, integer(0))
	case t.Size >= intType.Size:
		return convert(t, whole)
	case isLiteral && v >= 0 && v <= largestChar:
		return integer(v)
	}
	return nil // a char or a short may wrap
}

func isQuotient(e *nest.Expr) bool { return e.Kind == nest.Binary && e.Text == "/" && isFloating(e) }

func exactArguments(e *nest.Expr, assumed *[]*nest.Expr) (args []*nest.Expr) {
	common := e.Type
	if e.IsTest() && e.Kind == nest.Binary {
		common = nest.Common(e.Args[0].Type, e.Args[1].Type)
	}
	for i, a := range e.Args {
		whole := exactInteger(a, assumed)
		if whole != nil && common.Class == nest.Floating && !isFloating(a) && (i > 0 || e.Kind != nest.Choice) {
			whole = fitting(whole, common, assumed)
		}
		if whole == nil {
			return nil
		}
		if common.Class == nest.Floating {
			whole = signed(whole)
		}
		args = append(args, whole)
	}
	return args
}

// roundedQuotient writes the rounding of a floating quotient with integer division, which truncates.
func roundedQuotient(how string, quotient *nest.Expr, assumed *[]*nest.Expr) *nest.Expr {
	args := exactArguments(quotient, assumed)
	if args == nil {
		return nil
	}
	a, b := args[0], args[1]
	whole, rest := binary("/", a, b), binary("%", a, b)
	if divisor, ok := literalValue(b); !ok || divisor < 0 {
		rest = binary("*", convert(longType, rest), b) // has the sign of the part that is cut off
	}
	switch how {
	case "floor":
		return binary("-", whole, binary("<", rest, integer(0)))
	case "ceil":
		return binary("+", whole, binary(">", rest, integer(0)))
	case "trunc":
		return whole
	}
	return nil
}

// rounded takes a subscript that is computed in floating point, for simulation. It returns nil for any other.
func (r *resolver) rounded(e *nest.Expr) *nest.Expr {
	var at *nest.Expr
	var mark replacer
	mark = func(x *nest.Expr) *nest.Expr {
		if x.Kind != nest.Convert || !x.Type.IsInteger() || !isFloating(x.Args[0]) {
			return nil
		}
		out := *x
		out.Text, out.Args, at = nest.Rounded, []*nest.Expr{mark.expr(x.Args[0])}, x
		return &out
	}
	if e = mark.expr(e); at == nil || e.Data() != nil {
		return nil
	}
	r.inexact(at.Pos.Errorf("this subscript or bound is rounded from floating-point arithmetic, which a compiler may " +
		"regroup; use integers"))
	return e
}
