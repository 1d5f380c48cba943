package loops_test

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/bitloom-hpc/bitloom/patterns/codegen"
	"github.com/bitloom-hpc/bitloom/patterns/loops"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
	"github.com/bitloom-hpc/bitloom/patterns/trace"
)

const (
	overI = "for (int i = 1; i < 15; i++) "
	overJ = "for (int j = 1; j < 15; j++) "
	overK = "for (int k = 1; k < 15; k++) "

	product = overI + overJ + overK + "C[i][j] += A[i][k] * B[k][j];"
	summed  = overI + overJ + "{ s = 0; " + overK + "s += A[i][k] * B[k][j]; C[i][j] = s; }"
)

// rowSums sums each row into s, and ends with a statement.
func rowSums(statement string) string {
	return overI + "{ double s = 0; " + overJ + "s += A[j][i]; " + statement + " }"
}

func team(body string) string { return "#pragma omp parallel\n{\n" + body + "\n}" }

// analyse reads loops that start on line 4.
func analyse(t *testing.T, body string) *loops.Analysis {
	t.Helper()
	return loops.Analyse(read(t, "double g; "+
		"void f(double A[32][32], double B[32][32], double C[32][32], double x[32]) {\n"+
		"int w = 2; double s = 0;\n"+body+"\n}"))
}

func TestIllegalOrdersAreRefused(t *testing.T) {
	for _, c := range []struct{ name, body, order, reason string }{
		{"a skewed stencil", overI + overJ + "A[i][j] = A[i-1][j+1];", "iiii",
			"A[i-1][j+1] reads what A[i][j] on line 4 wrote in an earlier iteration of i and a later iteration of j"},
		{"its tiling", overI + overJ + "A[i][j] = A[i-1][j+1];", "jjii", "A[i-1][j+1] reads"},
		{"an anti dependence", overI + overJ + "A[i][j] = A[i+1][j-1];", "iiii", "A[i][j] overwrites what A[i+1][j-1]"},
		{"an output dependence", overI + overJ + "x[i+j] = A[i][j];", "iiii", "x[i+j] overwrites what x[i+j]"},
		{"a downward loop", overI + "for (int j = 14; j > 0; j--) A[i][j] = A[i-1][j-1];", "iiii", "A[i-1][j-1] reads"},
		{"a sum over two loops", overI + overJ + "g += A[i][j];", "iiii", "what g on line 4"},
		{"a transpose in place", overI + overJ + "A[i][j] = A[j][i];", "iiii", "what A["},
		{"a scalar that outlives the nest", overI + overJ + "{ g = A[i][j]; B[i][j] = g; }", "iiii",
			"what g on line 4"},
		{"a scalar set on a condition", overI + overJ + "{ if (A[i][j] > 0) s = A[i][j]; B[i][j] = s; }", "iiii",
			"what s"},
		{"a distribution against a dependence", overI + "{ " + overJ + "A[i][j] = x[i-1]; x[i] = A[i][3]; }", "iiii",
			"x[i-1] reads what x[i]"},
		{"a subscript that is not affine", overI + overJ + "A[i*j%7][2] += 1;", "iiii", "what A["},
		{"an unbounded expansion", summed, "jjjjiiii", "s would need a copy for every i"},
		{"a stride", overI + "for (int j = 0; j < 15; j += 2) A[j][i] = 0;", "iiii", "a step other than 1"},
		{"a loop under a condition", overI + "if (x[i] > 0) " + overJ + "A[j][i] = 0;", "iiii", "under a condition"},
		{"a steep bound", overI + "for (int j = 0; j < 2*i; j++) A[j][i] = 0;", "iiii", "does not move by 1 with i"},
		{"a parallel loop moved in", "#pragma omp parallel for\n" + product, "iiii", "top bits must stay outermost"},
		{"a collapsed loop moved in", "#pragma omp parallel for collapse(2)\n" + product, "jjjj", "over j is parallel"},
		{"a reduction's threads", "#pragma omp parallel for reduction(+:g)\n" + rowSums("g += s;"), "iijj",
			"g depends on which thread has which iteration"},
		{"a firstprivate scalar", "#pragma omp parallel for firstprivate(g)\n" + rowSums("x[i] = g; g = s;"), "iijj",
			"g depends on which thread"},
		{"a thread's own sum", team("double own = 0;\n#pragma omp for\n" + rowSums("own += s;") +
			"\n#pragma omp critical\ng += own;"), "iijj", "own depends on which thread"},
		{"a thread's own array", team("double own[1]; own[0] = 0;\n#pragma omp for\n" +
			rowSums("own[0] += s; x[i] = own[0];")), "iijj", "own[0] depends on which thread"},
		{"what an earlier loop left in a thread", team("double own = 0;\n#pragma omp for\n" + overI + "own = x[i];" +
			"\n#pragma omp for\n" + rowSums("x[i] = own + s;")), "iijj", "own depends on which thread"},
		{"what one thread has set", team("double own = 0;\n#pragma omp single\nown = 1;\n#pragma omp for\n" +
			rowSums("x[i] = own + s;")), "iijj", "own depends on which thread"},
		{"nowait", team("#pragma omp for nowait\n" + product), "jj", "after nowait"},
		{"lastprivate", "#pragma omp parallel for lastprivate(g)\n" + rowSums("g = s;"), "iijj", "clause lastprivate"},
		{"a barrier", team(overI + overJ + "{ A[i][j] = 0;\n#pragma omp barrier\n}"), "iiii", "barrier lies inside"},
		{"a scalar that simd hides", overI + "{\n#pragma omp simd private(g)\n" + overJ + "g = A[i][j]; }", "jjji",
			"clause private"},
		{"a parallel loop inside", overI + "{\n#pragma omp parallel for\n" + overJ + "A[i][j] = 0; }", "iiii",
			"the loops around it stay"},
		{"a collapsed triangle", "#pragma omp parallel for collapse(2)\n" + overI +
			"for (int j = 0; j < i; j++) A[i][j] = 0;", "jjii", "not rectangular"},
		{"half of a collapsed pair", "#pragma omp parallel for collapse(2) lastprivate(g)\n" + overI + overJ +
			"{ g = 0; " + overK + "C[i][j] += A[i][k]; }", "jj", "the loop over j is collapsed with that over i"},
		{"a bound that divides", overI + "for (int j = 0; j < 15 / w; j++) A[i][j] = 0;", "iiii",
			"divides by a variable"},
		{"an unknown counter", product, "jq", "no counter q; as written, its order is kkkkjjjjiiii"},
		{"too many bits", product, "jjjjj", "more than the 4 bits that j has"},
		{"too many parts", product, "j,j", "needs one for each nest"},
	} {
		_, err := analyse(t, c.body).Parse(c.order)
		if err == nil || !strings.Contains(err.Error(), c.reason) {
			t.Errorf("%s: got %v, want %q", c.name, err, c.reason)
		}
	}
}

