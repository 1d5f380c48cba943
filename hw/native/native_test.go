package native

import (
	"context"
	"errors"
	"math/rand/v2"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/patterns"
	"github.com/bitloom-hpc/bitloom/patterns/storage"
	"github.com/bitloom-hpc/bitloom/patterns/trace"
)

const noCompiler = "no-such-compiler"

func TestMain(m *testing.M) {
	dir := must(os.MkdirTemp("", "native"))
	defer os.RemoveAll(dir)
	if err := os.Setenv("XDG_CACHE_HOME", dir); err != nil {
		panic(err)
	}
	m.Run()
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func needCompiler(tb testing.TB) {
	tb.Helper()
	if _, err := exec.LookPath("cc"); err != nil || testing.Short() {
		tb.Skip("needs a full run, with cc")
	}
}

func builtin(name string, bits, elem int) *trace.Program {
	size := slices.Repeat(layout.Shape{bits}, len(must(patterns.Find(name)).Paper))
	return must(trace.Compile(must(patterns.Load(name, patterns.Options{Bits: size, Elem: elem}))))
}

func userKernel(text string) *trace.Program {
	return must(trace.Compile(must(patterns.Parse("k.c", text, patterns.Options{}))))
}

// everyKind has an entry for each kind of addressing.
func everyKind(p *trace.Program) []Entry {
	k, rng := p.Kernel, rand.New(rand.NewPCG(1, 1))
	random := func(s layout.Shape) layout.Layout { return s.Random(rng) }
	shared, apart := k.Groups(false), k.Groups(true)
	mixed := apart.Each(layout.Shape.RowMajor)
	mixed.Arrays[0].Tile = apart[0].Shape.ColumnMajor()
	tiled := func(s layout.Shape) layout.Tiling {
		tile := s.Random(rng)[:min(3, s.Bits())]
		return layout.Tiling{Tile: tile, Order: rng.Perm(len(s)), Padded: true}
	}
	onePadded, oneInterleaved := apart.EachTiled(layout.Shape.Rows), apart.EachTiled(layout.Shape.PaddedRows)
	onePadded.Arrays[0] = apart[0].Shape.PaddedRows()
	oneInterleaved.Arrays[0] = layout.Tiling{Tile: apart[0].Shape.Morton()}
	return []Entry{
		{Name: "tiled", Plan: storage.Place(k, shared, shared.EachTiled(tiled), 64)},
		{Name: "tiled apart", Plan: storage.Place(k, apart, apart.EachTiled(tiled), 64)},
		{Name: "one padded", Plan: storage.Place(k, apart, onePadded, 64)},
		{Name: "one interleaved", Plan: storage.Place(k, apart, oneInterleaved, 64)},
		{Name: "rows", Plan: storage.RowMajor(k)},
		{Name: "columns", Plan: storage.ColumnMajor(k)},
		{Name: "padded", Plan: storage.Padded(k, 64)},
		{Name: "shared", Plan: storage.Interleaved(k, shared, shared.Each(random))},
		{Name: "apart", Plan: storage.Interleaved(k, apart, apart.Each(random))},
		{Name: "mixed", Plan: storage.Interleaved(k, apart, mixed)},
	}
}

// agreedSum times every kind of entry, which fails unless their results agree.
func agreedSum(t *testing.T, p *trace.Program, o Options, method string) (sum uint64) {
	t.Helper()
	entries := everyKind(p)
	err := Use(t.Context(), p, Plans(entries), o, func(b *Bench) error {
		c, err := b.Rounds(entries, 0, 1, nil)
		sum = b.checksums[0].sum
		warned := len(b.warnings) > 0 && runtime.GOOS == "linux" // elsewhere pinning fails
		if warned || !strings.Contains(c.Method, method) || (c.Share < 1) != (o.Slice > 0) {
			t.Errorf("%s of %v: %q", c.Method, c.Share, c.Warnings)
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return sum
}

// checkLanguagesAgree runs a built-in kernel under every kind of addressing, in Go and in C.
func checkLanguagesAgree(t *testing.T, p *trace.Program, o Options) {
	t.Helper()
	t.Setenv("CC", noCompiler)
	inGo := agreedSum(t, p, o, "Go with tables")
	needCompiler(t)
	t.Setenv("CC", "cc")
	inC := agreedSum(t, p, o, "C with")
	// On other architectures Go fuses multiplications with additions.
	if inC != inGo && runtime.GOARCH == "amd64" {
		t.Errorf("%+v: the checksum is %x in C and %x in Go", o, inC, inGo)
	}
}

func TestTilesThatOverhangTheExtentsGiveOneResult(t *testing.T) {
	k := must(patterns.Load("MMijk", patterns.Options{Defines: []string{"n=37"}}))
	checkLanguagesAgree(t, must(trace.Compile(k)), Options{})
}

func TestAPlanThatOutgrowsTheArraysIsRefused(t *testing.T) {
	t.Setenv("CC", noCompiler)
	p := builtin("MMijk", 5, 4)
	err := Use(t.Context(), p, []storage.Plan{storage.RowMajor(p.Kernel)}, Options{}, func(b *Bench) error {
		_, err := b.Time(Entry{Name: "padded", Plan: storage.Padded(p.Kernel, 64)}, 0)
		return err
	})
	if err == nil || !strings.Contains(err.Error(), "memory for padded") {
		t.Errorf("got %v", err)
	}
}

func TestEveryLayoutAndLanguageGivesOneResult(t *testing.T) {
	checkLanguagesAgree(t, builtin("Crout", 7, 8), Options{Slice: 4000, Tables: true})
}

func TestAUsersKernelRunsInSlices(t *testing.T) {
	needCompiler(t)
	p := userKernel(`struct c { int n; double x[2]; } A[50][70]; float B[70][50], v[70], sum, scale;
v[0] = B[3][3];
for (int i = 49; i > 0; i -= 1)
  for (int j = 0; j < 70; j++) { A[i][j].x[1] += B[j][i - 1] * v[j] * scale; sum += A[i][j].n; }
for (int j = 0; j < 70; j += 2) for (int i = 0; i <= j / 2; i++) B[j][i] = A[i][j].x[0];`)
	ofSlice := agreedSum(t, p, Options{Slice: 200, Tables: true}, "C with")
	if ofSlice == agreedSum(t, p, Options{Full: true, Tables: true}, "C with") {
		t.Error("a slice has the checksum of the whole")
	}
	t.Setenv("CC", noCompiler)
	if _, err := Compare(t.Context(), p, everyKind(p), 1, Options{}, nil); !errors.Is(err, ErrNoCompiler) {
		t.Errorf("without a compiler: %v", err)
	}
}

func TestASizeThatCannotFitIsRefused(t *testing.T) {
	p := builtin("Jacobi2D", 18, 8)
	_, err := Compare(t.Context(), p, everyKind(p)[:1], 1, Options{}, nil)
	if runtime.GOOS == "linux" && (!input.IsBad(err) || !strings.Contains(err.Error(), "needs 1 TiB")) {
		t.Errorf("got %v", err)
	}
}

func TestCancellingLeavesNoProcess(t *testing.T) {
	needCompiler(t)
	ctx, cancel := context.WithCancel(t.Context())
	p, pid := builtin("MMijk", 11, 4), 0
	entries := everyKind(p)[:1]
	err := Use(ctx, p, Plans(entries), Options{Full: true, Tables: true}, func(b *Bench) error {
		pid, _ = b.runner.location()
		time.AfterFunc(50*time.Millisecond, cancel)
		_, err := b.Time(entries[0], 0)
		return err
	})
	if !errors.Is(err, context.Canceled) || !errors.Is(syscall.Kill(pid, 0), syscall.ESRCH) {
		t.Errorf("got %v, and process %d may live on", err, pid)
	}
}

func TestTheMethodNamesThePagesThatWereGranted(t *testing.T) {
	small := storage.FormatBytes(int64(os.Getpagesize())) + " pages"
	for _, c := range []struct {
		share           float64
		known, wantHuge bool
		label, warning  string
	}{
		{0, true, false, small, ""},
		{1, true, true, "huge pages", ""},
		{0, true, true, small, "granted no huge pages"},
		{0.4, true, true, "40% in huge pages", "only part"},
		{1, true, false, "huge pages", "although small ones were asked for"},
		{0, false, true, "", "does not say"},
		{0, false, false, "", ""},
	} {
		label, warning := describePages(c.share, c.known, c.wantHuge)
		if label != c.label || !strings.Contains(warning, c.warning) || (warning == "") != (c.warning == "") {
			t.Errorf("%+v gives %q and %q", c, label, warning)
		}
	}
}
