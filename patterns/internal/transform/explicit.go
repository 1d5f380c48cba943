package transform

import (
	"math"
	"slices"

	"github.com/bitloom-hpc/bitloom/patterns/internal/affine"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// An Explicit rewrites a kernel so that the operands of each operation have that operation's type. It can then be
// printed in a language that converts nothing by itself.
//
// Counters and sizes get the type Index. So does arithmetic on them, wherever that provably has the value that C gives
// it. The rest keeps its C types, and wraps round as the source does. The proofs hold for any values of the sizes.
type Explicit struct {
	always ranges // for any sizes
	tuned  ranges // for the sizes that the kernel was read with
	// Err is the first loop whose counter would wrap round.
	Err error
}

// NewExplicit prepares to rewrite parts of k.
func NewExplicit(k *nest.Kernel) *Explicit {
	x := &Explicit{always: ranges{}, tuned: ranges{}}
	for _, v := range k.Sizes {
		x.tuned[v] = affine.Point(v.Value)
		if v.Init != nil && !v.Runtime && x.exact(v.Init) && x.always.of(v.Init).Within(limits(v.Type)) {
			x.always[v] = x.always.of(v.Init)
		}
	}
	for _, a := range k.Arrays {
		for _, dim := range a.Dims {
			if dim.Kind == nest.Variable && dim.Var.Init == nil {
				x.always[dim.Var] = affine.Range(math.MinInt32, math.MaxInt32).Cut(valuesOf(dim.Type))
			}
		}
	}
	return x
}

// Body rewrites statements, and leaves out those that have no effect.
func (x *Explicit) Body(body []nest.Stmt) (out []nest.Stmt) {
	for _, s := range body {
		switch s := s.(type) {
		case *nest.Loop:
			out = append(out, x.loop(s))
		case *nest.If:
			out = append(out, &nest.If{
				Cond: x.condition(s.Cond), Then: x.Body(s.Then), Else: x.Body(s.Else),
				Directive: x.directive(s.Directive),
			})
		case *nest.Expr:
			if s.Find(func(e *nest.Expr) bool { return e.Kind == nest.Assign }) != nil {
				out = append(out, x.value(s))
			}
		}
	}
	return out
}

func (x *Explicit) directive(d *nest.Directive) *nest.Directive {
	if d == nil {
		return nil
	}
	out := *d
	out.Clauses = slices.Clone(d.Clauses)
	for i, c := range d.Clauses {
		if c.Value != nil {
			out.Clauses[i].Value = x.condition(c.Value)
		}
	}
	return &out
}

func (x *Explicit) loop(l *nest.Loop) *nest.Loop {
	out := *l
	out.From, out.To, out.Step = x.Stored(l.Counter.Type, l.From), x.bound(l.To), x.bound(l.Step)
	out.Directive = x.directive(l.Directive)
	starts := x.starts(l, out.From)
	defer x.assumeRuns(l, &out)()
	out.To = Choose(starts, out.To, out.From)
	values := valuesOf(l.Counter.Type)
	for _, r := range []ranges{x.always, x.tuned} {
		span := r.of(l.From).Counts(r.of(l.To), l.Down)
		if !r.of(l.From).Within(values) && l.Counter.Type.Class == nest.Unsigned && l.Down {
			span.Hi = affine.Infinity
		}
		r[l.Counter] = span.Cut(values).Cut(reached)
	}
	if !x.congruent(l.From) || !x.congruent(l.To) { // a bound may wrap round on the way, and then be anything
		x.always[l.Counter] = values.Cut(reached)
	}
	x.checkWrap(l)
	out.Body = x.Body(l.Body)
	return &out
}

// assumeRuns raises the lower bound of a size to what it must be for the loop to run, until restore is called.
func (x *Explicit) assumeRuns(l, out *nest.Loop) (restore func()) {
	low, high := l.From, out.To
	if l.Down {
		low, high = l.To, out.From
	}
	sum := linearOf(high)
	if len(sum.Terms) != 1 || sum.Terms[0].Factor != 1 || sum.Terms[0].Var.Var == nil {
		return func() {}
	}
	v := sum.Terms[0].Var.Var
	before := x.always.of(&nest.Expr{Kind: nest.Variable, Type: v.Type, Var: v})
	least := x.always.of(low).Plus(affine.Point(1 - sum.Constant))
	x.always[v] = before.Cut(affine.Range(least.Lo, affine.Infinity))
	return func() { x.always[v] = before }
}

// starts returns the condition under which a loop can start. An unsigned comparison takes a negative value for a huge
// one, so for (size_t j = i - 1; j < n; j++) does not run at i = 0, and nor does for (j = n; j > i - 1; j--).
func (x *Explicit) starts(l *nest.Loop, from *nest.Expr) *nest.Expr {
	if l.Test == nil {
		return Int(1)
	}
	var conditions []*nest.Expr
	nest.Walk([]nest.Stmt{l.Test}, func(e *nest.Expr) {
		if !e.IsTest() || e.Kind != nest.Binary || nest.Common(e.Args[0].Type, e.Args[1].Type).Class != nest.Unsigned {
			return
		}
		x.always[l.Counter] = x.always.of(l.From)
		if l.Counter.Type.Class == nest.Unsigned && l.Counter.Type.Size < 8 && x.always[l.Counter].Lo < 0 {
			x.always[l.Counter] = valuesOf(l.Counter.Type) // it has wrapped round already
		}
		for _, side := range e.Args {
			isLess := side.Uses(l.Counter) != l.Down && (!l.Down || e.Text != "!=")
			if isLess && x.always.of(side).Lo < 0 {
				conditions = append(conditions, Op(Substitute(x.ideal(side), l.Counter, from), ">=", Int(0)))
			}
		}
	})
	return And(conditions...)
}

// checkWrap refuses a loop whose counter would wrap round before it fails the test.
func (x *Explicit) checkWrap(l *nest.Loop) {
	t, to, step := l.Counter.Type, x.tuned.of(l.To), x.tuned.of(l.Step).Hi
	last := affine.Range(to.Lo, to.Hi-1+step) // the value that ends the loop
	if l.Down {
		last = affine.Range(to.Lo+1-step, to.Hi)
	}
	fits := last.Within(limits(t))
	if t.Size >= 4 { // an overflow of int is undefined, and a wrap at this width leaves the arrays
		fits = t.Class != nest.Unsigned || !l.Down || last.Hi >= 0
	}
	if !fits && x.Err == nil {
		x.Err = l.Pos.Errorf("the counter %s may wrap round before this loop ends; make it an int", l.Counter.Name)
	}
}

// bound rewrites a loop's bound. A negative one stays negative, since a loop to a huge bound would leave its arrays.
func (x *Explicit) bound(e *nest.Expr) *nest.Expr {
	if x.exact(e) || x.congruent(e) && (e.Type.Size == 8 || x.always.of(e).Hi <= limits(e.Type).Hi) {
		return Simplify(x.ideal(e))
	}
	return convert(Index, x.value(e))
}

// Stored returns, as an Index, the value that a variable of type t gets from the index expression e.
func (x *Explicit) Stored(t *nest.Type, e *nest.Expr) *nest.Expr {
	stored := &nest.Expr{Kind: nest.Convert, Pos: e.Pos, Type: t, Args: []*nest.Expr{e}}
	if x.exact(stored) || x.congruent(stored) && t.Size == 8 {
		return Simplify(x.ideal(e))
	}
	return convert(Index, x.value(stored))
}

// Subscript rewrites a subscript or an extent. It is within bounds, so a value that is right modulo 2^32 is right.
func (x *Explicit) Subscript(e *nest.Expr) *nest.Expr {
	if x.congruent(e) {
		return Simplify(x.ideal(e))
	}
	return convert(Index, x.value(e))
}

// exact reports whether an index expression has the same value in C as in unbounded integers.
func (x *Explicit) exact(e *nest.Expr) bool { return x.classify(e) == exact }

// congruent reports whether the two values agree modulo the range of the expression's type.
func (x *Explicit) congruent(e *nest.Expr) bool { return x.classify(e) != different }

type agreement int

const (
	different agreement = iota
	congruent
	exact
)

// ringOperators commute with taking a remainder modulo a power of two.
var ringOperators = []string{"+", "-", "*", "~", "&", "|", "^", "<<", ""}

func (x *Explicit) classify(e *nest.Expr) agreement {
	if e.IsRounded() {
		return different
	}
	worst := exact
	for i, a := range e.Args {
		t, operand := operandType(e, i), x.classify(a)
		ring := slices.Contains(ringOperators, e.Text) && t != nil || e.Kind == nest.Convert
		switch {
		case operand == exact && (t == nil || holds(t, a.Type) || x.always.of(a).Within(limits(t))):
		case ring && (operand == exact || operand == congruent && a.Type.Size >= t.Size):
			worst = congruent
		default:
			return different
		}
	}
	overflowIsUndefined := e.Type.Class == nest.Signed && worst == exact && e.Type.Name != "char"
	if overflowIsUndefined || x.always.of(e).Within(limits(e.Type)) {
		return exact
	}
	return congruent
}

// holds reports whether every value of the type from fits in t.
func holds(t, from *nest.Type) bool {
	return t.Class == from.Class && t.Size >= from.Size || t.Class == nest.Signed && t.Size > from.Size
}

// operandType returns the type to which C converts an operand of e, or nil if it takes it as it is.
func operandType(e *nest.Expr, i int) *nest.Type {
	switch {
	case isCondition(e, i), i == 1 && (e.Text == "<<" || e.Text == ">>"):
		return nil
	case e.IsTest():
		return nest.Common(e.Args[0].Type, e.Args[1].Type)
	}
	return e.Type
}

func isCondition(e *nest.Expr, i int) bool {
	return e.Text == "&&" || e.Text == "||" || e.Text == "!" || e.Kind == nest.Choice && i == 0
}

// ideal gives an index expression the type Index throughout.
func (x *Explicit) ideal(e *nest.Expr) *nest.Expr {
	if e.Kind == nest.Convert {
		return x.ideal(e.Args[0])
	}
	out := mapOperands(e, x.ideal)
	out.Type = Index
	if out.Kind != nest.Integer && out.Find(func(a *nest.Expr) bool { return a.Var != nil }) == nil {
		if v, ok := out.Eval(nil); ok {
			return Int(v)
		}
	}
	return asExtreme(out)
}

// asExtreme spells a < b ? a : b and its like as a minimum or a maximum. It returns anything else as it is.
func asExtreme(e *nest.Expr) *nest.Expr {
	if e.Kind != nest.Choice || !slices.Contains([]string{"<", "<=", ">", ">="}, e.Args[0].Text) {
		return e
	}
	a, b := e.Args[0].Args[0], e.Args[0].Args[1]
	if e.Args[0].Text[0] == '>' {
		a, b = b, a
	}
	switch {
	case Equal(a, e.Args[1]) && Equal(b, e.Args[2]):
		return Min(Simplify(a), Simplify(b))
	case Equal(b, e.Args[1]) && Equal(a, e.Args[2]):
		return Max(Simplify(b), Simplify(a))
	}
	return e
}

// condition rewrites an expression whose type does not matter.
func (x *Explicit) condition(e *nest.Expr) *nest.Expr {
	if e.Data() == nil && x.exact(e) {
		return x.ideal(e)
	}
	return x.value(e)
}

// As rewrites an expression, and converts it to t.
func (x *Explicit) As(t *nest.Type, e *nest.Expr) *nest.Expr {
	if e.Kind != nest.Integer && e.Type.Class == nest.Unsigned && e.Data() == nil && x.exact(e) {
		return convert(t, x.ideal(e)) // needs no unsigned type, which Fortran lacks
	}
	return convert(t, x.value(e))
}

// value rewrites an expression, and keeps its type.
func (x *Explicit) value(e *nest.Expr) *nest.Expr {
	switch {
	case e.Kind == nest.Integer, e.Kind == nest.Real, e.Kind == nest.Variable && e.Var.Role == nest.Scalar:
		return e
	case e.Kind == nest.Variable, e.Data() == nil && x.congruent(e):
		return convert(e.Type, x.ideal(e))
	case e.Kind == nest.Element:
		return mapOperands(e, x.Subscript)
	case e.Kind == nest.Convert:
		return x.As(e.Type, e.Args[0])
	}
	out := *e
	out.Args = make([]*nest.Expr, len(e.Args))
	for i, a := range e.Args {
		switch t := operandType(e, i); {
		case e.Kind == nest.Pick && i == 1:
			out.Args[i] = x.Subscript(a)
		case e.Kind == nest.Pick, e.Kind == nest.Select, !a.Type.IsNumber():
			out.Args[i] = x.value(a)
		case t == nil:
			out.Args[i] = x.condition(a)
		default:
			out.Args[i] = x.As(t, a)
		}
	}
	return &out
}

// convert converts e to t. A constant is converted at once, except to char, whose sign depends on the machine.
func convert(t *nest.Type, e *nest.Expr) *nest.Expr {
	if SameNumber(t, e.Type) {
		return e
	}
	out := &nest.Expr{Kind: nest.Convert, Pos: e.Pos, Type: t, Args: []*nest.Expr{e}}
	if isLiteral(e) && t.Name != "char" {
		return foldConvert(out, e)
	}
	return out
}
