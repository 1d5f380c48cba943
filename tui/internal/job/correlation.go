package job

import (
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/stat"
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
	pearson, spearman = stat.Correlation(x, y, nil), stat.Correlation(ranks(x), ranks(y), nil)
	if math.IsNaN(pearson + spearman) {
		return 0, 0, false
	}
	return pearson, spearman, true
}

// ranks gives tied values the mean of their places.
func ranks(values []float64) []float64 {
	sorted, out := slices.Sorted(slices.Values(values)), make([]float64, len(values))
	for i, v := range values {
		out[i] = float64(sort.SearchFloat64s(sorted, v)+sort.SearchFloat64s(sorted, math.Nextafter(v, math.Inf(1)))) / 2
	}
	return out
}
