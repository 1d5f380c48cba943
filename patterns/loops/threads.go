package loops

import (
	"cmp"
	"slices"

	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// Tiling a parallel loop hands its iterations to other threads. That shows wherever a thread keeps a value from one
// iteration to the next: in a reduction, in a firstprivate or other private scalar, or in an array of its own.

// pinnedLoops returns, for each parallel loop that must not be tiled, the reason.
func pinnedLoops(k *nest.Kernel, live map[*nest.Loop]varSet) map[*nest.Loop]error {
	pinned := map[*nest.Loop]error{}
	// Where several constructs share one team of threads, a loop may read what another has left in each.
	leftOver := keptByOneThread(k.Body)
	for l := range nest.Loops(k.Body) {
		if !l.Directive.Is("for") {
			continue
		}
		for _, e := range stores(l.Body) {
			if e.Ref != nil && !e.Ref.Array.Private || e.Ref == nil && !live[l][e.Var] {
				continue
			}
			pinned[l] = differsByThread(e)
			if !l.Directive.Is("parallel") && !lists(l.Directive, e.Var) {
				leftOver = e
			}
		}
	}
	for l := range nest.Loops(k.Body) {
		if leftOver != nil && l.Directive.Is("for") && !l.Directive.Is("parallel") && pinned[l] == nil {
			pinned[l] = differsByThread(leftOver)
		}
	}
	return pinned
}

func differsByThread(e *nest.Expr) error {
	return e.Pos.Errorf("%v depends on which thread has which iteration, so a parallel loop cannot be tiled", e)
}

// keptByOneThread returns a scalar or a private element that is set in a block which threads run alone, or nil.
func keptByOneThread(body []nest.Stmt) (found *nest.Expr) {
	for _, s := range body {
		switch s := s.(type) {
		case *nest.Loop:
			found = cmp.Or(found, keptByOneThread(s.Body))
		case *nest.If:
			found = cmp.Or(found, keptByOneThread(s.Then), keptByOneThread(s.Else))
			if s.Directive == nil || s.Directive.Is("parallel") {
				continue
			}
			for _, e := range stores(s.Then) {
				if e.Ref == nil || e.Ref.Array.Private {
					return e
				}
			}
		}
	}
	return found
}

// lists reports whether a clause of d gives each thread a copy of v that ends with the construct.
func lists(d *nest.Directive, v *nest.Var) bool {
	return slices.ContainsFunc(d.Clauses, func(c nest.Clause) bool { return slices.Contains(c.Vars, v) })
}

// stores lists the elements and scalars that body sets, wholly or in part.
func stores(body []nest.Stmt) (list []*nest.Expr) {
	nest.Walk(body, func(e *nest.Expr) {
		if e.Kind != nest.Assign {
			return
		}
		target := e.Args[0]
		for target.Kind == nest.Select || target.Kind == nest.Pick {
			target = target.Args[0]
		}
		list = append(list, target)
	})
	return list
}
