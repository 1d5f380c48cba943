package loops

import (
	"slices"

	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

const (
	// blockBits bounds a register block. 256 floats fill half of the registers of AVX-512, and 256 doubles fill all.
	blockBits  = 8
	blockLoops = 3
	// expansionBits bounds an expanded scalar, which lives on the stack: 128 KiB of doubles.
	expansionBits = 14
	// unbounded is the high bit of a counter's top segment, which takes all further bits that a larger size has.
	unbounded = 62
)

// A segment is a run of one counter's bits, from low to high - 1, that are neighbours in an order.
type segment struct{ counter, low, high int }

// segments cuts an order into its segments, innermost first.
func (n *Nest) segments(l layout.Layout) (list []segment) {
	used := make([]int, len(n.Counters))
	for i, c := range l {
		if i == 0 || l[i-1] != c {
			list = append(list, segment{c, used[c], used[c]})
		}
		used[c]++
		list[len(list)-1].high = used[c]
		if used[c] == n.Counters[c].Bits {
			list[len(list)-1].high = unbounded
		}
	}
	return list
}

// A node is a loop of the reordered nest, or else a leaf.
type node struct {
	segment
	loop     *loop
	leaves   []*leaf
	children []*node // nil for a leaf
	block    bool
}

// A schedule is the tree of loops that an order gives. Neighbouring statements share a loop as long as it comes from
// one loop of the source. So a loop is distributed where a bit of an inner counter lies above some of its own.
type schedule struct {
	nest       *Nest
	roots      []*node
	paths      map[*leaf][]*node // the loops around each leaf, outermost first
	expansions []expansion
}

// An expansion gives a private scalar one element for each iteration of a tile.
type expansion struct {
	*private
	tiles []*node // for each counter, the loop over the tiles that the elements stand for; fastest first
	bits  int
}

func (n *Nest) newSchedule(l layout.Layout) *schedule {
	s := &schedule{nest: n, paths: map[*leaf][]*node{}}
	s.roots = s.build(n.leaves, n.segments(l))
	for _, root := range s.roots {
		s.record(root, nil)
	}
	for _, f := range n.leaves {
		if len(f.path) == len(n.deepest().path) {
			markBlock(s.paths[f])
		}
	}
	return s
}

func (s *schedule) build(leaves []*leaf, segments []segment) (nodes []*node) {
	if len(segments) == 0 {
		for _, f := range leaves {
			nodes = append(nodes, &node{leaves: []*leaf{f}})
		}
		return nodes
	}
	top, rest := segments[len(segments)-1], segments[:len(segments)-1]
	for len(leaves) > 0 {
		l := s.nest.loopOf(leaves[0], top.counter)
		run := slices.IndexFunc(leaves, func(f *leaf) bool { return s.nest.loopOf(f, top.counter) != l })
		if run < 0 {
			run = len(leaves)
		}
		children := s.build(leaves[:run], rest)
		switch {
		case l == nil:
			nodes = append(nodes, children...)
		case len(children) == 1 && children[0].loop == l: // only bits of other statements' counters lay between
			children[0].high = top.high
			nodes = append(nodes, children[0])
		default:
			nodes = append(nodes, &node{segment: top, loop: l, leaves: leaves[:run], children: children})
		}
		leaves = leaves[run:]
	}
	return nodes
}

func (s *schedule) record(at *node, path []*node) {
	if at.children == nil {
		s.paths[at.leaves[0]] = path
		return
	}
	path = append(slices.Clone(path), at)
	for _, child := range at.children {
		s.record(child, path)
	}
}

// markBlock marks the innermost loops of a path as the register block, as far as they are short and run by ones.
func markBlock(path []*node) {
	total := 0
	for i := len(path) - 1; i >= max(0, len(path)-blockLoops); i-- {
		total += path[i].high
		if path[i].low > 0 || total > blockBits || len(path[i].leaves) > 1 {
			return
		}
		path[i].block = true
	}
}

// Check returns nil if l is a legal order for n, and otherwise the reason why it is not.
func (n *Nest) Check(l layout.Layout) error {
	if n.isWritten(l) {
		return nil
	}
	_, err := n.schedule(l)
	return err
}

// schedule returns the schedule of a legal order.
func (n *Nest) schedule(l layout.Layout) (*schedule, error) {
	if n.Held != nil {
		return nil, n.Held
	}
	if !l.Fits(n.Shape()) {
		return nil, n.Pos.Errorf("an order of this nest must have the bits of %s", n.spell(n.Written()))
	}
	s := n.newSchedule(l)
	for _, d := range n.dependences {
		if !s.keeps(d) {
			return nil, n.refusal(d)
		}
	}
	for _, path := range s.paths {
		if depth := n.root.depth() + len(path); depth > nest.MaxDepth {
			return nil, n.Pos.Errorf("this order needs more than %d nested loops; join some bits of a counter",
				nest.MaxDepth)
		}
	}
	if err := s.checkParallel(); err != nil {
		return nil, err
	}
	for _, p := range n.privates {
		if err := s.expand(p, l); err != nil {
			return nil, err
		}
	}
	return s, nil
}

// keeps reports whether d's end still runs after its start. Where the higher bits of two values agree, the next bits of
// the later one cannot be less. Only the lowest bits are sure to tell them apart.
func (s *schedule) keeps(d dependence) bool {
	from, to := s.paths[d.from], s.paths[d.to]
	for i := 0; i < min(len(from), len(to)) && from[i] == to[i]; i++ {
		switch way := d.directions[from[i].loop.depth()-s.nest.root.depth()]; {
		case way == earlier:
			return false
		case way == later && from[i].low == 0:
			return true
		}
	}
	return slices.Index(s.nest.leaves, d.from) < slices.Index(s.nest.leaves, d.to)
}

// parallel returns the number of n's outer loops whose iterations OpenMP divides among threads.
func (n *Nest) parallel() int {
	if d := n.root.source.Directive; d.Is("for") {
		return d.Loops
	}
	return 0
}

func (s *schedule) checkParallel() error {
	n := s.nest
	for i, l := range n.own(n.leaves[0])[:n.parallel()] {
		if at := s.paths[n.leaves[0]][i]; at.loop != l || len(at.leaves) < len(n.leaves) {
			at := n.root.source.Directive.Pos
			return at.Errorf("the loop over %s is parallel, so its top bits must stay outermost",
				l.name())
		}
		if n.root.pinned != nil && s.paths[n.leaves[0]][i].low > 0 {
			return n.root.pinned
		}
	}
	return nil
}

// expand adds the expansion that p needs, if any. Several iterations of its loops are under way at once, from the
// first loop that is not one of them, or that does not lie around all its uses.
func (s *schedule) expand(p *private, l layout.Layout) error {
	tiles := map[*loop]*node{}
	for _, at := range s.paths[p.leaves[0]] {
		if !slices.Contains(p.scope.path, at.loop) || !slices.Contains(at.leaves, p.leaves[len(p.leaves)-1]) {
			break
		}
		tiles[at.loop] = at
	}
	e := expansion{private: p}
	for _, own := range p.scope.path[s.nest.root.depth():] {
		switch tile := tiles[own]; {
		case tile == nil:
			return p.v.Pos.Errorf("%s would need a copy for every %s; put the top bit of %[2]s further out",
				p.v.Name, own.name())
		case tile.low > 0:
			e.tiles, e.bits = append(e.tiles, tile), e.bits+tile.low
		}
	}
	if e.bits > expansionBits {
		return p.v.Pos.Errorf("%s would need %d copies, and the limit is %d; make the tiles smaller",
			p.v.Name, 1<<e.bits, 1<<expansionBits)
	}
	if e.bits > 0 {
		slices.SortFunc(e.tiles, func(a, b *node) int {
			return slices.Index(l, a.counter) - slices.Index(l, b.counter)
		})
		s.expansions = append(s.expansions, e)
	}
	return nil
}
