package estimate

import (
	"cmp"
	"math"
	"slices"
)

// variance returns that of the sum of residuals, which are in order of time.
//
// The draws cover time, phases and references evenly, so a trend along any of
// them causes no error. Comparing each draw with its neighbour in one of those
// orders leaves that trend out; the smallest figure is the nearest.
func variance(all []residual, detrended bool) float64 {
	var draws, openings []residual
	for _, r := range all {
		switch r.origin {
		case anywhere:
			draws = append(draws, r)
		case opening:
			openings = append(openings, r)
		}
	}
	least := 0.0
	if detrended {
		for _, r := range draws {
			least += r.cycles * r.cycles
		}
	} else {
		least = neighbours(draws, func(_, _ residual) bool { return true })
		for _, key := range []func(residual) int{
			func(r residual) int { return int(r.phase) },
			func(r residual) int { return r.ref },
		} {
			sorted := slices.SortedStableFunc(slices.Values(draws), func(a, b residual) int { return cmp.Compare(key(a), key(b)) })
			least = min(least, neighbours(sorted, func(a, b residual) bool { return key(a) == key(b) }))
		}
	}
	for units := range slices.Chunk(openings, unitsPerOpening) {
		least += neighbours(units, func(_, _ residual) bool { return true })
	}
	return least
}

// neighbours returns the variance of a sum from the differences of like neighbours.
func neighbours(draws []residual, alike func(a, b residual) bool) float64 {
	var squares, pairs float64
	for i := 1; i < len(draws); i++ {
		if alike(draws[i-1], draws[i]) {
			difference := draws[i].cycles - draws[i-1].cycles
			squares += difference * difference
			pairs++
		}
	}
	if pairs < float64(len(draws))/2 {
		return math.Inf(1)
	}
	return squares / (2 * pairs) * float64(len(draws))
}
