package cpu

// A way holds a line's or a page's number, plus one, above its flags. 0 is free.
type way uint64

const (
	dirty way = 1 << iota
	// unused marks a line that was prefetched and has not been asked for yet.
	unused

	flagBits = iota
	flags    = dirty | unused
)

func wayOf(number uint64) way { return way(number+1) << flagBits }

// sets is a cache or a TLB. Each set is a queue, newest first.
type sets struct {
	ways         []way
	count, width uint64
	fifo         bool
	// With warm, a free way stands for whatever is asked of it first.
	warm bool
	// With scatter, each run of 2^pageBits numbers starts at a random set.
	scatter  bool
	pageBits uint
}

func newSets(count, width int) sets {
	return sets{ways: make([]way, count*width), count: uint64(count), width: uint64(width)}
}

// of returns the set that a number belongs to.
func (s *sets) of(number uint64) []way { return s.ways[s.index(number)*s.width:][:s.width] }

func (s *sets) index(number uint64) uint64 {
	if s.scatter {
		number += hash(number>>(s.pageBits&63)) << (s.pageBits & 63)
	}
	if s.count&(s.count-1) == 0 {
		return number & (s.count - 1)
	}
	return number % s.count
}

// hash returns 32 bits that look random.
func hash(x uint64) uint64 {
	x *= 0x9e3779b97f4a7c15
	return (x ^ x>>32) * 0x9e3779b97f4a7c15 >> 32
}

// use asks a set for w, which it holds afterwards. It returns the way as it was
// held, or else the one that dropped out.
func (s *sets) use(set []way, w way) (old way, hit bool) {
	if s.fifo {
		for at, held := range set {
			if held^w <= flags {
				set[at] = w | held&dirty
				return held, true
			}
		}
	}
	old = w
	for at := range set {
		if set[at], old = old, set[at]; old^w <= flags {
			set[0] |= old & dirty
			return old, true
		}
	}
	return old, false
}

// holds looks for w, and leaves the order alone.
func holds(set []way, w way) bool {
	for _, held := range set {
		if held^w <= flags {
			return true
		}
	}
	return false
}

// push puts w in front, and returns what drops out.
func push(set []way, w way) way {
	for at, held := range set {
		set[at], w = w, held
	}
	return w
}
