package sim

import (
	"math"
	"slices"
	"sort"
	"strconv"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/bitloom-hpc/bitloom/sim/hierarchy"
)

// A Sample is one layout's Usage, and the cycles per access that it really took.
type Sample struct {
	Usage  []float64
	Cycles float64
}

// Ranks gives each value its place in ascending order; ties share the mean.
func Ranks(values []float64) []float64 {
	sorted, out := slices.Sorted(slices.Values(values)), make([]float64, len(values))
	for i, v := range values {
		out[i] = float64(sort.SearchFloat64s(sorted, v)+sort.SearchFloat64s(sorted, math.Nextafter(v, math.Inf(1)))) / 2
	}
	return out
}

// Fit changes a core's costs so that it ranks each kernel's samples as the
// clock does. It returns how well it then does, from -1 to 1.
func Fit(core *hierarchy.Core, kernels [][]Sample) float64 {
	costs := core.Costs()
	// Each cost is searched in units that move the predictions about equally.
	unit, weights := make([]float64, len(costs)), make([]float64, len(costs))
	for i := 1; i < len(costs); i++ {
		spread := 0.0
		for _, samples := range kernels {
			spread += stat.StdDev(column(samples, func(s Sample) float64 { return s.Usage[i] }), nil)
		}
		if spread > 1e-6 {
			unit[i] = 1 / spread
		}
		weights[i] = unit[i] / float64(len(costs))
	}
	best := agreement(weights, kernels)
	for step := 0.5; step > 0.004; step /= 1.3 {
		for i := range weights {
			for _, change := range []float64{step, -step} {
				trial := slices.Clone(weights)
				trial[i] = max(0, trial[i]+change*unit[i])
				// A cost must earn its place, or it would only fit noise.
				if a := agreement(trial, kernels); a > best+2e-4*math.Copysign(1, change) {
					weights, best = trial, a
				}
			}
		}
	}
	work, scale := level(weights, kernels)
	weights[0] = work / scale
	for i, w := range weights {
		*costs[i], _ = strconv.ParseFloat(strconv.FormatFloat(w*scale, 'g', 3, 64), 64)
	}
	return best
}

func column(samples []Sample, of func(Sample) float64) []float64 {
	values := make([]float64, len(samples))
	for i, s := range samples {
		values[i] = of(s)
	}
	return values
}

// agreement is Spearman's coefficient with the predicted ranks smoothed, which
// rewards a clear order over a lucky one.
func agreement(weights []float64, kernels [][]Sample) (mean float64) {
	const softness = 0.25 // of a standard deviation
	for _, samples := range kernels {
		predicted := column(samples, func(s Sample) float64 { return floats.Dot(weights, s.Usage) })
		width := softness * stat.StdDev(predicted, nil)
		if width == 0 {
			continue
		}
		ranks, n := Ranks(column(samples, func(s Sample) float64 { return s.Cycles })), float64(len(samples))
		sum := 0.0
		for i := range predicted {
			for j := range i {
				sum += (ranks[i] - ranks[j]) * math.Tanh((predicted[i]-predicted[j])/width/2)
			}
		}
		mean += sum / (n * (n*n - 1) / 6) / float64(len(kernels))
	}
	return mean
}

// level finds the factor that turns weights into cycles, from how time grows
// with them inside each kernel, and the work per access that is left over.
func level(weights []float64, kernels [][]Sample) (work, scale float64) {
	var covariance, variance float64
	var floors []float64
	for _, samples := range kernels {
		x := column(samples, func(s Sample) float64 { return floats.Dot(weights, s.Usage) })
		y := column(samples, func(s Sample) float64 { return s.Cycles })
		covariance, variance = covariance+stat.Covariance(x, y, nil), variance+stat.Variance(x, nil)
		floors = append(floors, slices.Min(y))
	}
	if scale = covariance / variance; !(scale > 0) {
		scale = 1
	}
	var left []float64
	for _, samples := range kernels {
		left = append(left, column(samples, func(s Sample) float64 { return s.Cycles - scale*floats.Dot(weights, s.Usage) })...)
	}
	slices.Sort(left)
	return max(left[len(left)/2], slices.Min(floors)/2), scale
}
