package c

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/bitloom-hpc/bitloom/patterns/internal/flow"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// An Excerpt is the kernel's function and the declarations that it needs, with macros expanded and with edits.
type Excerpt struct {
	*Source
	before, after map[int]string
	replaced      map[int]replacement // by its first token
}

type replacement struct {
	last int
	text string
}

// Excerpt returns one with no edits yet.
func (s *Source) Excerpt() *Excerpt {
	x := &Excerpt{Source: s, before: map[int]string{}, after: map[int]string{}, replaced: map[int]replacement{}}
	for _, b := range s.result.Inputs {
		// These have the values that -D gives them, in place of the file's.
		switch v, d := b.Var, s.variables[b.Path.Var]; {
		case v == nil || v.Role != nest.Size || d == nil || len(b.Path.Steps) > 0:
		case d.nameAt < 0:
			for _, at := range d.uses {
				x.replace(flow.Span{First: at, Last: at}, fmt.Sprint(v.Value))
			}
		case !v.Runtime && v.Init == nil && b.Path.Var.Origin == nest.Global && b.Path.Var.Init != nil:
			x.replace(d.value, fmt.Sprint("= ", v.Value))
		}
	}
	return x
}

// IsCPlusPlus reports whether the text is C++.
func (s *Source) IsCPlusPlus() bool { return s.cplusplus }

// replace keeps the longer of two replacements that start together.
func (x *Excerpt) replace(span flow.Span, text string) {
	if old, ok := x.replaced[span.First]; span.Last >= span.First && (!ok || old.last <= span.Last) {
		x.replaced[span.First] = replacement{span.Last, text}
	}
}

// tokensIn returns those of a span, with the edits.
func (x *Excerpt) tokensIn(span flow.Span) (out tokens) {
	for i := span.First; i <= span.Last; i++ {
		t := x.ts[i]
		add := func(text string) {
			if text != "" {
				out = append(out, token{text: text, kind: mark, spaced: x.ts.text(i) != "[", file: t.file, line: t.line,
					col: t.col})
			}
		}
		add(x.before[i])
		if r, ok := x.replaced[i]; ok {
			add(r.text)
			i = r.last
		} else if t = x.respelled(t, i); t.text != "" {
			out = append(out, t)
		}
		add(x.after[i])
	}
	return out
}

var floatingLiteral = regexp.MustCompile(`^(\d*\.\d*([eE][-+]?\d+)?|\d+[eE][-+]?\d+)[fF]?$`)

// respelled expands the macros in a directive. With --elem, it gives every floating type, literal and library function
// that size.
func (x *Excerpt) respelled(t token, at int) token {
	base, suffix := strings.TrimSuffix(t.text, "f"), map[int]string{4: "f"}[x.elem]
	switch {
	case strings.HasPrefix(t.pragma(), ownPragma):
		t.text = ""
	case t.kind == directive:
		t.text = "pragma " + (&expander{macros: x.macrosAt(at)}).expandText(t.pragma(), t).String()
	case x.elem == 0:
	case t.text == "float" || t.text == "double":
		t.text = x.floating(0).Number.CName()
	case t.kind == number && floatingLiteral.MatchString(t.text):
		t.text = strings.TrimRight(t.text, "fF") + suffix
	case x.ts.text(at+1) == "(" && x.library[t.text] != nil && isMathFunction(base):
		t.text = base + suffix
	}
	return t
}

func isMathFunction(name string) bool {
	return slices.ContainsFunc(mathFunctions, func(list string) bool { return name != "" && isOneOf(name, list) })
}

// file returns the function, and what it needs of the rest. tail is more code that follows them.
func (x *Excerpt) file(tail string) string {
	function := x.tokensIn(x.fn.Span)
	texts, declaring := make([]tokens, len(x.items)), map[string][]int{}
	for i, it := range x.items {
		ts := x.ts[it.First : it.Last+1]
		switch {
		case it.Span == x.fn.Span:
			texts[i] = function
		case it.isBrace, ts[0].text == "using" && !ts.has("="), strings.HasPrefix(ts[0].pragma(), "pack"):
			texts[i] = x.tokensIn(it.Span)
		case !ts[0].file.isStandard() && ts[0].kind != directive:
			for _, name := range ts.declaredNames() {
				declaring[name] = append(declaring[name], i)
			}
		}
	}
	if !x.cplusplus {
		delete(declaring, x.fn.Name) // a prototype would lack the edits
	}
	words := func(ts tokens) []string { return scan(ts.lines(), nil).words() }
	needed, used := append(words(function), scan(tail, nil).words()...), map[string]bool{}
	for ; len(needed) > 0; needed = needed[1:] {
		used[needed[0]] = true
		for _, i := range declaring[needed[0]] {
			if texts[i] == nil && needed[0] != x.fn.Name {
				texts[i] = x.tokensIn(x.items[i].Span)
				needed = append(needed, words(texts[i])...)
			}
		}
	}
	text := slices.Concat(texts...).lines()
	if x.fn.fragment {
		text += "\nvoid " + fragmentName + "(void) {" + function.lines() + "\n}"
	}
	return x.preamble(used) + strings.TrimPrefix(text, "\n") + "\n" + tail
}

const fragmentName = "bl_fragment"

