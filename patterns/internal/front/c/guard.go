package c

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/patterns/internal/flow"
	"github.com/bitloom-hpc/bitloom/patterns/internal/passes"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// An Edit puts a guarded call before each region of the kernel's function.
type Edit struct {
	Calls []*Call
	// Rest, if not nil, says why some of the kernel's loops are in no region.
	Rest error

	source *Source
	place  *located
}

// A Call is the part of a region's guard that must stand in the user's function, as text that is valid there.
type Call struct {
	*passes.Region
	Lines string
	// Names are the variables of the function that the rest uses.
	Names []string
	// Checks must hold in their order. None can trap if those before it hold.
	Checks []string
	// Arrays and Values give the kernel's inputs. That of an output is an lvalue.
	Arrays map[*nest.Array]string
	Values map[*nest.Var]string
	// Watched are the variables in memory, which no array may overlap.
	Watched []Watched
	// Assigned are the pointers that the region leaves changed.
	Assigned []Assigned
	// Text is the region's own, and that of the functions that it calls. With its macros expanded and squeezed,
	// it must be Expanded.
	Text     []TextPart
	Expanded string

	raw flow.Span
	// reopened is the start of the #if that the region starts in, or nil.
	reopened *token
}

// A Watched is a variable that the region reads, and perhaps writes.
type Watched struct {
	Lvalue  string
	Written bool
}

// An Assigned is a pointer with its new value.
type Assigned struct{ Lvalue, Value string }

// A TextPart is a conditional directive, or else code.
type TextPart struct{ Directive, Code string }

// Edit finds the regions. The error says why there are none.
func (s *Source) Edit() (*Edit, error) {
	s.once.Do(func() { s.edit, s.editErr = s.findEdit() })
	return s.edit, s.editErr
}

func (s *Source) findEdit() (*Edit, error) {
	switch {
	case s.fn.fragment:
		return nil, s.fn.Pos.Errorf("these loops are in no function")
	case s.fn.frozen != nil:
		return nil, s.fn.frozen
	case s.elem != 0:
		return s.editAsDeclared()
	}
	place, err := s.locate(s.fn)
	if err := cmp.Or(s.checkAttributes(s.fn, false), err); err != nil {
		return nil, err
	}
	place.readDefinitions(s.unit)
	e, calls := &Edit{source: s, place: place}, map[*passes.Region]*Call{}
	regions, why := s.result.Regions(func(v *flow.Var, span flow.Span) bool { return place.isUnseen(v.Name, span) },
		func(g *passes.Region) (err error) {
			calls[g], err = e.call(g)
			return err
		})
	for _, g := range regions {
		e.Calls = append(e.Calls, calls[g])
	}
	if e.Rest = why; regions == nil {
		return nil, cmp.Or(why, s.fn.Pos.Errorf("%s has no loops to replace", s.fn.Name))
	}
	return e, nil
}

// editAsDeclared reads the file again without --elem, since an edit must have the source's own types.
func (s *Source) editAsDeclared() (*Edit, error) {
	k := s.result.Kernel
	cfg := Config{Function: k.Function, Saved: true}
	for _, v := range k.Sizes {
		cfg.Defines = append(cfg.Defines, fmt.Sprint(v.Name, "=", v.Value))
	}
	cfg.Defines = slices.Compact(slices.Sorted(slices.Values(cfg.Defines)))
	declared, err := Read(context.Background(), s.main.name, s.saved, cfg, false)
	if err != nil {
		return nil, err
	}
	for i, a := range declared.Arrays {
		if len(k.Arrays) != len(declared.Arrays) || a.Elem.Size != k.Arrays[i].Elem.Size {
			return nil, a.Pos.Errorf("--elem %d gives %s another type than the source's; change it there", s.elem,
				a.Name)
		}
	}
	e, err := declared.Source.(*Source).Edit()
	if err != nil {
		return nil, err
	}
	for _, c := range e.Calls {
		for a, origin := range c.Origins {
			c.Origins[a] = k.Arrays[origin.Index]
		}
	}
	return e, nil
}

// A caller writes one Call. It keeps the first error.
type caller struct {
	*Call
	*Source
	site *scope
	span flow.Span
	at   input.Pos
	err  error
}

func (e *Edit) call(g *passes.Region) (*Call, error) {
	s, first := e.source, g.Stmts[0]
	c := &caller{
		Call:   &Call{Region: g, Arrays: map[*nest.Array]string{}, Values: map[*nest.Var]string{}},
		Source: s, site: s.sites[first], span: flow.Span{First: first.First, Last: g.Stmts[len(g.Stmts)-1].Last},
		at: first.Pos,
	}
	c.Lines = s.linesOf(c.span).String()
	var ok bool
	if c.raw, ok = e.place.rawSpan(c.span); !ok {
		c.raw, c.reopened = e.place.opener(c.span)
	}
	if c.reopened != nil {
		c.Text = append(c.Text, TextPart{Directive: "#" + c.reopened.text})
		c.checkUnchanged(*c.reopened, s.ts.outermost(s.items, s.fn.First), c.span.Last)
	} else if !ok || c.site == nil {
		return nil, c.at.Errorf("these loops start or end inside a macro or an #if")
	}
	if !e.place.holdsInAnyBuild(c.raw, g.IsBody) {
		return nil, c.at.Errorf("an #if in these loops decides where they end")
	}
	c.addText(e.place, c.raw, c.span)
	spans := []flow.Span{c.span}
	for _, f := range flow.Reachable(g.Stmts...) {
		if f.Body == nil {
			continue
		}
		callee := s.holder(f.First)
		place, err := s.locate(callee)
		if err := cmp.Or(callee.frozen, s.checkAttributes(callee, true), err); err != nil {
			return nil, err
		}
		spans = append(spans, f.Span)
		c.addText(place, place.span, f.Span)
	}
	c.pinMeanings(e.place, flow.Reachable(g.Stmts...))
	c.checkTypes(spans)
	c.checkValues()
	c.bind()
	return c.Call, c.err
}

