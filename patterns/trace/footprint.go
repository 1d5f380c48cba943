package trace

import (
	"slices"

	"github.com/bitloom-hpc/bitloom/patterns/internal/affine"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

const maxCases = 64 // bounds the polytopes of one access, which double with each condition around it

// Footprint bounds the number of blocks that some references to one array touch in the whole program. A block spans
// 2^bits[d] elements of dimension d. The bounds come from the loops' polyhedra, without running them. They are
// normally equal; a product of counters or a bit operation leaves them far apart.
func (p *Program) Footprint(refs []*nest.Ref, bits []uint) Span {
	if len(refs) == 0 {
		return Span{}
	}
	grid, blocks := make([]int64, len(bits)), int64(1)
	for d, extent := range refs[0].Array.Extents {
		grid[d] = (extent-1)>>bits[d] + 1
		blocks *= grid[d]
	}
	b := domainBuilder{refs: refs, bits: bits}
	if len(bits) >= maxVariables {
		return Span{Hi: blocks}
	}
	body := p.body
	if p.Kernel.Written != nil { // which touches the same elements, in far simpler polyhedra
		body = new(builder).stmts(p.Kernel.Written)
	}
	b.nodes(body, domain{variables: variable(len(bits))})
	least, _ := shadowPoints(b.domains, grid, affine.Dark)
	most, whole := shadowPoints(b.domains, grid, affine.Real)
	if b.incomplete || !whole {
		most = blocks
	}
	return Span{Lo: least, Hi: most}
}

// shadowPoints counts the points of a grid in the domains' shadows. It reports whether it left nothing out.
func shadowPoints(domains []polytope, grid []int64, kind affine.Shadow) (points int64, whole bool) {
	var union []polytope
	whole = true
	for _, d := range domains {
		shadow, ok := project(d, variable(len(grid)), kind)
		whole = whole && ok
		if ok && !slices.ContainsFunc(union, func(p polytope) bool { return slices.EqualFunc(p, shadow, sameForm) }) {
			union = append(union, shadow)
		}
	}
	if len(union) == 0 {
		return 0, whole
	}
	s := scan{extents: grid}
	points = s.count(0, union)
	return points, whole && s.slices <= maxSlices
}

func sameForm(f, g form) bool { return f.Constant == g.Constant && f.Parallel(g) }

// A domain is some iterations of the loops around a node. Its first variables are the coordinates of a block.
type domain struct {
	polytope
	variables variable
	counters  []form // by depth
}

func (d domain) where(forms ...form) domain {
	d.polytope = d.With(forms...)
	return d
}

// A piecewise expression is affine in each of several domains. An affineCase is one of them.
type affineCase struct {
	domain
	value form
}

type domainBuilder struct {
	refs       []*nest.Ref
	bits       []uint
	domains    []polytope
	incomplete bool // some iterations were left out, as they are no polytope
}

func (b *domainBuilder) wanted(nodes []*node) bool {
	return slices.ContainsFunc(nodes, func(n *node) bool {
		isIt := func(r *nest.Ref) bool { return r.Index == n.access.Ref.Index }
		return n.access != nil && slices.ContainsFunc(b.refs, isIt) || n.loop != nil && b.wanted(n.loop.body) ||
			b.wanted(n.block) || b.wanted(n.then) || b.wanted(n.otherwise)
	})
}

func (b *domainBuilder) nodes(nodes []*node, d domain) {
	for i, n := range nodes {
		switch {
		case !b.wanted(nodes[i : i+1]):
		case len(b.domains) > maxCases*len(b.refs):
			b.incomplete = true
		case n.access != nil:
			b.access(n.access, 0, d)
		case n.block != nil:
			b.nodes(n.block, d)
		case n.cond != nil:
			b.branch(n.cond, d, func(d domain) { b.nodes(n.then, d) }, func(d domain) { b.nodes(n.otherwise, d) })
		default:
			b.loop(n.loop, d)
		}
	}
}

// access ties the block's coordinates to the subscripts from dim on.
func (b *domainBuilder) access(a *Access, dim int, d domain) {
	if dim == len(b.bits) {
		b.domains = append(b.domains, d.polytope)
		return
	}
	size := int64(1) << b.bits[dim]
	for _, c := range b.cases(a.subscripts[dim], d) {
		offset := c.value.Plus(affine.Of(variable(dim)), -size)
		b.access(a, dim+1, c.where(offset, offset.Times(-1).Shifted(size-1)))
	}
}

func (b *domainBuilder) loop(l *loop, d domain) {
	sign := min(max(l.step, -1), 1)
	for _, from := range b.cases(l.from, d) {
		for _, to := range b.cases(l.to, from.domain) {
			inner, counter, ok := b.fresh(to.domain)
			if !ok {
				continue
			}
			if l.step != sign { // the variable then counts the iterations
				counter = from.value.Plus(counter, l.step)
			}
			inner.counters = slices.Concat(inner.counters, make([]form, max(0, l.depth+1-len(inner.counters))))
			inner.counters[l.depth] = counter
			started, left := counter.Plus(from.value, -1), to.value.Plus(counter, -1)
			b.nodes(l.body, inner.where(started.Times(sign), left.Times(sign).Shifted(-1)))
		}
	}
}

func (b *domainBuilder) fresh(d domain) (domain, form, bool) {
	if d.variables == maxVariables {
		b.incomplete = true
		return d, form{}, false
	}
	d.variables++
	return d, affine.Of(d.variables - 1), true
}

// branch calls then for the parts of d where x is not 0, and otherwise for the rest.
func (b *domainBuilder) branch(x *index, d domain, then, otherwise func(domain)) {
	for _, c := range b.cases(x, d) {
		switch negated := c.value.Times(-1); {
		case !c.value.IsConstant():
			then(c.where(c.value.Shifted(-1)))
			then(c.where(negated.Shifted(-1)))
			otherwise(c.where(c.value, negated))
		case c.value.Constant != 0:
			then(c.domain)
		default:
			otherwise(c.domain)
		}
	}
}

// cases splits d into the parts where x is affine.
func (b *domainBuilder) cases(x *index, d domain) (all []affineCase) {
	is := func(x *index) func(domain) { return func(d domain) { all = append(all, b.cases(x, d)...) } }
	switch x.op {
	case plain:
		value := form{Constant: x.Constant}
		for _, t := range x.Terms {
			value = value.Plus(d.counters[t.Var], t.Factor)
		}
		all = append(all, affineCase{d, value})
	case nonNegative:
		for _, c := range b.cases(x.args[0], d) {
			is(constant(1))(c.where(c.value))
			is(constant(0))(c.where(c.value.Times(-1).Shifted(-1)))
		}
	case isZero:
		b.branch(x.args[0], d, is(constant(0)), is(constant(1)))
	case choice:
		b.branch(x.args[0], d, is(x.args[1]), is(x.args[2]))
	case bitwise, roundDown, rounded:
		b.incomplete = true
	default:
		for _, left := range b.cases(x.args[0], d) {
			for _, right := range b.cases(x.args[1], left.domain) {
				all = append(all, b.binary(x.op, left.value, right.value, right.domain)...)
			}
		}
	}
	if len(all) > maxCases || slices.ContainsFunc(all, func(c affineCase) bool { return isLarge(c.value) }) {
		b.incomplete = true
		return nil
	}
	return all
}

func (b *domainBuilder) binary(op operator, x, y form, d domain) (all []affineCase) {
	switch {
	case op == sum:
		return []affineCase{{d, x.Plus(y, 1)}}
	case op == least, op == greatest:
		lead := y.Plus(x, -1) // not negative where x is the result
		if op == greatest {
			lead = lead.Times(-1)
		}
		return []affineCase{{d.where(lead), x}, {d.where(lead.Times(-1).Shifted(-1)), y}}
	case !y.IsConstant() || op != product && y.Constant <= 0:
		b.incomplete = true
		return nil
	case op == product:
		return []affineCase{{d, x.Times(y.Constant)}}
	}
	d, q, ok := b.fresh(d)
	if !ok {
		return nil
	}
	rest, value := x.Plus(q, -y.Constant), q
	if op == remainder {
		value = rest
	}
	for _, sign := range []int64{1, -1} { // C truncates, so the remainder has the sign of the dividend
		size := rest.Times(sign)
		all = append(all, affineCase{d.where(x.Times(sign), size, size.Times(-1).Shifted(y.Constant-1)), value})
	}
	return all
}
