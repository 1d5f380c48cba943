package study

import (
	"crypto/sha256"
	"math"
	"math/bits"
	"slices"

	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/core/score"
	"github.com/bitloom-hpc/bitloom/core/search"
	"github.com/bitloom-hpc/bitloom/patterns/storage"
)

// Class returns a key that is equal only for sets that score alike.
func (j *Job) Class(s layout.Set) string {
	h := sha256.New()
	for _, o := range j.Objectives {
		h.Write([]byte(o.Class(o.Plan(s))))
	}
	h.Write([]byte(s.Order()))
	return string(h.Sum(nil)[:16]) // 128 bits keep the keys small, and never collide in practice
}

// Space returns what a search may choose from.
func (j *Job) Space() (search.Space, error) {
	sp := search.Space{Groups: j.Groups, Class: j.Class}
	if err := j.NeedChoice(); err != nil {
		return sp, err
	}
	for i, g := range j.Groups {
		var bands layout.Bands
		for _, o := range j.Objectives {
			bands = append(bands, o.Bands(o.groups[i])...)
		}
		slices.Sort(bands)
		lanes := int64(j.Spec.SIMD) / j.ElemSize(i)
		vectorBits := max(0, bits.Len64(uint64(lanes))-1)
		if j.Spec.SIMD > 0 && lanes == 0 || vectorBits > slices.Max(g.Shape) {
			return sp, badOption("simd", "%d does not fit %s: a vector must hold from one element to a whole dimension",
				j.Spec.SIMD, g.Arrays[0])
		}
		sp.Bands = append(sp.Bands, slices.Compact(bands))
		sp.Vector = append(sp.Vector, vectorBits)
	}
	if j.Spec.Tiled {
		sp.Storage, sp.Orders = j.groupStorage, j.orderSpace()
	} else if o := j.First(); len(j.Objectives) == 1 && len(j.Groups) == 1 {
		sp.Prefix = o.FirstLevelBits(o.groups[0])
		if sp.Prefix > 0 {
			sp.Ceiling = func(scores []score.Score) float64 { return o.FitnessBound(scores[0]) }
		}
	}
	return sp, nil
}

// groupStorage returns how many times their declared size a group's arrays take, in the objective where that is most.
func (j *Job) groupStorage(group int, l layout.Tiling) (ratio float64) {
	for _, o := range j.Objectives {
		var placed, declared float64
		for _, a := range o.Kernel.Arrays {
			if slices.Contains(o.groups[group].Arrays, a.Name) {
				size := float64(a.Elem.Size)
				placed += size * float64(storage.PlaceArray(a, l, o.line()).Elements)
				for _, extent := range a.Extents {
					size *= float64(extent)
				}
				declared += size
			}
		}
		ratio = max(ratio, placed/declared)
	}
	return ratio
}

// ElemSize returns the smallest element of a group, in bytes.
func (j *Job) ElemSize(group int) int64 {
	size := int64(math.MaxInt64)
	for _, o := range j.Objectives {
		for _, a := range o.Kernel.Arrays {
			if slices.Contains(o.groups[group].Arrays, a.Name) {
				size = min(size, a.Elem.Size)
			}
		}
	}
	return size
}
