package passes

import (
	"slices"

	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// Every integer from outside the kernel starts as a size. This file finds those that need not be.

// findSizes makes scalars of the integers that have no value and decide no address, such as a penalty.
func (r *resolver) findSizes() {
	k := r.kernel
	if r.region != nil {
		r.region.giveValues(r)
	}
	needed := r.sizesIn(r.addressing()...)
	for _, exit := range r.exits {
		// A check of the arguments that the kernel has no other use for is taken to pass.
		if slices.ContainsFunc(r.sizesIn(exit.branch.Cond), func(v *nest.Var) bool {
			return !slices.Contains(needed, v) && !r.hasValue(v)
		}) {
			exit.branch.Cond = integer(map[bool]int64{true: 1}[hasAccess(exit.branch.Then...)])
			r.holes = append(r.holes, &Hole{Stmt: exit.stmt, Why: exit.stmt.Pos.Errorf("it is taken not to return")})
		}
	}
	r.visitConditions(k.Body, func(cond *nest.Expr, guardsLoops bool) {
		for _, v := range r.sizesIn(cond) {
			c := r.cells[v]
			isSetting := c == nil || !c.stored && c.site == nil
			if r.region == nil && (guardsLoops || isSetting) || r.region != nil && r.hasValue(v) {
				needed = append(needed, v)
			}
		}
	})
	used := r.usedSizes()
	for _, v := range used {
		if preset := r.presets[v]; preset != nil {
			needed = append(needed, r.sizesIn(preset)...)
		}
	}
	for _, v := range used {
		c := r.cells[v]
		isData := c != nil && !r.hasValue(v) || c != nil && v.Runtime &&
			(r.region != nil || c.stored && r.defineOf(v) == nil)
		if isData && !slices.Contains(needed, v) {
			r.demote(v)
		}
	}
}

func (r *resolver) hasValue(v *nest.Var) bool { return r.presets[v] != nil || r.defineOf(v) != nil }

// demote makes a size an input. If the kernel assigns its variable, that is the input, and the size a copy of it.
func (r *resolver) demote(v *nest.Var) {
	k := r.kernel
	v.Role, v.Input, v.Runtime, v.Init, r.liveIn[v] = nest.Scalar, false, false, nil, true
	r.sizes = slices.DeleteFunc(r.sizes, func(w *nest.Var) bool { return w == v })
	i := slices.IndexFunc(r.links, func(l link) bool { return l.size == v })
	if i < 0 {
		return
	}
	own := r.links[i].variable
	if at := slices.Index(k.Body, nest.Stmt(r.links[i].stmt)); at >= 0 {
		k.Body, r.liveIn[own] = slices.Delete(k.Body, at, at+1), true
	}
	isRead := false
	nest.Walk(k.Body, func(e *nest.Expr) { isRead = isRead || e.Var == v })
	if isRead && (r.liveIn[own] || own.Output) {
		v.Origin, r.liveIn[v], r.liveIn[own] = nest.Local, false, true
		k.Body = slices.Insert(k.Body, 0, nest.Stmt(assignment(variable(v, v.Pos), variable(own, v.Pos))))
	}
}

// visitConditions calls visit for the index conditions that decide whether an access is made.
func (r *resolver) visitConditions(body []nest.Stmt, visit func(cond *nest.Expr, guardsLoops bool)) {
	for _, s := range body {
		switch s := s.(type) {
		case *nest.Loop:
			r.visitConditions(s.Body, visit)
		case *nest.If:
			arms := slices.Concat(s.Then, s.Else)
			if hasAccess(arms...) && s.Cond.Data() == nil {
				visit(s.Cond, len(slices.Collect(nest.Loops(arms))) > 0)
			}
			r.visitConditions(append(arms, s.Cond), visit)
		case *nest.Expr:
			nest.Walk([]nest.Stmt{s}, func(e *nest.Expr) {
				if (e.Kind == nest.Choice || e.Text == "&&" || e.Text == "||") && e.Args[0].Data() == nil &&
					hasAccess(e) {
					visit(e.Args[0], false)
				}
			})
		}
	}
}

// addressing lists the expressions that addresses follow from: extents, subscripts and the bounds of loops.
func (r *resolver) addressing() []*nest.Expr {
	list := slices.Clone(r.assumed)
	nest.Walk(r.kernel.Body, func(e *nest.Expr) {
		if e.Ref != nil {
			list = slices.Concat(list, e.Ref.Array.Dims, r.arrays[e.Ref.Array].dims(), e.Ref.AllSubscripts())
		}
	})
	for loop := range nest.Loops(r.kernel.Body) {
		list = append(list, loop.From, loop.To, loop.Step, loop.Test)
	}
	return list
}

// usedSizes leaves out the sizes that only code outside the kernel mentions.
func (r *resolver) usedSizes(also ...*nest.Expr) []*nest.Var {
	roots := append(r.addressing(), also...)
	nest.Walk(r.kernel.Body, func(e *nest.Expr) {
		if e.Kind == nest.Variable {
			roots = append(roots, e)
		}
	})
	return r.sizesIn(roots...)
}

// sizesIn lists the sizes in the expressions, and those that their values follow from, in the order of their first use.
func (r *resolver) sizesIn(roots ...*nest.Expr) []*nest.Var {
	used := varSet{}
	for roots = slices.Clone(roots); len(roots) > 0; roots = roots[1:] {
		if roots[0] == nil {
			continue
		}
		for _, v := range variablesIn(roots[0]) {
			if !used[v] {
				used[v], roots = true, append(roots, r.presets[v])
			}
		}
	}
	return slices.DeleteFunc(slices.Clone(r.sizes), func(v *nest.Var) bool { return !used[v] })
}
