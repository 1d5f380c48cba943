package codegen

import (
	"slices"

	"github.com/bitloom-hpc/bitloom/patterns/internal/transform"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// A function is a function of the exported file, in a form that each language can print.
type function struct {
	of      *stored // the array that it belongs to, or nil
	name    string  // the end of its name, such as "from_native"
	comment string
	params  []param
	locals  []*nest.Var // scalars
	scratch []localArray
	body    []nest.Stmt
	result  *nest.Expr
	// unsigned gives C's signature uint64_t in place of Index, as the index functions have.
	unsigned bool
	// internal marks a function that only others in the file call.
	internal bool
	// shared marks a helper, whose name has no prefix.
	shared bool
	// write writes the body, if that is more than statements can say.
	write func()
}

// A localArray is declared inside a function.
type localArray struct {
	*nest.Array
	elements int64
}

// restrictArrays promises the compiler that f's arrays do not overlap.
func (f *function) restrictArrays() {
	for i := range f.params {
		f.params[i].restrict = true
	}
}

// A param is either a variable or an array.
type param struct {
	v     *nest.Var
	array *nest.Array
	mode  mode

	restrict bool
	shape    []*nest.Expr // the extents of a native array, for Fortran
}

type mode int

const (
	reads   mode = iota
	updates      // a scalar is passed by pointer
	returns      // the variable is one of several results
)

// call returns a statement that calls f.
func (p *printer) call(f *function, args ...*nest.Expr) *nest.Expr {
	if !slices.Contains(p.functions, f) {
		p.functions = append(p.functions, f)
	}
	which := int64(slices.Index(p.functions, f))
	return &nest.Expr{Kind: nest.Invoke, Type: transform.Index, Value: which, Args: args}
}

// callee returns the function that a statement calls, or nil.
func (p *printer) callee(e *nest.Expr) *function {
	if e.Kind != nest.Invoke {
		return nil
	}
	return p.functions[e.Value]
}

// arguments spells the arguments of a call of f. address goes before a scalar that f updates.
func (p *printer) arguments(f *function, args []*nest.Expr, address string, text func(*nest.Expr) string) string {
	return join(len(args), ", ", func(i int) string {
		if f.params[i].v != nil && f.params[i].mode == updates {
			return address + text(args[i])
		}
		return text(args[i])
	})
}

// passOn returns parameters as the arguments of another call.
func passOn(params []param) (args []*nest.Expr) {
	for _, q := range params {
		switch {
		case q.array != nil:
			args = append(args, element(q.array))
		case q.v.Role == nest.Scalar:
			args = append(args, scalar(q.v))
		default:
			args = append(args, transform.Use(q.v))
		}
	}
	return args
}

func scalar(v *nest.Var) *nest.Expr {
	return &nest.Expr{Kind: nest.Variable, Pos: v.Pos, Type: v.Type, Var: v}
}

// element returns an element of a. With no subscripts it is the whole array, as an argument.
func element(a *nest.Array, subscripts ...*nest.Expr) *nest.Expr {
	return &nest.Expr{Kind: nest.Element, Type: a.Elem, Ref: &nest.Ref{Array: a, Type: a.Elem, Subscripts: subscripts}}
}

// typeOf returns the type in which generated code holds a variable.
func typeOf(v *nest.Var) *nest.Type {
	if v.Role == nest.Scalar {
		return v.Type
	}
	return transform.Index
}

// within names the parameters of f, and runs write in its scope. An array's functions see none of the kernel's names.
func (p *printer) within(f *function, write func()) {
	p.scoped(func() {
		p.present, p.used = f, map[string]bool{}
		if f.of != nil {
			clear(p.taken)
		}
		for _, q := range f.params {
			if q.array != nil && p.arrays[q.array] == "" {
				p.arrays[q.array] = p.claim(q.array.Name)
			} else if q.v != nil && (q.v.Role == nest.Counter || p.vars[q.v] == "") {
				p.declare(q.v)
			}
		}
		write()
	})
}

func (p *printer) nameOf(q param) string {
	if q.array != nil {
		return p.arrays[q.array]
	}
	return p.vars[q.v]
}

// unused lists the parameters and locals of f that its body has not read, about which compilers would warn.
func (p *printer) unused(f *function) []string {
	names := spell(f.locals, func(v *nest.Var) string { return p.vars[v] })
	for _, q := range f.params {
		if q.array != nil || q.mode == reads {
			names = append(names, p.nameOf(q))
		}
	}
	return slices.DeleteFunc(names, func(name string) bool { return p.used[name] })
}
