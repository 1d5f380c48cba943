package c

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/aymanbagabas/go-udiff"

	"github.com/bitloom-hpc/bitloom/patterns/internal/flow"
)

// A Copy is the user's function under another name, with the guarded calls in it.
type Copy struct {
	// Before and After set the macros that it uses, and put them back. The guards' own macros belong between Before and
	// Function.
	Before, Function, After string
	// Needs lists what it takes from its file, which must then come first. It is empty if the copy stands alone.
	Needs []string
	// Includes are the system headers that it uses.
	Includes []string
	// Only is the condition under which a compiler can take it, as an #if has it, or "".
	Only string
}

// Copy returns one that has the given name, and calls the regions by theirs.
func (e *Edit) Copy(name string, regions []string) (*Copy, error) {
	u, f, l := e.source, e.source.fn, e.place
	if f.Name == "main" {
		return nil, f.Pos.Errorf("the loops are in main, which nothing calls; --patch edits them in place")
	}
	if !l.isWhole(flow.Span{First: f.name, Last: f.name}) {
		return nil, f.Pos.Errorf("the head of %s comes from a macro; --patch edits it in place", f.Name)
	}
	s := newSplicer(l.file.text)
	replace := func(at int, text string) {
		s.replace(s.raw[l.origins[at].first].start, s.raw[l.origins[at].last].end, text)
	}
	for i := f.First; i < f.name; {
		end := i + 1
		for l.origins[end].first == l.origins[i].first {
			end++
		}
		isLinkage := func(t token) bool { return isOneOf(t.text, `static extern inline __inline __inline__ "C"`) }
		if made := u.ts[i:end]; slices.ContainsFunc(made, isLinkage) {
			replace(i, slices.DeleteFunc(slices.Clone(made), isLinkage).String())
		}
		i = end
	}
	replace(f.name, name)
	head := l.span.First
	for l.raw.text(head) == "[" { // attributes must come first
		head = l.raw.skip(head)
	}
	s.edits = slices.Insert(s.edits, 0, udiff.Edit{Start: s.raw[head].start, End: s.raw[head].start,
		New: "BITLOOM_LOCAL "})
	for i := l.span.First; i <= l.span.Last; i++ {
		if isOneOf(l.raw.text(i), "__func__ __FUNCTION__") {
			s.replace(s.raw[i].start, s.raw[i].end, strconv.Quote(f.Name))
		}
		if !u.cplusplus && i > l.origins[f.name].last && l.raw.text(i) == f.Name && l.raw.text(i+1) == "(" &&
			!isOneOf(l.raw.text(i-1), ". ->") {
			s.replace(s.raw[i].start, s.raw[i].end, name) // one call must not use two sets of static variables
		}
	}
	c := &Copy{}
	own := l.raw[l.span.First : l.span.Last+1]
	reached := c.setMacros(u, own)
	isPlaced := slices.ContainsFunc(reached, func(w string) bool { return w == "__LINE__" || w == "__FILE__" })
	for i, call := range e.Calls {
		s.guard(call, regions[i], "")
		if isPlaced {
			s.lineBefore(call.raw.First, "", fmt.Sprint("#line ", l.raw[call.raw.First].line))
			s.lineBefore(call.raw.Last+1, "", fmt.Sprint("#line ", l.raw[call.raw.Last+1].line))
		}
	}
	s.replace(0, own[0].start, "")
	s.replace(own[len(own)-1].end, len(s.text), "\n")
	if c.Function = s.result(); isPlaced {
		c.Function = fmt.Sprintf("#line %d %q\n", own[0].line, l.file.name) + c.Function
	}
	c.findNeeds(u)
	c.fitLanguage(u, name)
	return c, nil
}

// setMacros gives the copy the user's macros where they are not defined, and returns all the words that it reaches.
func (c *Copy) setMacros(u *Source, own tokens) (words []string) {
	ms, final := u.macrosAt(u.fn.First), u.macrosAt(len(u.ts))
	maps.Copy(ms, u.undeclaredSizes())
	var tested []string
	for _, t := range own {
		if command, rest := t.command(); isConditional(t) {
			tested = append(tested, tokens{t}.words()...)
		} else if name := firstName.FindString(rest); (command == "define" || command == "undef") && ms[name] == nil {
			c.keep(name, "#undef "+name+"\n")
		}
	}
	decisive := ms.reached(tested)
	words = own.words()
	for _, m := range ms.reached(words) {
		words = append(words, m.body.words()...)
		later, definition := final[m.name], "#"+m.from.text+"\n"
		switch f := m.from.file; {
		case f.system:
			c.include(u, f)
		case f.name == commandLine && u.missing != nil: // the header may declare a variable of that name
			c.Needs = append(c.Needs, m.name)
		case later != nil && later.from != m.from || later == nil && slices.Contains(decisive, m):
			c.keep(m.name, "#undef "+m.name+"\n"+definition)
		case !slices.Contains(decisive, m):
			c.keep(m.name, "#ifndef "+m.name+"\n"+definition+"#endif\n")
		case f.name != commandLine && !strings.HasPrefix(f.name, "<"): // that it is not defined may be meant
			c.Needs = append(c.Needs, m.name)
		}
	}
	for _, name := range slices.Compact(slices.Sorted(slices.Values(words))) {
		if m := final[name]; m != nil && ms[name] == nil && !m.from.file.system && !slices.Contains(tested, name) ||
			m != nil && ms[name] == nil && m.from.file == u.main {
			c.keep(name, "#undef "+name+"\n") // the file defines it only after the function
		}
	}
	return words
}

