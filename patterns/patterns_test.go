package patterns_test

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/patterns"
	"github.com/bitloom-hpc/bitloom/patterns/codegen"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
	"github.com/bitloom-hpc/bitloom/patterns/storage"
	"github.com/bitloom-hpc/bitloom/patterns/trace"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func randomPlan(k *nest.Kernel, seed uint64) storage.Plan {
	groups, rng := k.Groups(true), rand.New(rand.NewPCG(seed, 0))
	return storage.Interleaved(k, groups, groups.Each(func(s layout.Shape) layout.Layout { return s.Random(rng) }))
}

func compile(text string) (*trace.Program, error) {
	k, err := patterns.Parse("k.c", text, patterns.Options{})
	if err != nil {
		return nil, err
	}
	return trace.Compile(k)
}

const (
	arrays = "float A[8][8], x[8]; int at[8];\n"
	loop   = arrays + "for (int i = 0; i < 8; i++) "
)

var faults = []struct{ text, want string }{
	{loop + "A[at[i]][0] = 0;", "k.c:2:31: a subscript of A depends on the data in at"},
	{loop + "A[i][i + 1] = 0;", "k.c:2:29: A[i][i+1] is out of bounds at i=7: subscript 2 is 8"},
	{loop + "A[i][0] = f(x[i]);", "k.c:2:39: f is no known function of math.h"},
	{loop + "x[0] = A[i];", "k.c:2:29: A is used as a pointer"},
	{loop + "A[i][4 / i] = 0;", "k.c:2:34: 4/i divides by zero at i=0"},
	{loop + "{ A[i][0] = 0; if (x[i]) i++; }", "k.c:2:"},
	{arrays + "for (int i = 1; i < 8; i *= 2) A[i][0] = 0;",
		"k.c:2:24: this loop does not take steps of one fixed size"},
	{arrays + "for (int i = 0; i < 8; i--) A[i][0] = 0;", "k.c:2:1: this loop's condition is not a bound"},
	{arrays + "for (int i = 0; i < 8; i += 0) A[i][0] = 0;", "k.c:2:1: the step 0 is not positive"},
	{loop + "if (x[i]) break;", "k.c:2:33: data decides when this innermost loop ends"},
	{loop + "while (x[i] > 1) x[i] /= 2;", "k.c:2:29: no counter bounds this loop"},
	{arrays + "int n = 0; for (int i = 0; i < 8; i++) { A[n][0] = 0; if (x[i]) n++; }",
		"k.c:2:44: a subscript of A depends on n, whose value does not follow from loop counters"},
	{arrays + "for (int i = 0; i < 0; i++) A[i][0] = 0;", "k makes no access at this size"},
	{loop + "A[i][0] = ;", "k.c:2:39: unexpected ';'"},
	{"double A[N][M];\nfor (int i = 0; i < N; i++) A[i][i] = 0;",
		"N and M have no values; put your values in place of the examples: -D N=512 -D M=512"},
	{"void f(float A[2][2]) { A[0][0] = 0; }\nvoid g(float A[2][2]) { A[1][0] = 0; }",
		"--function f  lines 1-1, depth 1\n  --function g  lines 2-2, depth 1"},
	{"#include \"mine.h\"\n", "\"mine.h\" not found; if it is needed, name its folder with -I"},
	{"double f(int n, double *a) { for (int i = 0; i < 8; i++) a[i] = f(n - 1, a); return 0; }", "f calls itself"},
	{"", "no kernel here"},
	{"*", "k.c:1:1: the file ends too early"},
	{`char c = 'a\`, "k.c:"},
	{`char *s = "a\\`, "k.c:"},
	{"float A[1 << 30][1 << 30]; void f(void) { A[0][0] = 0; }", "A needs 60 index bits; the limit is 44"},
	{"float A[2][2]; for (long i = 0; i < 1L << 39; i++) for (long j = 0; j < 1L << 39; j++) A[0][0] = 0;",
		"more than the limit of 2^55 accesses"},
	{arrays + strings.Repeat("for (int i = 0; i < 2; i++) ", 17) + "x[0] = 0;",
		"loops nest deeper than the limit of 16"},
	{arrays + "void f(void) { x[0] = " + strings.Repeat("(", 5000) + "1" + strings.Repeat(")", 5000) + "; }",
		"brackets nest deeper than the limit"},
	{doubling(40) + "void f(void) { M40; }", "limit"},
}

func doubling(n int) string {
	text := "#define M0 x\n"
	for i := range n {
		text += fmt.Sprintf("#define M%d M%d+M%d\n", i+1, i, i)
	}
	return text
}

func TestFaultsNameTheirPlaceAndCause(t *testing.T) {
	for _, c := range faults {
		if _, err := compile(c.text); !input.IsBad(err) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%.120s\n got %.200v\nwant %s", c.text, err, c.want)
		}
	}
}

