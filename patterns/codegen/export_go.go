package codegen

import (
	"fmt"
	"go/format"
	"strings"
)

func (e *exporter) golang() (string, error) {
	p := &goPrinter{printer: e.printer}
	for _, t := range p.structs {
		p.line("// %[1]s is an element type of the kernel.\ntype %[1]s struct {\n%[2]s\n}\n", p.typeName(t), p.fieldList(t, "\n"))
	}
	for _, a := range e.woven {
		goFunctionsOf(p, a)
	}
	if e.withKernel {
		p.place = e.indexCall(func(array string) string { return e.goName(array) + "Index" })
		e.goKernel(p)
	}
	if p.err != nil {
		return "", p.err
	}
	head := fmt.Sprintf("// Package layout holds the array layouts for %s, written by bitloom.\n%s\npackage layout\n\n", e.prefix, notes("//"))
	if p.usesMath {
		head += "import \"math\"\n\n"
	}
	text, err := format.Source([]byte(head + p.String()))
	return string(text), err
}

func (n *names) goName(array string) string { return exported(n.prefix) + "_" + array + "_" }

func goFunctionsOf(p *goPrinter, a woven) {
	name, t := p.goName(a.name), p.typeName(a.Elem)
	p.line("// %sSize is the number of elements to allocate for %s.\nconst %sSize = %d\n", name, a.describe(), name, a.elements)
	p.line("// %sIndex returns where an element lies.\nfunc %sIndex(%s int) int {\nreturn %s\n}\n", name, name, a.subscripts("%s"),
		join(a.rank(), " |\n", func(d int) string { return a.shifts(d, fmt.Sprint("i", d), "", false) }))
	p.line("// %sInverse returns the subscripts of the element at an index.\nfunc %sInverse(index int) (%s int) {\nreturn %s\n}\n", name, name, a.subscripts("%s"),
		join(a.rank(), ",\n", func(d int) string { return a.shifts(d, "index", "", true) }))
	woven := fmt.Sprintf("[%sIndex(%s)]", name, a.subscripts("%s"))
	for _, c := range []struct{ name, copy string }{{"From", "to" + woven + " = from[n]"}, {"To", "to[n] = from" + woven}} {
		p.line("// %[1]s%[2]sNative copies %[3]s a plain row-major array.\nfunc %[1]s%[2]sNative(to, from []%[4]s) {\nn := 0", name, c.name, strings.ToLower(c.name), t)
		for d, n := range a.Extents {
			p.line("for i%d := 0; i%d < %d; i%d++ {", d, d, n, d)
		}
		p.line("%s\nn++\n%s", c.copy, strings.Repeat("}\n", a.rank()+1))
	}
}

func (e *exporter) goKernel(p *goPrinter) {
	k := e.kernel
	var params []string
	for _, a := range k.Arrays {
		params = append(params, p.arrays[a]+" []"+p.typeName(a.Elem))
	}
	for _, v := range e.parameters() {
		if v.Output {
			params = append(params, "bl_"+p.vars[v]+" *"+p.typeName(v.Type))
		} else {
			params = append(params, p.vars[v]+" "+p.typeName(v.Type))
		}
	}
	name := exported(e.prefix) + "_Kernel"
	p.line("// %s is the kernel, for arrays in the layouts above.\nfunc %s(%s) {", name, name, strings.Join(params, ", "))
	for _, v := range k.Sizes {
		p.line("const %s = %d", p.vars[v], v.Value)
	}
	for _, v := range k.Scalars {
		if name := p.vars[v]; v.Output {
			p.line("%s := *bl_%s", name, name)
		} else if !v.Input {
			p.line("var %s %s\n_ = %s", name, p.typeName(v.Type), name)
		}
	}
	p.body(k.Body)
	for _, v := range e.parameters() {
		if v.Output {
			p.line("*bl_%s = %s", p.vars[v], p.vars[v])
		}
	}
	p.line("}")
}
