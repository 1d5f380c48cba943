// Package address turns subscripts into addresses, and finds the layouts that
// a hierarchy cannot tell apart.
package address

import (
	"math/bits"

	"github.com/bitloom-hpc/bitloom/patterns/nest"
	"github.com/bitloom-hpc/bitloom/patterns/storage"
)

// An Axis gives the bytes that one subscript adds to an address.
type Axis struct {
	// Steps holds the bytes that each bit of the subscript adds.
	Steps []uint64
	// Two small tables stand in for one as long as the extent.
	low, high []uint64
	split     uint
}

// NewAxis tabulates steps.
func NewAxis(steps []uint64) *Axis {
	split := min(len(steps), max(9, (len(steps)+1)/2))
	return &Axis{Steps: steps, low: sums(steps[:split]), high: sums(steps[split:]), split: uint(split)}
}

func sums(steps []uint64) []uint64 {
	table := make([]uint64, 1<<len(steps))
	for x := 1; x < len(table); x++ {
		table[x] = table[x&(x-1)] + steps[bits.TrailingZeros(uint(x))]
	}
	return table
}

// At returns the bytes that subscript x adds.
func (a *Axis) At(x int64) uint64 {
	return a.low[x&int64(len(a.low)-1)] + a.high[x>>(a.split&63)]
}

// PeriodBits returns how many low bits of a subscript affect an address modulo
// span, which is a power of two.
func (a *Axis) PeriodBits(span uint64) uint {
	n := len(a.Steps)
	for n > 0 && a.Steps[n-1]&(span-1) == 0 {
		n--
	}
	return uint(n)
}

// BitsBelow returns how many low bits of a subscript move by less than span.
func (a *Axis) BitsBelow(span uint64) uint {
	n := len(a.Steps)
	for n > 0 && a.Steps[n-1] >= span {
		n--
	}
	return uint(n)
}

// A Ref gives the addresses of one array reference.
type Ref struct {
	Base, Size uint64
	Axes       []*Axis // as nest.Ref.AllSubscripts
	// Grain is a size such that the parts of an address never carry into, and
	// an access never straddles, a boundary of that or any larger power of two.
	// It is 0 if there is none.
	Grain uint64
	// Skewed marks an array that does not start on a line.
	Skewed bool
}

// At returns the address of the access with those subscripts.
func (r *Ref) At(subscripts []int64) uint64 {
	address := r.Base
	for d, axis := range r.Axes {
		address += axis.At(subscripts[d])
	}
	return address
}

// Steps holds the bytes that each subscript bit adds, by array and dimension.
type Steps [][][]uint64

// StepsOf converts a plan from elements to bytes.
func StepsOf(k *nest.Kernel, plan storage.Plan) Steps {
	steps := make(Steps, len(k.Arrays))
	for i, a := range k.Arrays {
		steps[i] = make([][]uint64, len(a.Extents))
		for d, extent := range a.Extents {
			for _, s := range plan[i].Steps(d, extent) {
				steps[i][d] = append(steps[i][d], uint64(s*a.Elem.Size))
			}
		}
	}
	return steps
}

// Bases returns where each array starts, and where the last one ends. ALEX
// aligns to one byte less than it means to.
func Bases(k *nest.Kernel, plan storage.Plan, alex bool) (bases []uint64, end uint64) {
	alignment := uint64(1 << 32)
	if alex {
		alignment--
	}
	for i, a := range k.Arrays {
		base := (end + alignment - 1) / alignment * alignment
		bases, end = append(bases, base), base+uint64(plan[i].Elements*a.Elem.Size)
	}
	return bases, end
}

// Refs returns the addressing of each reference of k.
func Refs(k *nest.Kernel, steps Steps, bases []uint64) []Ref {
	arrays := make([]Ref, len(k.Arrays))
	for i, a := range k.Arrays {
		size := uint64(a.Elem.Size)
		r := Ref{Base: bases[i], Skewed: bases[i]&(1<<32-1) != 0}
		used, disjoint := size-1, size&(size-1) == 0 && !r.Skewed
		for _, axis := range steps[i] {
			r.Axes = append(r.Axes, NewAxis(axis))
			for _, s := range axis {
				disjoint = disjoint && used&s == 0
				used |= s
			}
		}
		if disjoint {
			r.Grain = size
		}
		arrays[i] = r
	}
	refs := make([]Ref, len(k.Refs))
	for i, source := range k.Refs {
		r := arrays[source.Array.Index]
		r.Size, r.Axes = uint64(source.Type.Size), r.Axes[:len(r.Axes):len(r.Axes)]
		for _, m := range source.Path {
			if m.Field != nil {
				r.Base += uint64(m.Field.Offset)
				continue
			}
			var inner []uint64
			for b := range bits.Len64(uint64(m.Of.Len - 1)) {
				inner = append(inner, uint64(m.Of.Elem.Size)<<b)
			}
			r.Axes = append(r.Axes, NewAxis(inner))
		}
		refs[i] = r
	}
	return refs
}
