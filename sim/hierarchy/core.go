package hierarchy

import "slices"

// MaxTLBs is the most levels of address translation.
const MaxTLBs = 4

// A Core is what the machine model knows of a CPU beyond its caches. All costs
// are cycles that the CPU fails to hide.
type Core struct {
	// Page is the size of a page in bytes, and Offset where in one the arrays start.
	Page, Offset int
	// With Physical, the second level sees the pages in random places.
	Physical bool
	Prefetch Prefetch
	// Work is the cost of the arithmetic and addressing around an access, and
	// Hop that of a reference's step to another line.
	Work, Hop float64
	// Clash is for a new line in the same bank as the reference's last one, and
	// Store for a line that the first level writes back.
	Clash, Store float64
	TLBs         []TLB
	// Fetches has an entry for each level after the first, then one for memory.
	Fetches []Fetch
}

// Prefetch describes the prefetchers. A count of 0 switches one off.
type Prefetch struct {
	// NextLines are fetched into the first level when a load climbs inside
	// a line, and Strides steps ahead when it repeats a step between lines.
	NextLines, Strides int
	// The second level follows Streams pages, and fetches Degree lines at a
	// time. It learns from its misses, and with OnHits from its hits too.
	Streams, Degree int
	OnHits          bool
}

// A TLB is one level of address translation.
type TLB struct {
	Sets, Ways int
	Miss       float64
}

// A Fetch is the cost of getting lines from one place, or how often each is paid.
type Fetch struct {
	// Streamed is always paid, and Scattered too if no prefetcher asked first.
	Streamed, Scattered float64
	// Alone is added to that if no other such miss is under way.
	Alone float64
	// The rest are added by where the line lies from the reference's last new one:
	// far ahead in its page, in another page, and there at the same place.
	Jump, NewPage, Aligned float64
}

// Add adds other, times factor.
func (f *Fetch) Add(other Fetch, factor float64) {
	f.Streamed += other.Streamed * factor
	f.Scattered += other.Scattered * factor
	f.Alone += other.Alone * factor
	f.Jump += other.Jump * factor
	f.NewPage += other.NewPage * factor
	f.Aligned += other.Aligned * factor
}

// Values returns the fields in the order of Core.Costs.
func (f Fetch) Values() []float64 {
	return []float64{f.Streamed, f.Scattered, f.Alone, f.Jump, f.NewPage, f.Aligned}
}

func (f *Fetch) costs() []*float64 {
	return []*float64{&f.Streamed, &f.Scattered, &f.Alone, &f.Jump, &f.NewPage, &f.Aligned}
}

// Costs returns the parameters that a calibration fits, Work first.
func (c *Core) Costs() []*float64 {
	costs := []*float64{&c.Work, &c.Hop, &c.Clash, &c.Store}
	for i := range c.TLBs {
		costs = append(costs, &c.TLBs[i].Miss)
	}
	for i := range c.Fetches {
		costs = append(costs, c.Fetches[i].costs()...)
	}
	return costs
}

// Clone returns a copy whose costs may be changed.
func (c *Core) Clone() *Core {
	clone := *c
	clone.TLBs, clone.Fetches = slices.Clone(c.TLBs), slices.Clone(c.Fetches)
	return &clone
}

// CoreOrTypical returns a copy of h.Core or, without one, what is typical of a
// CPU with h's latencies.
func (h *Hierarchy) CoreOrTypical() *Core {
	if h.Core != nil {
		return h.Core.Clone()
	}
	c := &Core{
		Page: max(4096, h.Levels[h.Last].Line), Physical: true, Prefetch: Prefetch{Strides: 2, Degree: 3},
		TLBs: []TLB{{Sets: 1, Ways: 64}, {Sets: 256, Ways: 8}},
	}
	if len(h.Levels) > 1 {
		c.Prefetch.Streams = 4
	}
	return h.WithTypicalCosts(c)
}

// WithTypicalCosts returns a copy of c with the costs that h's latencies suggest.
func (h *Hierarchy) WithTypicalCosts(c *Core) *Core {
	c = c.Clone()
	c.Work, c.Hop, c.Clash, c.Store, c.Fetches = 1.5, 0.1, 0.2, 1.5, nil
	for i := range c.TLBs {
		if c.TLBs[i].Miss = 0.3; i == len(c.TLBs)-1 {
			c.TLBs[i].Miss = 4
		}
	}
	for i := range h.Levels {
		// Longer latencies are mostly page walks, which have their own cost.
		const longest = 300
		latency := h.MemoryLatency
		if i+1 < len(h.Levels) {
			latency = h.Levels[i+1].Latency
		}
		// A core hides most of a latency, and the more so the shorter it is.
		t := float64(min(latency, longest))
		t *= min(1, t/100)
		c.Fetches = append(c.Fetches, Fetch{Streamed: 0.2 + t/25, Scattered: t / 40, Alone: t / 8, Jump: t / 40, NewPage: t / 80, Aligned: t / 25})
	}
	return c
}

// PageSize returns the bytes of a page.
func (h *Hierarchy) PageSize() int { return h.CoreOrTypical().Page }
