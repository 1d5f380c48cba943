package show

import (
	"fmt"
	"math"
	"strings"

	"github.com/bitloom-hpc/bitloom/core/score"
)

// vague is the relative standard error from which not even a count's first digit is known.
const vague = 0.25

// Estimate writes a count as Count does, but only down to the digit at which twice its standard error begins.
// A tilde marks one whose first digit is in doubt.
func Estimate(n int64, standardError float64) string {
	if standardError <= 0 {
		return Count(n)
	}
	prefix := ""
	if standardError >= vague*float64(n) {
		prefix = "~"
	}
	if n == 0 {
		return prefix + "0"
	}
	first := math.Floor(math.Log10(float64(n)))
	last := max(0, first-2, min(first, math.Floor(math.Log10(2*standardError))))
	rounded := math.Round(float64(n)/math.Pow(10, last)) * math.Pow(10, last)
	unit := int(math.Log10(rounded*roundsUp)) / 3
	decimals := max(0, min(3*unit-int(last), 2-int(math.Log10(rounded*roundsUp))%3))
	return fmt.Sprintf("%s%.*f%s", prefix, decimals, rounded/math.Pow(1000, float64(unit)), units[unit])
}

var units = []string{"", "k", "M", "G", "T", "P", "E"}

// EstimatedDigits writes x as Digits does, with at most n digits, and ends where twice its standard error begins.
func EstimatedDigits(x, relativeError float64, n int) string {
	if x > 0 && relativeError > 0 {
		known := math.Floor(math.Log10(x)) - math.Floor(math.Log10(2*relativeError*x)) + 1
		n = min(n, max(1, int(known)))
	}
	return Digits(x, n)
}

// estimatedPercent writes a share as Percent does, but in whole per cent if its standard error is half of one or more.
func estimatedPercent(share, standardError float64) string {
	if standardError < 0.005 {
		return Percent(share)
	}
	text := fmt.Sprintf("%.0f%%", 100*share)
	if standardError >= 0.05 {
		return "~" + text
	}
	return text
}

// Counters are the cells of one row of a score's table. Those that the row does not have are empty.
type Counters struct {
	Name, Loads, Stores, Hits, Misses, MissesError, Evictions, HitRate, Cycles string
}

// unstated reports whether a score is an estimate that was saved before counters had errors of their own.
func unstated(s score.Score) bool {
	return !s.Exact && len(s.Refs) > 0 && len(s.Refs[0].MissesError) == 0
}

// CountersOf words each of Rows(s). exact writes the counts of an exact score.
func CountersOf(s score.Score, exact func(int64) string) []Counters {
	number := Estimate
	if s.Exact {
		number = func(n int64, _ float64) string { return exact(n) }
	}
	var rows []Counters
	var loadsError, storesError float64 // a level's requests are the misses and evictions of the one above
	for i, l := range Rows(s) {
		if unstated(s) {
			l.MissesError, l.EvictionsError = 1, 1
		}
		if i == len(s.Levels) && !unstated(s) {
			loadsError, storesError = s.Memory.LoadsError*float64(l.Loads), s.Memory.StoresError*float64(l.Stores)
		} else if i == len(s.Levels)+1 {
			loadsError = 0 // the first TLB sees every access
		}
		missesError := l.MissesError * float64(max(l.Misses, 1))
		evictionsError := l.EvictionsError * float64(max(l.Evictions, 1))
		hitRate := l.HitRate()
		hitsError := math.Hypot(loadsError*hitRate, missesError)
		share := Share(l.Cycles, s)
		row := Counters{Name: l.Name, Cycles: estimatedPercent(share, share*min(1, hitsError/float64(max(l.Hits, 1))))}
		if i <= len(s.Levels) {
			row.Loads, row.Stores = number(l.Loads, loadsError), number(l.Stores, storesError)
		}
		if i < len(s.Levels) {
			row.Evictions = number(l.Evictions, evictionsError)
		}
		if lookups := l.Hits + l.Misses; i == len(s.Levels) {
			row.MissesError = Error(loadsError / float64(max(l.Loads, 1)))
		} else if lookups > 0 || i < len(s.Levels) {
			row.Hits, row.Misses = number(l.Hits, hitsError), number(l.Misses, missesError)
			row.MissesError = Error(l.MissesError)
			row.HitRate = estimatedPercent(hitRate, missesError/float64(max(lookups, 1)))
		}
		row.MissesError = strings.Replace(row.MissesError, "exact", "±0%", 1)
		rows, loadsError, storesError = append(rows, row), missesError, evictionsError
	}
	return rows
}
