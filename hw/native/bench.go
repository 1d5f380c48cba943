package native

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"slices"
	"time"

	"github.com/bitloom-hpc/bitloom/core/score"
	"github.com/bitloom-hpc/bitloom/hw/host"
	"github.com/bitloom-hpc/bitloom/hw/internal/sys"
	"github.com/bitloom-hpc/bitloom/patterns/storage"
	"github.com/bitloom-hpc/bitloom/patterns/trace"
)

// A Bench is the arrays in memory, and a kernel that is ready to run on them.
type Bench struct {
	program *trace.Program
	options Options
	runner  runner
	// sums holds each repetition's checksum, and who gave it.
	sums     map[int]checksum
	trusting bool
	warnings []string
	share    float64
	start    time.Time
	busy     float64
}

type checksum struct {
	sum  uint64
	name string
}

func (b *Bench) warn(format string, args ...any) {
	if w := fmt.Sprintf(format, args...); !slices.Contains(b.warnings, w) {
		b.warnings = append(b.warnings, w)
	}
}

// CanTime reports whether the bench has code for a plan that Use was not told of.
func (b *Bench) CanTime(plan storage.Plan) bool { return b.runner.has(plan) }

// SetSlice changes Options.Slice, and whether results are compared. That can
// take as long as a short slice runs.
func (b *Bench) SetSlice(accesses int64, verify bool) {
	b.options.Slice, b.trusting = accesses, !verify
	clear(b.sums)
}

// Time returns the nanoseconds that the whole kernel takes, judging by one
// repetition. Repetitions of the same number run the same slice on the same data.
func (b *Bench) Time(e Entry, repetition int) (float64, error) {
	s := wholeSlice(b.program)
	if !b.options.Full {
		s = sliceOf(b.program, cmp.Or(b.options.Slice, defaultSlice), repetition)
	}
	r := b.runner
	r.place(e.Plan)
	for _, box := range s.read {
		r.lay(box)
	}
	r.evict()
	ns := 0.0
	for _, w := range s.windows {
		if w.warm > 0 {
			r.run(w.loop, w.first-w.warm, w.warm)
		}
		ns += w.scale * r.run(w.loop, w.first, w.count)
	}
	if b.trusting {
		s.written = nil
	}
	for _, box := range s.written {
		r.check(box)
	}
	if r.failed() {
		return 0, errors.New("the timed kernel stopped")
	}
	b.share = min(1, float64(s.timed)/float64(b.program.Total))
	if b.trusting {
		return max(ns, 1), nil
	}
	return max(ns, 1), b.verify(e, repetition)
}

func (b *Bench) verify(e Entry, repetition int) error {
	sum, bad := b.runner.checksum()
	if bad > 0 {
		b.warn("some results are not finite with the generated data, which can distort the times")
	}
	first, seen := b.sums[repetition]
	switch {
	case !seen:
		b.sums[repetition] = checksum{sum, e.Name}
	case first.sum != sum && os.Getenv("CFLAGS") != "":
		b.warn("the layouts give different results, as they can when $CFLAGS lets the compiler reorder arithmetic")
	case first.sum != sum:
		return fmt.Errorf("%s and %s give different results (checksums %x and %x)", first.name, e.Name, first.sum, sum)
	}
	return nil
}

// Comparison wraps timings with what is known of how they were taken.
func (b *Bench) Comparison(timings []score.Timing) score.Comparison {
	node, _ := os.Hostname()
	c := score.Comparison{Machine: cmp.Or(b.options.Node, node) + ", " + host.Model(), Method: b.runner.method(), Share: b.share, Warnings: slices.Clone(b.warnings)}
	if b.options.HugePages {
		c.Method += ", huge pages"
	}
	for _, t := range timings {
		if t.Samples = slices.Clone(t.Samples); len(t.Samples) > 0 {
			c.Timings = append(c.Timings, t)
		}
	}
	busy, cpus := sys.BusySeconds(os.DirFS("/"))
	elapsed := time.Since(b.start).Seconds()
	if others := (busy-b.busy)/elapsed - 1; elapsed > 0.3 && others > max(0.4, float64(cpus)/10) {
		c.Warnings = append(c.Warnings, fmt.Sprintf("the machine is busy: other work used %.1f of its %d CPUs, so the times may be off", others, cpus))
	}
	return c
}

// Rounds times every entry once per repetition, in turns, so that drift hits
// all alike. progress, if not nil, sees each new figure.
func (b *Bench) Rounds(entries []Entry, first, repetitions int, progress func(score.Comparison)) (score.Comparison, error) {
	timings := make([]score.Timing, len(entries))
	for i, e := range entries {
		timings[i] = score.Timing{Name: e.Name, Layouts: e.Layouts}
	}
	for r := range repetitions {
		for n := range entries {
			i := (n + r) % len(entries)
			ns, err := b.Time(entries[i], first+r)
			if err != nil {
				return b.Comparison(timings), err
			}
			if timings[i].Samples = append(timings[i].Samples, ns); progress != nil {
				progress(b.Comparison(timings))
			}
		}
	}
	return b.Comparison(timings), nil
}
