package c

import (
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/patterns/internal/flow"
)

// A preprocessor follows directives where there is no compiler. It also runs over the lines of one function, to find
// which of the file's own tokens became which of the compiler's.
type preprocessor struct {
	expander
	// include handles an #include, if that is allowed.
	include func(at token, name string)
	out     []traced
	skipped map[int]bool // the tokens that conditions leave out
}

// A conditional is an open #if.
type conditional struct{ active, taken bool }

func (p *preprocessor) run(ts tokens) {
	var pending []traced
	open := []conditional{{true, true}}
	flush := func() { p.out, pending = append(p.out, withPragmas(p.expand(pending))...), pending[:0] }
	p.out = slices.Grow(p.out, len(ts))
	for i := range ts {
		t := traced{token: ts[i], first: i, last: i, own: i}
		command, rest := t.command()
		switch top := &open[len(open)-1]; {
		case p.err != nil:
			return
		case isOneOf(command, "if ifdef ifndef"):
			holds := top.active && p.holds(command, rest, t.token)
			open = append(open, conditional{holds, holds || !top.active})
		case isOneOf(command, "elif else endif") && len(open) == 1:
			p.err = t.pos().Errorf("#%s has no #if", command)
		case command == "endif":
			open = open[:len(open)-1]
		case command == "elif", command == "else":
			top.active = !top.taken && (command == "else" || p.holds(command, rest, t.token))
			top.taken = top.taken || top.active
		case !top.active:
			p.skipped[i] = true
		case t.kind != directive && len(pending) == 0 && p.macros[t.text] == nil && t.text != "_Pragma":
			p.out = append(p.out, t)
		case t.kind != directive:
			pending = append(pending, t)
		default:
			flush()
			p.obey(t)
		}
	}
	if flush(); len(open) > 1 && p.err == nil {
		p.err = ts[len(ts)-1].pos().Errorf("an #if has no #endif")
	}
}

func (p *preprocessor) obey(t traced) {
	switch command, rest := t.command(); {
	case command == "pragma", p.apply(t.token):
		p.out = append(p.out, t)
	case command == "error":
		p.err = t.pos().Errorf("#error %s", rest)
	case command == "include" && p.include == nil:
		p.err = t.pos().Errorf("the function has an #include in it")
	case command == "include" && strings.ContainsAny(rest, `<"`):
		p.include(t.token, rest)
	case command == "include":
		p.include(t.token, p.expandText(rest, t.token).String())
	}
}

// withPragmas turns each _Pragma("...") into a directive.
func withPragmas(in []traced) (out []traced) {
	for i := 0; i < len(in); i++ {
		t := in[i]
		if t.text == "_Pragma" && i+3 < len(in) {
			text, _ := strconv.Unquote(in[i+2].text) // anything else is an empty pragma
			t.kind, t.text, t.last, i = directive, "pragma "+text, in[i+3].last, i+3
		}
		out = append(out, t)
	}
	return out
}

func (p *preprocessor) holds(command, condition string, at token) bool {
	if command == "ifdef" || command == "ifndef" {
		name, _, _ := strings.Cut(condition, " ")
		return (p.macros[name] != nil) == (command == "ifdef")
	}
	words, text := scan("_ "+condition, nil)[1:], ""
	for i := 0; i < len(words); i++ {
		if words[i].text != "defined" {
			text += " " + words[i].text
			continue
		}
		end := words.skip(i + 1)
		isDefined := slices.ContainsFunc(words[i+1:end].words(), func(name string) bool {
			return p.macros[name] != nil
		})
		text, i = text+map[bool]string{false: " 0", true: " 1"}[isDefined], end-1
	}
	words, text = p.expandText(text, at), ""
	for i := 0; i < len(words); i++ {
		if words[i].kind != word {
			text += " " + words[i].text
			continue
		}
		if text += " 0"; words.text(i+1) == "(" { // such as __has_include
			i = words.skip(i+1) - 1
		}
	}
	value, ok := flow.Constant(newUnit(&listing{}, 0, nil).parseText(scan(text, at.file), nil))
	if !ok && p.err == nil {
		p.err = at.pos().Errorf("this condition is not a constant")
	}
	return value != 0
}

