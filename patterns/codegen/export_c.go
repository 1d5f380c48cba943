package codegen

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"math/bits"
	"regexp"
	"slices"
	"strings"

	"github.com/bitloom-hpc/bitloom/core/output"
	"github.com/bitloom-hpc/bitloom/patterns/internal/transform"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

func (e *exporter) c() (string, error) {
	p := &cPrinter{printer: e.printer}
	return e.withDropIn(p, cText{kind: "H", generated: e.cHeader(p, nil)})
}

// cHeader returns the code of the C header. If more is not nil, it writes further functions that call the kernel's.
func (e *exporter) cHeader(p *cPrinter, more func(sized, native *function)) string {
	return e.cBody(p, more, func(s *stored) {
		p.blockComment(s.describe())
		p.line("#define %s_%s_SIZE UINT64_C(%d) /* elements to allocate */\n", e.prefix, s.label, s.elements)
		for _, f := range e.functionsOf(s) {
			p.function(f)
		}
	})
}

// cBody returns the types, each array's part and the kernel, after the bit deposits that they use.
func (e *exporter) cBody(p *cPrinter, more func(sized, native *function), array func(*stored)) string {
	return e.cCode(p, func() {
		for _, s := range e.stored {
			array(s)
		}
		if e.routine == nil {
			return
		}
		sized, native := e.cKernels(p)
		if more != nil {
			more(sized, native)
		}
	})
}

// cCode returns what write writes, after the types and the bit deposits that it uses.
func (e *exporter) cCode(p *cPrinter, write func()) string {
	e.hints, e.vectors = transform.Hints{Unroll: true, Prefetch: true}, true
	rest := p.capture(write)
	return p.capture(func() {
		p.structTypes()
		for _, mask := range p.deposits {
			p.deposit(mask)
		}
	}) + rest
}

// A cText is what a header holds besides its helpers.
type cText struct {
	kind    string // ends the name of its include guard
	comment string // heads it; by default it is about the layouts
	// generated is shielded from the user's macros. spliced has the user's own words, and so is not.
	generated, spliced string
}

// ownMacro matches the macros that generated code means to use, and those that belong to the compiler.
var ownMacro = regexp.MustCompile(`^(_\w*|BITLOOM_\w+|INFINITY|NAN|U?INT64_\w+|offsetof)$`)

// cFile puts text under its guards. The outer one includes a hash of the contents, so that a header is only skipped if
// it has been included itself.
func (e *exporter) cFile(p *cPrinter, text cText) string {
	guard := "BITLOOM_" + e.prefix + "_" + text.kind
	hash := sha256.Sum256([]byte(text.generated + text.spliced))
	p.blockComment(cmp.Or(text.comment, "Array layouts for "+e.prefix+output.Mark+"\n"+fileComment))
	p.line("#ifndef %[1]s_%[2]X\n#define %[1]s_%[2]X", guard, hash[:4])
	p.line("#ifdef %s", guard)
	p.line(`#error "another header from bitloom has the prefix %s; export one of them with --name"`, e.prefix)
	p.line("#endif\n#define %s\n", guard)
	for _, name := range slices.Compact(slices.Sorted(slices.Values(e.includes))) {
		if stem, isOfC := strings.CutSuffix(name, ".h"); isOfC { // in C++ it would add overloads to the user's calls
			p.line("#ifdef __cplusplus\n#include <c%s>\n#else\n#include <%s>\n#endif", stem, name)
		} else {
			p.line("#include <%s>", name)
		}
	}
	p.line("#include <stdint.h>\n\n%s", pdepChoice)
	code := helpersFor(text.generated+text.spliced) + breakLines(text.generated)
	shielded := slices.DeleteFunc(sourceOf(e.kernel).Macros(), func(name string) bool {
		return !strings.Contains(code, name) || ownMacro.MatchString(name) ||
			!regexp.MustCompile(`\b`+regexp.QuoteMeta(name)+`\b`).MatchString(code)
	})
	for _, name := range shielded {
		p.line("#pragma push_macro(%q)\n#undef %[1]s", name)
	}
	p.WriteString(code)
	for _, name := range shielded {
		p.line("#pragma pop_macro(%q)", name)
	}
	p.line("%s#endif", text.spliced)
	return p.String()
}

// helpersFor returns the helpers that code uses.
func helpersFor(code string) (text string) {
	for _, h := range slices.Backward(cHelpers) {
		if strings.Contains(code, h.name) || strings.Contains(text, h.name) {
			has := "BITLOOM_HAS_" + strings.ToUpper(strings.TrimPrefix(h.name, "BITLOOM_"))
			text = fmt.Sprintf("#ifndef %[1]s\n#define %[1]s\n%[2]s\n#endif\n\n", has, h.text) + text
		}
	}
	return text
}

func (p *cPrinter) blockComment(text string) {
	if text != "" {
		text = strings.NewReplacer("*/", "* /", "/*", "/ *", "??", "? ?").Replace(text) // it may quote the user
		p.text("/* " + strings.Join(p.fill(text, len("/*  */")), "\n * ") + " */")
	}
}

