package sim

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/core/score"
	"github.com/bitloom-hpc/bitloom/patterns"
	"github.com/bitloom-hpc/bitloom/patterns/storage"
	"github.com/bitloom-hpc/bitloom/sim/hierarchy"
	"github.com/bitloom-hpc/bitloom/sim/internal/estimate"
)

// Three arrays of 16 MiB have 786,432 lines, and one of them is written. No other line comes from memory here.
func TestCompulsoryMissesAndFinalWriteBacksAreCounted(t *testing.T) {
	m, plan := builtin("MMTijk", "haswell", "1100100000111101101010", 4, false)
	for _, r := range []Request{{}, {Rival: 1}, {EveryLevel: true}} {
		s := must(m.Evaluate(t.Context(), plan, r))
		if s.Exact || s.Memory.Loads < 786_432 || s.Memory.Stores < 262_144 {
			t.Errorf("%+v: memory has %+v", r, s.Memory)
		}
		for ref, r := range s.Refs {
			if r.Misses[2] < 262_144 {
				t.Errorf("reference %d has %d misses in L3", ref, r.Misses[2])
			}
		}
		exact := s.Memory.Loads == 786_432 && s.Memory.Stores == 262_144
		if r.EveryLevel && (!exact || s.Levels[2].MissesError > 0.025) {
			t.Errorf("L3 has %+v", s.Levels[2])
		}
	}
}

// imbalance says how a score's levels fail to add up, or returns "".
func imbalance(h *hierarchy.Hierarchy, s score.Score) string {
	var loads, stores, misses, evictions int64
	for i, l := range s.Levels {
		var byRef int64
		for _, ref := range s.Refs {
			byRef += ref.Misses[i]
		}
		if min(l.Loads, l.Stores, l.Hits, l.Misses, l.Evictions) < 0 || byRef != l.Misses {
			return fmt.Sprintf("%+v, and its references have %d misses", l, byRef)
		}
		if i > 0 && l.Loads != l.Hits+l.Misses {
			return fmt.Sprintf("%+v", l)
		}
		if misses += l.Misses; i > 0 {
			loads, stores = loads+l.Loads, stores+l.Stores
		}
		if i != h.Last {
			evictions += l.Evictions
		}
	}
	// Each miss is a load further down, as is a store that misses there. Each eviction is a store further down.
	if allocated := loads + s.Memory.Loads - misses; allocated < 0 || allocated > stores || stores != evictions {
		return fmt.Sprintf("the levels are %+v, and memory %+v", s.Levels, s.Memory)
	}
	return ""
}

// Even a starved estimate must be possible: its levels add up, and it has what an endless cache would have.
func TestEstimatesArePossibleOnEveryKindOfHierarchy(t *testing.T) {
	kinds := map[string]func(l []hierarchy.Level){
		"plain":         func([]hierarchy.Level) {},
		"victims":       func(l []hierarchy.Level) { l[1].VictimTo = 2 },
		"exclusive":     func(l []hierarchy.Level) { l[1].VictimTo, l[1].LoadFrom = 2, hierarchy.None },
		"write-through": func(l []hierarchy.Level) { l[0].WriteBack = false },
		"branching":     func(l []hierarchy.Level) { l[0].VictimTo, l[0].LoadFrom, l[0].StoreTo = 1, 2, 2 },
		"roomy":         func(l []hierarchy.Level) { l[2].Sets = 1024 },
	}
	endless := hierarchy.Chain("", []hierarchy.Level{{Sets: 1 << 14, Ways: 8, Line: 64, Latency: 1}}, 200)
	rng := rand.New(rand.NewPCG(5, 5))
	for _, name := range []string{"MMikj", "Crout", "Jacobi2D"} {
		bits := map[bool]layout.Shape{false: {6, 6}, true: {8, 8}}[name == "Jacobi2D"]
		k := must(patterns.Load(name, patterns.Options{Bits: bits}))
		plan := storage.Interleaved(k, k.Groups(false), layout.Of(bits.Random(rng)))
		least := must(modelOf(k, endless, Options{}).Evaluate(t.Context(), plan, Request{})).Memory
		for kind, change := range kinds {
			h := hierarchy.Chain("", []hierarchy.Level{
				{Sets: 4, Ways: 2, Line: 64, Latency: 4}, {Sets: 8, Ways: 4, Line: 64, Latency: 12},
				{Sets: 32, Ways: 8, Line: 64, Latency: 40},
			}, 200)
			change(h.Levels)
			m := modelOf(k, h, Options{})
			if wrong := imbalance(h, must(m.Evaluate(t.Context(), plan, Request{}))); wrong != "" {
				t.Fatalf("%s, %s: an exact result fails the check: %s", name, kind, wrong)
			}
			effort := estimate.Effort{Error: 0.05, Budget: 1 << 18, Seed: 1}
			s := m.score(must(estimate.Run(t.Context(), m.problem(plan, true), effort, m.footprints)))
			if wrong := imbalance(h, s); wrong != "" {
				t.Errorf("%s, %s: %s", name, kind, wrong)
			}
			if s.Memory.Loads < least.Loads || s.Memory.Stores < least.Stores || kind == "roomy" && s.Memory != least {
				t.Errorf("%s, %s: memory has %+v, and the least is %+v", name, kind, s.Memory, least)
			}
		}
	}
}
