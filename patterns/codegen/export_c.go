package codegen

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"math/bits"
	"slices"
	"strings"

	"github.com/bitloom-hpc/bitloom/patterns/internal/transform"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

func (e *exporter) c() (string, error) { return e.cHeader(&cPrinter{printer: e.printer}, nil), nil }

// cHeader returns the C header. If more is not nil, it writes further functions that call the kernel's.
func (e *exporter) cHeader(p *cPrinter, more func(sized, native *function)) string {
	body := e.cBody(p, more, func(s *stored) {
		p.blockComment(s.describe())
		p.line("#define %s_%s_SIZE UINT64_C(%d) /* elements to allocate */\n", e.prefix, s.label, s.elements)
		for _, f := range e.functionsOf(s) {
			p.function(f)
		}
	})
	return e.cFile(p, "H", body)
}

// cBody returns the types, each array's part and the kernel, after the bit deposits that they use.
func (e *exporter) cBody(p *cPrinter, more func(sized, native *function), array func(*stored)) string {
	e.hints, e.vectors = transform.Hints{Unroll: true, Prefetch: true}, true
	rest := p.capture(func() {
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
	return p.capture(func() {
		p.structTypes()
		for _, mask := range p.deposits {
			p.deposit(mask)
		}
	}) + rest
}

// cFile puts body under its guards. The outer one includes a hash of the contents, so that a header is only skipped if
// it has been included itself.
func (e *exporter) cFile(p *cPrinter, kind, body string) string {
	guard := "BITLOOM_" + e.prefix + "_" + kind
	hash := sha256.Sum256([]byte(body))
	p.blockComment("Array layouts for " + e.prefix + ", written by bitloom.\n" + fileComment)
	p.line("#ifndef %[1]s_%[2]X\n#define %[1]s_%[2]X", guard, hash[:4])
	p.line("#ifdef %s", guard)
	p.line(`#error "another header from bitloom has the prefix %s; export one of them with --name"`, e.prefix)
	p.line("#endif\n#define %s\n", guard)
	if e.routine != nil {
		p.line("#include <math.h>\n#include <stdlib.h>")
	}
	p.line("#include <stdint.h>\n\n%s", pdepChoice)
	uses := body
	for _, h := range slices.Backward(cHelpers) {
		if strings.Contains(uses, h.name) {
			uses += h.text
		}
	}
	for _, h := range cHelpers {
		if strings.Contains(uses, h.name) {
			has := "BITLOOM_HAS_" + strings.ToUpper(strings.TrimPrefix(h.name, "BITLOOM_"))
			p.line("#ifndef %[1]s\n#define %[1]s\n%[2]s\n#endif\n", has, h.text)
		}
	}
	p.WriteString(body)
	p.line("#endif")
	return breakLines(p.String())
}

func (p *cPrinter) blockComment(text string) {
	if text != "" {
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
