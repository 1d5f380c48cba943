package codegen

import (
	"fmt"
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
			e.cSpans(p, e.planned)
			p.open("if (%s) {", e.cOverlap())
			p.statement(e.call(simple, passOn(simple.params)...))
			p.between("} else {")
			p.statement(e.call(fast, passOn(fast.params)...))
			p.close("}")
		}}
	}
	sized.name, sized.comment = "kernel_n", e.sizedComment()
	p.function(sized)
	p.function(e.fixedKernel(sized))
	native = e.cNative(p, fast, sized)
	e.cDropIn(p, native)
	return sized, native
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

// cSizes writes the sizes that are not parameters, as far as the given expressions need them.
func (e *exporter) cSizes(p *cPrinter, defs *definitions, needed []*nest.Expr) {
	for _, s := range defs.before(nil, &nest.Expr{Kind: nest.Call, Type: transform.Index, Args: needed}) {
		p.statement(s.(*nest.Expr))
	}
}

// cSpans writes the table of the memory that each array takes. also are more expressions that the caller will write.
func (e *exporter) cSpans(p *cPrinter, storageOf func(*nest.Array) *stored, also ...*nest.Expr) {
	defs, arrays := &definitions{list: slices.Clone(e.routine.sizes)}, e.arrayParams()
	var sizes []*nest.Expr
	for _, q := range arrays {
		_, size := storageOf(q.array).strides(e.routine.extents[q.array], defs)
		sizes = append(sizes, size)
	}
	e.cSizes(p, defs, append(also, sizes...))
	p.open("const bl_span bl_spans[] = {")
	for i, q := range arrays {
		name := p.use(p.arrays[q.array])
		p.line("{%s, sizeof *%[1]s * (uint64_t)(%s), %d},", name, p.expr(sizes[i]), q.mode)
	}
	p.close("};")
}

// assumption spells the condition under which no subscript leaves its dimension.
func (e *exporter) assumption(p *cPrinter) string { return p.expr(e.routine.assumes) }

func (e *exporter) cOverlap() string {
	return fmt.Sprintf("bl_overlap(bl_spans, %d)", len(e.arrayParams()))
}

// cNative writes the kernel for row-major arrays, which converts them. It returns the function that takes such arrays.
func (e *exporter) cNative(p *cPrinter, fast, sized *function) *function {
	r := e.routine
	copied := slices.DeleteFunc(slices.Clone(e.stored), func(s *stored) bool {
		return s.isRowMajor() || s.Values != nil || s.Private
	})
	native := &function{name: "kernel_native", params: r.params}
	if len(copied) == 0 && e.kernel.Assumes == nil {
		native.comment = "The kernel for plain row-major arrays, which need no conversion."
		native.body = []nest.Stmt{e.call(sized, passOn(r.params)...)}
		p.function(native)
		return native
	}
	asWritten := e.run("kernel_plain", r.written, e.rowMajor, false)
	asWritten.comment = "The kernel without layouts, for plain row-major arrays."
	p.function(asWritten)
	if len(copied) == 0 {
		native.comment = "The kernel for plain row-major arrays, which need no conversion."
		native.write = func() {
			e.cSizes(p, &definitions{list: slices.Clone(r.sizes)}, []*nest.Expr{r.assumes})
			p.open("if (%s) {", e.assumption(p))
			p.statement(e.call(sized, passOn(r.params)...))
			p.between("} else {")
			p.statement(e.call(asWritten, passOn(r.params)...))
			p.close("}")
		}
		p.function(native)
		return native
	}
	native.comment = "Runs the kernel on plain row-major arrays: " +
		"allocates the layouts, copies in what may be read, runs, " +
		"and copies back what may be written. If arrays overlap or memory is short, it works in place."
	native.write = func() {
		args := passOn(r.params)
		var before, after, needed []*nest.Expr
		var copies []*nest.Array
		footprints := transform.Footprints(r.written, r.extents)
		for _, s := range copied {
			ours := &nest.Array{Elem: s.Elem}
			p.arrays[ours], copies = p.claim(s.label+"_copy"), append(copies, ours)
			args[slices.IndexFunc(r.params, func(q param) bool { return q.array == s.Array })] = element(ours)
			before = append(before, e.copyCall(s, s.fromNative, footprints[s.Array].In, ours, s.Array)...)
			after = append(after, e.copyCall(s, s.toNative, footprints[s.Array].Out, s.Array, ours)...)
			needed = append(needed, r.extents[s.Array]...)
		}
		calls := slices.Concat(before, []*nest.Expr{e.call(fast, args...)}, after)
		e.cSpans(p, e.rowMajor, append(append(needed, r.assumes), calls...)...)
		e.cAllocate(p, copied, copies)
		for _, c := range calls {
			p.statement(c)
		}
		p.line("free(bl_memory);")
		p.between("} else {")
		p.statement(e.call(asWritten, passOn(r.params)...))
		p.close("}")
	}
	p.function(native)
	return native
}

// copyCall returns the call that copies a box, if there is one.
func (e *exporter) copyCall(s *stored, f *function, box *transform.Box, to, from *nest.Array) []*nest.Expr {
	if box == nil {
		return nil
	}
	args := slices.Clone(e.routine.extents[s.Array])
	for d := range box.Lo {
		args = append(args, box.Lo[d], box.Hi[d])
	}
	return []*nest.Expr{e.call(f, append(args, element(to), element(from))...)}
}

// cAllocate takes one block for all the copies, and opens the branch in which that has worked.
func (e *exporter) cAllocate(p *cPrinter, copied []*stored, copies []*nest.Array) {
	var sizes, bytes []string
	for _, s := range copied {
		size, extents := p.claim(s.label+"_size"), list(e.routine.extents[s.Array], p.expr)
		p.line("const uint64_t %s = %s(%s);", size, p.functionName(&function{of: s, name: "size_n"}), extents)
		sizes, bytes = append(sizes, size), append(bytes, fmt.Sprintf("sizeof *%s * %s", p.arrays[s.Array], size))
	}
	p.line("const uint64_t bl_bytes = %s + %d * %s;", strings.Join(bytes, " + "), len(copied), pageBytes)
	inPlace := e.cOverlap()
	if e.kernel.Assumes != nil {
		inPlace = fmt.Sprintf("!(%s) || %s", e.assumption(p), inPlace)
	}
	p.line("void *bl_memory = %s ? NULL : malloc(bl_bytes);", inPlace)
	p.open("if (bl_memory) {")
	end := "bl_memory"
	for i, ours := range copies {
		p.line("%[1]s *%[2]s = (%[1]s *)bl_page(%[3]s);", p.typeName(ours.Elem), p.arrays[ours], end)
		end = p.arrays[ours] + " + " + sizes[i]
	}
}
