package loops

import (
	"fmt"
	"slices"
	"strings"

	"github.com/bitloom-hpc/bitloom/patterns/internal/transform"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// A direction says where a dependence ends in one loop, seen from where it starts, in the loop's own sense.
type direction int

const (
	earlier direction = iota - 1
	same
	later
)

// A dependence says that an iteration of the leaf to may touch what an earlier one of the leaf from has touched, and
// that one of them stores. It holds a direction vector over the nest's loops that lie around both.
// first and second are one pair of accesses that cause it.
type dependence struct {
	from, to      *leaf
	first, second access
	directions    []direction
	// polyhedra holds, for each such pair, the iterations that are joined. Those of to have the counters in primed.
	polyhedra []transform.Polyhedron
	primed    map[*nest.Var]*nest.Var
}

// A private is a scalar that each iteration of a loop sets before it reads it.
type private struct {
	v      *nest.Var
	scope  *loop
	leaves []*leaf
}

// findDependences lists one dependence for each pair of leaves and each direction vector.
func (n *Nest) findDependences() {
	for i, a := range n.leaves {
		for j, b := range n.leaves {
			t := newTester(n, a, b, i < j)
			for _, first := range a.accesses {
				for _, second := range b.accesses {
					t.test(first, second)
				}
			}
			n.dependences = append(n.dependences, t.found...)
		}
		for _, x := range a.accesses {
			n.addPrivate(a, x)
		}
	}
}

// privateDepth returns the number of n's loops in each of whose iterations x has a location of its own.
func (n *Nest) privateDepth(x access) int {
	if x.scope == nil {
		return 0
	}
	return max(0, len(x.scope.path)-n.root.depth())
}

func (n *Nest) addPrivate(f *leaf, x access) {
	if n.privateDepth(x) == 0 {
		return
	}
	i := slices.IndexFunc(n.privates, func(p *private) bool { return p.v == x.expr.Var && p.scope == x.scope })
	if i < 0 {
		n.privates = append(n.privates, &private{x.expr.Var, x.scope, []*leaf{f}})
	} else if p := n.privates[i]; !slices.Contains(p.leaves, f) {
		p.leaves = append(p.leaves, f)
	}
}

// A tester finds the dependences from one leaf to another. The second leaf's counters are renamed to primed ones.
type tester struct {
	nest     *Nest
	from, to *leaf
	precedes bool // from stands before to in the source
	common   []*loop
	primed   map[*nest.Var]*nest.Var
	domain   transform.Polyhedron
	found    []dependence
}

func newTester(n *Nest, from, to *leaf, precedes bool) *tester {
	t := &tester{nest: n, from: from, to: to, precedes: precedes, primed: map[*nest.Var]*nest.Var{}}
	for _, l := range n.own(to) {
		t.primed[l.source.Counter] = transform.NewVar(l.name())
		if slices.Contains(from.path, l) {
			t.common = append(t.common, l)
		}
	}
	for _, l := range from.path {
		t.domain = t.domain.With(l.bounds.Polyhedron()...)
	}
	for _, l := range n.own(to) {
		for _, bound := range l.bounds {
			t.domain = t.domain.With(transform.System{t.prime(bound)}.Polyhedron()...)
		}
	}
	return t
}

func (t *tester) prime(e *nest.Expr) *nest.Expr {
	for v, primed := range t.primed {
		e = transform.Substitute(e, v, transform.Use(primed))
	}
	return e
}

func (t *tester) test(first, second access) {
	if !first.store && !second.store || !mayAlias(first, second) {
		return
	}
	s := t.domain
	for d, x := range first.subscripts {
		s = s.With(transform.Same(x, t.prime(second.subscripts[d])).Polyhedron()...)
	}
	t.refine(dependence{from: t.from, to: t.to, first: first, second: second, primed: t.primed}, s, false)
}

func mayAlias(a, b access) bool {
	if a.expr.Ref == nil || b.expr.Ref == nil {
		return a.expr.Var == b.expr.Var && a.scope == b.scope
	}
	if a.expr.Ref.Array != b.expr.Ref.Array {
		return false
	}
	for i := range min(len(a.expr.Ref.Path), len(b.expr.Ref.Path)) {
		if a.expr.Ref.Path[i].Field != b.expr.Ref.Path[i].Field {
			return false
		}
	}
	return true
}

// refine is the hierarchical test of direction vectors. carried says that an outer loop has put d's end later.
func (t *tester) refine(d dependence, s transform.Polyhedron, carried bool) {
	depth := len(d.directions)
	if depth == len(t.common) && !carried && !t.precedes || !s.Feasible() {
		return
	}
	if depth == len(t.common) {
		i := slices.IndexFunc(t.found, func(e dependence) bool { return slices.Equal(e.directions, d.directions) })
		if i < 0 {
			i, t.found = len(t.found), append(t.found, d)
		}
		t.found[i].polyhedra = append(t.found[i].polyhedra, s)
		return
	}
	source := t.common[depth].source
	start, end := transform.Use(source.Counter), transform.Use(t.primed[source.Counter])
	if source.Down {
		start, end = end, start
	}
	try := func(way direction, holds transform.System) {
		next := d
		next.directions = append(slices.Clone(d.directions), way)
		t.refine(next, s.With(holds.Polyhedron()...), carried || way == later)
	}
	try(same, transform.Same(start, end))
	if depth < t.nest.privateDepth(d.first) {
		return
	}
	try(later, transform.AtLeast(end, transform.Op(start, "+", transform.Int(1))))
	if carried {
		try(earlier, transform.AtLeast(start, transform.Op(end, "+", transform.Int(1))))
	}
}

// cycle returns a dependence that runs from one inner loop back to an earlier one, carried by the loop around both.
// That loop cannot be distributed, as a time loop cannot, so the inner loops are better taken as nests of their own.
func (n *Nest) cycle() error {
	for _, d := range n.dependences {
		shared := len(d.directions)
		backwards := slices.Index(n.leaves, d.from) > slices.Index(n.leaves, d.to)
		inLoops := len(n.own(d.from)) > shared && len(n.own(d.to)) > shared
		if backwards && inLoops && slices.Index(d.directions, later) == shared-1 {
			return n.refusal(d)
		}
	}
	return nil
}

// refusal words a dependence as an error at its end.
func (n *Nest) refusal(d dependence) error {
	var when []string
	for depth, way := range d.directions {
		if way != same {
			words := map[direction]string{later: "an earlier ", earlier: "a later "}
			when = append(when, words[way]+"iteration of "+n.own(d.from)[depth].name())
		}
	}
	does, did := "reads", "read"
	if d.second.store {
		does = "overwrites"
	}
	if d.first.store {
		did = "wrote"
	}
	cause := fmt.Sprintf("%v %s what %v on line %d %s", d.second.expr, does, d.first.expr, d.first.expr.Pos.Line, did)
	if when != nil {
		cause += " in " + strings.Join(when, " and ")
	}
	return d.second.expr.Pos.Errorf("%s", cause)
}
