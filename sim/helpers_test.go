package sim

import (
	"encoding/csv"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/core/score"
	"github.com/bitloom-hpc/bitloom/patterns"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
	"github.com/bitloom-hpc/bitloom/patterns/storage"
	"github.com/bitloom-hpc/bitloom/patterns/trace"
	"github.com/bitloom-hpc/bitloom/sim/hierarchy"
)

// must panics on an error, so that it serves tests, benchmarks and properties alike.
func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func modelOf(k *nest.Kernel, h *hierarchy.Hierarchy, o Options) *Model {
	return must(New(must(trace.Compile(k)), h, o))
}

func shared(m *Model, l layout.Layout) storage.Plan {
	k := m.Program.Kernel
	return storage.Interleaved(k, k.Groups(false), layout.Of(l))
}

// builtin returns a built-in kernel at the size that the layout implies.
func builtin(name, cache, digits string, elem int, alex bool) (*Model, storage.Plan) {
	l := must(layout.ParseDigits(digits))
	k := must(patterns.Load(name, patterns.Options{Implied: l.Shape(l.Rank()), Elem: elem, Alex: alex}))
	m := modelOf(k, must(hierarchy.Load(cache)), Options{Alex: alex})
	return m, shared(m, l)
}

// counters writes a score's levels as the oracle does.
func counters(s score.Score) string {
	var groups []string
	for _, l := range s.Levels {
		groups = append(groups, fmt.Sprintf("%d/%d/%d/%d/%d", l.Loads, l.Stores, l.Hits, l.Misses, l.Evictions))
	}
	return strings.Join(groups, " ")
}

// rows returns a CSV file without its header.
func rows(tb testing.TB, path string) [][]string {
	tb.Helper()
	all := must(csv.NewReader(strings.NewReader(string(must(os.ReadFile(path))))).ReadAll())
	if len(all) < 2 {
		tb.Fatalf("%s has no rows", path)
	}
	return all[1:]
}
