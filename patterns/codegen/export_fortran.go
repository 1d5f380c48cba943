package codegen

import (
	"fmt"
	"slices"
	"strings"

	"github.com/bitloom-hpc/bitloom/patterns/internal/transform"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
	"github.com/bitloom-hpc/bitloom/patterns/storage"
)

// A module collects the declarations that must come before a Fortran module's procedures.
type module struct {
	*fortranPrinter
	generics []generic
}

// A generic is a procedure that takes default integers too, through the variants that convert them.
type generic struct {
	name     string
	variants []string
}

func (e *exporter) fortran() (string, error) {
	m := &module{fortranPrinter: &fortranPrinter{printer: e.printer, collapsed: map[*nest.Var]bool{}}}
	e.folds, e.hints.Unroll = true, true
	e.nativeOrder, e.nativeWords = storage.ColumnOrder, "a plain Fortran array with the same subscripts"
	m.comment("!", "Array layouts for "+e.prefix+", written by bitloom.\n"+fileComment+
		"\nSubscripts and indices count from 0, so declare storage as (0:size-1).")
	m.open("module %s_layout", e.prefix)
	m.line("use, intrinsic :: iso_fortran_env, only: int8, int16, int32, int64, real32, real64")
	if e.routine != nil {
		m.line("use, intrinsic :: iso_c_binding, only: c_loc, c_intptr_t")
	}
	m.line("implicit none\n")
	m.structTypes()
	var functions []*function
	for _, s := range e.stored {
		m.comment("!", s.describe())
		m.line("integer(int64), parameter :: %s_%s_size = %d_int64", e.prefix, s.label, s.elements)
		functions = append(functions, e.functionsOf(s)...)
	}
	if e.routine != nil {
		e.fortranData(m.fortranPrinter)
		functions = append(functions, e.kernels("", true)...)
	}
	procedures := m.capture(func() {
		for _, f := range functions {
			m.procedure(f)
			m.defaultIntegers(f)
		}
		m.depositFunctions()
	})
	m.interfaces()
	m.line("")
	m.between("contains")
	m.WriteString(procedures)
	m.close("end module")
	return continueLines(m.String()), nil
}

// fortranData writes the constant tables and the static variables.
func (e *exporter) fortranData(p *fortranPrinter) {
	for _, a := range e.routine.tables {
		e.fortranTable(p, a)
	}
	for _, v := range e.routine.statics {
		if !v.Type.IsNumber() {
			p.refuse(scalar(v), "a static struct cannot be exported in Fortran; make %s a global", v.Name)
			return
		}
		p.line("%s, private :: %s = %s", p.typeName(v.Type), p.vars[v], p.expr(e.initialValue(v)))
	}
}

// fortranTable writes a table in several DATA statements, since one statement may take only 255 lines.
func (e *exporter) fortranTable(p *fortranPrinter, a *nest.Array) {
	const perStatement = 200
	name, t, named := p.arrays[a], p.typeName(a.Elem), map[string]string{}
	p.line("%s, private :: %s(0:%d)", t, name, elementsOf(a)-1)
	value := func(v *nest.Expr) string {
		text := p.expr(e.constant(a.Elem, v))
		if text[0] == '(' || !strings.Contains(text, "(") {
			return strings.Trim(text, "()")
		}
		if named[text] == "" { // DATA takes no call, such as the one that gives an infinity
			named[text] = fmt.Sprintf("bl_table%d_%d", a.Index, len(named))
			p.line("%s, parameter, private :: %s = %s", t, named[text], text)
		}
		return named[text]
	}
	var done int64
	for part := range slices.Chunk(a.Values, perStatement) {
		p.line("data %s(%d:%d) / %s /", name, done, done+int64(len(part))-1, list(part, value))
		done += int64(len(part))
	}
	if zeros := elementsOf(a) - done; zeros > 0 {
		p.line("data %s(%d:%d) / %d*%s /", name, done, done+zeros-1, zeros, value(nil))
	}
}