func TestKnownLegalOrdersAreAccepted(t *testing.T) {
	for _, c := range []struct{ name, body, order string }{
		{"a product", product, "jjiikkjjik"},
		{"an accumulator", summed, "jjikkkk"},
		{"a wavefront", overI + overJ + "A[i][j] = A[i-1][j] + A[i][j-1] + A[i-1][j-1];", "ijij"},
		{"a mirrored triangle", overI + "for (int j = i; j < 15; j++) { " + overK +
			"C[i][j] += A[k][i] * A[k][j]; C[j][i] = C[i][j]; }", "jjiikkkk"},
		{"a triangular product in place", overI + overJ +
			"for (int k = i+1; k < 15; k++) B[i][j] += A[k][i] * B[k][j];",
			"jjiikkkk"},
		{"odd and even columns", overI + overJ + "A[i][2*j] = A[i-1][2*j+3];", "iiii"},
		{"a recurrence in scalars", overJ + "{ s = 0; " + overI + "{ B[i][j] = A[i][j] + s; s = B[i][j]; } }", "jjj"},
		{"the sweeps of a time loop", overK + "{ " + overI + overJ + "A[i][j] = B[j+1][i]; " + overI + overJ +
			"B[i][j] = A[i-1][j]; }", "iiii,jjii"},
		{"negative counters", "for (int i = -7; i < 6; i++) for (int j = 5; j > -9; j--) A[i+8][j+9] += A[i+7][j+9];",
			"ijij"},
		{"a reduction that keeps its threads", "#pragma omp parallel for reduction(+:g)\n" + overI + "{ g += x[i]; " +
			overJ + overK + "C[i][j] += A[i][k] * B[k][j]; }", "jj"},
		{"a parallel loop", "#pragma omp parallel for private(s)\n" + summed, "jjikkkk"},
	} {
		a := analyse(t, c.body)
		o, err := a.Parse(c.order)
		if err != nil {
			t.Errorf("%s: %v", c.name, err)
			continue
		}
		k, _ := a.Apply(o)
		if k.Order == "" || !maps.Equal(histories(k), histories(a.Kernel)) {
			t.Errorf("%s: %s gives\n%s", c.name, c.order, codegen.Source(k))
		}
	}
}

func TestAnInexactKernelStaysAsWritten(t *testing.T) {
	k := analyse(t, product).Kernel
	k.Inexact = errors.New("a statement is left out")
	if a := loops.Analyse(k); a.Free() || !errors.Is(a.Nests[0].Held, k.Inexact) {
		t.Errorf("the nest is held by %v", a.Nests[0].Held)
	}
}

