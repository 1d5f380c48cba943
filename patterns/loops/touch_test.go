//go:build long

package loops_test

import (
	_ "embed"
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/patterns/internal/testkit"
	"github.com/bitloom-hpc/bitloom/patterns/loops"
)

//go:embed testdata/touches.c
var touches string

var touchKernels = flag.Int("kernels", 12, "how many random kernels to record the accesses of")

// A recording collects kernels for testdata/touches.c. The compiler's AddressSanitizer reports each of their accesses.
type recording struct{ code, table string }

func (r *recording) add(t *testing.T, source string, a *loops.Analysis, o loops.Order, set layout.Set) {
	t.Helper()
	k, arrays := a.Kernel, strings.Fields("A B C D F x y")
	var args []string
	for _, v := range k.Sizes {
		args = append(args, v.Name)
	}
	indices := slices.Repeat([]string{"0"}, len(arrays))
	for _, array := range k.Arrays {
		i := slices.Index(arrays, array.Name)
		args = append(args, fmt.Sprintf("a[%d]", i))
		if len(array.Extents) > 1 {
			indices[i] = fmt.Sprintf("%s_%s_index_of", k.Name, array.Name)
			source += fmt.Sprintf("uint64_t %s(uint64_t i, uint64_t j) { return %s_%s_index(i, j); }\n", indices[i],
				k.Name, array.Name)
			r.table = "uint64_t " + indices[i] + "(uint64_t, uint64_t);\n" + r.table
		}
	}
	r.code += export(t, a, o, set, "c") + source + fmt.Sprintf(`
void %[1]s_source(int n, int m, void **a) { %[1]s(n, m, a[0], a[1], a[2], a[3], a[4], a[5], a[6]); }
void %[1]s_ours(int n, int m, void **a) { %[1]s_kernel_n(%[2]s); }
`, k.Name, strings.Join(args, ", "))
	r.table = fmt.Sprintf("void %[1]s_source(int, int, void **), %[1]s_ours(int, int, void **);\n", k.Name) + r.table +
		fmt.Sprintf("{%q, %s_source, %[2]s_ours, {%s}},\n", fmt.Sprint(source, a.Format(o), " ", set), k.Name,
			strings.Join(indices, ", "))
}

func TestAKernelTouchesOnlyWhatItsSourceDoes(t *testing.T) {
	const i, j, k = "for (int i = 0; i < n; i++) ", "for (int j = 0; j < m; j++) ", "for (int k = 0; k < n; k++) "
	r := &recording{table: "static const test tests[] = {\n"}
	for n, c := range []struct{ body, order string }{
		{i + j + k + "if (C[i][k] + D[k][j] < A[i][j] - 9) A[i][j] = C[i][k] + D[k][j];", "jjjikkkkkk"},
		{i + j + k + "if (C[i][k] < A[i][j]) A[i][j] = C[i][k] - 1;", "jjjikkkkkk"},
		{i + j + "if (A[i][j] < 0) A[i][j] = 0;", "jjji"},
		{i + j + "A[i][j] = C[i][j] != 0 ? 1 / C[i][j] : 0;", "jjji"},
		{i + j + "A[i][j] = C[i][j] > 0 ? D[i][j] : 0;", "jjji"},
		{i + j + "if (m > 40) A[i][j] += C[i][n / (m - 2)];", "jjji"},
		{i + j + "for (int k = 0; k < n - 9; k++) A[i][j] += C[i][k];", "jjjikkkkk"},
		{i + "for (unsigned long j = 70; j > (unsigned long)i - 1; j--) A[i][j] = m;", "written"},
	} {
		source := function(fmt.Sprint("g", n), c.body)
		a := loops.Analyse(read(t, source, sizes(source, maxSize, maxSize-4)...))
		o, err := a.Parse(c.order)
		if err != nil {
			t.Fatal(err)
		}
		r.add(t, source, a, o, a.Kernel.Groups(true).EachTiled(layout.Shape.Rows))
	}
	rng := rand.New(rand.NewPCG(22, 7))
	for n := range *touchKernels {
		source, a, o := randomCase(t, rng, fmt.Sprint("f", n))
		if a.Kernel.Assumes != nil { // a vector was taken for a flat array, whose shape holds at one size only
			continue
		}
		if n%3 == 0 {
			o = a.Written()
		}
		r.add(t, source, a, o, randomLayouts(rng, a, o))
	}
	const hooks = "-fsanitize=kernel-address --param=asan-instrumentation-with-call-threshold=0"
	testkit.Run(t, map[string]string{"kernels.c": r.code, "tests.h": r.table + "{0}};\n", "main.c": touches},
		"gcc -c -w -ffp-contract=off "+hooks+" kernels.c", "gcc -O1 main.c kernels.o -lm", "./a.out")
}
