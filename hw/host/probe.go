package host

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"os"
	"runtime"
	"time"
	"unsafe"

	"github.com/bitloom-hpc/bitloom/hw/internal/sys"
)

// A Point is the latency of a load when so many bytes are in use.
type Point struct {
	Bytes  int64   `json:"bytes"`
	Cycles float64 `json:"cycles"`
}

// A Curve is the result of chasing pointers through ever more memory.
type Curve struct {
	GHz    float64 `json:"ghz"`
	Points []Point `json:"points"`
}

// least returns the lowest latency from a size on, since noise only adds to it.
func (c Curve) least(bytes int64) int {
	cycles := c.Points[len(c.Points)-1].Cycles
	for _, p := range c.Points {
		if p.Bytes >= bytes {
			cycles = min(cycles, p.Cycles)
		}
	}
	return max(1, int(math.Round(cycles)))
}

// probe measures the curve up to several times the last cache. Huge pages keep
// the TLB out of it, where the system grants them.
func probe(ctx context.Context, cpu int, caches []Cache) (curve Curve, err error) {
	last := caches[len(caches)-1]
	available, _ := sys.Available(os.DirFS("/"))
	top := min(max(4*last.Bytes(), 64<<20), 512<<20, available/4)
	memory, err := sys.Map(top, true)
	if err != nil {
		return curve, err
	}
	sys.OnCPU(cpu, func(error) {
		r := ring{start: unsafe.Pointer(&memory.Bytes[0]), line: uintptr(last.Line), rng: rand.New(rand.NewPCG(1, 1))}
		curve.GHz = clock()
		for size := float64(4 << 10); size < 1.01*float64(top) && ctx.Err() == nil; size *= math.Sqrt2 {
			bytes := min(top, int64(size+0.5))
			r.grow(int(bytes) / last.Line)
			curve.Points = append(curve.Points, Point{bytes, r.latency()})
		}
		curve.GHz = max(curve.GHz, clock())
	})
	for i := range curve.Points {
		curve.Points[i].Cycles *= curve.GHz
	}
	return curve, errors.Join(ctx.Err(), memory.Free())
}

// A ring links lines in a random cycle, which no prefetcher can follow.
type ring struct {
	start unsafe.Pointer
	line  uintptr
	n     int
	rng   *rand.Rand
	at    unsafe.Pointer
}

func (r *ring) link(i int) *unsafe.Pointer {
	return (*unsafe.Pointer)(unsafe.Add(r.start, uintptr(i)*r.line))
}

// grow splices new lines in at random places. The links are copied as
// integers, since the memory is not Go's and may hold anything.
func (r *ring) grow(n int) {
	for r.at = r.start; r.n < n; r.n++ {
		fresh, old := (*uintptr)(unsafe.Pointer(r.link(r.n))), (*uintptr)(unsafe.Pointer(r.link(r.rng.IntN(max(r.n, 1)))))
		*fresh = *old
		*old = uintptr(unsafe.Pointer(fresh))
	}
}

// latency returns nanoseconds per load: the best of a few tries, because
// interference only ever adds time.
func (r *ring) latency() float64 {
	const steps, tries, longestWarmUp = 40_000, 5, 1 << 19
	r.chase(min(2*r.n, longestWarmUp))
	best := math.Inf(1)
	for range tries {
		start := time.Now()
		r.chase(steps)
		best = min(best, float64(time.Since(start))/steps)
	}
	return best
}

//go:norace
//go:nocheckptr
func (r *ring) chase(steps int) {
	p := r.at
	for range steps / 4 {
		p = ****(****unsafe.Pointer)(p)
	}
	r.at = p
}

// clock returns the GHz that the core really runs at, from a chain of
// operations that take one cycle each.
func clock() float64 {
	const rounds, perRound, tries = 250_000, 8, 20
	best := math.Inf(1)
	for range tries {
		start := time.Now()
		runtime.KeepAlive(dependent(uint64(start.UnixNano()), 3, rounds))
		best = min(best, float64(time.Since(start)))
	}
	return rounds * perRound / best
}

//go:noinline
func dependent(x, y uint64, rounds int) uint64 {
	for range rounds {
		x += y
		y ^= x
		x += y
		y ^= x
		x += y
		y ^= x
		x += y
		y ^= x
	}
	return y
}
