package score_test

import (
	"fmt"

	"github.com/bitloom-hpc/bitloom/core/score"
)

func ExampleTiming_Speedup() {
	base := score.Timing{Samples: []float64{20, 22, 40, 20, 21, 20, 24}}
	for _, samples := range [][]float64{
		{10, 10, 20, 10, 10, 8, 12},  // faster in every repetition
		{19, 23, 39, 21, 20, 21, 23}, // now faster, now slower
		{10, 10},                     // too few to tell
	} {
		f := score.Timing{Samples: samples}.Speedup(base)
		fmt.Printf("%.2f (%.2f to %.2f) %t\n", f.Median, f.Low, f.High, f.Significant())
	}
	// Output:
	// 2.00 (2.00 to 2.50) true
	// 1.03 (0.95 to 1.05) false
	// 2.10 (2.00 to 2.20) false
}