func (c *caller) fail(format string, args ...any) {
	c.err = cmp.Or(c.err, c.at.Errorf(format, args...))
}

func (c *caller) check(condition string) {
	if condition != "" && !slices.Contains(c.Checks, condition) {
		c.Checks = append(c.Checks, condition)
	}
}

// isVisible reports whether a name means the same in the guard.
func (c *caller) isVisible(e *entity) bool {
	return e.at < c.span.First && (c.cplusplus && e.space != nil || c.site.find(e.name) == e)
}

// name returns the text of a path.
func (c *caller) name(p flow.Path) string {
	switch d := c.variables[p.Var]; {
	case p.Var.Undeclared:
	case d == nil || !c.isVisible(d.entity):
		c.fail("%s cannot be named before these loops", p.Var.Name)
	case d.space == nil && !slices.Contains(c.Names, p.Var.Name):
		c.Names = append(c.Names, p.Var.Name)
	}
	return c.spell(p, true)
}

// addText takes the text in a span of a file, of which the compiler has made the tokens of another span.
func (c *caller) addText(l *located, raw, made flow.Span) {
	// The header is included before the function, so its conditionals are decided there.
	from := min(made.First, c.ts.outermost(c.items, c.fn.First))
	x, theirs := &expander{macros: c.macrosAt(c.span.First)}, c.macrosAt(made.First)
	for _, m := range c.undeclaredSizes() {
		x.macros[m.name], theirs[m.name] = m, m
	}
	for _, m := range slices.Concat(x.reached(l.raw[raw.First:raw.Last+1].words()),
		theirs.reached(l.raw[raw.First:raw.Last+1].words())) {
		if a, b := x.macros[m.name], theirs[m.name]; a == nil || b == nil || a.from != b.from {
			c.fail("the macro %s changes between these loops and a function that they call", m.name)
		}
	}
	if strings.Contains(l.file.text[l.raw[raw.First].start:l.raw[raw.Last].end], "??/") {
		c.fail("these loops have a trigraph, which only some flags make a backslash")
	}
	defer func() {
		if strings.Contains(c.Expanded, "__COUNTER__") {
			c.fail("__COUNTER__ would change with the guard's copy of these loops")
		}
	}()
	for i := raw.First; i <= raw.Last; i++ {
		code, isActive := tokens(nil), !l.skipped[i]
		switch t := l.raw[i]; {
		case isConditional(t):
			c.Text = append(c.Text, TextPart{Directive: "#" + t.text})
			c.checkUnchanged(t, from, max(made.Last, c.span.Last))
			continue
		case t.pragma() != "":
			code = scan(t.text, nil)
		case t.kind == directive:
			c.fail("these loops have the directive #%s in them", t.text)
		default:
			for ; i <= raw.Last && l.raw[i].kind != directive; i++ {
				code = append(code, l.raw[i])
			}
			i--
		}
		if strings.Count(code.String(), "(") != strings.Count(code.String(), ")") {
			c.fail("these loops have a directive inside brackets")
		}
		if c.Text = append(c.Text, TextPart{Code: code.String()}); isActive {
			c.Expanded += squeezed(untraced(x.expand(withOrigins(code))))
		}
	}
}

// squeezed joins tokens with no spaces, but for one that tells - - from --.
func squeezed(ts tokens) string {
	var b strings.Builder
	for i, t := range ts {
		if t.spaced && i > 0 && strings.ContainsAny(t.text[:1], "+-") && strings.HasSuffix(ts[i-1].text, t.text[:1]) {
			b.WriteByte(' ')
		}
		b.WriteString(strings.ReplaceAll(t.text, " ", ""))
	}
	return b.String()
}

// undeclaredSizes returns the macros that the user's build must define, for the sizes which -b has given values.
func (s *Source) undeclaredSizes() macros {
	ms := macros{}
	for _, v := range s.result.Kernel.Sizes {
		if s.undeclared[v.Name] != nil {
			ms.apply(token{kind: directive, text: fmt.Sprint("define ", v.Name, " ", v.Value),
				file: &file{name: commandLine}})
		}
	}
	return ms
}

func (c *caller) checkUnchanged(conditional token, from, to int) {
	names := tokens{conditional}.words()
	for _, m := range c.macrosAt(to).reached(names) {
		names = append(names, m.name)
	}
	for _, d := range c.definitions {
		if _, rest := d.command(); d.at > from && d.at <= to && slices.Contains(names, firstName.FindString(rest)) {
			c.fail("the macro that #%s tests is changed on line %d", conditional.text, d.line)
		}
	}
}

// outermost returns the first token of the item that holds a token, or of the outermost namespace around that.
func (ts tokens) outermost(items []item, at int) (first int) {
	open := 0
	for _, it := range items {
		if it.First > at {
			break
		}
		if open == 0 {
			first = it.First
		}
		if it.isBrace {
			open += ts[it.Last].nesting()
		}
	}
	return first
}
