package native

import (
	"fmt"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"

	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/core/score"
	"github.com/bitloom-hpc/bitloom/hw/host"
	"github.com/bitloom-hpc/bitloom/patterns/storage"
)

func buildC(b *testing.B, args ...string) string {
	b.Helper()
	needCompiler(b)
	if !host.FastPDEP() {
		b.Skip("needs a fast PDEP")
	}
	path := filepath.Join(b.TempDir(), "a.out")
	out, err := exec.CommandContext(b.Context(), "cc", append(args, "-O2", "-mbmi2", "-o", path)...).CombinedOutput()
	if err != nil {
		b.Fatalf("%v\n%s", err, out)
	}
	b.ReportMetric(0, "ns/op")
	return path
}

// BenchmarkAgainstHandWritten runs generated and hand-written code in turns.
func BenchmarkAgainstHandWritten(b *testing.B) {
	const bits, rounds = 9, 21
	for _, name := range []string{"MMijk", "Crout"} {
		b.Run(name, func(b *testing.B) {
			path, p, l := buildC(b, "testdata/byhand.c"), builtin(name, bits, 4), layout.Shape{bits, bits}.Morton()
			e := Entry{Plan: storage.Interleaved(p.Kernel, p.Kernel.Groups(false), layout.Of(l))}
			generated, byHand := score.Timing{}, score.Timing{Samples: make([]float64, rounds)}
			err := Use(b.Context(), p, []storage.Plan{e.Plan}, Options{Full: true}, func(bench *Bench) error {
				for r := range rounds {
					generated.Samples = append(generated.Samples, must(bench.Time(e, 0)))
					args := []string{name, fmt.Sprint(1 << bits), fmt.Sprint(l.Mask(0)), fmt.Sprint(l.Mask(1))}
					out := must(exec.CommandContext(b.Context(), path, args...).Output())
					must(fmt.Sscan(string(out), &byHand.Samples[r]))
				}
				return nil
			})
			if err != nil {
				b.Fatal(err)
			}
			b.ReportMetric(byHand.Speedup(generated).Median, "generated/hand")
		})
	}
}

// BenchmarkIndexing compares the cost of canonical and interleaved indices.
func BenchmarkIndexing(b *testing.B) {
	for dims := 2; dims <= layout.MaxDims; dims++ {
		b.Run(fmt.Sprint(dims, "D"), func(b *testing.B) {
			path := buildC(b, "testdata/indexing.c", fmt.Sprint("-DDIMS=", dims))
			canonical, interleaved := make([]float64, 7), make([]float64, 7)
			for r := range canonical {
				out := must(exec.CommandContext(b.Context(), path).Output())
				must(fmt.Sscan(string(out), &canonical[r], &interleaved[r]))
			}
			b.ReportMetric(slices.Min(canonical), "ns/canonical")
			b.ReportMetric(slices.Min(interleaved), "ns/interleaved")
		})
	}
}
