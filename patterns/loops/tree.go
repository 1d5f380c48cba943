package loops

import (
	"slices"

	"github.com/bitloom-hpc/bitloom/patterns/internal/transform"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// A loop is a loop of the source, with what the analysis knows about it.
type loop struct {
	source *nest.Loop
	path   []*loop // the loops around it, outermost first, and then itself
	loops  []*loop // directly inside
	leaves []*leaf // at any depth inside

	bounds  transform.System
	span    span
	counter int // in the nest's Counters

	live   varSet // the scalars whose values may outlast an iteration
	fixed  error  // why it can be in no nest
	rooted error  // why it can only be the outermost loop of a nest
	pinned error  // why its iterations must stay with their threads

	collapsedWith *loop // an outer loop whose OpenMP directive covers this one too
}

// A leaf is a run of statements that has no loop inside.
type leaf struct {
	body     []nest.Stmt
	path     []*loop
	accesses []access
	weight   float64 // an estimate of the accesses that it makes in all
}

// An access is a load or a store, of an element or a scalar.
type access struct {
	expr       *nest.Expr
	store      bool
	subscripts []*nest.Expr // from transform.Explicit
	scope      *loop        // of a scalar: the innermost loop in whose iterations it is private, or nil
}

// A reader builds the tree of loops and leaves.
type reader struct {
	explicit *transform.Explicit
	live     map[*nest.Loop]varSet
	pinned   map[*nest.Loop]error
	barred   error // why no loop of the kernel may move
}

// readTree returns a loop without a source, which stands for the whole kernel.
func readTree(k *nest.Kernel) *loop {
	r := &reader{explicit: transform.NewExplicit(k), live: liveScalars(k), barred: k.Inexact}
	for l := range nest.Loops(k.Body) {
		if l.Directive.Has("nowait") && r.barred == nil {
			r.barred = l.Directive.Pos.Errorf("after nowait, a loop may rely on which thread had which iteration")
		}
	}
	r.pinned = pinnedLoops(k, r.live)
	top := &loop{}
	r.body(k.Body, top)
	return top
}

func hasLoop(s nest.Stmt) bool {
	for range nest.Loops([]nest.Stmt{s}) {
		return true
	}
	return false
}

func (r *reader) body(body []nest.Stmt, parent *loop) {
	for len(body) > 0 {
		run := slices.IndexFunc(body, hasLoop)
		if run < 0 {
			run = len(body)
		}
		if run > 0 {
			r.leaf(body[:run], parent)
			body = body[run:]
			continue
		}
		switch s := body[0].(type) {
		case *nest.Loop:
			r.loop(s, parent)
		case *nest.If:
			parent.fixed = s.Cond.Pos.Errorf("a loop lies under a condition")
			if s.Directive != nil {
				parent.fixed = s.Directive.Pos.Errorf("a loop lies in a block of #pragma omp %s", s.Directive.Name)
			}
			r.body(s.Then, parent)
			r.body(s.Else, parent)
		}
		body = body[1:]
	}
}

func (r *reader) loop(s *nest.Loop, parent *loop) {
	l := &loop{source: s, live: r.live[s], fixed: r.barred, pinned: r.pinned[s]}
	l.path = append(slices.Clone(parent.path), l)
	header := *s
	header.Body = nil
	explicit := r.explicit.Body([]nest.Stmt{&header})[0].(*nest.Loop)
	l.bounds, l.span = transform.BoundsOf(explicit), spanOf(l)
	if explicit.Step.Kind != nest.Integer || explicit.Step.Value != 1 {
		l.fixed = s.Pos.Errorf("the loop over %s has a step other than 1", s.Counter.Name)
	}
	if len(s.Body) == 0 {
		l.fixed = s.Pos.Errorf("the loop over %s is empty", s.Counter.Name)
	}
	l.checkBounds()
	l.checkDirective()
	r.body(s.Body, l)
	parent.loops, parent.leaves = append(parent.loops, l), append(parent.leaves, l.leaves...)
}

// checkBounds fixes the outer loops for whose counters l's bounds cannot be solved.
func (l *loop) checkBounds() {
	for _, outer := range l.path[:len(l.path)-1] {
		for _, bound := range l.bounds {
			slope, affine := transform.Slope(bound, outer.source.Counter)
			if !affine || slope*slope > 1 {
				outer.fixed = l.source.Pos.Errorf("a bound of the loop over %s does not move by 1 with %s",
					l.name(), outer.name())
			}
			if bound.Find(transform.MayDivideByZero) != nil {
				outer.fixed = l.source.Pos.Errorf("a bound of the loop over %s divides by a variable", l.name())
			}
		}
	}
}

// checkDirective keeps a loop that threads share outermost. A directive that only asks for SIMD can be dropped.
func (l *loop) checkDirective() {
	d := l.source.Directive
	for depth, outer := range l.path[:len(l.path)-1] {
		if collapsed := outer.source.Directive; collapsed != nil && depth+collapsed.Loops >= len(l.path) {
			if l.source.From.Uses(outer.source.Counter) || l.source.To.Uses(outer.source.Counter) {
				outer.fixed = collapsed.Pos.Errorf("the collapsed loops are not rectangular")
			}
			l.collapsedWith = outer
		}
	}
	if d == nil {
		return
	}
	if !d.Is("for") {
		for _, c := range d.Clauses {
			if c.Name == "private" && slices.ContainsFunc(c.Vars, func(v *nest.Var) bool { return l.live[v] }) {
				l.fixed = d.Pos.Errorf("the clause private keeps a value that is read later")
			}
		}
		return
	}
	l.rooted = d.Pos.Errorf("the loop over %s is parallel, so the loops around it stay", l.name())
	for _, clause := range []string{"lastprivate", "ordered", "linear"} {
		if d.Has(clause) {
			l.fixed = d.Pos.Errorf("the clause %s depends on the order of iterations", clause)
		}
	}
}

func (l *loop) name() string { return l.source.Counter.Name }

// depth returns the number of loops around l.
func (l *loop) depth() int { return len(l.path) - 1 }

// obstacle returns why l and the loops inside it cannot be one nest, apart from dependences.
func (l *loop) obstacle() error {
	if l.collapsedWith != nil {
		return l.source.Pos.Errorf("the loop over %s is collapsed with that over %s", l.name(), l.collapsedWith.name())
	}
	for _, inner := range l.all() {
		if inner.fixed != nil {
			return inner.fixed
		}
		if inner.rooted != nil && inner != l {
			return inner.rooted
		}
	}
	return nil
}

// all returns l and every loop inside it, outer ones first.
func (l *loop) all() []*loop {
	all := []*loop{l}
	for _, inner := range l.loops {
		all = append(all, inner.all()...)
	}
	return all
}

func (r *reader) leaf(body []nest.Stmt, parent *loop) {
	f := &leaf{body: body, path: parent.path}
	stored := stores(body)
	nest.Walk(body, func(e *nest.Expr) {
		a := access{expr: e, store: slices.Contains(stored, e)}
		switch {
		case e.Kind == nest.Element:
			for _, x := range e.Ref.Subscripts {
				a.subscripts = append(a.subscripts, r.explicit.Subscript(x))
			}
			f.weight += iterations(f.path)
		case isScalar(e):
			for _, l := range f.path {
				if !l.live[e.Var] && e.Type.IsNumber() {
					a.scope = l
				}
			}
		default:
			return
		}
		f.accesses = append(f.accesses, a)
	})
	for _, d := range nest.Directives(body) {
		if !d.Is("atomic") && !d.Is("critical") { // all threads must meet any other in the same order
			parent.fixed = d.Pos.Errorf("#pragma omp %s lies inside the loops", d.Name)
		}
	}
	parent.leaves = append(parent.leaves, f)
}

func isScalar(e *nest.Expr) bool { return e.Kind == nest.Variable && e.Var.Role == nest.Scalar }
