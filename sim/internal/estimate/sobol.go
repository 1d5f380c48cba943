package estimate

// sobol returns coordinate 1 or 2 of Sobol's sequence, whose coordinate 0 is
// the reversed bits of n. Any 2^k of its points are spread evenly in all three.
func sobol(n uint64, coordinate int) (x uint64) {
	v, next := uint64(1)<<63, uint64(3)<<62
	if coordinate == 2 {
		next = 1 << 62
	}
	for ; n != 0; n >>= 1 {
		if n&1 != 0 {
			x ^= v
		}
		if coordinate == 1 {
			v, next = next, next^next>>1
		} else {
			v, next = next, next^v^v>>2
		}
	}
	return x
}

// scramble is Owen's: it flips each bit by a hash of those above it, which
// makes a point uniform and keeps a sequence evenly spread.
func scramble(x, seed uint64) uint64 {
	out := x
	for bit := range uint(64) {
		h := (x>>bit>>1 + seed*0x9e3779b97f4a7c15 + uint64(bit)<<57) * 0xbf58476d1ce4e5b9
		h = (h ^ h>>31) * 0x94d049bb133111eb
		h = (h ^ h>>29) * 0xbf58476d1ce4e5b9
		out ^= h >> 63 << bit
	}
	return out
}
