package passes

import (
	"slices"

	"github.com/bitloom-hpc/bitloom/patterns/internal/flow"
	"github.com/bitloom-hpc/bitloom/patterns/internal/shape"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// This file recognises induction variables: integers and pointers that step or cycle.

// followPointer finds how an iteration moves a pointer, and reports whether that is news.
func (r *resolver) followPointer(c *carrier, x *carried) bool {
	start, end, h := c.start.points[x.cell], r.points[x.cell], r.habit(c, x.cell)
	from := r.pointerIn(c.entry, x.cell).lastSubscript()
	x.after = func(*nest.Expr) *nest.Expr { return from }
	switch isTaken := end.carried != nil && slices.Contains(c.carried, end.carried); {
	case h.irregular:
		return false
	case end.carried == x && h.next == nil, !x.read:
		x.read = false
		return false
	case isTaken && end.carried != x && sameView(start, end):
		return r.learn(c, x.cell, habit{next: end.carried.cell})
	case x.held != nil && sameRow(start, end):
		if step := wide(difference(end.lastSubscript(), x.held)); !usesDepth(step, c.loop.Counter.Index) {
			x.after = func(n *nest.Expr) *nest.Expr { return offset(from, "+", c.times(step, n)) }
			return false
		}
	}
	return r.learn(c, x.cell, habit{irregular: true})
}

// sameView reports whether two pointers have rows of the same lengths, so that one can stand for the other.
func sameView(a, b *pointer) bool { return a.typ == nil || b.typ == nil || sameRows(a.typ, b.typ) }

func sameForm(a, b *nest.Expr) bool { return shape.Key(a) == shape.Key(b) }

// followInteger returns the closed form of an integer after so many iterations, or nil if it has none.
func (r *resolver) followInteger(c *carrier, x *carried) func(*nest.Expr) *nest.Expr {
	endOf := func(x *carried) *nest.Expr {
		if forms := r.known[x.cell]; len(forms) == 1 {
			return exactInteger(forms[0], nil)
		}
		return nil
	}
	from, to, t, depth := c.entryOf(r, x), endOf(x), x.held.Type, c.loop.Counter.Index
	if to == nil {
		return nil
	}
	if step := wide(difference(to, x.held)); !usesDepth(step, depth) && !narrows(to, t) {
		return func(n *nest.Expr) *nest.Expr {
			if isZero(step) {
				return from
			}
			return convert(t, binary("+", from, c.times(step, n)))
		}
	}
	if !to.Uses(c.loop.Counter) {
		if period := r.periodOf(c, x, endOf); period != nil {
			return period
		}
		if isOnlyChosen(to, x.held.Var) { // as when an inner loop may not run
			to = substitute(to, x.held.Var, from)
		}
	}
	if to.Find(func(e *nest.Expr) bool { return isPlaceholder(e.Var) && e.Var.Index >= depth }) != nil {
		return nil
	}
	// It is a wrap-around variable, which has the value that the iteration before has left.
	left := func(counter *nest.Expr) *nest.Expr {
		return folded(substitute(to, c.loop.Counter, convert(c.loop.Counter.Type, counter)))
	}
	isFirstAlike := sameForm(left(binary("-", signed(c.loop.From), wide(c.step))), folded(from))
	return func(n *nest.Expr) *nest.Expr {
		counter := variable(c.loop.Counter, c.loop.Pos)
		if n != c.iteration {
			counter = valueAfter(c.loop, n)
		}
		previous := left(binary("-", signed(counter), wide(c.step)))
		if isFirstAlike {
			return previous
		}
		return operator(nest.Choice, c.loop.Pos, "", t, binary(">", n, integer(0)), previous, from)
	}
}

func (c *carrier) entryOf(r *resolver, x *carried) *nest.Expr { return r.knownIn(c.entry, x.cell)[0] }

// narrows reports whether e converts anything to a type with fewer bits than t, where algebra would not see it wrap.
func narrows(e *nest.Expr, t *nest.Type) bool {
	return e.Find(func(x *nest.Expr) bool {
		return x.Type.Size < t.Size && len(x.Args) > 0 && (x.Kind == nest.Convert || x.Type.Class == nest.Unsigned)
	}) != nil
}

// folded cancels the like terms in each signed sum, so that (i - 1) + 1 is i.
func folded(e *nest.Expr) *nest.Expr {
	var fold replacer
	fold = func(x *nest.Expr) *nest.Expr {
		isUnsigned := func(y *nest.Expr) bool { return y.Type.Class == nest.Unsigned }
		if v, ok := literalValue(x); ok && x.Find(isUnsigned) == nil {
			return convert(x.Type, integer(v))
		}
		if x.Kind != nest.Binary || x.Text != "+" && x.Text != "-" || x.Find(isUnsigned) != nil {
			return nil
		}
		return convert(x.Type, difference(binary(x.Text, fold.expr(x.Args[0]), fold.expr(x.Args[1])), integer(0)))
	}
	return fold.expr(e)
}

// isOnlyChosen reports whether v stands in e only as a whole arm of its choices.
func isOnlyChosen(e *nest.Expr, v *nest.Var) bool {
	if e = e.Bare(); e.Kind == nest.Choice {
		return !e.Args[0].Uses(v) && isOnlyChosen(e.Args[1], v) && isOnlyChosen(e.Args[2], v)
	}
	return e.Var == v || !e.Uses(v)
}

// periodOf is followInteger for slots that swap, or that toggle as in now = 1 - now.
func (r *resolver) periodOf(c *carrier, x *carried, endOf func(*carried) *nest.Expr) func(*nest.Expr) *nest.Expr {
	phases, value := []*nest.Expr{c.entryOf(r, x)}, x.held
	next := replacer(func(e *nest.Expr) *nest.Expr {
		i := slices.IndexFunc(c.carried, func(y *carried) bool { return y.held != nil && y.held.Var == e.Var })
		if e.Var == nil || i < 0 || c.carried[i].cell.declared.Kind == flow.Pointer {
			return nil
		}
		return endOf(c.carried[i])
	})
	atEntry := replacer(func(e *nest.Expr) *nest.Expr {
		for _, y := range c.carried {
			if e.Var != nil && y.held != nil && y.held.Var == e.Var && y.cell.declared.IsInteger() && endOf(y) != nil {
				return c.entryOf(r, y)
			}
		}
		return nil
	})
	for len(phases) <= maxPeriod && bounded([]*nest.Expr{value}) != nil {
		value = next.expr(value)
		now := atEntry.expr(value)
		if usesDepth(now, c.loop.Counter.Index) || value.Uses(c.loop.Counter) {
			return nil
		}
		// It has come round if all that it depends on has, or if it depends on nothing but its own constant value.
		isOwn := !slices.ContainsFunc(variablesIn(endOf(x)), func(v *nest.Var) bool { return v != x.held.Var })
		if !isZero(difference(value, x.held)) && (!isOwn || !sameForm(folded(now), folded(phases[0]))) {
			phases = append(phases, folded(now))
			continue
		}
		return func(n *nest.Expr) *nest.Expr {
			e, phase := phases[len(phases)-1], binary("%", n, integer(int64(len(phases))))
			for i, form := range slices.Backward(phases[:len(phases)-1]) {
				e = operator(nest.Choice, c.loop.Pos, "", x.held.Type, binary("==", phase, integer(int64(i))), form, e)
			}
			return e
		}
	}
	return nil
}
