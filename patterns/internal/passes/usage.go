package passes

import (
	"slices"

	"github.com/bitloom-hpc/bitloom/patterns/internal/flow"
)

// usage is what a flow-insensitive analysis finds of a function and of those that it calls. It decides in advance what
// a name is taken for, such as p->n for a size and not for an element. Either choice is right, but only one may work.
type usage struct {
	edges map[origin][]edge
	// moved has the pointers and arrays whose subscripts vary.
	moved keySet
	// addressing has the integers that flow into a subscript, a bound, or a condition around loops.
	addressing keySet
	// assigned has what the source assigns by that very name.
	assigned keySet
}

// An origin is a variable, a field of any struct of its type, or the result of a function.
type origin struct {
	v     *flow.Var
	field *flow.Field
	fn    *flow.Func
}

// A key is what so many subscripts or pointers lead to from an origin.
type key struct {
	origin
	level int
}

type keySet map[key]bool

// An edge says that a key of some origin gets its value from another.
type edge struct {
	level int
	from  key
}

func keyOfPath(p flow.Path) key {
	k := key{origin: origin{v: p.Var}}
	for _, step := range p.Steps {
		if k.level++; step.Field != nil {
			k = key{origin: origin{field: step.Field}}
		}
	}
	return k
}

func keysOf(e *flow.Expr) []key { return appendKeys(nil, e, 0) }

func appendKeys(keys []key, e *flow.Expr, level int) []key {
	shift := 0
	switch e.Kind {
	case flow.Name:
		return append(keys, key{origin{v: e.Var}, level})
	case flow.Member:
		return append(keys, key{origin{field: e.Field}, level})
	case flow.Call:
		return append(keys, key{origin{fn: e.Func}, level})
	case flow.Index, flow.Deref:
		shift = 1
	case flow.Address:
		shift = -1
	}
	for i, a := range e.Args {
		if a != nil && (shift != 0 && i == 0 || shift == 0 && a.Type.IsAddress() == e.Type.IsAddress()) {
			keys = appendKeys(keys, a, level+shift)
		}
	}
	return keys
}

func findUsage(f *flow.Func, depths flow.Depths) *usage {
	u := &usage{edges: map[origin][]edge{}, moved: keySet{}, addressing: keySet{}, assigned: keySet{}}
	var bodies []*flow.Stmt
	for _, g := range append(flow.Reachable(f.Body), f) {
		if g.Body == nil {
			continue
		}
		bodies = append(bodies, g.Body)
		for s := range flow.Statements(g.Body) {
			switch {
			case s.Kind == flow.Return && s.Expr != nil:
				u.connect([]key{{origin: origin{fn: g}}}, s.Expr)
			case s.Var != nil && s.Var.Init != nil:
				u.connectInitialiser(key{origin: origin{v: s.Var}}, s.Var.Init)
			}
		}
	}
	for e := range flow.Exprs(bodies...) {
		u.connectIn(e)
	}
	for e := range flow.Exprs(bodies...) {
		u.markIn(e)
	}
	for s := range flow.Statements(bodies...) {
		if s.Expr != nil && (s.Kind == flow.Loop || s.Kind == flow.If && depths.Of(s) > 0) {
			u.markAddressing(s.Expr)
		}
		for t := typeOfDeclared(s); t != nil; t = t.Elem {
			u.markAddressing(t.Length)
		}
	}
	return u
}

func typeOfDeclared(s *flow.Stmt) *flow.Type {
	if s.Var == nil {
		return nil
	}
	return s.Var.Type
}

func (u *usage) connect(targets []key, value *flow.Expr) {
	for _, from := range keysOf(value) {
		for _, to := range targets {
			u.edges[to.origin] = append(u.edges[to.origin], edge{to.level, from})
		}
	}
}

func (u *usage) connectInitialiser(to key, value *flow.Expr) {
	if value.Kind != flow.List {
		u.connect([]key{to}, value)
		return
	}
	for i, entry := range value.Args {
		part := key{to.origin, to.level + 1}
		if value.Type.Kind == flow.Struct {
			part = key{origin: origin{field: value.Type.Record.Fields[i]}}
		}
		if entry != nil && entry.Kind != flow.Literal {
			u.connectInitialiser(part, entry)
		}
	}
}

func (u *usage) connectIn(e *flow.Expr) {
	switch e.Kind {
	case flow.Swap:
		u.connect(keysOf(e.Args[1]), e.Args[0])
		fallthrough
	case flow.Assign:
		u.connect(keysOf(e.Args[0]), e.Args[1])
	case flow.Call:
		for i, q := range e.Func.Params[:min(len(e.Func.Params), len(e.Args))] {
			u.connect([]key{{origin: origin{v: q}}}, e.Args[i])
		}
	}
}

func (u *usage) markIn(e *flow.Expr) {
	isStep := e.Kind == flow.Index || e.Kind == flow.Binary && e.Type.IsAddress() ||
		e.IsStore() && e.Op != "" && e.Type.IsAddress()
	if e.IsStore() || e.Kind == flow.Swap {
		for _, k := range keysOf(e.Args[0]) {
			u.assigned[k] = true
		}
	}
	if e.Kind == flow.Fill || e.Kind == flow.Copy {
		u.markAddressing(e.Args[len(e.Args)-1])
	} else if !isStep {
		return
	}
	varies := e.IsStore() || slices.ContainsFunc(e.Args, func(a *flow.Expr) bool {
		_, isConstant := flow.Constant(a)
		return !a.Type.IsAddress() && (!isConstant || a.Kind == flow.Name)
	})
	for _, a := range e.Args {
		if !a.Type.IsAddress() {
			u.markAddressing(a)
		} else if varies || !isStep {
			u.mark(u.moved, keysOf(a)...)
		}
	}
}

func (u *usage) markAddressing(e *flow.Expr) {
	for x := range e.All() {
		isValue := x.Kind == flow.Name || x.Kind == flow.Member || x.Kind == flow.Index || x.Kind == flow.Deref ||
			x.Kind == flow.Call
		if isValue && x.Type.IsInteger() {
			u.mark(u.addressing, keysOf(x)...)
		}
	}
}

// mark adds keys to a set, with all that they get their values from.
func (u *usage) mark(set keySet, keys ...key) {
	const deepest = 10 // ends p = *p
	for _, k := range keys {
		if set[k] || k.level > deepest || k.level < -deepest {
			continue
		}
		set[k] = true
		for _, e := range u.edges[k.origin] {
			if k.level >= e.level {
				u.mark(set, key{e.from.origin, e.from.level + k.level - e.level})
			}
		}
	}
}

// holdsSizes reports whether a field of the struct decides addresses.
func (u *usage) holdsSizes(t *flow.Type) bool {
	return t.Kind == flow.Struct && slices.ContainsFunc(t.Record.Fields, func(f *flow.Field) bool {
		rank, _ := f.Type.Rank()
		return u.addressing[key{origin{field: f}, rank}] || u.holdsSizes(f.Type)
	})
}

// walksArray reports whether e is an element whose subscript varies.
func (u *usage) walksArray(e *flow.Expr) bool {
	return (e.Kind == flow.Index || e.Kind == flow.Deref) &&
		slices.ContainsFunc(keysOf(e.Args[0]), func(k key) bool { return u.moved[k] })
}
