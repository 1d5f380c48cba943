package codegen

import (
	"cmp"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/bitloom-hpc/bitloom/patterns/internal/transform"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// A dropIn writes the function that has the source's own signature.
type dropIn struct {
	*cPrinter
	e        *exporter
	inPlace  *function // the kernel for tables of rows, if it has any
	variable bool      // it has a variable-length array, which C++ lacks
}

// cDropIn writes the drop-in, which calls native. A header cannot name the globals that the source's function uses,
// since they may be declared later or not at all. So they are further parameters, which a macro supplies. So are the
// fields of a struct that it takes, whose type the header does not know.
func (e *exporter) cDropIn(p *cPrinter, native *function) {
	k := e.kernel
	passesStruct := func(q param) bool {
		return q.v != nil && !q.v.Type.IsNumber() && (!isComplex(q.v) || q.mode != reads)
	}
	if k.Signature == nil || slices.ContainsFunc(native.params, passesStruct) ||
		slices.ContainsFunc(k.Signature.Params, func(q nest.Param) bool { return passesStruct(param{v: q.Var}) }) {
		p.blockComment("There is no drop-in, " +
			"as the kernel is not the whole of a function that this file can declare. " +
			"Call the function above in its place.")
		p.line("")
		return
	}
	d := &dropIn{cPrinter: p, e: e}
	f := &function{name: "dropin"}
	if slices.ContainsFunc(native.params, hasRows) {
		d.inPlace = e.cInPlace(p)
	}
	var names, passed []string
	holders := map[string]string{}
	for i, q := range k.Signature.Params {
		names = append(names, fmt.Sprint("bl_", i+1))
		if q.Holder != "" {
			holders[q.Holder], f.name = "("+names[i]+")", "dropin_with"
			continue
		}
		passed = append(passed, names[i])
		if q.Pointer != "" {
			q.Var = &nest.Var{Name: "unused", Type: &nest.Type{Name: q.Pointer}}
		}
		f.params = append(f.params, param{v: q.Var, array: q.Array})
	}
	for _, q := range native.params {
		path := pathOf(q)
		root := rootOfPath.FindStringIndex(path)
		switch holder := holders[path[root[0]:root[1]]]; {
		case originOf(q) == nest.Parameter && holder != "":
			path = path[:root[0]] + holder + path[root[1]:]
		case originOf(q) != nest.Global:
			continue
		}
		if q.array == nil && q.mode == updates {
			path = "&" + path
		}
		f.name, f.params, passed = "dropin_with", append(f.params, q), append(passed, path)
	}
	p.within(f, func() {
		text := p.capture(func() { d.function(f, native) })
		if d.variable {
			text = "#ifndef __cplusplus\n" + text + "#endif\n"
		}
		p.WriteString(text)
		if f.name != "dropin" {
			p.present = &function{}
			p.line("#define %s_dropin(%s) %s(%s)", p.prefix, strings.Join(names, ", "), p.functionName(f),
				strings.Join(passed, ", "))
		}
		p.line("")
	})
}

var rootOfPath = regexp.MustCompile(`\w+`)

// pathOf returns how the source names a parameter of the kernel.
func pathOf(q param) string {
	if q.array != nil {
		return cmp.Or(q.array.Path, q.array.Name)
	}
	return cmp.Or(q.v.Path, q.v.Name)
}

func isComplex(v *nest.Var) bool { return v.Type.Name == "complex" }

func originOf(q param) nest.Origin {
	if q.array != nil {
		return q.array.Origin
	}
	return q.v.Origin
}

func (d *dropIn) function(f, native *function) {
	k, r := d.e.kernel, d.e.routine
	result, value := "void", k.Signature.Result
	if value != nil {
		result, value = d.sourceType(value.Type), r.explicit.As(value.Type, value)
	}
	comment := "Takes the place of " + k.Function + ", with the same arguments and the same results."
	comment += d.e.reductionComment()
	if k.Signature.Omits != nil {
		comment += " It does not call " + strings.Join(k.Signature.Omits, ", ") + "."
	}
	d.blockComment(comment)
	params := cmp.Or(list(f.params, d.parameter), "void")
	d.open("%s %s %s(%s) {", d.linkage(nil), result, d.functionName(f), params)
	body := d.capture(func() {
		d.locals(native, value)
		var fences []string
		argument := func(q param) string {
			text, _ := d.argument(q)
			return text
		}
		for _, q := range native.params {
			if text, retyped := d.argument(q); retyped {
				fences = append(fences, "BITLOOM_FENCE("+text+");")
			}
		}
		d.lines(fences)
		if d.inPlace != nil {
			d.callWithRows(native, d.inPlace, argument)
		} else {
			d.line("%s(%s);", d.functionName(native), list(native.params, argument))
		}
		d.lines(fences)
		for _, q := range native.params {
			if q.array != nil && q.array.Pointer && q.array.Origin == nest.Local {
				d.line("free(%s);", d.arrays[q.array])
			}
		}
		if value != nil {
			d.returns(value, f)
		}
	})
	d.markUnused(d.unused(f))
	d.WriteString(body)
	d.close("}")
}

func (d *dropIn) lines(lines []string) {
	for _, line := range lines {
		d.line("%s", line)
	}
}

// sourceType spells a type as the source has it. A struct's name there is unknown here, so a pointer to it is void *.
func (d *dropIn) sourceType(t *nest.Type) string {
	switch {
	case !t.IsNumber():
		return "void"
	case t.IsBool():
		return d.typeName(t)
	}
	return t.SourceName()
}

func (d *dropIn) parameter(q param) string {
	if a := q.array; a != nil {
		text, name := d.sourceType(a.Elem), d.arrays[a]
		if a.Const || (a.Origin == nest.Global || a.Path != "") && q.mode == reads && a.Rank == 1 {
			text = "const " + text
		}
		switch {
		case a.Rows > 0 && a.Rank == a.Rows+1 && a.Elem.IsNumber():
			return text + " " + strings.Repeat("*", a.Rows) + "const *" + name
		case a.Rows > 0:
			return "const void *" + name
		case !a.Pointer && !a.Flat && a.Path == "":
		case a.Rank == 1:
			return text + " *" + name
		case a.Const || q.mode == reads && a.Path != "":
			return "const void *" + name
		default:
			return "void *" + name // the length of its rows may be any expression
		}
		extents, variable := d.extents(a)
		if !a.Elem.IsNumber() || extents == "" || variable && d.namespaced {
			return text + " *" + name
		}
		d.variable = d.variable || variable
		return text + " " + name + extents
	}
	if isComplex(q.v) {
		return q.v.Type.Fields[0].Type.CName() + " _Complex bl_" + d.vars[q.v]
	}
	if q.mode == updates {
		return d.sourceType(q.v.Type) + " *bl_" + d.vars[q.v]
	}
	return strings.Replace(d.sourceType(q.v.Type)+" "+d.vars[q.v], "* ", "*", 1)
}

// extents spells the brackets of a parameter. They are empty if they use anything but constants and parameters.
func (d *dropIn) extents(a *nest.Array) (text string, variable bool) {
	for _, dim := range a.Dims {
		if !dependsOn(dim, func(v *nest.Var) bool { return v.Runtime }) {
			n, _ := dim.Eval(nil) // on a division by zero it is 0, and the compiler will complain as for the source
			text += fmt.Sprintf("[%d]", n)
			continue
		}
		if dim.Find(func(x *nest.Expr) bool { return x.Var != nil && x.Var.Origin != nest.Parameter }) != nil {
			return "", false
		}
		used := maps.Clone(d.used) // a use among the parameters does not count
		text, variable = text+"["+d.expr(d.e.routine.explicit.Subscript(dim))+"]", true
		d.used = used
	}
	return text, variable
}

// locals declares what the source declares in its function, and the kernel takes as arguments.
func (d *dropIn) locals(native *function, result *nest.Expr) {
	r := d.e.routine
	locals := slices.DeleteFunc(slices.Clone(native.params), func(q param) bool {
		return originOf(q) == nest.Parameter || originOf(q) == nest.Global
	})
	var needed []*nest.Expr
	if result != nil {
		needed = append(needed, result)
	}
	sizes, defs := map[*nest.Array]*nest.Expr{}, &definitions{list: slices.Clone(r.sizes)}
	for _, q := range locals {
		if q.array != nil {
			_, sizes[q.array] = d.e.rowMajor(q.array).strides(r.extents[q.array], defs)
			needed = append(needed, sizes[q.array])
		}
	}
	if result != nil {
		transform.Visit([]nest.Stmt{result}, func(x *nest.Expr) {
			if x.Ref != nil {
				needed = append(needed, r.extents[x.Ref.Array]...)
			}
		})
	}
	for _, q := range native.params {
		switch {
		case q.array == nil && isComplex(q.v) && (q.v.Origin == nest.Parameter || q.v.Origin == nest.Global):
			d.line("const %s %s = {((const %s *)&bl_%[2]s)[0], ((const %[3]s *)&bl_%[2]s)[1]};", d.typeName(q.v.Type),
				d.vars[q.v], q.v.Type.Fields[0].Type.CName())
		case q.array == nil:
		case q.array.Offset != nil:
			needed = append(needed, r.explicit.Subscript(q.array.Offset))
		}
	}
	if d.inPlace != nil {
		needed = append(needed, r.assumes)
		for a, footprint := range transform.Footprints(r.written, r.extents) {
			needed = append(needed, r.extents[a]...)
			for _, box := range []*transform.Box{footprint.In, footprint.Out} {
				if box != nil {
					needed = slices.Concat(needed, box.Lo, box.Hi)
				}
			}
		}
	}
	d.e.cSizes(d.cPrinter, defs, needed)
	for _, q := range locals {
		class := map[nest.Origin]string{nest.Static: "static "}[originOf(q)]
		if q.array == nil {
			d.line("%s%s %s%s;", class, d.sourceType(q.v.Type), d.vars[q.v], d.e.cInitialiser(d.cPrinter, q.v))
			continue
		}
		if q.array.Pointer {
			d.line("%[1]s *%[2]s = (%[1]s *)calloc((size_t)(%[3]s) + 1, sizeof *%[2]s);", d.typeName(q.array.Elem),
				d.arrays[q.array], d.expr(sizes[q.array]))
			d.line("if (!%s) abort();", d.arrays[q.array])
			continue
		}
		d.variable = d.variable || sizes[q.array].Kind != nest.Integer && !d.namespaced
		d.line("%s%s %s[%s];", class, d.typeName(q.array.Elem), d.arrays[q.array], d.expr(sizes[q.array]))
	}
}

// argument spells an argument of the kernel. retyped says that it is a pointer to a type other than the source's.
func (d *dropIn) argument(q param) (text string, retyped bool) {
	text = d.use(d.nameOf(q))
	if q.array != nil {
		t := d.typeName(q.array.Elem)
		cast := map[mode]string{reads: "const "}[q.mode] + t
		if a := q.array; a.Offset != nil && a.Origin != nest.Local {
			text += " - (" + d.expr(d.e.routine.explicit.Subscript(a.Offset)) + ")"
		}
		return "(" + cast + " *)" + text, t != d.sourceType(q.array.Elem)
	}
	if q.mode != updates {
		return text, false
	}
	if q.v.Origin == nest.Global || q.v.Origin == nest.Parameter && q.v.Path != "" {
		text = "bl_" + text // the macro has passed its address
	} else {
		text = "&" + text
	}
	if t := d.typeName(q.v.Type); t != d.sourceType(q.v.Type) {
		return "(" + t + " *)" + text, true
	}
	return text, false
}

// returns writes the source's return statement, which may read the arrays and the globals as the kernel left them.
func (d *dropIn) returns(value *nest.Expr, f *function) {
	for _, q := range f.params {
		if q.v != nil && q.mode == updates && value.Uses(q.v) {
			d.line("const %s %s = *bl_%[2]s;", d.sourceType(q.v.Type), d.vars[q.v])
		}
	}
	arrays, offset := maps.Clone(d.arrays), d.offset
	defer func() { d.arrays, d.offset = arrays, offset }()
	for a, name := range arrays {
		d.arrays[a] = fmt.Sprintf("((const %s *)%s)", d.sourceType(a.Elem), name)
	}
	d.offset = func(a *nest.Array, subscripts []string) string {
		text := subscripts[0]
		for i, x := range subscripts[1:] {
			text = fmt.Sprintf("(%s) * (%s) + (%s)", text, d.expr(d.e.routine.extents[a][i+1]), x)
		}
		return text
	}
	d.line("return %s;", d.expr(value))
}
