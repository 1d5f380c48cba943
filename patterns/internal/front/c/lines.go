package c

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/patterns/internal/flow"
)

// A lineRange includes both its ends.
type lineRange struct{ first, last int }

func (r lineRange) String() string { return fmt.Sprintf("%d-%d", r.first, r.last) }

var linesOption = regexp.MustCompile(`^\s*(\d{1,9})\s*(?:[-:]\s*(\d{1,9})\s*)?$`)

// parseLines returns nil for an empty option. A single line stands for the statement that starts on it.
func parseLines(option string) (*lineRange, error) {
	if option == "" {
		return nil, nil
	}
	r := &lineRange{}
	if m := linesOption.FindStringSubmatch(option); m != nil {
		r.first, _ = strconv.Atoi(m[1]) // the pattern admits only numbers
		r.last = r.first
		if m[2] != "" {
			r.last, _ = strconv.Atoi(m[2])
		}
	}
	if r.first < 1 || r.last < r.first {
		return nil, input.Errorf("--lines %q must have the form FIRST-LAST, such as 40-55", option)
	}
	return r, nil
}

func (u *unit) linesOf(span flow.Span) lineRange {
	return lineRange{u.ts[span.First].line, u.ts[max(span.First, span.Last)].line}
}

func (s *Source) chooseLines(lines lineRange, name string) error {
	at := input.Pos{File: s.main.name, Line: lines.first}
	overlaps := func(x lineRange) bool { return x.first <= lines.last && lines.first <= x.last }
	found := slices.DeleteFunc(slices.Clone(s.functions), func(f *function) bool {
		return !f.fragment && (s.ts[f.Last].file != s.main || !overlaps(s.linesOf(f.Span)))
	})
	for _, c := range s.unread {
		if len(found) == 0 && c.File == s.main.name && overlaps(lineRange{c.First, c.Last}) {
			return c.err
		}
	}
	switch {
	case len(found) == 0:
		return at.Errorf("--lines %v: no function has these lines", lines)
	case len(found) > 1:
		return at.Errorf("--lines %v: these lines reach from %s into %s; pick those of one", lines, found[0].Name,
			found[1].Name)
	case name != "" && name != found[0].Name:
		return at.Errorf("--lines %v are in %s, and not in %s", lines, found[0].Name, name)
	}
	s.fn = found[0]
	if whole := s.linesOf(s.fn.Span); !s.fn.fragment && lines.first <= whole.first &&
		(lines.last >= whole.last || lines.first == lines.last) {
		return nil
	}
	items, err := s.statementsOn(s.fn.Body.Body, lines)
	if err == nil {
		s.config.Range = &flow.Span{First: items[0].First, Last: items[len(items)-1].Last}
	}
	return err
}

// statementsOn finds the run of statements that the lines hold, in items or inside one of them.
func (u *unit) statementsOn(items []*flow.Stmt, lines lineRange) ([]*flow.Stmt, error) {
	at := input.Pos{File: u.main.name, Line: lines.first}
	items = slices.DeleteFunc(slices.Clone(items), func(item *flow.Stmt) bool {
		x := u.linesOf(item.Span)
		return x.last < lines.first || x.first > lines.last
	})
	if len(items) == 0 {
		return nil, at.Errorf("--lines %v: no statement stands on these lines", lines)
	}
	first, last := items[0], items[len(items)-1]
	whole := u.linesOf(flow.Span{First: first.First, Last: last.Last})
	start := first.First
	for u.ts[start].kind == directive && start < first.Last {
		start++
	}
	if u.ts[start].line >= lines.first && (first.Directive == nil || first.Directive.Loops > 0) {
		whole.first = lines.first // a loop keeps the pragmas above it
	}
	if whole.first < lines.first && len(items) == 1 && first.Body != nil {
		return u.statementsOn(first.Body, lines)
	}
	// Closing braces may be left off.
	cutsEnd := lines.first < lines.last && slices.ContainsFunc(u.ts[last.First:last.Last+1], func(t token) bool {
		return t.line > lines.last && t.text == ";"
	})
	if whole.first < lines.first || cutsEnd {
		return nil, at.Errorf("--lines %v cut through a statement; the nearest whole ones are --lines %v", lines, whole)
	}
	return items, nil
}
