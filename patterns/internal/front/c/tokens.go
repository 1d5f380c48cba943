package c

import (
	"iter"
	"slices"
	"strings"
)

type tokens []token

// isOneOf reports whether text is among the words of a list that single spaces separate.
func isOneOf(text, list string) bool {
	for item := range strings.SplitSeq(list, " ") {
		if item == text {
			return true
		}
	}
	return false
}

// text returns that of token i. It is empty for a directive, and outside the list.
func (ts tokens) text(i int) string {
	if i < 0 || i >= len(ts) || ts[i].kind == directive {
		return ""
	}
	return ts[i].text
}

// nesting is 1 for a bracket that opens, and -1 for one that closes.
func (t token) nesting() int {
	if t.kind != mark {
		return 0
	}
	switch t.text {
	case "(", "[", "{":
		return 1
	case ")", "]", "}":
		return -1
	}
	return 0
}

// skip returns the place after token i, or after the brackets that it opens.
func (ts tokens) skip(i int) int {
	for depth := 0; i < len(ts); {
		depth += ts[i].nesting()
		if i++; depth <= 0 {
			break
		}
	}
	return i
}

// find returns the place of the first of the words from i on, outside any further brackets. It stops at a bracket that
// closes, and at the end.
func (ts tokens) find(i int, words string) int {
	for i < len(ts) && !isOneOf(ts.text(i), words) && ts[i].nesting() >= 0 {
		i = ts.skip(i)
	}
	return i
}

func (ts tokens) has(words string) bool {
	return slices.ContainsFunc(ts, func(t token) bool { return isOneOf(t.text, words) })
}

// words lists the identifiers, also those in directives.
func (ts tokens) words() (list []string) {
	for _, t := range ts {
		switch t.kind {
		case word:
			list = append(list, t.text)
		case directive:
			list = append(list, scan(t.text, nil).words()...)
		}
	}
	return list
}

// String writes the tokens on one line, with a space where the source has any.
func (ts tokens) String() string {
	var b strings.Builder
	for i, t := range ts {
		if i > 0 && (t.spaced || wouldJoin(ts[i-1], t)) {
			b.WriteByte(' ')
		}
		b.WriteString(t.text)
	}
	return b.String()
}

// wouldJoin reports whether two tokens that a macro has put side by side might be read as one.
func wouldJoin(a, b token) bool {
	const alone = "()[]{},;"
	isAdjacent := a.end == b.start && a.file == b.file
	return !isAdjacent && !strings.Contains(alone, a.text) && !strings.Contains(alone, b.text)
}

// lines writes the tokens with their lines, and each directive on a line of its own.
func (ts tokens) lines() string {
	var b strings.Builder
	for i, t := range ts {
		switch {
		case t.kind == directive:
			b.WriteString("\n#" + t.text)
			continue
		case i == 0 || t.line > ts[i-1].line || t.file != ts[i-1].file || ts[i-1].kind == directive:
			b.WriteString("\n" + strings.Repeat(" ", max(0, t.col-1)))
		case t.spaced || wouldJoin(ts[i-1], t):
			b.WriteByte(' ')
		}
		b.WriteString(t.text)
	}
	return b.String()
}

func directivesOf(all iter.Seq[token]) (list tokens) {
	for t := range all {
		if t.kind == directive {
			list = append(list, t)
		}
	}
	return list
}
