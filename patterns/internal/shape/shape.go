// Package shape gives arrays the dimensions that their declarations leave out. It recovers the subscripts of flat
// arrays, which is known as delinearisation, and takes the extents behind pointers from the accesses.
//
// A flat subscript is expanded into a polynomial, and divided by a stride that its coefficients suggest. A stride is
// accepted only if a search over the iterations proves that no remainder leaves its dimension.
package shape

import (
	"fmt"
	"slices"
	"strings"

	"github.com/bitloom-hpc/bitloom/patterns/internal/affine"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// A Request asks for the shape of an array, whose Dims are nil where the source gives no extent.
type Request struct {
	Array *nest.Array
	// Given has the extents that the user states, if any.
	Given []int64
	// Allocated is the first extent of an array behind a pointer, if the allocation is in sight.
	Allocated *nest.Expr
	// Declared has the extents of an array that is declared with rows, but has one subscript because the kernel also
	// reaches it through a flat pointer. The first may be nil.
	Declared []*nest.Expr
	// Guarded says that a guard will test every subscript. Nothing need be assumed, and an extent had better follow the
	// sizes than be the least.
	Guarded bool
}

// Recover completes the arrays of the requests, and rewrites their references. The sizes must have their values.
// It sets k.Assumes, and adds a warning for what it cannot settle. First it solves any loop's bound that moves.
func Recover(k *nest.Kernel, requests []Request) error {
	for l := range nest.Loops(k.Body) {
		if err := solveBound(l); err != nil {
			return err
		}
	}
	g := &algebra{atoms: map[string]*atom{}, derives: true}
	sites, assumed := map[*nest.Ref]site{}, &assumptions{algebra: g}
	findSites(k.Body, site{}, sites)
	for _, q := range requests {
		r := &recovery{algebra: g, Request: q, kernel: k}
		r.readDimensions(sites)
		if err := r.run(); err != nil {
			return err
		}
		r.rewrite(assumed)
	}
	k.Assumes = assumed.condition()
	return nil
}

// A dimension has a subscript for each reference to an array.
type dimension struct {
	extent     *nest.Expr
	subscripts []subscript
	changed    bool  // the subscripts are no longer those of the source
	open       bool  // the extent is not declared, so exported code must check it
	shift      int64 // was added to each subscript
	original   int   // its place before any split
}

// A recovery works on one array.
type recovery struct {
	*algebra
	Request
	kernel *nest.Kernel
	dims   []*dimension
	base   polynomial // has been taken off every subscript
}

func (r *recovery) readDimensions(sites map[*nest.Ref]site) {
	for d, extent := range r.Array.Dims {
		dim := &dimension{extent: extent, open: extent == nil, original: d}
		for _, ref := range r.kernel.Refs {
			if ref.Array == r.Array {
				dim.subscripts = append(dim.subscripts, subscript{
					ref: ref, site: sites[ref], value: r.polynomial(ref.Subscripts[d]),
				})
			}
		}
		r.dims = append(r.dims, dim)
	}
}

// flat returns the dimension that may hold several: the one behind the last pointer, or the only one.
func (r *recovery) flat() int { return r.Array.Rows }

// mayShift reports whether the array may start before the element that the source's pointer points to.
func (r *recovery) mayShift() bool {
	return r.Array.Pointer && r.Array.Rows == 0 && r.Array.Dims[0] == nil && r.Allocated == nil
}

// takeBase moves the start of the array by each size that is only ever added to all its subscripts, as in
// a[first + i * m + j]. Otherwise the rows would be right for one value of that size.
func (r *recovery) takeBase() {
	dim := r.dims[0]
	for _, t := range dim.subscripts[0].value {
		if len(t.atoms) != 1 || t.atoms[0].expr.Var == nil || !t.atoms[0].expr.Var.Runtime {
			continue
		}
		v, part := t.atoms[0].expr.Var, polynomial{t}
		if slices.ContainsFunc(dim.subscripts, func(s subscript) bool {
			return s.value.minus(part).expr().Uses(v) || slices.ContainsFunc(s.site.loops, func(l *nest.Loop) bool {
				return l.From.Uses(v) || l.To.Uses(v)
			})
		}) {
			continue
		}
		for i, s := range dim.subscripts {
			dim.subscripts[i].value = s.value.minus(part)
		}
		r.base, dim.changed = r.base.plus(part), true
	}
}

func (r *recovery) run() error {
	if r.Guarded && r.mayShift() && len(r.dims) == 1 && slices.ContainsFunc(r.dims[0].subscripts, looksFlat) {
		r.takeBase()
	}
	split := r.splitAsFound
	if r.Given != nil {
		split = r.splitAsGiven
	} else if r.Declared != nil {
		split = r.splitAsDeclared
	}
	if err := split(); err != nil {
		return err
	}
	for d, dim := range r.dims {
		if err := r.measure(d, dim); err != nil {
			return err
		}
	}
	return nil
}

func (r *recovery) length(d int) *nest.Expr {
	if d == 0 && r.dims[0].extent == nil {
		return r.Allocated
	}
	return r.dims[d].extent
}

func (r *recovery) splitAsFound() error {
	d := r.flat()
	dim := r.dims[d]
	if dim.extent != nil && len(r.dims) > 1 {
		return nil
	}
	f := &finder{algebra: r.algebra, mayShift: r.mayShift()}
	if length := r.length(d); length != nil && len(factorsOf(length)) > 1 {
		f.factors = factorsOf(length)
	}
	f.find(dim.subscripts)
	if f.cuts == nil && f.failed == nil && f.factors != nil && slices.ContainsFunc(dim.subscripts, hasTwoCounters) {
		f.factors = nil // the length may be written in other terms than the strides
		f.find(dim.subscripts)
	}
	if f.cuts != nil && r.fitsDeclaration(dim, f.cuts) {
		r.apply(d, f.cuts)
		return nil
	}
	if f.failed != nil && r.Array.Pointer && !f.failed.stride.isNumber() {
		return r.overrun(f.failed)
	}
	isDeclaredAsProduct := dim.extent != nil && len(f.factors) > 1 && f.factors[0] > largestTile/8
	if len(r.dims) == 1 && (isDeclaredAsProduct || slices.ContainsFunc(dim.subscripts, looksFlat)) {
		r.warn(dim.subscripts[0].ref, "%s is read as one-dimensional, as no stride fits all its subscripts; if it has "+
			"more dimensions, give them with --shape %[1]s=ROWSxCOLUMNS", r.Array.Name)
	}
	return nil
}

// looksFlat recognises a subscript with counters at different strides, or with a product of counters.
func looksFlat(s subscript) bool {
	return hasTwoCounters(s) || s.value.findAtom(func(e *nest.Expr) bool {
		return e.Find(func(x *nest.Expr) bool {
			return x.Text == "*" && x.Type.IsInteger() && !x.Args[0].IsConstant() && !x.Args[1].IsConstant()
		}) != nil
	}) != nil
}

// factorsOf returns the values of the factors that e is written with.
func factorsOf(e *nest.Expr) []int64 {
	switch {
	case e.Kind == nest.Convert && !e.IsRounded():
		return factorsOf(e.Args[0])
	case e.Kind == nest.Variable && isDerived(e.Var):
		return factorsOf(e.Var.Init)
	case e.Kind == nest.Binary && e.Text == "*":
		return append(factorsOf(e.Args[0]), factorsOf(e.Args[1])...)
	}
	v, _ := e.Eval(nil)
	return []int64{v}
}

func productOf(cuts []*cut) polynomial {
	all := number(1)
	for _, c := range cuts {
		all = all.times(c.stride)
	}
	return all
}

// fitsDeclaration reports whether the rows that are accessed lie wholly in a declared array. An access that is out of
// bounds in any case does not count, as it has an error of its own.
func (r *recovery) fitsDeclaration(dim *dimension, cuts []*cut) bool {
	if dim.extent == nil {
		return true
	}
	length, row := r.polynomial(dim.extent).value(), productOf(cuts).value()
	return length%row == 0 || spanOf(cuts[len(cuts)-1].outer).Hi < length/row
}

func spanOf(subscripts []subscript) affine.Interval {
	all := affine.Range(affine.Infinity, -affine.Infinity)
	for _, s := range subscripts {
		all = all.Hull(s.span())
	}
	return all
}

// apply replaces dimension d with those of the cuts.
func (r *recovery) apply(d int, cuts []*cut) {
	old, row := r.dims[d], productOf(cuts)
	outer := &dimension{subscripts: cuts[len(cuts)-1].outer, changed: true, open: true}
	if length := r.length(d); length != nil {
		total := r.polynomial(length)
		rows := total.quotient(row, truncate)
		if !rows.times(row).equals(total) {
			rows = r.polynomial(nest.Op("/", length, row.expr()))
		}
		if old.extent != nil {
			outer.extent = rows.expr()
		} else {
			r.Allocated = rows.expr()
		}
	}
	dims := []*dimension{outer}
	for _, c := range slices.Backward(cuts) {
		dims = append(dims, &dimension{extent: c.stride.expr(), subscripts: c.inner, changed: true, open: true,
			shift: c.shift})
	}
	r.dims = slices.Replace(r.dims, d, d+1, dims...)
	r.Array.Flat = true
}

func (r *recovery) overrun(c *cut) error {
	s := c.inner[c.overrun[0]]
	span := s.span()
	return s.ref.Pos.Errorf("%v runs over into the next dimension: its rows have %v = %d elements, "+
		"but %v goes from %d to %d; check the sizes, or state the extents with --shape %s=ROWSx%[3]d",
		s.ref, c.stride.expr(), c.stride.value(), s.value.expr(), span.Lo, span.Hi, r.Array.Name)
}

// measure gives a dimension its extent, if it has none yet.
func (r *recovery) measure(d int, dim *dimension) error {
	if dim.extent != nil {
		return nil
	}
	span := spanOf(dim.subscripts)
	first := dim.subscripts[0].ref
	switch {
	case span.IsEmpty():
		span = affine.Point(0)
	case span.Lo < 0 && span.Lo > -affine.Infinity && d == 0 && r.mayShift():
		dim.shift, dim.changed = -span.Lo, true
		for i, s := range dim.subscripts {
			dim.subscripts[i].value = s.value.plus(number(dim.shift))
		}
	case span.Hi >= affine.Infinity && r.Given == nil:
		return first.Pos.Errorf("the extents of %s do not follow from its subscripts; give them with --shape %[1]s=…",
			r.Array.Name)
	}
	needed := max(span.Hi+dim.shift, 0) + 1
	extent := needed
	if r.Given != nil {
		extent = r.Given[d]
	}
	if d == 0 && r.Allocated != nil {
		allocated := r.polynomial(r.Allocated)
		if r.Given == nil && allocated.value() > 0 || allocated.value() == extent {
			dim.extent = allocated.expr()
			return nil
		}
	}
	bound := r.tightBound(dim.subscripts, extent-1)
	if r.Guarded && bound.isNumber() {
		bound = r.looseBound(dim.subscripts, extent-1)
	}
	dim.extent = bound.plus(number(1)).expr()
	return nil
}

// rewrite puts the dimensions into the array and its references.
func (r *recovery) rewrite(assumed *assumptions) {
	a := r.Array
	a.Dims = nil
	var offset polynomial
	subscripts := map[*nest.Ref][]*nest.Expr{}
	for _, dim := range r.dims {
		extent := r.polynomial(dim.extent)
		a.Dims, offset = append(a.Dims, dim.extent), offset.times(extent).plus(number(dim.shift))
		for _, s := range dim.subscripts {
			e := s.ref.Subscripts[dim.original]
			if dim.changed {
				e = s.value.expr()
			}
			subscripts[s.ref] = append(subscripts[s.ref], e)
			if dim.open && !r.Guarded {
				assumed.within(s, extent)
			}
		}
	}
	for ref, list := range subscripts {
		ref.Subscripts = list
	}
	if offset = offset.minus(r.base); len(offset) > 0 {
		a.Offset = offset.expr()
	}
}

func (r *recovery) warn(at *nest.Ref, format string, args ...any) {
	r.kernel.Warnings = append(r.kernel.Warnings, fmt.Sprintf("%v: %s", at.Pos, fmt.Sprintf(format, args...)))
}

// Format writes extents as --shape takes them.
func Format(extents []int64) string {
	return strings.ReplaceAll(strings.Trim(fmt.Sprint(extents), "[]"), " ", "x")
}
