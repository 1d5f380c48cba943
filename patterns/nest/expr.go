package nest

import (
	"slices"

	"github.com/bitloom-hpc/bitloom/core/input"
)

// Kind says what an expression is, and so which fields of Expr it uses.
type Kind int

// The kinds of expression.
const (
	Integer  Kind = iota // Value
	Real                 // Text, as C spells it
	Variable             // Var
	Element              // Ref
	Select               // field Text of the struct scalar Args[0]
	Pick                 // entry Args[1] of the vector Args[0] in a struct scalar
	Unary                // Text Args[0]
	Binary               // Args[0] Text Args[1]
	Choice               // Args[0] ? Args[1] : Args[2]
	Convert              // (Type) Args[0]; Text is Implicit unless the source has a cast, or it is Rounded
	Call                 // the math function Text of Args
	Assign               // Args[0] = Args[1]

	// No front end makes the kinds below. They appear as a kernel is lowered to the code that is printed.

	Minimum       // of two indices
	Maximum       // of two indices
	InTile        // the subscript Args[0] + Args[1], where Value divides Args[0], and Args[1] is from 0 to Value - 1
	Deposit       // the low bits of Args[0], spread over the bits that are set in Value, as PDEP does
	Address       // of the array Args[0], in bytes
	Invoke        // calls the generated function numbered Value
	Shuffle       // moves vectors of 16 bytes between the elements Args, in the pattern Text
	Prefetch      // Args[1] elements from the element Args[0] on, which may lie outside the array
	UnrollVectors // asks for the next loop to be unrolled once it is vectorised

	// The Type of a vector is that of one lane. The number of lanes is left to the compiler's target, and may be 1.

	DeclareLanes // Args[0] as the number of lanes, at most Value, and a vector type for each further operand
	DeclareLocal // Args[0]: an array if its type is one, and otherwise a vector
	VectorAt     // the vector in memory that starts at the place Args[0]
	Lane         // lane Args[1] of the vector Args[0]
	Splat        // Args[0] in every lane
	ConvertLanes // each lane of Args[0], converted
	Blend        // Args[1] ? Args[2] : Args[3] in each lane, with masks of the type of Args[0]
	Update       // stores Args[1] in the element Args[0], unless that has the same bits already
)

// IsLowered reports whether k is one of the kinds that no front end makes.
func (k Kind) IsLowered() bool { return k >= Minimum }

// Implicit is the Text of a conversion that C makes by itself.
const Implicit = "implicit"

// An Expr is a node of a typed expression tree. A compound assignment is spelled out, so x += e is x = x + e.
// An index expression is integer arithmetic on counters and sizes alone; subscripts and loop bounds must be such.
type Expr struct {
	Kind  Kind
	Pos   input.Pos
	Type  *Type
	Text  string
	Value int64
	Var   *Var
	Ref   *Ref
	Args  []*Expr
}

// Find returns the first subexpression of e, in pre-order, for which match holds. It does not look into subscripts.
func (e *Expr) Find(match func(*Expr) bool) *Expr {
	if match(e) {
		return e
	}
	for _, a := range e.Args {
		if found := a.Find(match); found != nil {
			return found
		}
	}
	return nil
}

// Data returns the first subexpression of e whose value depends on data, or nil if e is an index expression.
func (e *Expr) Data() *Expr {
	switch e.Kind {
	case Variable:
		if e.Var.Role != Scalar {
			return nil
		}
	case Integer, Unary, Binary, Choice:
		return firstData(e.Args, (*Expr).Data)
	case Convert:
		if !e.Type.IsInteger() || e.Type.Size < 4 { // a cast to char or short may wrap
			return e
		}
		if e.IsRounded() {
			return e.Args[0].realData()
		}
		return e.Args[0].Data()
	}
	return e
}

func firstData(list []*Expr, data func(*Expr) *Expr) *Expr {
	for _, e := range list {
		if found := data(e); found != nil {
			return found
		}
	}
	return nil
}

// Bare returns e without the implicit conversions around it.
func (e *Expr) Bare() *Expr {
	for e.Kind == Convert && e.Text == Implicit {
		e = e.Args[0]
	}
	return e
}

// Uses reports whether e reads v outside subscripts.
func (e *Expr) Uses(v *Var) bool {
	return e.Find(func(x *Expr) bool { return x.Var == v }) != nil
}

// IsConstant reports whether e is an index expression without counters.
func (e *Expr) IsConstant() bool {
	return e.Data() == nil && e.Find(func(x *Expr) bool { return x.Var != nil && x.Var.Role == Counter }) == nil
}

// Eval returns the value of an index expression, given the counters by loop depth. It fails on a division by zero,
// and where a Rounded value does not fit its type.
func (e *Expr) Eval(counters []int64) (value int64, ok bool) {
	switch e.Kind {
	case Integer:
		return e.Value, true
	case Variable:
		if e.Var.Role == Counter {
			return counters[e.Var.Index], true
		}
		return e.Var.Value, true
	case Convert:
		if e.IsRounded() {
			return e.Type.Truncate(e.Args[0].evalReal(counters))
		}
	}
	a, ok := e.Args[0].Eval(counters)
	switch {
	case !ok || e.Kind == Convert:
		return a, ok
	case e.Kind == Unary:
		return unary(e.Text, a), true
	case e.Kind == Choice && a == 0:
		return e.Args[2].Eval(counters)
	case e.Kind == Choice:
		return e.Args[1].Eval(counters)
	case e.Text == "&&" && a == 0, e.Text == "||" && a != 0:
		return Truth(a != 0), true
	}
	b, ok := e.Args[1].Eval(counters)
	if !ok || b == 0 && (e.Text == "/" || e.Text == "%") {
		return 0, false
	}
	return binary(e.Text, a, b), true
}

var comparisons = []string{"<", "<=", ">", ">=", "==", "!=", "&&", "||"}

// IsTest reports whether e is a comparison or a logical operation.
func (e *Expr) IsTest() bool {
	return e.Kind == Binary && slices.Contains(comparisons, e.Text) || e.Kind == Unary && e.Text == "!"
}

// Truth returns the value of a condition in C.
func Truth(b bool) int64 {
	if b {
		return 1
	}
	return 0
}

func unary(op string, a int64) int64 {
	switch op {
	case "-":
		return -a
	case "~":
		return ^a
	case "!":
		return Truth(a == 0)
	}
	return a
}

func binary(op string, a, b int64) int64 {
	switch op {
	case "<", "<=":
		return Truth(a < b || a == b && op == "<=")
	case ">", ">=":
		return Truth(a > b || a == b && op == ">=")
	case "==":
		return Truth(a == b)
	case "!=":
		return Truth(a != b)
	case "&&", "||":
		return Truth(b != 0) // Eval has already short-circuited where the left side decides
	case "+":
		return a + b
	case "-":
		return a - b
	case "*":
		return a * b
	case "/":
		return a / b
	case "%":
		return a % b
	case "<<":
		return a << (b & 63) // C leaves other counts undefined, and Go would panic on a negative one
	case ">>":
		return a >> (b & 63)
	case "&":
		return a & b
	case "|":
		return a | b
	}
	return a ^ b
}