// maxIncludes bounds the headers that are read without a compiler.
const maxIncludes = 500

// Without a compiler, standard headers read as empty. These supply what kernels commonly take from them.
const standardMacros = `
#define __STDC__ 1
#define NULL ((void *)0)
#define assert(x)
#define INFINITY (__builtin_inff())
#define HUGE_VAL (__builtin_huge_val())
#define M_PI 3.14159265358979323846
#define M_E 2.7182818284590452354
#define FLT_MAX 3.40282347e+38f
#define FLT_MIN 1.17549435e-38f
#define FLT_EPSILON 1.19209290e-7f
#define DBL_MAX 1.7976931348623157e+308
#define DBL_MIN 2.2250738585072014e-308
#define DBL_EPSILON 2.2204460492503131e-16
#define INT_MAX 0x7fffffff
#define INT_MIN (-0x7fffffff - 1)
#ifdef __cplusplus
#undef NULL
#define NULL __null
#else
#define __STDC_VERSION__ 201112L
#define true 1
#define false 0
#define bool _Bool
#endif
`

const complexMacros = "#define complex _Complex\n#define I (__extension__ 1.0iF)\n#define _Complex_I I\n" +
	"#define CMPLX __builtin_complex\n"

// preprocessAlone is preprocess without a compiler.
func (r *reader) preprocessAlone() (*listing, error) {
	l := &listing{main: &file{name: r.name, text: r.text}, cplusplus: isCPlusPlus(r.name)}
	p := &preprocessor{expander: expander{macros: macros{}}, skipped: map[int]bool{}}
	options := &file{name: commandLine}
	if l.cplusplus {
		p.run(scan("#define __cplusplus 201703L", &file{name: builtIn, system: true}))
	}
	p.run(scan(standardMacros, &file{name: builtIn, system: true}))
	var open []string
	read := func(f *file) {
		l.files, open = append(l.files, f), append(open, f.name)
		p.run(scan(r.withoutOverridden(f.name, f.text), f))
		open = open[:len(open)-1]
	}
	p.include = func(at token, spelled string) {
		path := r.findHeader(spelled, at.file.name)
		switch name := strings.Trim(spelled, `<>"`); {
		case path == "" && standardHeader.MatchString(name):
			l.include(spelled)
			if name == "complex.h" || name == "tgmath.h" {
				p.run(scan(complexMacros, &file{name: spelled, system: true}))
			}
		case path == "":
			l.noteMissing(spelled)
		case len(l.files) > maxIncludes:
			p.err = tooManyIncludes(at.pos(), slices.Contains(open, path))
		case !slices.ContainsFunc(p.out, func(t traced) bool { return t.pragma() == "once" && t.file.name == path }):
			f := &file{name: path}
			if f.text, p.err = input.ReadText(path); p.err == nil {
				read(f)
			}
		}
	}
	p.run(scan(r.flags.asDirectives()+r.macroDirectives(), options))
	read(l.main)
	l.tokens = untraced(p.out)
	return l, p.err
}

func tooManyIncludes(at input.Pos, isCycle bool) error {
	if isCycle {
		return at.Errorf("%s includes itself; give it an include guard", filepath.Base(at.File))
	}
	return at.Errorf("more than the limit of %d includes", maxIncludes)
}

// findHeader returns the path of a header, or "".
func (r *reader) findHeader(spelled, includer string) string {
	folders := slices.Concat(r.cfg.Includes, r.flags.paths("-I"), r.flags.paths("-isystem"))
	if strings.HasPrefix(spelled, `"`) {
		folders = slices.Concat([]string{filepath.Dir(includer)}, r.flags.paths("-iquote"), folders)
	}
	for _, folder := range folders {
		path := under(folder, strings.Trim(spelled, `<>"`))
		if info, err := os.Stat(path); r.onDisk && err == nil && info.Mode().IsRegular() {
			return path
		}
	}
	return ""
}
