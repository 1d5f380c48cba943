package shape

import (
	"slices"

	"github.com/bitloom-hpc/bitloom/patterns/internal/affine"
)

// splitAsGiven gives the array the extents that the user states. A subscript that does not keep to them is split with
// / and %, so the addresses are those of the source in any case.
func (r *recovery) splitAsGiven() error {
	d, err := r.dimensionToSplit()
	if err != nil || len(r.Given) == len(r.dims) {
		return err
	}
	var inner []polynomial
	for _, extent := range r.Given[d+1 : d+1+len(r.Given)-len(r.dims)] {
		inner = append(inner, number(extent))
	}
	return r.splitInto(d, inner)
}

func (r *recovery) splitAsDeclared() error {
	var inner []polynomial
	for _, dim := range r.Declared[1:] {
		inner = append(inner, r.polynomial(dim))
		if n := r.polynomial(dim).value(); n < 1 {
			return r.Array.Pos.Errorf("%s has a size of %d; it must be at least 1", r.Array.Name, n)
		}
	}
	return r.splitInto(0, inner)
}

// splitInto takes the inner extents off dimension d.
func (r *recovery) splitInto(d int, inner []polynomial) error {
	var cuts []*cut
	subscripts := r.dims[d].subscripts
	for _, extent := range slices.Backward(inner) {
		c := r.cutAt(subscripts, extent)
		if len(c.overrun) > 0 {
			ref := subscripts[c.overrun[0]].ref
			return ref.Pos.Errorf("%v lies before the start of %s", ref, r.Array.Name)
		}
		cuts, subscripts = append(cuts, c), c.outer
	}
	r.apply(d, cuts)
	if i := slices.IndexFunc(subscripts, func(s subscript) bool { return s.swept }); i >= 0 && r.Given != nil {
		r.warn(subscripts[i].ref, "%v runs over from one row of the shape %s into the next, so its subscripts are "+
			"found with / and %%", subscripts[i].ref, Format(r.Given))
	}
	return nil
}

// cutAt prefers a stride that the source writes, so that the result holds for other sizes too.
func (r *recovery) cutAt(subscripts []subscript, extent polynomial) *cut {
	var strides []polynomial
	for _, x := range r.candidates(subscripts) {
		if extent.isNumber() && x.stride.value() == extent.value() {
			strides = append(strides, x.stride)
		}
	}
	var best *cut
	for _, stride := range append(strides, extent) {
		for _, byValue := range []bool{false, true} {
			if c := r.cut(subscripts, stride, 0, byValue); best == nil || len(c.overrun) < len(best.overrun) {
				best = c
			}
		}
	}
	if len(best.overrun) > 0 && r.mayShift() && spanOf(best.inner).Lo < 0 {
		if c := r.shifted(best, subscripts); c != nil {
			return c
		}
	}
	r.sweep(best, subscripts, func(int) bool { return true })
	return best
}

// dimensionToSplit finds the dimension that the surplus extents belong to. All others must agree with the declaration.
func (r *recovery) dimensionToSplit() (int, error) {
	surplus := len(r.Given) - len(r.dims)
	agrees := func(split int) bool {
		rest := r.Given
		for d, dim := range r.dims {
			extent, count := int64(1), 1
			if d == split {
				count += surplus
			}
			for _, n := range rest[:count] {
				extent = affine.Point(extent).Scaled(n).Hi
			}
			rest = rest[count:]
			if dim.extent != nil && r.polynomial(dim.extent).value() != extent {
				return false
			}
		}
		return true
	}
	for d := r.flat(); d < len(r.dims) && surplus >= 0; d++ {
		if agrees(d) {
			return d, nil
		}
	}
	declared := ""
	for _, dim := range r.dims {
		if dim.extent == nil {
			declared += "[]"
		} else {
			declared += "[" + Format([]int64{r.polynomial(dim.extent).value()}) + "]"
		}
	}
	return 0, r.Array.Pos.Errorf("--shape %s=%s does not fit %[1]s%[3]s", r.Array.Name, Format(r.Given), declared)
}
