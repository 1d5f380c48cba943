// Package trace turns a kernel into its sequence of memory accesses, without ever storing that sequence. Time is
// counted in accesses. Counts are piecewise linear in each loop counter (count.go), so a walker can seek to any time
// without running what comes before. Subscripts are bounded by interval arithmetic (span.go).
package trace

import (
	"slices"

	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// counters holds the value of each loop counter, by depth.
type counters [nest.MaxDepth]int64

// A node is exactly one of: an access; a block of loop-free nodes; a branch; a loop.
type node struct {
	access          *Access
	block           []*node
	cond            *index
	then, otherwise []*node
	loop            *loop

	id      int // numbers the blocks of a program from 0
	hasLoop bool
	control uint32 // a bit for the depth of each outer counter that decides which accesses happen
	used    uint32 // the same for each outer counter that matters at all, in subscripts too
}

type loop struct {
	source      *nest.Loop
	depth       int
	step        int64 // negative downwards
	from, to    *index
	body        []*node
	innermost   bool    // there is no loop inside
	countVaries bool    // the iterations may differ in their number of accesses
	usesCounter bool    // the body uses the counter
	pieces      []piece // cached if no outer counter controls the loop
}

// counterAt returns the counter's value in an iteration, which counts from 0.
func (l *loop) counterAt(env *counters, iteration int64) int64 {
	return l.from.at(env) + iteration*l.step
}

// An Access is an array reference with its subscripts compiled.
type Access struct {
	Ref        *nest.Ref
	subscripts []*index
	extents    []int64
}

// A Program is a kernel compiled for counting, seeking and walking its accesses. It is safe for concurrent use.
type Program struct {
	Kernel *nest.Kernel
	Total  int64   // the number of accesses
	PerRef []int64 // the same for each of Kernel.Refs
	body   []*node
	blocks int // how many there are
}

// Compile counts the accesses of k, and checks that all are within bounds.
func Compile(k *nest.Kernel) (*Program, error) {
	var b builder
	p := &Program{Kernel: k, PerRef: make([]int64, len(k.Refs)), body: group(b.stmts(k.Body))}
	if b.err != nil {
		return nil, b.err
	}
	p.numberBlocks(p.body)
	c := cursor{budget: maxSteps, compiling: true}
	if err := c.countAndCheck(p); err != nil {
		return nil, err
	}
	return p, nil
}

func (p *Program) numberBlocks(nodes []*node) {
	for _, n := range nodes {
		switch {
		case n.block != nil:
			n.id = p.blocks
			p.blocks++
		case n.loop != nil:
			p.numberBlocks(n.loop.body)
		default:
			p.numberBlocks(n.then)
			p.numberBlocks(n.otherwise)
		}
	}
}

type builder struct{ err error }

func (b *builder) stmts(body []nest.Stmt) []*node {
	var nodes []*node
	for _, s := range body {
		switch s := s.(type) {
		case *nest.Loop:
			nodes = append(nodes, b.loop(s)...)
		case *nest.If:
			nodes = append(nodes, b.choose(s.Cond, b.stmts(s.Then), b.stmts(s.Else))...)
		case *nest.Expr:
			nodes = append(nodes, b.expr(s)...)
		}
	}
	return nodes
}

func (b *builder) loop(s *nest.Loop) []*node {
	step, ok := s.Step.Eval(nil)
	if !ok || step < 1 {
		b.err = s.Pos.Errorf("the step %v is not positive, so this loop would never end", s.Step)
		return nil
	}
	if s.Down {
		step = -step
	}
	body := group(b.stmts(s.Body))
	if len(body) == 0 {
		return nil
	}
	l := &loop{source: s, depth: s.Counter.Index, step: step, from: compile(s.From), to: compile(s.To), body: body}
	n := inherit(&node{loop: l}, body)
	own := uint32(1) << l.depth
	l.innermost, l.countVaries, l.usesCounter = !n.hasLoop, n.control&own != 0, n.used&own != 0
	n.hasLoop = true
	n.control = n.control&^own | l.from.uses | l.to.uses
	n.used = n.used&^own | n.control
	return []*node{n}
}

// expr lists the accesses of e: the loads from left to right, then the store. && and || short-circuit.
func (b *builder) expr(e *nest.Expr) []*node {
	switch {
	case e.Kind == nest.Element:
		return []*node{access(e.Ref)}
	case e.Kind == nest.Assign:
		return append(b.expr(e.Args[1]), b.expr(e.Args[0])...)
	case e.Kind == nest.Choice:
		return b.choose(e.Args[0], b.expr(e.Args[1]), b.expr(e.Args[2]))
	case e.Kind == nest.Binary && e.Text == "&&":
		return b.choose(e.Args[0], b.expr(e.Args[1]), nil)
	case e.Kind == nest.Binary && e.Text == "||":
		return b.choose(e.Args[0], nil, b.expr(e.Args[1]))
	}
	var nodes []*node
	for _, a := range e.Args {
		nodes = append(nodes, b.expr(a)...)
	}
	return nodes
}

// choose runs one arm of a condition on indices. Of one on data, it runs each arm that the indices leave possible.
func (b *builder) choose(cond *nest.Expr, then, otherwise []*node) []*node {
	if cond.Data() == nil {
		return branch(compile(cond), then, otherwise)
	}
	nodes := append(b.expr(cond), branch(possible(cond, true), then, nil)...)
	return append(nodes, branch(possible(cond, false), otherwise, nil)...)
}

func branch(cond *index, then, otherwise []*node) []*node {
	switch {
	case len(then)+len(otherwise) == 0:
		return nil
	case cond.isConstant() && cond.Constant != 0:
		return then
	case cond.isConstant():
		return otherwise
	}
	n := inherit(inherit(&node{cond: cond, then: then, otherwise: otherwise}, then), otherwise)
	if n.hasLoop {
		n.then, n.otherwise = group(then), group(otherwise)
	}
	n.control |= cond.uses
	n.used |= cond.uses
	return []*node{n}
}

func access(r *nest.Ref) *node {
	a := &Access{Ref: r, extents: slices.Clone(r.Array.Extents)}
	n := &node{access: a}
	for _, s := range r.AllSubscripts() {
		x := compile(s)
		a.subscripts = append(a.subscripts, x)
		n.used |= x.uses
	}
	for _, m := range r.Path {
		if m.Subscript != nil {
			a.extents = append(a.extents, m.Of.Len)
		}
	}
	return n
}

// inherit adds the properties of children to n.
func inherit(n *node, children []*node) *node {
	for _, c := range children {
		n.hasLoop = n.hasLoop || c.hasLoop
		n.control |= c.control
		n.used |= c.used
	}
	return n
}

// group joins neighbouring loop-free nodes into blocks.
func group(nodes []*node) []*node {
	var out []*node
	for _, n := range nodes {
		if n.hasLoop {
			out = append(out, n)
			continue
		}
		if len(out) == 0 || out[len(out)-1].block == nil {
			out = append(out, &node{})
		}
		last := out[len(out)-1]
		last.block = append(last.block, n)
		inherit(last, []*node{n})
	}
	return out
}
