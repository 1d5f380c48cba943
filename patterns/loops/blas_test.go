//go:build long

package loops_test

import (
	"fmt"
	"os/exec"
	"strings"
	"testing"

	"github.com/bitloom-hpc/bitloom/patterns/internal/testkit"
	"github.com/bitloom-hpc/bitloom/patterns/loops"
)

const productSource = `void f(double A[1024][1024], double B[1024][1024], double C[1024][1024]) {
	for (int i = 0; i < 1024; i++)
		for (int j = 0; j < 1024; j++)
			for (int k = 0; k < 1024; k++)
				C[i][j] += A[i][k] * FACTOR;
}`

// race times the drop-in and dgemm in turn, and prints the least CPU time of each. Both take and return row-major
// arrays, so the drop-in's conversions count, as OpenBLAS's packing does. It fails if the results differ.
const race = `#include <cblas.h>
#include <stdio.h>
#include <string.h>
#include <time.h>
enum { N = 1024 };
static _Alignas(4096) double A[N][N], B[N][N], C[N][N], D[N][N];
static double now(void) {
    struct timespec t;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &t);
    return t.tv_sec + 1e-9 * t.tv_nsec;
}
int main(void) {
    double ours = 1e9, theirs = 1e9;
    for (int i = 0; i < N; i++)
        for (int j = 0; j < N; j++)
            A[i][j] = (i + 3 * j) % 7, B[i][j] = (5 * i + j) % 11;
    for (int round = 0; round < ROUNDS; round++) {
        const double start = now();
        f_dropin(A, B, C);
        const double middle = now();
        cblas_dgemm(CblasRowMajor, CblasNoTrans, TRANSPOSE, N, N, N, 1, *A, N, *B, N, 1, *D, N);
        theirs = fmin(theirs, now() - middle), ours = fmin(ours, middle - start);
    }
    printf("%g %g %s\n", ours, theirs, openblas_get_corename());
    return memcmp(C, D, sizeof C) != 0;
}`

// BenchmarkProduct compares plain matrix products with one thread of OpenBLAS. It measures the first few proposals in
// their first layouts, and then the fastest of them afresh. OPENBLAS_CORETYPE picks OpenBLAS's kernels for a CPU that
// it does not know.
func BenchmarkProduct(b *testing.B) {
	if exec.Command("pkg-config", "--exists", "openblas").Run() != nil {
		b.Skip("needs OpenBLAS, such as Debian's libopenblas-serial-dev")
	}
	b.Setenv("OPENBLAS_NUM_THREADS", "1")
	for _, compiler := range []string{"gcc", "clang"} {
		b.Run(compiler+"/plain", func(b *testing.B) { raceProduct(b, compiler, "B[k][j]", "CblasNoTrans") })
		b.Run(compiler+"/transposed", func(b *testing.B) { raceProduct(b, compiler, "B[j][k]", "CblasTrans") })
	}
}

func raceProduct(b *testing.B, compiler, factor, transpose string) {
	b.Helper()
	const tried = 4
	a := loops.Analyse(read(b, strings.Replace(productSource, "FACTOR", factor, 1)))
	var core string
	measure := func(o loops.Order, rounds int) (ours, theirs float64) {
		code := export(b, a, o, a.Layouts(o, a.Kernel.Groups(true))[0], "c")
		flags := fmt.Sprintf(" -O3 -march=native -DROUNDS=%d -DTRANSPOSE=%s", rounds, transpose)
		output := testkit.Run(b, map[string]string{"main.c": code + race},
			compiler+flags+" main.c -lopenblas -lm", "./a.out")
		if _, err := fmt.Sscan(output, &ours, &theirs, &core); err != nil {
			b.Fatal(err)
		}
		return ours, theirs
	}
	var best loops.Order
	var least float64
	for _, o := range a.Proposals()[:tried] {
		if seconds, _ := measure(o, 4); best == nil || seconds < least {
			best, least = o, seconds
		}
	}
	ours, theirs := measure(best, 15)
	b.Logf("%s; OpenBLAS used its kernels for %s", a.Nests[0].Describe(best[0]), core)
	b.ReportMetric(ours*1e9, "ns/op")
	b.ReportMetric(theirs*1e9, "openblas-ns/op")
	b.ReportMetric(100*theirs/ours, "%openblas")
}
