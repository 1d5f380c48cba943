package codegen

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/bitloom-hpc/bitloom/patterns/internal/transform"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
	"github.com/bitloom-hpc/bitloom/patterns/storage"
)

// A routine is the kernel as a function of its arguments, before any layout is applied.
type routine struct {
	explicit *transform.Explicit
	params   []param // the sizes that may change at run time, the arrays, and the scalars that pass in or out
	locals   []*nest.Var
	sizes    []*nest.Expr // the definitions of the other sizes
	body     []nest.Stmt
	written  []nest.Stmt // body in the order of the source, which is right even if arrays overlap
	extents  map[*nest.Array][]*nest.Expr
	assumes  *nest.Expr // the kernel's Assumes, or 1

	frozen  []*nest.Var // globals that the file initialises and never changes
	statics []*nest.Var // scalars that keep their values from one call to the next
	tables  []*nest.Array
}

func (e *exporter) readRoutine() error {
	k := e.kernel
	if k.Inexact != nil {
		return k.Inexact
	}
	r := &routine{explicit: transform.NewExplicit(k), extents: map[*nest.Array][]*nest.Expr{}}
	for _, v := range k.Sizes {
		switch {
		case v.Presence != nil && !e.isRegion:
			r.sizes = append(r.sizes, transform.Define(v, e.presence(v.Presence)))
		case v.Runtime:
			r.params = append(r.params, param{v: v})
		case v.Init != nil:
			r.sizes = append(r.sizes, transform.Define(v, transform.Total(r.explicit.Stored(v.Type, v.Init))))
		default:
			r.sizes = append(r.sizes, transform.Define(v, r.valueOf(v)))
		}
	}
	for _, a := range k.Arrays {
		r.addArray(a, slices.ContainsFunc(k.Refs, func(ref *nest.Ref) bool { return ref.Array == a && ref.Store }))
	}
	r.assumes = transform.Int(1)
	if k.Assumes != nil {
		r.assumes = transform.Total(r.explicit.Subscript(k.Assumes))
	}
	body := slices.Clone(k.Body)
	for _, v := range k.Scalars {
		body = r.addScalar(v, body)
	}
	r.body, e.routine = r.explicit.Body(body), r
	r.written = r.body
	if k.Written != nil {
		dropped := func(s nest.Stmt) bool { return slices.Contains(k.Body, s) && !slices.Contains(body, s) }
		r.written = r.explicit.Body(slices.DeleteFunc(slices.Clone(k.Written), dropped))
	}
	for _, a := range r.tables {
		e.arrays[a] = e.prefix + "_" + e.labels[a] + "_values"
	}
	for _, v := range r.statics {
		e.vars[v] = e.prefix + "_" + e.vars[v] + "_state"
	}
	return r.explicit.Err
}

// presence says whether the caller has passed an optional array. In Fortran and Go it must.
func (e *exporter) presence(a *nest.Array) *nest.Expr {
	if !e.hasPointers || !slices.Contains(e.kernel.Arrays, a) {
		return transform.Int(1)
	}
	address := &nest.Expr{Kind: nest.Address, Type: transform.Index, Args: []*nest.Expr{element(a)}}
	return transform.Op(address, "!=", transform.Int(0))
}

// valueOf returns the value that a size was read with.
func (r *routine) valueOf(v *nest.Var) *nest.Expr {
	value := &nest.Expr{Kind: nest.Integer, Type: nest.Number(nest.Signed, 8), Value: v.Value}
	return transform.FoldExpr(r.explicit.Stored(v.Type, value))
}

func (r *routine) addArray(a *nest.Array, written bool) {
	for d, dim := range a.Dims {
		extent := transform.Int(a.Extents[d])
		if dependsOn(dim, func(v *nest.Var) bool { return v.Runtime }) {
			extent = transform.Total(r.explicit.Subscript(dim))
		}
		r.extents[a] = append(r.extents[a], extent)
	}
	switch {
	case a.Values != nil:
		r.tables = append(r.tables, a)
	case a.Private: // each function that runs the kernel declares it
	case written:
		r.params = append(r.params, param{array: a, mode: updates})
	default:
		r.params = append(r.params, param{array: a})
	}
}

// dependsOn reports whether e uses a size that matches, directly or through the definition of another.
func dependsOn(e *nest.Expr, match func(*nest.Var) bool) bool {
	return e.Find(func(x *nest.Expr) bool {
		return x.Var != nil && (match(x.Var) || x.Var.Init != nil && dependsOn(x.Var.Init, match))
	}) != nil
}

