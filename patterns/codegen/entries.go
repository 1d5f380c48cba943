package codegen

import (
	"fmt"
	"slices"

	"github.com/bitloom-hpc/bitloom/patterns/internal/transform"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
	"github.com/bitloom-hpc/bitloom/patterns/storage"
)

// WithEntryPoints returns a C file for a program that times or checks exported code. It is the exported header with
// its kernel, followed by these functions, whose signatures are the same for every kernel:
//
//	void NAME_run(void *const *arrays, void *const *scalars);
//	void NAME_run_slice(void *const *arrays, void *const *scalars, long long loop, long long first, long long count);
//	void NAME_run_native(void *const *arrays, void *const *scalars);
//	void NAME_convert_in(int array, void *to, const void *from);
//	void NAME_convert_out(int array, void *to, const void *from);
//
// arrays and scalars point to each of k.Arrays and k.Scalars, and the sizes are those that k was read with.
// NAME_run takes arrays that are stored as plan says. So does NAME_run_slice, which runs count iterations of one
// loop, from the one numbered first; OuterLoops numbers the loops. NAME_run_native does the drop-in's work on row-major
// arrays. The last two copy one array from row-major to its layout, and back. A constant table's pointer is not used.
func WithEntryPoints(k *nest.Kernel, plan storage.Plan, name string) (string, error) {
	timed := *k
	timed.Partial = nil // the source is timed without those statements too
	return Language{write: (*exporter).cWithEntryPoints}.ExportWith(&timed, plan, Options{Kernel: true, Name: name})
}

func (e *exporter) cWithEntryPoints() (string, error) {
	p := &cPrinter{printer: e.printer}
	code := e.cHeader(p, func(sized, native *function) {
		e.cEntryPoint(p, "run", sized)
		e.cEntryPoint(p, "run_native", native)

		which, first, count := transform.NewVar("loop"), transform.NewVar("first"), transform.NewVar("count")
		slice := []param{{v: which}, {v: first}, {v: count}}
		f := e.run("kernel_slice", transform.Slice(e.routine.body, which, first, count), e.planned, true)
		f.restrictArrays()
		f.params = append(f.params, slice...)
		p.function(f)
		e.cEntryPoint(p, "run_slice", f, slice...)

		e.cConverter(p, "convert_in", "from_native")
		e.cConverter(p, "convert_out", "to_native")
	})
	return e.cFile(p, cText{kind: "H", generated: code}), nil
}

// cEntryPoint writes a function that calls target. That takes the routine's parameters, and then the extra ones.
func (e *exporter) cEntryPoint(p *cPrinter, name string, target *function, extra ...param) {
	fixed := e.fixedKernel(target, extra...)
	fixed.name, fixed.comment = name+"_fixed", ""
	p.function(fixed)
	params := "void *const *bl_arrays, void *const *bl_scalars"
	for _, q := range extra {
		params += ", long long " + q.v.Name
	}
	args := list(fixed.params, func(q param) string {
		switch scalar := slices.Index(e.kernel.Scalars, q.v); {
		case q.array != nil:
			return fmt.Sprintf("(%s *)bl_arrays[%d]", p.typeName(q.array.Elem), slices.Index(e.kernel.Arrays, q.array))
		case slices.ContainsFunc(extra, func(x param) bool { return x.v == q.v }):
			return q.v.Name
		case scalar < 0:
			return fmt.Sprint(q.v.Value) // a size that is passed like a scalar
		case q.mode == updates:
			return fmt.Sprintf("(%s *)bl_scalars[%d]", p.typeName(q.v.Type), scalar)
		default:
			return fmt.Sprintf("*(%s *)bl_scalars[%d]", p.typeName(q.v.Type), scalar)
		}
	})
	p.open("void %s_%s(%s) {", e.prefix, name, params)
	p.markUnused([]string{"bl_arrays", "bl_scalars"})
	p.line("%s(%s);", p.functionName(fixed), args)
	p.close("}\n")
}

func (e *exporter) cConverter(p *cPrinter, name, conversion string) {
	p.open("void %s_%s(int array, void *to, const void *from) {", e.prefix, name)
	for i, a := range e.kernel.Arrays {
		t := p.typeName(a.Elem)
		p.open("if (array == %d)", i)
		if len(a.Extents) == 1 {
			p.line("for (long long i = 0; i < %d; i++) ((%[2]s *)to)[i] = ((const %[2]s *)from)[i];", a.Extents[0], t)
		} else {
			p.line("%s_%s_%s((%[4]s *)to, (const %[4]s *)from);", e.prefix, e.labels[a], conversion, t)
		}
		p.depth--
	}
	p.close("}\n")
}
