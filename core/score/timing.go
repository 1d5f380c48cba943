package score

import "github.com/bitloom-hpc/bitloom/core/layout"

// A Timing is the measured time of one way to store a kernel's arrays.
type Timing struct {
	Name string `json:"name"`
	// Layouts is nil for arrays that are strided, not interleaved.
	Layouts layout.Set `json:"layouts,omitempty"`
	// Samples are nanoseconds for the whole kernel, one per repetition.
	Samples []float64 `json:"samples"`
}

// A Comparison is timings that were taken side by side.
type Comparison struct {
	Timings []Timing `json:"timings"`
	// Machine names the node and its CPU, Method the code that ran.
	Machine string `json:"machine"`
	Method  string `json:"method"`
	// Share is the part of the kernel's accesses that one repetition timed.
	Share    float64  `json:"share"`
	Warnings []string `json:"warnings,omitempty"`
}
