package trace

import (
	"math"
	"slices"

	"github.com/bitloom-hpc/bitloom/patterns/internal/affine"
)

// These limits bound the work. Loop nests that people write stay far below them.
const (
	maxVariables = 24
	maxSlices    = 1 << 21 // of one count of points: a fraction of a second
)

// A variable is a number. In an index it is a counter's depth.
type variable int

// Same reports whether the numbers are equal.
func (v variable) Same(w variable) bool { return v == w }

type (
	form     = affine.Form[variable]
	polytope = affine.Polyhedron[variable]
)

// last returns the highest variable in f, or -1 if it is constant.
func last(f *form) variable {
	v := variable(-1)
	for _, t := range f.Terms {
		v = max(v, t.Var)
	}
	return v
}

// project removes all variables but the first keep. It fails if the constraints grow too many, or too large to scan.
func project(p polytope, keep variable, kind affine.Shadow) (shadow polytope, ok bool) {
	for ok = true; ok; {
		v := variable(-1)
		for _, f := range p {
			v = max(v, last(&f))
		}
		if v < keep {
			return p, !slices.ContainsFunc(p, isLarge)
		}
		p, ok = p.Eliminate(easiest(p, keep, v), kind)
	}
	return nil, false
}

// isLarge reports whether the value of f could overflow within an array.
func isLarge(f form) bool {
	large := func(t affine.Term[variable]) bool { return max(t.Factor, -t.Factor) > 1<<20 }
	return f.Wrapped || max(f.Constant, -f.Constant) > 1<<40 || slices.ContainsFunc(f.Terms, large)
}

// easiest returns the highest variable in [from, to] that can be eliminated exactly, or else to.
func easiest(p polytope, from, to variable) variable {
	for v := to; v >= from; v-- {
		var least, most int64
		for _, f := range p {
			least, most = min(least, f.Factor(v)), max(most, f.Factor(v))
		}
		if least != most && min(-least, most) <= 1 {
			return v
		}
	}
	return to
}

// A scan counts the points of a union of polytopes in a grid, one slice of the first dimension after another.
type scan struct {
	extents []int64
	point   [maxVariables]int64
	slices  int // so far; the count is void above maxSlices
}

// count returns the points in the dimensions from d on, with the earlier ones fixed at s.point.
func (s *scan) count(d variable, union []polytope) (points int64) {
	if int(d) == len(s.extents) {
		return 1
	}
	spans, cuts := make([]Span, len(union)), make([]int64, 0, 2*len(union))
	for i, p := range union {
		spans[i] = s.span(d, p)
		cuts = append(cuts, spans[i].Lo, spans[i].Hi+1)
	}
	slices.Sort(cuts)
	var inside []polytope
	for c := 1; c < len(cuts); c++ {
		from, to, slanted := cuts[c-1], cuts[c], false
		inside = inside[:0]
		for i, p := range union {
			if from < to && spans[i].Lo <= from && from <= spans[i].Hi {
				inside, slanted = append(inside, p), slanted || slants(p, d)
			}
		}
		width := to - from // of a run of slices that are all alike
		if slanted {
			width = 1
		}
		for x := from; len(inside) > 0 && x < to && s.slices <= maxSlices; x += width {
			s.point[d] = x
			s.slices++
			points += width * s.count(d+1, inside)
		}
	}
	return points
}

// span returns the values of variable d that the constraints on it and on earlier ones allow.
func (s *scan) span(d variable, p polytope) Span {
	lo, hi := int64(0), s.extents[d]-1
	for i := range p {
		if last(&p[i]) > d {
			continue
		}
		rest, factor := p[i].Constant, int64(0)
		for _, t := range p[i].Terms {
			if t.Var == d {
				factor = t.Factor
			} else {
				rest += t.Factor * s.point[t.Var]
			}
		}
		switch {
		case factor > 0:
			lo = max(lo, -affine.FloorDiv(rest, factor))
		case factor < 0:
			hi = min(hi, affine.FloorDiv(rest, -factor))
		case rest < 0:
			lo = math.MaxInt64
		}
	}
	return Span{Lo: lo, Hi: hi}
}

// slants reports whether the bounds of a later variable depend on variable d.
func slants(p polytope, d variable) bool {
	for i := range p {
		if last(&p[i]) > d && p[i].Factor(d) != 0 {
			return true
		}
	}
	return false
}