// breakLines breaks the statements that are too long to read, at the space that lies in the fewest brackets.
func breakLines(text string) string {
	var b strings.Builder
	for line := range strings.Lines(text) {
		code := strings.TrimLeft(line, " ")
		indent := line[:len(line)-len(code)] + "        "
		for len(line) > lineWidth+1 && !strings.ContainsAny(code[:1], "#/*") {
			cut, least, depth := 0, len(line), 0
			for i, c := range line[:lineWidth] {
				depth += strings.Count("([", string(c)) - strings.Count(")]", string(c))
				if c == ' ' && i > max(lineWidth/2, len(indent)) &&
					strings.ContainsAny(line[i-1:i], ",;+-*/|&=?:") && depth <= least {
					cut, least = i, depth
				}
			}
			if cut == 0 {
				break
			}
			b.WriteString(line[:cut] + "\n")
			line = indent + line[cut+1:]
		}
		b.WriteString(line)
	}
	return b.String()
}

// deposit writes a bit deposit. One of a few bits serves unrolled loops, where shifts are surer to be folded than PDEP.
func (p *cPrinter) deposit(mask uint64) {
	x := transform.NewVar("x")
	p.within(&function{of: &stored{}, params: []param{{v: x}}}, func() {
		p.line("/* Spreads the low bits of x over the bits of %#x. */", mask)
		p.open("%s long long %s_%s(long long x) {", p.linkage(nil), p.prefix, p.depositName(mask))
		shifts := fmt.Sprintf("return %s;", p.expr(transform.Scatter(transform.Use(x), mask)))
		if 1<<bits.OnesCount64(mask) > transform.UnrolledBlock {
			p.WriteString("#if BITLOOM_PDEP\n")
			p.line("return (long long)BITLOOM_DEPOSIT((uint64_t)x, %#xull);", mask)
			p.WriteString("#else\n")
			shifts += "\n#endif"
		}
		p.line("%s", shifts)
		p.close("}\n")
	})
}

func (p *cPrinter) functionName(f *function) string {
	switch {
	case f.shared:
		return f.name
	case !p.namespaced && f.of != nil:
		return p.prefix + "_" + f.of.label + "_" + f.name
	case !p.namespaced:
		return p.prefix + "_" + f.name
	case f.of != nil && f.of != p.present.of:
		return "::" + p.prefix + "_layout::layout_" + f.of.label + "::" + f.name
	case f.of == nil && f != p.present:
		return "::" + p.prefix + "_layout::" + f.name // in case a variable has its name
	}
	return f.name
}

func (p *cPrinter) linkage(of *stored) string {
	switch {
	case !p.namespaced:
		return "static inline"
	case of != nil:
		return "static"
	}
	return "inline"
}

func (p *cPrinter) parameter(q param) string {
	name := p.nameOf(q)
	switch {
	case q.array != nil:
		if q.restrict {
			name = "__restrict " + name
		}
		if q.mode == reads {
			return "const " + p.typeName(q.array.Elem) + " *" + name
		}
		return p.typeName(q.array.Elem) + " *" + name
	case q.mode == updates:
		return p.typeName(q.v.Type) + " *bl_" + name
	case q.mode == returns:
		return p.indexType() + " *" + name
	case q.v.Role == nest.Scalar:
		return p.typeName(q.v.Type) + " " + name
	}
	return p.indexType() + " " + name
}

func (p *cPrinter) function(f *function) {
	p.within(f, func() {
		p.blockComment(f.comment)
		result := "void"
		if f.result != nil {
			result = p.indexType()
		}
		p.open("%s %s %s(%s) {", p.linkage(f.of), result, p.functionName(f),
			cmp.Or(list(f.params, p.parameter), "void"))
		updated := slices.DeleteFunc(slices.Clone(f.params), func(q param) bool {
			return q.v == nil || q.mode != updates
		})
		for _, q := range updated {
			p.line("%s %s = *bl_%[2]s;", p.typeName(q.v.Type), p.vars[q.v])
		}
		for _, v := range f.locals {
			p.line("%s %s%s;", p.typeName(v.Type), p.vars[v], p.zero(v.Type))
		}
		for _, a := range f.scratch {
			p.line("%s %s[%d];", p.typeName(a.Elem), p.arrays[a.Array], a.elements)
		}
		body := p.capture(func() {
			if f.write != nil {
				f.write()
			}
			p.body(f.body)
			for _, q := range updated {
				p.line("*bl_%[1]s = %[1]s;", p.vars[q.v])
			}
			if f.result != nil {
				p.line("return %s;", p.expr(f.result))
			}
		})
		p.markUnused(p.unused(f))
		p.WriteString(body)
		p.close("}\n")
	})
}

// zero returns the initialiser of a number, which saves a warning where the compiler cannot see that it is assigned.
func (p *cPrinter) zero(t *nest.Type) string {
	if t.IsNumber() {
		return " = 0"
	}
	return ""
}

func (p *cPrinter) markUnused(names []string) {
	if len(names) > 0 {
		p.line("(void)%s;", strings.Join(names, ", (void)"))
	}
}
