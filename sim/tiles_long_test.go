//go:build long

package sim

import (
	"flag"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/patterns"
	"github.com/bitloom-hpc/bitloom/patterns/storage"
	"github.com/bitloom-hpc/bitloom/sim/hierarchy"
)

var tilings = flag.Int("tilings", 1, "random tilings per kernel and preset, beside the plain arrays, for the estimates")

// oddSizes are too large to be simulated exactly by default, and give strides that are not powers of two.
var oddSizes = []struct {
	name    string
	defines []string
}{
	{"MMijk", []string{"n=300"}}, {"MMikj", []string{"n=250"}}, {"MMTijk", []string{"n=230", "m=500"}},
	{"Jacobi2D", []string{"n=2500", "m=3001"}}, {"Cholesky", []string{"n=550"}}, {"Crout", []string{"n=450"}},
}

func TestEstimatesOfTilingsAgainstExact(t *testing.T) {
	for _, machine := range []bool{false, true} {
		rng, covered := rand.New(rand.NewPCG(2, 2)), 0
		var misses []float64
		for _, size := range oddSizes {
			k := must(patterns.Load(size.name, patterns.Options{Defines: size.defines}))
			groups := k.Groups(false)
			shape := groups[0].Shape
			for i, preset := range []string{"haswell", "zen3"} {
				m := modelOf(k, must(hierarchy.Load(preset)), Options{Machine: machine})
				layouts := [][]layout.Tiling{{shape.Rows()}, {shape.PaddedColumns()}}[i]
				for range *tilings {
					tile := shape.Random(rng)[:1+rng.IntN(12)]
					tiling := layout.Tiling{Tile: tile, Order: rng.Perm(len(shape)), Padded: rng.IntN(2) == 0}
					layouts = append(layouts, tiling)
				}
				for _, l := range layouts {
					plan := storage.Place(k, groups, layout.Set{Arrays: []layout.Tiling{l}}, 64)
					estimate := must(m.Evaluate(t.Context(), plan, Request{}))
					exact := must(m.Evaluate(t.Context(), plan, Request{Precision: Exact}))
					miss := math.Abs(float64(estimate.Cycles)/float64(exact.Cycles) - 1)
					if estimate.Exact || miss > max(0.02, 4*estimate.Error) {
						t.Errorf("%s on %s, %v, machine model %t: off by %.2f%%, with a stated error of %.2f%%",
							size.name, preset, l, machine, 100*miss, 100*estimate.Error)
					}
					misses = append(misses, miss)
					if miss <= 2*estimate.Error {
						covered++
					}
				}
			}
		}
		slices.Sort(misses)
		n := len(misses)
		t.Logf("machine model %t: median %.2f%%, worst %.2f%%, %d of %d within two standard errors",
			machine, 100*misses[n/2], 100*misses[n-1], covered, n)
		if 10*covered < 8*n {
			t.Error("want eight in ten within two standard errors")
		}
	}
}

// The second nest reuses what the first has left in the last level, and the few random draws all miss that nest.
func TestANestThatOnlyItsStratumSamplesIsWarmedUp(t *testing.T) {
	const source = `void k(double A[2000][2000], double u[2000], double v[2000], double x[2000], double y[2000]) {
		for (int i = 0; i < 2000; i++) for (int j = 0; j < 2000; j++) A[i][j] += u[i] * v[j] - x[i] * y[j];
		for (int i = 0; i < 2000; i++) for (int j = 0; j < 2000; j++) x[i] += A[j][i] * y[j];
		for (int i = 0; i < 2000; i++) x[i] += v[i];
		for (int i = 0; i < 2000; i++) for (int j = 0; j < 2000; j++) u[i] += A[i][j] * x[j];
	}`
	k := must(patterns.Parse("k.c", source, patterns.Options{}))
	m, plan := modelOf(k, must(hierarchy.Load("zen3")), Options{}), storage.RowMajor(k)
	exact := must(m.Evaluate(t.Context(), plan, Request{Precision: Exact}))
	estimate := must(m.Evaluate(t.Context(), plan, Request{}))
	if miss := math.Abs(float64(estimate.Cycles)/float64(exact.Cycles) - 1); miss > min(3*estimate.Error, 0.02) {
		t.Errorf("off by %.2f%%, with a stated error of %.2f%%", 100*miss, 100*estimate.Error)
	}
}

// With a warm-up of a quarter of a window, this estimate is 10% off.
func TestTheMachineModelWarmsUpForAWholeWindow(t *testing.T) {
	k := must(patterns.Load("Jacobi2D", patterns.Options{Defines: []string{"n=2500", "m=3001"}}))
	m := modelOf(k, must(hierarchy.Load("zen3")), Options{Machine: true})
	tiling := layout.Tiling{Tile: must(layout.ParseDigits("10111")), Order: []int{0, 1}}
	plan := storage.Place(k, k.Groups(false), layout.Set{Arrays: []layout.Tiling{tiling}}, 64)
	s, exact := must(m.Evaluate(t.Context(), plan, Request{})),
		must(m.Evaluate(t.Context(), plan, Request{Precision: Exact}))
	if off := math.Abs(s.Fitness/exact.Fitness - 1); s.Exact || off > 2*s.Error {
		t.Errorf("off by %.1f%%, with a stated error of %.1f%%", 100*off, 100*s.Error)
	}
}
