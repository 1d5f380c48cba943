package passes

import (
	"math"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/patterns/internal/flow"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// A complex number is loaded and stored whole, and its arithmetic is spelled out on temporaries.

// parts returns expressions for the parts of e that can be used many times. im is nil if e is real.
func (r *resolver) parts(e *nest.Expr, at input.Pos) (re, im *nest.Expr) {
	if e.Kind != nest.Variable || r.cells[e.Var] == nil || !r.cells[e.Var].inlined {
		e = r.kept("z", e, at)
	}
	if !e.Type.IsComplex() {
		return r.asNumber(operand{value: e}, at), nil
	}
	part := func(f *nest.Field) *nest.Expr { return operator(nest.Select, e.Pos, f.Name, f.Type, e) }
	return part(e.Type.Fields[0]), part(e.Type.Fields[1])
}

// compose returns re + im i as a value of the complex type t. A nil im is zero.
func (r *resolver) compose(t *nest.Type, re, im *nest.Expr, at input.Pos) *nest.Expr {
	whole := r.temporary("z", numberType(t), at)
	for i, value := range []*nest.Expr{re, im} {
		if value == nil {
			value = integer(0)
		}
		field := whole
		field.members = []nest.Member{{Field: t.Fields[i]}}
		r.emit(r.store(at, field, value))
	}
	return r.access(whole)
}

// converted converts e to t as an assignment does.
func (r *resolver) converted(t *nest.Type, e *nest.Expr, at input.Pos) *nest.Expr {
	switch {
	case t == e.Type:
		return e
	case !t.IsComplex() && !e.Type.IsComplex():
		if !t.IsNumber() || !e.Type.IsNumber() {
			r.fail(at, "the two sides of the assignment have different types")
		}
		return convert(t, e)
	}
	re, im := r.parts(e, at)
	switch {
	case t.IsComplex():
		return r.compose(t, re, im, at)
	case !t.IsNumber() || t.IsBool():
		r.fail(at, "a complex number cannot be converted to this type")
	}
	return convert(t, re)
}

func minus(e *nest.Expr) *nest.Expr { return operator(nest.Unary, e.Pos, "-", e.Type, e) }

func times(a, b *nest.Expr) *nest.Expr { return binary("*", a, b) }

// complexOperation follows Annex G of the C standard, in which a real operand stays real.
func (r *resolver) complexOperation(at input.Pos, op string, x, y *nest.Expr) *nest.Expr {
	a, b := r.parts(x, at)
	c, d := r.parts(y, at)
	t := x.Type
	if !t.IsComplex() || y.Type.IsComplex() && y.Type.Size > t.Size {
		t = y.Type
	}
	if part := nest.Common(a.Type, c.Type); part.Size > t.Fields[0].Type.Size {
		t = nest.ComplexOf(part)
	}
	switch {
	case op == "+" && b == nil:
		return r.compose(t, binary(op, a, c), d, at)
	case op == "-" && b == nil:
		return r.compose(t, binary(op, a, c), minus(d), at)
	case (op == "+" || op == "-") && d == nil:
		return r.compose(t, binary(op, a, c), b, at)
	case op == "+" || op == "-":
		return r.compose(t, binary(op, a, c), binary(op, b, d), at)
	case (op == "*" || op == "/") && d == nil:
		return r.compose(t, binary(op, a, c), binary(op, b, c), at)
	case op == "*" && b == nil:
		return r.compose(t, times(a, c), times(a, d), at)
	case op == "*":
		return r.product(t, [4]*nest.Expr{a, b, c, d}, at)
	case op != "/":
		r.fail(at, "%s is not supported for complex numbers; apply it to their parts", op)
	}
	r.inexact(at.Errorf("each compiler rounds a division by a complex number in its own way; multiply by the " +
		"conjugate"))
	if b == nil {
		b = integer(0)
	}
	norm := binary("+", times(c, c), times(d, d))
	re, im := binary("+", times(a, c), times(b, d)), binary("-", times(b, c), times(a, d))
	return r.compose(t, binary("/", re, norm), binary("/", im, norm), at)
}

// product returns (a + b i)(c + d i). Where both its parts come out as NaN, Annex G recovers the infinities.
func (r *resolver) product(t *nest.Type, factors [4]*nest.Expr, at input.Pos) *nest.Expr {
	part := t.Fields[0].Type
	number := func(v float64) *nest.Expr {
		return &nest.Expr{Kind: nest.Real, Pos: at, Type: part, Text: nest.Decimal(v, part)}
	}
	formula := func(f [4]*nest.Expr) (re, im *nest.Expr) {
		return binary("-", times(f[0], f[2]), times(f[1], f[3])), binary("+", times(f[0], f[3]), times(f[1], f[2]))
	}
	isNaN := func(x *nest.Expr) *nest.Expr { return binary("!=", x, x) }
	isInf := func(x *nest.Expr) *nest.Expr {
		return binary("==", operator(nest.Call, at, "fabs", part, x), number(math.Inf(1)))
	}
	or := func(a, b *nest.Expr) *nest.Expr { return binary("||", a, b) }
	for i, f := range factors {
		factors[i] = convert(part, f)
	}
	re, im := formula(factors)
	z := r.compose(t, re, im, at)
	re, im = r.parts(z, at)
	recovery := r.collect(func() {
		a, b, c, d := factors[0], factors[1], factors[2], factors[3]
		infinite := []*nest.Expr{or(isInf(a), isInf(b)), or(isInf(c), isInf(d))}
		again := or(or(infinite[0], infinite[1]),
			or(or(isInf(times(a, c)), isInf(times(b, d))), or(isInf(times(a, d)), isInf(times(b, c)))))
		var boxed [4]*nest.Expr
		for i, f := range factors {
			unit := operator(nest.Call, at, "copysign", part, choice(isInf(f), number(1), number(0)), f)
			boxed[i] = r.kept("boxed", choice(or(infinite[i/2], isNaN(f)), unit, f), at)
		}
		x, y := formula(boxed)
		r.emit(&nest.If{Cond: again, Then: []nest.Stmt{
			assignment(re, times(number(math.Inf(1)), x)), assignment(im, times(number(math.Inf(1)), y)),
		}})
	})
	r.emit(&nest.If{Cond: binary("&&", isNaN(re), isNaN(im)), Then: recovery})
	return z
}

func (r *resolver) complexFunction(e *flow.Expr, args []*nest.Expr) *nest.Expr {
	t := e.Type.Number
	if e.Op == "complex" {
		return r.compose(t, args[0], args[1], e.Pos)
	}
	re, im := r.parts(args[0], e.Pos)
	call := func(name string, args ...*nest.Expr) *nest.Expr {
		return operator(nest.Call, e.Pos, name, re.Type, args...)
	}
	switch e.Op {
	case "creal":
		return re
	case "cimag":
		return im
	case "conj":
		return r.compose(t, re, minus(im), e.Pos)
	case "cabs":
		return call("hypot", re, im)
	case "carg":
		return call("atan2", im, re)
	case "cexp":
		r.inexact(e.Pos.Errorf("exported code would not round cexp as the library does; write it with exp, cos and " +
			"sin"))
	default:
		r.fail(e.Pos, "%s is not supported for complex numbers", e.Op)
	}
	return r.compose(t, times(call("exp", re), call("cos", im)), times(call("exp", re), call("sin", im)), e.Pos)
}
