package hierarchy

import "slices"

// MaxTLBs is the most levels of TLB that a Core can have.
const MaxTLBs = 4

// A Core holds what the machine model knows of a CPU beyond its caches: pages, TLBs, prefetchers, and the cost of each
// kind of event. A cost is the cycles that out-of-order execution fails to hide. The names are those of the file.
type Core struct {
	Page, Offset int  // the bytes in a page, and how far into one the arrays start
	Physical     bool // the second level is physically indexed, and so sees the pages in random places
	Prefetch     Prefetch
	Work, Hop    float64 // the arithmetic and addressing around an access, and a reference's step to another line
	Clash, Store float64 // a bank conflict with the reference's last new line, and a write-back by the first level
	TLBs         []TLB
	Fetches      []Fetch // one for each level after the first, then one for memory
}

// Prefetch describes a core's next-line, stride and stream prefetchers. A count of 0 switches one off.
type Prefetch struct {
	NextLines       int  // the lines fetched into the first level when a load moves upwards inside a line
	Strides         int  // the strides fetched ahead into the first level when a load repeats its stride
	Streams, Degree int  // the pages that the second level follows, and the lines that it fetches at a time
	OnHits          bool // the stream prefetcher trains on the second level's hits as well as its misses
}

// A TLB is one level of translation lookaside buffer, with LRU replacement and one entry for each page.
type TLB struct {
	Sets, Ways int
	Miss       float64 // the cost in cycles
}

// A Fetch holds the costs of getting a line from one level or from memory, or else counts how often each is paid.
type Fetch struct {
	Streamed  float64 // for every line, prefetched or not
	Scattered float64 // added for a demand miss, which is one that no prefetcher foresaw
	Alone     float64 // added for a demand miss that overlaps with no earlier one
	// These are added for a demand miss that lies, from the reference's last new line: far ahead in the same page,
	// in another page, and at the same offset in another page.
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

// clone returns a copy whose costs may be changed.
func (c *Core) clone() *Core {
	clone := *c
	clone.TLBs, clone.Fetches = slices.Clone(c.TLBs), slices.Clone(c.Fetches)
	return &clone
}

// CoreOrTypical returns a copy of h.Core or, without one, a typical core with the presets' TLBs and prefetchers.
func (h *Hierarchy) CoreOrTypical() *Core {
	if h.Core != nil {
		return h.Core.clone()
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

// WithTypicalCosts returns a copy of c with the costs that h's latencies suggest. The figures are rules of thumb, which
// serve as the starting point of a calibration.
func (h *Hierarchy) WithTypicalCosts(c *Core) *Core {
	c = c.clone()
	c.Work, c.Hop, c.Clash, c.Store, c.Fetches = 1.5, 0.1, 0.2, 1.5, nil
	for i := range c.TLBs {
		c.TLBs[i].Miss = 0.3
		if i == len(c.TLBs)-1 {
			c.TLBs[i].Miss = 4 // a page walk
		}
	}
	for i := range h.Levels {
		const longest = 300 // longer latencies are mostly page walks, which have their own cost
		latency := h.MemoryLatency
		if i+1 < len(h.Levels) {
			latency = h.Levels[i+1].Latency
		}
		// A core hides most of a latency, and the more so the shorter it is.
		t := float64(min(latency, longest))
		t *= min(1, t/100)
		c.Fetches = append(c.Fetches, Fetch{
			Streamed: 0.2 + t/25, Scattered: t / 40, Alone: t / 8, Jump: t / 40, NewPage: t / 80, Aligned: t / 25,
		})
	}
	return c
}

// PageSize returns the bytes of a page.
func (h *Hierarchy) PageSize() int { return h.CoreOrTypical().Page }
