package transform

import (
	"slices"

	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// mapOperands copies e, with f applied to each operand and subscript.
func mapOperands(e *nest.Expr, f func(*nest.Expr) *nest.Expr) *nest.Expr {
	out := *e
	out.Args = mapAll(e.Args, f)
	if e.Ref != nil {
		ref := *e.Ref
		ref.Subscripts, ref.Path = mapAll(ref.Subscripts, f), slices.Clone(ref.Path)
		for i, m := range ref.Path {
			if m.Subscript != nil {
				ref.Path[i].Subscript = f(m.Subscript)
			}
		}
		out.Ref = &ref
	}
	return &out
}

func mapAll(list []*nest.Expr, f func(*nest.Expr) *nest.Expr) (out []*nest.Expr) {
	for _, e := range list {
		out = append(out, f(e))
	}
	return out
}

// mapExprs copies body, with f applied to each whole statement, condition and loop bound.
func mapExprs(body []nest.Stmt, f func(*nest.Expr) *nest.Expr) (out []nest.Stmt) {
	for _, s := range body {
		switch s := s.(type) {
		case *nest.Loop:
			loop := *s
			loop.From, loop.To, loop.Step, loop.Body = f(s.From), f(s.To), f(s.Step), mapExprs(s.Body, f)
			out = append(out, &loop)
		case *nest.If:
			branch := *s
			branch.Cond, branch.Then, branch.Else = f(s.Cond), mapExprs(s.Then, f), mapExprs(s.Else, f)
			out = append(out, &branch)
		case *nest.Expr:
			out = append(out, f(s))
		}
	}
	return out
}

// mapLoops copies body, and replaces each loop with what f makes of it, inner loops first. shared tells f that OpenMP
// divides the loop's iterations among threads, or that it is collapsed with another, so that it must keep its form.
func mapLoops(body []nest.Stmt, collapsed int, f func(loop *nest.Loop, shared bool) []nest.Stmt) (out []nest.Stmt) {
	for _, s := range body {
		switch s := s.(type) {
		case *nest.Loop:
			loop, loops := *s, collapsed
			if s.Directive != nil {
				loops = s.Directive.Loops
			}
			loop.Body = mapLoops(s.Body, max(0, loops-1), f)
			out = append(out, f(&loop, collapsed > 0 || loops > 1 || s.Directive.Is("for"))...)
		case *nest.If:
			branch := *s
			branch.Then, branch.Else = mapLoops(s.Then, 0, f), mapLoops(s.Else, 0, f)
			out = append(out, &branch)
		default:
			out = append(out, s)
		}
	}
	return out
}

// Substitute copies e, with value in place of v.
func Substitute(e *nest.Expr, v *nest.Var, value *nest.Expr) *nest.Expr {
	if e.Var == v {
		return value
	}
	out := mapOperands(e, func(a *nest.Expr) *nest.Expr { return Substitute(a, v, value) })
	if out.Type == Index && out.Kind == nest.Binary && e.Uses(v) {
		return Simplify(out)
	}
	return out
}

// Visit calls f for every expression in body, with those in subscripts and loop bounds.
func Visit(body []nest.Stmt, f func(*nest.Expr)) {
	var visit func(e *nest.Expr) *nest.Expr
	visit = func(e *nest.Expr) *nest.Expr {
		f(e)
		return mapOperands(e, visit)
	}
	mapExprs(body, visit)
}

// Prune removes the definitions that nothing reads, which some languages reject.
func Prune(body []nest.Stmt) []nest.Stmt {
	var out []nest.Stmt
	read := map[*nest.Var]bool{}
	for _, s := range slices.Backward(body) {
		switch s := s.(type) {
		case *nest.Loop:
			s.Body = Prune(s.Body)
		case *nest.If:
			s.Then, s.Else = Prune(s.Then), Prune(s.Else)
		case *nest.Expr:
			if s.Kind == nest.Assign && s.Text == Defines && !read[s.Args[0].Var] {
				continue
			}
		}
		Visit([]nest.Stmt{s}, func(e *nest.Expr) { read[e.Var] = true })
		out = append(out, s)
	}
	slices.Reverse(out)
	return out
}

// Rewrite copies body, with f applied to a copy of every subexpression, operands first. f may change its argument.
func Rewrite(body []nest.Stmt, f func(*nest.Expr) *nest.Expr) []nest.Stmt {
	return mapExprs(body, func(e *nest.Expr) *nest.Expr { return RewriteExpr(e, f) })
}

// RewriteExpr is Rewrite for one expression.
func RewriteExpr(e *nest.Expr, f func(*nest.Expr) *nest.Expr) *nest.Expr {
	return f(mapOperands(e, func(a *nest.Expr) *nest.Expr { return RewriteExpr(a, f) }))
}
