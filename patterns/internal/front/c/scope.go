package c

import (
	"slices"

	"github.com/bitloom-hpc/bitloom/patterns/internal/flow"
)

// An entity is what a name stands for. One of the fields after at is set.
type entity struct {
	name  string
	space *space // nil for a local
	at    int    // the token that first declares it

	variable  *flow.Var
	typedef   *flow.Type // also of a tag, whose name starts with "struct "
	constant  *flow.Expr // an enumerator's value
	functions []*function
	inner     *space
	broken    error // its declaration cannot be read
}

// A space is a namespace of C++, or the file's scope.
type space struct {
	name   string
	parent *space
	names  map[string]*entity
	using  []*space
}

// qualified returns a name for e that no namespace can take.
func (e *entity) qualified(cplusplus bool) string {
	name := e.name
	for s := e.space; s != nil && cplusplus; s = s.parent {
		if s.name != "" {
			name = s.name + "::" + name
		} else if s.parent == nil {
			name = "::" + name
		}
	}
	return name
}

// A scope is the names at one place in a file. It is never changed, so a statement can keep its own.
type scope struct {
	outer *scope
	local *entity
	using *space // of a local using directive
	space *space
}

func (s *scope) with(e *entity) *scope { return &scope{outer: s, local: e, space: s.space} }

// find returns what a name means, or nil. It does not choose where a using directive brings a second meaning.
func (s *scope) find(name string) *entity {
	var used []*space
	for at := s; at != nil; at = at.outer {
		if at.local != nil && at.local.name == name {
			return at.local
		}
		if at.using != nil {
			used = append(used, at.using)
		}
	}
	var found *entity
	for at := s.space; at != nil; at = at.parent {
		if used = append(used, at.using...); found == nil {
			found = at.names[name]
		}
	}
	return amongUsed(found, used, name)
}

func amongUsed(found *entity, used []*space, name string) *entity {
	for i := 0; i < len(used); i++ {
		for _, further := range used[i].using {
			if !slices.Contains(used, further) {
				used = append(slices.Clip(used), further)
			}
		}
		switch e := used[i].names[name]; {
		case e == nil, e == found:
		case found == nil:
			found = e
		default:
			return &entity{name: name, broken: errAmbiguous}
		}
	}
	return found
}

func (s *space) member(name string) *entity {
	if e := s.names[name]; e != nil {
		return e
	}
	return amongUsed(nil, s.using, name)
}

// open returns the namespace of that name in s. Those without a name, and inline ones, show their names in s too.
func (s *space) open(name string, isInline bool) *space {
	if e := s.names[name]; e == nil || e.inner == nil {
		inner := &space{name: name, parent: s, names: map[string]*entity{}}
		s.names[name] = &entity{name: name, space: s, inner: inner}
		if name == "" || isInline {
			s.using = append(s.using, inner)
		}
	}
	return s.names[name].inner
}
