package transform

import (
	"slices"

	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// ifConverted returns body with each simple branch as an assignment that always runs: if (c) x = e becomes
// x = c ? e : x. Without an else, that stores where the source does not, so it is only done if mayStore allows it.
func ifConverted(body []nest.Stmt, mayStore func(target, cond *nest.Expr) bool) []nest.Stmt {
	out := slices.Clone(body)
	for i, s := range body {
		branch, ok := s.(*nest.If)
		if !ok || branch.Directive != nil {
			continue
		}
		then, otherwise := onlyAssignment(branch.Then), onlyAssignment(branch.Else)
		if then == nil {
			continue
		}
		target := then.Args[0]
		choice := &nest.Expr{Kind: nest.Choice, Type: target.Type,
			Args: []*nest.Expr{branch.Cond, then.Args[1], target}}
		switch {
		case otherwise != nil && Equal(otherwise.Args[0], target):
			choice.Args[2] = otherwise.Args[1]
		case branch.Else != nil, !mayStore(target, branch.Cond):
			continue
		}
		out[i] = Assign("", target, choice)
	}
	return out
}

func onlyAssignment(body []nest.Stmt) *nest.Expr {
	if len(body) != 1 {
		return nil
	}
	if e, ok := body[0].(*nest.Expr); ok && e.Kind == nest.Assign && e.Type.IsNumber() {
		return e
	}
	return nil
}

// isHarmless reports whether e may be evaluated wherever cond is: it cannot trap, and reads no element that cond may
// not.
func isHarmless(e, cond *nest.Expr) bool {
	shortCircuits := cond.Find(func(x *nest.Expr) bool { return isCondition(x, 0) }) != nil
	return e.Find(func(x *nest.Expr) bool {
		evaluated := !shortCircuits && cond.Find(func(read *nest.Expr) bool { return Equal(read, x) }) != nil
		return !evaluated && mayFail(x)
	}) == nil
}

// mayFail reports whether e's own operation may leave an array, divide by zero, overflow an integer or set errno.
func mayFail(e *nest.Expr) bool {
	switch e.Kind {
	case nest.Element, nest.Call:
		return true
	case nest.Pick:
		return !isCopy(e)
	case nest.Unary, nest.Binary, nest.Convert:
		return MayDivideByZero(e) || e.Type.IsInteger() && !e.IsTest() && !canHoist(e)
	}
	return false
}

// isCopy reports whether a Pick is an element of an expanded scalar or an accumulator, and so always within bounds.
func isCopy(pick *nest.Expr) bool {
	return pick.Args[0].Find(func(x *nest.Expr) bool {
		return x.Var != nil && (x.Var.Expanded || x.Type.Class == nest.Vector)
	}) != nil
}

// isBlend reports whether e is a choice that vectors can make with a mask: a comparison of values of e's own size
// picks one of two that are both harmless to compute.
func isBlend(e *nest.Expr) bool {
	if e.Kind != nest.Choice {
		return false
	}
	test := e.Args[0]
	if test.Kind != nest.Binary || !test.IsTest() || isCondition(test, 0) {
		return false
	}
	compared := test.Args[0].Type
	return hasVectors(compared) && compared.Size == e.Type.Size && SameNumber(compared, test.Args[1].Type) &&
		isHarmless(e.Args[1], test) && isHarmless(e.Args[2], test)
}

// blend returns a choice for all lanes.
func (w *vectoriser) blend(e *nest.Expr) *nest.Expr {
	test := mapOperands(e.Args[0], w.vector)
	mask := &nest.Expr{Kind: nest.Integer, Type: w.use(nest.Number(nest.Signed, e.Type.Size))}
	return lowered(nest.Blend, w.use(e.Type), mask, test, w.vector(e.Args[1]), w.vector(e.Args[2]))
}
