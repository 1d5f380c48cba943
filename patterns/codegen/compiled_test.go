//go:build long

package codegen_test

import (
	"fmt"
	"regexp"
	"strings"
	"testing"

	"github.com/bitloom-hpc/bitloom/patterns"
	"github.com/bitloom-hpc/bitloom/patterns/codegen"
	"github.com/bitloom-hpc/bitloom/patterns/internal/testkit"
	"github.com/bitloom-hpc/bitloom/patterns/loops"
	"github.com/bitloom-hpc/bitloom/patterns/storage"
)

const strictFortran = "gfortran -O2 -std=f2008 -Wall -Wextra -Werror -fopenmp main.f90"

// exported returns the kernel of a source in a language, a layout and an order.
func exported(t *testing.T, language, source, typed, order string, defines ...string) string {
	t.Helper()
	k, err := patterns.Parse("k.c", source, patterns.Options{Defines: defines})
	testkit.Check(t, err)
	a := loops.Analyse(k)
	o, err := a.Parse(order)
	testkit.Check(t, err)
	k, err = a.Apply(o)
	testkit.Check(t, err)
	set, err := k.Groups(false).Parse(typed)
	testkit.Check(t, err)
	l, err := codegen.FindLanguage(language)
	testkit.Check(t, err)
	code, err := l.Export(k, storage.Place(k, k.Groups(false), set, 64), true)
	testkit.Check(t, err)
	return code
}

func expect(t *testing.T, want, file, program string, commands ...string) {
	t.Helper()
	got := testkit.Run(t, map[string]string{file: program}, commands...)
	if got = strings.Join(strings.Fields(got), " "); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestGoAndFortranAllowForArraysThatOverlap(t *testing.T) {
	// In place, each element is its distance from the upper or the right edge. These add up to 2470.
	const source = `void k(int n, int a[n][n], int b[n][n]) {
		for (int i = 1; i < n; i++) for (int j = 0; j < n - 1; j++) b[i][j] = a[i-1][j+1] + 1; }`
	code := strings.Replace(exported(t, "go", source, "rows", "iiiii", "n=20"), "package layout", "package main", 1)
	expect(t, "2470 361", "main.go", code+`
func main() {
	a, b, sums := make([]int32, 400), make([]int32, 400), [2]int32{}
	K_Kernel(a, b)
	K_Kernel(a, a)
	for e := range a { sums[0], sums[1] = sums[0]+a[e], sums[1]+b[e] }
	println(sums[0], sums[1])
}`, "go vet main.go", "go run main.go")
	expect(t, "2470 361", "main.f90", exported(t, "fortran", source, "rows", "iiiii", "n=20")+`
program main
use k_layout
integer(int32), target :: a(400) = 0, b(400) = 0
integer(int32), pointer, contiguous :: same(:)
same => a
call k_kernel(a, b)
call k_kernel(a, same)
print *, sum(a), sum(b)
end program`, strictFortran, "./a.out")
}

func TestFortranTakesOpenMPAndLongTables(t *testing.T) {
	const each = "for (int i = 0; i < 64; i++)\n%sfor (int j = 0; j < 64; j++)\n"
	var table strings.Builder
	for i := range 4000 {
		fmt.Fprint(&table, (i%2*2-1)*i, ".000001, ")
	}
	for _, c := range []struct{ name, before, body, want string }{
		{"atomic in simd", "", "#pragma omp parallel for\n" + fmt.Sprintf(each, "#pragma omp simd safelen(4)\n") +
			"#pragma omp atomic\na[0][j] += a[1][j] + i;", "129024"},
		{"collapse", "", "#pragma omp parallel for collapse(2) schedule(dynamic, 3)\n" + fmt.Sprintf(each, "") +
			"a[i][j] = i;", "129024"},
		{"table", "static const double w[64 * 64] = {" + table.String() + "1e-320};\n",
			fmt.Sprintf(each, "") + "a[i][j] = w[i * 64 + j] + (w[i * 64 + j] > 0 && i > 61 && j > 31);", "2001"},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Setenv("OMP_NUM_THREADS", "3")
			code := exported(t, "fortran", c.before+"void k(int a[64][64]) {\n"+c.body+"\n}", "tile-1100-rows", "")
			if regexp.MustCompile(`(.*&\n){256}`).MatchString(code) { // which not every compiler minds
				t.Error("a statement has more than 255 continuation lines")
			}
			expect(t, c.want, "main.f90", code+"program main\nuse k_layout\ninteger(int32) :: a(4096) = 0\n"+
				"call k_kernel(a)\nprint *, sum(a)\nend program", strictFortran, "./a.out")
		})
	}
}

