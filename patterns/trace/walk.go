package trace

import "github.com/bitloom-hpc/bitloom/patterns/internal/affine"

// A Site is the sequence of accesses on one control-flow path through a loop-free block.
type Site struct {
	ID         int // numbers a walker's sites from 0
	Accesses   []*Access
	subscripts []*index // those of all the accesses, one after another

	// Most subscripts are simple: a constant plus a multiple of one counter. They need no linearising in each run.
	simple []simpleIndex // one for each subscript, which is zero for the others
	others []int
	x, dx  []int64
	along  induction // what dx is for
}

type simpleIndex struct {
	Constant int64
	affine.Term[variable]
}

// A Run is N consecutive repetitions of a site, over which every subscript has a constant stride. Counting through
// all the site's accesses, subscript s is X[s] + i×DX[s] in repetition i.
type Run struct {
	Site  *Site
	N     int64
	X, DX []int64
	Tick  int64 // numbers the first repetition, so that it is a multiple of 2^n where the counter crosses one
	Time  int64 // of the first access
}

// A Walker produces the runs of a program. It is not safe for concurrent use.
type Walker struct {
	cursor
	program   *Program
	decisions []decision // by block
	sites     int
	from, to  int64
	run       Run
	visit     func(*Run) bool
}

// A decision is a node in the decision tree of a block's conditions. A leaf caches the site of that control-flow path.
type decision struct {
	next [2]*decision
	site *Site
}

// NewWalker returns a walker over p.
func (p *Program) NewWalker() *Walker {
	return &Walker{program: p, decisions: make([]decision, p.blocks)}
}

// Walk visits the repetitions that start in the time [from, to), until visit returns false. The Run is reused.
func (w *Walker) Walk(from, to int64, visit func(*Run) bool) {
	w.from, w.to, w.run.Time, w.visit = from, to, 0, visit
	w.nodes(w.program.body)
}

func (w *Walker) nodes(nodes []*node) {
	for _, n := range nodes {
		switch {
		case w.run.Time >= w.to:
			return
		case n.block != nil:
			w.emit(n, fixed, 1)
		case n.cond != nil:
			arm, _ := n.arm(&w.env, fixed)
			w.nodes(arm)
		default:
			w.loop(n)
		}
	}
}

// loop seeks to the first iteration that the walk needs, and runs from there.
func (w *Walker) loop(n *node) {
	l := n.loop
	from := l.from.at(&w.env)
	var trips, i int64
	if l.step == 1 {
		trips = l.to.at(&w.env) - from
	} else {
		trips = l.trips(&w.env, fixed).value
	}
	if skip := w.from - w.run.Time; skip > 0 {
		pieces := w.pieces(n)
		i = trips
		if skip < totalOf(pieces) {
			i = iterationAt(pieces, skip)
		}
		w.run.Time += startOf(pieces, i)
	}
	for i < trips && w.run.Time < w.to {
		w.env[l.depth] = from + i*l.step
		switch {
		case !l.innermost:
			w.nodes(l.body)
			i++
		case w.run.Time < w.from:
			i += w.emit(l.body[0], induction{l.depth, l.step}, 1)
		default:
			i += w.emit(l.body[0], induction{l.depth, l.step}, trips-i)
		}
	}
}

// emit visits as many repetitions of a block as form one run, up to limit, and returns their number.
func (w *Walker) emit(block *node, m induction, limit int64) int64 {
	r := &w.run
	r.N = limit
	r.Site = w.siteOf(block, m)
	r.X, r.DX = r.Site.x, r.Site.dx
	r.N = min(r.N, r.Site.linearise(&w.env, m))
	width := int64(len(r.Site.Accesses))
	if width == 0 {
		return r.N
	}
	if left := w.to - r.Time; r.N*width > left {
		r.N = (left + width - 1) / width
	}
	r.Tick = 0
	if m.step > 0 {
		r.Tick = w.env[m.depth]
	} else if m.step < 0 {
		r.Tick = ^w.env[m.depth] // the complement counts upwards, and keeps the alignment
	}
	if m.step > 1 || m.step < -1 {
		r.Tick /= max(m.step, -m.step)
	}
	if r.Time >= w.from && !w.visit(r) {
		w.to = 0 // ends the walk
	}
	r.Time += r.N * width
	return r.N
}

