package cfront

import (
	"slices"

	"modernc.org/cc/v4"

	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// outlives reports whether code outside the kernel can read a scalar: it is
// global, or stands at the top of a fragment, or the function goes on to use it.
func (l *lowerer) outlives(s *scope) bool {
	if l.fn.scope.find(s.name) == s {
		return true
	}
	if l.fn.name == fragmentName {
		return slices.ContainsFunc(itemsOf(l.fn.def.CompoundStatement), func(item *cc.BlockItem) (declares bool) {
			if item.Declaration != nil {
				visit(item, func(d *cc.Declarator) { declares = declares || d == s.declarator })
			}
			return declares
		})
	}
	after := slices.IndexFunc(l.fn.words, func(t cc.Token) bool { return t.SrcStr() == scopEnd || t.SrcStr() == "return" })
	return after >= 0 && slices.ContainsFunc(l.fn.words[after:], func(t cc.Token) bool { return t.SrcStr() == s.name })
}

// listScalars numbers the scalars that the kernel uses, and settles which are
// its inputs and outputs.
func (l *lowerer) listScalars() {
	k := l.kernel
	targets, assigned := map[*nest.Expr]bool{}, map[*nest.Var]bool{}
	nest.Walk(k.Body, func(e *nest.Expr) {
		if e.Kind == nest.Assign {
			place := e.Args[0]
			for place.Kind == nest.Select || place.Kind == nest.Pick {
				place = place.Args[0]
			}
			targets[place], assigned[place.Var] = true, true
		}
	})
	nest.Walk(k.Body, func(e *nest.Expr) {
		if v := e.Var; v != nil && v.Role == nest.Scalar && !slices.Contains(k.Scalars, v) {
			v.Index, v.Input, v.Output = len(k.Scalars), v.Input || !targets[e], v.Output && assigned[v]
			k.Scalars = append(k.Scalars, v)
		}
	})
}
