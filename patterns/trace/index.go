package trace

import (
	"github.com/bitloom-hpc/bitloom/patterns/internal/affine"
	"github.com/bitloom-hpc/bitloom/patterns/internal/transform"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

type operator int

const (
	plain       operator = iota // the form
	nonNegative                 // args[0] >= 0
	isZero                      // args[0] == 0
	choice                      // args[0] ? args[1] : args[2]
	sum
	product
	quotient
	remainder
	least
	greatest
	roundDown // args[0] to a multiple of Constant, which is a power of two
	bitwise   // a bit operation, which is evaluated from source
	rounded   // floating-point arithmetic on the counters in uses, which is evaluated from source
)

// An index is an integer expression of loop counters, with the sizes filled in and its affine parts folded.
type index struct {
	op operator
	form
	args   []*index
	source *nest.Expr
	uses   uint32 // a bit for the depth of each counter in the expression
}

func constant(v int64) *index { return indexOf(form{Constant: v}) }

func (x *index) isConstant() bool { return x.op == plain && len(x.Terms) == 0 }

func apply(op operator, args ...*index) *index {
	x := &index{op: op, args: args}
	for _, a := range args {
		x.uses |= a.uses
	}
	return x
}

// compile turns an index expression into an index. Every comparison becomes a test of a difference against zero.
func compile(e *nest.Expr) *index {
	if e.IsConstant() {
		if v, ok := e.Eval(nil); ok {
			return constant(v)
		}
	}
	if e.Kind == nest.Variable {
		return indexOf(affine.Of(variable(e.Var.Index)))
	}
	if e.IsRounded() {
		x := &index{op: rounded, source: e}
		nest.Walk([]nest.Stmt{e}, func(leaf *nest.Expr) {
			if leaf.Var != nil && leaf.Var.Role == nest.Counter {
				x.uses |= 1 << leaf.Var.Index
			}
		})
		return x
	}
	args := make([]*index, len(e.Args))
	for i, a := range e.Args {
		args[i] = compile(a)
	}
	var x *index
	switch e.Kind {
	case nest.Convert:
		return args[0]
	case nest.Choice:
		x = compileChoice(e, args)
	case nest.Unary:
		x = compileUnary(e.Text, args[0])
	default:
		x = compileBinary(e.Text, args[0], args[1])
	}
	if x.source == nil {
		x.source = e
	}
	return x
}

// compileChoice recognises a < b ? a : b and its like, which clamp the loops of a tile. Their spans are then tight.
func compileChoice(e *nest.Expr, args []*index) *index {
	test := e.Args[0].Bare()
	ops := map[string]operator{"<": least, "<=": least, ">": greatest, ">=": greatest}
	op, compares := ops[test.Text]
	if compares && transform.Equal(test.Args[0], e.Args[1]) && transform.Equal(test.Args[1], e.Args[2]) {
		return apply(op, args[1], args[2])
	}
	return apply(choice, args...)
}

func compileUnary(op string, a *index) *index {
	switch op {
	case "!":
		return apply(isZero, a)
	case "~":
		return subtract(constant(-1), a)
	}
	return scale(a, -1)
}

func compileBinary(op string, a, b *index) *index {
	switch op {
	case "+":
		return add(a, b)
	case "-":
		return subtract(a, b)
	case "*":
		if a.isConstant() {
			return scale(b, a.Constant)
		}
		if b.isConstant() {
			return scale(a, b.Constant)
		}
		return apply(product, a, b)
	case "/":
		return apply(quotient, a, b)
	case "%":
		return apply(remainder, a, b)
	case ">=":
		return apply(nonNegative, subtract(a, b))
	case "<=":
		return apply(nonNegative, subtract(b, a))
	case ">":
		return apply(nonNegative, subtract(a, add(b, constant(1))))
	case "<":
		return apply(nonNegative, subtract(b, add(a, constant(1))))
	case "==":
		return apply(isZero, subtract(a, b))
	case "!=":
		return truth(subtract(a, b))
	case "&&":
		return apply(choice, a, truth(b), constant(0))
	case "||":
		return apply(choice, a, constant(1), truth(b))
	case "&":
		if size := -b.Constant; b.isConstant() && size > 0 && size&(size-1) == 0 {
			x := apply(roundDown, a)
			x.Constant = size
			return x
		}
	case "<<":
		if b.isConstant() {
			return scale(a, 1<<(b.Constant&63)) // the count is masked as in nest.Expr.Eval
		}
	}
	return apply(bitwise, a, b)
}

// truth normalises a condition to 0 or 1, as !!a does in C.
func truth(a *index) *index {
	if a.op == nonNegative || a.op == isZero {
		return a
	}
	return apply(isZero, apply(isZero, a))
}

func indexOf(f form) *index {
	x := &index{form: f}
	for _, t := range f.Terms {
		x.uses |= 1 << t.Var
	}
	return x
}

func add(a, b *index) *index {
	if a.op != plain || b.op != plain {
		return apply(sum, a, b)
	}
	return indexOf(a.Plus(b.form, 1))
}

func subtract(a, b *index) *index { return add(a, scale(b, -1)) }

func scale(a *index, by int64) *index {
	if a.op != plain {
		return apply(product, a, constant(by))
	}
	return indexOf(a.Times(by))
}

// possible returns the condition on indices under which cond, which may depend on data, can have the wanted value.
func possible(cond *nest.Expr, want bool) *index {
	switch {
	case cond.Data() == nil && want:
		return compile(cond)
	case cond.Data() == nil:
		return apply(isZero, compile(cond))
	case cond.Kind == nest.Unary && cond.Text == "!":
		return possible(cond.Args[0], !want)
	case cond.Kind == nest.Binary && (cond.Text == "&&" || cond.Text == "||"):
		op := "||"
		if want == (cond.Text == "&&") {
			op = "&&"
		}
		return compileBinary(op, possible(cond.Args[0], want), possible(cond.Args[1], want))
	}
	return constant(1)
}
