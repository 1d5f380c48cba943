package codegen

import (
	"fmt"
	"math"
	"slices"

	"github.com/bitloom-hpc/bitloom/patterns/internal/transform"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// A guard runs a kernel on the user's own arrays, by the inspector-executor method. The inspector finds the elements
// that the kernel will access. It tests their bounds and overlap, and copies those and no others into the layouts.
type guard struct {
	*exporter
	footprint transform.Footprint
	arrays    []*nest.Array // by the numbers of their views
	// copied are converted to their layouts. kept have one too, but must be used in place.
	copied, kept []*stored
	copierOf     map[*nest.Array]*function
}

func (e *exporter) newGuard() *guard {
	g := &guard{exporter: e, footprint: transform.FootprintOf(e.routine.written), copierOf: map[*nest.Array]*function{}}
	for _, q := range e.arrayParams() {
		a, s := q.array, e.planned(q.array)
		switch g.arrays = append(g.arrays, a); {
		case a.Scratch, s.isRowMajor() && !g.hasTable(a):
		case g.footprint.Doubtful[a] != nil && !isWhole(a):
			g.kept = append(g.kept, s)
		default:
			g.copied = append(g.copied, s)
		}
	}
	return g
}

// hasTable reports whether the guard is given a table of pointers to the array's rows.
func (g *guard) hasTable(a *nest.Array) bool { return g.isRegion && a.Rows > 0 }

// isWhole reports whether all the elements of an array are sure to exist, because the source declares them.
func isWhole(a *nest.Array) bool {
	return a.Origin != nest.Parameter && !a.Pointer && !a.Flat && a.Path == "" && a.Rows == 0
}

// notes say why arrays do not get their layouts.
func (g *guard) notes() (list []string) {
	for _, s := range g.kept {
		r := g.footprint.Doubtful[s.Array]
		list = append(list, fmt.Sprintf("%s is not converted: line %d accesses it under a condition on data, so its "+
			"other elements may not exist.", s.Name, r.Pos.Line))
	}
	return list
}

// executor writes the kernel.
func (g *guard) executor(p *cPrinter, name string) *function {
	f := g.run(name, g.routine.body, func(a *nest.Array) *stored {
		if slices.ContainsFunc(g.kept, func(s *stored) bool { return s.Array == a }) {
			return g.rowMajor(a)
		}
		return g.planned(a)
	}, true)
	f.comment = "The loops, for arrays that do not overlap." + g.orderComment() + g.reductionComment()
	f.restrictArrays()
	p.function(f)
	return f
}

// copiers writes the functions through which a view copies a box.
func (g *guard) copiers(p *cPrinter) {
	for _, s := range g.copied {
		f := &function{name: s.label + "_copy_box"}
		args := join(s.rank(), "", func(d int) string { return fmt.Sprintf("n[%d], ", d) }) +
			join(s.rank(), "", func(d int) string { return fmt.Sprintf("lo[%d], hi[%[1]d], ", d) }) +
			fmt.Sprintf("(%[1]s *)to, (const %[1]s *)from", p.typeName(s.Elem))
		p.within(f, func() {
			p.open("%s void %s(int way, const long long *n, const long long *lo, const long long *hi, void *to, "+
				"const void *from) {", p.linkage(nil), p.functionName(f))
			p.line("(way == bl_read ? %s : %s)(%s);", p.functionName(s.fromNative), p.functionName(s.toNative), args)
			p.close("}\n")
		})
		g.copierOf[s.Array] = f
	}
}

// word makes an argument of text.
func (p *cPrinter) word(format string, args ...any) *nest.Expr {
	a := &nest.Array{Elem: transform.Index}
	p.arrays[a] = fmt.Sprintf(format, args...)
	return element(a)
}

// helper calls one of the functions of viewHelper, on a view.
func (p *cPrinter) helper(name string, view int, args ...*nest.Expr) *nest.Expr {
	f := &function{name: name, shared: true, params: make([]param, 1+len(args))}
	return p.call(f, slices.Insert(args, 0, p.word("&bl_views[%d]", view))...)
}

// enter writes the inspector, and then the executor in a branch that it leaves open. spans are the initialisers of the
// bl_span of each variable that no array may overlap.
func (g *guard) enter(p *cPrinter, kernel *function, spans []string) {
	r, defs := g.routine, &definitions{list: slices.Clone(g.routine.sizes)}
	p.line("bl_view bl_views[%d];", len(g.arrays))
	p.line("bl_span bl_spans[%d] = {%s};", len(spans)+len(g.arrays), join(max(1, len(spans)), ", ", func(i int) string {
		return append(spans, "{0, 0, 0}")[i]
	}))
	var describe, inspect []nest.Stmt
	args := passOn(r.params)
	for i, a := range g.arrays {
		describe = append(describe, g.describe(p, i))
		for _, n := range r.extents[a] {
			inspect = append(inspect, p.helper("bl_extent", i, n))
		}
		if f := g.copierOf[a]; f != nil || a.Scratch {
			_, elements := g.planned(a).strides(r.extents[a], defs)
			copier := transform.Int(0)
			if f != nil {
				copier = p.word("%s", p.functionName(f))
			}
			inspect = append(inspect, p.helper("bl_convert", i, elements, copier, transform.Int(g.unit(a))))
		}
		args[slices.IndexFunc(r.params, func(q param) bool { return q.array == a })] =
			p.word("(%s *)bl_views[%d].work", p.typeName(a.Elem), i)
	}
	for _, piece := range g.footprint.Pieces {
		inspect = append(inspect, g.mark(p, piece)...)
	}
	if fits := transform.And(g.sizesFit(), r.assumes); fits.Kind != nest.Integer || fits.Value == 0 {
		inspect = []nest.Stmt{&nest.If{Cond: fits, Then: inspect, Else: []nest.Stmt{p.helper("bl_refuse", 0)}}}
	}
	p.body(defs.before(append(describe, inspect...), nil))
	p.open("if (bl_enter(bl_views, %d, bl_spans, %d)) {", len(g.arrays), len(spans))
	p.statement(g.call(kernel, args...))
	p.line("bl_leave(bl_views, %d);", len(g.arrays))
}

func (g *guard) describe(p *cPrinter, view int) *nest.Expr {
	a := g.arrays[view]
	start, offset, tables := element(a), transform.Int(0), int64(0)
	switch {
	case a.Scratch:
		start = transform.Int(0)
	case g.hasTable(a):
		tables = int64(a.Rows)
	case g.isRegion && a.Offset != nil:
		offset = transform.Total(g.routine.explicit.Subscript(a.Offset))
	}
	return p.helper("bl_describe", view, start, offset, transform.Int(a.Elem.Size), transform.Int(tables))
}

// unit returns the bytes of the smallest store to an array whose stores are patchy, and otherwise 0.
func (g *guard) unit(a *nest.Array) (bytes int64) {
	if !g.footprint.Patchy[a] || a.Scratch {
		return 0
	}
	bytes = a.Elem.Align
	for _, r := range g.kernel.Refs {
		if r.Array == a && r.Store {
			bytes = min(bytes, r.Type.Align)
		}
	}
	return bytes
}

func (g *guard) mark(p *cPrinter, piece *transform.Piece) []nest.Stmt {
	if piece.Ref == nil {
		return piece.Around(p.helper("bl_refuse", 0))
	}
	view := slices.Index(g.arrays, piece.Ref.Array)
	if view < 0 {
		return nil
	}
	var body []nest.Stmt
	for d, s := range piece.Box {
		body = append(body, p.helper("bl_side", view, transform.Int(int64(d)), s.First, s.Last, s.Step))
	}
	way := map[bool]string{false: "bl_read", true: "bl_write"}[piece.Ref.Store]
	return piece.Around(append(body, p.helper("bl_mark", view, p.word("%s", way)))...)
}

// sizesFit is the condition that no size is so large that index arithmetic could differ from the source's.
func (g *guard) sizesFit() *nest.Expr {
	var conditions []*nest.Expr
	for _, q := range g.routine.params {
		v := q.v
		if v == nil || v.Role != nest.Size || v.Type.Size < 4 || v.Type.Size == 4 && v.Type.Class == nest.Signed {
			continue
		}
		most := int64(1) << 40
		if g.shapesAnArray(v) {
			most = math.MaxInt32
		}
		least := -most * nest.Truth(v.Type.Class == nest.Signed)
		conditions = append(conditions, transform.Op(transform.Use(v), ">=", transform.Int(least)),
			transform.Op(transform.Use(v), "<=", transform.Int(most)))
	}
	return transform.And(conditions...)
}