// siteOf follows a block's conditions, and shortens the run to where they hold.
func (w *Walker) siteOf(block *node, m induction) *Site {
	p := &w.decisions[block.id]
	if block.control != 0 {
		p = w.follow(block.block, m, p)
	}
	if p.site == nil {
		p.site = &Site{ID: w.sites}
		w.sites++
		w.gather(block.block, p.site)
		p.site.classify()
	}
	return p.site
}

// classify tells the simple subscripts from the others.
func (s *Site) classify() {
	n := len(s.subscripts)
	s.simple, s.x, s.dx, s.along = make([]simpleIndex, n), make([]int64, n), make([]int64, n), fixed
	for i, x := range s.subscripts {
		switch {
		case x.isConstant():
			s.simple[i].Constant = x.Constant
		case x.op == plain && len(x.Terms) == 1:
			s.simple[i] = simpleIndex{x.Constant, x.Terms[0]}
		default:
			s.others = append(s.others, i)
		}
	}
}

// linearise sets the subscripts and their strides, and returns the number of iterations for which those hold.
func (s *Site) linearise(env *counters, m induction) (length int64) {
	x := s.x[:len(s.simple)]
	for i, simple := range s.simple {
		x[i] = simple.Constant + simple.Factor*env[simple.Var]
	}
	if m != s.along {
		s.along = m
		for i, subscript := range s.subscripts {
			s.dx[i] = subscript.linearise(env, m).slope
		}
	}
	length = infinity
	for _, i := range s.others {
		l := s.subscripts[i].linearise(env, m)
		s.x[i], s.dx[i], length = l.value, l.slope, min(length, l.length)
	}
	return length
}

// follow descends the decision tree from p by the outcomes of the conditions in nodes.
func (w *Walker) follow(nodes []*node, m induction, p *decision) *decision {
	for _, n := range nodes {
		if n.cond == nil {
			continue
		}
		holds, length := n.cond.linearise(&w.env, m).test()
		w.run.N = min(w.run.N, length)
		arm, next := n.otherwise, &p.next[0]
		if holds {
			arm, next = n.then, &p.next[1]
		}
		if *next == nil {
			*next = &decision{}
		}
		p = w.follow(arm, m, *next)
	}
	return p
}

// gather appends to a site the accesses that nodes make at the present counters.
func (w *Walker) gather(nodes []*node, site *Site) {
	for _, n := range nodes {
		if n.cond != nil {
			arm, _ := n.arm(&w.env, fixed)
			w.gather(arm, site)
			continue
		}
		site.Accesses = append(site.Accesses, n.access)
		site.subscripts = append(site.subscripts, n.access.subscripts...)
	}
}

// Rank is the number of subscripts, those inside a struct included.
func (a *Access) Rank() int { return len(a.subscripts) }

// Each visits every access in the time [from, to) with its subscripts, until visit returns false.
func (w *Walker) Each(from, to int64, visit func(a *Access, subscripts []int64) bool) {
	var x []int64
	// The repetition that holds from starts earlier by at most the number of references.
	w.Walk(max(0, from-int64(len(w.program.PerRef))), to, func(r *Run) bool {
		x = append(x[:0], r.X...)
		t := r.Time
		for range r.N {
			rest := x
			for _, a := range r.Site.Accesses {
				if t >= from && t < to && !visit(a, rest[:a.Rank()]) {
					return false
				}
				rest = rest[a.Rank():]
				t++
			}
			for s, dx := range r.DX {
				x[s] += dx
			}
		}
		return true
	})
}
