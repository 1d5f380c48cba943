package codegen

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/bitloom-hpc/bitloom/patterns/internal/front/c"
	"github.com/bitloom-hpc/bitloom/patterns/loops"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// A region writes what stands for one run of the user's statements: a function that tries them in their layouts and
// their order, and the macro through which the user's function calls that.
type region struct {
	*guard
	p      *cPrinter
	source *c.Call
	// params and args are those of the function.
	params, args []string
}

// regions is the code for an edit.
type regions struct {
	edit         *c.Edit
	names        []string
	code, macros string
}

func sourceOf(k *nest.Kernel) *c.Source { return k.Source.(*c.Source) }

// regions writes those of the kernel's function, whose names start with stem. The error says why there are none.
func (e *exporter) regions(stem string) (*regions, error) {
	found, err := sourceOf(e.kernel).Edit()
	if err != nil {
		return nil, err
	}
	edit := *found
	edit.Calls = nil
	out := &regions{edit: &edit}
	for _, call := range found.Calls {
		name := fmt.Sprint(stem, "_", len(out.names)+1)
		r, err := e.newRegion(call, name)
		if err != nil {
			edit.Rest = cmp.Or(edit.Rest, err)
			continue
		}
		code := r.cCode(r.p, r.write)
		if r.err != nil {
			edit.Rest = cmp.Or(edit.Rest, r.err)
			continue
		}
		e.includes = append(e.includes, r.includes...)
		edit.Calls, out.names = append(edit.Calls, call), append(out.names, name)
		out.code, out.macros = out.code+code, out.macros+r.macro()
	}
	if edit.Calls == nil {
		return nil, edit.Rest
	}
	if edit.Rest != nil {
		e.note(fmt.Sprint("some loops stay as they are: ", edit.Rest))
	}
	return out, nil
}

func (e *exporter) newRegion(call *c.Call, name string) (*region, error) {
	k, refused := loops.Transfer(e.kernel, call.Kernel)
	if refused != nil {
		e.note(fmt.Sprint("a nest keeps the source's order: ", refused))
	}
	own := newExporter(k, name)
	own.isRegion = true
	if err := own.readRoutine(); err != nil {
		return nil, err
	}
	for _, a := range k.Arrays {
		s := own.rowMajor(a)
		switch given := e.planned(cmp.Or(call.Origins[a], a)); {
		case given.isRowMajor() || a.Private:
		case given.rank() != s.rank():
			e.note(fmt.Sprintf("%v: %s is not converted: these loops give it another shape", k.Pos, a.Name))
		case call.Synchronises:
			e.note(fmt.Sprintf("%v: %s is not converted: other threads may use it meanwhile", k.Pos, a.Name))
		default:
			s.tile, s.grid = given.tile, given.grid
		}
		own.stored = append(own.stored, s)
	}
	r := &region{guard: own.newGuard(), p: &cPrinter{printer: own.printer}, source: call}
	if err := r.check(); err != nil {
		return nil, err
	}
	for _, text := range r.notes() {
		e.note(k.Pos.File + ": " + strings.TrimSuffix(text, "."))
	}
	return r, nil
}

// check refuses what the run-time half of the guard cannot do.
func (r *region) check() error {
	if len(r.arrays) == 0 {
		return r.kernel.Pos.Errorf("these loops use no array that outlives them")
	}
	writesBytes := slices.ContainsFunc(r.kernel.Refs, func(x *nest.Ref) bool { return x.Store && x.Type.Size == 1 })
	for _, a := range r.arrays {
		switch doubtful := r.footprint.Doubtful[a]; {
		case a.Rows == 0:
		case doubtful != nil:
			return doubtful.Pos.Errorf("%s is a table of rows, and this access depends on data, so its row may not "+
				"exist", a.Name)
		case r.source.Synchronises || a.Offset != nil || writesBytes && a.Elem.Size > 1:
			return a.Pos.Errorf("%s is a table of rows, which these loops do not allow to be copied", a.Name)
		}
	}
	return nil
}

func (r *region) pass(param, arg string) {
	r.params, r.args = append(r.params, param), append(r.args, arg)
}

func (r *region) write() {
	p := r.p
	p.blockComment("What " + r.prefix + " runs in place of " + r.source.Lines + ".")
	for _, s := range r.copied {
		r.conversions(s)
		p.function(s.fromNative)
		p.function(s.toNative)
	}
	r.copiers(p)
	r.cData(p)
	kernel := r.executor(p, "loops")
	p.within(&function{params: r.routine.params}, func() {
		body := p.capture(func() {
			p.depth++
			r.try(kernel)
			p.depth--
		})
		p.open("static inline int %s_try(%s) {", r.prefix, strings.Join(r.params, ", "))
		p.WriteString(body)
		p.close("}\n")
	})
}

