package hierarchy

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/bitloom-hpc/bitloom/core/input"
)

const memoryName = "memory"

// A Core is what the machine model knows of a CPU beyond its caches. All costs
// are cycles that the CPU fails to hide.
type Core struct {
	// Page is the size of a page in bytes. With Physical, the levels whose sets
	// span more than a page see the pages in random places.
	Page     int
	Physical bool
	// Work is the cost of the arithmetic and addressing around an access, and
	// Store that of a line which the first level writes back.
	Work, Store float64
	TLBs        []TLB
	// Fetches has an entry for each level after the first, then one for memory.
	Fetches []Fetch
}

// A TLB is one level of address translation.
type TLB struct {
	Sets, Ways int
	Miss       float64
}

// A Fetch is the cost of getting a line from one place.
type Fetch struct {
	// Streamed is always paid. Scattered is added if the line does not follow
	// the reference's last one, and NewPage if it lies in another page.
	Streamed, Scattered, NewPage float64
	// Alone is added as far as misses are too rare to overlap.
	Alone float64
}

// Costs returns the parameters that a calibration fits, Work first.
func (c *Core) Costs() []*float64 {
	costs := []*float64{&c.Work, &c.Store}
	for i := range c.TLBs {
		costs = append(costs, &c.TLBs[i].Miss)
	}
	for i := range c.Fetches {
		f := &c.Fetches[i]
		costs = append(costs, &f.Streamed, &f.Scattered, &f.NewPage, &f.Alone)
	}
	return costs
}

// CoreOrTypical returns a copy of h.Core or, without one, what is typical of a
// CPU with h's latencies.
func (h *Hierarchy) CoreOrTypical() *Core {
	if h.Core != nil {
		c := *h.Core
		c.TLBs, c.Fetches = slices.Clone(c.TLBs), slices.Clone(c.Fetches)
		return &c
	}
	c := &Core{Page: 4096, Physical: true, Work: 1.5, Store: 2, TLBs: []TLB{{1, 64, 2}, {256, 8, 16}}}
	for _, latency := range append(h.latencies()[1:], h.MemoryLatency) {
		// About sixteen misses are under way at once, if the prefetcher helps.
		share := float64(latency) / 16
		c.Fetches = append(c.Fetches, Fetch{share / 2, share, share / 2, share / 2})
	}
	return c
}

func (h *Hierarchy) latencies() (all []int) {
	for _, l := range h.Levels {
		all = append(all, l.Latency)
	}
	return all
}

// PageSize returns the bytes of a page.
func (h *Hierarchy) PageSize() int { return h.CoreOrTypical().Page }

// sources names the entries of Core.Fetches.
func (h *Hierarchy) sources() (names []string) {
	for _, l := range h.Levels[1:] {
		names = append(names, l.Name)
	}
	return append(names, memoryName)
}

// readCore reads the machine section, in which every key is optional.
func (h *Hierarchy) readCore(v input.Value) {
	const maxTLBs, maxEntries = 4, 1 << 16
	m, c := v.Mapping("page", "physical", "work", "store", "tlbs", "fetch"), h.CoreOrTypical()
	cost := func(v input.Value, into *float64) {
		if v.Present() {
			*into = v.Float(0, maxLatency)
		}
	}
	if page := m.Get("page"); page.Present() {
		if c.Page = page.Int(h.Levels[h.Last].Line, 1<<30); c.Page&(c.Page-1) != 0 {
			page.Fail("a page of %d bytes is not a power of two", c.Page)
		}
	}
	c.Physical = m.Get("physical").Bool(c.Physical)
	cost(m.Get("work"), &c.Work)
	cost(m.Get("store"), &c.Store)
	if tlbs := m.Get("tlbs"); tlbs.Present() {
		c.TLBs = nil
		for _, item := range tlbs.List() {
			t := item.Mapping("sets", "ways", "miss")
			tlb := TLB{Sets: t.Need("sets").Int(1, maxEntries), Ways: t.Need("ways").Int(1, maxEntries), Miss: t.Need("miss").Float(0, maxLatency)}
			if c.TLBs = append(c.TLBs, tlb); len(c.TLBs) > maxTLBs || tlb.Sets*tlb.Ways > maxEntries {
				item.Fail("the limits are %d TLBs, of %d entries", maxTLBs, maxEntries)
			}
		}
	}
	if fetch := m.Get("fetch"); fetch.Present() {
		sources := fetch.Mapping(h.sources()...)
		for i, name := range h.sources() {
			if source := sources.Get(name); source.Present() {
				f, keys := &c.Fetches[i], source.Mapping("streamed", "scattered", "new_page", "alone")
				cost(keys.Get("streamed"), &f.Streamed)
				cost(keys.Get("scattered"), &f.Scattered)
				cost(keys.Get("new_page"), &f.NewPage)
				cost(keys.Get("alone"), &f.Alone)
			}
		}
	}
	h.Core = c
}

func (h *Hierarchy) formatCore() string {
	c := h.Core
	if c == nil {
		return ""
	}
	number := func(x float64) string { return strconv.FormatFloat(x, 'f', -1, 64) }
	var tlbs []string
	for _, t := range c.TLBs {
		tlbs = append(tlbs, fmt.Sprintf("{sets: %d, ways: %d, miss: %s}", t.Sets, t.Ways, number(t.Miss)))
	}
	text := fmt.Sprintf("machine:\n  page: %d\n  physical: %t\n  work: %s\n  store: %s\n  tlbs: [%s]\n  fetch:\n",
		c.Page, c.Physical, number(c.Work), number(c.Store), strings.Join(tlbs, ", "))
	for i, name := range h.sources() {
		f := c.Fetches[i]
		text += fmt.Sprintf("    %s: {streamed: %s, scattered: %s, new_page: %s, alone: %s}\n",
			scalar(name), number(f.Streamed), number(f.Scattered), number(f.NewPage), number(f.Alone))
	}
	return text
}

// Describe words what a table of the levels' sizes leaves out.
func (h *Hierarchy) Describe() (lines []string) {
	for _, l := range h.Levels {
		if l.VictimTo != None {
			lines = append(lines, fmt.Sprintf("%s takes %s's victims.", h.Levels[l.VictimTo].Name, l.Name))
		}
		if l.FIFO {
			lines = append(lines, l.Name+" is first in, first out.")
		}
		if !l.WriteBack {
			lines = append(lines, l.Name+" writes through.")
		}
	}
	return lines
}
