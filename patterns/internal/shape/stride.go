package shape

import (
	"cmp"
	"slices"

	"github.com/bitloom-hpc/bitloom/patterns/internal/affine"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

const (
	maxCandidates = 24 // strides to try in one dimension, which bounds the time on contrived subscripts
	largestTile   = 64 // a constant extent up to this that recurs in rows and columns is taken for a tile's side
)

// A candidate is a possible stride.
type candidate struct {
	stride polynomial
	// plane marks one that multiplies no counter, such as n in a[2*n + i].
	plane bool
}

// candidates lists the coefficients in the subscripts and their factors, by ascending value.
func (g *algebra) candidates(subscripts []subscript) (list []candidate) {
	add := func(p polynomial, plane bool) {
		if p.value() < 0 {
			p = p.scale(-1)
		}
		i := slices.IndexFunc(list, func(c candidate) bool { return c.stride.equals(p) })
		if i >= 0 {
			list[i].plane = list[i].plane && plane
		} else if p.value() > 1 || p.value() == 1 && !p.isNumber() && !plane {
			list = append(list, candidate{p, plane})
		}
	}
	var collect func(p polynomial)
	collect = func(p polynomial) {
		for _, x := range p.products() {
			if !x.varying.varies() {
				for _, t := range x.coefficient {
					add(polynomial{{1, t.atoms}}, true)
				}
				continue
			}
			add(x.coefficient, false)
			add(x.coefficient.primitive(), false)
			for _, a := range x.coefficient[0].atoms {
				if len(x.coefficient) == 1 {
					add(polynomial{{1, []*atom{a}}}, false)
				}
			}
			if a := x.varying.findAtom(isChoice); a != nil {
				collect(g.polynomial(a.expr.Args[1]).times(x.coefficient))
				collect(g.polynomial(a.expr.Args[2]).times(x.coefficient))
			}
		}
	}
	for _, s := range subscripts {
		collect(s.value)
		// Expansion hides a sum that the source multiplies with a constant, as in a[(m+1) * (n+2) + i].
		nest.Walk([]nest.Stmt{s.ref.Subscripts[len(s.ref.Subscripts)-1]}, func(e *nest.Expr) {
			if e.Text != "*" || !e.IsConstant() {
				return
			}
			for _, factor := range e.Args {
				if p := g.polynomial(factor); len(p) > 1 {
					add(p, true)
				}
			}
		})
	}
	slices.SortStableFunc(list, func(a, b candidate) int {
		return cmp.Or(cmp.Compare(a.stride.value(), b.stride.value()), len(a.stride[0].atoms)-len(b.stride[0].atoms))
	})
	return list[:min(len(list), maxCandidates)]
}

// primitive divides p by the greatest common divisor of its integer factors.
func (p polynomial) primitive() polynomial {
	divisor := int64(0)
	for _, t := range p {
		divisor = affine.GCD(divisor, t.factor)
	}
	return p.quotient(number(divisor), truncate)
}

// A cut takes the fastest dimension off some subscripts.
type cut struct {
	stride       polynomial
	outer, inner []subscript
	shift        int64 // was added to each subscript first
	overrun      []int // the subscripts that run over into the next dimension
}

func (g *algebra) cut(subscripts []subscript, stride polynomial, shift int64, byValue bool) *cut {
	c := &cut{stride: stride, shift: shift}
	for i, s := range subscripts {
		d := &division{algebra: g, stride: stride, byValue: byValue}
		outer, inner, ok := d.split(s.with(s.value.plus(number(shift))))
		c.outer, c.inner = append(c.outer, s.with(outer)), append(c.inner, s.with(inner))
		if !ok {
			c.overrun = append(c.overrun, i)
		}
	}
	return c
}

// sweep splits the subscripts that run over with / and %, as far as allowed holds for them.
func (g *algebra) sweep(c *cut, subscripts []subscript, allowed func(i int) bool) {
	c.overrun = slices.DeleteFunc(c.overrun, func(i int) bool {
		s := subscripts[i].with(subscripts[i].value.plus(number(c.shift)))
		if !allowed(i) || s.span().Lo < 0 {
			return false
		}
		c.outer[i].value, c.inner[i].value = (&division{algebra: g, stride: c.stride}).sweep(s)
		c.outer[i].swept, c.inner[i].swept = true, true
		return true
	})
}

// isEvident reports whether some subscript has counters on both sides of the stride.
func (c *cut) isEvident() bool {
	for i, s := range c.outer {
		if !s.swept && s.value.varies() && c.inner[i].value.varies() {
			return true
		}
	}
	return false
}

// isUseful reports whether the cut gives a dimension that the source can be taken to mean.
func (c *cut) isUseful(plane bool) bool {
	several := func(list []subscript) bool {
		return slices.ContainsFunc(list, func(s subscript) bool { return !s.value.equals(list[0].value) })
	}
	outerVaries := slices.ContainsFunc(c.outer, func(s subscript) bool { return !s.swept && s.value.varies() })
	switch {
	case plane:
		// a[m*n + j] beside a[i*n + j] is one more row, and not a second plane.
		for i, s := range c.outer {
			if len(s.value) > 0 && !c.inner[i].value.varies() || shareCounter(s.value, c.inner[i].value) {
				return false
			}
		}
		return several(c.outer)
	case c.stride.value() == 1:
		return false
	case c.stride.isNumber():
		return c.isEvident() || outerVaries && several(c.inner) && slices.ContainsFunc(c.outer, hasTwoCounters)
	}
	return outerVaries
}

// shareCounter recognises a cut that has torn one counter's coefficient apart.
func shareCounter(outer, inner polynomial) bool {
	return slices.ContainsFunc(outer.products(), func(x product) bool {
		return x.varying.varies() && slices.ContainsFunc(inner.products(), func(y product) bool {
			return y.varying.equals(x.varying)
		})
	})
}

// hasTwoCounters recognises the outer part of (i*n + j)*3 + 1, which is worth a dimension for the 3.
func hasTwoCounters(s subscript) bool {
	coefficients := map[int64]bool{}
	for _, x := range s.value.products() {
		if x.varying.varies() {
			coefficients[max(x.coefficient.value(), -x.coefficient.value())] = true
		}
	}
	return len(coefficients) > 1
}

// A finder looks for the strides of one flat dimension, from the fastest to the slowest.
type finder struct {
	*algebra
	factors  []int64 // of its length, if the source writes that as a product
	mayShift bool    // the pointer may point into the array
	cuts     []*cut
	tiles    []int64 // strides that lie within a faster dimension, and so are the sides of tiles
	failed   *cut    // the best of the first cuts that ran over
}

func (f *finder) find(subscripts []subscript) {
	for c := f.next(subscripts); c != nil; c = f.next(c.outer) {
		f.cuts = append(f.cuts, c)
		for _, inside := range f.candidates(c.inner) {
			if !inside.plane {
				f.tiles = append(f.tiles, inside.stride.value())
			}
		}
	}
	if len(f.cuts) != 3 || len(f.tiles) > 0 || f.factors != nil {
		return
	}
	// In a[(16*ib + i)*1024 + 16*jb + j], only the second 16 shows that the first is no extent.
	side := f.cuts[0].stride
	if side.isNumber() && side.value() <= largestTile && f.cuts[2].stride.equals(side) &&
		!f.cuts[1].stride.equals(side) {
		f.cuts, f.tiles = nil, []int64{side.value()}
		f.find(subscripts)
	}
}

// next returns the cut with the smallest stride. It tries the plainest reading of all strides first.
func (f *finder) next(subscripts []subscript) *cut {
	list := slices.DeleteFunc(f.candidates(subscripts), func(c candidate) bool { return !f.admits(c.stride) })
	var overrun []*cut
	for _, x := range list {
		c := f.cut(subscripts, x.stride, 0, false)
		if !x.plane && (!x.stride.isNumber() || f.factors != nil) {
			// A loop over the whole of a flat array has no subscripts to recover.
			f.sweep(c, subscripts, func(i int) bool {
				return !c.outer[i].value.varies() && !hasTwoCounters(c.inner[i]) &&
					(f.cuts == nil || subscripts[i].swept)
			})
		}
		switch {
		case len(c.overrun) == 0 && c.isUseful(x.plane):
			return c
		case len(c.overrun) > 0 && !x.plane && c.isEvident():
			overrun = append(overrun, c)
		}
	}
	for _, c := range overrun {
		if retried := f.retry(c, subscripts); retried != nil {
			return retried
		}
		if f.cuts == nil && (f.failed == nil || len(c.overrun) <= len(f.failed.overrun)) {
			f.failed = c
		}
	}
	return nil
}

func (f *finder) admits(stride polynomial) bool {
	inner, symbolic := stride.value(), false
	for _, c := range f.cuts {
		inner, symbolic = inner*c.stride.value(), symbolic || !c.stride.isNumber()
	}
	isTile := slices.Contains(f.tiles, stride.value()) && (stride.isNumber() || len(stride) == 1)
	if f.factors != nil && stride.isNumber() {
		return isProductOf(inner, f.factors)
	}
	return !isTile && (!symbolic || !stride.isNumber())
}

// isProductOf reports whether n is the product of some of the factors.
func isProductOf(n int64, factors []int64) bool {
	if n == 1 || len(factors) == 0 {
		return n == 1
	}
	return isProductOf(n, factors[1:]) || factors[0] > 0 && n%factors[0] == 0 && isProductOf(n/factors[0], factors[1:])
}

// retry looks for a reading in which a cut does not run over: two sizes have the same value, or a halo lies before
// the element that the pointer points to.
func (f *finder) retry(c *cut, subscripts []subscript) *cut {
	if c.stride.isNumber() && f.cuts != nil {
		return nil
	}
	if byValue := f.cut(subscripts, c.stride, 0, true); len(byValue.overrun) == 0 && byValue.isUseful(false) {
		return byValue
	}
	if !f.mayShift {
		return nil
	}
	return f.shifted(c, subscripts)
}

// shifted moves the start of the rows to the lowest subscript of those that run over. It returns nil if some still do.
func (g *algebra) shifted(c *cut, subscripts []subscript) *cut {
	lowest := int64(affine.Infinity)
	for _, i := range c.overrun {
		lowest = min(lowest, c.inner[i].span().Lo)
	}
	for _, s := range c.inner {
		if span := s.span(); !span.IsEmpty() && lowest > 0 {
			lowest = min(lowest, span.Lo)
		}
	}
	if c = g.cut(subscripts, c.stride, -lowest, false); len(c.overrun) > 0 {
		return nil
	}
	return c
}