// try writes the body of the function, and notes its parameters.
func (r *region) try(kernel *function) {
	p, call := r.p, r.source
	var results, spans []string
	for _, q := range r.routine.params {
		switch name := p.nameOf(q); {
		case q.array != nil && !q.array.Scratch:
			r.pass("void *"+name, "(void *)(uintptr_t)("+call.Arrays[q.array]+")")
		case q.array != nil:
		case q.mode == reads && q.v.Type.IsNumber():
			r.pass(p.parameter(q), call.Values[q.v])
		default:
			results = append(results, r.byAddress(q)...)
		}
	}
	for i, w := range call.Watched {
		r.pass(fmt.Sprintf("const void *bl_at%d, uint64_t bl_bytes%[1]d", i), "&("+w.Lvalue+"), sizeof("+w.Lvalue+")")
		spans = append(spans, fmt.Sprintf("{bl_at%d, bl_bytes%[1]d, %d}", i, nest.Truth(w.Written)))
	}
	for i, a := range call.Assigned {
		r.pass(fmt.Sprintf("void *bl_pointer%d, uintptr_t bl_target%[1]d", i), "(void *)&("+a.Lvalue+"), "+a.Value)
		results = append(results, fmt.Sprintf("BITLOOM_LIBC(memcpy)(bl_pointer%d, &bl_target%[1]d, sizeof(void *));",
			i))
	}
	r.enter(p, kernel, spans)
	for _, line := range results {
		p.line("%s", line)
	}
	p.line("return 1;")
	p.close("}")
	p.line("return 0;")
}

// byAddress takes a scalar from memory, and returns the statement that puts it back. One that has not changed is not
// stored, since the source may not have done so either, and other threads may use it.
func (r *region) byAddress(q param) []string {
	p, name := r.p, r.p.nameOf(q)
	r.pass("void *bl_of_"+name, "(void *)&("+r.source.Values[q.v]+")")
	p.line("%s %s, bl_was_%[2]s;", p.typeName(q.v.Type), name)
	p.line("BITLOOM_FENCE(bl_of_%s);", name)
	p.line("BITLOOM_LIBC(memcpy)(&bl_was_%s, BITLOOM_LIBC(memcpy)(&%[1]s, bl_of_%[1]s, sizeof %[1]s), sizeof %[1]s);",
		name)
	if q.mode == reads {
		return nil
	}
	return []string{fmt.Sprintf("bl_merge((char *)bl_of_%s, (const char *)&bl_was_%[1]s, (const char *)&%[1]s, "+
		"sizeof %[1]s, %d);", name, q.v.Type.Align)}
}

// macro returns the half of the guard that stands in the user's function, and so can use its names.
func (r *region) macro() string {
	var b strings.Builder
	var texts []string
	depth := 0
	for _, part := range r.source.Text {
		if part.Directive != "" {
			continue
		}
		texts = append(texts, fmt.Sprint(r.prefix, "_text_", len(texts)+1))
	}
	for _, part := range r.source.Text {
		if part.Directive != "" {
			fmt.Fprintln(&b, part.Directive)
		} else {
			fmt.Fprintf(&b, "#define %s BITLOOM_TEXT(%s)\n", texts[depth], part.Code)
			depth++
		}
	}
	if len(texts) < len(r.source.Text) {
		for _, name := range texts {
			fmt.Fprintf(&b, "#ifndef %s\n#define %[1]s \"\"\n#endif\n", name)
		}
	}
	tests := []string{"BITLOOM_USUAL_NUMBERS"}
	if r.needsSolitude() {
		tests = append(tests, "!BITLOOM_IN_TEAM")
	}
	tests = append(tests, "bl_same_text("+strings.Join(texts, " ")+", "+quoted(r.source.Expanded)+")")
	tests = append(append(tests, r.source.Checks...), r.prefix+"_try("+strings.Join(r.args, ", \\\n        ")+")")
	fmt.Fprintf(&b, "#define %s(%s) BITLOOM_TRACED(%[1]q, \\\n    %[3]s)\n\n", r.prefix,
		strings.Join(r.source.Names, ", "), strings.Join(tests, " && \\\n    "))
	return b.String()
}

// needsSolitude reports whether the region shares its work among threads that might not all pass its guard.
func (r *region) needsSolitude() bool {
	return r.source.SharesWork && (len(r.copied) > 0 || slices.ContainsFunc(r.arrays, func(a *nest.Array) bool {
		return a.Origin != nest.Global || !isWhole(a)
	}))
}

// quoted writes text as string literals of C, on as many lines of a macro as it takes.
func quoted(text string) string {
	var lines []string
	for chunk := range slices.Chunk([]rune(text), lineWidth-20) {
		lines = append(lines, strings.ReplaceAll(strconv.Quote(string(chunk)), "??", `?\?`))
	}
	return "\\\n        " + strings.Join(lines, " \\\n        ")
}
