package c

import (
	"cmp"
	"errors"
	"slices"
	"strconv"
	"strings"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/patterns/internal/flow"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// A unit is a parsed and lowered file: a translation unit, in C's terms.
type unit struct {
	*listing
	ts          tokens // without the definitions of macros
	definitions []definition
	items       []item
	elem        int      // see Config
	given       []string // the names that -D gives values

	global    *space
	functions []*function // those with a body
	unread    []unreadFunction
	variables map[*flow.Var]*declared
	sites     map[*flow.Stmt]*scope // the names before each statement
	facts     []fact
	declares  map[string]bool // the names of all variables, fields and enumerators
	// The names that nothing declares: of values, of types, of qualifiers and of functions.
	undeclared   map[string]*flow.Var
	unknownTypes []string
	qualifiers   []string
	library      map[string]*flow.Func
	complexes    map[int64]*nest.Type // by the size of a part
	packs        []int64              // the stack of #pragma pack
	swapsBytes   bool                 // under #pragma scalar_storage_order
	err          error                // the first of the user's declarations that cannot be parsed
}

// A definition is a #define or an #undef, which stands before the token at.
type definition struct {
	token
	at int
}

// A function is a flow.Func, with the places of its parts.
type function struct {
	*flow.Func
	entity     *entity
	name, open int // the tokens of its name, and of its parameters' bracket
	static     bool
	oldStyle   bool
	fragment   bool  // it is put around loops that stand outside any function
	scop       []int // the tokens of #pragma scop and endscop
	// frozen says why no part of it can be moved to another function.
	frozen error
}

// An unreadFunction is one with loops that cannot be parsed.
type unreadFunction struct {
	Candidate
	err         error
	isGenerated bool
}

// declared says where the source declares and names a variable.
type declared struct {
	*entity
	flow.Span           // of its declarator
	whole     flow.Span // of its declaration
	value     flow.Span // of its initialiser, with the = before it
	nameAt    int
	uses      []int
	reference bool
	register  bool
}

// A fact is something about a name at a token that lowering has relied on, as a condition in C.
type fact struct {
	at        int
	condition string
	needs     []*entity
}

var errAmbiguous = errors.New("it has several meanings here")

func newUnit(l *listing, elem int, given []string) *unit {
	u := &unit{
		listing: l, elem: elem, given: given, global: &space{names: map[string]*entity{}}, packs: []int64{0},
		variables: map[*flow.Var]*declared{}, sites: map[*flow.Stmt]*scope{}, undeclared: map[string]*flow.Var{},
		declares: map[string]bool{}, library: map[string]*flow.Func{}, complexes: map[int64]*nest.Type{},
	}
	u.ts = l.tokens[:0]
	for _, t := range l.tokens {
		if command, _ := t.command(); command == "define" || command == "undef" {
			u.definitions = append(u.definitions, definition{t, len(u.ts)})
		} else if t.kind != directive || command == "pragma" {
			u.ts = append(u.ts, t)
		}
	}
	l.tokens = nil
	return u
}

// macrosAt returns the macros that are defined at a token.
func (u *unit) macrosAt(at int) macros {
	ms := macros{}
	for _, d := range u.definitions {
		if d.at <= at {
			ms.apply(d.token)
		}
	}
	return ms
}

// maxBrackets bounds the depth of the parser's recursion.
const maxBrackets = 200

func (u *unit) parse() error {
	depth := 0
	for _, t := range u.ts {
		if depth += t.nesting(); depth > maxBrackets {
			return t.pos().Errorf("brackets nest deeper than the limit of %d", maxBrackets)
		}
	}
	p := &parser{unit: u, list: u.ts, scope: &scope{space: u.global}}
	u.items = splitItems(u.ts)
	first := slices.IndexFunc(u.ts, func(t token) bool { return t.file == u.main })
	if first >= 0 && u.ts[first:].hasLooseLoop() {
		u.items = splitItems(u.ts[:first])
	} else {
		first = -1
	}
	var spaces []*space
	for _, it := range u.items {
		p.at, p.end = it.First, it.Last+1
		switch {
		case it.isBrace && p.is("}"):
			p.scope, spaces = &scope{space: spaces[len(spaces)-1]}, spaces[:len(spaces)-1]
		case it.isBrace:
			spaces = append(spaces, p.scope.space)
			p.namespace()
		case u.ts[p.at].kind == directive:
			p.topPragma()
		default:
			p.topLevel(it)
		}
	}
	if first >= 0 {
		p.fragment(first)
	}
	u.noteChanges()
	return nil
}

func (p *parser) namespace() {
	isInline, inner := p.accept("inline"), p.scope.space
	if p.accept("namespace") {
		names := p.list[p.at:p.end].words()
		if len(names) == 0 || p.list[p.at:p.end].has("(") {
			names = []string{strings.Join(names[:min(1, len(names))], "")}
		}
		for _, name := range names {
			inner = inner.open(name, isInline)
		}
	}
	p.scope = &scope{space: inner}
}

func (p *parser) topPragma() {
	words := scan(p.list[p.at].pragma(), nil)
	switch top := len(p.packs) - 1; {
	case words.text(0) == "pack" && words.has("pop"):
		p.packs = p.packs[:max(1, top)]
	case words.text(0) == "pack":
		if words.has("push") {
			p.packs, top = append(p.packs, p.packs[top]), top+1
		}
		if n, err := strconv.ParseInt(words.text(len(words)-2), 0, 64); err == nil || !words.has("push") {
			p.packs[top] = n
		}
	case words.text(0) == "scalar_storage_order":
		p.swapsBytes = words.text(1) != "default"
	case words.text(0) == "omp" && words.text(1) == "threadprivate":
		for _, name := range words[2:].words() {
			if e := p.scope.find(name); e != nil && e.variable != nil {
				e.variable.Type = inexact(e.variable.Type, errors.New("each thread has its own "+name))
			}
		}
	}
}

// topLevel reads one item. If that fails, the names that it seems to declare cannot be used.
func (p *parser) topLevel(it item) {
	outer := p.scope
	err := p.try(func() {
		if p.declaration(); p.at < p.end {
			p.unexpected()
		}
	})
	if p.scope, p.function = outer, nil; err == nil {
		return
	}
	ts := p.ts[it.First : it.Last+1]
	if !ts[0].file.system {
		p.err = cmp.Or(p.err, err)
	}
	names := ts.declaredNames()
	if open := ts.find(0, "("); open < len(ts) && isName(ts, open-1) && ts[len(ts)-1].text == "}" {
		names = []string{ts[open-1].text}
		if ts.has("for while") && ts.has("[") && (ts[0].file == p.main || !ts.has("template class")) {
			c := Candidate{Function: names[0], File: ts[0].file.name, First: ts[0].line, Last: ts[len(ts)-1].line}
			p.unread = append(p.unread, unreadFunction{c, err, ts[0].file != p.main && ts[0].file.isGenerated()})
		}
		if ts.text(open-2) == "::" {
			return // a member of a class hides nothing
		}
	}
	for _, name := range names {
		if old := outer.space.names[name]; old == nil || old.functions != nil {
			outer.space.names[name] = &entity{name: name, space: outer.space, at: it.First, broken: err}
		}
	}
}

// fragment makes a function of all that follows the first token of the main file.
func (p *parser) fragment(first int) {
	p.at, p.end = first, len(p.list)
	f := &flow.Func{Span: flow.Span{First: first, Last: p.end - 1}, Result: &flow.Type{Kind: flow.Void}}
	f.Pos = input.Pos{File: p.main.name, Line: 1}
	p.function = &function{Func: f, fragment: true}
	f.Body = &flow.Stmt{Span: f.Span, Kind: flow.Block, Pos: f.Pos, Body: p.statements()}
	p.functions = append(p.functions, p.function)
}

// noteChanges finds the variables that the file assigns, or lets out of sight.
func (u *unit) noteChanges() {
	var all []*flow.Stmt
	for _, f := range u.functions {
		all = append(all, f.Body)
	}
	for v := range u.variables {
		if v.Origin == nest.Global {
			all = append(all, &flow.Stmt{Expr: v.Init})
		}
	}
	if u.cplusplus {
		noteBindings(all)
	}
	for e := range flow.Exprs(all...) {
		for i, a := range e.Args {
			if a == nil || a.Root() == nil {
				continue
			}
			isWhole := a.Type.Kind == flow.Array && (e.Kind != flow.Index || i > 0)
			a.Root().Changed = a.Root().Changed || i == 0 && e.IsStore()
			a.Root().Escapes = a.Root().Escapes || e.Kind == flow.Address || isWhole
		}
	}
	for s := range flow.Statements(all...) {
		if s.Var != nil && s.Var.Init != nil && s.Var.Init.Type.Kind == flow.Array && s.Var.Init.Root() != nil {
			s.Var.Init.Root().Escapes = true
		}
	}
}

// holder returns the function that holds a token, or nil.
func (u *unit) holder(at int) *function {
	for _, f := range u.functions {
		if f.Holds(flow.Span{First: at, Last: at}) {
			return f
		}
	}
	return nil
}

// spell writes a path as the source would. With qualified, a namespace cannot change what it means.
func (u *unit) spell(path flow.Path, qualified bool) string {
	text, d := path.Var.Name, u.variables[path.Var]
	if d != nil && qualified {
		text = d.qualified(u.cplusplus)
	}
	if d != nil && d.reference && len(path.Steps) == 0 {
		return "(&" + text + ")"
	}
	for i, step := range path.Steps {
		isArrow := func(i int) bool {
			return i >= 0 && i+1 < len(path.Steps) && path.Steps[i].Starred && path.Steps[i+1].Field != nil &&
				(i > 0 || d == nil || !d.reference)
		}
		switch {
		case i == 0 && d != nil && d.reference, isArrow(i):
		case isArrow(i - 1):
			text += "->" + step.Field.Name
		case step.Field != nil:
			text += "." + step.Field.Name
		case step.Starred:
			text = "(*" + text + ")"
		default:
			text += "[" + strconv.FormatInt(step.Index, 10) + "]"
		}
	}
	return text
}
