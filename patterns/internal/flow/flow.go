// Package flow is what a front end lowers a source file to: functions with pointers, calls and structured control flow,
// in no language's syntax. Lowering never fails. What it does not understand becomes an Opaque node that says why.
// Package passes turns a function, or some of its statements, into a loop nest.
package flow

import (
	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// A Span is the tokens of the source from First to Last. Only the front end knows what they are.
type Span struct{ First, Last int }

// Holds reports whether inner lies in s.
func (s Span) Holds(inner Span) bool { return s.First <= inner.First && inner.Last <= s.Last }

// A Func is a function. Its Body is nil if that is not in sight.
type Func struct {
	Span
	Name   string
	Pos    input.Pos
	Params []*Var
	Result *Type
	Body   *Stmt
	// Library marks a function that the user's own files do not declare. It knows none of their globals.
	Library bool
	// Jumps says that the function has a goto, so that any statement may follow any other.
	Jumps bool
}

// A Var is a declared variable.
type Var struct {
	Name   string
	Pos    input.Pos
	Type   *Type
	Origin nest.Origin
	Order  int   // among all declarations
	Init   *Expr // or nil
	// Public marks a global that other files can see, and Undeclared a name that only the command line gives.
	Public, Undeclared bool
	// Changed says that something in the file assigns it after its declaration, and Escapes that it may be reached
	// other than by its name.
	Changed, Escapes bool
	// MayBeBound says that code which is not understood may keep a reference to it, with no sign of that.
	MayBeBound bool
}

// IsFixed reports whether nothing in the file can change v from its first value.
func (v *Var) IsFixed() bool { return v.Type.IsConst() || !v.Changed && !v.Escapes }

// ExprKind says what an expression is, and so which fields of Expr it uses.
type ExprKind int

// The kinds of expression.
const (
	Literal  ExprKind = iota // Value
	Name                     // Var
	Index                    // Args[0][Args[1]]
	Deref                    // what Args[0] points to
	Member                   // Field of Args[0]
	Address                  // of Args[0]
	Unary                    // Op Args[0]
	Binary                   // Args[0] Op Args[1]
	Choice                   // Args[1] if Args[0] holds, and else Args[2]
	Convert                  // Args[0] as Type
	Assign                   // Args[0] Op= Args[1]
	Step                     // Args[0] Op= 1, which yields the value from before
	Sequence                 // Args in order, which yields the last
	SizeOf                   // the bytes in Of
	Call                     // Func(Args)
	Math                     // the mathematical function Op of Args
	Fill                     // sets Args[1] bytes from Args[0] on to zero
	Copy                     // copies Args[2] bytes from Args[1] to Args[0]
	Swap                     // exchanges the values of two lvalues
	List                     // an initialiser, with an entry for each element or field; one that is nil is zero
	Opaque                   // Why; Args are what it mentions, assigns and calls
)

// An Expr is a node of a typed expression tree.
type Expr struct {
	Span
	Kind  ExprKind
	Pos   input.Pos
	Type  *Type
	Op    string
	Args  []*Expr
	Value *nest.Expr
	Var   *Var
	Field *Field
	Func  *Func
	Of    *Type
	// Why is the reason for an Opaque. For any other kind, it says that exported code could not be exact.
	Why error
}

// StmtKind says what a statement is.
type StmtKind int

// The kinds of statement.
const (
	Do       StmtKind = iota // evaluates Expr, which may be nil
	Declare                  // Var, with its Init
	Block                    // Body
	If                       // Body[0] if Expr holds, and else Body[1], if there is one
	Loop                     // Start, and then Body[0] and Step for as long as Expr holds
	Break                    // leaves the innermost loop
	Continue                 // goes on with its Step
	Return                   // Expr, which may be nil
	Threads                  // Body[0], if there is one, under Directive
)

// A Stmt is a statement.
type Stmt struct {
	Span
	Kind       StmtKind
	Pos        input.Pos
	Expr, Step *Expr
	Var        *Var
	Start      []*Stmt
	Body       []*Stmt
	Directive  *Directive
	TestsLast  bool // the loop's first iteration is not tested
	MayJump    bool // control may leave or enter an opaque statement other than at its ends
}

// A Directive is one of OpenMP, or any other annotation that may change what its statement does.
type Directive struct {
	Name    string // such as "parallel for"
	Loops   int    // the number of nested loops that it applies to
	Clauses []Clause
	// Why, if not nil, says that its statement can be simulated, but that no part of it can be exported.
	Why error
}

// A Clause is one of a directive's. See nest.Clause.
type Clause struct {
	Name, Word string
	Vars       []*Var
	Value      *Expr
}

// A Path names a variable, or a part of what it holds or points to.
type Path struct {
	Var   *Var
	Steps []PathStep
}

// A PathStep selects a field, or else the element at Index.
type PathStep struct {
	Field *Field
	Index int64
	// Pointer says that the step follows a pointer, and Starred that the source writes no subscript for it.
	Pointer, Starred bool
}

// Then returns p with one more step.
func (p Path) Then(step PathStep) Path {
	return Path{p.Var, append(p.Steps[:len(p.Steps):len(p.Steps)], step)}
}
