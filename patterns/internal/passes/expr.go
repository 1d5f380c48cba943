package passes

import (
	"cmp"
	"math"
	"slices"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/patterns/internal/flow"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

func (r *resolver) enter(e *flow.Expr) {
	r.countNode(e.Pos)
	if e.Kind == flow.Opaque {
		r.failWith(e.Why)
	}
	if e.Why != nil && e.Type.Kind != flow.Unknown {
		r.inexact(e.Why)
	}
}

// operand evaluates any expression. What must happen before its value is used, such as a call, is emitted.
func (r *resolver) operand(e *flow.Expr) operand {
	if isLvalue(e) {
		return r.load(r.place(e))
	}
	switch r.enter(e); e.Kind {
	case flow.Literal:
		return operand{value: e.Value}
	case flow.Address:
		return operand{pointer: r.addressOf(e.Args[0])}
	case flow.Unary:
		return operand{value: r.unary(e)}
	case flow.Binary:
		if e.Op == "&&" || e.Op == "||" {
			return operand{value: r.logical(e)}
		}
		both := r.unordered(e.Args...)
		return r.combine(e.Pos, e.Op, both[0], both[1])
	case flow.Choice:
		return r.conditional(e)
	case flow.Convert:
		return r.conversion(e)
	case flow.Assign:
		return r.assignExpr(e)
	case flow.Step:
		return r.postStep(e)
	case flow.Sequence:
		for _, a := range e.Args[:len(e.Args)-1] {
			r.evaluate(a)
		}
		return r.operand(e.Args[len(e.Args)-1])
	case flow.SizeOf:
		return operand{value: r.sizeOfType(e)}
	case flow.Call:
		return r.inline(e)
	case flow.Math:
		return operand{value: r.math(e)}
	case flow.Fill, flow.Copy:
		r.blockOperation(e)
	case flow.Swap:
		r.swap(e)
	default:
		r.fail(e.Pos, "a list of values cannot stand here")
	}
	return operand{}
}

// evaluate is operand for an expression whose value is not used. e may be nil.
func (r *resolver) evaluate(e *flow.Expr) {
	switch {
	case e == nil:
	case e.Kind == flow.Sequence, e.Kind == flow.Convert && e.Type.Kind == flow.Void:
		for _, a := range e.Args {
			r.evaluate(a)
		}
	case e.Kind == flow.Name && e.Why == nil: // as in (void)unused
	case e.Kind == flow.Step:
		target := r.place(e.Args[0])
		r.discard(r.assign(e.Pos, target, r.combine(e.Pos, e.Op, r.load(target), operand{value: integer(1)})))
	default:
		r.discard(r.operand(e))
	}
}

// discard emits an operand for its effects.
func (r *resolver) discard(x operand) {
	if x.value != nil && hasAccess(x.value) {
		r.emit(x.value)
	}
}

// unordered evaluates operands whose order the language leaves open.
func (r *resolver) unordered(list ...*flow.Expr) []operand {
	values := make([]operand, len(list))
	var work []func()
	for i, e := range list {
		work = append(work, func() { values[i] = r.operand(e) })
	}
	r.inAnyOrder(list, work...)
	return values
}

// inAnyOrder runs the parts of an expression. If a call in one changes what another uses, each compiler has its own
// result.
func (r *resolver) inAnyOrder(operands []*flow.Expr, parts ...func()) {
	starts, calls := []int{len(r.touches)}, r.calls
	for _, part := range parts {
		part()
		starts = append(starts, len(r.touches))
	}
	if r.calls == calls {
		return
	}
	for i := range len(parts) - 1 {
		for _, a := range r.touches[starts[i]:starts[i+1]] {
			if slices.ContainsFunc(r.touches[starts[i+1]:], a.conflicts) {
				r.inexact(operands[0].Pos.Errorf("a call here changes what another operand uses, and each compiler " +
					"has its own order; give the call a statement of its own"))
			}
		}
	}
}

func (a touch) conflicts(b touch) bool {
	return a.cell == b.cell && a.storage == b.storage && (a.writes || b.writes)
}

func (r *resolver) assignExpr(e *flow.Expr) operand {
	var x, old operand
	var target place
	r.inAnyOrder(e.Args, func() { x = r.operand(e.Args[1]) }, func() {
		if target = r.place(e.Args[0]); e.Op != "" {
			old = r.load(target)
		}
	})
	if e.Op != "" {
		x = r.combine(e.Pos, e.Op, old, x)
	}
	return r.assign(e.Pos, target, x)
}

func (r *resolver) postStep(e *flow.Expr) operand {
	target := r.place(e.Args[0])
	before := r.load(target)
	if before.value != nil {
		before.value = r.kept(cmp.Or(e.Args[0].Root(), &flow.Var{Name: "before"}).Name, before.value, e.Pos)
	}
	r.discard(r.assign(e.Pos, target, r.combine(e.Pos, e.Op, before, operand{value: integer(1)})))
	return before
}

// kept evaluates e now, into a temporary, and returns an expression for its value that can be used many times.
func (r *resolver) kept(name string, e *nest.Expr, at input.Pos) *nest.Expr {
	if e.Data() == nil || e.Kind == nest.Real {
		return e
	}
	t := r.temporary(name, numberType(e.Type), at)
	r.emit(r.store(at, t, e))
	return r.load(t).value
}

// valueOf returns an operand as data.
func (r *resolver) valueOf(x operand, at input.Pos) *nest.Expr {
	switch {
	case x.holder != nil:
		held := r.temporary("held", x.holder.typ, at)
		r.dataType(held.typ.Type, at)
		r.copyParts(at, held, *x.holder)
		return r.access(held)
	case x.pointer != nil:
		r.fail(at, "%s is used as a pointer; give it all its subscripts", r.nameOf(x.pointer))
	case x.value == nil:
		r.fail(at, "a number is needed here")
	}
	return x.value
}

func (r *resolver) asNumber(x operand, at input.Pos) *nest.Expr {
	e := r.valueOf(x, at)
	if !e.Type.IsNumber() {
		r.fail(at, "a real number is needed here; select a field or a part")
	}
	return e
}

// truth evaluates a condition, to its closed form if it has one.
func (r *resolver) truth(e *flow.Expr) *nest.Expr {
	x := r.operand(e)
	if x.pointer != nil {
		return r.isPresent(x.pointer, e.Pos)
	}
	cond := r.asNumber(x, e.Pos)
	if forms := r.closedForms(cond); len(forms) == 1 {
		if whole := exactInteger(forms[0], nil); whole != nil {
			return whole
		}
	}
	return cond
}

// combine is a binary operation other than && and ||.
func (r *resolver) combine(at input.Pos, op string, a, b operand) operand {
	if a.pointer != nil || b.pointer != nil {
		return r.pointerOperation(at, op, a, b)
	}
	if x, y := r.valueOf(a, at), r.valueOf(b, at); x.Type.IsComplex() || y.Type.IsComplex() {
		return operand{value: r.complexOperation(at, op, x, y)}
	}
	e := positioned(binary(op, r.asNumber(a, at), r.asNumber(b, at)), at)
	if slices.Contains([]string{"%", "<<", ">>", "&", "|", "^"}, op) && slices.ContainsFunc(e.Args, isFloating) {
		r.fail(at, "%s needs integers", op)
	}
	r.checkEnums(e)
	return operand{value: e}
}

// checkEnums notes an operation whose result depends on whether an enum is signed, which each compiler decides.
func (r *resolver) checkEnums(e *nest.Expr) {
	isEnum := func(a *nest.Expr) bool { return a.Type.Name == "enum" }
	mayBeNegative := func(a *nest.Expr) bool {
		v, isLiteral := literalValue(a)
		return !isEnum(a) && a.Type.IsInteger() && (!isLiteral || v < 0)
	}
	switch {
	case !slices.ContainsFunc(e.Args, isEnum), isFloating(e), slices.Contains([]string{"==", "!=", "!"}, e.Text):
	case e.Text == "-", e.Text == "~", slices.ContainsFunc(e.Args, mayBeNegative):
		r.inexact(e.Pos.Errorf("the result of %s depends on whether the compiler makes this enum signed; "+
			"cast it to int", e.Text))
	}
}

// checkToEnum notes a number that becomes an enum, whose size and sign each compiler decides.
func (r *resolver) checkToEnum(t *nest.Type, e *nest.Expr, at input.Pos) {
	var fits func(e *nest.Expr) bool
	fits = func(e *nest.Expr) bool {
		v, isLiteral := literalValue(e)
		return e.Type.Name == "enum" || isLiteral && v >= 0 && v <= math.MaxInt8 ||
			e.Kind == nest.Choice && fits(e.Args[1]) && fits(e.Args[2])
	}
	if t.Name == "enum" && !fits(e) {
		r.inexact(at.Errorf("the compiler decides which values this enum can hold; use an int"))
	}
}

func (r *resolver) unary(e *flow.Expr) *nest.Expr {
	if e.Op == "!" {
		return operator(nest.Unary, e.Pos, "!", intType, r.truth(e.Args[0]))
	}
	x := r.operand(e.Args[0])
	if a := r.valueOf(x, e.Pos); a.Type.IsComplex() && e.Op == "-" {
		re, im := r.parts(a, e.Pos)
		return r.compose(a.Type, minus(re), minus(im), e.Pos)
	}
	a := r.asNumber(x, e.Pos)
	if e.Op == "+" {
		return convert(e.Type.Number, a)
	}
	if e.Op == "~" && isFloating(a) {
		r.fail(e.Pos, "~ needs an integer")
	}
	out := operator(nest.Unary, e.Pos, e.Op, nest.Common(a.Type, intType), a)
	r.checkEnums(out)
	return out
}

func (r *resolver) conversion(e *flow.Expr) operand {
	switch e.Type.Kind {
	case flow.Void:
		r.evaluate(e.Args[0])
		return operand{}
	case flow.Pointer:
		return operand{pointer: r.cast(r.pointer(e.Args[0]), r.typeOf(e.Type.Elem), e.Pos)}
	case flow.Number:
	default:
		r.dataType(e.Type, e.Pos)
		r.fail(e.Pos, "only casts to numbers and pointers are supported")
	}
	x := r.operand(e.Args[0])
	if a := r.valueOf(x, e.Pos); a.Type.IsComplex() || e.Type.Number.IsComplex() {
		return operand{value: r.converted(e.Type.Number, a, e.Pos)}
	}
	r.checkToEnum(e.Type.Number, r.asNumber(x, e.Pos), e.Pos)
	return operand{value: operator(nest.Convert, e.Pos, "", e.Type.Number, r.asNumber(x, e.Pos))}
}

func (r *resolver) sizeOfType(e *flow.Expr) *nest.Expr {
	for t := e.Of; t != nil; t = t.Elem {
		if t.Kind == flow.Array && t.Length.Has(func(x *flow.Expr) bool { return x.Var != nil && !x.Var.IsFixed() }) {
			r.fail(e.Pos, "the length of this array may have changed since its declaration")
		}
	}
	return convert(e.Type.Number, r.bytesIn(r.typeOf(e.Of), e.Pos))
}

func (r *resolver) bytesIn(t *ctype, at input.Pos) *nest.Expr {
	size := int64(flow.PointerSize)
	switch {
	case t.Kind == flow.Array && t.length != nil:
		return binary("*", t.length, r.bytesIn(t.elem, at))
	case t.Kind != flow.Pointer:
		size = r.dataType(t.Type, at).Size
	}
	return &nest.Expr{Kind: nest.Integer, Pos: at, Type: nest.Number(nest.Unsigned, 8), Value: size}
}

func (r *resolver) math(e *flow.Expr) *nest.Expr {
	var args []*nest.Expr
	for _, x := range r.unordered(e.Args...) {
		args = append(args, r.valueOf(x, e.Pos))
	}
	if e.Type.Number.IsComplex() || args[0].Type.IsComplex() {
		return r.complexFunction(e, args)
	}
	a := args[0]
	switch forms := r.closedForms(a); {
	case e.Op == "min", e.Op == "max":
		a, b := r.kept("operand", a, e.Pos), r.kept("operand", args[1], e.Pos)
		if e.Op == "min" {
			return choice(binary("<", b, a), b, a)
		}
		return choice(binary("<", a, b), b, a)
	case e.Op == "abs" && len(forms) == 1 && forms[0].Data() == nil: // so that it remains an index expression
		return choice(binary("<", forms[0], integer(0)), binary("-", integer(0), forms[0]), forms[0])
	case e.Op == "abs":
		return operator(nest.Call, e.Pos, "llabs", e.Type.Number, a)
	}
	return operator(nest.Call, e.Pos, e.Op, e.Type.Number, args...)
}