func (p *fortranPrinter) functionName(f *function) string {
	if f.of != nil {
		return p.prefix + "_" + f.of.label + "_" + f.name
	}
	return p.prefix + "_" + f.name
}

// head opens a procedure, and declares its parameters. isDefault picks those that are default integers.
func (p *fortranPrinter) head(f *function, name string, isDefault func(param) bool) {
	purity := ""
	if f.unsigned {
		purity = "elemental "
	} else if f.of != nil {
		purity = "pure "
	}
	if f.result != nil {
		p.open("%sinteger(int64) function %s(%s) result(at)", purity, name, list(f.params, p.nameOf))
	} else {
		p.open("%ssubroutine %s(%s)", purity, name, list(f.params, p.nameOf))
	}
	var declarations [][2]string
	for _, q := range f.params {
		intent := ", intent(" + []string{reads: "in", updates: "inout", returns: "out"}[q.mode] + ")"
		switch {
		case q.shape != nil:
			shape := list(q.shape, func(n *nest.Expr) string {
				return "0:" + p.expr(transform.Op(n, "-", transform.Int(1)))
			})
			declarations = append(declarations,
				[2]string{p.typeName(q.array.Elem) + intent, p.nameOf(q) + "(" + shape + ")"})
		case q.array != nil:
			declarations = append(declarations, [2]string{p.typeName(q.array.Elem) + intent, p.nameOf(q) + "(0:*)"})
		case isDefault(q):
			declarations = append(declarations, [2]string{"integer" + intent, p.nameOf(q)})
		case q.v.Role == nest.Scalar && q.mode == reads:
			declarations = append(declarations, [2]string{p.typeName(q.v.Type) + ", value", p.nameOf(q)})
		default:
			declarations = append(declarations, [2]string{p.typeName(typeOf(q.v)) + intent, p.nameOf(q)})
		}
	}
	for _, q := range f.params {
		if q.array != nil && f.of == nil && !q.restrict { // a compiler must allow for targets that overlap
			declarations = append(declarations, [2]string{"target", p.nameOf(q)})
		}
	}
	p.declarations(declarations)
}

// declarations writes pairs of a type and a name, and joins the neighbours that have the same type.
func (p *fortranPrinter) declarations(pairs [][2]string) {
	for len(pairs) > 0 {
		n := 1
		for n < len(pairs) && pairs[n][0] == pairs[0][0] {
			n++
		}
		p.line("%s :: %s", pairs[0][0], list(pairs[:n], func(pair [2]string) string { return pair[1] }))
		pairs = pairs[n:]
	}
}

func (p *fortranPrinter) end(f *function) {
	if f.result != nil {
		p.close("end function")
	} else {
		p.close("end subroutine")
	}
}

func (p *fortranPrinter) procedure(f *function) {
	p.within(f, func() {
		p.line("")
		if f.comment != "" {
			p.comment("!", f.comment)
		}
		p.head(f, p.functionName(f), func(param) bool { return false })
		p.locals = nil
		body := p.capture(func() {
			p.body(f.body)
			if f.result != nil {
				p.line("at = %s", p.expr(f.result))
			}
		})
		var declarations [][2]string
		for _, v := range f.locals {
			declarations = append(declarations, [2]string{p.typeName(v.Type), p.vars[v]})
		}
		for _, a := range f.scratch {
			name := fmt.Sprintf("%s(0:%d)", p.arrays[a.Array], a.elements-1)
			declarations = append(declarations, [2]string{p.typeName(a.Elem), name})
		}
		for _, l := range p.locals {
			if !slices.ContainsFunc(declarations, func(d [2]string) bool { return strings.EqualFold(d[1], l.name) }) {
				declarations = append(declarations, [2]string{p.typeName(l.t), l.name})
			}
		}
		p.declarations(declarations)
		for _, name := range p.unused(f) {
			if slices.ContainsFunc(f.params, func(q param) bool { return q.array != nil && p.nameOf(q) == name }) {
				name += "(0:0)"
			}
			p.line("associate (bl_unused => %s); end associate", name)
		}
		p.WriteString(body)
		p.end(f)
	})
}

