package passes

import (
	"cmp"
	"slices"

	"github.com/bitloom-hpc/bitloom/patterns/internal/flow"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// A sequel is what follows a block, up to where a continue, break or return goes. An if with such a jump in it takes
// its sequel into each arm that does not jump, which makes the control flow structured.
type sequel struct {
	items []*flow.Stmt
	next  *sequel
}

func (r *resolver) block(items []*flow.Stmt, next *sequel) {
	for i, s := range items {
		r.countNode(s.Pos)
		r.arrive(s)
		jumps, accesses := s.Kind != flow.Loop && s.Kind != flow.Threads && s.Jumps(), r.accesses
		err := r.attempt(func() {
			if jumps {
				r.jumping(s, &sequel{items[i+1:], next})
			} else {
				r.understood(s)
			}
		})
		r.accessing[s] = r.accessing[s] || r.accesses > accesses
		if err != nil {
			r.passOver(s, err)
		}
		if jumps && err == nil || s.Kind == flow.Return && r.depth == r.frame.depth {
			return
		}
	}
	if next != nil {
		r.block(next.items, next.next)
	}
}

// understood resolves a statement that has no jump. It fails if the statement is better passed over whole.
func (r *resolver) understood(s *flow.Stmt) {
	accesses, holes, start := r.accesses, len(r.holes), len(r.out)
	tainted, touches := r.tainted, r.touches
	r.tainted = nil
	r.statement(s)
	isSimple, isIdle := s.Kind == flow.Do || s.Kind == flow.Declare, r.accesses == accesses
	if h := r.tainted; h != nil && isSimple && !storesAlongArray(r.out[start:]) {
		r.fail(s.Pos, "it uses a value from line %d, where %s", h.Stmt.Pos.Line, causeOf(h.Why))
	}
	if len(r.holes) > holes && s.Kind != flow.Block && s.Kind != flow.Threads {
		isAllocation := isSimple && s.Has(func(e *flow.Expr) bool { return e.Kind == flow.Call && e.Type.IsAddress() })
		if isIdle && (r.depth == 0 || s.Kind == flow.Loop) || isAllocation || r.isMereCheck(s, r.out[start:]) {
			r.failWith(r.holes[holes].Why)
		}
	}
	if r.tainted = tainted; r.frame.caller == nil {
		r.touches = touches
	}
}

// isMereCheck recognises an if that does nothing with what it reads, but for the statements that are passed over.
func (r *resolver) isMereCheck(s *flow.Stmt, body []nest.Stmt) bool {
	if s.Kind != flow.If || len(body) == 0 {
		return false
	}
	branch, ok := body[len(body)-1].(*nest.If)
	return ok && (len(branch.Then)+len(branch.Else) == 0 ||
		r.depth == 0 && !hasAccess(slices.Concat(branch.Then, branch.Else)...))
}

func storesAlongArray(body []nest.Stmt) (found bool) {
	nest.Walk(body, func(e *nest.Expr) {
		found = found || e.Ref != nil && e.Ref.Store &&
			slices.ContainsFunc(e.Ref.Subscripts, func(x *nest.Expr) bool { return !x.IsConstant() })
	})
	return found
}

func (r *resolver) statement(s *flow.Stmt) {
	switch s.Kind {
	case flow.Do:
		if !r.takesSize(s) {
			r.evaluate(s.Expr)
		}
	case flow.Declare:
		r.declare(s)
	case flow.Block:
		r.block(s.Body, nil)
	case flow.If:
		r.branch(s, nil)
	case flow.Loop:
		r.loop(s)
	case flow.Threads:
		r.threads(s)
	default:
		r.jumping(s, nil)
	}
}

// An earlyExit is an if that may return before the kernel has accessed anything.
type earlyExit struct {
	stmt   *flow.Stmt
	branch *nest.If
}

// jumping resolves a statement that has a jump in it, and what follows.
func (r *resolver) jumping(s *flow.Stmt, next *sequel) {
	inLoop := r.depth > r.frame.depth
	switch {
	case s.Kind == flow.Block:
		r.block(s.Body, next)
	case s.Leaves(flow.Return) && (inLoop || len(r.open) > r.frame.open) && r.depths.Of(s) == 0:
		r.fail(s.Pos, "a return from inside a loop is not read; put the condition into the loop's bounds")
	case s.Kind == flow.If && !inLoop && r.frame.caller == nil && r.depths.Of(s) == 0:
		r.exitOrSequel(s, next)
	case s.Kind == flow.If:
		r.branch(s, next)
	case s.Kind == flow.Return && (r.frame.caller != nil || r.Range == nil):
		r.returns(s)
	case s.Kind == flow.Break && inLoop:
		r.leaveLoop(s)
	case s.Kind != flow.Continue || !inLoop:
		r.fail(s.Pos, "this jump leaves the kernel")
	}
}

// exitOrSequel resolves an if that returns from the kernel's function. One that does more than is understood, such as
// printing an error, is passed over whole.
func (r *resolver) exitOrSequel(s *flow.Stmt, next *sequel) {
	holes, isFirst := len(r.holes), r.accesses == 0
	var why error
	if err := r.probe(func() {
		if r.branch(s, nil); len(r.holes) > holes {
			why = r.holes[holes].Why
		}
	}); err != nil || why != nil {
		r.failWith(cmp.Or(err, why))
	}
	if branch := r.branch(s, next); isFirst {
		r.exits = append(slices.Clip(r.exits), earlyExit{s, branch})
	}
}

func (r *resolver) branch(s *flow.Stmt, next *sequel) *nest.If {
	cond := r.truth(s.Expr)
	arm := func(i int) func() {
		return func() {
			var items []*flow.Stmt
			if i < len(s.Body) {
				items = s.Body[i].Items()
			}
			r.block(items, next)
		}
	}
	branch := r.split(cond, arm(0), arm(1))
	if hasAccess(slices.Concat(branch.Then, branch.Else)...) {
		r.warnOnData(s.Pos, cond)
	}
	r.emit(branch)
	return branch
}
