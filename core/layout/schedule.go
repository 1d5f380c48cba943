package layout

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"github.com/bitloom-hpc/bitloom/core/input"
)

// A Schedule is the order of a kernel's loops, with an entry for each nest. A nil one keeps them all as written.
// Package loops checks it against the kernel, and applies it.
type Schedule []NestOrder

// A NestOrder gives the counter of each bit of a nest's iterations, from the innermost out. The bits that it leaves out
// go on top, as written.
type NestOrder []Counter

// A Counter is the letter that stands for a loop counter.
type Counter rune

// The words of a schedule's typed form.
const (
	// OrderPrefix starts the schedule in the typed form of a set, as in "padded order:jjjiik".
	OrderPrefix = "order:"
	// written keeps all nests as they are written, and writtenNest one.
	written     = "written"
	writtenNest = "-"
)

// ParseSchedule reads the form "jjik,-". Only a kernel can tell whether the result makes sense.
func ParseSchedule(text string) (s Schedule) {
	if text == "" || text == written {
		return nil
	}
	for part := range strings.SplitSeq(text, ",") {
		if part = strings.TrimSpace(part); part == writtenNest {
			part = ""
		}
		s = append(s, NestOrder(part))
	}
	return s
}

func (o NestOrder) String() string { return cmp.Or(string(o), writtenNest) }

func (s Schedule) String() string {
	parts := make([]string, len(s))
	for i, o := range s {
		parts[i] = o.String()
	}
	return cmp.Or(strings.Join(parts, ","), written)
}

// Ordered reports whether s changes the order of the loops.
func (s Set) Ordered() bool { return s.Schedule != nil }

// Order returns the typed form of the schedule, or "" if the loops stay as written.
func (s Set) Order() string {
	if !s.Ordered() {
		return ""
	}
	return s.Schedule.String()
}

// With returns the layouts of s with another schedule.
func (s Set) With(schedule Schedule) Set { return Set{slices.Clone(s.Arrays), schedule} }

// AsWritten returns the layouts of s without a schedule.
func (s Set) AsWritten() Set { return s.With(nil) }

var typedOrder = regexp.MustCompile(`(?:^|\s)` + OrderPrefix + `(\S*)`)

// CutOrder splits the typed form of a set into its layouts and its order.
func CutOrder(text string) (layouts, order string, err error) {
	switch found := typedOrder.FindAllStringSubmatch(text, -1); {
	case len(found) == 0:
		return text, "", nil
	case len(found) > 1:
		return "", "", input.Errorf("the loops are given a second order")
	case found[0][1] == "":
		return "", "", input.Errorf("the order is empty")
	default:
		return strings.TrimSpace(typedOrder.ReplaceAllString(text, "")), found[0][1], nil
	}
}
