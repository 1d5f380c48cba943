package sim

import (
	"fmt"
	"reflect"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/patterns"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
	"github.com/bitloom-hpc/bitloom/patterns/storage"
	"github.com/bitloom-hpc/bitloom/sim/hierarchy"
)

// awkward has what the built-in kernels lack: unlike arrays, odd extents,
// strides, downward loops, diagonals, remainders and fields.
const awkward = `
struct cell { double v[3]; char tag; };
void awkward(int n, int m, float A[n][m], double B[2][m][n], struct cell C[n][n], short x[m], float D[m][n]) {
    for (int t = 0; t < 2; t++) {
        for (int i = n - 1; i >= 0; i--)
            for (int j = m - 1; j > 0; j--) {
                B[t % 2][j][i] = A[i][j] + A[i][j - 1] * x[j] + A[i][(j + 5) % m];
                D[j][i] += B[1 - t % 2][j - 1][i];
                x[j / 2] = A[i][j];
            }
        for (int i = 0; i < n; i++) {
            for (int j = i % 3; j < n; j += 3)
                C[i][j].v[t] = C[j][j].tag + C[j][i].v[2];
            for (int j = 0; j < m / 2; j++)
                if (j != i) A[i][2 * j] = A[i][m - 1 - j];
        }
    }
}`

func anyKernel(t *rapid.T, alex bool) *nest.Kernel {
	name := rapid.SampledFrom(append(patterns.Names(), "", "", "")).Draw(t, "kernel")
	o := patterns.Options{Alex: alex, Elem: rapid.SampledFrom([]int{0, 8}).Draw(t, "elem")}
	m, n := rapid.IntRange(2, 4).Draw(t, "m"), rapid.IntRange(2, 7).Draw(t, "n")
	switch name {
	case "":
		rows, columns := rapid.IntRange(2, 40).Draw(t, "rows"), rapid.IntRange(2, 150).Draw(t, "columns")
		o.Defines = []string{fmt.Sprint("n=", rows), fmt.Sprint("m=", columns)}
		return must(patterns.Parse("awkward.c", awkward, o))
	case "Himeno":
		o.Bits = layout.Shape{2, min(m, 3), n}
	case "Jacobi2D", "MMTijk", "MMTikj":
		o.Bits = layout.Shape{m, n}
	default:
		o.Bits = layout.Shape{min(n, 5), min(n, 5)}
	}
	return must(patterns.Load(name, o))
}

func anyLayouts(t *rapid.T, groups layout.Groups) layout.Set {
	return groups.Each(func(s layout.Shape) layout.Layout { return rapid.Permutation(s.RowMajor()).Draw(t, "layout") })
}

// anyHierarchy draws a chain, which it then varies if it is to be irregular.
func anyHierarchy(t *rapid.T, regular bool) *hierarchy.Hierarchy {
	levels := make([]hierarchy.Level, rapid.IntRange(1, 4).Draw(t, "levels"))
	line, sets := 8<<rapid.IntRange(0, 3).Draw(t, "line"), 1
	for i := range levels {
		sets <<= rapid.IntRange(0, 2).Draw(t, "more sets")
		levels[i] = hierarchy.Level{
			Name: fmt.Sprint("L", i+1), Line: line, Sets: sets, Latency: 3 + 9*i,
			Ways: rapid.SampledFrom([]int{1, 2, 3, 4, 8, 11, 16, 20}).Draw(t, "ways"),
		}
		if !regular {
			levels[i].Sets = rapid.SampledFrom([]int{1, 2, 4, 8, 16, 3, 12, 50}).Draw(t, "sets")
			line <<= rapid.SampledFrom([]int{0, 0, 0, 1}).Draw(t, "longer line")
		}
	}
	h := hierarchy.Chain("random", levels, 200)
	rarely := func(label string) bool { return rapid.IntRange(0, 4).Draw(t, label) == 4 }
	for i := range h.Levels {
		l := &h.Levels[i]
		l.FIFO, l.WriteBack, l.WriteAllocate = rarely("fifo"), !rarely("through"), !rarely("no allocate")
		if i < h.Last && h.Levels[i+1].Line == l.Line && rapid.Bool().Draw(t, "victim") {
			l.VictimTo = i + 1
			if rarely("victim only") {
				l.LoadFrom = hierarchy.None
			}
		}
		if i+2 <= h.Last && rarely("bypass") {
			l.LoadFrom = i + 2
		}
	}
	return h
}

