package c

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/patterns/internal/flow"
)

// A Candidate is a function that could be the kernel.
type Candidate struct {
	Function    string
	File        string
	First, Last int // its lines
	Depth       int // of its loops, with those in the functions that it calls; 0 if it cannot be parsed
}

// A ChoiceError says that several functions could be the kernel.
type ChoiceError struct {
	File       string
	Candidates []Candidate
}

// mostListed keeps the list within a screen. The deepest nests come first if there are more.
const mostListed = 40

func (e *ChoiceError) Error() string {
	list, width := slices.Clone(e.Candidates), 0
	if len(list) > mostListed {
		slices.SortStableFunc(list, func(a, b Candidate) int { return b.Depth - a.Depth })
		list = list[:mostListed]
	}
	for _, c := range list {
		width = max(width, len(c.Function))
	}
	text := e.File + ": several functions could be the kernel; choose one, or some of its loops with --lines:"
	for _, c := range list {
		text += fmt.Sprintf("\n  --function %-*s  %s", width, c.Function, c.Describe(e.File))
	}
	if more := len(e.Candidates) - len(list); more > 0 {
		text += fmt.Sprintf("\n  and %d more, none deeper", more)
	}
	return text
}

// Unwrap marks the error as the input's fault.
func (e *ChoiceError) Unwrap() error { return input.Errorf("%s", e.Error()) }

// Describe gives the lines and the depth, and the file if it is not the given one.
func (c Candidate) Describe(file string) string {
	text := fmt.Sprintf("lines %d-%d", c.First, c.Last)
	if c.File != file {
		text += " of " + c.File
	}
	if c.Depth == 0 {
		return text + ", not plain C"
	}
	return fmt.Sprintf("%s, depth %d", text, c.Depth)
}

// choose picks the kernel's function, and the part of it.
func (r *reader) choose(s *Source) (err error) {
	lines, err := parseLines(s.lines)
	switch {
	case err != nil:
		return err
	case len(s.functions)+len(s.unread) == 0:
		return s.noKernel()
	case lines != nil:
		return s.chooseLines(*lines, r.cfg.Function)
	case r.cfg.Function != "":
		s.fn, err = s.named(r.cfg.Function)
	default:
		s.fn, err = r.likeliest(s.unit)
	}
	if err == nil {
		s.config.Range, err = s.scopRange(s.fn)
	}
	return err
}

func (u *unit) named(name string) (*function, error) {
	at := input.Pos{File: u.main.name}
	var names []string
	for _, f := range u.functions {
		if f.fragment {
			return nil, at.Errorf("--function %s: the file holds loops, but no function", name)
		}
		names = append(names, f.Name)
	}
	if i := slices.IndexFunc(u.unread, func(c unreadFunction) bool { return c.Function == name }); i >= 0 &&
		!slices.Contains(names, name) {
		return nil, u.unread[i].err
	}
	name, err := input.Choose(at, "function", name, names)
	if err != nil {
		return nil, err
	}
	depths := flow.Depths{}
	overloads := slices.DeleteFunc(slices.Clone(u.functions), func(f *function) bool { return f.Name != name })
	return slices.MaxFunc(overloads, func(a, b *function) int { return depths.Of(a.Body) - depths.Of(b.Body) }), nil
}

// scopRange finds the static control part that #pragma scop marks, as in PolyBench. It is nil if f has none.
func (u *unit) scopRange(f *function) (*flow.Span, error) {
	switch {
	case len(f.scop) == 0:
		return nil, nil
	case len(f.scop) > 2:
		return nil, u.ts[f.scop[2]].pos().Errorf("a second #pragma scop in one function; " +
			"join the regions, or pick one with --lines")
	}
	first, last := f.scop[0], f.scop[len(f.scop)-1]
	if u.ts[first].pragma() != "scop" || u.ts[last].pragma() != "endscop" || u.ts[:last].find(first, "}") < last {
		return nil, u.ts[first].pos().Errorf("#pragma scop has no #pragma endscop in the same block")
	}
	return &flow.Span{First: first + 1, Last: last - 1}, nil
}

