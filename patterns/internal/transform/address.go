package transform

import (
	"fmt"
	"math/bits"
	"slices"

	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// address gives each element one subscript, its offset. The part of it that each subscript adds is computed once, in
// the outermost loop where it can be: this is loop-invariant code motion, with common subexpression elimination.
func address(body []nest.Stmt, t Target) []nest.Stmt {
	a := &addresser{placement: t.Placement, levels: []*level{{}}}
	body = a.body(body, 0)
	return append(a.levels[0].statements(), body...)
}

type addresser struct {
	placement Placement
	levels    []*level // the function's body, and then the loops around the present statement
}

// A level collects the definitions that go at the start of a loop's body.
type level struct {
	counters    []*nest.Var // and what is defined from them; collapsed loops share a level
	definitions []*nest.Expr
}

func (l *level) statements() (out []nest.Stmt) {
	for _, d := range l.definitions {
		out = append(out, d)
	}
	return out
}

// body rewrites statements. collapsed is the number of loops, from here inwards, that continue the last level.
func (a *addresser) body(body []nest.Stmt, collapsed int) (out []nest.Stmt) {
	for _, s := range body {
		switch s := s.(type) {
		case *nest.Loop:
			out = append(out, a.loop(*s, collapsed))
		case *nest.If:
			out = append(out, &nest.If{
				Cond: a.expr(s.Cond), Then: a.body(s.Then, 0), Else: a.body(s.Else, 0), Directive: s.Directive,
			})
		case *nest.Expr:
			if s.Text != Defines {
				out = append(out, a.expr(s))
				continue
			}
			own := a.levels[len(a.levels)-1] // split's definitions, which offsets may use
			own.counters, own.definitions = append(own.counters, s.Args[0].Var), append(own.definitions, s)
		}
	}
	return out
}

func (a *addresser) loop(loop nest.Loop, collapsed int) *nest.Loop {
	if collapsed == 0 {
		a.levels, collapsed = append(a.levels, &level{}), 1
		defer func() { a.levels = a.levels[:len(a.levels)-1] }()
		if loop.Directive != nil {
			collapsed = loop.Directive.Loops
		}
	}
	own := a.levels[len(a.levels)-1]
	own.counters = append(own.counters, loop.Counter)
	loop.Body = a.body(loop.Body, collapsed-1)
	if collapsed == 1 {
		loop.Body = append(own.statements(), loop.Body...)
	}
	return &loop
}

func (a *addresser) expr(e *nest.Expr) *nest.Expr {
	e = mapOperands(e, a.expr)
	if e.Kind != nest.Element {
		return e
	}
	var bases, moving linear
	for d, x := range e.Ref.Subscripts {
		switch axis, name := a.placement[e.Ref.Array][d], a.placement.partName(e.Ref.Array, d); {
		case x.Kind == nest.InTile:
			n := bits.TrailingZeros64(uint64(x.Value))
			bases = bases.plus(linearOf(a.hoist(name, axis.offsetAbove(x.Args[0], n), x.Args[0])), 1)
			moving = moving.plus(linearOf(axis.offsetBelow(x.Args[1], n)), 1)
		case axis.isAffine(): // which compilers hoist and step by themselves
			bases = bases.plus(linearOf(axis.Offset(x)), 1)
		default:
			bases = bases.plus(linearOf(a.hoist(name, axis.Offset(x), x)), 1)
		}
	}
	e.Ref.Subscripts = []*nest.Expr{bases.plus(moving, 1).expr()}
	return e
}

// partName starts the name of what a subscript in dimension d adds to an offset, such as row. It has the array's name
// too if that is needed to tell arrays apart.
func (p Placement) partName(a *nest.Array, d int) string {
	name, fromLast := fmt.Sprint("dim", d), len(p[a])-1-d
	if words := []string{"col", "row", "plane"}; fromLast < len(words) {
		name = words[fromLast]
	}
	for _, axes := range p {
		if len(axes) > max(1, fromLast) && !axes[len(axes)-1-fromLast].equal(p[a][d]) {
			return a.Name + "_" + name
		}
	}
	return name
}

// hoist returns a variable that holds the offset of a subscript.
func (a *addresser) hoist(name string, offset, subscript *nest.Expr) *nest.Expr {
	if subscript.Kind == nest.Integer || offset.Kind == nest.Variable || !canHoist(subscript) {
		return offset
	}
	home := a.levels[0]
	for _, l := range a.levels {
		if slices.ContainsFunc(l.counters, subscript.Uses) {
			home = l
		}
	}
	for _, d := range home.definitions {
		if Equal(d.Args[1], offset) {
			return d.Args[0]
		}
	}
	v := NewVar(name + "_" + label(subscript))
	home.definitions = append(home.definitions, Define(v, offset))
	return Use(v)
}
