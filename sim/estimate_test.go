package sim

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"testing"

	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/patterns"
)

var update = flag.Bool("update", false, "recompute the exact figures in testdata, which takes half an hour")

// exactFiles hold exact results for random layouts.
var exactFiles = []struct {
	path    string
	layouts int // per kernel and preset
	size    func(patterns.Builtin) layout.Shape
}{
	{"testdata/exact-correlation.csv", 8, func(k patterns.Builtin) layout.Shape { return k.Correlation }},
	{"testdata/exact-paper.csv", 1, func(k patterns.Builtin) layout.Shape { return k.Paper }},
}

func TestUpdateExactFigures(t *testing.T) {
	if !*update {
		t.Skip("needs -update")
	}
	rng := rand.New(rand.NewPCG(7, 7))
	for _, file := range exactFiles {
		text := "pattern,cache,layout,cycles,counts\n"
		for _, k := range patterns.Builtins() {
			for _, preset := range slices.Repeat([]string{"haswell", "zen3"}, file.layouts) {
				l := file.size(k).Random(rng)
				m, plan := builtin(k.Name, preset, l.String(), 4, false)
				s := must(m.Evaluate(t.Context(), plan, Request{Precision: Exact}))
				text += fmt.Sprintf("%s,%s,\"%v\",%d,%s\n", k.Name, preset, l, s.Cycles, counters(s))
				if err := os.WriteFile(file.path, []byte(text), 0o600); err != nil {
					t.Fatal(err)
				}
			}
		}
	}
}

func TestEstimatesAgainstExact(t *testing.T) {
	if testing.Short() {
		t.Skip("estimates at full size")
	}
	t.Parallel()
	for _, file := range exactFiles {
		var misses []float64
		covered := 0
		for _, row := range rows(t, file.path) {
			m, plan := builtin(row[0], row[1], row[2], 4, false)
			s := must(m.Evaluate(t.Context(), plan, Request{}))
			miss := math.Abs(must(strconv.ParseFloat(row[3], 64))/float64(s.Cycles) - 1)
			if miss > 0.02 || s.Exact || s.Error <= 0 {
				t.Errorf("%v: off by %.2f%%, with a stated error of %.2f%%", row[:3], 100*miss, 100*s.Error)
			}
			if misses = append(misses, miss); miss <= 2*s.Error {
				covered++
			}
		}
		slices.Sort(misses)
		n := len(misses)
		t.Logf("%s: median %.2f%%, worst %.2f%%, %d of %d within two standard errors", file.path, 100*misses[n/2], 100*misses[n-1], covered, n)
		if misses[n/2] > 0.005 || 10*covered < 9*n {
			t.Error("want a median of at most 0.5%, and nine in ten within two standard errors")
		}
	}
}
