package passes

import (
	"cmp"
	"slices"

	"github.com/bitloom-hpc/bitloom/patterns/internal/flow"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// A Region is a run of statements in which everything is understood. Its kernel does what they do, for any values of
// its Inputs, as long as its conditions hold and no subscript leaves its dimension.
type Region struct {
	Stmts []*flow.Stmt
	// IsBody says that its one statement is all the body of a loop or a branch.
	IsBody bool
	Kernel *nest.Kernel
	// Origins gives, for its arrays, those of the whole kernel.
	Origins map[*nest.Array]*nest.Array

	// Inputs has the kernel's arrays and variables, and Typed all that its statements name from outside. Sources has
	// the variables of the expressions below.
	Inputs, Typed []Binding
	Sources       map[*nest.Var]Binding
	// Stages must hold, one after the other, before any path is followed. Pins and Lengths must hold too.
	Stages  []Stage
	Pins    []Pin
	Lengths []Length
	// Equals are the pairs of pointers that it takes for one.
	Equals [][2]flow.Path
	// Moves are the pointers that it leaves changed.
	Moves []Move

	// Synchronises says that it has atomic updates or critical sections for threads that it does not start. SharesWork
	// says that it divides loops among such threads, or makes them wait for each other.
	Synchronises, SharesWork bool

	finder *finder
	site   *site
	// sameShapes gives its arrays the shapes of their origins.
	sameShapes bool
	equals     [][2]*cell
}

// A finder looks for the regions among the statements of a kernel.
type finder struct {
	whole *resolver
	// unseen reports whether text outside a span that the compiler has left out mentions a variable.
	unseen  func(*flow.Var, flow.Span) bool
	accept  func(*Region) error
	regions []*Region
	why     error // the first reason why loops are in no region
}

// Regions returns those of the kernel that accept takes, in their order. If any of its loops are in none, why says so.
func (res *Result) Regions(unseen func(*flow.Var, flow.Span) bool, accept func(*Region) error) (list []*Region,
	why error) {
	f := &finder{whole: res.resolver, unseen: unseen, accept: accept}
	isBody := res.resolver.Range != nil && len(res.Items) == 1
	f.find(res.Items, false, isBody)
	if slices.ContainsFunc(f.regions, func(g *Region) bool { return f.depth(g.Stmts) > 1 }) {
		f.regions = slices.DeleteFunc(f.regions, func(g *Region) bool { return f.depth(g.Stmts) == 1 })
	}
	return f.regions, f.why
}

func (f *finder) depth(list []*flow.Stmt) (depth int) {
	for _, s := range list {
		depth = max(depth, f.whole.depths.Of(s))
	}
	return depth
}

// works reports whether a statement has loops of the kernel.
func (f *finder) works(s *flow.Stmt) bool { return f.whole.depths.Of(s) > 0 && f.whole.accessing[s] }

// find takes the longest runs. A single loop inside another is too little work for a guard.
func (f *finder) find(items []*flow.Stmt, inLoop, isBody bool) {
	var run []*flow.Stmt
	flush := func() {
		for len(run) > 0 && !f.works(run[len(run)-1]) {
			run = run[:len(run)-1]
		}
		if len(run) > 0 && (!inLoop || f.depth(run) > 1) {
			f.take(run, items[slices.Index(items, run[len(run)-1])+1:], inLoop, isBody)
		}
		run = nil
	}
	for _, s := range items {
		if run == nil && !f.works(s) {
			continue
		}
		err := s.Pos.Errorf("a jump leaves these loops")
		if !s.Jumps() {
			r := f.resolverFor(&Region{Stmts: []*flow.Stmt{s}, finder: f})
			err = r.run(func() { r.block(r.region.Stmts, nil) })
		}
		if err == nil {
			run = append(run, s)
			continue
		}
		if flush(); f.works(s) {
			f.descend(s, inLoop, err)
		}
	}
	flush()
}

// take makes a region of a run, or of its parts. A declaration can only be in it if nothing after it needs that.
func (f *finder) take(run, rest []*flow.Stmt, inLoop, isBody bool) {
	g := &Region{Stmts: run, IsBody: isBody, finder: f, site: f.whole.sites[run[0]]}
	for i, s := range run {
		isNeeded := func(later *flow.Stmt) bool { return mentionsAnywhere(later, s.Var) }
		if s.Kind == flow.Declare && (s.Var == nil || g.isUnseen(s.Var) || slices.ContainsFunc(rest, isNeeded)) {
			f.findApart(run[:i], slices.Concat(run[i:], rest), inLoop)
			f.findApart(run[i+1:], rest, inLoop)
			return
		}
	}
	err := f.build(g)
	switch {
	case err == nil:
		f.regions = append(f.regions, g)
	case len(run) == 1:
		f.descend(run[0], inLoop, err)
	default:
		for i := range run {
			f.findApart(run[i:i+1], slices.Concat(run[i+1:], rest), inLoop)
		}
	}
}

func (f *finder) findApart(run, rest []*flow.Stmt, inLoop bool) {
	for len(run) > 0 && !f.works(run[0]) {
		run = run[1:]
	}
	for len(run) > 0 && !f.works(run[len(run)-1]) {
		run, rest = run[:len(run)-1], slices.Concat(run[len(run)-1:], rest)
	}
	if len(run) > 0 && (!inLoop || f.depth(run) > 1) {
		f.take(run, rest, inLoop, false)
	}
}

func mentionsAnywhere(s *flow.Stmt, v *flow.Var) bool {
	for inner := range flow.Statements(s) {
		if inner.Directive != nil && slices.ContainsFunc(inner.Directive.Clauses, func(c flow.Clause) bool {
			return slices.Contains(c.Vars, v)
		}) {
			return true
		}
	}
	return s.Has(func(e *flow.Expr) bool { return e.Var == v })
}

// descend looks inside a statement that is no region, for that reason.
func (f *finder) descend(s *flow.Stmt, inLoop bool, why error) {
	if s.Kind == flow.Do && f.why == nil {
		for e := range flow.Exprs(s) {
			if e.Func != nil && e.Func.Body != nil && f.whole.depths.Of(e.Func.Body) > 0 {
				f.why = s.Pos.Errorf("only a part of %s is read (%v); --function %[1]s edits that part", e.Func.Name,
					why)
			}
		}
	}
	before := len(f.regions)
	defer func() {
		if len(f.regions) == before {
			f.why = cmp.Or(f.why, why)
		}
	}()
	if d := s.Directive; d != nil {
		if d.Why != nil || d.Name == "atomic" || (&nest.Directive{Name: d.Name}).Is("simd") {
			return
		}
		for range d.Loops { // nothing may come between a directive and its loops
			if items := s.Body[0].Items(); len(items) == 1 && items[0].Kind == flow.Loop {
				s = items[0]
			} else {
				return
			}
		}
	}
	if s.Kind == flow.Block {
		f.find(s.Body, inLoop, false)
		return
	}
	for _, arm := range s.Body {
		f.find(arm.Items(), inLoop || s.Kind == flow.Loop, arm.Kind != flow.Block)
	}
}

func (f *finder) resolverFor(g *Region) *resolver {
	cfg := Config{Name: f.whole.Name, Func: f.whole.Func, Spell: f.whole.Spell, Advice: f.whole.Advice}
	r := newResolver(f.whole.ctx, cfg, g)
	r.usage, r.depths, r.kernel.Pos = f.whole.usage, f.whole.depths, g.Stmts[0].Pos
	return r
}

// build makes the region's kernel. If its arrays come out with other ranks than their origins, it tries their shapes.
func (f *finder) build(g *Region) error {
	if err := f.resolve(g); err != nil {
		return err
	}
	for a, origin := range g.Origins {
		again := &Region{Stmts: g.Stmts, IsBody: g.IsBody, finder: f, site: g.site, sameShapes: true}
		if len(a.Dims) != len(origin.Dims) && f.resolve(again) == nil {
			*g = *again
			break
		}
	}
	return f.accept(g)
}

func (f *finder) resolve(g *Region) error {
	r := f.resolverFor(g)
	g.Origins, g.Sources = map[*nest.Array]*nest.Array{}, map[*nest.Var]Binding{}
	return r.run(func() {
		r.block(g.Stmts, nil)
		r.finish()
		g.Kernel = r.kernel
		g.findConditions(r)
	})
}

func (g *Region) span() flow.Span {
	return flow.Span{First: g.Stmts[0].First, Last: g.Stmts[len(g.Stmts)-1].Last}
}

func (g *Region) isUnseen(v *flow.Var) bool { return g.finder.unseen(v, g.span()) }