// addScalar decides where a scalar lives. It returns body without the scalar's initialisation, if a caller does that.
func (r *routine) addScalar(v *nest.Var, body []nest.Stmt) []nest.Stmt {
	initialises := slices.IndexFunc(body, func(s nest.Stmt) bool {
		e, ok := s.(*nest.Expr)
		return ok && e.Kind == nest.Assign && e.Args[0].Var == v && e.Args[1] == v.Init
	})
	frozen := v.Origin == nest.Global && initialises >= 0
	if frozen {
		r.frozen = append(r.frozen, v)
	}
	switch {
	case frozen && v.Runtime:
		r.params = append(r.params, param{v: v})
		return slices.Delete(body, initialises, initialises+1)
	case frozen:
		r.locals = append(r.locals, v)
	case v.Output:
		r.params = append(r.params, param{v: v, mode: updates})
	case v.Input:
		r.params = append(r.params, param{v: v})
	case v.Origin == nest.Static && (v.Init == nil || !isAssignedItsInit(v, body)):
		r.statics = append(r.statics, v)
	default:
		r.locals = append(r.locals, v)
	}
	return body
}

func isAssignedItsInit(v *nest.Var, body []nest.Stmt) (found bool) {
	nest.Walk(body, func(e *nest.Expr) { found = found || e.Kind == nest.Assign && e.Args[1] == v.Init })
	return found
}

// constant evaluates the initial value of a static variable or of a table's element. A nil value is zero.
func (e *exporter) constant(t *nest.Type, value *nest.Expr) *nest.Expr {
	if value == nil {
		value = &nest.Expr{Kind: nest.Integer, Type: nest.Number(nest.Signed, 4)}
	}
	folded := transform.FoldExpr(e.routine.explicit.As(t, value))
	if folded.Kind != nest.Integer && folded.Kind != nest.Real {
		e.refuse(value, "this initial value can only be exported if it is made of numbers alone")
	}
	return folded
}

// run returns a function that runs body on arrays that are stored as storageOf says. split asks for loops that
// follow the layouts.
func (e *exporter) run(name string, body []nest.Stmt, storageOf func(*nest.Array) *stored, split bool) *function {
	r := e.routine
	defs, placement := &definitions{list: slices.Clone(r.sizes)}, transform.Placement{}
	for _, a := range e.kernel.Arrays {
		placement[a] = storageOf(a).axes(r.extents[a], defs)
	}
	body = transform.Lower(body, transform.Target{
		Placement: placement, Definitions: defs.list,
		Vectors: split && e.vectors, Split: split, Hints: e.hints, Step: split, Fold: e.folds,
	})
	scratch := e.privateArrays(storageOf)
	return &function{name: name, params: slices.Clone(r.params), locals: r.locals, scratch: scratch, body: body}
}

// privateArrays lists the arrays of which each OpenMP thread has a copy. Their extents are constants.
func (e *exporter) privateArrays(storageOf func(*nest.Array) *stored) (list []localArray) {
	for _, a := range e.kernel.Arrays {
		if a.Private {
			s := storageOf(a)
			_, size := s.strides(s.declared(), nil)
			list = append(list, localArray{a, size.Value})
		}
	}
	return list
}

// rowMajor stores an array as C declares it.
func (e *exporter) rowMajor(a *nest.Array) *stored {
	s := plain(a, storage.RowOrder(len(a.Extents)))
	s.label = e.labels[a]
	return s
}

// planned stores an array as the plan says. A vector has no layout, and a constant table is kept as it is written.
func (e *exporter) planned(a *nest.Array) *stored {
	if i := slices.IndexFunc(e.stored, func(s *stored) bool { return s.Array == a }); i >= 0 && a.Values == nil {
		return e.stored[i]
	}
	return e.rowMajor(a)
}

func (e *exporter) sizedComment() string {
	return "The kernel, for arrays in the layouts above, with the source's sizes as arguments." + e.assumesComment() +
		e.reductionComment() + e.omitsComment() + e.startsComment()
}

