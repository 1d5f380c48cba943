//go:build !amd64 || purego

package cache

var useVectors = false

func runVector(*rules, []uint32, []tally, []Event, []Event) int {
	panic("cache: no vector code for this processor")
}
