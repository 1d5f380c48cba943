package passes

import (
	"fmt"
	"maps"
	"slices"
	"strconv"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

const (
	// BitsOption is the input.Error.Unused of bits that fit no array.
	BitsOption = "-b"

	maxSize       = 1 << 40 // leaves room in an int64 for arithmetic on sizes
	maxExtentBits = 32      // a longer dimension is taken to be a mistake in a size
)

// giveValues gives each size its value: from -D, else -b, else the file, else Implied.
func (r *resolver) giveValues() {
	k := r.kernel
	given := r.applyDefines()
	if r.Bits != nil {
		r.solveSizes(r.Bits, given)
	}
	implied := maps.Clone(given)
	r.solveSizes(r.Implied, implied)
	r.dropOverridden(given)
	var missing []*nest.Var
	var evaluate func(v *nest.Var)
	evaluate = func(v *nest.Var) {
		switch preset := r.presets[v]; {
		case given[v]:
		case preset != nil && !v.Input:
			for _, w := range variablesIn(preset) {
				evaluate(w)
			}
			if missing == nil {
				v.Value = r.evaluated(preset)
			}
		case !implied[v]:
			missing = append(missing, v)
		}
		given[v] = true
	}
	explicit := maps.Clone(given)
	for _, v := range k.Sizes {
		evaluate(v)
	}
	if missing != nil {
		r.failWith(r.askFor(missing))
	}
	for _, v := range k.Sizes {
		if explicit[v] && v.Init != nil {
			if initial, ok := v.Init.Eval(nil); !ok || initial != v.Value {
				v.Init, v.Input = nil, false // -D overrides the source
			}
		}
		if v.Value > maxSize || v.Value < -maxSize {
			r.fail(v.Pos, "%s is %d; the limit is %d", v.Name, v.Value, int64(maxSize))
		}
	}
}

// dropOverridden removes the sizes without a value that only served to compute one which is given.
func (r *resolver) dropOverridden(given map[*nest.Var]bool) {
	hasValue := func(v *nest.Var) bool { return given[v] || r.presets[v] != nil && !v.Input }
	for _, v := range r.kernel.Sizes {
		preset := r.presets[v]
		if given[v] && preset != nil && slices.ContainsFunc(r.sizesIn(preset),
			func(w *nest.Var) bool { return !hasValue(w) }) {
			delete(r.presets, v)
			v.Init, v.Input, v.Runtime = nil, false, true
		}
	}
	r.kernel.Sizes = r.usedSizes(r.allocations()...)
}

// allocations lists the lengths of the allocations, as far as their sizes have values.
func (r *resolver) allocations() (list []*nest.Expr) {
	unknown := func(v *nest.Var) bool { return r.defineOf(v) == nil && (r.presets[v] == nil || v.Input) }
	needed := r.usedSizes()
	for _, a := range r.kernel.Arrays {
		st := r.arrays[a]
		if st.allocated == nil {
			continue
		}
		if slices.ContainsFunc(r.sizesIn(st.allocated),
			func(v *nest.Var) bool { return unknown(v) && !slices.Contains(needed, v) }) {
			st.allocated = nil
			continue
		}
		list = append(list, st.allocated)
	}
	return list
}

func (r *resolver) firstOfRank(rank int) *nest.Array {
	for _, a := range r.kernel.Arrays {
		if len(a.Dims) == rank {
			return a
		}
	}
	return nil
}

// solveSizes sets the sizes not yet given so that the first array of that rank has extents 2^bits.
func (r *resolver) solveSizes(bits layout.Shape, given map[*nest.Var]bool) {
	a := r.firstOfRank(len(bits))
	if a == nil {
		return
	}
	for d, dim := range a.Dims {
		if dim == nil {
			continue
		}
		v := dim.Find(func(e *nest.Expr) bool { return e.Var != nil })
		if v == nil || given[v.Var] {
			continue
		}
		// This also solves sizes such as n+2.
		v.Var.Value = 1 << bits[d]
		if extent, ok := dim.Eval(nil); ok {
			v.Var.Value += 1<<bits[d] - extent
		}
		given[v.Var] = true
	}
}

func (r *resolver) evaluated(e *nest.Expr) int64 {
	v, ok := e.Eval(nil)
	if !ok {
		r.fail(e.Pos, "%v divides by zero", e)
	}
	return v
}

func (r *resolver) computeExtents(a *nest.Array) {
	if len(a.Dims) > layout.MaxDims {
		r.fail(a.Pos, "%s has %d dimensions; the limit is %d", a.Name, len(a.Dims), layout.MaxDims)
	}
	for _, dim := range a.Dims {
		n := r.evaluated(dim)
		if n < 1 || n > 1<<maxExtentBits {
			r.fail(a.Pos, "%s has a size of %d; it must be from 1 to 2^%d", a.Name, n, maxExtentBits)
		}
		a.Extents = append(a.Extents, n)
	}
	if bits := a.Shape().Bits(); bits > layout.MaxBits {
		r.fail(a.Pos, "%s needs %d index bits; the limit is %d", a.Name, bits, layout.MaxBits)
	}
}

// applyDefines gives their values to the sizes that -D names.
func (r *resolver) applyDefines() map[*nest.Var]bool {
	given := map[*nest.Var]bool{}
	for _, v := range r.kernel.Sizes {
		if d := r.defineOf(v); d != nil {
			value, err := strconv.ParseInt(d.Text, 0, 64)
			if err != nil {
				r.fail(v.Pos, "-D %s=%s: the value of a size must be a whole number", d.Name, d.Text)
			}
			v.Value, given[v] = value, true
		}
	}
	// The value of a copy, as in int nx = p->nx, also goes to the original.
	for _, v := range slices.Backward(r.kernel.Sizes) {
		if preset := r.presets[v]; given[v] && preset != nil {
			if w := preset.Bare().Var; w != nil && !given[w] && r.presets[w] == nil {
				w.Value, given[w] = v.Value, true
			}
		}
	}
	return given
}

// bindSizes gives the sizes their values.
func (r *resolver) bindSizes() {
	k := r.kernel
	k.Sizes = r.usedSizes(r.allocations()...)
	for _, d := range r.Defines {
		if !r.Saved && !slices.ContainsFunc(k.Sizes, func(v *nest.Var) bool { return r.defineOf(v) == d }) {
			r.failWith(d.Unused(k.Pos))
		}
	}
	r.giveValues()
	r.knowsSizes = !slices.ContainsFunc(k.Sizes, func(v *nest.Var) bool {
		value, isLiteral := literalValue(r.presets[v])
		return v.Origin == nest.Parameter && (!isLiteral || value != v.Value)
	})
	for _, o := range r.overrides {
		if o.size.Init == nil && slices.Contains(k.Sizes, o.size) {
			h := &Hole{Stmt: o.stmt, Why: o.stmt.Pos.Errorf("-D overrides it"), quiet: true}
			r.holes = append(r.holes, h)
			r.bindings[slices.IndexFunc(r.bindings, func(b binding) bool { return b.variable == o.size })].site = h
		}
	}
}

// measureArrays gives the arrays their extents, once their shapes are known.
func (r *resolver) measureArrays() {
	k := r.kernel
	for i, v := range k.Sizes {
		v.Index = i
	}
	for _, a := range k.Arrays {
		r.computeExtents(a)
		if v := r.arrays[a].present; v != nil && r.region == nil {
			v.Runtime, v.Presence = true, a
		}
	}
	a := r.firstOfRank(len(r.Bits))
	if r.Bits != nil && a == nil {
		cause := fmt.Sprintf("-b %v: %s has no array of %d dimensions", r.Bits, k.Name, len(r.Bits))
		r.failWith(&input.Error{Pos: k.Pos, Unused: BitsOption, Cause: cause})
	}
	for d, bits := range r.Bits {
		if a.Extents[d] != 1<<bits {
			r.fail(a.Pos, "-b %v does not fit %s: its size %v is %d, not %d", r.Bits, a.Name, a.Dims[d], a.Extents[d],
				int64(1)<<bits)
		}
	}
}