// likeliest returns the function with a scop region, or else the only one with loops over arrays.
func (r *reader) likeliest(u *unit) (*function, error) {
	found, unread, depths := u.functions, u.unread, flow.Depths{}
	narrow := func(keep func(*function) bool) bool {
		if !slices.ContainsFunc(found, keep) {
			return false
		}
		found = slices.DeleteFunc(slices.Clone(found), func(f *function) bool { return !keep(f) })
		return true
	}
	isOwn := func(f *function) bool { return f.Pos.File == u.main.name }
	if narrow(func(f *function) bool { return f.scop != nil || f.fragment }) {
		unread = nil
	}
	narrow(func(f *function) bool { return !f.Library && (isOwn(f) || !u.ts[f.First].file.isGenerated()) })
	unread = slices.DeleteFunc(slices.Clone(unread), func(c unreadFunction) bool { return c.isGenerated })
	// A header's functions that the file never calls are a library, if the file has loops of its own.
	if slices.ContainsFunc(found, func(f *function) bool { return isOwn(f) && ownDepth(f, f.Body) > 1 }) {
		narrow(func(f *function) bool {
			return isOwn(f) || slices.ContainsFunc(u.functions, func(g *function) bool {
				return isOwn(g) && slices.Contains(flow.Reachable(g.Body), f.Func)
			})
		})
		unread = slices.DeleteFunc(slices.Clone(unread), func(c unreadFunction) bool { return c.File != u.main.name })
	}
	if !narrow(func(f *function) bool { return ownDepth(f, f.Body) > 0 }) {
		if len(unread) == 1 {
			return nil, unread[0].err
		}
		narrow(func(f *function) bool { return f.Body.Has(isElement) && len(unread) == 0 })
		narrow(func(f *function) bool { return f.Name != "main" })
	}
	narrow(func(f *function) bool { return isOwn(f) || ownDepth(f, f.Body) > 1 })
	considered := found
	// A function that another calls from its loops is a part of that one.
	narrow(func(f *function) bool {
		return !slices.ContainsFunc(considered, func(g *function) bool { return g.Name != "main" && callsInLoop(g, f) })
	})
	// Beside one function that computes, main's own loops, if no deeper, only fill and check the arrays.
	others := slices.DeleteFunc(slices.Clone(found), func(f *function) bool { return f.Name == "main" })
	if len(others) == 1 && computes(others[0]) {
		unread = slices.DeleteFunc(slices.Clone(unread), func(c unreadFunction) bool { return c.Function == "main" })
		if !slices.ContainsFunc(found, func(f *function) bool {
			return ownDepth(f,
				f.Body) > depths.Of(others[0].Body)
		}) {
			found = others
		}
	}
	list := u.candidates(considered)
	if len(found) != 1 || len(unread) > 0 {
		return nil, &ChoiceError{u.main.name, list}
	}
	r.noteOthers(found[0], list)
	return found[0], nil
}

func (u *unit) candidates(functions []*function) (list []Candidate) {
	for _, c := range u.unread {
		list = append(list, c.Candidate)
	}
	depths := flow.Depths{}
	for _, f := range functions {
		at := u.linesOf(f.Span)
		list = append(list, Candidate{f.Name, f.Pos.File, at.first, at.last, max(1, depths.Of(f.Body))})
	}
	slices.SortStableFunc(list, func(a, b Candidate) int {
		return cmp.Or(cmp.Compare(a.File, b.File), a.First-b.First)
	})
	return list
}

func (r *reader) noteOthers(chosen *function, list []Candidate) {
	var rest []string
	for _, c := range list {
		if c.Function != chosen.Name {
			rest = append(rest, fmt.Sprintf("%s (%s)", c.Function, c.Describe(r.name)))
		}
	}
	if rest != nil && chosen.scop == nil && !chosen.fragment {
		r.notes = append(r.notes, fmt.Sprintf("%s: the kernel is %s; --function can pick %s instead", r.name,
			chosen.Name,
			strings.Join(rest, " or ")))
	}
}

func isElement(e *flow.Expr) bool {
	return e.Kind == flow.Index || e.IsStore() && e.Args[0].Kind == flow.Deref ||
		e.Kind == flow.Opaque && len(e.Args) == 2 && e.Func == nil
}

// ownDepth returns how deeply the loops that f itself has over arrays nest in s.
func ownDepth(f *function, s *flow.Stmt) (depth int) {
	for _, inner := range s.Body {
		depth = max(depth, ownDepth(f, inner))
	}
	hasElements := func(g *flow.Func) bool { return g.Body != nil && g.Body.Has(isElement) }
	if s.Kind == flow.Loop && (s.Has(isElement) || f.Name != "main" &&
		slices.ContainsFunc(flow.Reachable(s), hasElements)) {
		depth++
	}
	return depth
}

func callsInLoop(caller, callee *function) bool {
	for s := range flow.Statements(caller.Body) {
		if caller != callee && s.Kind == flow.Loop && slices.Contains(flow.Reachable(s), callee.Func) {
			return true
		}
	}
	return false
}

// computes reports whether f both reads and writes arrays or sums them, unlike one that fills or prints them.
func computes(f *function) bool {
	return slices.ContainsFunc(append(flow.Reachable(f.Body), f.Func), func(g *flow.Func) bool {
		return g.Body != nil && g.Body.Has(func(e *flow.Expr) bool {
			return e.Kind == flow.Assign && (e.Op != "" && (e.Args[0].Has(isElement) || e.Args[0].Kind == flow.Deref) ||
				e.Args[1].Has(isElement) && !e.Args[1].Has((*flow.Expr).IsStore))
		})
	})
}
