package c

import (
	"slices"
	"strconv"
	"strings"
)

// A macro is one #define.
type macro struct {
	name     string
	params   []string // nil unless it takes arguments
	variadic bool
	body     tokens
	from     token // the directive
}

// macros holds those that are defined, by name.
type macros map[string]*macro

// apply follows a #define or an #undef, and reports whether t is either.
func (ms macros) apply(t token) bool {
	command, rest := t.command()
	if command != "define" && command != "undef" {
		return false
	}
	words := scan("_ "+rest, t.file)[1:] // a # in the body must not start a line
	if len(words) == 0 {
		return true
	}
	m := &macro{name: words[0].text, body: words[1:], from: t}
	if command == "undef" {
		delete(ms, m.name)
		return true
	}
	if words.text(1) == "(" && !words[1].spaced {
		end := words.skip(1)
		m.params, m.body = append([]string{}, words[1:end].words()...), words[end:]
		m.variadic = words.text(end-2) == "..."
		if m.variadic && words[end-3].kind != word {
			m.params = append(m.params, "__VA_ARGS__")
		}
	}
	ms[m.name] = m
	return true
}

// reached lists the macros that the words name, directly or through others.
func (ms macros) reached(words []string) (list []*macro) {
	seen := map[string]bool{}
	for ; len(words) > 0; words = words[1:] {
		if m := ms[words[0]]; m != nil && !seen[m.name] {
			seen[m.name], list = true, append(list, m)
			free := slices.DeleteFunc(m.body.words(), func(w string) bool { return slices.Contains(m.params, w) })
			words = append(slices.Clip(words), free...)
		}
	}
	return list
}

// A traced is a token of an expansion, with the tokens of the file that it came from.
type traced struct {
	token
	first, last int // the token itself, or the outermost call of a macro
	own         int // the token itself, also as a macro's argument; -1 if it is from a macro's body
	hidden      *hideSet
}

// A hideSet lists the macros that a token came through, which it cannot call again (Prosser's algorithm).
type hideSet struct {
	name string
	next *hideSet
}

func (h *hideSet) has(name string) bool { return h != nil && (h.name == name || h.next.has(name)) }

func withOrigins(ts tokens) []traced {
	list := make([]traced, len(ts))
	for i, t := range ts {
		list[i] = traced{token: t, first: i, last: i, own: i}
	}
	return list
}

func untraced(list []traced) tokens {
	ts := make(tokens, len(list))
	for i, t := range list {
		ts[i] = t.token
	}
	return ts
}

// maxExpansion stops macros that expand exponentially.
const maxExpansion = 400_000

// An expander replaces macros. Unlike a compiler, it keeps track of where each token came from.
type expander struct {
	macros
	made int
	err  error
}

func (x *expander) expand(in []traced) (out []traced) {
	stack := slices.Clone(in)
	slices.Reverse(stack)
	for len(stack) > 0 && x.err == nil {
		t := stack[len(stack)-1]
		stack = stack[:len(stack)-1]
		m := x.macros[t.text]
		if t.kind != word || m == nil || t.hidden.has(m.name) {
			out = append(out, t)
			continue
		}
		args, taken := m.arguments(stack)
		if m.params != nil && taken == 0 {
			out = append(out, t)
			continue
		}
		stack = stack[:len(stack)-taken]
		if taken > 0 {
			t.last = max(t.last, stack[:len(stack)+1][len(stack)].last)
		}
		for _, made := range slices.Backward(x.substitute(m, t, args)) {
			stack = append(stack, made)
		}
	}
	return out
}

// arguments reads those of a call from the top of the stack, and returns the number of its tokens, or 0.
func (m *macro) arguments(stack []traced) (args [][]traced, taken int) {
	if m.params == nil || len(stack) == 0 || stack[len(stack)-1].text != "(" {
		return nil, 0
	}
	args, depth := [][]traced{nil}, 0
	for i := len(stack) - 2; i >= 0; i-- {
		switch t := stack[i]; {
		case t.text == ")" && depth == 0:
			return append(args, make([][]traced, len(m.params))...), len(stack) - i
		case t.text == "," && depth == 0 && (!m.variadic || len(args) < len(m.params)):
			args = append(args, nil)
			continue
		case t.text == "(", t.text == ")":
			depth += t.nesting()
		}
		args[len(args)-1] = append(args[len(args)-1], stack[i])
	}
	return nil, 0
}

func (x *expander) substitute(m *macro, call traced, args [][]traced) (out []traced) {
	isEmpty := false // the latest part, which ## may join to the next
	for i := 0; i < len(m.body); i++ {
		joins := m.body.text(i) == "##" && i+1 < len(m.body)
		if joins {
			i++
		}
		part := []traced{{token: m.body[i], own: -1}}
		part[0].file, part[0].line, part[0].col = call.file, call.line, call.col
		if quotes := slices.Index(m.params, m.body.text(i+1)); m.body.text(i) == "#" && quotes >= 0 {
			part[0].kind, part[0].text, i = quoted, strconv.Quote(untraced(args[quotes]).String()), i+1
		} else if n := slices.Index(m.params, m.body.text(i)); n >= 0 && (joins || m.body.text(i+1) == "##") {
			part = args[n]
		} else if n >= 0 {
			part = x.expand(args[n])
		}
		switch last := len(out) - 1; {
		case !joins || isEmpty || last < 0:
		case out[last].text == "," && len(part) == 0: // as in printf(format, ## __VA_ARGS__)
			out = out[:last]
		case out[last].text != "," && len(part) > 0:
			out[last].text += part[0].text
			out[last].kind, part = (&scanner{text: out[last].text}).token(), part[1:]
		}
		out, isEmpty = append(out, part...), len(part) == 0 && !joins
	}
	hidden := &hideSet{m.name, call.hidden}
	for i := range out {
		if out[i].hidden.has(out[i].text) {
			out[i].hidden = &hideSet{out[i].text, hidden}
		} else {
			out[i].hidden = hidden
		}
		out[i].first, out[i].last, out[i].spaced = call.first, call.last, out[i].spaced || i == 0 && call.spaced
	}
	if x.made += len(out); x.made > maxExpansion && x.err == nil {
		x.err = call.pos().Errorf("macros expand to more than the limit of %d tokens", maxExpansion)
	}
	return out
}

// expandText expands the macros in the text of a directive.
func (x *expander) expandText(text string, at token) tokens {
	words := scan("_ "+strings.TrimSpace(text), at.file)[1:]
	for i := range words {
		words[i].line, words[i].col = at.line, at.col
	}
	return untraced(x.expand(withOrigins(words)))
}
