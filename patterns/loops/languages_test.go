//go:build long

package loops_test

import (
	"strings"
	"testing"

	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/patterns/internal/testkit"
	"github.com/bitloom-hpc/bitloom/patterns/loops"
)

// parallel has an expanded scalar, a triangle, a choice and ragged tiles. Its numbers are small integers, so that every
// language gets them exactly, whether it contracts or not.
const parallel = `void f(double A[43][43], double B[43][43], double C[43][43]) {
#pragma omp parallel for
	for (int i = 0; i < 43; i++)
		for (int j = 0; j <= i; j++) {
			double s = 1;
			for (int k = 42; k >= 0; k--) {
				double next = A[i][k] * B[j][k] - s;
				s = next < -9 ? 3 : next;
			}
			C[i][j] = s;
		}
}`

// Each program fills the arrays alike, calls the kernel, and prints a weighted sum of C.
const (
	cMain = `#include <stdio.h>
static double A[43*43], B[43*43], C[43*43];
int main(void) {
    long long sum = 0;
    for (int e = 0; e < 43*43; e++) A[e] = e % 7, B[e] = e % 5;
    CALL;
    for (int e = 0; e < 43*43; e++) sum += (long long)C[e] * e;
    printf("%lld\n", sum);
}`
	fortranMain = `program main
use f_layout
implicit none
real(real64) :: A(0:43*43-1), B(0:43*43-1), C(0:43*43-1) = 0
integer :: e
A = [(mod(e, 7), e = 0, 43*43-1)]
B = [(mod(e, 5), e = 0, 43*43-1)]
call f_kernel(A, B, C)
print '(i0)', sum([(int(C(e), int64) * e, e = 0, 43*43-1)])
end program`
	goMain = `package main
import "fmt"
func main() {
	A, B, C, sum := make([]float64, 43*43), make([]float64, 43*43), make([]float64, 43*43), 0
	for e := range A { A[e], B[e] = float64(e%7), float64(e%5) }
	F_Kernel(A, B, C)
	for e := range C { sum += int(C[e]) * e }
	fmt.Println(sum)
}`
)

func TestEveryLanguageTakesAReorderedNest(t *testing.T) {
	a := loops.Analyse(read(t, parallel))
	o, err := a.Parse("jjjiikkkkkk")
	if err != nil {
		t.Fatal(err)
	}
	code := func(language string) string {
		return export(t, a, o, a.Kernel.Groups(true).EachTiled(layout.Shape.Rows), language)
	}
	calling := func(call string) string { return strings.Replace(cMain, "CALL", call, 1) }
	want := testkit.Run(t, map[string]string{"main.c": parallel + "\n" + calling("f((void *)A, (void *)B, (void *)C)")},
		"gcc main.c", "./a.out")
	if c := code("c"); !strings.Contains(c, "#pragma omp parallel for private(next, s, s_tile)") ||
		!strings.Contains(c, "BITLOOM_BLEND(bl_doubles") || !strings.Contains(c, "double s_tile_acc[32];") {
		t.Errorf("the C is not parallel, or has no accumulators in vectors:\n%s", c)
	}
	t.Setenv("OMP_NUM_THREADS", "4")
	for _, c := range []struct {
		name, file, text, compile string
	}{
		{"c", "main.c", code("c") + calling("f_kernel(A, B, C)"), "gcc -O1 -fopenmp main.c"},
		{"cpp", "main.cpp", code("cpp") + calling("f_layout::kernel(A, B, C)"), "g++ -std=c++17 -O1 -fopenmp main.cpp"},
		{"fortran", "main.f90", code("fortran") + fortranMain, "gfortran -fcheck=bounds -fopenmp main.f90"},
	} {
		t.Run(c.name, func(t *testing.T) {
			if got := testkit.Run(t, map[string]string{c.file: c.text}, c.compile, "./a.out"); got != want {
				t.Errorf("got %s, want %s", got, want)
			}
		})
	}
	files := map[string]string{"layout.go": strings.Replace(code("go"), "package layout", "package main", 1),
		"main.go": goMain}
	if got := testkit.Run(t, files, "go run layout.go main.go"); got != want {
		t.Errorf("Go gives %s, want %s", got, want)
	}
}
