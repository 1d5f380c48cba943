package affine

import (
	"math/big"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

var long = nest.Number(nest.Signed, 8)

func counter(depth int) *nest.Expr {
	v := &nest.Var{Name: "ij"[depth : depth+1], Role: nest.Counter, Index: depth, Type: long}
	return &nest.Expr{Kind: nest.Variable, Type: long, Var: v}
}

func over(i, j Interval) *Box { return &Box{i, j} }

func randomExpr(rng *rand.Rand, depth int) *nest.Expr {
	operand := func() *nest.Expr { return randomExpr(rng, depth-1) }
	kind := rng.IntN(8)
	switch operators := strings.Fields("+ - * / % & | ^ < <= > >= == != && ||"); {
	case depth == 0 && rng.IntN(3) == 0:
		return nest.Int(rng.Int64N(13) - 4)
	case depth == 0:
		return counter(rng.IntN(2))
	case kind == 0:
		return &nest.Expr{Kind: nest.Unary, Type: long, Text: string("-~!"[rng.IntN(3)]), Args: []*nest.Expr{operand()}}
	case kind == 1:
		return nest.Either(operand(), operand(), operand())
	case kind == 2:
		return nest.Op([]string{"<<", ">>"}[rng.IntN(2)], operand(), nest.Op("&", operand(), nest.Int(3)))
	case kind == 3:
		return &nest.Expr{Kind: nest.Convert, Type: long, Text: nest.Rounded, Args: []*nest.Expr{randomReal(rng, 2)}}
	default:
		return nest.Op(operators[rng.IntN(len(operators))], operand(), operand())
	}
}

func randomReal(rng *rand.Rand, depth int) *nest.Expr {
	t := nest.Number(nest.Floating, 4<<rng.IntN(2))
	switch kind := rng.IntN(4); {
	case depth == 0 && kind < 2:
		return nest.Converted(t, counter(kind))
	case depth == 0:
		return &nest.Expr{Kind: nest.Real, Type: t, Text: nest.Decimal(float64(rng.IntN(30))/10, t)}
	case kind == 0:
		name := strings.Fields("floor ceil trunc round rint")[rng.IntN(5)]
		return &nest.Expr{Kind: nest.Call, Type: t, Text: name, Args: []*nest.Expr{randomReal(rng, depth-1)}}
	}
	return nest.Op(string("+-*/"[rng.IntN(4)]), randomReal(rng, depth-1), randomReal(rng, depth-1))
}

// checkBound compares the bound of e over a random box with its value at every point.
func checkBound(t *testing.T, rng *rand.Rand, e *nest.Expr) {
	t.Helper()
	end := func() int64 { return rng.Int64N(17) - 6 }
	is, js := Between(end(), end()), Between(end(), end())
	bound := over(is, js).Bound(e)
	exact := e.Find((*nest.Expr).IsRounded) == nil // which may divide by an infinity
	for i := is.Lo; i <= is.Hi; i++ {
		for j := js.Lo; j <= js.Hi; j++ {
			v, defined := e.Eval([]int64{i, j})
			at := over(Point(i), Point(j)).Bound(e)
			if defined && (!Point(v).Within(bound) || at != Point(v) && exact) {
				t.Fatalf("%s is %d at i=%d, j=%d, but got %v there, and %v in %v × %v", e.Dump(), v, i, j, at, bound,
					is, js)
			}
		}
	}
}

func TestABoundHoldsEveryValue(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 3))
	for range 8000 {
		checkBound(t, rng, randomExpr(rng, 1+rng.IntN(3)))
	}
}

func TestABoundHoldsWhereNumbersOverflow(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 4))
	operations := map[string]func(z, x, y *big.Int) *big.Int{
		"+": (*big.Int).Add, "-": (*big.Int).Sub, "*": (*big.Int).Mul, "/": (*big.Int).Quo, "%": (*big.Int).Rem,
		"&": (*big.Int).And, "|": (*big.Int).Or, "^": (*big.Int).Xor,
	}
	for range 10000 {
		x, y := extreme(rng), extreme(rng)
		a, b := Between(x, extreme(rng)), Between(y, extreme(rng))
		for op, apply := range operations {
			if y == 0 {
				break
			}
			v := apply(new(big.Int), big.NewInt(x), big.NewInt(y))
			bound := over(a, b).Bound(nest.Op(op, counter(0), counter(1)))
			if bound.Lo > -Infinity && v.Cmp(big.NewInt(bound.Lo)) < 0 ||
				bound.Hi < Infinity && v.Cmp(big.NewInt(bound.Hi)) > 0 {
				t.Fatalf("%d %s %d is not in %v, from %v and %v", x, op, y, bound, a, b)
			}
		}
	}
}
