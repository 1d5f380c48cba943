package trace_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/bitloom-hpc/bitloom/patterns"
	"github.com/bitloom-hpc/bitloom/patterns/codegen"
	"github.com/bitloom-hpc/bitloom/patterns/internal/shape"
	"github.com/bitloom-hpc/bitloom/patterns/internal/testkit"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
	"github.com/bitloom-hpc/bitloom/patterns/trace"
)

// rounding returns a kernel that stores to A[i][(int)arithmetic].
func rounding(t *testing.T, arithmetic string) *nest.Kernel {
	t.Helper()
	source := "#include <math.h>\ndouble A[9][99];\nvoid k(void) { " + each + "A[i][j] = " + arithmetic + "; }"
	k, err := patterns.Parse("k.c", source, patterns.Options{})
	testkit.Check(t, err)
	nest.Walk(k.Body, func(e *nest.Expr) {
		if e.Kind == nest.Assign {
			e.Args[0].Ref.Subscripts[1] = &nest.Expr{
				Kind: nest.Convert, Pos: e.Pos, Text: nest.Rounded, Type: nest.Int(0).Type, Args: e.Args[1:],
			}
		}
	})
	return k
}

func TestRoundedSubscriptsAreThoseOfC(t *testing.T) {
	var program, walked string
	// In double, 0.7f * 10 is just under 7; in float it is 7.
	for _, arithmetic := range []string{
		"0.7f * (10 * j)", "(double)0.7f * (10 * j)", "floorf(0.8f * i - 0.6f * j + 4.0f)",
		"rint(j / 2.0) + round(i * 0.5)",
		"ceil(-(i / 2) * 0.3) + 9", "trunc(9.0 / (j + 1))", "i * 1.5",
	} {
		k := rounding(t, arithmetic)
		p, err := trace.Compile(k)
		testkit.Check(t, err)
		var events []event
		p.NewWalker().Each(0, p.Total, func(a *trace.Access, x []int64) bool {
			events = append(events, event{ref: a.Ref, subscripts: []int64{x[0], x[1]}})
			walked = fmt.Sprint(walked, x[1], " ")
			return true
		})
		for from := range p.Total - 9 {
			checkBoxes(t, p, from, events[from:from+9])
		}
		if got := p.Footprint(k.Refs, []uint{0, 0}); got.Hi < touchedBlocks(p, 1, []uint{0, 0}) {
			t.Errorf("%s: the footprint %v is too small", arithmetic, got)
		}
		if code := codegen.Source(k); !strings.Contains(code, "A[i][(long long)(int)") {
			t.Errorf("%s is timed as\n%s", arithmetic, code)
		}
		program += each + `printf("%d ", (int)(` + arithmetic + "));\n"
	}
	program = "#include <math.h>\n#include <stdio.h>\nint main(void) {\n" + program + "}"
	want := testkit.Run(t, map[string]string{"k.c": program}, "cc -ffp-contract=off k.c -lm", "./a.out")
	if walked != want {
		t.Errorf("got  %s\nwant %s", walked, want)
	}
}

func TestARoundedBoundIsCounted(t *testing.T) {
	k := rounding(t, "0.5 * (i + j)")
	inner := slices.Collect(nest.Loops(k.Body))[1]
	counter := &nest.Var{Name: "r", Role: nest.Counter, Index: 2, Type: inner.Counter.Type}
	inner.Body = []nest.Stmt{&nest.Loop{
		Counter: counter, From: nest.Int(0), To: k.Refs[0].Subscripts[1], Step: nest.Int(1), Body: inner.Body,
	}}
	p, err := trace.Compile(k)
	testkit.Check(t, err)
	if want := len(bruteForce(nil, k.Body...)); p.Total != int64(want) {
		t.Errorf("counted %d accesses, want %d", p.Total, want)
	}
}

func TestTheExtentBehindAPointerFollowsFromARoundedSubscript(t *testing.T) {
	k := rounding(t, "0.7f * (10 * j) + 0.5 * i")
	a := k.Arrays[0]
	a.Dims[1] = nil
	testkit.Check(t, shape.Recover(k, []shape.Request{{Array: a}}))
	if extent, _ := a.Dims[1].Eval(nil); extent != 42+4+1 {
		t.Errorf("the extent is %v", a.Dims[1])
	}
}

func TestBadRoundedSubscriptsAreNamed(t *testing.T) {
	for arithmetic, want := range map[string]string{
		"16.5 * j":            "out of bounds at i=0, j=6: subscript 2 is 99",
		"1.0 / (3 - j) + 1":   "does not fit an integer at i=0, j=3",
		"0.5 * (i / (6 - j))": "divides by zero or does not fit an integer at i=0, j=6",
	} {
		if _, err := trace.Compile(rounding(t, arithmetic)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", arithmetic, err, want)
		}
	}
	if rounding(t, "sin(j)").Refs[0].Subscripts[1].Data() == nil {
		t.Error("a sine is taken for an index")
	}
}