func TestANestWithAnEmptyLoopStaysAsWritten(t *testing.T) {
	k := analyse(t, overI+overJ+"A[i][j] = 0;").Kernel
	slices.Collect(nest.Loops(k.Body))[1].Body = nil
	if held := fmt.Sprint(loops.Analyse(k).Nests[0].Held); !strings.Contains(held, "the loop over j is empty") {
		t.Errorf("the nest is held by %s", held)
	}
}

func TestHeldNestsNameTheirDependence(t *testing.T) {
	a := analyse(t, overI+overJ+"A[i][j] = A[i-1][j+1];\n"+product)
	if len(a.Nests) != 2 || a.Nests[1].Held != nil || a.Nests[0].Proposals() != nil {
		t.Fatalf("got the nests %v", a.Nests)
	}
	if held := fmt.Sprint(a.Nests[0].Held); !strings.HasPrefix(held, "k.c:4:") ||
		!strings.Contains(held, "A[i-1][j+1]") {
		t.Errorf("the first nest is held by %q", held)
	}
	if share := a.Nests[1].Share; share < 0.9 || share >= 1 {
		t.Errorf("the product has the share %v", share)
	}
}

func TestDistributionExpansionAndClamps(t *testing.T) {
	a := analyse(t, overI+"for (int j = 0; j <= i; j++) { s = 0; "+overK+"s += A[i][k] * B[k][j]; C[i][j] = s; }")
	o, _ := a.Parse("jj")
	k, _ := a.Apply(o)
	const want = `for (i = 1; i < 15; i++) {
    for (j_4 = 0; j_4 < i + 1; j_4 += 4) {
        for (j = j_4; j < min(j_4 + 4, i + 1); j++) {
            s_tile.at[j - j_4] = 0.0;
        }
        for (k = 1; k < 15; k++) {
            for (j = j_4; j < min(j_4 + 4, i + 1); j++) {
                s_tile.at[j - j_4] += A[i][k] * B[k][j];
            }
        }
        for (j = j_4; j < min(j_4 + 4, i + 1); j++) {
            C[i][j] = s_tile.at[j - j_4];
        }
    }
}
`
	if got := codegen.Source(k); !strings.HasSuffix(got, want) {
		t.Errorf("got\n%s", got)
	}
}

func TestProposalsAndTheirLayouts(t *testing.T) {
	a := loops.Analyse(read(t, `void f(double A[999][999], double B[999][999], double C[999][999]) {
		for (int i = 0; i < 999; i++) for (int j = 0; j < 999; j++) for (int k = 0; k < 999; k++)
			C[i][j] += A[i][k] * B[j][k]; }`))
	n, first := a.Nests[0], a.Proposals()[0]
	if got := n.Describe(first[0]); !strings.HasPrefix(got, "j 32 × i 4 in registers, k 256") {
		t.Errorf("the first proposal is %s", got)
	}
	groups := a.Kernel.Groups(true)
	if got := groups.Format(a.Layouts(first, groups)[0]); got != "A=rows B=tile-00000-rows C=rows" {
		t.Errorf("its first layouts are %s", got) // B must be in panels of 32 rows, with the rows innermost
	}
	neighbours := n.Neighbours(first[0])
	for _, l := range slices.Concat(n.Proposals(), neighbours) {
		if err := n.Check(l); err != nil {
			t.Errorf("%s: %v", n.Format(l), err)
		}
	}
	if got := n.Describe(neighbours[0]); !strings.HasPrefix(got, "j 64 × i 4") {
		t.Errorf("the first neighbour is %s", got)
	}
	if _, ok := a.Promising(); !ok {
		t.Error("a product does not look promising")
	}
	if reason, ok := analyse(t, overI+overJ+"A[i][j] = 2 * B[i][j];").Promising(); ok {
		t.Errorf("a copy along the rows looks promising: %s", reason)
	}
}

func TestReorderingKeepsTheFootprint(t *testing.T) {
	a := analyse(t, overI+"for (int j = i; j < 15; j++) A[j][i] = 0;")
	o, _ := a.Parse("jjji")
	k, _ := a.Apply(o)
	p, err := trace.Compile(k)
	if err != nil {
		t.Fatal(err)
	}
	if got, want := p.Footprint(k.Refs, []uint{0, 0}), int64(14*15/2); got != (trace.Span{Lo: want, Hi: want}) {
		t.Errorf("got %v, want %d", got, want)
	}
}

func TestWalk(t *testing.T) {
	a := analyse(t, "for (int i = 0; i < 4; i++) for (int j = 0; j <= i; j++) A[i][j] = 0;")
	o, _ := a.Parse("iji")
	var got []string
	for values := range a.Nests[0].Walk(o[0], 10) {
		got = append(got, fmt.Sprint(values[0], values[1]))
	}
	if want := "0 0,1 0,1 1,2 0,3 0,2 1,3 1,2 2,3 2,3 3"; strings.Join(got, ",") != want {
		t.Errorf("got %v, want %s", got, want)
	}
}
