package transform

import "github.com/bitloom-hpc/bitloom/patterns/nest"

// MayDivideByZero reports whether e's own operation is a division by anything but a constant other than zero.
func MayDivideByZero(e *nest.Expr) bool {
	return e.Kind == nest.Binary && (e.Text == "/" || e.Text == "%") && (!isLiteral(e.Args[1]) || !isTrue(e.Args[1]))
}

// canHoist reports whether e is safe to evaluate where the source does not: it cannot divide by zero, shift too far or
// overflow a type of the source's.
func canHoist(e *nest.Expr) bool {
	return e.Find(func(x *nest.Expr) bool {
		risky := x.Text == "/" || x.Text == "%" || x.Text == "<<" || x.Text == ">>"
		return x.Type != Index || risky && (x.Args[1].Kind != nest.Integer || x.Args[1].Value <= 0)
	}) == nil
}

// Total returns an index expression in which a division by zero gives 0. That is for what the source does not compute,
// or not always, such as the number of rows in a flat array.
func Total(e *nest.Expr) *nest.Expr {
	return RewriteExpr(e, func(x *nest.Expr) *nest.Expr {
		if !MayDivideByZero(x) {
			return x
		}
		return lowered(nest.Choice, x.Type, x.Args[1], x, &nest.Expr{Kind: nest.Integer, Type: x.Type})
	})
}
