package transform

import (
	"math"
	"slices"

	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// fold evaluates the constant expressions in the output of Explicit, as C would at run time. Go's constants have
// unlimited precision and no negative zero, and both Go and Fortran reject a constant that wraps round.
func fold(body []nest.Stmt, _ Target) []nest.Stmt { return mapExprs(body, FoldExpr) }

// FoldExpr is fold for one expression. A Real that it returns may be negative, infinite or NaN.
func FoldExpr(e *nest.Expr) *nest.Expr {
	e = mapOperands(e, FoldExpr)
	if e.Kind == nest.Choice && isLiteral(e.Args[0]) {
		if isTrue(e.Args[0]) {
			return e.Args[1]
		}
		return e.Args[2]
	}
	notLiteral := func(a *nest.Expr) bool { return !isLiteral(a) }
	switch {
	case e.Kind != nest.Unary && e.Kind != nest.Binary && e.Kind != nest.Convert,
		slices.ContainsFunc(e.Args, notLiteral):
		return e
	case e.Kind == nest.Convert:
		return foldConvert(e, e.Args[0])
	case isCondition(e, 0):
		truths := mapOperands(e, func(a *nest.Expr) *nest.Expr { return Int(nest.Truth(isTrue(a))) })
		return foldIntegers(truths)
	case e.Args[0].Kind == nest.Real:
		return foldReals(e, e.Args[0].RealValue(), e.Args[len(e.Args)-1].RealValue())
	}
	return foldIntegers(e)
}

func isLiteral(e *nest.Expr) bool { return e.Kind == nest.Integer || e.Kind == nest.Real }

func isTrue(e *nest.Expr) bool { return e.Value != 0 || e.Kind == nest.Real && e.RealValue() != 0 }

// realLike returns a constant with the type and place of e.
func realLike(e *nest.Expr, v float64) *nest.Expr {
	return &nest.Expr{Kind: nest.Real, Pos: e.Pos, Type: e.Type, Text: nest.Decimal(e.Type.Round(v), e.Type)}
}

// integerLike returns a constant with the type and place of e, wrapped round into that type.
func integerLike(e *nest.Expr, v int64) *nest.Expr {
	spare := 64 - 8*e.Type.Size
	if e.Type.Class == nest.Unsigned {
		v = int64(uint64(v) << spare >> spare)
	} else {
		v = v << spare >> spare
	}
	return &nest.Expr{Kind: nest.Integer, Pos: e.Pos, Type: e.Type, Value: v}
}

func foldConvert(e, from *nest.Expr) *nest.Expr {
	unsigned := from.Type.Class == nest.Unsigned
	switch {
	case e.Type.IsBool():
		return integerLike(e, nest.Truth(isTrue(from)))
	case e.Type.IsInteger() && from.Kind == nest.Integer:
		return integerLike(e, from.Value)
	case e.Type.IsInteger() && from.RealValue() > math.MaxInt64:
		return integerLike(e, int64(uint64(from.RealValue())))
	case e.Type.IsInteger():
		return integerLike(e, int64(from.RealValue()))
	case from.Kind == nest.Real:
		return realLike(e, from.RealValue())
	case e.Type.Size == 4 && unsigned: // an integer is rounded once, straight to its new type
		return realLike(e, float64(float32(uint64(from.Value))))
	case e.Type.Size == 4:
		return realLike(e, float64(float32(from.Value)))
	case unsigned:
		return realLike(e, float64(uint64(from.Value)))
	}
	return realLike(e, float64(from.Value))
}

func foldReals(e *nest.Expr, a, b float64) *nest.Expr {
	if e.IsTest() {
		holds := map[string]bool{"<": a < b, "<=": a <= b, ">": a > b, ">=": a >= b, "==": a == b, "!=": a != b}
		return integerLike(e, nest.Truth(holds[e.Text]))
	}
	return realLike(e, e.Apply(a, b))
}

func foldIntegers(e *nest.Expr) *nest.Expr {
	a, b := uint64(e.Args[0].Value), uint64(e.Args[len(e.Args)-1].Value)
	if e.Kind == nest.Binary && e.Args[0].Type.Class == nest.Unsigned {
		switch {
		case e.Text == ">>":
			return integerLike(e, int64(a>>b))
		case e.Text == "/" && b != 0:
			return integerLike(e, int64(a/b))
		case e.Text == "%" && b != 0:
			return integerLike(e, int64(a%b))
		case e.IsTest(): // flipping the top bit turns the unsigned order into the signed one
			e = mapOperands(e, func(x *nest.Expr) *nest.Expr { return Int(x.Value ^ math.MinInt64) })
		}
	}
	if v, ok := e.Eval(nil); ok {
		return integerLike(e, v)
	}
	return e
}