func TestFastEqualsPlain(t *testing.T) {
	t.Parallel()
	rapid.Check(t, func(t *rapid.T) {
		alex := rapid.IntRange(0, 3).Draw(t, "alex") == 3
		k := anyKernel(t, alex)
		m := modelOf(k, anyHierarchy(t, rapid.Bool().Draw(t, "regular")), Options{Alex: alex})
		groups := k.Groups(rapid.Bool().Draw(t, "per array"))
		plan := storage.Interleaved(k, groups, anyLayouts(t, groups))
		plans := []storage.Plan{plan, plan, plan, storage.RowMajor(k), storage.ColumnMajor(k), storage.Padded(k, 64)}
		plan = rapid.SampledFrom(plans).Draw(t, "plan")
		workers := rapid.IntRange(1, 5).Draw(t, "workers")
		plain := must(m.Evaluate(t.Context(), plan, Request{Precision: Plain}))
		fast := must(m.Evaluate(t.Context(), plan, Request{Precision: Exact, Workers: workers}))
		// A store that is merged into a load moves cost between references.
		plain.Refs, fast.Refs = nil, nil
		if !reflect.DeepEqual(fast, plain) {
			t.Fatalf("fast  %+v\nplain %+v", fast, plain)
		}
	})
}

func TestLayoutsOfOneClassCountAlike(t *testing.T) {
	t.Parallel()
	rapid.Check(t, func(t *rapid.T) {
		k := anyKernel(t, false)
		m := modelOf(k, anyHierarchy(t, rapid.IntRange(0, 3).Draw(t, "regular") > 0), Options{})
		groups := k.Groups(rapid.Bool().Draw(t, "per array"))
		a := anyLayouts(t, groups)
		b := a.Clone()
		for i, g := range groups {
			b.Arrays[i].Tile = m.Bands(g).Representative(a.Arrays[i].Tile)
		}
		planA, planB := storage.Interleaved(k, groups, a), storage.Interleaved(k, groups, b)
		if m.Class(planA) != m.Class(planB) {
			t.Fatalf("%v and %v differ only inside bands, but their classes differ", a, b)
		}
		x := must(m.Evaluate(t.Context(), planA, Request{Precision: Plain}))
		y := must(m.Evaluate(t.Context(), planB, Request{Precision: Plain}))
		if counters(x) != counters(y) {
			t.Fatalf("%v counts %s\n%v counts %s", a, counters(x), b, counters(y))
		}
	})
}

func TestNumberOfClasses(t *testing.T) {
	for _, c := range []struct {
		cache   string
		bits    int
		classes int
	}{{"zen3", 11, 462}, {"zen3", 12, 652}, {"zen3", 15, 980}, {"haswell", 11, 8844}} {
		shape := layout.Shape{c.bits, c.bits}
		m, _ := builtin("MMijk", c.cache, shape.RowMajor().String(), 4, false)
		bands := m.Bands(m.Program.Kernel.Groups(false)[0])
		var keys []string
		for l := range bands.Classes(shape, nil) {
			keys = append(keys, m.Class(shared(m, l)))
		}
		slices.Sort(keys)
		if n := len(slices.Compact(keys)); n != c.classes || bands.Count(shape).Int64() != int64(n) {
			t.Errorf("%s at %v: %d keys and %v counted, want %d", c.cache, shape, n, bands.Count(shape), c.classes)
		}
	}
}
