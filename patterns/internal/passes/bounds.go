package passes

import (
	"strings"

	"github.com/bitloom-hpc/bitloom/patterns/internal/flow"
	"github.com/bitloom-hpc/bitloom/patterns/internal/shape"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// This file finds a loop's step and bounds, and the values that its counter takes.

// stepOfCounter returns what an iteration has added to the counter.
func (r *resolver) stepOfCounter(s *flow.Stmt, loop *nest.Loop, counter *cell) (step *nest.Expr) {
	var after *nest.Expr
	if p := r.points[counter]; p != nil {
		after = p.position()
	} else if forms := r.known[counter]; len(forms) == 1 {
		after = r.wholeNumber(forms[0].Bare())
	}
	if after != nil {
		step = difference(after, variable(loop.Counter, s.Pos))
	}
	if step == nil || !step.IsConstant() || r.broken {
		at := s.Pos
		if s.Step != nil {
			at = s.Step.Pos
		}
		r.fail(at, "this loop does not take steps of one fixed size; %s", loopForm)
	}
	return step
}

// setBounds derives the direction and the end from the tests.
func (r *resolver) setBounds(s *flow.Stmt, loop *nest.Loop, step, test *nest.Expr) {
	if test == nil {
		r.fail(s.Pos, "no counter bounds this loop; %s", loopForm)
	}
	v, isLiteral := literalValue(step)
	directions := []bool{v < 0}
	if !isLiteral {
		directions = []bool{false, true}
	}
	for _, loop.Down = range directions {
		if loop.Step = step; loop.Down {
			loop.Step = difference(integer(0), step)
		}
		if loop.To = boundOf(loop, test); loop.To != nil {
			break
		}
	}
	switch {
	case loop.To == nil:
		r.fail(s.Pos, "this loop's condition is not a bound that its counter moves towards; %s", loopForm)
	case !s.TestsLast:
		loop.Test = test
		return
	}
	// The test follows the iteration, and the first one is not tested.
	beyond, towards := "+", ">"
	if loop.Down {
		beyond, towards = "-", "<"
	}
	end := difference(binary(beyond, signed(loop.To), loop.Step), integer(0))
	least := difference(binary(beyond, signed(loop.From), integer(1)), integer(0))
	loop.To = choice(binary(towards, signed(end), signed(least)), signed(end), signed(least))
}

// boundOf solves a loop's condition for an exclusive bound on its counter, or returns nil. Of two, the nearer holds.
func boundOf(loop *nest.Loop, test *nest.Expr) *nest.Expr {
	towards, beyond := "<", "+"
	if loop.Down {
		towards, beyond = ">", "-"
	}
	if test = test.Bare(); !test.IsTest() {
		test = binary("!=", test, integer(0))
	} else if test.Kind == nest.Unary {
		test = negated(test.Args[0].Bare())
	}
	if test.Kind != nest.Binary || test.Text == "||" {
		return nil
	}
	if test.Text == "&&" {
		return nearer(loop, towards, test.Args[0], test.Args[1])
	}
	op, bound, slope := solved(test, loop.Counter)
	switch step, _ := literalValue(loop.Step); {
	case bound == nil:
		return nil
	case op == towards+"=":
		bound = binary(beyond, bound, integer(1))
	case op != towards && (op != "!=" || step != 1 || slope != 1):
		return nil
	}
	if slope == 1 {
		return bound
	}
	bound = signed(bound)
	return binary(beyond, binary("/", bound, integer(slope)), binary(map[bool]string{false: ">", true: "<"}[loop.Down],
		binary("%", bound, integer(slope)), integer(0)))
}

func nearer(loop *nest.Loop, towards string, a, b *nest.Expr) *nest.Expr {
	if a.Uses(loop.Counter) != b.Uses(loop.Counter) { // the other holds in all iterations, or in none
		if b.Uses(loop.Counter) {
			a, b = b, a
		}
		if bound := boundOf(loop, a); bound != nil {
			return choice(b, signed(bound), signed(loop.From))
		}
		return nil
	}
	if a, b = boundOf(loop, a), boundOf(loop, b); a == nil || b == nil {
		return nil
	}
	return choice(binary(towards, signed(a), signed(b)), signed(a), signed(b))
}

// solved writes a comparison as slope × counter op bound, with a positive slope. bound is nil if that cannot be done.
func solved(test *nest.Expr, counter *nest.Var) (op string, bound *nest.Expr, slope int64) {
	mirror := strings.NewReplacer("<", ">", ">", "<")
	op, left, right := test.Text, test.Args[0], test.Args[1]
	if !left.Uses(counter) {
		op, left, right = mirror.Replace(op), right, left
	}
	if left.Bare().Var == counter && !right.Uses(counter) {
		return op, right, 1
	}
	excess := difference(left, right)
	rest := difference(substitute(excess, counter, integer(0)), integer(0))
	slope, ok := literalValue(shape.Quotient(difference(excess, rest), variable(counter, test.Pos)))
	switch {
	case !ok || slope == 0:
		return op, nil, 0
	case slope < 0:
		return mirror.Replace(op), rest, -slope
	}
	return op, difference(integer(0), rest), slope
}

// trips returns the number of a loop's iterations.
func trips(loop *nest.Loop) *nest.Expr {
	from, to := convert(longType, convert(loop.Counter.Type, loop.From)), convert(longType, loop.To)
	if loop.Counter.Type.Size < 4 {
		from = convert(longType, loop.From)
	}
	distance := wide(difference(to, from))
	if loop.Down {
		distance = wide(difference(from, to))
	}
	count := distance
	if step, ok := literalValue(loop.Step); !ok || step != 1 {
		count = binary("/", wide(difference(binary("+", distance, loop.Step), integer(1))), signed(loop.Step))
	}
	e := choice(binary(">", distance, integer(0)), count, integer(0))
	if v, ok := literalValue(e); ok {
		return integer(v)
	}
	return e
}

// wide makes a polynomial signed throughout, so that a difference of unsigned sizes can be negative.
func wide(e *nest.Expr) *nest.Expr {
	if e.Kind == nest.Binary && (e.Text == "+" || e.Text == "-" || e.Text == "*") {
		return binary(e.Text, wide(e.Args[0]), wide(e.Args[1]))
	}
	if e.Kind == nest.Unary && e.Text == "-" {
		return binary("-", integer(0), wide(e.Args[0]))
	}
	return signed(e)
}

// valueAfter returns the value of a loop's counter after so many iterations.
func valueAfter(loop *nest.Loop, iterations *nest.Expr) *nest.Expr {
	moved := binary("*", signed(loop.Step), iterations)
	if !loop.Down {
		moved = binary("-", integer(0), moved)
	}
	return positioned(wide(difference(loop.From, moved)), loop.Pos)
}

// lastValue returns the value that ends a loop.
func lastValue(loop *nest.Loop) *nest.Expr { return valueAfter(loop, trips(loop)) }
