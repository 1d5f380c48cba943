package passes

import (
	"maps"
	"slices"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/patterns/internal/flow"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// under runs work where a condition holds, or does not.
func (r *resolver) under(cond *nest.Expr, holds bool, work func()) {
	outer, followed := r.context, r.followed
	defer func() { r.context, r.followed = outer, followed }()
	r.context = append(slices.Clip(outer), guard{cond: cond, holds: holds})
	work()
}

// split resolves the two arms of a branch, and joins what is known after them.
func (r *resolver) split(cond *nest.Expr, then, otherwise func()) *nest.If {
	branch, before := &nest.If{Cond: cond}, r.clone()
	r.under(cond, true, func() { branch.Then = r.collect(then) })
	afterThen := r.values
	r.values = before
	r.under(cond, false, func() { branch.Else = r.collect(otherwise) })
	r.merge(cond, afterThen)
	return branch
}

// merge joins the values after the two arms of a branch, as a φ function does in SSA form. r.values is that of the else
// arm. This follows clamps such as "if (up < 0) up = n - 1".
func (r *resolver) merge(cond *nest.Expr, then values) {
	if r.broken {
		r.values = then
		return
	}
	if then.broken {
		return
	}
	for _, c := range differing(r, then.known, r.known, slices.Equal) {
		a, b := r.knownIn(then, c), r.knownIn(r.values, c)
		switch {
		case cond.Data() == nil && len(a) == 1 && len(b) == 1:
			r.known[c] = bounded([]*nest.Expr{operator(nest.Choice, cond.Pos, "", a[0].Type, cond, a[0], b[0])})
		case c.declared.IsInteger():
			r.known[c] = union(a, b)
		default:
			r.known[c] = nil
		}
	}
	for _, c := range differing(r, then.points, r.points, func(a, b *pointer) bool { return a == b }) {
		a, b := r.pointerIn(then, c), r.pointerIn(r.values, c)
		switch {
		case then.points[c] == nil && a.unknown != "": // a correct program does not use what it has not set
		case r.points[c] == nil && b.unknown != "":
			r.points[c] = a
		default:
			r.points[c] = lasting(eitherPointer(cond, a, b))
		}
	}
	maps.Copy(r.lost, then.lost)
}

// differing lists, in a fixed order, the cells that do not have the same entry in both maps.
func differing[V *pointer | []*nest.Expr](r *resolver, a, b map[*cell]V, equal func(V, V) bool) (list []*cell) {
	for _, m := range []map[*cell]V{a, b} {
		for c := range m {
			x, inA := a[c]
			if y, inB := b[c]; inA != inB || !equal(x, y) {
				list = append(list, c)
			}
		}
	}
	return r.inOrder(list)
}

// conditional resolves ?:. If an arm needs statements of its own, it becomes an if that sets a temporary.
func (r *resolver) conditional(e *flow.Expr) operand {
	cond := r.truth(e.Args[0])
	var arms [2]operand
	arm := func(i int) func() {
		return func() {
			if arms[i] = r.operand(e.Args[i+1]); e.Type.Kind == flow.Void {
				r.discard(arms[i])
			}
		}
	}
	branch := r.split(cond, arm(0), arm(1))
	hasStatements := len(branch.Then)+len(branch.Else) > 0
	switch {
	case e.Type.Kind == flow.Void:
		r.emit(branch)
		return operand{}
	case !e.Type.IsAddress():
		return operand{value: r.joined(branch, r.asNumber(arms[0], e.Pos), r.asNumber(arms[1], e.Pos), e.Pos)}
	case cond.Data() != nil && (hasStatements || hasAccess(cond)):
		branch.Cond = r.kept("chosen", binary("!=", cond, integer(0)), e.Pos)
	}
	if r.warnOnData(e.Pos, cond); hasStatements {
		r.emit(branch)
	}
	return operand{pointer: eitherPointer(branch.Cond, r.pointerOf(arms[0], e.Pos), r.pointerOf(arms[1], e.Pos))}
}

// joined returns a where the branch is taken, and b elsewhere.
func (r *resolver) joined(branch *nest.If, a, b *nest.Expr, at input.Pos) *nest.Expr {
	e := choice(branch.Cond, a, b)
	if hasAccess(slices.Concat(branch.Then, branch.Else, []nest.Stmt{a, b})...) {
		r.warnOnData(at, branch.Cond)
	}
	if len(branch.Then)+len(branch.Else) == 0 {
		return e
	}
	forms, t := r.closedForms(e), r.temporary("chosen", numberType(e.Type), at)
	branch.Then, branch.Else = append(branch.Then, r.store(at, t, a)), append(branch.Else, r.store(at, t, b))
	if r.known[t.cell] = nil; branch.Cond.Data() == nil {
		r.known[t.cell] = bounded(forms)
	}
	r.emit(branch)
	return r.load(t).value
}

// logical resolves && and ||, whose right side may not be evaluated.
func (r *resolver) logical(e *flow.Expr) *nest.Expr {
	a := r.truth(e.Args[0])
	var b *nest.Expr
	then, otherwise := func() { b = r.truth(e.Args[1]) }, func() {}
	if e.Op == "||" {
		then, otherwise = otherwise, then
	}
	branch := r.split(a, then, otherwise)
	switch {
	case len(branch.Then)+len(branch.Else) == 0:
		if hasAccess(b) {
			r.warnOnData(e.Pos, a)
		}
	case a.Data() == nil && b.Data() == nil:
		r.emit(branch)
	case e.Op == "||":
		return r.joined(branch, integer(1), binary("!=", b, integer(0)), e.Pos)
	default:
		return r.joined(branch, binary("!=", b, integer(0)), integer(0), e.Pos)
	}
	return positioned(binary(e.Op, a, b), e.Pos)
}

const bothArms = "this condition depends on data, so the accesses of both its arms are counted"

func (r *resolver) warnOnData(at input.Pos, cond *nest.Expr) {
	if cond.Data() != nil {
		r.warn(at, bothArms)
	}
}

// unswitch moves the conditions that choose between pointers as far out of the loops as their counters allow.
func (r *resolver) unswitch() { r.kernel.Body = r.unswitched(r.kernel.Body, 0) }

func (r *resolver) unswitched(body []nest.Stmt, depth int) (out []nest.Stmt) {
	if len(r.forks) == 0 {
		return body
	}
	for _, s := range body {
		searched := s
		if branch, ok := s.(*nest.If); ok && branch.Directive == nil {
			searched = branch.Cond
		}
		var cond *nest.Expr
		nest.Walk([]nest.Stmt{searched}, func(e *nest.Expr) {
			outermost := e.Find(func(x *nest.Expr) bool {
				return x.Kind == nest.Choice && r.forks[x.Args[0]] && !usesDepth(x.Args[0], depth)
			})
			if outermost != nil && (cond == nil || outermost == e &&
				e.Find(func(x *nest.Expr) bool { return x == cond }) != nil) {
				cond = outermost.Args[0]
			}
		})
		if cond != nil {
			r.countCopies(s)
			s = &nest.If{Cond: cond, Then: r.assuming(s, cond, 1), Else: r.assuming(s, cond, 2)}
		}
		switch s := s.(type) {
		case *nest.Loop:
			s.Body = r.unswitched(s.Body, depth+1)
		case *nest.If:
			s.Then, s.Else = r.unswitched(s.Then, depth), r.unswitched(s.Else, depth)
		}
		out = append(out, s)
	}
	return out
}

func (r *resolver) countCopies(s nest.Stmt) {
	nest.Walk([]nest.Stmt{s}, func(e *nest.Expr) { r.countNode(e.Pos) })
}

// assuming copies a statement, with that arm of each choice that cond makes.
func (r *resolver) assuming(s nest.Stmt, cond *nest.Expr, arm int) []nest.Stmt {
	var pick replacer
	pick = func(e *nest.Expr) *nest.Expr {
		switch {
		case r.forks[e]:
			return e // it must stay the very same, to be found again
		case e.Kind == nest.Choice && r.forks[e.Args[0]] && sameForm(e.Args[0], cond):
			return pick.expr(e.Args[arm])
		}
		return nil
	}
	return r.replaceIn([]nest.Stmt{s}, pick)
}
