package trace

import (
	"fmt"
	"strings"

	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// A checker looks for the first access out of bounds, or division by zero.
type checker struct {
	*cursor
	open []*loop // the loops around the cursor, for messages
}

func (c *checker) nodes(nodes []*node) error {
	for _, n := range nodes {
		if err := c.node(n); err != nil {
			return err
		}
	}
	return nil
}

func (c *checker) node(n *node) error {
	switch {
	case n.access != nil:
		return c.access(n.access)
	case n.block != nil:
		return c.nodes(n.block)
	case n.cond != nil:
		if err := c.defined(n.cond); err != nil {
			return err
		}
		arm, _ := n.arm(&c.env, fixed)
		return c.nodes(arm)
	}
	l := n.loop
	for _, bound := range []*index{l.from, l.to} {
		if err := c.defined(bound); err != nil {
			return err
		}
	}
	trips := l.trips(&c.env, fixed).value
	if !l.usesCounter {
		trips = min(trips, 1)
	}
	c.open = append(c.open, l)
	defer func() { c.open = c.open[:len(c.open)-1] }()
	return c.iterations(l, 0, trips-1)
}

// iterations tries to prove a range of iterations safe by interval arithmetic, and bisects it where the proof fails.
func (c *checker) iterations(l *loop, first, last int64) error {
	c.budget -= 8 // a pass over intervals is charged as several steps of counting, because it is slower
	if first > last || c.exhausted() {
		return nil
	}
	safe := true
	boundAccesses(l.body, c.rangesOver(l, first, last), &safe, func(a *Access, spans []Span) {
		for d, s := range spans {
			safe = safe && s.Lo >= 0 && s.Hi < a.extents[d]
		}
	})
	switch {
	case safe:
		return nil
	case first == last:
		c.env[l.depth] = l.counterAt(&c.env, first)
		return c.nodes(l.body)
	}
	middle := first + (last-first)/2
	if err := c.iterations(l, first, middle); err != nil {
		return err
	}
	return c.iterations(l, middle+1, last)
}

func (c *checker) access(a *Access) error {
	for d, x := range a.subscripts {
		if err := c.defined(x); err != nil {
			return err
		}
		if v := x.at(&c.env); v < 0 || v >= a.extents[d] {
			return a.Ref.Pos.Errorf("%v is out of bounds%s: subscript %d is %d, and must be from 0 to %d; "+
				"correct the loop's bounds or the array's size", a.Ref, c.where(), d+1, v, a.extents[d]-1)
		}
	}
	return nil
}

// defined checks that x does not divide by zero at the cursor.
func (c *checker) defined(x *index) error {
	if x.source == nil {
		return nil
	}
	if _, ok := x.source.Eval(c.env[:]); !ok {
		if e := x.source.Find((*nest.Expr).IsRounded); e != nil {
			return e.Pos.Errorf("%v divides by zero or does not fit an integer%s", x.source, c.where())
		}
		division := x.source.Find(func(e *nest.Expr) bool { return e.Text == "/" || e.Text == "%" })
		return division.Pos.Errorf("%v divides by zero%s", x.source, c.where())
	}
	return nil
}

func (c *checker) where() string {
	var parts []string
	for _, l := range c.open {
		parts = append(parts, fmt.Sprintf("%s=%d", l.source.Counter.Name, c.env[l.depth]))
	}
	if len(parts) == 0 {
		return ""
	}
	return " at " + strings.Join(parts, ", ")
}
