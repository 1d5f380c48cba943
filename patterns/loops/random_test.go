package loops_test

import (
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/patterns"
	"github.com/bitloom-hpc/bitloom/patterns/loops"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// extent holds every subscript of a random kernel, for sizes n and m up to maxSize.
const extent, maxSize = 80, 37

// A generator writes random nests: imperfect, triangular, downward, with stencils, conditions and scalars.
type generator struct {
	*rand.Rand
	counters []string
	scalars  []string // those that have been set
}

func pick[T any](g *generator, choices ...T) T { return choices[g.IntN(len(choices))] }

func (g *generator) subscript() string {
	c := pick(g, g.counters...)
	return pick(g, c, c, c, c, c, c, c, c, c+"+1", c+"-1", c+"+4", "2", "n-"+c+"+38", c+"+"+pick(g, g.counters...),
		c+"/2")
}

func (g *generator) element(arrays ...string) string {
	a := pick(g, arrays...)
	if a == "x" || a == "y" {
		return a + "[" + g.subscript() + "]"
	}
	if g.IntN(2) == 0 && len(g.counters) > 1 { // the common kind, which leaves more orders legal
		p := g.Perm(len(g.counters))
		return a + "[" + g.counters[p[0]] + "][" + g.counters[p[1]] + "]"
	}
	return a + "[" + g.subscript() + "][" + g.subscript() + "]"
}

func (g *generator) value() string {
	term := func() string {
		if len(g.scalars) > 0 && g.IntN(4) == 0 {
			return pick(g, g.scalars...)
		}
		return g.element("A", "C", "C", "D", "D", "F", "F", "y", "y", "B")
	}
	a, b := term(), term()
	return pick(g, a+" * "+b, a+" * "+b, "0.5 * "+a+" - "+b, "("+a+" < "+b+" ? "+a+" : 0.25)",
		a+" / (2.0 + fabs("+b+"))",
		a+" * 0.01 * "+pick(g, g.counters...))
}

func (g *generator) statement() string {
	value, target := g.value(), g.element("A", "A", "B", "x")
	switch s := pick(g, "s", "t"); g.IntN(8) {
	case 0, 1:
		g.scalars = append(g.scalars, s)
		return s + " = " + value + ";\n"
	case 2, 3:
		if slices.Contains(g.scalars, s) {
			return s + " += " + value + ";\n"
		}
	case 5:
		return "if (" + value + " < " + target + ") " + target + " = " + value + ";\n"
	case 4:
		return "if (" + pick(g, g.element("C")+" > 0", pick(g, g.counters...)+" > 3") + ") " + target + " = " + value +
			";\n"
	}
	return target + pick(g, " += ", " += ", " = ") + value + ";\n"
}

func (g *generator) loop(depth int) string {
	free := slices.DeleteFunc([]string{"i", "j", "k"}, func(c string) bool { return slices.Contains(g.counters, c) })
	c, lo, hi := pick(g, free[0], free[0], free[len(free)-1]), pick(g, "1", "1", "3"), pick(g, "n", "m")
	if g.counters != nil && g.IntN(3) == 0 {
		outer := pick(g, g.counters...)
		bounds := pick(g, [2]string{outer, hi}, [2]string{outer + "+1", hi}, [2]string{lo, outer},
			[2]string{lo, hi + "-" + outer},
			[2]string{lo, "(" + outer + "+3 < n ? " + outer + "+3 : n)"})
		lo, hi = bounds[0], bounds[1]
	}
	text := fmt.Sprintf("for (int %[1]s = %[2]s; %[1]s < %[3]s; %[1]s++) {\n", c, lo, hi)
	if g.IntN(5) == 0 {
		text = fmt.Sprintf("for (int %[1]s = %[3]s-1; %[1]s >= %[2]s; %[1]s--) {\n", c, lo, hi)
	}
	counters, scalars := g.counters, g.scalars
	g.counters = append(slices.Clone(counters), c)
	defer func() { g.counters, g.scalars = counters, scalars }()
	parts := pick(g, "s", "s", "ss")
	if depth > 1 {
		parts = pick(g, "l", "l", "l", "sl", "ls", "sls", "ll")
	}
	for _, part := range parts {
		if part == 'l' {
			text += g.loop(depth - 1)
		} else {
			text += g.statement()
		}
	}
	return text + "}\n"
}

// randomSource returns a function of that name with a random nest.
func randomSource(rng *rand.Rand, name string) string {
	g := &generator{Rand: rng}
	return function(name, g.loop(pick(g, 2, 3, 3)))
}

// function returns a function with the parameters that random nests use.
func function(name, body string) string {
	const head = "void NAME(int n, int m, " +
		"double A[N][N], double B[N][N], double C[N][N], double D[N][N], float F[N][N], " +
		"double x[N], double y[N]) {\ndouble s, t;\nx[0] = 1;\n"
	return strings.NewReplacer("NAME", name, "[N]", fmt.Sprintf("[%d]", extent)).Replace(head) + body + "}\n"
}

// randomOrder draws an order with runs of bits, as useful ones have.
func randomOrder(rng *rand.Rand, a *loops.Analysis) loops.Order {
	o := a.Written()
	for i, n := range a.Nests {
		left := n.Shape()
		o[i] = nil
		for len(o[i]) < n.Shape().Bits() {
			c := rng.IntN(len(left))
			run := min(left[c], 1+rng.IntN(4))
			o[i], left[c] = append(o[i], slices.Repeat(layout.Layout{c}, run)...), left[c]-run
		}
	}
	return o
}

func read(tb testing.TB, source string, defines ...string) *nest.Kernel {
	tb.Helper()
	k, err := patterns.Parse("k.c", "#include <math.h>\n"+source, patterns.Options{Defines: defines})
	if err != nil {
		tb.Fatalf("%v\n%s", err, source)
	}
	return k
}

// sizes gives values to those of n and m that the source uses.
func sizes(source string, n, m int) (defines []string) {
	_, body, _ := strings.Cut(source, "{")
	for name, value := range map[string]int{"n": n, "m": m} {
		if regexp.MustCompile(`\b` + name + `\b`).MatchString(body) {
			defines = append(defines, fmt.Sprint(name, "=", value))
		}
	}
	return defines
}
