package affine

import (
	"math"
	"math/big"
	"math/rand/v2"
	"slices"
	"testing"
)

type axis int

func (a axis) Same(b axis) bool { return a == b }

type point [3]int64

// side bounds every coordinate of a random polyhedron, so that all its points can be listed.
const side = 4

func randomForm(rng *rand.Rand, number func() int64) Form[axis] {
	f := Form[axis]{Constant: number()}
	for _, v := range rng.Perm(len(point{})) {
		f = f.Plus(Of(axis(v)), number())
	}
	return f
}

func exactly(f Form[axis], at point) *big.Int {
	sum := big.NewInt(f.Constant)
	for _, t := range f.Terms {
		sum.Add(sum, new(big.Int).Mul(big.NewInt(t.Factor), big.NewInt(at[t.Var])))
	}
	return sum
}

func holds(p Polyhedron[axis], at point) bool {
	return !slices.ContainsFunc(p, func(f Form[axis]) bool { return exactly(f, at).Sign() < 0 })
}

// extreme draws a number that is small, or close to a power of two.
func extreme(rng *rand.Rand) int64 {
	return (rng.Int64N(3)-1)<<[]int{0, 1, 31, 32, 60, 62, 63}[rng.IntN(7)] + rng.Int64N(3) - 1
}

func TestASumIsExactOrSaysThatItWrapped(t *testing.T) {
	rng, wrapped := rand.New(rand.NewPCG(1, 1)), 0
	const trials = 20000
	for range trials {
		number := func() int64 { return extreme(rng) >> rng.IntN(2) >> (30 * rng.IntN(2)) }
		f, g, n, at := randomForm(rng, number), randomForm(rng, number), number(), point{3, -5, 7}
		sum := f.Plus(g, n)
		want := new(big.Int).Mul(exactly(g, at), big.NewInt(n))
		excess := want.Add(want, exactly(f, at)).Sub(want, exactly(sum, at))
		if excess.Sign() != 0 && (!sum.Wrapped || excess.TrailingZeroBits() < 64) {
			t.Fatalf("%v + %d × %v is not %v", f, n, g, sum)
		}
		if sum.Wrapped {
			wrapped++
		}
	}
	if wrapped < trials/10 || wrapped > trials*9/10 {
		t.Errorf("%d of %d sums wrapped round", wrapped, trials)
	}
	if !(Form[axis]{Constant: math.MaxInt64}).Shifted(1).Wrapped {
		t.Error("a shift overflowed unnoticed")
	}
}

func TestShadowsBracketTheProjection(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	for trial := range 450 {
		// With factors of ±1 a projection is exact. Huge ones overflow.
		number := []func() int64{
			func() int64 { return rng.Int64N(3) - 1 },
			func() int64 { return rng.Int64N(9) - 4 },
			func() int64 { return extreme(rng) },
		}[trial%3]
		var p Polyhedron[axis]
		for v := range axis(len(point{})) {
			p = p.With(Of(v).Shifted(side), Of(v).Times(-1).Shifted(side))
		}
		for range 1 + rng.IntN(5) {
			p = p.With(randomForm(rng, number))
		}
		outer, _ := p.Eliminate(2, Real)
		dark, whole := p.Eliminate(2, Dark)
		inhabited := false
		for n := range int64((2*side + 1) * (2*side + 1)) {
			at, projected := point{n/(2*side+1) - side, n%(2*side+1) - side}, false
			for at[2] = -side; at[2] <= side; at[2]++ {
				projected = projected || holds(p, at)
			}
			inhabited = inhabited || projected
			if projected && !holds(outer, at) || !projected && whole && holds(dark, at) ||
				trial%3 == 0 && holds(outer, at) != holds(dark, at) {
				t.Fatalf("at %v, %v has the shadows %v and %v", at[:2], p, outer, dark)
			}
		}
		if feasible := p.Feasible(); inhabited && !feasible || trial%3 == 0 && feasible && isEmpty(outer) {
			t.Fatalf("%v is taken for feasible: %t", p, feasible)
		}
	}
}

// isEmpty reports whether a shadow has no point, and has only such factors as make the next elimination exact too.
func isEmpty(p Polyhedron[axis]) bool {
	for n := range int64((2*side + 1) * (2*side + 1)) {
		if holds(p, point{n/(2*side+1) - side, n%(2*side+1) - side}) {
			return false
		}
	}
	return !slices.ContainsFunc(p, func(f Form[axis]) bool {
		return f.Factor(0)*f.Factor(0)+f.Factor(1)*f.Factor(1) > 2
	})
}

func TestTheGCDTest(t *testing.T) {
	odd := Of(axis(0)).Times(2).Plus(Of(axis(1)), -2).Shifted(-1) // 2x = 2y + 1
	if (Polyhedron[axis]{odd, odd.Times(-1)}).Feasible() {
		t.Error("an even number may be odd")
	}
}
