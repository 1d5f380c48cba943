package c

import (
	"slices"
	"strings"

	"github.com/bitloom-hpc/bitloom/patterns/internal/flow"
)

// This file keeps an edit right in builds with other flags, where the compiler sees text that it has not seen here.

// isUnseen reports whether the function may read a variable outside some of its statements, by text that the compiler
// does not look at with these flags.
func (l *located) isUnseen(name string, span flow.Span) bool {
	first, last := l.origins[span.First].first, l.origins[span.Last].last
	for i := l.span.First; i <= l.span.Last; i++ {
		t := l.raw[i]
		if (i < first || i > last) && t.kind == word && (t.text == name && !l.seen[i] || l.mayExpandTo(t.text, name)) {
			return true
		}
	}
	return false
}

// readDefinitions notes the words of every #define in the user's files, whichever of them the compiler has obeyed.
func (l *located) readDefinitions(u *unit) {
	l.bodies = map[string][]string{}
	for _, f := range u.files {
		for i, t := range f.tokens() {
			ms := macros{}
			if command, _ := t.command(); command != "define" || !ms.apply(t) {
				continue
			}
			for name, m := range ms {
				words := slices.DeleteFunc(m.body.words(), func(w string) bool { return slices.Contains(m.params, w) })
				isHook := i > 0 && f.tokens()[i-1].text == "ifndef "+name && m.params == nil &&
					(len(m.body) == 0 || m.body.has("void do"))
				if l.bodies[name] = append(l.bodies[name], words...); isHook {
					l.bodies[name] = append(l.bodies[name], anyWord)
				}
			}
		}
	}
}

// anyWord stands in the body of a macro that does nothing unless the build defines it.
const anyWord = "*"

func (l *located) mayExpandTo(macro, name string) bool {
	for open, i := []string{macro}, 0; i < len(open); i++ {
		for _, w := range l.bodies[open[i]] {
			if w == name || w == anyWord {
				return true
			}
			if !slices.Contains(open, w) {
				open = append(open, w)
			}
		}
	}
	return false
}

// holdsInAnyBuild reports whether braces can go around a span of raw, whatever its conditionals decide.
func (l *located) holdsInAnyBuild(span flow.Span, isBody bool) bool {
	type conditional struct {
		start   int // the depth of braces
		ends    []int
		hasElse bool
	}
	open, depth := []*conditional{{}}, 0
	for i := span.First; i <= span.Last; i++ {
		top := open[len(open)-1]
		switch command, _ := l.raw[i].command(); {
		case isOneOf(command, "if ifdef ifndef"):
			open = append(open, &conditional{start: depth})
		case isOneOf(command, "elif else"):
			top.ends, top.hasElse, depth = append(top.ends, depth), command == "else", top.start
		case command == "endif":
			if !top.hasElse {
				top.ends = append(top.ends, top.start)
			}
			if open = open[:max(1, len(open)-1)]; slices.ContainsFunc(top.ends,
				func(d int) bool { return d != depth }) {
				return false
			}
		default:
			if depth += l.raw[i].nesting(); depth < 0 ||
				isBody && l.skipped[i] && depth == 0 && isOneOf(l.raw.text(i), "; }") {
				return false
			}
		}
	}
	for i := span.Last + 1; i < l.span.Last && (l.skipped[i] || l.raw[i].kind == directive); i++ {
		if !isBody && l.raw.text(i) == "else" && l.raw[i-1].kind == directive {
			return false
		}
	}
	return true
}

// pinMeanings adds to the text that the guard compares the macros which decide what a function's name stands for, or
// the name of a global that a function uses.
func (c *caller) pinMeanings(l *located, called []*flow.Func) {
	var functions, globals, decisive []string
	for _, f := range called {
		functions = append(functions, f.Name)
		for e := range flow.Exprs(f.Body) {
			if d := c.variables[e.Var]; d != nil && d.space != nil {
				globals = append(globals, d.name)
			}
		}
	}
	for _, f := range c.files {
		var open []tokens // the directives of each conditional so far
		ts := f.tokens()
		for i, t := range ts {
			isInside := f == l.file && i >= l.span.First && i < c.raw.First
			switch command, _ := t.command(); {
			case isOneOf(command, "if ifdef ifndef"):
				open = append(open, tokens{t})
			case len(open) == 0:
			case command == "elif":
				open[len(open)-1] = append(open[len(open)-1], t)
			case command == "endif":
				open = open[:len(open)-1]
			case slices.Contains(functions, t.text) && (ts.seemsDeclared(i) ||
				isInside && l.skipped[i] && ts.text(i+1) != "("),
				isInside && l.skipped[i] && slices.Contains(globals, t.text):
				decisive = append(decisive, slices.Concat(open...).words()...)
			}
		}
	}
	decisive = slices.DeleteFunc(slices.Compact(slices.Sorted(slices.Values(decisive))), func(w string) bool {
		return isOneOf(w, "if ifdef ifndef elif defined") || strings.HasPrefix(w, "__has_")
	})
	if len(decisive) > 0 {
		code := scan(strings.Join(decisive, "; ")+";", nil)
		c.Text = append(c.Text, TextPart{Code: code.String()})
		c.Expanded += squeezed(untraced((&expander{macros: c.macrosAt(c.span.First)}).expand(withOrigins(code))))
	}
}

// seemsDeclared reports whether a type seems to precede the name at i.
func (ts tokens) seemsDeclared(i int) bool {
	if isOneOf(ts.text(i-1), "* &") {
		return isOneOf(ts.text(i-2), typeWords+" ( *")
	}
	return i > 0 && ts[i-1].kind == word && !isOneOf(ts[i-1].text, "return else do sizeof")
}

// checkAttributes refuses a function whose code would not mean the same in another, or that the linker may replace.
func (u *unit) checkAttributes(f *function, isCalled bool) error {
	for _, it := range u.items {
		head := u.ts[it.First : it.Last+1]
		head = head[:head.find(0, "{")]
		if !slices.Contains(head.words(), f.Name) {
			continue
		}
		for i, t := range head {
			if !isAttribute(t.text) && t.pragma() == "" && (t.text != "[" || head.text(i+1) != "[") {
				continue
			}
			for _, word := range head[i:min(len(head), head.skip(i+1))].words() {
				switch word = strings.Trim(word, "_"); {
				case word == "weak" && isCalled:
					return f.Pos.Errorf("%s is weak, so the program may have another", f.Name)
				case isOneOf(word, "optimize target target_clones"):
					return f.Pos.Errorf("the attribute %s of %s would not reach code in another function", word, f.Name)
				}
			}
		}
	}
	return nil
}