func TestKernelsHoldAtOtherSizes(t *testing.T) {
	const each = "for (int i = 0; i < n; i++) for (int j = 0; j < m; j++) "
	for _, c := range []struct{ name, source, typed, order, call string }{
		{"a vector that was read as one element",
			"void k(int n, int m, int *a, int *b) {" + each + "a[i * m + j] += b[i / 32]; }",
			"rows", "", "70, 9, a, b"},
		{"a bound that moves", "void k(int n, int m, int *a) { for (int i = 0; i < n; i++) " +
			"for (int lo = 0, hi = m - 1; lo < hi; lo++, hi--) a[i * m + lo] -= a[i * m + hi]; }",
			"rows", "", "5, 9, a"},
		{"a bound that moves upwards", "void k(int n, int m, int *a) { for (int i = 0; i < n; i++) " +
			"for (int lo = 0, hi = m - 1; hi >= lo; hi--, lo++) a[i * m + hi] += a[i * m + lo]; }",
			"rows", "", "5, 9, a"},
		{"rows of no length", "void k(int n, int m, int a[1000]) {" + each + "a[i * m + j] += i; }", "columns", "",
			"5, zero, a"},
		{"a size that wraps round", "void k(unsigned n, int m, int a[n][24], int *b) { b[0] = (n - 1) / 2; " +
			"for (unsigned i = 0; i < n; i++) for (int j = 0; j < m; j++) a[i][j] = 0; }", "rows", "",
			"zero, 9, (void *)b, a"},
		{"a block under collapsed loops",
			"void k(int n, int m, int a[30][30]) {\n#pragma omp parallel for collapse(2)\n" +
				each + "a[j][i] += i; }", "rows", "iijjjjj", "21, 9, (void *)a"},
	} {
		t.Run(c.name, func(t *testing.T) {
			program := exported(t, "c", c.source, c.typed, c.order, "n=20", "m=24") + c.source + `
#include <stdio.h>
#include <string.h>
int main(void) {
    static int want[1000], got[1000], b[1000], *a;
    volatile int zero = 0;
    for (int e = 0; e < 1000; e++) want[e] = got[e] = b[e] = e * e;
    a = want, k(ARGUMENTS), a = got, k_kernel_n(ARGUMENTS);
    printf("%d", memcmp(want, got, sizeof got));
}`
			expect(t, "0", "main.c", strings.ReplaceAll(program, "ARGUMENTS", c.call),
				"gcc -w -fopenmp main.c", "./a.out")
		})
	}
}

func TestAReductionIsNotPromisedTheSameBits(t *testing.T) {
	const source = `void k(TYPE a[99][99]) { for (int i = 0; i < 99; i++) { TYPE s = 0;
		#pragma omp simd reduction(+:s)
		for (int j = 1; j < 99; j++) s += a[i][j];
		a[i][0] = s; } }`
	for element, want := range map[string]bool{"double": true, "int": false} {
		for _, language := range []string{"c", "fortran"} {
			code := exported(t, language, strings.ReplaceAll(source, "TYPE", element), "morton", "")
			if strings.Contains(code, "differently") != want {
				t.Errorf("%s in %s: the warning must be there: %t", element, language, want)
			}
		}
	}
}

func TestAnMdspanMappingHasStrides(t *testing.T) {
	const program = `#include <cstdio>
struct extents {
    using index_type = int; using size_type = unsigned; using rank_type = unsigned;
    static constexpr unsigned rank() { return 2; }
    constexpr int extent(unsigned d) const { return d ? 32 : 7; }
};
int main() {
    k_layout::layout_a::mapping<extents> m;
    m.is_strided() ? printf("%d %d", m.stride(0), m.stride(1)) : printf("none");
}`
	for typed, want := range map[string]string{"columns": "1 7", "padded": "48 1", "morton": "none"} {
		code := exported(t, "cpp", "void k(float a[12][12]) { a[0][0] = 1; }", typed, "")
		expect(t, want, "main.cpp", code+program, "g++ -std=c++17 -Wall -Werror main.cpp", "./a.out")
	}
}
