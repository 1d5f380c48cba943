// Package native times a kernel on this machine. It builds C with $CC, and runs it as a child process on pinned CPUs.
//
// Programs time what a user would run: their own source text, and exported code. A Bench times the very form that is
// simulated, with the same instructions for every layout, and without a compiler runs the built-in kernels as Go.
// Compare times a list of layouts on a Bench, and Use gives finer control.
package native

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/core/score"
	"github.com/bitloom-hpc/bitloom/hw/host"
	"github.com/bitloom-hpc/bitloom/hw/internal/sys"
	"github.com/bitloom-hpc/bitloom/hw/native/internal/fallback"
	"github.com/bitloom-hpc/bitloom/patterns/driver"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
	"github.com/bitloom-hpc/bitloom/patterns/storage"
	"github.com/bitloom-hpc/bitloom/patterns/trace"
)

const (
	// DefaultRepetitions is the least odd number that gives a median a 95% confidence interval.
	DefaultRepetitions = 7
	// defaultSlice is about 50 million accesses, which take tens to hundreds of milliseconds.
	defaultSlice = 48 << 20
)

// An Entry is one way to store the arrays, under the name that results give it.
type Entry struct {
	Name    string
	Layouts layout.Set // may be zero for a strided plan
	Plan    storage.Plan

	// The rest is for Programs, which by default time what export writes for Plan.

	// Source, if set, is the user's own text, to be timed in place of that.
	Source *driver.Source
	// Kernel, if set, is exported in place of the original's loop nest. It must compute the same, from arrays and
	// scalars of the same names, and Plan is for its arrays.
	Kernel *nest.Kernel
}

// Options say how to time. The zero value times slices of the default size, in small pages.
type Options struct {
	// Full times the whole kernel. Otherwise a repetition runs about Slice
	// accesses; 0 gives the default.
	Full  bool
	Slice int64
	// HugePages asks for transparent huge pages. Without it they are forbidden.
	HugePages bool
	// Node, if set, is what to call this machine in place of its host name.
	Node string
	// Tables indexes with look-up tables even where PDEP is fast.
	Tables bool
	// CFlags, if set, are the compiler's flags in place of $CFLAGS.
	CFlags string
	// Threads is the number of cores on which Programs run an OpenMP kernel. The default is one.
	Threads int
}

// Use makes a bench for plans and hands it to work, on one pinned CPU. Other
// plans that need no more memory can be timed too, if CanTime says so.
func Use(ctx context.Context, p *trace.Program, plans []storage.Plan, o Options, work func(*Bench) error) error {
	if o.Threads > 1 {
		return input.Errorf("--threads needs exported code; this timing uses one core")
	}
	m, err := planAllocation(p.Kernel, plans, o.HugePages)
	if err != nil {
		return err
	}
	sys.OnCPU(sys.CPU(), func(errPin error) {
		b := &Bench{program: p, arrayBytes: m.arrayBytes, checksums: map[int]checksum{}}
		b.options = o
		b.runner, err = b.startRunner(ctx, plans, m)
		if err != nil {
			return
		}
		if errPin != nil {
			b.warn(fmt.Sprintf("the run is not pinned to a CPU: %v", errPin))
		}
		b.notePages(b.runner.location())
		b.start = time.Now()
		b.busyAtStart, _ = sys.BusySeconds(os.DirFS("/"))
		err = work(b)
		// If the program has crashed, close knows more of the cause than work does.
		err = cmp.Or(b.runner.close(), err)
	})
	return cmp.Or(ctx.Err(), err)
}

// startRunner prefers C, and takes Go only if there is no compiler at all.
func (b *Bench) startRunner(ctx context.Context, plans []storage.Plan, m allocation) (runner, error) {
	k := b.program.Kernel
	c, err := findCompiler(ctx, b.options.CFlags, host.FastPDEP() && !b.options.Tables, b.warn)
	if err == nil {
		return startCRunner(ctx, c, k, plans, m, b.warn)
	}
	if !errors.Is(err, ErrNoCompiler) {
		return nil, err
	}
	code, ok := fallback.Find(k)
	if !ok {
		return nil, fmt.Errorf("%w; without one only the built-in kernels can be timed, "+
			"so load a compiler or set $CC", err)
	}
	return startGoRunner(ctx, code, k, m)
}

// Plans lists the entries' plans.
func Plans(entries []Entry) []storage.Plan {
	plans := make([]storage.Plan, len(entries))
	for i, e := range entries {
		plans[i] = e.Plan
	}
	return plans
}

// Compare times entries side by side. progress, if not nil, sees each new figure.
func Compare(
	ctx context.Context, p *trace.Program, entries []Entry, repetitions int, o Options, progress func(score.Comparison),
) (c score.Comparison, err error) {
	err = Use(ctx, p, Plans(entries), o, func(b *Bench) (err error) {
		c, err = b.Rounds(entries, 0, repetitions, progress)
		return err
	})
	return c, err
}
