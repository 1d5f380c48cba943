package sim

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/core/score"
	"github.com/bitloom-hpc/bitloom/patterns"
	"github.com/bitloom-hpc/bitloom/patterns/storage"
	"github.com/bitloom-hpc/bitloom/patterns/trace"
	"github.com/bitloom-hpc/bitloom/sim/hierarchy"
	"github.com/bitloom-hpc/bitloom/sim/internal/cpu"
)

func ExampleModel_Evaluate() {
	k := must(patterns.Load("MMijk", patterns.Options{Bits: layout.Shape{7, 7}}))
	m := must(New(must(trace.Compile(k)), must(hierarchy.Load("haswell")), Options{}))
	groups := k.Groups(false)
	plan := storage.Interleaved(k, groups, groups.Each(layout.Shape.Morton))
	s := must(m.Evaluate(context.Background(), plan, Request{}))
	fmt.Println(s.Exact, s.Accesses, s.Memory.Loads)
	// Output: true 4210688 3072
}

// typical is Zen 3's caches with typical costs, after a change to those.
func typical(kernel string, bits int, change func(*hierarchy.Core)) *Model {
	h := must(hierarchy.Load("zen3"))
	h.Core = nil
	h.Core = h.CoreOrTypical()
	change(h.Core)
	k := must(patterns.Load(kernel, patterns.Options{Bits: layout.Shape{bits, bits}}))
	return modelOf(k, h, Options{Machine: true})
}

func asItIs(*hierarchy.Core) {}

func scoreOf(tb testing.TB, m *Model, digits string, p Precision) score.Score {
	tb.Helper()
	s := must(m.Evaluate(tb.Context(), shared(m, must(layout.ParseDigits(digits))), Request{Precision: p}))
	rows, refs := s.Memory.Cycles, int64(0)
	for _, l := range append(s.Levels, s.Terms...) {
		rows += l.Cycles
	}
	for _, r := range s.Refs {
		refs += r.Cycles
	}
	if rows != s.Cycles || refs != s.Cycles || s.Cycles <= 0 {
		tb.Errorf("the rows add up to %d cycles and the references to %d, not %d", rows, refs, s.Cycles)
	}
	return s
}

func TestTheMachineModelSeesPagesAndStreams(t *testing.T) {
	m := typical("Jacobi2D", 10, asItIs)
	// One class to the paper's model, but only the first walks through consecutive lines.
	streamed := scoreOf(t, m, "1111"+"111000"+"1110000000", Normal)
	scattered := scoreOf(t, m, "1111"+"000111"+"1110000000", Normal)
	if scattered.Cycles <= streamed.Cycles {
		t.Errorf("%d cycles streamed and %d scattered", streamed.Cycles, scattered.Cycles)
	}
	rows := scoreOf(t, m, "11111111110000000000", Normal).Terms[0]
	columns := scoreOf(t, m, "00000000001111111111", Normal).Terms[0]
	if rows.Misses != 2048 || columns.Misses < 2<<20 {
		t.Errorf("%d TLB misses by rows and %d by columns", rows.Misses, columns.Misses)
	}
}

func TestAWindowFindsNoMissesInATLBThatReachesAllTheData(t *testing.T) {
	// Three arrays of 256 pages.
	if tlb := scoreOf(t, typical("MMijk", 9, asItIs), "001111110000001011", Normal).Terms[1]; tlb.Misses > 3*256 {
		t.Errorf("%d misses in %s", tlb.Misses, tlb.Name)
	}
}

