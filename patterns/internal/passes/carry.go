package passes

import (
	"fmt"
	"maps"
	"slices"

	"github.com/bitloom-hpc/bitloom/patterns/internal/flow"
	"github.com/bitloom-hpc/bitloom/patterns/internal/shape"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// This file follows what a loop carries from one iteration to the next: induction variables, wrap-around and periodic
// variables, pointers that advance, and buffers that swap. The body is resolved with placeholders for them, which are
// filled in once its effect is known.

// maxPeriod is the number of iterations within which swapped values must be back in their places.
const maxPeriod = 4

// A habit is what earlier attempts at a loop have shown it to do with a variable.
type habit struct {
	cell      *cell // the latest of that name
	irregular bool  // it has no closed form
	next      *cell // a pointer takes the value of this one
	lost      *Hole // it is set by a statement that is passed over
}

// A habitKey goes by name, since each attempt at an outer loop makes the cells of its locals anew.
type habitKey struct {
	loop *flow.Stmt
	v    *flow.Var
	text string
}

// A carrier holds the assumptions about one loop.
type carrier struct {
	stmt              *flow.Stmt
	loop              *nest.Loop
	counter           *cell
	step              *nest.Expr // what an iteration adds to the counter
	entry, start, end values     // before the loop, and at both ends of an iteration
	serial            int
	iteration         *nest.Expr // a placeholder for the number of iterations so far
	carried           []*carried
	exitsEarly        bool
}

// A carried is a variable that the loop changes.
type carried struct {
	cell *cell
	// held is a placeholder for an integer's value, or for a pointer's last subscript. It is nil if it has none.
	held *nest.Expr
	// read says that an iteration uses the value that a pointer has at its start. In the first, that is entry.
	read  bool
	entry *pointer
	// after returns that value after so many iterations.
	after func(iterations *nest.Expr) *nest.Expr
}

const placeholderMark = "?"

func isPlaceholder(v *nest.Var) bool { return v != nil && v.Path == placeholderMark }

func (c *carrier) placeholder(name string, t *nest.Type) *nest.Expr {
	v := &nest.Var{Name: name, Path: placeholderMark, Type: t, Role: nest.Counter, Index: c.loop.Counter.Index}
	return variable(v, c.loop.Pos)
}

func (r *resolver) habitKey(c *carrier, of *cell) habitKey {
	return habitKey{c.stmt, of.path.Var, r.text(of)}
}

func (r *resolver) habit(c *carrier, of *cell) habit { return r.habits[r.habitKey(c, of)] }

// learn notes a habit, and reports whether it is new.
func (r *resolver) learn(c *carrier, of *cell, h habit) bool {
	old, isKnown := r.habits[r.habitKey(c, of)]
	h.cell = of
	r.habits[r.habitKey(c, of)] = h
	return !isKnown || old.cell != of || old.irregular != h.irregular || old.next != h.next ||
		(old.lost == nil) != (h.lost == nil)
}

// enterLoop sets what is known at the start of any iteration.
func (r *resolver) enterLoop(s *flow.Stmt, loop *nest.Loop, counter *cell) *carrier {
	c := &carrier{stmt: s, loop: loop, counter: counter, entry: r.clone(), serial: r.serial}
	c.iteration = c.placeholder("iteration", intType)
	var changed []*cell
	for key, h := range r.habits {
		if key.loop == s {
			changed = append(changed, h.cell)
		}
	}
	for e := range flow.Exprs(&flow.Stmt{Expr: s.Expr, Step: s.Step, Body: s.Body}) {
		if e.IsStore() && e.Args[0].Kind == flow.Name && !declares(s.Body[0], e.Args[0].Var) {
			changed = append(changed, r.cellOf(e.Args[0].Var, e.Pos))
		}
	}
	for _, of := range r.inOrder(changed) {
		if of != counter && (of.declared.Kind == flow.Number || of.declared.Kind == flow.Pointer ||
			r.habit(c, of).lost != nil) {
			x := &carried{cell: of}
			c.carried = append(c.carried, x)
			r.assume(c, x)
		}
	}
	c.start = r.clone()
	return c
}

// declares reports whether v is declared in s.
func declares(s *flow.Stmt, v *flow.Var) bool {
	return v.Origin == nest.Local && s.First <= v.Order && v.Order <= s.Last
}

func (r *resolver) assume(c *carrier, x *carried) {
	of, h := x.cell, r.habit(c, x.cell)
	if h.lost != nil {
		r.lost[of] = h.lost
	}
	if of.declared.Kind != flow.Pointer {
		forms := r.knownIn(c.entry, of)
		if r.known[of] = nil; !h.irregular && h.lost == nil && len(forms) == 1 && forms[0].Data() == nil &&
			of.declared.IsInteger() && of.declared.Number.Size >= intType.Size {
			x.held = c.placeholder(of.name, of.declared.Number)
			r.known[of] = []*nest.Expr{x.held}
		}
		return
	}
	var p pointer
	x.entry = r.pointerIn(c.entry, of)
	switch entry := x.entry; {
	case h.irregular:
		p.unknown = fmt.Sprintf("the loop on line %d moves it by no fixed amount", c.loop.Pos.Line)
	case h.next != nil && r.cycle(c, of) != nil:
		p = *r.rotated(c, of, c.iteration)
	case entry.lastSubscript() != nil:
		x.held = c.placeholder(of.name, longType)
		p = *entry.withLastSubscript(x.held)
	default:
		p = *entry
	}
	p.carried = x
	r.points[of] = &p
}

// noteRead tells each loop that has carried p here.
func (p *pointer) noteRead() {
	if p.carried != nil {
		p.carried.read = true
		p.carried.entry.noteRead()
	}
	if p.cond != nil {
		p.arms[0].noteRead()
		p.arms[1].noteRead()
	}
}

// cycle lists the pointers whose values of takes in turn, beginning with of. It is nil if they do not come round.
func (r *resolver) cycle(c *carrier, of *cell) (members []*cell) {
	for at := of; at != nil && len(members) < maxPeriod; at = r.habit(c, at).next {
		if members = append(members, at); r.habit(c, at).next == of {
			return members
		}
	}
	return nil
}

// rotated returns the value of a swapped pointer after so many iterations.
func (r *resolver) rotated(c *carrier, of *cell, iterations *nest.Expr) (p *pointer) {
	members := r.cycle(c, of)
	phase := binary("%", iterations, integer(int64(len(members))))
	if v, ok := literalValue(phase); ok {
		return r.pointerIn(c.entry, members[v])
	}
	for i, m := range slices.Backward(members) {
		value := r.pointerIn(c.entry, m)
		if p != nil {
			value = eitherPointer(positioned(binary("==", phase, integer(int64(i))), c.loop.Pos), value, p)
		}
		p = value
	}
	return p
}

// leave checks the assumptions against what the body did. If they hold, it fills in the placeholders. If not, it notes
// what it has learnt, and reports false.
func (r *resolver) leave(c *carrier, isShared bool) bool {
	c.end = r.values
	learnt := r.noteSurprises(c)
	for _, x := range c.carried {
		switch {
		case x.cell.declared.Kind == flow.Pointer:
			learnt = r.followPointer(c, x) || learnt
		case x.held != nil:
			if x.after = r.followInteger(c, x); x.after == nil || isShared {
				learnt = r.learn(c, x.cell, habit{irregular: true}) || learnt
			}
		}
	}
	for _, x := range c.carried {
		isMoving := r.habit(c, x.cell).next != nil || x.after != nil && x.read
		if r.habit(c, x.cell).next != nil && r.cycle(c, x.cell) == nil || isShared && isMoving {
			learnt = r.learn(c, x.cell, habit{irregular: true}) || learnt
		}
	}
	if learnt {
		return false
	}
	var forms []*nest.Expr
	for _, x := range c.carried {
		if x.held != nil {
			forms = append(forms, x.after(c.iteration))
		}
	}
	*c.iteration = *c.times(integer(1), nil)
	for _, x := range c.carried {
		if x.held != nil {
			*x.held, forms = *forms[0], forms[1:]
		}
	}
	return true
}

// times returns step × iterations. If that is nil or the placeholder, it goes by the counter.
func (c *carrier) times(step, iterations *nest.Expr) *nest.Expr {
	if iterations != nil && iterations != c.iteration {
		return binary("*", step, iterations)
	}
	distance, by := wide(difference(variable(c.loop.Counter, c.loop.Pos), c.loop.From)), wide(c.step)
	if v, ok := literalValue(by); ok && v < 0 {
		distance, by = wide(difference(integer(0), distance)), integer(-v)
	}
	if ratio := shape.Quotient(step, by); ratio != nil {
		return wide(difference(binary("*", ratio, distance), integer(0)))
	}
	return binary("*", step, binary("/", distance, by))
}

// noteSurprises finds the variables that the loop changes through pointers or calls, where its text does not show it.
func (r *resolver) noteSurprises(c *carrier) (learnt bool) {
	isOld := func(of *cell) bool { return of.root().born <= c.serial && of != c.counter && of != r.stop.flag.cell }
	for _, of := range slices.Concat(differing(r, c.start.known, r.known, slices.Equal),
		differing(r, c.start.points, r.points, func(a, b *pointer) bool { return a == b })) {
		isCarried := slices.ContainsFunc(c.carried, func(x *carried) bool { return x.cell == of })
		if !isCarried && isOld(of) && (of.declared.Kind == flow.Pointer || r.knownIn(c.start, of) != nil) {
			h := r.habit(c, of)
			h.next = nil
			r.learn(c, of, h)
			learnt = true
		}
	}
	for of, h := range r.lost {
		if c.start.lost[of] == nil && isOld(of) {
			learnt = r.learn(c, of, habit{lost: h}) || learnt
		}
	}
	return learnt
}

// afterLoop sets what is known once the loop has ended.
func (r *resolver) afterLoop(c *carrier) {
	r.values = c.entry.clone()
	r.lost = maps.Clone(c.end.lost)
	for _, of := range differing(r, c.start.known, c.end.known, slices.Equal) {
		r.known[of] = nil
	}
	count := trips(c.loop)
	for _, x := range c.carried {
		of := x.cell
		switch isPointer := of.declared.Kind == flow.Pointer; {
		case isPointer && c.end.points[of].carried == x && !r.habit(c, of).irregular:
		case c.exitsEarly, isPointer && (!x.read || r.habit(c, of).irregular):
			r.forget(of, fmt.Sprintf("the loop on line %d has changed it", c.loop.Pos.Line))
		case isPointer && r.habit(c, of).next != nil:
			r.points[of] = r.rotated(c, of, count)
		case isPointer:
			r.points[of] = r.pointerIn(c.entry, of).withLastSubscript(x.after(count))
		case x.held != nil:
			r.known[of] = bounded([]*nest.Expr{convert(of.declared.Number, x.after(count))})
		default:
			r.known[of] = nil
		}
	}
}
