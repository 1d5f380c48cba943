package codegen

import (
	"cmp"
	"go/format"
	"slices"
	"strings"

	"github.com/bitloom-hpc/bitloom/patterns/internal/transform"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

func (e *exporter) golang() (string, error) {
	p := &goPrinter{printer: e.printer}
	e.folds = true
	for _, t := range p.structs {
		p.line("// %s is an element type of the kernel.", p.typeName(t))
		p.line("type %s struct {\n%s\n}\n", p.typeName(t), p.fieldList(t, "\n"))
	}
	for _, s := range e.stored {
		size := goName(e.prefix, s, "size")
		p.comment("//", size+" is the number of elements to allocate for "+s.describe()+".")
		p.line("const %s = %d\n", size, s.elements)
		for _, f := range e.functionsOf(s) {
			p.function(f)
		}
	}
	if e.routine != nil {
		e.goKernels(p)
	}
	p.helperFunctions()
	head := p.capture(func() {
		p.comment("//", "Package layout holds the array layouts for "+e.prefix+", written by bitloom.\n"+fileComment)
		p.line("package layout\n")
		if p.usesMath {
			p.line("import \"math\"\n")
		}
		if p.usesUnsafe {
			p.line("import \"unsafe\"\n")
		}
	})
	text, err := format.Source([]byte(head + p.String()))
	return string(text), err
}

func (e *exporter) goKernels(p *goPrinter) {
	for _, a := range e.routine.tables {
		p.line("var %s = [%d]%s{", p.arrays[a], elementsOf(a), p.typeName(a.Elem))
		values := list(a.Values, func(v *nest.Expr) string { return p.expr(e.constant(a.Elem, v)) })
		p.line("%s,\n}\n", strings.Join(p.fill(values, 4), "\n"))
	}
	for _, v := range e.routine.statics {
		if v.Init == nil {
			p.line("var %s %s\n", p.vars[v], p.typeName(v.Type))
		} else {
			p.line("var %s = %s\n", p.vars[v], p.expr(e.initialValue(v)))
		}
	}
	note := ""
	if len(nest.Directives(e.routine.body)) > 0 {
		note = "\nGo has no OpenMP, so it runs on one thread, as the source does when it is built without OpenMP."
	}
	for _, f := range e.kernels(note, e.kernel.Order != "") {
		p.function(f)
	}
}

// goName turns "from_native" into Prefix_A_FromNative. of is nil for the kernel.
func goName(prefix string, of *stored, name string) string {
	text := exported(prefix) + "_"
	if of != nil {
		text += of.label + "_"
	}
	return text + strings.Join(spell(strings.Split(name, "_"), exported), "")
}

func (p *goPrinter) functionName(f *function) string { return goName(p.prefix, f.of, f.name) }

// goComments describes the functions that speak for themselves in the other languages. Go documents every one.
var goComments = map[string]string{
	"index":         "Returns where an element lies.",
	"inverse":       "Returns the subscripts of the element at an index.",
	"size_n":        "Returns the number of elements to allocate for any extents.",
	"index_n":       "Returns where an element lies in an array of any extents.",
	"inverse_n":     "Returns the subscripts of the element at an index, in an array of any extents.",
	"from_native_n": "Copies from a plain row-major array of any extents.",
	"to_native_n":   "Copies to a plain row-major array of any extents.",
}

func (p *goPrinter) parameter(q param) string {
	switch {
	case q.array != nil:
		return p.nameOf(q) + " []" + p.typeName(q.array.Elem)
	case q.mode == updates:
		return "bl_" + p.nameOf(q) + " *" + p.typeName(q.v.Type)
	}
	return p.nameOf(q) + " " + p.typeName(typeOf(q.v))
}

func (p *goPrinter) function(f *function) {
	p.within(f, func() {
		comment := strings.Replace(cmp.Or(goComments[f.name], f.comment), "The kernel", "Is the kernel", 1)
		p.comment("//", p.functionName(f)+" "+strings.ToLower(comment[:1])+comment[1:])
		params := slices.DeleteFunc(slices.Clone(f.params), func(q param) bool { return q.mode == returns })
		results := list(f.params[len(params):], p.parameter)
		if f.result != nil {
			results = "int"
		}
		p.line("func %s(%s) %s {", p.functionName(f), list(params, p.parameter), bracket(results, results != ""))
		updated := slices.DeleteFunc(params, func(q param) bool { return q.v == nil || q.mode != updates })
		for _, q := range updated {
			p.line("%[1]s := *bl_%[1]s", p.nameOf(q))
		}
		body := p.capture(func() { p.body(f.body) })
		for _, v := range f.locals {
			p.line("var %s %s", p.vars[v], p.typeName(v.Type))
			if !p.used[p.vars[v]] {
				p.line("_ = %s", p.vars[v])
			}
		}
		for _, a := range f.scratch {
			p.line("%s := make([]%s, %d)", p.arrays[a.Array], p.typeName(a.Elem), a.elements)
		}
		p.WriteString(body)
		for _, q := range updated {
			p.line("*bl_%[1]s = %[1]s", p.nameOf(q))
		}
		if f.result != nil {
			p.line("return %s", p.expr(f.result))
		} else if results != "" {
			p.line("return")
		}
		p.line("}\n")
	})
}

func (p *goPrinter) helperFunctions() {
	x := transform.NewVar("x")
	p.vars[x] = "x"
	for _, mask := range p.deposits {
		name := p.helperName(p.depositName(mask))
		p.line("// %s spreads the low bits of x over the bits of %#x.", name, mask)
		p.line("func %s(x int) int {\nreturn %s\n}\n", name,
			strings.ReplaceAll(p.expr(transform.Scatter(transform.Use(x), mask)), " | ", " |\n"))
	}
	for _, name := range p.helpers {
		p.line("// %s is C's %s.\nfunc %[1]s%[3]s\n", p.helperName(name), name, goHelpers[name])
	}
}
