//go:build long

package native

import (
	"errors"
	"os/exec"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/bitloom-hpc/bitloom/patterns"
	"github.com/bitloom-hpc/bitloom/patterns/driver"
	"github.com/bitloom-hpc/bitloom/patterns/storage"
	"github.com/bitloom-hpc/bitloom/patterns/trace"
)

// programsFor returns the programs of a C text, and its original.
func programsFor(t *testing.T, text string, o Options) (*Programs, Entry) {
	t.Helper()
	if _, err := exec.LookPath("cc"); err != nil {
		t.Skip(err)
	}
	k, err := patterns.Parse("kernel.c", text, patterns.Options{})
	if err != nil {
		t.Fatal(err)
	}
	p, err := trace.Compile(k)
	if err != nil {
		t.Fatal(err)
	}
	ps, err := NewPrograms(t.Context(), p, o)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(ps.Close)
	return ps, Entry{Name: "original", Plan: storage.RowMajor(k), Source: &driver.Source{Kernel: k}}
}

const doubling = `void twice(double a[24][20], double b[24][20]) {
    for (int i = 0; i < 24; i++)
        for (int j = 0; j < 20; j++)
            b[i][j] = 2 * a[i][j];
}`

func TestTheOriginalIsTheTextAndNotTheLoopNest(t *testing.T) {
	ps, original := programsFor(t, doubling, Options{CFlags: `-O0 "-DUNUSED=a b"`})
	k := *original.Source.Kernel
	exported := Entry{Plan: storage.ColumnMajor(&k)}
	if agreement, err := ps.Check(t.Context(), exported, original, 1); err != nil || agreement != Identical {
		t.Errorf("the export is %q: %v", agreement, err)
	}
	_, tripling := programsFor(t, strings.Replace(doubling, "2 *", "3 *", 1), Options{CFlags: "-O0"})
	edited := &driver.Source{Kernel: tripling.Source.Kernel, Edit: driver.Edit{Restrict: true}}
	_, err := ps.Check(t.Context(), exported, Entry{Plan: original.Plan, Source: edited}, 1)
	if !errors.Is(err, ErrDifferent) {
		t.Errorf("beside a text that triples, the check gives %v", err)
	}
	exported.Plan[0].Elements = 1 << 50
	if _, err := ps.Time(t.Context(), exported, 1, 0); !errors.Is(err, syscall.ENOMEM) {
		t.Errorf("for petabytes of arrays the error is %v", err)
	}
}

func TestEveryFormOfSourceAgreesWithItsExport(t *testing.T) {
	const loops = `for (int j = 0; j < n; j++) for (int i = 1; i < n; i++) b[i][j] = a[i - 1][j] + b[i][j];`
	for name, text := range map[string]string{
		"run-time sizes": `static void f(int n, double a[n][n], double b[n][n]) {` + loops + `}
			int main(void) { static double x[40][40], y[40][40]; f(40, x, y); }`,
		"globals":  `enum { n = 40 }; float a[n][n], b[n][n]; void f(void) {` + loops + `}`,
		"fragment": "#define n 40\ndouble a[n][n], b[n][n];\n" + loops,
		"region in main": "#define n 40\nint main(void) { double a[n][n], b[n][n];\n#pragma scop\n" + loops +
			"\n#pragma endscop\nreturn 0; }",
		"result": `double f(double a[40][40], double b[40][40]) { double s = 0;
			for (int i = 39; i >= 0; i -= 2) for (int j = 0; j < 40; j++) s += a[i][j] * b[j][i];
			return s; }`,
	} {
		t.Run(name, func(t *testing.T) {
			ps, original := programsFor(t, text, Options{CFlags: "-O0"})
			k := original.Source.Kernel
			edited := &driver.Source{Kernel: k, Edit: driver.Edit{Restrict: true, PadTo: 128}}
			for _, e := range []Entry{{Plan: storage.ColumnMajor(k)}, {Plan: edited.Plan(), Source: edited}} {
				for _, share := range []float64{1, 0.2} {
					if _, err := ps.Check(t.Context(), e, original, share); err != nil {
						t.Errorf("edited %v, on %v of the kernel: %v", e.Source != nil, share, err)
					}
				}
			}
		})
	}
}

func TestThreadsGiveTheResultOfOne(t *testing.T) {
	if runtime.NumCPU() < 2 {
		t.Skip("there is one CPU")
	}
	ps, original := programsFor(t, `
void f(double a[40][40]) {
#pragma omp parallel for
    for (int j = 0; j < 40; j++)
        for (int i = 0; i < 40; i++)
            a[i][j] *= 3;
}`, Options{CFlags: "-O0", Threads: 2})
	k := original.Source.Kernel
	if _, err := ps.Check(t.Context(), Entry{Plan: storage.ColumnMajor(k)}, original, 1); err != nil {
		t.Error(err)
	}
	if !slices.Contains(ps.flags, "-fopenmp") || !slices.Contains(ps.environment(), "OMP_NUM_THREADS=2") {
		t.Errorf("the flags are %q, and the environment is %q", ps.flags, ps.environment())
	}
	if d := sharedDimension(k, k.Arrays[0]); d != 1 {
		t.Errorf("the threads first touch parts of dimension %d", d)
	}
}

// The data decays into subnormal numbers in the first kernel. They would leave a result that is not zero.
func TestSubnormalNumbersAreFlushed(t *testing.T) {
	if runtime.GOARCH != "amd64" && runtime.GOARCH != "arm64" {
		t.Skip("nothing is flushed here")
	}
	var sums []uint64
	for _, factor := range []string{"1e-300 * 1e-10", "0"} {
		ps, original := programsFor(t, `void f(double a[8][8]) {
			for (int i = 0; i < 8; i++) for (int j = 0; j < 8; j++) a[i][j] = a[i][j] * `+factor+`; }`,
			Options{CFlags: "-O0"})
		r, err := ps.resultOf(t.Context(), original, form{}, 1)
		if err != nil {
			t.Fatal(err)
		}
		sums = append(sums, r["a"])
	}
	if sums[0] != sums[1] {
		t.Errorf("the checksums are %x", sums)
	}
}
