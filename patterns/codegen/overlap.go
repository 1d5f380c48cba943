package codegen

import (
	"slices"

	"github.com/bitloom-hpc/bitloom/patterns/internal/transform"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// kernels returns the kernel's functions in Fortran or Go. needsDisjoint says that the fast one is wrong for arrays
// that overlap, because its loops are reordered or because the language lets compilers assume that they do not.
func (e *exporter) kernels(note string, needsDisjoint bool) []*function {
	r := e.routine
	fast := e.run("kernel_n", r.body, e.planned, true)
	fast.comment = e.sizedComment() + note + e.orderComment()
	fast.restrictArrays()
	overlap := transform.NewVar("overlap")
	test := e.findOverlap(overlap)
	if test == nil || !needsDisjoint {
		return []*function{fast, e.fixedKernel(fast)}
	}
	simple := e.run("kernel_overlapping", r.written, e.planned, false)
	simple.comment = "The kernel in the source's order, for arrays that may overlap."
	sized := &function{name: fast.name, comment: fast.comment, params: r.params, body: test}
	fast.name, fast.comment = "kernel_restrict", "The kernel, for arrays that do not overlap."
	fast.internal, simple.internal = true, true
	call := func(f *function) []nest.Stmt { return []nest.Stmt{e.call(f, passOn(r.params)...)} }
	sized.body = append(sized.body, &nest.If{Cond: transform.Use(overlap), Then: call(simple), Else: call(fast)})
	return []*function{fast, simple, sized, e.fixedKernel(sized)}
}

// findOverlap returns statements that declare overlap, and set it if an array that is written shares memory with
// another. It returns nil if the source rules that out.
func (e *exporter) findOverlap(overlap *nest.Var) []nest.Stmt {
	op, r := transform.Op, e.routine
	arrays := slices.DeleteFunc(slices.Clone(r.params), func(q param) bool {
		return q.array == nil || q.array.Restrict
	})
	defs := &definitions{list: slices.Clone(r.sizes)}
	var starts, ends []*nest.Expr
	for _, q := range arrays { // with nothing in between, during which Go could move a stack
		address := &nest.Expr{Kind: nest.Address, Type: transform.Index, Args: []*nest.Expr{element(q.array)}}
		starts = append(starts, defs.define(e.labels[q.array]+"_start", address))
	}
	for i, q := range arrays {
		_, size := e.planned(q.array).strides(r.extents[q.array], defs)
		end := op(starts[i], "+", op(size, "*", transform.Int(q.array.Elem.Size)))
		ends = append(ends, defs.define(e.labels[q.array]+"_end", end))
	}
	body := []nest.Stmt{transform.Assign(transform.Declares, transform.Use(overlap), transform.Int(0))}
	for i, a := range arrays {
		for j, b := range arrays[:i] {
			if a.mode == updates || b.mode == updates {
				body = append(body, &nest.If{
					Cond: transform.And(op(starts[i], "<", ends[j]), op(starts[j], "<", ends[i])),
					Then: []nest.Stmt{transform.Assign("", transform.Use(overlap), transform.Int(1))},
				})
			}
		}
	}
	if len(body) == 1 {
		return nil
	}
	return transform.Lower(body, transform.Target{Definitions: defs.list, Fold: true})
}
