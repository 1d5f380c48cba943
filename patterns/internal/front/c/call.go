package c

import (
	"math"
	"slices"
	"strings"

	"github.com/bitloom-hpc/bitloom/patterns/internal/flow"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// mathFunctions lists those of math.h that are known, by their number of arguments. The standard fixes what they mean.
var mathFunctions = []string{
	1: "sqrt cbrt exp exp2 expm1 log log2 log10 log1p sin cos tan asin acos atan sinh cosh tanh erf erfc fabs floor " +
		"ceil round trunc rint",
	2: "pow atan2 fmin fmax fmod hypot copysign",
	3: "fma",
}

const complexFunctions = "creal cimag conj cabs carg cexp"

func (p *parser) math(first int, name string, t *flow.Type, args ...*flow.Expr) *flow.Expr {
	e := p.node(flow.Math, first, t, args...)
	e.Op = name
	return p.typed(e, !slices.ContainsFunc(args, func(a *flow.Expr) bool { return a.Type.Kind != flow.Number }))
}

func (p *parser) libraryFunction(name string) *flow.Func {
	if p.library[name] == nil {
		p.library[name] = &flow.Func{Name: name, Library: true}
	}
	return p.library[name]
}

// call reads the arguments of a function. e is nil if the user's files do not declare it.
func (p *parser) call(first int, name string, e *entity) *flow.Expr {
	callee := p.list[first:p.at].String()
	if name == "__builtin_tgmath" && p.peek(2) == "," {
		return p.typeGeneric(first)
	}
	args := p.arguments()
	if e == nil || e.broken == nil && len(e.functions) == 1 && e.functions[0].Body == nil && !p.isDefinedLater(name) {
		if x := p.standardCall(first, callee, strings.TrimPrefix(name, "__builtin_"), args); x != nil {
			p.libraryFunction(name)
			return x
		}
	}
	out := p.node(flow.Call, first, intType, args...)
	if e == nil {
		out.Func = p.libraryFunction(name)
		out.Type = unknown(out.Pos.Errorf("%s is no known function of math.h, and its body is not in sight%s", name,
			p.headerAdvice()))
		return out
	}
	f := p.overload(e, args)
	if f == nil || e.broken != nil {
		return p.opaque(first, args, "which %s this calls is not clear; give the arguments the very types of one", name)
	}
	out.Func, out.Type = f.Func, f.Result
	for i, q := range f.Params[:min(len(args), len(f.Params))] {
		if p.isReference(q) {
			args[i] = p.bound(args[i], q.Type.Elem, storesNothing(f.Func) && !slices.ContainsFunc(args, hasStore))
		}
	}
	return out
}

func hasStore(e *flow.Expr) bool { return e.Has((*flow.Expr).IsStore) }

func storesNothing(f *flow.Func) bool {
	return f.Body != nil && !f.Body.Has(func(e *flow.Expr) bool {
		return e.IsStore() || e.Kind == flow.Swap || e.Func != nil
	})
}

// seesOverloads reports whether a call in C++ finds the library's functions for each type, and not only C's one.
func (p *parser) seesOverloads(callee, header string) bool {
	if !p.cplusplus || strings.Contains(callee, "std::") || slices.Contains(p.includes, header) {
		return p.cplusplus
	}
	for i := range p.at {
		if p.list.text(i) == "using" && (p.list.text(i+2) == "std" || p.list.text(i+3) == callee) &&
			p.holder(i) == nil { // one in an earlier function has ended
			return true
		}
	}
	return false
}

// isDefinedLater reports whether the rest of the file has a body for a function of that name.
func (p *parser) isDefinedLater(name string) bool {
	return slices.ContainsFunc(p.items, func(it item) bool {
		ts := p.ts[it.First : it.Last+1]
		return !it.isBrace && ts[len(ts)-1].text == "}" && ts.text(ts.find(0, "(")-1) == name
	})
}

// overload picks the one function whose parameters have the very types of the arguments. If there is only one, it is
// enough that the standard library has none of that name.
func (p *parser) overload(e *entity, args []*flow.Expr) (found *function) {
	isStandard := slices.ContainsFunc(mathFunctions, func(list string) bool { return isOneOf(e.name, list) }) ||
		isOneOf(e.name, "abs min max swap clamp")
	switch {
	case p.mayLookFurther(e, args):
		return nil
	case !p.cplusplus || len(e.functions) == 1 && !isStandard:
		return e.functions[0]
	case slices.ContainsFunc(args, p.hasEnum):
		return nil
	}
	for _, f := range e.functions {
		if slices.EqualFunc(f.Params, args, func(q *flow.Var, a *flow.Expr) bool {
			return p.isReference(q) && q.Type.Elem.Same(a.Type) || !p.isReference(q) && q.Type.Same(decayed(a.Type))
		}) {
			if found != nil {
				return nil
			}
			found = f
		}
	}
	return found
}

// typeGeneric reads what GCC's tgmath.h expands to: a function for each type, and then the arguments.
func (p *parser) typeGeneric(first int) *flow.Expr {
	name := p.peek(3)
	for p.at++; isName(p.list, p.at) && p.peek(1) == ","; {
		p.at += 2
	}
	var args []*flow.Expr
	for more := true; more; more = p.accept(",") {
		args = append(args, p.assignment())
	}
	if p.expect(")"); areSingle(args) {
		name += "f"
	}
	if e := p.standardCall(first, "", name, args); e != nil {
		return e
	}
	return p.opaque(first, args, "%s is not a function of math.h that is read", name)
}

func areSingle(args []*flow.Expr) bool {
	return !slices.ContainsFunc(args, func(a *flow.Expr) bool {
		return a.Type.Kind != flow.Number || a.Type.Number.Class != nest.Floating || a.Type.Number.Size != 4
	})
}

// standardCall lowers a function of the standard library whose meaning is known, and returns nil for any other.
func (p *parser) standardCall(first int, callee, name string, args []*flow.Expr) *flow.Expr {
	base, isSingle := strings.CutSuffix(name, "f")
	if isOneOf(name, "erf inf") {
		base, isSingle = name, false
	}
	t := p.floating(map[bool]int64{false: 8, true: 4}[isSingle])
	hasComplex := slices.ContainsFunc(args, func(a *flow.Expr) bool {
		return a.Type.Kind == flow.Number && a.Type.Number.IsComplex()
	})
	switch count := len(args); {
	case count > 0 && count < len(mathFunctions) && isOneOf(base, mathFunctions[count]) && !hasComplex:
		if areSingle(args) && name == base && p.seesOverloads(callee, "<math.h>") {
			t = args[0].Type
		}
		return p.overloaded(callee, p.math(first, base, t, args...))
	case count == 1 && isOneOf(base, complexFunctions):
		z := p.complexOf(t.Number)
		return p.math(first, base, map[bool]*flow.Type{false: t, true: z}[base == "conj" || base == "cexp"],
			p.converted(first, z, args[0]))
	case count == 0 && isOneOf(base, "inf huge_val"):
		return p.real(first, math.Inf(1), t)
	case count == 1 && base == "nan" && p.peek(-2) == `""`:
		return p.real(first, math.NaN(), t)
	case count == 1 && isOneOf(name, "abs labs llabs"):
		return p.overloaded(callee, p.absolute(first, callee, name, args[0]))
	}
	return p.otherStandardCall(first, callee, name, args)
}

func (p *parser) otherStandardCall(first int, callee, name string, args []*flow.Expr) *flow.Expr {
	switch count := len(args); {
	case count == 2 && name == "complex" && args[0].Type.Kind == flow.Number:
		return p.math(first, name, p.complexOf(args[0].Type.Number), args...)
	case count == 2 && name == "expect" && callee != name:
		return p.converted(first, longType, args[0])
	case count == 3 && name == "memcpy":
		return p.node(flow.Copy, first, voidType, args...)
	case count == 3 && name == "memset":
		if v, ok := flow.Constant(args[1]); ok && v == 0 && args[1].Kind != flow.Name {
			return p.node(flow.Fill, first, voidType, args[0], args[2])
		}
	case count != 2 || !args[0].Type.Same(args[1].Type):
	case name == "swap" && (p.cplusplus || p.function != nil && p.function.fragment):
		return p.node(flow.Swap, first, voidType, args...)
	case p.cplusplus && (name == "min" || name == "max"):
		return p.overloaded(callee, p.math(first, name, args[0].Type, args...))
	}
	return nil
}

func (p *parser) absolute(first int, callee, name string, a *flow.Expr) *flow.Expr {
	t := map[string]*flow.Type{"abs": intType, "labs": longType, "llabs": p.number([]string{"long", "long"})}[name]
	if name == "abs" && a.Type.Kind == flow.Number && !a.Type.Number.IsComplex() &&
		(p.seesOverloads(callee, "<math.h>") || p.seesOverloads(callee, "<stdlib.h>")) {
		if t = p.common(a.Type, intType); !t.IsInteger() {
			return p.math(first, "fabs", t, a)
		}
	}
	return p.math(first, "abs", t, p.converted(first, t, a))
}

// overloaded notes which function a call was taken for, since that depends on the language, the headers and using.
func (p *parser) overloaded(callee string, e *flow.Expr) *flow.Expr {
	if callee == "" || p.elem != 0 || e.Kind != flow.Math || !e.Type.Number.IsNumber() {
		return e
	}
	var samples []string
	for _, a := range e.Args {
		if a.Kind == flow.Convert && e.Op == "abs" {
			a = a.Args[0]
		}
		if a.Type.Kind != flow.Number || !a.Type.Number.IsNumber() {
			return e
		}
		samples = append(samples, "("+strings.Replace(a.Type.Number.SourceName(), "_Bool", "BITLOOM_BOOL", 1)+")1")
	}
	p.rely(e.First, p.typeCheck("("+callee+"("+strings.Join(samples, ", ")+"))", e.Type))
	return e
}