func TestNoSettingIsIgnored(t *testing.T) {
	for want, o := range map[string]patterns.Options{
		"-D Q has no effect":                 {Defines: []string{"Q=1"}},
		"-b 3:4 does not fit A":              {Bits: layout.Shape{3, 4}},
		"MMijk has no array of 3 dimensions": {Bits: layout.Shape{3, 3, 3}},
		"its size n is 9, not 8":             {Bits: layout.Shape{3, 3}, Defines: []string{"n=9"}},
		`did you mean "MMijk"`:               {Function: "MMijj"},
	} {
		if _, err := patterns.Load("MMijk", o); !input.IsBad(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func writeFiles(t *testing.T, files map[string]string) string {
	t.Helper()
	dir := t.TempDir()
	for name, text := range files {
		file := filepath.Join(dir, name)
		if err := os.MkdirAll(filepath.Dir(file), 0o700); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(file, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

func TestAScopRegionTakesItsSizesFromTheCaller(t *testing.T) {
	dir := writeFiles(t, map[string]string{
		"util/sizes.h": "#ifndef ROWS\r\n#define ROWS 10 /* r\xe4nder */\r\n#endif\r\n",
		"k.c": "\xef\xbb\xbf#include <stdio.h>\n#include <sizes.h>\n" + `
static void kernel(int rows, double A[ROWS][6], double *result) {
    int i, j;
    double sum = 0;
    printf("%p\n", (void *)result);
#pragma scop
    for (i = 0; i < rows; i++)
        for (j = 0; j < 6; j++)
            if (A[i][j] > 0) sum += A[i][j]; else A[i][j] = 0;
#pragma endscop
    *result = sum;
}
int main(void) {
    static double A[ROWS][6]; int n = ROWS - 1; double r;
    for (int i = 0; i < 1; i++) A[i][0] = 1;
    kernel(n, A, &r);
}`,
	})
	options := patterns.Options{Includes: []string{filepath.Join(dir, "util")}, Defines: []string{"ROWS=21"}}
	k := must(patterns.Load(filepath.Join(dir, "k.c"), options))
	warned := len(k.Warnings) == 1 && strings.Contains(k.Warnings[0], "k.c:11:13: this condition depends on data")
	if total := must(trace.Compile(k)).Total; total != 20*6*3 || !warned {
		t.Errorf("%d accesses and warnings %q; want both arms of 120 iterations, and one warning", total, k.Warnings)
	}
	if len(k.Scalars) != 1 || !k.Scalars[0].Output {
		t.Errorf("sum is read after the region, so it must be an output: %+v", k.Scalars)
	}
	// What a run stores must give the same kernel with no file at hand.
	if again := must(compile(k.Source.Saved())); again.Total != 20*6*3 {
		t.Errorf("the preprocessed text makes %d accesses", again.Total)
	}
}

func TestAHeaderThatIncludesItselfIsRefused(t *testing.T) {
	dir := writeFiles(t, map[string]string{"k.c": "#include \"a.h\"\n", "a.h": "#include \"a.h\"\n#include \"a.h\"\n"})
	_, err := patterns.Load(filepath.Join(dir, "k.c"), patterns.Options{})
	if !input.IsBad(err) || !strings.Contains(err.Error(), "a.h") {
		t.Errorf("got %v", err)
	}
}

func TestParseOpensNoFile(t *testing.T) {
	dir := writeFiles(t, map[string]string{"a.h": "float A[2][2]; void f(void) { A[0][0] = 0; }\n"})
	if _, err := patterns.Parse(filepath.Join(dir, "k.c"), "#include \"a.h\"\n", patterns.Options{}); err == nil {
		t.Error("the header was read")
	}
}

func TestCountsAtThePapersSizes(t *testing.T) {
	const n, c, j = 1 << 11, 1 << 12, 1 << 15
	for name, want := range map[string]int64{
		"MMijk": 2*n*n*n + n*n, "MMikj": 4 * n * n * n, "Jacobi2D": 5*j*j - 4*j, "Himeno": 25 * 1022 * 510 * 510,
		"Cholesky": (c*c*c-c)/3 + 3*c*(c+1)/2 - c, "Crout": c + 2*(c*c*c-c)/3 + 5*c*(c+1)/2,
	} {
		p, sum := must(trace.Compile(must(patterns.Load(name, patterns.Options{})))), int64(0)
		for _, count := range p.PerRef {
			sum += count
		}
		if p.Total != want || sum != want {
			t.Errorf("%s: %d accesses, %d by reference; want %d", name, p.Total, sum, want)
		}
	}
}

func TestAFileCutAnywhereIsBlamed(t *testing.T) {
	const text = "typedef float *const P; struct s { int a[2], *b; };\n" +
		"void f(int n, float A[static const 4][4]) { for (int i = 0; i < 4; i++) A[i][0] *= (float)sizeof(int *); }"
	for n := range len(text) {
		if _, err := compile(text[:n]); !input.IsBad(err) {
			t.Errorf("%q: got %v", text[:n], err)
		}
	}
}

// FuzzKernel checks that whatever is accepted counts, walks and exports consistently.
func FuzzKernel(f *testing.F) {
	for _, c := range faults[:len(faults)-2] {
		f.Add(c.text)
	}
	f.Add("struct s { int a[2]; } S[3][5];\nfor (int i = 4; i >= 0; i -= 2) for (int j = i / 2; j < 3; j++) " +
		"if (i != j) S[j][i].a[i & 1] += j ? S[0][0].a[1] : 1;")
	f.Fuzz(func(t *testing.T, text string) {
		p, err := compile(text)
		if err != nil {
			if !input.IsBad(err) {
				t.Fatalf("not blamed on the input: %v", err)
			}
			return
		}
		for _, language := range codegen.Languages() {
			if _, err := language.Export(p.Kernel, randomPlan(p.Kernel, 0), true); err != nil && !input.IsBad(err) {
				t.Fatalf("%s: %v", language.Name, err)
			}
		}
		const most = 100_000 // accesses to walk, which keeps each input quick
		from, seen := max(0, p.Total-most), int64(0)
		p.NewWalker().Each(from, p.Total+1, func(a *trace.Access, x []int64) bool {
			for d, extent := range a.Ref.Array.Extents {
				if x[d] < 0 || x[d] >= extent {
					t.Fatalf("%v is out of bounds at %v", a.Ref, x)
				}
			}
			seen++
			return true
		})
		if seen != p.Total-from {
			t.Fatalf("walked %d accesses, counted %d", seen, p.Total-from)
		}
	})
}
