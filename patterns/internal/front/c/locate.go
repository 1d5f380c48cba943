package c

import (
	"slices"

	"github.com/bitloom-hpc/bitloom/patterns/internal/flow"
)

// A located is a function as it stands in the user's file. It is found by preprocessing the function's lines again,
// and only counts if that gives the compiler's tokens.
type located struct {
	file    *file
	raw     tokens // all of the file's
	span    flow.Span
	origins map[int]traced // for each of the unit's tokens in the function, with places in raw
	skipped map[int]bool
	seen    map[int]bool // the raw tokens that reach the compiler as they are
	// bodies has the words that each of the user's macros may stand for, in any build.
	bodies map[string][]string
}

func (u *unit) locate(f *function) (*located, error) {
	first, last := u.ts[f.First], u.ts[f.Last]
	l := &located{
		file: first.file, raw: first.file.tokens(), origins: map[int]traced{}, skipped: map[int]bool{},
		seen: map[int]bool{},
	}
	if l.file.text == "" || last.file != l.file {
		return nil, f.Pos.Errorf("the text of %s is not at hand; export from its source file", f.Name)
	}
	onLines := func(t token) bool { return t.file == l.file && t.line >= first.line && t.line <= last.line }
	from, start := f.First, slices.IndexFunc(l.raw, onLines)
	for from > 0 && onLines(u.ts[from-1]) {
		from--
	}
	end := max(start, 0)
	for open := 0; end < len(l.raw) && (onLines(l.raw[end]) || open > 0); end++ {
		open += map[string]int{"(": 1, ")": -1}[l.raw.text(end)]
	}
	p := &preprocessor{expander: expander{macros: u.macrosAt(from)}, skipped: map[int]bool{}}
	if p.run(l.raw[max(start, 0):end]); p.err != nil {
		return nil, f.Pos.Errorf("%s cannot be edited: %v", f.Name, p.err)
	}
	for i := range p.skipped {
		l.skipped[start+i] = true
	}
	at := from
	for _, t := range p.out {
		if at > f.Last || t.kind == directive && !isSameToken(t.token, u.ts[at]) {
			continue // the compiler keeps some directives to itself
		}
		if !isSameToken(t.token, u.ts[at]) {
			break
		}
		if t.first, t.last = t.first+start, t.last+start; t.own >= 0 {
			l.seen[t.own+start] = true
		}
		l.origins[at], at = t, at+1
	}
	if at <= f.Last {
		return nil, u.ts[at].pos().Errorf("%s cannot be edited, since its macros here are not followed", f.Name)
	}
	l.span = flow.Span{First: l.origins[f.First].first, Last: l.origins[f.Last].last}
	if !l.isWhole(f.Span) || !l.isBalanced(l.span) {
		return nil, f.Pos.Errorf("%s cannot be edited, since it starts or ends inside a macro or an #if", f.Name)
	}
	return l, nil
}

func isSameToken(ours, theirs token) bool {
	switch {
	case ours.kind == directive || theirs.kind == directive:
		return ours.kind == theirs.kind && ours.pragma() != "" &&
			firstName.FindString(ours.pragma()) == firstName.FindString(theirs.pragma())
	case isOneOf(ours.text, "__LINE__ __FILE__ __COUNTER__ __DATE__ __TIME__ __BASE_FILE__ __FILE_NAME__"):
		return true
	}
	return ours.text == theirs.text || ours.kind == quoted && theirs.kind == quoted
}

// isWhole reports whether the unit's tokens in a span share no macro with those around them.
func (l *located) isWhole(span flow.Span) bool {
	before, hasBefore := l.origins[span.First-1]
	after, hasAfter := l.origins[span.Last+1]
	return (!hasBefore || before.last < l.origins[span.First].first) &&
		(!hasAfter || after.first > l.origins[span.Last].last)
}

// isBalanced reports whether each conditional lies wholly in a span of raw, or wholly outside it.
func (l *located) isBalanced(span flow.Span) bool {
	open := 0
	for _, t := range l.raw[span.First : span.Last+1] {
		switch command, _ := t.command(); {
		case isOneOf(command, "if ifdef ifndef"):
			open++
		case isOneOf(command, "elif else endif") && open == 0:
			return false
		case command == "endif":
			open--
		}
	}
	return open == 0
}

func isConditional(t token) bool {
	command, _ := t.command()
	return isOneOf(command, "if ifdef ifndef elif else endif")
}

// rawSpan returns the tokens of the file that some statements came from. It takes in the pragmas, macros and heads
// before them that are nothing with these flags, since with others they belong to the first statement.
func (l *located) rawSpan(span flow.Span) (raw flow.Span, ok bool) {
	lowest, highest := l.origins[span.First-1].last+1, l.origins[span.Last+1].first-1
	first := l.origins[span.First].first
	for i := first - 1; i >= lowest; i-- {
		t := l.raw[i]
		if t.pragma() != "" && l.skipped[i] || t.kind != directive && (!l.skipped[i] || !l.endsStatement(i)) {
			first = i
		} else if !isConditional(t) {
			break
		}
	}
	for raw.First = first; raw.First >= lowest && l.isWhole(span); raw.First-- {
		for raw.Last = l.origins[span.Last].last; raw.Last <= highest; raw.Last++ {
			if l.isBalanced(raw) {
				return raw, true
			}
		}
	}
	return raw, false
}

// endsStatement reports whether the token at i does, unlike the semicolons of a for.
func (l *located) endsStatement(i int) bool {
	if l.raw.text(i) == ";" {
		return l.raw.text(l.raw.find(i, "{")) != ")"
	}
	return isOneOf(l.raw.text(i), "{ }")
}

// opener handles statements whose directive ends an #if that holds other statements too. It returns their tokens, and
// the start of that #if, which can be closed before them and opened again.
func (l *located) opener(span flow.Span) (raw flow.Span, start *token) {
	raw = flow.Span{First: l.origins[span.First].first, Last: l.origins[span.Last].last}
	for i := raw.First - 1; i > l.span.First && l.isWhole(span) && l.raw[raw.First].pragma() != ""; i-- {
		switch command, _ := l.raw[i].command(); {
		case isOneOf(command, "if ifdef ifndef") && l.isBalanced(flow.Span{First: i, Last: raw.Last}):
			return raw, &l.raw[i]
		case l.raw[i].kind == directive:
			return raw, nil
		}
	}
	return raw, nil
}
