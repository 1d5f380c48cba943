package trace

import (
	"math"
	"sort"
)

const (
	// maxSteps bounds the work of counting a kernel: about two seconds.
	maxSteps    = 1 << 26
	maxAccesses = 1 << 55
	// maxPieces bounds the memory for one loop's pieces.
	maxPieces = 1 << 22
)

// A piece is consecutive iterations of a loop whose sizes, in accesses,
// change linearly.
type piece struct {
	first  int64 // iteration, counted from 0
	before int64 // accesses in earlier pieces
	line
}

// upTo returns the accesses of the loop before the piece's i-th iteration.
func (p piece) upTo(i int64) int64 {
	if p.slope == 0 {
		return p.before + p.value*i
	}
	return p.before + p.value*i + p.slope*(i*(i-1)/2)
}

// A cursor is a point in the program. Counting moves its inner counters.
type cursor struct {
	env counters
	// Only Compile sets these: it alone may cache, and it alone can give up.
	budget   int64
	remember bool
	overflow bool
}

func (c *cursor) exhausted() bool { return c.remember && (c.budget < 0 || c.overflow) }

// size returns the number of accesses in nodes.
func (c *cursor) size(nodes []*node, m motion) line {
	total := line{length: forever}
	for _, n := range nodes {
		total = total.plus(c.sizeOf(n, m))
	}
	return total
}

func (c *cursor) sizeOf(n *node, m motion) line {
	switch {
	case n.access != nil:
		return line{1, 0, forever}
	case n.block != nil:
		return c.size(n.block, m)
	case n.cond != nil:
		arm, length := n.arm(&c.env, m)
		return c.size(arm, m).plus(line{length: length})
	}
	l := n.loop
	if !l.varies {
		trips := l.trips(&c.env, m)
		if trips.value == 0 && trips.slope == 0 {
			return trips
		}
		c.env[l.depth] = l.from.at(&c.env)
		body := c.size(l.body, m)
		c.guard(float64(trips.value) * float64(body.value))
		return trips.times(body)
	}
	total := line{end(c.pieces(n)), 0, forever}
	if m.depth >= 0 && n.control>>m.depth&1 != 0 {
		total.length = 1
	}
	return total
}

func (c *cursor) guard(accesses float64) {
	c.overflow = c.overflow || math.Abs(accesses) > maxAccesses
}

// arm returns the arm that a branch takes, and for how long it does.
func (n *node) arm(env *counters, m motion) ([]*node, int64) {
	holds, length := n.cond.along(env, m).test()
	if holds {
		return n.then, length
	}
	return n.otherwise, length
}

func (l *loop) trips(env *counters, m motion) line {
	distance, step := l.to.along(env, m), l.step
	from := l.from.along(env, m)
	if step < 0 {
		distance, from, step = from, distance, -step
	}
	distance = distance.plus(line{-from.value, -from.slope, from.length})
	if distance.value <= 0 {
		return line{0, 0, distance.within(-forever, 0)}
	}
	distance.length = distance.within(1, forever)
	if step == 1 {
		return distance
	}
	distance.value += step - 1
	return distance.divide(line{step, 0, forever})
}

// pieces cuts the loop n, as it runs at the cursor, into pieces.
func (c *cursor) pieces(n *node) []piece {
	l := n.loop
	if l.pieces != nil {
		return l.pieces
	}
	var pieces []piece
	trips, from := l.trips(&c.env, still).value, l.from.at(&c.env)
	for p := (piece{}); p.first < trips && !c.exhausted(); p.first, p.before = p.first+p.length, p.upTo(p.length) {
		c.env[l.depth] = from + p.first*l.step
		p.line = c.size(l.body, motion{l.depth, l.step})
		p.length = min(p.length, trips-p.first)
		if p.length == 1 {
			p.slope = 0
		}
		n := float64(p.length)
		c.guard(float64(p.before) + n*(float64(p.value)+float64(p.slope)*n/2))
		pieces = append(pieces, p)
		if c.budget--; len(pieces) > maxPieces {
			c.budget = -1
		}
	}
	if c.remember && n.control == 0 {
		l.pieces = pieces
	}
	return pieces
}

func end(pieces []piece) int64 {
	if len(pieces) == 0 {
		return 0
	}
	last := pieces[len(pieces)-1]
	return last.upTo(last.length)
}

// startOf returns the accesses of a loop before an iteration.
func startOf(pieces []piece, iteration int64) int64 {
	i := sort.Search(len(pieces), func(i int) bool { return pieces[i].first+pieces[i].length > iteration })
	if i == len(pieces) {
		return end(pieces)
	}
	return pieces[i].upTo(iteration - pieces[i].first)
}

// iterationAt returns the iteration that holds a loop's t-th access.
func iterationAt(pieces []piece, t int64) int64 {
	p := pieces[sort.Search(len(pieces)-1, func(i int) bool { return pieces[i+1].before > t })]
	return p.first + int64(sort.Search(int(p.length), func(i int) bool { return p.upTo(int64(i)+1) > t }))
}

// tally adds weight to the count of every access in nodes.
func (c *cursor) tally(nodes []*node, weight int64, counts []int64) {
	for _, n := range nodes {
		switch {
		case n.access != nil:
			counts[n.access.Ref.Index] += weight
		case n.block != nil:
			c.tally(n.block, weight, counts)
		case n.cond != nil:
			arm, _ := n.arm(&c.env, still)
			c.tally(arm, weight, counts)
		default:
			c.tallyLoop(n, weight, counts)
		}
	}
}

// tallyLoop uses that a linear piece sums to its length times its middle.
func (c *cursor) tallyLoop(n *node, weight int64, counts []int64) {
	l := n.loop
	from := l.from.at(&c.env)
	visit := func(iteration, times int64) {
		c.env[l.depth] = from + iteration*l.step
		c.tally(l.body, weight*times, counts)
	}
	if !l.varies {
		if trips := l.trips(&c.env, still).value; trips > 0 {
			visit(0, trips)
		}
		return
	}
	for _, p := range c.pieces(n) {
		if p.length%2 == 1 {
			visit(p.first+p.length/2, p.length)
		} else {
			visit(p.first, p.length/2)
			visit(p.first+p.length-1, p.length/2)
		}
	}
}

// survey fills in p's counts and checks its subscripts.
func (c *cursor) survey(p *Program) error {
	k := p.Kernel
	for _, n := range p.body {
		if n.loop != nil {
			c.pieces(n)
		}
	}
	p.Total = c.size(p.body, still).value
	var err error
	if !c.exhausted() {
		err = c.check(p.body)
	}
	switch {
	case err != nil:
		return err
	case c.overflow:
		return k.Pos.Errorf("%s makes more than the limit of 2^55 accesses", k.Name)
	case c.budget < 0:
		return k.Pos.Errorf("the loops of %s are too irregular to count at this size; use a smaller one, or turn conditions such as (i+j)%%2 into steps of the loop", k.Name)
	case p.Total == 0:
		return k.Pos.Errorf("%s makes no access at this size; use a larger one", k.Name)
	}
	c.remember = false
	c.tally(p.body, 1, p.PerRef)
	return nil
}
