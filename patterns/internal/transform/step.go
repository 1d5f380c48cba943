package transform

import (
	"math/bits"

	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// step is strength reduction for bit deposits, in the output of address. Where a loop deposits a value that grows by a
// constant, it keeps the deposited value in a variable, a dilated integer, and adds to that. Ones in the gaps of the
// mask carry across them, so each step is an add and a mask.
func step(body []nest.Stmt, _ Target) []nest.Stmt {
	return mapLoops(body, 0, func(loop *nest.Loop, shared bool) []nest.Stmt {
		if shared || loop.Directive != nil || loop.Step.Kind != nest.Integer {
			return []nest.Stmt{loop} // OpenMP needs iterations that do not depend on each other
		}
		s := &stepper{loop: loop}
		for i, stmt := range loop.Body {
			if e, ok := stmt.(*nest.Expr); ok && e.Text == Defines {
				loop.Body[i] = s.expr(e)
			}
		}
		var before []nest.Stmt
		for _, d := range s.dilated {
			start := Substitute(d.call, loop.Counter, loop.From)
			before = append(before, Assign(Declares, Use(d.v), deposit(FoldExpr(start.Args[0]), uint64(d.call.Value))))
			loop.Body = append(loop.Body, Assign("", Use(d.v), d.plus(d.step)))
		}
		return append(before, loop)
	})
}

type stepper struct {
	loop    *nest.Loop
	dilated []dilated
}

// A dilated is a variable that always holds the value of call, which deposits of >> shift.
type dilated struct {
	v     *nest.Var
	call  *nest.Expr
	of    linear
	shift int64
	step  int64 // of the deposited value in each iteration
}

// plus returns the deposit of the value plus n.
func (d dilated) plus(n int64) *nest.Expr {
	if n == 0 {
		return Use(d.v)
	}
	mask := d.call.Value
	gaps := (1<<bits.Len64(uint64(mask)) - 1) &^ mask
	addend := Scatter(Int(n), uint64(mask)).Value + gaps
	if n < 0 {
		addend = -Scatter(Int(-n), uint64(mask)).Value // a borrow crosses the zeros in the gaps by itself
	}
	return Op(Op(Use(d.v), "+", Int(addend)), "&", Int(mask))
}

func (s *stepper) expr(e *nest.Expr) *nest.Expr {
	if e.Kind != nest.Deposit {
		return mapOperands(e, s.expr)
	}
	next, x := dilated{call: e}, e.Args[0]
	if x.Text == ">>" && x.Args[1].Kind == nest.Integer {
		next.shift, x = x.Args[1].Value, x.Args[0]
	}
	next.of = linearOf(x)
	slope, ok := next.of.slope(s.loop.Counter)
	step := slope * s.loop.Step.Value
	if s.loop.Down {
		step = -step
	}
	unit := int64(1) << next.shift
	if !ok || step == 0 || step%unit != 0 {
		return e
	}
	for _, d := range s.dilated {
		distance, ok := next.of.distance(d.of)
		if ok && d.call.Value == e.Value && d.shift == next.shift && distance%unit == 0 {
			return d.plus(distance / unit)
		}
	}
	next.v, next.step = NewVar(s.loop.Counter.Name+"_bits"), step/unit
	s.dilated = append(s.dilated, next)
	return Use(next.v)
}