// defaultIntegers writes the variants of f that take default integers. An inverse has a second one, for the 64-bit
// index that the index functions return.
func (m *module) defaultIntegers(f *function) {
	isIndex := func(q param) bool { return q.v != nil && q.v.Role != nest.Scalar }
	if !slices.ContainsFunc(f.params, isIndex) || f.internal {
		return
	}
	variants := []func(param) bool{isIndex}
	if strings.HasPrefix(f.name, "inverse") {
		variants = append(variants, func(q param) bool { return q.v.Name != "at" })
	}
	g := generic{name: m.functionName(f)}
	for _, isDefault := range variants {
		name := fmt.Sprintf("bl_default%d%c", len(m.generics)+1, 'a'+len(g.variants))
		g.variants = append(g.variants, name)
		m.within(f, func() {
			m.line("")
			m.head(f, name, isDefault)
			m.convertAndCall(f, isDefault)
			m.end(f)
		})
	}
	m.generics = append(m.generics, g)
}

func (m *module) convertAndCall(f *function, isDefault func(param) bool) {
	var results []string
	args := list(f.params, func(q param) string {
		switch name := m.nameOf(q); {
		case q.mode == returns:
			results = append(results, name)
			return "bl_" + name
		case isDefault(q):
			return "int(" + name + ", int64)"
		default:
			return name
		}
	})
	if results != nil {
		m.line("integer(int64) :: bl_%s", strings.Join(results, ", bl_"))
	}
	if f.result != nil {
		m.line("at = %s(%s)", m.functionName(f), args)
	} else {
		m.line("call %s(%s)", m.functionName(f), args)
	}
	for _, name := range results {
		m.line("%[1]s = int(bl_%[1]s)", name)
	}
}

func (m *module) depositFunctions() {
	x := transform.NewVar("x")
	for _, mask := range m.deposits {
		m.procedure(&function{
			name: m.depositName(mask), comment: fmt.Sprintf("Spreads the low bits of x over the bits of %#x.", mask),
			params: []param{{v: x}}, result: transform.Scatter(transform.Use(x), mask), unsigned: true,
		})
	}
}

// interfaces writes the generic names, and the functions of the C library.
func (m *module) interfaces() {
	if m.generics != nil {
		m.line("\n    ! These take either 64-bit or default integers.")
	}
	for _, g := range m.generics {
		m.open("interface %s", g.name)
		m.line("module procedure %s, %s", g.name, strings.Join(g.variants, ", "))
		m.close("end interface")
		m.line("private :: %s", strings.Join(g.variants, ", "))
	}
	for _, call := range m.library {
		name, kind := call.Text+singleSuffix(call.Type), "c_"+call.Type.CName()
		args := strings.Join([]string{"x", "y", "z"}[:len(call.Args)], ", ")
		m.open("interface")
		m.open(`pure function bl_%[1]s(%[2]s) bind(c, name="%[1]s")`, name, args)
		m.line("use, intrinsic :: iso_c_binding, only: %s", kind)
		m.line("real(%s), value :: %s", kind, args)
		m.line("real(%s) :: bl_%s", kind, name)
		m.close("end function")
		m.close("end interface")
	}
}

// continueLines breaks long lines with continuation marks, because free-form Fortran allows only 132 columns.
func continueLines(text string) string {
	var b strings.Builder
	for line := range strings.Lines(text) {
		next := "            "
		if strings.HasPrefix(strings.TrimSpace(line), "!$omp") {
			next += "!$omp "
		}
		for len(line) > lineWidth+1 {
			cut := strings.LastIndexAny(line[:lineWidth], " (,") + 1
			b.WriteString(strings.TrimRight(line[:cut], " ") + " &\n")
			line = next + line[cut:]
		}
		b.WriteString(line)
	}
	return b.String()
}
