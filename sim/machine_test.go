package sim

import (
	"context"
	"fmt"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/patterns"
	"github.com/bitloom-hpc/bitloom/patterns/storage"
	"github.com/bitloom-hpc/bitloom/patterns/trace"
	"github.com/bitloom-hpc/bitloom/sim/hierarchy"
)

func ExampleModel_Evaluate() {
	k := must(patterns.Load("MMijk", patterns.Options{Bits: layout.Shape{7, 7}}))
	m := must(New(must(trace.Compile(k)), must(hierarchy.Load("haswell")), Options{}))
	groups := k.Groups(false)
	s := must(m.Evaluate(context.Background(), storage.Interleaved(k, groups, groups.Each(layout.Shape.Morton)), Request{}))
	fmt.Println(s.Exact, s.Accesses, s.Memory.Loads)
	// Output: true 4210688 3072
}

// typical is Zen 3's caches with typical costs, physical indexing included.
func typical(bits int) *Model {
	h := must(hierarchy.Load("zen3"))
	h.Core = nil
	return modelOf(must(patterns.Load("Jacobi2D", patterns.Options{Bits: layout.Shape{bits, bits}})), h, Options{Machine: true})
}

func TestTheMachineModelSeesPagesAndStreams(t *testing.T) {
	m := typical(10)
	evaluate := func(digits string) (cycles, tlbMisses int64) {
		s := must(m.Evaluate(t.Context(), shared(m, must(layout.ParseDigits(digits))), Request{}))
		sum := s.Memory.Cycles
		for _, l := range append(s.Levels, s.Terms...) {
			sum += l.Cycles
		}
		if sum != s.Cycles {
			t.Errorf("the rows add up to %d cycles, not %d", sum, s.Cycles)
		}
		return s.Cycles, s.Terms[0].Misses
	}
	// One class to the paper's model, but only the first walks through consecutive lines.
	streamed, _ := evaluate("1111" + "111000" + "1110000000")
	scattered, _ := evaluate("1111" + "000111" + "1110000000")
	_, rowMisses := evaluate("11111111110000000000")
	_, columnMisses := evaluate("00000000001111111111")
	if scattered <= streamed || rowMisses != 2048 || columnMisses < 2<<20 {
		t.Errorf("%d cycles streamed and %d scattered; %d TLB misses by rows and %d by columns", streamed, scattered, rowMisses, columnMisses)
	}
}

func TestMachineClassesScoreAlikeWithoutTheirRepresentative(t *testing.T) {
	m, rng := typical(8), rand.New(rand.NewPCG(1, 1))
	g := m.Program.Kernel.Groups(false)[0]
	for range 50 {
		l := g.Shape.Random(rng)
		own, class := m.problem(shared(m, l), false).Refs[0], m.problem(shared(m, l), true).Refs[0]
		if m.gaitOf(0, own) != m.gaitOf(0, class) || m.Class(shared(m, l)) != m.Class(shared(m, m.Bands(g).Representative(l))) {
			t.Fatalf("%v moves otherwise than its class", l)
		}
	}
}

func TestFitFindsTheCostsThatMadeTheTimes(t *testing.T) {
	core, rng := &hierarchy.Core{Fetches: make([]hierarchy.Fetch, 1)}, rand.New(rand.NewPCG(1, 1))
	truth, kernels := []float64{2, 0, 10, 0, 30, 0}, make([][]Sample, 3)
	for k := range 3 * 40 {
		usage := []float64{1, rng.Float64(), rng.Float64(), rng.Float64(), rng.Float64() / 10, 0}
		kernels[k%3] = append(kernels[k%3], Sample{usage, floats.Dot(usage, truth)})
	}
	Fit(core, kernels)
	if f := core.Fetches[0]; !floats.EqualApprox([]float64{core.Work / 2, f.Streamed / 10, f.NewPage / 30, 1 + core.Store + f.Scattered + f.Alone}, []float64{1, 1, 1, 1}, 0.25) {
		t.Errorf("fitted %+v to %v", core, truth)
	}
}
