package layout

import (
	"iter"
	"math/big"
	"slices"
)

// Bands cuts a layout before each of these bit positions, in ascending order.
// Layouts that differ only by the order inside bands form a class.
type Bands []int

// widths returns the sizes of the non-empty bands of a layout of n bits.
func (b Bands) widths(n int) []int {
	var widths []int
	from := 0
	for _, cut := range append(slices.Clone(b), n) {
		if cut = min(cut, n); cut > from {
			widths = append(widths, cut-from)
			from = cut
		}
	}
	return widths
}

// Representative returns the member of l's class that Classes yields: inside
// each band the last dimension comes first, as in row-major order.
func (b Bands) Representative(l Layout) Layout {
	out := slices.Clone(l)
	rest := out
	for _, w := range b.widths(len(l)) {
		slices.Sort(rest[:w])
		slices.Reverse(rest[:w])
		rest = rest[w:]
	}
	return out
}

// Classes yields one layout of every class. Classes that agree in their low
// bands are consecutive, and a prefix for which skip holds is left out whole.
func (b Bands) Classes(s Shape, skip func(prefix Layout) bool) iter.Seq[Layout] {
	return func(yield func(Layout) bool) {
		var starts [MaxBits + 1]bool
		at := 0
		for _, w := range b.widths(s.Bits()) {
			starts[at] = true
			at += w
		}
		left := slices.Clone(s)
		var extend func(l Layout) bool
		extend = func(l Layout) bool {
			if len(l) == cap(l) {
				return yield(slices.Clone(l))
			}
			top := len(s) - 1
			if !starts[len(l)] {
				top = l[len(l)-1]
			}
			for d := top; d >= 0; d-- {
				if left[d] == 0 || skip != nil && skip(append(l, d)) {
					continue
				}
				left[d]--
				more := extend(append(l, d))
				left[d]++
				if !more {
					return false
				}
			}
			return true
		}
		extend(make(Layout, 0, s.Bits()))
	}
}

// Count returns the number of classes without listing them.
func (b Bands) Count(s Shape) *big.Int {
	type remaining [MaxDims]int
	var start remaining
	copy(start[:], s)
	ways := map[remaining]*big.Int{start: big.NewInt(1)}
	for _, w := range b.widths(s.Bits()) {
		next := map[remaining]*big.Int{}
		var take func(left remaining, d, need int, n *big.Int)
		take = func(left remaining, d, need int, n *big.Int) {
			if need == 0 {
				if next[left] == nil {
					next[left] = new(big.Int)
				}
				next[left].Add(next[left], n)
				return
			}
			for ; d < len(s); d++ {
				if left[d] > 0 {
					after := left
					after[d]--
					take(after, d, need-1, n)
				}
			}
		}
		for left, n := range ways {
			take(left, 0, w, n)
		}
		ways = next
	}
	return ways[remaining{}]
}

// Lowest returns the first band of l's representative.
func (b Bands) Lowest(l Layout) Layout {
	if len(l) == 0 {
		return nil
	}
	return b.Representative(l)[:b.widths(len(l))[0]]
}
