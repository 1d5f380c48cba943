//go:build !purego

package cache

import "github.com/klauspost/cpuid/v2"

// useVectors is a variable so that tests can force the generic path.
var useVectors = cpuid.CPU.Supports(cpuid.AVX2, cpuid.BMI1, cpuid.BMI2)

// runVector is runGeneric for a write-back level of one or two vectors a set.
//
//go:noescape
func runVector(r *rules, ways []uint32, tallies []tally, events, out []Event) int
