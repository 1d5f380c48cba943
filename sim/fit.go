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
// clock does. It returns a measure of the fit, which is at most 1.
//
// Ranks leave much open, so the costs are also drawn towards the size of the
// differences in time, and towards the values that they had.
func Fit(core *hierarchy.Core, kernels [][]Sample) float64 {
	const inertia, farthest = 5e-5, 4
	costs := core.Costs()
	weights, moved := make([]float64, len(costs)), make([]float64, len(costs))
	var ranks [][]float64
	for _, samples := range kernels {
		ranks = append(ranks, Ranks(column(samples, func(s Sample) float64 { return s.Cycles })))
	}
	merit := func() float64 {
		for i, cost := range costs {
			weights[i] = *cost * math.Exp(moved[i])
		}
		sum := 0.0
		for k, samples := range kernels {
			predicted := column(samples, func(s Sample) float64 { return floats.Dot(weights, s.Usage) })
			sum += agreement(predicted, ranks[k]) - misfit(predicted, samples)/10
		}
		return sum/float64(len(kernels)) - inertia*floats.Dot(moved, moved)
	}
	best := merit()
	for step := 1.0; step > 0.05; {
		before := best
		// Work is the same for all layouts, and is found afterwards.
		for i := 1; i < len(moved); i++ {
			for _, to := range []float64{moved[i] + step, moved[i] - step} {
				from := moved[i]
				moved[i] = min(to, farthest)
				if m := merit(); m > best {
					best = m
					break
				}
				moved[i] = from
			}
		}
		if best < before+1e-5 {
			step /= 2
		}
	}
	merit()
	weights[0] = work(weights, kernels)
	for i, w := range weights {
		*costs[i], _ = strconv.ParseFloat(strconv.FormatFloat(w, 'g', 3, 64), 64)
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
func agreement(predicted, ranks []float64) float64 {
	const softness = 0.1 // of a standard deviation
	width, n, sum := softness*stat.StdDev(predicted, nil), float64(len(ranks)), 0.0
	if width == 0 {
		return 0
	}
	for i := range predicted {
		for j := range i {
			sum += (ranks[i] - ranks[j]) * math.Tanh((predicted[i]-predicted[j])/width)
		}
	}
	return sum / (n * (n*n - 1) / 6)
}

// misfit is the relative variance of what the predictions leave unexplained.
func misfit(predicted []float64, samples []Sample) float64 {
	left := column(samples, func(s Sample) float64 { return s.Cycles })
	mean := stat.Mean(left, nil)
	floats.Sub(left, predicted)
	return stat.PopVariance(left, nil) / (mean * mean)
}

// work returns the cycles per access that the other weights leave over.
func work(weights []float64, kernels [][]Sample) float64 {
	var left, floors []float64
	for _, samples := range kernels {
		left = append(left, column(samples, func(s Sample) float64 { return s.Cycles - floats.Dot(weights[1:], s.Usage[1:]) })...)
		floors = append(floors, slices.Min(column(samples, func(s Sample) float64 { return s.Cycles })))
	}
	slices.Sort(left)
	return max(left[len(left)/2], slices.Min(floors)/2)
}
