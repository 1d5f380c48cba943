package passes

import (
	"slices"

	"github.com/bitloom-hpc/bitloom/patterns/internal/flow"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// A construct is a directive with its statement. Its variables are sorted out once the kernel's are known.
type construct struct {
	*nest.Directive
	fn       *flow.Func
	span     flow.Span
	depth    int       // of the loops around it
	listed   [][]*cell // for each clause
	declared []*cell   // inside it
	counters []*cell   // of the loops that it applies to
	// orphaned says that the kernel has no parallel region around it.
	orphaned bool
}

// covers reports whether the construct applies to the loop at that depth.
func (c *construct) covers(depth int) bool { return depth < c.depth+c.Loops }

// privatises reports whether c gives each thread a copy of an array.
func (c *construct) privatises(array *cell) bool {
	for i, clause := range c.Clauses {
		if clause.Name == "private" && array.declared.Kind == flow.Array && slices.Contains(c.listed[i], array) {
			return true
		}
	}
	return slices.Contains(c.declared, array.root()) && array.declared.Kind == flow.Array
}

// threads resolves a statement under a directive. It emits a block, until attachDirectives has found its loop.
func (r *resolver) threads(s *flow.Stmt) {
	d := s.Directive
	if d.Why != nil {
		r.inexact(d.Why)
	}
	c := &construct{Directive: &nest.Directive{Pos: s.Pos, Name: d.Name, Loops: d.Loops}, depth: r.depth}
	c.fn, c.span = r.frame.fn, s.Span
	c.orphaned = !c.Is("parallel") && d.Name != "simd" &&
		!slices.ContainsFunc(r.open, func(o *construct) bool { return o.Is("parallel") })
	for _, clause := range d.Clauses {
		out := nest.Clause{Name: clause.Name, Word: clause.Word}
		if clause.Value != nil {
			out.Value = r.clauseValue(clause)
		}
		var listed []*cell
		for _, v := range clause.Vars {
			listed = append(listed, r.cellOf(v, s.Pos))
		}
		c.Clauses, c.listed = append(c.Clauses, out), append(c.listed, listed)
	}
	// Other threads may change what the construct assigns.
	unsettle := func() {
		for e := range flow.Exprs(s.Body...) {
			if v := e.Args; e.IsStore() && v[0].Kind == flow.Name && v[0].Type.Kind == flow.Number &&
				!declares(s, v[0].Var) {
				r.known[r.cellOf(v[0].Var, e.Pos)] = nil
			}
		}
	}
	unsettle()
	before, outer := r.clone(), r.open
	r.open, r.constructs[c.Directive] = append(slices.Clip(outer), c), c
	body := r.collect(func() { r.block(s.Body, nil) })
	r.open = outer
	for _, changed := range differing(r, before.known, r.known, slices.Equal) {
		r.known[changed] = nil
	}
	for _, changed := range differing(r, before.points, r.points, func(a, b *pointer) bool { return a == b }) {
		isShared := !slices.Contains(slices.Concat(c.listed...), changed)
		isOnce := c.Is("single") || c.Is("master") || d.Name == "parallel"
		if changed.root().born <= c.serialBefore(r) && (!isShared || !isOnce || !r.isSharedByAll(changed)) {
			r.forget(changed, "threads have changed it")
		}
	}
	r.emit(&nest.If{Cond: integer(1), Then: body, Directive: c.Directive})
}

// serialBefore returns the age below which a cell is older than the construct.
func (c *construct) serialBefore(r *resolver) int {
	if len(c.declared) == 0 {
		return r.serial
	}
	return c.declared[0].born - 1
}

// isSharedByAll reports whether no construct around the present statement gives each thread its own c.
func (r *resolver) isSharedByAll(c *cell) bool {
	return !slices.ContainsFunc(r.open, func(o *construct) bool {
		return slices.Contains(o.declared, c.root()) || slices.Contains(slices.Concat(o.listed...), c.root())
	})
}

// clauseValue gives a constant as a literal, which some clauses need.
func (r *resolver) clauseValue(clause flow.Clause) *nest.Expr {
	if v, ok := flow.Constant(clause.Value); ok && slices.Contains([]string{"collapse", "safelen", "simdlen"},
		clause.Name) {
		return integer(v)
	}
	e := r.asNumber(r.operand(clause.Value), clause.Value.Pos)
	if hasAccess(e) {
		r.fail(clause.Value.Pos, "the clause %s reads an array; put its value into a variable", clause.Name)
	}
	return e
}

// attachDirectives moves those of loops to their loops, and keeps the kernel's variables in each clause. Counters need
// none, as their loops declare them.
func (r *resolver) attachDirectives() {
	k := r.kernel
	for _, a := range k.Arrays {
		st := r.arrays[a]
		varies := slices.ContainsFunc(r.sizesIn(a.Dims...), func(v *nest.Var) bool { return v.Runtime })
		switch {
		case !st.private || st.table != nil:
		case st.shared || varies || a.Pointer || a.Origin != nest.Local || a.Path != "":
			r.inexact(a.Pos.Errorf("%s is private to each thread, and cannot be exported; declare it with constant "+
				"extents inside the parallel region", a.Name))
		default:
			a.Private = true
		}
	}
	k.Body = r.attached(k.Body, map[*construct]bool{})
}

func (r *resolver) attached(body []nest.Stmt, done map[*construct]bool) (out []nest.Stmt) {
	for _, s := range body {
		switch s := s.(type) {
		case *nest.Loop:
			s.Body = r.attached(s.Body, done)
		case *nest.If:
			s.Then, s.Else = r.attached(s.Then, done), r.attached(s.Else, done)
			c := r.constructs[s.Directive]
			if c != nil && !done[c] {
				done[c] = true
				r.listVariables(c)
			}
			if c != nil && (c.Loops > 0 || c.Name == "") {
				out = append(out, r.loopsOf(c, s.Then)...)
				continue
			}
		}
		out = append(out, s)
	}
	return out
}

func (r *resolver) loopsOf(c *construct, body []nest.Stmt) []nest.Stmt {
	inner := body
	for range c.Loops {
		var loop *nest.Loop
		if len(inner) == 1 {
			loop, _ = inner[0].(*nest.Loop)
		}
		if loop == nil {
			r.inexact(c.Pos.Errorf("#pragma omp %s needs %d perfectly nested loops after it", c.Name, c.Loops))
			return body
		}
		inner = loop.Body
	}
	if c.Loops > 0 {
		body[0].(*nest.Loop).Directive = c.Directive
	}
	return body
}

func (r *resolver) listVariables(c *construct) {
	k := r.kernel
	scalars := func(cells []*cell) (vars []*nest.Var) {
		for _, v := range k.Scalars {
			if of := r.cells[v]; of.variable == v && slices.Contains(cells, of.root()) {
				vars = append(vars, v)
			}
		}
		return vars
	}
	var clauses []nest.Clause
	for _, counter := range c.counters {
		r.checkPrivate(c, counter)
	}
	for i, clause := range c.Clauses {
		r.checkClause(c, clause, c.listed[i])
		if clause.Vars = scalars(c.listed[i]); len(clause.Vars) > 0 || c.listed[i] == nil {
			clauses = append(clauses, clause)
		}
	}
	for _, a := range k.Arrays {
		if a.Private && c.privatises(r.arrays[a].owner) {
			c.Arrays = append(c.Arrays, a)
		}
	}
	counters := slices.DeleteFunc(slices.Clone(c.counters), func(counter *cell) bool {
		return slices.Contains(slices.Concat(c.listed...), counter)
	})
	c.Locals, c.Clauses = scalars(slices.Concat(c.declared, counters)), clauses
	if c.orphaned && slices.ContainsFunc(k.Scalars, func(v *nest.Var) bool { return v.Output && v != r.returned }) {
		r.inexact(c.Pos.Errorf("#pragma omp %s has no parallel region in the kernel, whose threads would each have "+
			"their own copies of the variables that it sets; put that region in the kernel", c.Name))
	}
	if c.orphaned && r.region != nil {
		isLock := c.Is("atomic") || c.Is("critical")
		r.region.Synchronises, r.region.SharesWork = r.region.Synchronises || isLock, r.region.SharesWork || !isLock
	}
}

// checkPrivate refuses a private variable whose value is read later. That is its last one in a build without OpenMP,
// and otherwise its first.
func (r *resolver) checkPrivate(c *construct, of *cell) {
	v := of.path.Var
	if v == nil || !of.stored || slices.Contains(c.declared, of.root()) || of.declared.Kind == flow.Array {
		return
	}
	lasts := v.Origin == nest.Global || v.Origin == nest.Static
	if !lasts && (&watcher{v: v, from: c.span}).after(c.fn.Body) == read || lasts && r.region != nil {
		r.inexact(c.Pos.Errorf("%s is private here, and may be read later, when its value depends on whether the "+
			"build has OpenMP; declare it inside the loops", of.name))
	}
}

func (r *resolver) checkClause(c *construct, clause nest.Clause, listed []*cell) {
	refuse := func(of *cell, why string) {
		r.inexact(c.Pos.Errorf("%s(%s) cannot be exported, because %s", clause.Name, of.name, why))
	}
	for _, of := range listed {
		if clause.Name == "private" || clause.Name == "firstprivate" {
			r.checkPrivate(c, of)
		}
		switch st := of.storage; {
		case of.declared.Kind == flow.Array && st != nil && st.array != nil && !st.array.Private:
			refuse(of, "it is an array; give it a dimension for the parallel loop")
		case clause.Name == "private":
		case clause.Name != "firstprivate" && (of.declared.Kind != flow.Number || !of.declared.Number.IsNumber()):
			refuse(of, "it is no real number")
		case clause.Name == "lastprivate" && slices.Contains(c.counters, of):
			refuse(of, "it is the loop's counter")
		case c.orphaned && of.stored:
			refuse(of, "its parallel region is not in the kernel")
		}
	}
}