func (c *Copy) keep(macro, lines string) {
	if pop := fmt.Sprintf("#pragma pop_macro(%q)\n", macro); !strings.Contains(c.After, pop) {
		c.Before, c.After = c.Before+fmt.Sprintf("#pragma push_macro(%q)\n", macro)+lines, c.After+pop
	}
}

// include adds a system header. Which of the standard ones declares a name is not known, so it takes them all.
func (c *Copy) include(u *Source, f *file) {
	for _, name := range u.includes {
		if isWanted := name == f.name || f.isStandard() && (&file{name: name, system: true}).isStandard(); isWanted &&
			!slices.Contains(c.Includes, name) {
			c.Includes = append(c.Includes, name)
		}
	}
}

// findNeeds goes through the names that the function takes from outside it.
func (c *Copy) findNeeds(u *Source) {
	f, standard := u.fn, &file{name: builtIn, system: true}
	locals := map[string]bool{}
	for v, d := range u.variables {
		locals[v.Name] = locals[v.Name] || f.Holds(d.Span) &&
			!slices.ContainsFunc(u.globalsNamed(v.Name), func(g *declared) bool {
				return slices.ContainsFunc(g.uses, func(at int) bool { return f.First <= at && at <= f.Last })
			})
	}
	outside := &scope{space: f.entity.space}
	for i := f.First; i <= f.Last; i++ {
		name := u.ts[i].text
		if !isName(u.ts, i) || i == f.name || locals[name] || isOneOf(u.ts.text(i-1), ". ->") {
			continue
		}
		if isOneOf(u.ts.text(i-1), "struct union") {
			name = "struct " + name
		}
		switch e := outside.find(name); {
		case e == nil && u.ts.text(i-1) == "enum", e == nil && u.missing != nil && !u.declares[name] &&
			u.library[name] == nil:
			c.Needs = append(c.Needs, name)
		case e == nil && (!u.declares[name] || strings.HasPrefix(name, "struct ")):
			c.include(u, standard)
		case e == nil, e.at > f.Last, f.First <= e.at && e != f.entity:
		case u.ts[e.at].file.system:
			c.include(u, u.ts[e.at].file)
		default:
			c.Needs = append(c.Needs, name)
		}
	}
	c.Needs = slices.Compact(slices.Sorted(slices.Values(c.Needs)))
}

func (u *unit) globalsNamed(name string) (list []*declared) {
	for v, d := range u.variables {
		if v.Name == name && d.space != nil {
			list = append(list, d)
		}
	}
	return list
}

// fitLanguage puts a function of C++ into its namespaces. One of C is hidden from C++, unless it is valid there too.
func (c *Copy) fitLanguage(u *Source, name string) {
	own := u.ts[u.fn.First : u.fn.Last+1]
	if !u.cplusplus {
		if !u.isAlsoCPlusPlus() {
			c.Only = "!defined(__cplusplus)"
		} else if own.has("restrict") {
			c.keep("restrict", "#if defined(__cplusplus) && !defined(restrict)\n#define restrict __restrict\n#endif\n")
		}
		return
	}
	c.Only = "defined(__cplusplus)"
	path := name + "_copy"
	if slices.ContainsFunc(u.items, func(it item) bool {
		return it.First < u.fn.First && u.ts[it.First:it.Last+1].String() == "using namespace std;"
	}) {
		c.Function = "using namespace std;\n" + c.Function
		c.include(u, &file{name: builtIn, system: true})
	}
	c.Function = "namespace " + path + " {\n" + c.Function + "}\n"
	for s := u.fn.entity.space; s.parent != nil; s = s.parent {
		if c.Function = "namespace " + s.name + " {\n" + c.Function + "}\n"; s.name != "" {
			path = s.name + "::" + path
		}
	}
	c.Function += "using " + path + "::" + name + ";\n"
}

func (s *Source) isAlsoCPlusPlus() bool {
	isVariable := func(t *flow.Type) bool {
		for ; t != nil; t = t.Elem {
			if t.Length.Has(func(e *flow.Expr) bool { return e.Var != nil }) || t.Kind == flow.Void {
				return true
			}
		}
		return false
	}
	for v, d := range s.variables {
		if s.fn.Holds(d.Span) && (isVariable(v.Type) || d.register) {
			return false
		}
	}
	own := s.ts[s.fn.First : s.fn.Last+1]
	for i := range own {
		if own.text(i) == "[" && isOneOf(own.text(i+1), "restrict static const") {
			return false
		}
	}
	return !s.fn.oldStyle && !s.fn.Jumps && !own.has("_Bool _Complex _Generic new delete class this template private "+
		"public namespace operator try catch throw typename using virtual friend and or not xor") &&
		!s.fn.Body.Has(func(e *flow.Expr) bool {
			return e.Kind == flow.List || e.Kind == flow.Convert && isVariable(e.Type) ||
				e.Kind == flow.Assign && e.Type.Kind == flow.Pointer && e.Args[1].Kind == flow.Call
		}) && !s.initialisesByCall()
}

// initialisesByCall reports whether a pointer gets a function's result with no cast, as C allows for void *.
func (s *Source) initialisesByCall() bool {
	for stmt := range flow.Statements(s.fn.Body) {
		if v := stmt.Var; v != nil && v.Type.Kind == flow.Pointer && v.Init != nil && v.Init.Kind == flow.Call {
			return true
		}
	}
	return false
}

// Macros lists the user's own, which generated code must be shielded from.
func (s *Source) Macros() (names []string) {
	for _, d := range s.definitions {
		if command, rest := d.command(); command == "define" && !d.file.system {
			names = append(names, firstName.FindString(rest))
		}
	}
	return slices.Compact(slices.Sorted(slices.Values(names)))
}
