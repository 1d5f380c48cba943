package loops

import (
	"fmt"
	"slices"

	"github.com/bitloom-hpc/bitloom/patterns/internal/transform"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// An emitter writes the loops of a schedule. Tiles are aligned on the counters' values, as those of a layout are on
// subscripts. A loop over tiles counts their first values, and the innermost loop of a counter counts its values.
type emitter struct {
	*schedule
	counters map[*node]*nest.Var
	copies   []*nest.Var // for each expansion
}

func plus(e *nest.Expr, n int64) *nest.Expr {
	return transform.Simplify(transform.Op(e, "+", transform.Int(n)))
}

func (at *node) step() int64 { return 1 << at.low }

// innermost returns the last loop of path that comes from l, or nil.
func innermost(path []*node, l *loop) *node {
	for _, at := range slices.Backward(path) {
		if at.loop == l {
			return at
		}
	}
	return nil
}

// node writes a node inside the loops of path, whose bounds guarantee known.
func (e *emitter) node(at *node, path []*node, known transform.System) []nest.Stmt {
	if at.children == nil {
		return e.leaf(at.leaves[0], path)
	}
	source := at.loop.source
	counter := transform.NewVar(source.Counter.Name)
	counter.Pos, counter.Index = source.Counter.Pos, e.nest.root.depth()+len(path)
	if at.low > 0 {
		counter.Name = fmt.Sprint(counter.Name, "_", at.step())
	}
	e.counters[at] = counter
	out := &nest.Loop{Pos: source.Pos, Counter: counter, Step: transform.Int(at.step()), Down: source.Down}
	if outer := innermost(path, at.loop); outer != nil && at.low == 0 {
		out.Tile = &nest.Tile{Start: e.counters[outer], Size: outer.step(), Block: at.block}
		for _, p := range e.nest.privates {
			if at.block && p.scope == at.leaves[0].path[len(at.leaves[0].path)-1] {
				out.Tile.Private = append(out.Tile.Private, p.v)
			}
		}
	}
	lower, upper := e.bounds(at, path, known)
	known = known.With(e.clamp(out, at, path, lower, upper))
	path = append(slices.Clone(path), at)
	for _, child := range at.children {
		out.Body = append(out.Body, e.node(child, path, known)...)
	}
	return []nest.Stmt{out}
}

// inTile says that the source's counter of a loop over tiles is in the present tile.
func (e *emitter) inTile(tile *node) transform.System {
	value, start := transform.Use(tile.loop.source.Counter), transform.Use(e.counters[tile])
	return transform.AtLeast(value, start).With(transform.AtLeast(plus(start, tile.step()-1), value))
}

// bounds returns inclusive bounds on the source's counter of at, apart from those of its tile. They come from
// projecting the iterations of the statements inside onto it. Each bound of the source survives whole at the last of
// its counters.
func (e *emitter) bounds(at *node, path []*node, known transform.System) (lower, upper []*nest.Expr) {
	last := at.leaves[len(at.leaves)-1]
	loops := slices.DeleteFunc(slices.Clone(e.nest.own(at.leaves[0])), func(l *loop) bool {
		return !slices.Contains(last.path, l)
	})
	if len(path) < e.nest.parallel() {
		loops = []*loop{at.loop} // OpenMP wants collapsed loops to be rectangular
	}
	var domain transform.System
	for _, l := range loops {
		domain = domain.With(l.bounds)
	}
	for _, l := range slices.Backward(loops) {
		switch tile := innermost(path, l); {
		case l == at.loop:
		case tile == nil:
			domain = domain.Without(l.source.Counter)
		case tile.low > 0:
			domain = domain.With(e.inTile(tile)).Without(l.source.Counter)
		default:
			domain = domain.Substitute(l.source.Counter, transform.Use(e.counters[tile]))
		}
	}
	if tile := innermost(path, at.loop); tile != nil {
		known = known.With(e.inTile(tile))
	}
	return solve(domain, at.loop.source.Counter, known)
}

// solve turns the inequalities in which v has the factor 1 or -1 into bounds on it, and leaves out the redundant ones.
func solve(s transform.System, v *nest.Var, known transform.System) (lower, upper []*nest.Expr) {
	s = slices.DeleteFunc(slices.Clone(s), func(e *nest.Expr) bool {
		slope, _ := transform.Slope(e, v)
		return slope*slope != 1
	})
	for i := len(s) - 1; i >= 0; i-- {
		if known.With(s[:i], s[i+1:]).Implies(s[i]) && keepsSide(s, i, v, known) {
			s = slices.Delete(s, i, i+1)
		}
	}
	for _, e := range s {
		rest := transform.Substitute(e, v, transform.Int(0))
		if slope, _ := transform.Slope(e, v); slope > 0 {
			lower = append(lower, transform.Simplify(transform.Op(transform.Int(0), "-", rest)))
		} else {
			upper = append(upper, transform.Simplify(rest))
		}
	}
	return lower, upper
}

// keepsSide reports whether v has another bound on the side of s[i]. In an empty domain, anything is implied.
func keepsSide(s transform.System, i int, v *nest.Var, known transform.System) bool {
	side, _ := transform.Slope(s[i], v)
	return slices.ContainsFunc(known.With(s[:i], s[i+1:]), func(e *nest.Expr) bool {
		slope, _ := transform.Slope(e, v)
		return slope == side
	})
}

// clamp sets the range of the loop for at, and returns what that guarantees.
func (e *emitter) clamp(out *nest.Loop, at *node, path []*node, lower, upper []*nest.Expr) (known transform.System) {
	step, counter := at.step(), transform.Use(out.Counter)
	if tile := innermost(path, at.loop); tile != nil {
		start := transform.Use(e.counters[tile])
		lower = slices.Insert(lower, 0, start)
		upper = slices.Insert(upper, 0, plus(start, tile.step()-1))
	}
	var firsts, ends []*nest.Expr
	for _, bound := range lower {
		first := e.roundDown(bound, step, path)
		known = known.With(transform.AtLeast(counter, first), transform.AtLeast(counter, plus(bound, 1-step)))
		if out.Down {
			ends = append(ends, plus(bound, -step))
		} else {
			firsts = append(firsts, first)
		}
	}
	for _, bound := range upper {
		last := e.roundDown(bound, step, path)
		known = known.With(transform.AtLeast(last, counter), transform.AtLeast(bound, counter))
		if out.Down {
			firsts = append(firsts, last)
		} else {
			ends = append(ends, plus(bound, 1))
		}
	}
	tighterFirst, tighterEnd := transform.Max, transform.Min
	if out.Down {
		tighterFirst, tighterEnd = tighterEnd, tighterFirst
	}
	out.From, out.To = combine(firsts, tighterFirst), combine(ends, tighterEnd)
	return known
}

// roundDown rounds to a multiple of step. The counters of loops over tiles are often such multiples already.
func (e *emitter) roundDown(bound *nest.Expr, step int64, path []*node) *nest.Expr {
	if step == 1 {
		return bound
	}
	rest := bound
	for _, at := range path {
		if at.step() >= step {
			rest = transform.Simplify(transform.Substitute(rest, e.counters[at], transform.Int(0)))
		}
	}
	if rest.Kind == nest.Integer {
		return plus(bound, -(rest.Value & (step - 1)))
	}
	return transform.Op(bound, "&", transform.Int(-step))
}

// combine returns the tightest of some bounds, with each minimum and maximum spelled as the source would.
func combine(bounds []*nest.Expr, tighter func(a, b *nest.Expr) *nest.Expr) *nest.Expr {
	all := bounds[0]
	for _, bound := range bounds[1:] {
		all = tighter(all, bound)
	}
	return transform.RewriteExpr(all, func(e *nest.Expr) *nest.Expr {
		test, isExtreme := map[nest.Kind]string{nest.Minimum: "<", nest.Maximum: ">"}[e.Kind]
		if !isExtreme {
			return e
		}
		return transform.Choose(transform.Op(e.Args[0], test, e.Args[1]), e.Args[0], e.Args[1])
	})
}

// leaf copies the statements of f, with the new counters and the expanded scalars. A counter keeps its type in them.
func (e *emitter) leaf(f *leaf, path []*node) []nest.Stmt {
	return transform.Rewrite(f.body, func(x *nest.Expr) *nest.Expr {
		for _, l := range e.nest.own(f) {
			if x.Var == l.source.Counter {
				x.Var = e.counters[innermost(path, l)]
			}
		}
		for i, expanded := range e.expansions {
			if x.Var == expanded.v && slices.Contains(expanded.leaves, f) {
				return e.copyOf(expanded, e.copies[i], path)
			}
		}
		return x
	})
}

// copyOf returns the element of an expanded scalar for the present iteration.
func (e *emitter) copyOf(x expansion, copies *nest.Var, path []*node) *nest.Expr {
	index, stride := transform.Int(0), int64(1)
	for _, tile := range x.tiles {
		within := transform.Op(transform.Use(e.counters[innermost(path, tile.loop)]), "-",
			transform.Use(e.counters[tile]))
		index = transform.Op(transform.Op(within, "*", transform.Int(stride)), "+", index)
		stride *= tile.step()
	}
	scalar := &nest.Expr{Kind: nest.Variable, Pos: x.v.Pos, Type: copies.Type, Var: copies}
	field := &nest.Expr{Kind: nest.Select, Type: copies.Type.Fields[0].Type, Text: copiesField,
		Args: []*nest.Expr{scalar}}
	return &nest.Expr{Kind: nest.Pick, Pos: x.v.Pos, Type: x.v.Type, Args: []*nest.Expr{field, index}}
}
