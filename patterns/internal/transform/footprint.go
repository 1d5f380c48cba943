package transform

import (
	"math"
	"slices"

	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// A Footprint is what an inspector needs to find, before a kernel runs, the elements that it accesses. It is exact
// where no condition on data guards an access, and otherwise it has all that may be accessed.
type Footprint struct {
	Pieces []*Piece
	// Doubtful has, for an array, an access to an element that the kernel may never touch, and so may not exist.
	Doubtful map[*nest.Array]*nest.Ref
	// Patchy has the arrays of which an element may be stored only in part, or not at all.
	Patchy map[*nest.Array]bool
}

// A stretch is a part of the kernel whose accesses are all made if one of them is.
type stretch struct {
	parent *stretch
	// isSure says that sizes, counters and unchanging scalars decide whether it is reached.
	isSure  bool
	domains []domain
	refs    []*nest.Ref
}

type footprinter struct {
	Footprint
	assigned  map[*nest.Var]bool
	stretches []*stretch
	known     map[string]bool
}

// FootprintOf takes the output of Explicit.
func FootprintOf(body []nest.Stmt) Footprint {
	f := &footprinter{
		Footprint: Footprint{Doubtful: map[*nest.Array]*nest.Ref{}, Patchy: map[*nest.Array]bool{}},
		assigned:  map[*nest.Var]bool{}, known: map[string]bool{},
	}
	nest.Walk(body, func(e *nest.Expr) {
		if e.Kind == nest.Assign {
			f.assigned[e.Args[0].Find(func(x *nest.Expr) bool { return len(x.Args) == 0 }).Var] = true
		}
	})
	f.body(body, f.enter(&stretch{isSure: true}, []domain{{}}, true))
	for _, s := range f.stretches {
		for _, r := range s.refs {
			if !s.surelyHas(r, false) && f.Doubtful[r.Array] == nil {
				f.Doubtful[r.Array] = r
			}
			f.Patchy[r.Array] = f.Patchy[r.Array] || r.Store && !s.surelyHas(r, true)
		}
	}
	return f.Footprint
}

// surelyHas reports whether the element of r is accessed, or wholly stored, in a sure stretch around s.
func (s *stretch) surelyHas(r *nest.Ref, stored bool) bool {
	return s != nil && (s.isSure && s.has(r, stored) || s.parent.surelyHas(r, stored))
}

func (s *stretch) has(r *nest.Ref, stored bool) bool {
	return slices.ContainsFunc(s.refs, func(o *nest.Ref) bool {
		return o.Array == r.Array && (!stored || o.Store && len(o.Path) == 0) &&
			slices.EqualFunc(o.Subscripts, r.Subscripts, Equal)
	})
}

func (f *footprinter) enter(parent *stretch, domains []domain, isSure bool) *stretch {
	s := &stretch{parent: parent, isSure: parent.isSure && isSure, domains: domains}
	f.stretches = append(f.stretches, s)
	return s
}

func (f *footprinter) body(body []nest.Stmt, in *stretch) {
	for _, s := range body {
		switch s := s.(type) {
		case *nest.Loop:
			f.loop(s, in)
		case *nest.If:
			f.expr(s.Cond, in)
			f.branch(s.Cond, in, s.Then, s.Else)
		case *nest.Expr:
			f.expr(s, in)
		}
	}
}

func (f *footprinter) loop(l *nest.Loop, in *stretch) {
	safe := &nest.Loop{Counter: l.Counter, From: Total(l.From), To: Total(l.To), Step: Total(l.Step), Down: l.Down}
	var faults []*nest.Expr
	if safe.Step.Kind != nest.Integer {
		faults, safe.Step = append(faults, Op(safe.Step, "<", Int(1))), Max(safe.Step, Int(1))
	}
	if t := l.Counter.Type; t.Size < 4 || t.Size == 4 && t.Class == nest.Unsigned && !l.Down {
		end := Op(finalValue(safe), "+", Op(safe.Step, "*", Int(sign(l))))
		faults = append(faults, And(runs(safe), Op(Op(end, "<", Int(limits(t).Lo)), "||",
			Op(end, ">", Int(limits(t).Hi)))))
	}
	if l.Counter.Type.Size == 4 && safe.To.Kind == nest.Binary { // with -fwrapv, a bound that overflows wraps round
		faults = append(faults, Op(Op(safe.To, ">", Int(math.MaxInt32)), "||", Op(safe.To, "<", Int(math.MinInt32))))
	}
	var inside []domain
	for _, d := range in.domains {
		for _, fault := range faults {
			f.add(d.where(fault).piece(nil))
		}
		d.loops = append(slices.Clip(d.loops), safe)
		inside = append(inside, d)
	}
	f.body(l.Body, f.enter(in, inside, true))
}

// branch goes through two arms. What both access is accessed whatever the condition.
func (f *footprinter) branch(cond *nest.Expr, in *stretch, then, otherwise []nest.Stmt) {
	if is(cond, 1) {
		f.body(then, in)
		return
	}
	a := f.enter(in, f.assume(in.domains, cond, true), f.isKnown(cond))
	b := f.enter(in, f.assume(in.domains, cond, false), f.isKnown(cond))
	f.body(then, a)
	f.body(otherwise, b)
	for _, r := range a.refs {
		if b.has(r, false) {
			both := *r
			both.Store = r.Store && b.has(r, true)
			in.refs = append(in.refs, &both)
		}
	}
}

func (f *footprinter) expr(e *nest.Expr, in *stretch) {
	rest := func(i int) []nest.Stmt { return []nest.Stmt{e.Args[i]} }
	switch {
	case e.Kind == nest.Element:
		in.refs = append(in.refs, e.Ref)
		for _, d := range in.domains {
			f.add(d.piece(e.Ref))
		}
	case e.Find(func(x *nest.Expr) bool { return x.Ref != nil }) == nil:
	case e.Kind == nest.Choice:
		f.expr(e.Args[0], in)
		f.branch(e.Args[0], in, rest(1), rest(2))
	case e.Text == "&&":
		f.expr(e.Args[0], in)
		f.branch(e.Args[0], in, rest(1), nil)
	case e.Text == "||":
		f.expr(e.Args[0], in)
		f.branch(e.Args[0], in, nil, rest(1))
	default:
		for _, a := range e.Args {
			f.expr(a, in)
		}
	}
}

func (f *footprinter) add(p *Piece) {
	if key := p.key(); !f.known[key] {
		f.known[key], f.Pieces = true, append(f.Pieces, p)
	}
}

// isKnown reports whether the inspector can evaluate e, with no risk of a trap.
func (f *footprinter) isKnown(e *nest.Expr) bool {
	return e.Find(func(x *nest.Expr) bool {
		switch x.Kind {
		case nest.Element, nest.Assign, nest.Call, nest.Pick:
			return true
		case nest.Variable:
			return x.Var.Role == nest.Scalar && (f.assigned[x.Var] || !x.Var.Input)
		}
		return MayDivideByZero(x) && x.Type != Index
	}) == nil
}

// mostDomains limits how far disjunctions split a stretch.
const mostDomains = 16

// assume returns the parts of the domains in which a condition may hold, or may fail.
func (f *footprinter) assume(domains []domain, cond *nest.Expr, holds bool) (out []domain) {
	maySplit := 2*len(domains) <= mostDomains
	switch isAnd := cond.Text == "&&"; {
	case cond.Kind == nest.Unary && cond.Text == "!":
		return f.assume(domains, cond.Args[0], !holds)
	case (isAnd || cond.Text == "||") && isAnd == holds:
		return f.assume(f.assume(domains, cond.Args[0], holds), cond.Args[1], holds)
	case (isAnd || cond.Text == "||") && maySplit:
		return append(f.assume(domains, cond.Args[0], holds),
			f.assume(f.assume(domains, cond.Args[0], !holds), cond.Args[1], holds)...)
	case !f.isKnown(cond):
		return domains
	}
	cond = Total(cond)
	systems := inequalities(cond, holds)
	if !holds {
		cond = &nest.Expr{Kind: nest.Unary, Type: Index, Text: "!", Args: []*nest.Expr{cond}}
	}
	for _, d := range domains {
		if systems == nil || len(systems) > 1 && !maySplit {
			out = append(out, d.where(cond))
			continue
		}
		for _, s := range systems {
			out = append(out, domain{d.loops, d.system.With(s), d.conditions})
		}
	}
	return out
}

// inequalities returns the alternatives in which a comparison of indices holds, or fails. It is nil for anything else.
func inequalities(cond *nest.Expr, holds bool) []System {
	if cond.Kind != nest.Binary || cond.Args[0].Type != Index || cond.Args[1].Type != Index {
		return nil
	}
	a, b, op := cond.Args[0], cond.Args[1], cond.Text
	if !holds {
		op = map[string]string{"<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "!=", "!=": "=="}[op]
	}
	less, greater := AtLeast(b, Op(a, "+", Int(1))), AtLeast(a, Op(b, "+", Int(1)))
	return map[string][]System{
		"<": {less}, "<=": {AtLeast(b, a)}, ">": {greater}, ">=": {AtLeast(a, b)}, "==": {Same(a, b)},
		"!=": {less, greater},
	}[op]
}
