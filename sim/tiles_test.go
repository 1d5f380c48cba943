package sim

import (
	"reflect"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/patterns"
	"github.com/bitloom-hpc/bitloom/patterns/storage"
	"github.com/bitloom-hpc/bitloom/sim/hierarchy"
	"github.com/bitloom-hpc/bitloom/sim/internal/cpu"
)

// anyTilings sometimes draws a tile that is larger than its arrays, or leaves a group fully interleaved.
func anyTilings(t *rapid.T, groups layout.Groups) layout.Set {
	return groups.EachTiled(func(s layout.Shape) layout.Tiling {
		if rapid.IntRange(0, 7).Draw(t, "interleaved") == 7 {
			return layout.Tiling{Tile: rapid.Permutation(s.RowMajor()).Draw(t, "layout")}
		}
		return layout.Tiling{
			Tile:   rapid.SliceOfN(rapid.IntRange(0, len(s)-1), 0, 8).Draw(t, "tile"),
			Order:  rapid.Permutation(storage.RowOrder(len(s))).Draw(t, "order"),
			Padded: rapid.Bool().Draw(t, "padded"),
		}
	})
}

// The fast engine simulates a class's own addresses, and the plain one those of the plan.
func TestTilingsCountAsOnThePlainSimulator(t *testing.T) {
	t.Parallel()
	rapid.Check(t, func(t *rapid.T) {
		alex := rapid.IntRange(0, 5).Draw(t, "alex") == 5
		k := anyKernel(t, alex)
		m := modelOf(k, anyHierarchy(t, rapid.Bool().Draw(t, "regular")), Options{Alex: alex})
		groups := k.Groups(rapid.Bool().Draw(t, "per array"))
		line := rapid.SampledFrom([]int64{8, 16, 64}).Draw(t, "padding")
		a := anyTilings(t, groups)
		b := a.Clone()
		for _, l := range b.Arrays {
			low := l.Tile[:min(len(l.Tile), rapid.IntRange(2, 4).Draw(t, "reordered bits"))]
			copy(low, rapid.Permutation(slices.Clone(low)).Draw(t, "low bits"))
		}
		planA, planB := storage.Place(k, groups, a, line), storage.Place(k, groups, b, line)
		plain := must(m.Evaluate(t.Context(), planA, Request{Precision: Plain}))
		workers := rapid.IntRange(1, 5).Draw(t, "workers")
		fast := must(m.Evaluate(t.Context(), planA, Request{Precision: Exact, Workers: workers}))
		plain.Refs, fast.Refs = nil, nil // a store that is merged into a load moves cost between references
		if !reflect.DeepEqual(fast, plain) {
			t.Fatalf("%v:\nfast  %+v\nplain %+v", a, fast, plain)
		}
		if bound := m.FitnessBound(plain); bound < plain.Fitness && !alex {
			t.Fatalf("%v has the fitness %v, above its bound of %v", a, plain.Fitness, bound)
		}
		if m.Class(planA) != m.Class(planB) {
			return
		}
		other := must(m.Evaluate(t.Context(), planB, Request{Precision: Plain}))
		if counters(other) != counters(plain) {
			t.Fatalf("in one class, %v counts %s\nand %v counts %s", a, counters(plain), b, counters(other))
		}
	})
}

func TestClassesOfTilings(t *testing.T) {
	k := must(patterns.Parse("awkward.c", awkward, patterns.Options{Defines: []string{"n=37", "m=100"}}))
	groups := k.Groups(true)
	for _, c := range []struct {
		a, b string
		same bool
	}{
		{"A=tile-1100", "A=tile-0101", true},       // the tile is one line
		{"A=tile-11001", "A=tile-11010", false},    // a line holds other elements
		{"A=tile-110", "A=tile-011", false},        // a row of 25 tiles ends inside a line
		{"A=tile-110-padded", "A=tile-110", false}, // other strides
		{"A=tile-11", "rows", true},                // 100 is a multiple of 4
		{"A=tile-111", "rows", false},
	} {
		for _, machine := range []bool{false, true} {
			m := modelOf(k, must(hierarchy.Load("haswell")), Options{Machine: machine})
			a := storage.Place(k, groups, must(groups.Parse(c.a)), 64)
			b := storage.Place(k, groups, must(groups.Parse(c.b)), 64)
			same := m.Class(a) == m.Class(b)
			if same != c.same && (same || !machine) { // the machine model may have finer classes
				t.Errorf("%s and %s: one class is %t", c.a, c.b, same)
			}
			if !same || !machine {
				continue
			}
			whole := cpu.Window{To: m.Program.Total}
			play := func(plan storage.Plan) []cpu.Counts {
				p := m.problem(plan, false)
				p.Hierarchy = m.machine.caches
				return must(cpu.Play(t.Context(), p, whole, nil))
			}
			if !reflect.DeepEqual(play(a), play(b)) {
				t.Errorf("the machine model tells %s from %s", c.a, c.b)
			}
		}
	}
}
