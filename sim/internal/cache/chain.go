package cache

import (
	"github.com/bitloom-hpc/bitloom/sim/hierarchy"
)

// A chain simulates levels that each talk only to the next. No level depends
// on a later one's answers, so each can work through a whole batch in one
// tight loop and hand the next its own requests.
type chain struct {
	stages []*stage
	table  Table
}

// A way holds a line in the layout of an Event, with the reference that
// dirtied it; zero is a free way.
const (
	dirtyBit Event = 1
	validBit Event = 2
	lineMask       = ^Event(1<<LineShift - 1)
	keyMask        = lineMask | validBit
	refField       = Event(refMask << RefShift)
)

type stage struct {
	hierarchy.Level
	ways   []Event // by set, newest first
	counts []Counts
	// shift turns the line numbers of the level above into this level's.
	shift uint
	// above holds the counts of the level above, or nil for the first.
	above []Counts
	// fetch is what a miss sends on, if fetches.
	fetch   Event
	fetches bool
	out     []Event
}

func newChain(h *hierarchy.Hierarchy, refs int) *chain {
	c := &chain{table: NewTable(len(h.Levels), refs)}
	for i, l := range h.Levels {
		s := &stage{Level: l, ways: make([]Event, l.Sets*l.Ways), counts: c.table[i], fetch: Load, fetches: true}
		if i > 0 {
			s.shift, s.above = uint(l.LineBits()-h.Levels[i-1].LineBits()), c.table[i-1]
		}
		if l.LoadFrom == hierarchy.None {
			s.fetch, s.fetches = probe, l.VictimTo != hierarchy.None
		}
		c.stages = append(c.stages, s)
	}
	return c
}

func (c *chain) Table() Table { return c.table }

func (c *chain) Reset() {
	for _, s := range c.stages {
		clear(s.ways)
	}
}

func (c *chain) Run(events []Event) { c.runFrom(0, events) }

func (c *chain) runFrom(level int, events []Event) {
	for _, s := range c.stages[level:] {
		if len(events) == 0 {
			return
		}
		events = s.run(events)
	}
}

func (c *chain) Flush() {
	const batch = 1024
	var events []Event
	for level, s := range c.stages {
		for i, way := range s.ways {
			if way&dirtyBit == 0 {
				continue
			}
			if s.ways[i] &^= dirtyBit; s.StoreTo != hierarchy.None {
				events = append(events, way&^kindMask|Store)
			}
			if len(events) == batch {
				c.runFrom(level+1, events)
				events = events[:0]
			}
		}
		c.runFrom(level+1, events)
		events = events[:0]
	}
}

// run returns the requests that the events cause at the next level.
func (s *stage) run(events []Event) []Event {
	// An event causes at most a fetch, a drop and a write-through.
	if cap(s.out) < 3*len(events) {
		s.out = make([]Event, 0, 3*len(events))
	}
	s.out = s.out[:0]
	for _, e := range events {
		s.handle(e)
	}
	return s.out
}

func (s *stage) handle(e Event) {
	line, ref, kind := uint64(e>>LineShift)>>(s.shift&63), e&refField, e&kindMask
	index := line & uint64(s.Sets-1)
	if s.Sets&(s.Sets-1) != 0 {
		index = line % uint64(s.Sets)
	}
	set := s.ways[int(index)*s.Ways:][:s.Ways]
	key, c := Event(line)<<LineShift|validBit, &s.counts[ref>>RefShift]
	at := 0
	for at < len(set) && set[at]&keyMask != key {
		at++
	}
	present := at < len(set)
	if s.above != nil && (kind == Store || kind == victim) {
		c.Stores++
	}
	switch {
	case present && kind == Store:
	case present:
		if kind != victim && s.above != nil {
			c.Loads++
			c.Hits++
		}
		if kind == victim || !s.FIFO {
			way := set[at]
			copy(set[1:], set[:at])
			set[0], at = way, 0
		}
	case kind == probe:
		s.above[ref>>RefShift].Unserved++
		if set[len(set)-1] == 0 {
			c.Cold++
		}
	case kind == victim, kind == Store && !s.WriteAllocate && s.WriteBack:
		s.insert(set, key, ref)
		at = 0
	case kind != Store || s.WriteAllocate:
		if c.Misses++; s.above != nil || kind == Store {
			c.Loads++
		}
		if set[len(set)-1] == 0 {
			c.Cold++
		}
		if s.fetches {
			s.out = append(s.out, key&lineMask|ref|s.fetch)
		} else {
			c.Unserved++
		}
		s.insert(set, key, ref)
		at = 0
	}
	switch {
	case kind != Store && kind != LoadStore:
	case !s.WriteBack:
		if c.Evictions++; s.StoreTo != hierarchy.None {
			s.out = append(s.out, key&lineMask|ref|Store)
		}
	case set[at]&dirtyBit == 0:
		c.Evictions++
		set[at] = key | ref | dirtyBit
	}
}

func (s *stage) insert(set []Event, key, ref Event) {
	dropped := set[len(set)-1]
	copy(set[1:], set)
	set[0] = key
	switch {
	case dropped&dirtyBit != 0:
		if s.StoreTo != hierarchy.None {
			s.out = append(s.out, dropped&lineMask|ref|Store)
		}
	case dropped != 0 && s.VictimTo != hierarchy.None:
		s.counts[ref>>RefShift].Evictions++
		s.out = append(s.out, dropped&lineMask|ref|victim)
	}
}