// startsComment names the arrays that do not start where the source's pointers point.
func (e *exporter) startsComment() (text string) {
	for _, a := range e.kernel.Arrays {
		if a.Offset != nil {
			text += fmt.Sprintf(" Element 0 of %s is the source's %s[%v].", e.arrays[a], cmp.Or(a.Path, a.Name),
				transform.Simplify(transform.Op(transform.Int(0), "-", e.routine.explicit.Subscript(a.Offset))))
		}
	}
	return text
}

func (e *exporter) omitsComment() string {
	if e.kernel.Omits == nil {
		return ""
	}
	return " It is only the source's loops, without " + strings.Join(e.kernel.Omits, ", ") + "."
}

// assumesComment says for which sizes the shapes of flat arrays and pointers are known to hold.
func (e *exporter) assumesComment() string {
	if e.kernel.Assumes == nil {
		return ""
	}
	var terms []string
	for all := e.kernel.Assumes; all != nil; {
		term := all
		if all = nil; term.Text == "&&" {
			all, term = term.Args[0], term.Args[1]
		}
		terms = append([]string{term.String()}, terms...)
	}
	return " The sizes must satisfy " + strings.Join(terms, ", ") + "."
}

// orderComment says how the loops were reordered, if they were.
func (e *exporter) orderComment() string {
	if e.kernel.Order == "" {
		return ""
	}
	return " The loops run in the order " + e.kernel.Order + "."
}

// fixedKernel returns the kernel for the sizes that it was read with, which calls sized. It passes on any extra
// parameters that sized has after the routine's.
func (e *exporter) fixedKernel(sized *function, extra ...param) *function {
	r := e.routine
	f := &function{name: "kernel", comment: "The kernel, for arrays in the layouts above."}
	for _, q := range r.params {
		if q.array != nil {
			f.params = append(f.params, q)
		}
	}
	var fixed []string
	for _, v := range e.kernel.Scalars {
		if v.Output {
			f.params = append(f.params, param{v: v, mode: updates})
		} else if v.Input {
			f.params = append(f.params, param{v: v})
		}
		if slices.Contains(r.frozen, v) && v.Runtime {
			f.locals = append(f.locals, v)
			f.body = append(f.body, transform.Assign("", scalar(v), e.initialValue(v)))
		}
	}
	args := passOn(r.params)
	for i, q := range r.params {
		switch {
		case q.v == nil || q.v.Role != nest.Size:
		case q.v.Input && !e.shapesAnArray(q.v):
			// It is passed in its own type, like the scalars, since the source does not treat it as a size.
			given := &nest.Var{Name: q.v.Name, Pos: q.v.Pos, Type: q.v.Type, Value: q.v.Value}
			e.vars[given] = e.vars[q.v]
			f.params = append(f.params, param{v: given})
			args[i] = r.explicit.As(transform.Index, scalar(given))
		default:
			args[i] = r.valueOf(q.v)
			fixed = append(fixed, fmt.Sprintf("%s = %d", q.v.Name, q.v.Value))
		}
	}
	if fixed != nil {
		f.comment += " It is for " + strings.Join(fixed, ", ") + "."
	}
	f.params = append(f.params, extra...)
	f.body = append(f.body, e.call(sized, append(args, passOn(extra)...)...))
	return f
}

// initialValue evaluates the initialiser of a frozen global, which may use other constants.
func (e *exporter) initialValue(v *nest.Var) *nest.Expr {
	var resolve func(x *nest.Expr) *nest.Expr
	resolve = func(x *nest.Expr) *nest.Expr {
		if x.Var != nil && x.Var.Init != nil {
			return &nest.Expr{Kind: nest.Convert, Pos: x.Pos, Type: x.Type, Args: []*nest.Expr{resolve(x.Var.Init)}}
		}
		if x.Var != nil && x.Var.Role == nest.Size {
			return &nest.Expr{Kind: nest.Integer, Pos: x.Pos, Type: x.Type, Value: x.Var.Value}
		}
		out := *x
		out.Args = nil
		for _, a := range x.Args {
			out.Args = append(out.Args, resolve(a))
		}
		return &out
	}
	if v.Init == nil {
		return e.constant(v.Type, nil)
	}
	return e.constant(v.Type, resolve(v.Init))
}

func (e *exporter) shapesAnArray(size *nest.Var) bool {
	return slices.ContainsFunc(e.kernel.Arrays, func(a *nest.Array) bool {
		return slices.ContainsFunc(a.Dims, func(dim *nest.Expr) bool {
			return dependsOn(dim, func(v *nest.Var) bool { return v == size })
		})
	})
}
