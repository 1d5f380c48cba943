package transform

import (
	"slices"
	"strings"

	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// VectorBytes is the size of the widest vectors, those of AVX-512. Code for them also runs in narrower ones.
const VectorBytes = 64

func lowered(kind nest.Kind, t *nest.Type, args ...*nest.Expr) *nest.Expr {
	return &nest.Expr{Kind: kind, Type: t, Args: args}
}

func variable(v *nest.Var) *nest.Expr { return &nest.Expr{Kind: nest.Variable, Type: v.Type, Var: v} }

func local(v *nest.Var) *nest.Expr { return lowered(nest.DeclareLocal, v.Type, variable(v)) }

// hasVectors reports whether vectors of t compute as single values do. Narrower integers would be promoted.
func hasVectors(t *nest.Type) bool { return t.IsNumber() && t.Size >= 4 && t != Index }

// chooseLanes returns the most lanes that the block's innermost loop can run in, which is 1 if it carries a dependence.
func (b *block) chooseLanes() int64 {
	if !b.isPlain() || b.carriesScalar() {
		return 1
	}
	l := b.loops[len(b.loops)-1]
	lanes := l.Tile.Size
	all, stored := b.places()
	for _, p := range stored {
		for _, q := range all {
			before := func(first, second *nest.Expr) System { return AtLeast(first, Op(second, "+", Int(1))) }
			after := func(first, second *nest.Expr) System { return before(second, first) }
			if b.mayMeet(p, q, []*nest.Var{l.Counter}, before) || b.mayMeet(p, q, []*nest.Var{l.Counter}, after) {
				return 1
			}
		}
	}
	const worthwhile = 4 // shorter runs are gathered, so that they do not narrow all the other vectors
	for _, p := range all {
		if run := b.contiguous(p, l); run >= worthwhile {
			lanes = min(lanes, run)
		}
	}
	for _, s := range b.body {
		t := s.(*nest.Expr).Type
		if !hasVectors(t) {
			return 1
		}
		lanes = min(lanes, VectorBytes/t.Size)
	}
	return lanes
}

// carriesScalar reports whether a scalar that the body sets may outlast an iteration.
func (b *block) carriesScalar() bool {
	return slices.ContainsFunc(b.body, func(s nest.Stmt) bool {
		v := s.(*nest.Expr).Args[0].Var
		return v != nil && !slices.Contains(b.loops[0].Tile.Private, v)
	})
}

// A vectoriser writes the unrolled loops of a full block.
type vectoriser struct {
	*block
	laneLoop *nest.Loop
	count    *nest.Var               // the number of lanes
	within   map[*nest.Var]*nest.Var // for each counter of the block, its distance from the start of its tile
	types    []*nest.Type
	vectors  map[*nest.Var]*nest.Var // in place of the private scalars
	out      []nest.Stmt             // the statements so far of the innermost loop
}

func newVectoriser(b *block) *vectoriser {
	w := &vectoriser{block: b, count: NewVar("lanes"), within: map[*nest.Var]*nest.Var{}}
	if b.lanes > 1 {
		w.laneLoop = b.loops[len(b.loops)-1]
	}
	for _, l := range b.loops {
		w.within[l.Counter] = NewVar(l.Counter.Name + "_in")
	}
	return w
}

// declarations returns the statement that declares the vector types, if any are used.
func (w *vectoriser) declarations() []nest.Stmt {
	if w.laneLoop == nil {
		return nil
	}
	declaration := lowered(nest.DeclareLanes, Index, Use(w.count))
	declaration.Value = w.lanes
	for _, t := range w.types {
		declaration.Args = append(declaration.Args, &nest.Expr{Kind: nest.Integer, Type: t})
	}
	return []nest.Stmt{declaration}
}

// held returns the accumulator's entry for the present iteration.
func (w *vectoriser) held(a *accumulator) *nest.Expr {
	index := Int(0)
	for _, l := range a.loops {
		index = Op(Op(index, "*", Int(l.Tile.Size)), "+", Op(Use(l.Counter), "-", Use(l.Tile.Start)))
	}
	return &nest.Expr{Kind: nest.Pick, Type: a.place.Type, Args: []*nest.Expr{variable(a.v), Simplify(index)}}
}

// unrolled returns body inside whole tiles of the loops. inStream says that accumulators stand for their places.
func (w *vectoriser) unrolled(loops []*nest.Loop, body []nest.Stmt, inStream bool) []nest.Stmt {
	if inStream {
		body = Rewrite(body, func(e *nest.Expr) *nest.Expr {
			if a := w.accumulatorOf(e); a != nil {
				return w.held(a)
			}
			return e
		})
	}
	w.out, w.vectors = nil, map[*nest.Var]*nest.Var{}
	if slices.Contains(loops, w.laneLoop) {
		for _, s := range body {
			w.assign(s.(*nest.Expr))
		}
		body = slices.Concat(w.out, unread(w.out))
	} else {
		body = mapExprs(body, func(e *nest.Expr) *nest.Expr { return w.scalar(e, nil) })
	}
	for _, l := range slices.Backward(loops) {
		loop := For(w.within[l.Counter], Int(0), Int(l.Tile.Size), 1, body...)
		if l == w.laneLoop {
			loop.Step = Use(w.count) // the lanes are independent, so their direction does not matter
		} else if l.Down {
			loop.From, loop.To, loop.Down = Int(l.Tile.Size-1), Int(-1), true
		}
		loop.Unroll, body = true, []nest.Stmt{loop}
	}
	return body
}

// unread returns a use of each local vector that is only declared and set, about which compilers would warn.
func unread(body []nest.Stmt) (uses []nest.Stmt) {
	mentions := map[*nest.Var]int{}
	Visit(body, func(e *nest.Expr) { mentions[e.Var]++ })
	for _, s := range body {
		if e, ok := s.(*nest.Expr); ok && e.Kind == nest.DeclareLocal && mentions[e.Args[0].Var] <= 2 {
			uses = append(uses, e.Args[0])
		}
	}
	return uses
}

// scalar rewrites e for one iteration of the unrolled loops. lane is the number of its lane, or nil for the first.
func (w *vectoriser) scalar(e *nest.Expr, lane *nest.Var) *nest.Expr {
	if v := w.vectors[e.Var]; v != nil {
		return lowered(nest.Lane, e.Type, variable(v), Use(lane))
	}
	for _, l := range w.loops {
		if e.Var == l.Counter {
			return Op(Use(l.Tile.Start), "+", w.distance(l, lane))
		}
	}
	out := mapOperands(e, func(a *nest.Expr) *nest.Expr { return w.scalar(a, lane) })
	if e.Kind == nest.Pick {
		out.Args[1] = Simplify(out.Args[1])
	}
	if e.Kind != nest.Element {
		return out
	}
	for d, x := range e.Ref.Subscripts {
		if w.placement[e.Ref.Array][d].isAffine() {
			continue
		}
		for _, l := range w.loops {
			if aligned, ok := inBlock(x, l, w.distance(l, lane)); ok {
				out.Ref.Subscripts[d] = aligned
			}
		}
	}
	return out
}

func (w *vectoriser) distance(l *nest.Loop, lane *nest.Var) *nest.Expr {
	if l == w.laneLoop && lane != nil {
		return Op(Use(w.within[l.Counter]), "+", Use(lane))
	}
	return Use(w.within[l.Counter])
}

// varies reports whether e may differ from lane to lane.
func (w *vectoriser) varies(e *nest.Expr) bool {
	return e.Find(func(x *nest.Expr) bool {
		return x.Var == w.laneLoop.Counter || w.vectors[x.Var] != nil || x.Ref != nil && moves(x, w.laneLoop.Counter)
	}) != nil
}

// declare adds a local vector.
func (w *vectoriser) declare(name string, t *nest.Type) *nest.Var {
	v := &nest.Var{Name: name, Type: w.use(t)}
	w.out = append(w.out, local(v))
	return v
}

func (w *vectoriser) use(t *nest.Type) *nest.Type {
	if !slices.ContainsFunc(w.types, func(known *nest.Type) bool { return SameNumber(known, t) }) {
		w.types = append(w.types, t)
	}
	return t
}

// eachLane adds a loop over the lanes.
func (w *vectoriser) eachLane(statement func(lane *nest.Var) *nest.Expr) {
	lane := NewVar("lane")
	loop := For(lane, Int(0), Use(w.count), 1, statement(lane))
	loop.Unroll, w.out = true, append(w.out, loop)
}

// assign adds an assignment or an Update for all lanes.
func (w *vectoriser) assign(e *nest.Expr) {
	target, value := e.Args[0], w.vector(e.Args[1])
	switch {
	case target.Var != nil:
		v := w.declare(target.Var.Name+"_v", target.Type)
		w.out, w.vectors[target.Var] = append(w.out, Assign("", variable(v), value)), v
	case e.Kind == nest.Assign && w.contiguous(target, w.laneLoop) >= w.lanes:
		w.out = append(w.out, Assign("", lowered(nest.VectorAt, w.use(target.Type), w.scalar(target, nil)), value))
	default:
		v := w.declare("scattered", target.Type)
		w.out = append(w.out, Assign("", variable(v), value))
		w.eachLane(func(lane *nest.Var) *nest.Expr {
			value := lowered(nest.Lane, target.Type, variable(v), Use(lane))
			return lowered(e.Kind, target.Type, w.scalar(target, lane), value)
		})
	}
}

// vector returns e for all lanes. What has no vector form, such as a call, is done lane by lane.
func (w *vectoriser) vector(e *nest.Expr) *nest.Expr {
	switch {
	case !w.varies(e):
		return lowered(nest.Splat, w.use(e.Type), w.scalar(e, nil))
	case w.vectors[e.Var] != nil:
		return variable(w.vectors[e.Var])
	case isPlace(e) && w.contiguous(e, w.laneLoop) >= w.lanes:
		return lowered(nest.VectorAt, w.use(e.Type), w.scalar(e, nil))
	case e.Kind == nest.Convert && hasVectors(e.Args[0].Type) && !e.Type.IsBool():
		return lowered(nest.ConvertLanes, w.use(e.Type), w.vector(e.Args[0]))
	case isBlend(e):
		return w.blend(e)
	case isElementwise(e):
		return mapOperands(e, func(a *nest.Expr) *nest.Expr {
			if !w.varies(a) {
				return w.scalar(a, nil) // the compiler broadcasts it
			}
			return w.vector(a)
		})
	}
	v := w.declare("gathered", e.Type)
	w.eachLane(func(lane *nest.Var) *nest.Expr {
		return Assign("", lowered(nest.Lane, e.Type, variable(v), Use(lane)), w.scalar(e, lane))
	})
	return variable(v)
}

// isElementwise reports whether e is an operation that GCC's vector types have, on operands of its own type.
func isElementwise(e *nest.Expr) bool {
	return (e.Kind == nest.Binary || e.Kind == nest.Unary) &&
		slices.Contains(strings.Fields("+ - * / & | ^ ~"), e.Text) &&
		!slices.ContainsFunc(e.Args, func(a *nest.Expr) bool { return !SameNumber(a.Type, e.Type) })
}
