package passes

import (
	"slices"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

func variable(v *nest.Var, at input.Pos) *nest.Expr {
	return &nest.Expr{Kind: nest.Variable, Pos: at, Type: v.Type, Var: v}
}

func operator(kind nest.Kind, at input.Pos, text string, t *nest.Type, args ...*nest.Expr) *nest.Expr {
	return &nest.Expr{Kind: kind, Pos: at, Text: text, Type: t, Args: args}
}

func assignment(target, value *nest.Expr) *nest.Expr {
	return operator(nest.Assign, target.Pos, "", target.Type, target, value)
}

func isZero(e *nest.Expr) bool { return e.Kind == nest.Integer && e.Value == 0 }

func isFloating(e *nest.Expr) bool { return e.Type.Class == nest.Floating }

// literalValue evaluates an integer expression that has no variables. e may be nil.
func literalValue(e *nest.Expr) (int64, bool) {
	if e == nil || e.Data() != nil || len(variablesIn(e)) > 0 {
		return 0, false
	}
	return e.Eval(nil)
}

// signed widens an unsigned offset, as a pointer does: p + i - j may lie before p.
func signed(e *nest.Expr) *nest.Expr {
	if e.Type.Class == nest.Unsigned {
		return convert(longType, e)
	}
	return e
}

// negated returns !cond, as the opposite comparison if it compares integers.
func negated(cond *nest.Expr) *nest.Expr {
	opposite := map[string]string{"<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "!=", "!=": "=="}[cond.Text]
	if cond.Kind == nest.Binary && opposite != "" && !slices.ContainsFunc(cond.Args, isFloating) {
		return binary(opposite, cond.Args[0], cond.Args[1])
	}
	return operator(nest.Unary, cond.Pos, "!", intType, cond)
}

// variablesIn lists the variables of e, outside subscripts.
func variablesIn(e *nest.Expr) (list []*nest.Var) {
	e.Find(func(x *nest.Expr) bool {
		if x.Var != nil {
			list = append(list, x.Var)
		}
		return false
	})
	return list
}

// usesDepth reports whether e has the counter of a loop at that depth or deeper.
func usesDepth(e *nest.Expr, depth int) bool {
	return e.Find(func(x *nest.Expr) bool {
		return x.Var != nil && x.Var.Role == nest.Counter && x.Var.Index >= depth
	}) != nil
}

func hasAccess(body ...nest.Stmt) (found bool) {
	nest.Walk(body, func(e *nest.Expr) { found = found || e.Kind == nest.Element })
	return found
}

// scalarOf returns the variable at the root of an lvalue, or the element.
func scalarOf(lvalue *nest.Expr) *nest.Expr {
	for lvalue.Kind == nest.Select || lvalue.Kind == nest.Pick {
		lvalue = lvalue.Args[0]
	}
	return lvalue
}

// A replacer returns what takes the place of an expression, or nil to look into it.
type replacer func(*nest.Expr) *nest.Expr

// expr copies e, with its subscripts. Variables and literals are not copied, since a placeholder is filled in place.
func (f replacer) expr(e *nest.Expr) *nest.Expr {
	if e == nil {
		return nil
	}
	if replaced := f(e); replaced != nil {
		return replaced
	}
	if e.Args == nil && e.Ref == nil {
		return e
	}
	out := *e
	out.Args = f.list(e.Args)
	if e.Ref != nil {
		ref := *e.Ref
		ref.Subscripts, ref.Path, out.Ref = f.list(ref.Subscripts), slices.Clone(ref.Path), &ref
		for i := range ref.Path {
			ref.Path[i].Subscript = f.expr(ref.Path[i].Subscript)
		}
	}
	return &out
}

func (f replacer) list(list []*nest.Expr) (out []*nest.Expr) {
	for _, e := range list {
		out = append(out, f.expr(e))
	}
	return out
}

func substitute(e *nest.Expr, v *nest.Var, value *nest.Expr) *nest.Expr {
	return replacer(func(x *nest.Expr) *nest.Expr {
		if x.Var == v {
			return value
		}
		return nil
	}).expr(e)
}

// replaceIn copies statements. The copy of a loop has the same counter.
func (r *resolver) replaceIn(body []nest.Stmt, f replacer) (out []nest.Stmt) {
	for _, s := range body {
		switch s := s.(type) {
		case *nest.Loop:
			loop := *s
			loop.From, loop.To, loop.Step, loop.Test = f.expr(s.From), f.expr(s.To), f.expr(s.Step), f.expr(s.Test)
			loop.Body, r.sources[&loop] = r.replaceIn(s.Body, f), r.sources[s]
			out = append(out, &loop)
		case *nest.If:
			out = append(out, &nest.If{
				Cond: f.expr(s.Cond), Then: r.replaceIn(s.Then, f), Else: r.replaceIn(s.Else, f),
				Directive: s.Directive,
			})
		case *nest.Expr:
			out = append(out, f.expr(s))
		}
	}
	return out
}
