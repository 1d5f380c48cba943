package engine

import (
	"github.com/bitloom-hpc/bitloom/sim/hierarchy"
)

// maxSpanBits bounds the addresses over which a loop's pattern is worked out.
const maxSpanBits = 14

// A Split divides the addresses into parts that never meet in any set, by
// Bits address bits from Low up. Each part is a smaller hierarchy of its own.
type Split struct{ Low, Bits uint }

// FinestSplit returns the split of h into the most parts, up to 64.
func FinestSplit(h *hierarchy.Hierarchy) Split {
	low, high := 0, maxSpanBits
	for _, l := range h.Levels {
		low, high = max(low, l.LineBits()), min(high, l.SetBits())
		if l.PageBits > 0 {
			high = min(high, l.PageBits)
		}
	}
	if high <= low {
		return Split{Low: uint(h.Levels[0].LineBits())}
	}
	return Split{Low: uint(low), Bits: uint(min(high-low, 6))}
}

// Parts returns the number of parts.
func (s Split) Parts() int { return 1 << s.Bits }

// PartOf returns the part that an address is in.
func (s Split) PartOf(address uint64) uint64 { return address >> (s.Low & 63) & (1<<(s.Bits&63) - 1) }

// shrink returns the hierarchy that one part sees.
func (s Split) shrink(h *hierarchy.Hierarchy) *hierarchy.Hierarchy {
	part := h.Clone()
	for i := range part.Levels {
		l := &part.Levels[i]
		if l.Sets >>= s.Bits; l.PageBits > 0 {
			l.PageBits -= int(s.Bits)
		}
	}
	return part
}