// headers lists the standard ones that the source includes, and those of the functions that it calls.
func (x *Excerpt) headers(used map[string]bool) []string {
	headers := []string{"<stddef.h>", "<stdint.h>"}
	for _, name := range x.includes {
		if (&file{name: name, system: true}).isStandard() {
			headers = append(headers, name)
		}
	}
	for name := range x.library {
		isUsed := used[name] || x.elem != 0
		switch base := strings.TrimSuffix(name, "f"); {
		case isUsed && (isMathFunction(name) || isMathFunction(base)):
			headers = append(headers, "<math.h>")
		case isUsed && isOneOf(name, "abs labs llabs"):
			headers = append(headers, "<stdlib.h>")
		case isUsed && isOneOf(name, "memcpy memset"):
			headers = append(headers, "<string.h>")
		case isUsed && isOneOf(base, complexFunctions):
			headers = append(headers, "<complex.h>")
		}
	}
	return headers
}

// preamble returns the headers, and stands in for the names that nothing declares.
func (x *Excerpt) preamble(used map[string]bool) (text string) {
	headers := x.headers(used)
	for _, name := range x.unknownTypes {
		switch {
		case !used[name], strings.Contains(name, "::"), x.cplusplus && name == "bool":
		case standardTypes[name] != nil:
			headers = append(headers, map[bool]string{false: "<sys/types.h>", true: "<stdbool.h>"}[name == "bool"])
		case x.missing != nil || !x.cplusplus && x.main.text == "" || name == "FILE" && len(x.includes) == 0:
			text += "typedef struct { char unknown; } " + name + ";\n"
		}
	}
	for _, name := range sortedKeys(used) {
		if v := x.undeclared[name]; v != nil {
			i := slices.IndexFunc(x.result.Kernel.Sizes, func(size *nest.Var) bool { return size.Name == name })
			if i >= 0 {
				text += fmt.Sprintf("enum { %s = %d };\n", name, x.result.Kernel.Sizes[i].Value)
			}
		}
	}
	for _, name := range slices.Compact(slices.Sorted(slices.Values(x.qualifiers))) {
		text += "#define " + name + "\n"
	}
	if x.cplusplus && used["restrict"] {
		text += "#define restrict __restrict\n"
	}
	return "#include " + strings.Join(slices.Compact(slices.Sorted(slices.Values(headers))), "\n#include ") + "\n" +
		text
}

// Text returns the excerpt as a file.
func (x *Excerpt) Text() string { return x.file("") }

// declarationOf returns where the source declares an array by a plain name, or nil.
func (x *Excerpt) declarationOf(a *nest.Array) *declared {
	for _, b := range x.result.Inputs {
		if b.Array == a && len(b.Path.Steps) == 0 && b.Site == nil && x.holder(b.Path.Var.Order) != nil ==
			(b.Path.Var.Origin != nest.Global) {
			return x.variables[b.Path.Var]
		}
	}
	return nil
}

// Declaration returns that of an array as it is with the edits so far, without the specifiers that others may share.
func (x *Excerpt) Declaration(a *nest.Array) string {
	d := x.declarationOf(a)
	if d == nil {
		return ""
	}
	span := d.Span
	if d.variable.Origin == nest.Parameter && !x.fn.oldStyle || x.ts[:d.First].find(d.whole.First, ",") == d.First {
		span.First = d.whole.First
	}
	return strings.NewReplacer("[ ", "[", " ]", "]").Replace(x.tokensIn(span).String())
}

// Restrict adds that to a parameter, and reports whether it covers all that the function does with the array.
func (x *Excerpt) Restrict(a *nest.Array) bool {
	d := x.declarationOf(a)
	if d == nil || a.Rows > 0 || !d.variable.IsFixed() || d.reference || x.fn.oldStyle {
		return false
	}
	word := map[bool]string{false: "restrict", true: "__restrict"}[x.cplusplus]
	switch {
	case x.ts.text(d.nameAt+1) == "[" && !x.cplusplus:
		x.after[d.nameAt+1] = word
	case x.ts[d.First:d.nameAt].has("*"):
		x.before[d.nameAt] = word
	default:
		return false
	}
	return true
}

// Lengthen adds elements to each row of an array. It reports false unless the length of a row stands in the array's
// declaration and nowhere else, as it would in a flat subscript, a pointer to rows or a sizeof.
func (x *Excerpt) Lengthen(a *nest.Array, elements int64) bool {
	d := x.declarationOf(a)
	if d == nil || a.Flat || a.Rows > 0 || x.ts.text(d.Last) != "]" || d.variable.Init != nil {
		return false
	}
	for _, at := range d.uses {
		subscripts := 0
		for i := at + 1; x.ts.text(i) == "["; i = x.ts.skip(i) {
			subscripts++
		}
		isRead := slices.ContainsFunc(append(flow.Reachable(x.fn.Body), x.fn.Func), func(f *flow.Func) bool {
			return f.Body != nil && f.Holds(flow.Span{First: at, Last: at})
		})
		if isRead && (subscripts < len(a.Dims) || x.ts.text(at-1) == "&") {
			return false
		}
	}
	open := d.Last
	for x.ts.text(open) != "[" || x.ts.skip(open) != d.Last+1 {
		open--
	}
	if x.ts[open:d.Last].has("< > << >> & | ^ ?") {
		return false
	}
	x.after[d.Last-1] = "+ " + strconv.FormatInt(elements, 10)
	return true
}
