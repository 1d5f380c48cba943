// Package native times a kernel on this machine, in the very form that is simulated.
package native

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"time"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/core/score"
	"github.com/bitloom-hpc/bitloom/hw/host"
	"github.com/bitloom-hpc/bitloom/hw/internal/sys"
	"github.com/bitloom-hpc/bitloom/hw/native/internal/fallback"
	"github.com/bitloom-hpc/bitloom/patterns/storage"
	"github.com/bitloom-hpc/bitloom/patterns/trace"
)

const (
	// DefaultRepetitions is the least odd number that gives a median a 95% interval.
	DefaultRepetitions = 7
	defaultSlice       = 48 << 20
)

// An Entry is one way to store the arrays.
type Entry struct {
	Name    string
	Layouts layout.Set // nil for a strided plan
	Plan    storage.Plan
}

// Options say how to time.
type Options struct {
	// Full times the whole kernel. Otherwise a repetition runs about Slice
	// accesses; 0 gives the default.
	Full      bool
	Slice     int64
	HugePages bool
	// Node, if set, is what to call this machine in place of its host name.
	Node string
	// Tables keeps PDEP out even where it is fast.
	Tables bool
}

// Use makes a bench for plans and hands it to work, on one pinned CPU. Other
// plans that need no more memory can be timed too, if CanTime says so.
func Use(ctx context.Context, p *trace.Program, plans []storage.Plan, o Options, work func(*Bench) error) (err error) {
	m, err := measureMemory(p, plans, o)
	if err != nil {
		return err
	}
	sys.OnCPU(sys.CPU(), func(unpinned error) {
		b := &Bench{program: p, options: o, sums: map[int]checksum{}}
		if b.runner, err = start(ctx, p, plans, o, m); err != nil {
			return
		}
		if unpinned != nil {
			b.warn("the run is not pinned to a CPU: %v", unpinned)
		}
		if kB, _ := sys.Field(os.DirFS("/"), fmt.Sprintf("proc/%d/smaps_rollup", b.runner.pid()), "AnonHugePages"); o.HugePages && kB == 0 {
			b.warn("the system granted no huge pages; see /sys/kernel/mm/transparent_hugepage/enabled")
		}
		b.start = time.Now()
		b.busy, _ = sys.BusySeconds(os.DirFS("/"))
		err = work(b)
		err = cmp.Or(b.runner.close(), err)
	})
	return cmp.Or(ctx.Err(), err)
}

func start(ctx context.Context, p *trace.Program, plans []storage.Plan, o Options, m memory) (runner, error) {
	c, err := findCompiler(ctx, host.FastPDEP() && !o.Tables)
	if err == nil {
		return startProcess(ctx, c, p.Kernel, plans, m)
	}
	code, ok := fallback.Find(p.Kernel)
	if !errors.Is(err, errNoCompiler) {
		return nil, err
	} else if !ok {
		return nil, fmt.Errorf("%w; without one only the built-in kernels can be timed, so load a compiler or set $CC", err)
	}
	return startInProcess(ctx, code, p.Kernel, m)
}

// measureMemory sizes each array for the largest plan, since all take turns in
// the same pages.
func measureMemory(p *trace.Program, plans []storage.Plan, o Options) (memory, error) {
	m := memory{huge: o.HugePages, sweep: 64 << 20}
	if machine, err := host.Detect(); err == nil {
		m.sweep = min(2*machine.Caches[len(machine.Caches)-1].Bytes(), 512<<20)
	}
	var total, tables int64
	for i, a := range p.Kernel.Arrays {
		var bytes int64
		for _, plan := range plans {
			bytes = max(bytes, plan[i].Elements*a.Elem.Size)
		}
		m.arrays, total = append(m.arrays, bytes), total+bytes
		if len(a.Extents) > 1 {
			tables += 8 * int64(len(a.Extents)) * slices.Max(a.Extents)
		}
	}
	// Arrays that stay in the cache in a real run must not be pushed out.
	if total < m.sweep/2 {
		m.sweep = 0
	}
	if available, limit := sys.Available(os.DirFS("/")); total+tables+m.sweep > available {
		return m, input.Errorf("timing needs %s of memory, but %s leaves only %s; use a smaller size",
			storage.FormatBytes(total+tables+m.sweep), limit, storage.FormatBytes(available))
	}
	return m, nil
}

// Plans lists the entries' plans.
func Plans(entries []Entry) []storage.Plan {
	plans := make([]storage.Plan, len(entries))
	for i, e := range entries {
		plans[i] = e.Plan
	}
	return plans
}

// Compare times entries side by side.
func Compare(ctx context.Context, p *trace.Program, entries []Entry, repetitions int, o Options, progress func(score.Comparison)) (c score.Comparison, err error) {
	err = Use(ctx, p, Plans(entries), o, func(b *Bench) (err error) {
		c, err = b.Rounds(entries, 0, repetitions, progress)
		return err
	})
	return c, err
}
