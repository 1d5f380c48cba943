package native

import (
	"github.com/bitloom-hpc/bitloom/patterns/storage"
	"github.com/bitloom-hpc/bitloom/patterns/trace"
)

// A runner owns the arrays, and runs the kernel on them. After a failure its
// methods do nothing, and close reports the failure.
type runner interface {
	// method describes the code that runs.
	method() string
	// has reports whether there is code for a plan's addressing.
	has(storage.Plan) bool
	// place addresses the arrays by a plan. What they hold is then undefined.
	place(storage.Plan)
	// lay fills a box with the starting data.
	lay(trace.Box)
	// evict empties the caches, and starts a new checksum.
	evict()
	// run returns the nanoseconds that some iterations of an outermost loop
	// take; the loop is whole for the whole kernel.
	run(loop int, first, count int64) float64
	// check adds a box to the checksum.
	check(trace.Box)
	// checksum also returns how many of the numbers were not finite.
	checksum() (sum uint64, bad int64)
	// pid is the process that holds the arrays.
	pid() int
	failed() bool
	close() error
}

const whole = -1

// memory is what a runner must allocate.
type memory struct {
	arrays []int64 // bytes
	sweep  int64   // bytes that evict goes through
	huge   bool
}