// Without prefetchers, the core's own simulator must agree with the reference.
func TestTheCoreCountsAsThePlainCaches(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	k := must(patterns.Load("MMijk", patterns.Options{Bits: layout.Shape{6, 6}}))
	for _, fifo := range []bool{false, true} {
		h := hierarchy.Chain("", []hierarchy.Level{
			{Sets: 4, Ways: 2, Line: 32, FIFO: fifo}, {Sets: 12, Ways: 4, Line: 32}, {Sets: 256, Ways: 8, Line: 32},
		}, 100)
		h.Core = h.WithTypicalCosts(&hierarchy.Core{Page: 4096})
		m := modelOf(k, h, Options{Machine: true})
		for range 10 {
			o := must(m.observe(t.Context(), shared(m, k.Groups(false)[0].Shape.Random(rng)), Request{}))
			var core, plain float64
			for ref, c := range o.windows[0] {
				core, plain = core+c.Near.Streamed, plain+float64(o.caches.Table[ref][0].Misses)
			}
			// The core renews ages a little differently, which FIFO does not mind.
			if math.Abs(core/plain-1) > 0.005 || fifo && core != plain {
				t.Errorf("FIFO %t: the core's first level misses %.0f times, the plain one %.0f", fifo, core, plain)
			}
		}
	}
}

func TestMachineClassesScoreAlike(t *testing.T) { checkMachineClasses(t, 3) }

// checkMachineClasses simulates random layouts at their own addresses, and at those that stand for their class.
func checkMachineClasses(t *testing.T, layouts int) {
	t.Helper()
	rng := rand.New(rand.NewPCG(1, 1))
	for _, offset := range []int{0, 16} {
		m := typical("Jacobi2D", 9, func(c *hierarchy.Core) {
			c.Offset, c.Physical, c.Prefetch.NextLines = offset, false, 1
		})
		g := m.Program.Kernel.Groups(false)[0]
		for range layouts {
			l := g.Shape.Random(rng)
			o := must(m.observe(t.Context(), shared(m, l), Request{}))
			class := Cycles(m.Hierarchy.Core, sumOverRefs(m.usage(o, everyWindow)))
			p := m.problem(shared(m, l), false)
			o.windows[0] = must(cpu.Play(t.Context(), p, cpu.Window{To: m.Program.Total}, nil))
			own := Cycles(m.Hierarchy.Core, sumOverRefs(m.usage(o, everyWindow)))
			representative := m.Bands(g).Representative(l)
			if math.Abs(own/class-1) > 0.01 || m.Class(shared(m, l)) != m.Class(shared(m, representative)) {
				t.Errorf("offset %d: %v takes %.0f cycles, and its class %.0f", offset, l, own, class)
			}
		}
	}
}

func TestTheMachineModelTakesAnyDepthOfCaches(t *testing.T) {
	levels := []hierarchy.Level{
		{Sets: 4, Ways: 2, Line: 32}, {Sets: 8, Ways: 4, Line: 64},
		{Sets: 16, Ways: 4, Line: 64}, {Sets: 64, Ways: 8, Line: 128},
	}
	k := must(patterns.Load("MMijk", patterns.Options{Bits: layout.Shape{6, 6}}))
	for depth := range levels {
		levels[depth].Latency = 4 << depth
		m := modelOf(k, hierarchy.Chain("", levels[:depth+1], 200), Options{Machine: true})
		s := scoreOf(t, m, "010101010101", Normal)
		for _, l := range s.Levels {
			if l.Cycles <= 0 || s.Memory.Cycles <= 0 {
				t.Errorf("with %d levels, one costs %d cycles and memory %d", depth+1, l.Cycles, s.Memory.Cycles)
			}
		}
	}
}

func TestFitFindsTheCostsThatMadeTheTimes(t *testing.T) {
	core := &hierarchy.Core{Store: 3, Fetches: []hierarchy.Fetch{{Streamed: 3, Alone: 3}}}
	rng := rand.New(rand.NewPCG(1, 1))
	truth, kernels := []float64{2, 0, 0, 0, 10, 0, 30, 0, 0, 0}, make([][]Sample, 3)
	for k := range 3 * 40 {
		usage := []float64{1, 0, 0, rng.Float64(), rng.Float64(), 0, rng.Float64() / 10, 0, 0, 0}
		kernels[k%3] = append(kernels[k%3], Sample{usage, floats.Dot(usage, truth)})
	}
	Fit(core, kernels)
	ratios := []float64{core.Work / 2, core.Fetches[0].Streamed / 10, core.Fetches[0].Alone / 30, 1 + core.Store}
	if !floats.EqualApprox(ratios, []float64{1, 1, 1, 1}, 0.25) {
		t.Errorf("fitted %+v to %v", core, truth)
	}
}
