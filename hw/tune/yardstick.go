package tune

import (
	"time"

	"github.com/bitloom-hpc/bitloom/hw/native"
)

// A yardstick is a layout that runs again and again between the heats. A shared
// machine changes its speed by more than layouts differ, and without it those
// that ran in a quiet spell would lead for good.
type yardstick struct {
	native.Entry
	first, before, last float64
	due                 time.Time
}

func newYardstick(from *runner) yardstick {
	y := yardstick{Entry: from.Entry, first: from.pace, last: from.pace}
	y.note(from)
	return y
}

// note takes a new time, and puts the next one off so that a fifth of the race goes to these.
func (y *yardstick) note(probe *runner) {
	y.before, y.last, y.due = y.last, probe.pace, time.Now().Add(4*probe.cost)
}

// drift is how much slower the machine is than at first. One slow time may be
// a hiccup, which would make winners of the next heats.
func (y *yardstick) drift() float64 { return min(y.before, y.last) / y.first }
