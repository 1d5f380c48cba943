package job

import (
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/bitloom-hpc/bitloom/sim"
)

// Correlation returns Pearson's and Spearman's coefficients of fitness and
// time. They are undefined, and ok is false, if either does not vary.
func Correlation(points []Point) (pearson, spearman float64, ok bool) {
	var x, y []float64
	for _, p := range points {
		x, y = append(x, p.Fitness), append(y, p.NS)
	}
	if len(points) < 3 {
		return 0, 0, false
	}
	pearson, spearman = stat.Correlation(x, y, nil), stat.Correlation(sim.Ranks(x), sim.Ranks(y), nil)
	if math.IsNaN(pearson + spearman) {
		return 0, 0, false
	}
	return pearson, spearman, true
}
