//go:build long

package loops_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/patterns/codegen"
	"github.com/bitloom-hpc/bitloom/patterns/internal/testkit"
	"github.com/bitloom-hpc/bitloom/patterns/loops"
	"github.com/bitloom-hpc/bitloom/patterns/storage"
)

func TestManyLegalOrdersKeepEveryDependence(t *testing.T) { checkRandomOrders(t, 700, 10) }

// export returns the code for a kernel in an order and layouts.
func export(tb testing.TB, a *loops.Analysis, o loops.Order, set layout.Set, language string) string {
	tb.Helper()
	k, err := a.Apply(o)
	if err != nil {
		tb.Fatal(err)
	}
	l, _ := codegen.FindLanguage(language)
	code, err := l.ExportWith(k, storage.Place(k, k.Groups(true), set, 64), codegen.Options{Kernel: true})
	if err != nil {
		tb.Fatal(err)
	}
	return code
}

// comparison runs each function and its drop-in on the same data, at several sizes, and with one array passed twice.
const comparison = `
#include <stdio.h>
#include <string.h>
static struct { double A[N][N], B[N][N], C[N][N], D[N][N], x[N], y[N]; float F[N][N]; } start, want, got;
typedef void kernel(int, int, double[N][N], double[N][N], double[N][N], double[N][N], float[N][N], double[N],
    double[N]);
static int differs(kernel *source, kernel *dropin, const char *about) {
    static const int sizes[][3] = {{MOST, MOST - 4, 0}, {32, 16, 0}, {9, 33, 0}, {2, 0, 0}, {21, 19, 1}};
    for (int i = 0; i < 5; i++) {
        const int *s = sizes[i];
        want = got = start;
        source(s[0], s[1], want.A, want.B, s[2] ? want.A : want.C, want.D, want.F, want.x, want.y);
        dropin(s[0], s[1], got.A, got.B, s[2] ? got.A : got.C, got.D, got.F, got.x, got.y);
        for (size_t at = 0; at < (4 * N + 2) * N; at++) {
            double a, b;
            memcpy(&a, (char *)&want + 8 * at, 8);
            memcpy(&b, (char *)&got + 8 * at, 8);
            if (memcmp(&a, &b, 8) && (a == a || b == b)) /* the sign of a NaN is not defined */
                return printf("%s differs at n=%d, m=%d\n", about, s[0], s[1]);
        }
    }
    return 0;
}
static double draw(void) { return rand() / (double)RAND_MAX - 0.5; }
int main(void) {
    for (int i = 0; i < N; i++)
        for (int j = 0; j < N; j++) {
            start.A[i][j] = draw(), start.B[i][j] = draw(), start.C[i][j] = draw(), start.D[i][j] = draw();
            start.F[i][j] = (float)draw(), start.x[j] = draw(), start.y[j] = draw();
        }
    return CHECKS 0;
}
`

// randomCase draws a kernel with a legal order, which is a proposal half of the time, as those have register blocks.
func randomCase(t *testing.T, rng *rand.Rand, name string) (source string, a *loops.Analysis, o loops.Order) {
	t.Helper()
	for {
		source = randomSource(rng, name)
		a = loops.Analyse(read(t, source, sizes(source, maxSize, maxSize-4)...))
		o = randomOrder(rng, a)
		if proposals := a.Proposals(); proposals != nil && rng.IntN(2) == 0 {
			o = proposals[rng.IntN(len(proposals))]
		}
		if a.Check(o) == nil && !a.IsWritten(o) {
			return source, a, o
		}
	}
}

func randomLayouts(rng *rand.Rand, a *loops.Analysis, o loops.Order) layout.Set {
	groups := a.Kernel.Groups(true)
	sets := append(a.Layouts(o, groups), groups.EachTiled(layout.Shape.Rows),
		groups.EachTiled(func(s layout.Shape) layout.Tiling {
			return layout.Tiling{Tile: s.Random(rng)[:rng.IntN(7)], Order: rng.Perm(2)}
		}))
	return sets[rng.IntN(len(sets))]
}

func TestCompiledResultsAreIdentical(t *testing.T) {
	const strict = " -ffp-contract=off -Wall -Wextra -Wpedantic -Wshadow -Werror "
	compilers := []string{
		"gcc -std=c99 -O2 -march=native", "clang -std=c99 -O1 -march=native",
		"gcc -std=c99 -O0 -fsanitize=address,undefined",
		"gcc -std=c99 -O1 -DBITLOOM_VECTOR_BYTES=0", "g++ -x c++ -O1",
	}
	for i, compiler := range compilers {
		t.Run(compiler, func(t *testing.T) {
			rng := rand.New(rand.NewPCG(uint64(i), 4))
			var headers, sources, checks string
			for n := range 10 {
				name := fmt.Sprint("f", n)
				source, a, o := randomCase(t, rng, name)
				set := randomLayouts(rng, a, o)
				headers, sources = headers+export(t, a, o, set, "c"), sources+source
				checks += fmt.Sprintf("differs(%[1]s, %[1]s_dropin, %[2]q) || ", name,
					fmt.Sprint(source, a.Format(o), set))
			}
			program := strings.NewReplacer("CHECKS", checks, "MOST", fmt.Sprint(maxSize)).Replace(comparison)
			testkit.Run(t, map[string]string{
				"headers.c": "#include \"layout.h\"\n", "layout.h": headers,
				"main.c": fmt.Sprintf("#include \"layout.h\"\n%s\nenum { N = %d };%s", sources, extent, program),
			}, compiler+strict+"-fsyntax-only headers.c", compiler+" -ffp-contract=off main.c -lm", "./a.out")
		})
	}
}
