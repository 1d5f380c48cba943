package codegen

import (
	"slices"
	"strings"

	"github.com/bitloom-hpc/bitloom/patterns/internal/transform"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// cKernels writes the kernel in all its forms. It returns those for arrays in their layouts, and in row-major.
func (e *exporter) cKernels(p *cPrinter) (sized, native *function) {
	e.cData(p)
	fast := e.run("kernel_restrict", e.routine.body, e.planned, true)
	fast.comment = "The kernel, for arrays that do not overlap. Its inner loops are split at the edges of tiles, " +
		"and keep the order of all operations."
	if e.kernel.Order != "" {
		fast.comment = "The kernel, for arrays that do not overlap." + e.orderComment()
	}
	fast.restrictArrays()
	sized = fast
	if e.mayOverlap() {
		p.function(fast)
		simple := e.run("kernel_overlapping", e.routine.written, e.planned, false)
		simple.comment = "The same for arrays that may overlap."
		p.function(simple)
		sized = &function{params: e.routine.params, write: func() {
			e.cSpans(p)
			p.open("if (bl_overlap(bl_spans, %d)) {", len(e.arrayParams()))
			p.statement(e.call(simple, passOn(simple.params)...))
			p.between("} else {")
			p.statement(e.call(fast, passOn(fast.params)...))
			p.close("}")
		}}
	}
	sized.name, sized.comment = "kernel_n", e.sizedComment()
	p.function(sized)
	p.function(e.fixedKernel(sized))
	return sized, e.cNative(p, fast, sized)
}

// cData writes the constant tables and the static variables.
func (e *exporter) cData(p *cPrinter) {
	linkage := "static"
	if p.namespaced {
		linkage = "inline"
	}
	for _, a := range e.routine.tables {
		values := list(a.Values, func(v *nest.Expr) string { return p.expr(e.constant(a.Elem, v)) })
		p.line("%s const %s %s[%d] = {%s};\n", linkage, p.typeName(a.Elem), p.arrays[a], elementsOf(a), values)
	}
	for _, v := range e.routine.statics {
		p.line("%s %s %s%s;\n", linkage, p.typeName(v.Type), p.vars[v], e.cInitialiser(p, v))
	}
}

func (e *exporter) cInitialiser(p *cPrinter, v *nest.Var) string {
	if v.Init == nil {
		return p.zero(v.Type)
	}
	return " = " + p.expr(e.initialValue(v))
}

func elementsOf(a *nest.Array) int64 {
	n := int64(1)
	for _, extent := range a.Extents {
		n *= extent
	}
	return n
}

func (e *exporter) arrayParams() []param {
	return slices.DeleteFunc(slices.Clone(e.routine.params), func(q param) bool { return q.array == nil })
}

// mayOverlap reports whether a caller may pass one array in two places, one of which is written.
func (e *exporter) mayOverlap() bool {
	free := slices.DeleteFunc(e.arrayParams(), func(q param) bool { return q.array.Restrict })
	return len(free) > 1 && slices.ContainsFunc(free, func(q param) bool { return q.mode == updates })
}

// cSpans writes the table of the memory that each array takes in its layout.
func (e *exporter) cSpans(p *cPrinter) {
	defs, arrays := &definitions{list: slices.Clone(e.routine.sizes)}, e.arrayParams()
	var sizes []*nest.Expr
	for _, q := range arrays {
		_, size := e.planned(q.array).strides(e.routine.extents[q.array], defs)
		sizes = append(sizes, size)
	}
	for _, s := range defs.before(nil, &nest.Expr{Kind: nest.Call, Type: transform.Index, Args: sizes}) {
		p.statement(s.(*nest.Expr))
	}
	p.open("bl_span bl_spans[] = {")
	for i, q := range arrays {
		name := p.use(p.arrays[q.array])
		p.line("{%s, sizeof *%[1]s * (uint64_t)(%s), %d},", name, p.expr(sizes[i]), q.mode)
	}
	p.close("};")
}

// cNative writes the kernel for row-major arrays, which converts them.
func (e *exporter) cNative(p *cPrinter, fast, sized *function) *function {
	r := e.routine
	native := &function{name: "kernel_native", params: r.params}
	defer e.cWithOffsets(p, native)
	g := e.newGuard()
	if len(g.copied) == 0 && len(g.kept) == 0 && e.kernel.Assumes == nil && e.kernel.Order == "" {
		native.comment = "The kernel for plain row-major arrays, which need no conversion."
		native.body = []nest.Stmt{e.call(sized, passOn(r.params)...)}
		return native
	}
	asWritten := e.run("kernel_plain", r.written, e.rowMajor, false)
	asWritten.comment = "The kernel without layouts, for plain row-major arrays."
	p.function(asWritten)
	if isOrphaned(r.written) {
		native.comment = "The kernel for plain row-major arrays. Other threads share its work, so it converts nothing."
		native.body = []nest.Stmt{e.call(asWritten, passOn(r.params)...)}
		return native
	}
	if len(g.kept) > 0 {
		fast = g.executor(p, "kernel_mixed")
	}
	g.copiers(p)
	native.comment = "Runs the kernel on plain row-major arrays: copies what it reads into the layouts, runs, and " +
		"copies back what it writes. If arrays overlap or memory is short, it works in place. " +
		strings.Join(g.notes(), " ")
	native.write = func() {
		g.enter(p, fast, nil)
		p.between("} else {")
		p.statement(e.call(asWritten, passOn(r.params)...))
		p.close("}")
	}
	return native
}

// cWithOffsets writes native. If an array does not start where the source's pointer points, a function that takes
// such pointers gets its name.
func (e *exporter) cWithOffsets(p *cPrinter, native *function) {
	r := e.routine
	if !slices.ContainsFunc(e.arrayParams(), func(q param) bool { return q.array.Offset != nil }) {
		p.function(native)
		return
	}
	outer := &function{name: native.name, params: r.params,
		comment: "The same, for the pointers that the source takes."}
	native.name, native.comment = "kernel_whole", native.comment+e.startsComment()
	p.function(native)
	var body []nest.Stmt
	args := passOn(r.params)
	for i, q := range r.params {
		if a := q.array; a != nil && a.Offset != nil {
			offset := transform.NewVar(e.labels[a] + "_offset")
			body = append(body, transform.Define(offset, transform.Total(r.explicit.Subscript(a.Offset))))
			args[i] = &nest.Expr{Kind: nest.Binary, Type: a.Elem, Text: "-",
				Args: []*nest.Expr{args[i], transform.Use(offset)}}
		}
	}
	outer.body = (&definitions{list: r.sizes}).before(append(body, e.call(native, args...)), nil)
	p.function(outer)
}

// isOrphaned reports whether body has directives for a team of threads that it does not start.
func isOrphaned(body []nest.Stmt) bool {
	return slices.ContainsFunc(body, func(s nest.Stmt) bool {
		var d *nest.Directive
		var inner []nest.Stmt
		switch s := s.(type) {
		case *nest.Loop:
			d, inner = s.Directive, s.Body
		case *nest.If:
			d, inner = s.Directive, slices.Concat(s.Then, s.Else)
		}
		return !d.Is("parallel") && (d != nil && d.Name != "simd" || isOrphaned(inner))
	})
}
