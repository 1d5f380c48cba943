package c

import (
	"fmt"
	"slices"
	"strings"

	"github.com/bitloom-hpc/bitloom/patterns/internal/flow"
	"github.com/bitloom-hpc/bitloom/patterns/internal/passes"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// This file makes an excerpt run without the rest of its program. What the kernel passes over gives way to the
// harness's inputs, and the kernel's statements go into its loop.

const timedMacros = `
#ifdef __cplusplus
struct bl_any { void *p; template <class T> operator T *() const { return (T *)p; } };
struct bl_object { void *p; template <class T> operator T &() const { return *(T *)p; } };
#define BL_POINTER(p) bl_any{p}
#else
#define BL_POINTER(p) p
#endif
#define BL_OBJECT(bytes) \
    BL_POINTER(({ static void *bl_own; bl_own ? bl_own : (bl_own = __builtin_calloc(1, bytes)); }))
#define BL_SET(lvalue, value) { __typeof__(lvalue) bl_value = value; \
    __builtin_memcpy((void *)&(lvalue), (const void *)&bl_value, sizeof bl_value); }
#define main bl_main
`

// A timer writes the timed form of an excerpt.
type timer struct {
	*Excerpt
	*passes.Result
	timed     flow.Span
	atHole    map[*flow.Stmt]string
	arguments map[*flow.Var]string
	values    map[*flow.Var]string // that replace initialisers
	atEntry   string
	inDrive   string
	closers   string // the braces that end with the kernel's last statement
	err       error
}

// Timed returns the program that times the excerpt. It needs the declarations of package driver's Interface, and gets
// the arrays behind pointers from bl_pointers, which setUp fills. Loop n of sliced takes its bounds from bl_bounds.
func (x *Excerpt) Timed(setUp string, sliced []*nest.Loop) (string, error) {
	t := &timer{
		Excerpt: x, Result: x.result, atHole: map[*flow.Stmt]string{}, arguments: map[*flow.Var]string{},
		values: map[*flow.Var]string{},
	}
	t.timed = flow.Span{First: t.Items[t.Start].First, Last: t.Items[len(t.Items)-1].Last}
	for _, b := range t.Inputs {
		t.bind(b)
	}
	t.fillHoles()
	t.dropDeclarations()
	t.leadTo(x.fn.Body)
	t.repeat()
	for n, loop := range sliced {
		t.slice(n, loop, sliced)
	}
	t.prototype()
	return timedMacros + x.file(t.drive(setUp)), t.err
}

func (t *timer) fillHoles() {
	for _, h := range t.Holes {
		s, text := h.Stmt, "{ "+t.atHole[h.Stmt]+"}"
		switch holder := t.holder(s.First); {
		case h.Around:
		case s.Var != nil:
			d := t.variables[s.Var]
			if value := t.values[s.Var]; value != "" && s.Var.Init == nil {
				t.after[d.Last] += "= " + value
			} else if value != "" {
				t.replace(d.value, "= "+value)
			} else if s.Var.Init != nil {
				t.replace(d.value, "= {0}")
			}
			if !strings.Contains(t.after[s.Last], t.atHole[s]) {
				t.after[s.Last] += t.atHole[s]
			}
		case s.Kind == flow.Return && holder == t.fn:
			t.replace(s.Span, map[bool]string{false: "{}", true: "goto bl_done;"}[t.timed.Holds(s.Span)])
		case s.Kind == flow.Return && holder.Result.Kind != flow.Void:
			t.replace(s.Span, "return 0;")
		case s.Kind != flow.Declare:
			t.replace(s.Span, text)
		}
	}
}

// isGone reports whether the program lacks a token.
func (t *timer) isGone(at int) bool {
	for first, r := range t.replaced {
		if first <= at && at <= r.last {
			return true
		}
	}
	return t.fn.Holds(flow.Span{First: at, Last: at}) && at > t.timed.Last
}

// dropDeclarations removes those that only what is passed over uses, since their types may come from missing headers.
func (t *timer) dropDeclarations() {
	isGone := t.isGone
	needed := map[flow.Span]bool{}
	for v, d := range t.variables {
		if v.Origin == nest.Global || v.Origin == nest.Parameter || d.whole.Last == 0 {
			continue
		}
		isBound := slices.ContainsFunc(t.Inputs, func(b passes.Binding) bool { return b.Path.Var == v })
		isOdd := v.Type.Kind == flow.Unknown || v.Type.Kind == flow.Struct || v.Init != nil && isGone(d.value.First)
		needed[d.whole] = needed[d.whole] || !isOdd || isBound || slices.ContainsFunc(d.uses, func(at int) bool {
			return !isGone(at)
		})
	}
	for span, isNeeded := range needed {
		if !isNeeded && !t.ts[span.First:span.Last].has("{") || !isNeeded && isGone(span.Last-1) {
			t.replace(span, ";")
		}
	}
}

// leadTo keeps, of a statement around the kernel, the declarations and what leads to the kernel.
func (t *timer) leadTo(s *flow.Stmt) {
	i := slices.IndexFunc(s.Body, func(inner *flow.Stmt) bool { return inner.Last >= t.timed.First })
	inner, last := s.Body[i], s.Body[i].Last
	if slices.Contains(t.Items, inner) {
		last = t.timed.Last
	} else {
		t.leadTo(inner)
	}
	if s.Kind == flow.Block && (t.ts.text(s.First) == "{" || s == t.fn.Body) {
		t.replace(flow.Span{First: last + 1, Last: s.Last - map[bool]int{false: 1}[s == t.fn.Body && t.fn.fragment]},
			"")
		return
	}
	head := "{ "
	for _, first := range s.Start {
		if first.Var != nil {
			d := t.variables[first.Var]
			if t.replace(d.value, "= {0}"); first == s.Start[len(s.Start)-1] {
				head += t.tokensIn(first.Span).String()
			}
		}
	}
	t.replace(flow.Span{First: s.First, Last: inner.First - 1}, head+t.atHole[s])
	if t.replace(flow.Span{First: last + 1, Last: s.Last}, ""); s.Last == t.timed.Last {
		t.closers += "} "
	} else {
		t.after[s.Last] += "}"
	}
}

// repeat puts the kernel's statements into the harness's loop. Each repetition starts with the same variables.
func (t *timer) repeat() {
	var save, restore, report string
	for i, p := range t.Stored {
		isLate := slices.ContainsFunc(t.Inputs, func(b passes.Binding) bool {
			return b.Path.Var == p.Var && b.Site != nil && t.timed.Holds(b.Site.Stmt.Span)
		})
		if d := t.variables[p.Var]; d != nil && d.at < t.timed.First && !isLate && t.isNamedAt(d, t.Items[t.Start]) &&
			slices.ContainsFunc(d.uses, func(at int) bool {
				return t.timed.Holds(flow.Span{First: at, Last: at}) && !t.isGone(at) ||
					t.holder(at) != t.fn
			}) && (len(p.Steps) > 0 || !p.Var.Type.IsConst()) {
			save += fmt.Sprintf("__typeof__(%[1]s) bl_saved%[2]d = %[1]s; ", t.spell(p, true), i)
			restore += fmt.Sprintf("%s = bl_saved%d; ", t.spell(p, true), i)
		}
	}
	last := t.Items[len(t.Items)-1]
	for _, v := range t.Kernel.Scalars {
		if p, isNamed := t.Outputs[v]; isNamed && v.Type.IsNumber() &&
			(t.isNamedAt(t.variables[p.Var], last) || last.Var == p.Var) {
			report += fmt.Sprintf("bl_result(%d, %s); ", v.Index, t.spell(p, true))
		}
	}
	for _, b := range t.Inputs {
		if b.Array != nil && b.Path.Var.Origin == nest.Parameter && len(b.Path.Steps) == 0 && b.Site == nil {
			// or restrict would let the harness miss its stores
			t.atEntry += "bl_escape(" + t.spell(b.Path, true) + "); "
		}
	}
	t.replaceReturns()
	if last.Kind == flow.Return {
		t.before[last.First], report = t.before[last.First]+report, ""
	}
	if !t.fn.fragment {
		t.after[t.fn.Body.First] += t.atEntry
	}
	t.before[t.timed.First] = save + "while (bl_next()) { " + restore + "{ " + t.before[t.timed.First]
	t.after[t.timed.Last] += report + "} bl_done:; } __builtin_trap(); " + t.closers
}

// isNamedAt reports whether a variable can be named at a statement.
func (t *timer) isNamedAt(d *declared, s *flow.Stmt) bool {
	return d != nil && (t.cplusplus && d.space != nil || t.sites[s] != nil && t.sites[s].find(d.name) == d.entity) &&
		d.at < s.First
}

func (t *timer) replaceReturns() {
	for s := range flow.Statements(t.Items[t.Start:]...) {
		if _, isHole := t.replaced[s.First]; s.Kind != flow.Return || isHole {
			continue
		}
		text, value := "{ ", flow.Span{First: s.First + 1, Last: s.Last - 1}
		if s.Expr != nil && s.Expr.Type.Kind == flow.Number && s.Expr.Type.Number.IsNumber() {
			index, cast := -1, ""
			if slices.Contains(t.Kernel.Scalars, t.Returned) {
				index, cast = t.Returned.Index, "("+t.Returned.Type.CName()+")"
			}
			text += fmt.Sprintf("bl_result(%d, %s(%s)); ", index, cast, t.tokensIn(value))
		} else if s.Expr != nil {
			text += "(void)(" + t.tokensIn(value).String() + "); "
		}
		t.replace(s.Span, text+"goto bl_done; }")
	}
}

// slice gives a loop the bounds that the harness sets, in the form that OpenMP demands.
func (t *timer) slice(n int, loop *nest.Loop, all []*nest.Loop) {
	s := t.Loops[loop]
	isShared := slices.ContainsFunc(all, func(other *nest.Loop) bool { return other != loop && t.Loops[other] == s })
	if s == nil || isShared || len(s.Start) != 1 || s.Step == nil || s.Step.Kind == flow.Sequence ||
		s.Expr == nil || s.Expr.Kind != flow.Binary || s.Expr.Op == "&&" || s.Expr.Has((*flow.Expr).IsStore) ||
		!s.Step.IsStore() || !s.Step.Type.IsInteger() || s.Start[0].Expr != nil && s.Start[0].Expr.Kind != flow.Assign {
		t.err = t.Kernel.Pos.Errorf("the outermost loops of %s cannot be cut into slices as they are written",
			t.Kernel.Name)
		return
	}
	test, sign, name := "<", "+", loop.Counter.Name
	if loop.Down {
		test, sign = ">", "-"
	}
	step, _ := loop.Step.Eval(nil) // the kernel has been traced, so nothing divides by zero
	bound := func(i int) string { return fmt.Sprintf("(%s)bl_bounds[%d]", loop.Counter.Type.SourceName(), i) }
	t.replace(flow.Span{First: t.ts.find(s.Start[0].First, "="), Last: s.Step.Last},
		fmt.Sprintf("= %s; %s %s %s; %s %s= %d", bound(2*n), name, test, bound(2*n+1), name, sign, step))
	for i, token := range t.ts {
		if text := token.pragma(); strings.Contains(text, "parallel") && strings.Contains(text, "none") &&
			!strings.Contains(text, "bl_bounds") {
			token = t.respelled(token, i)
			t.replace(flow.Span{First: i, Last: i}, "\n#"+token.text+" shared(bl_bounds)\n")
		}
	}
}

// prototype gives the function a head by which it can be called with conversions.
func (t *timer) prototype() {
	f := t.fn
	for i := f.First; i < f.name && !f.fragment; i++ {
		if !f.static && isOneOf(t.ts.text(i), "inline __inline __inline__") { // or there would be no definition to call
			t.replace(flow.Span{First: i, Last: i}, "")
		}
	}
	if !f.oldStyle {
		return
	}
	var parameters []string
	for _, q := range f.Params {
		d, specifiers := t.variables[q], "int"
		if d.whole.Last > 0 {
			first := slices.MinFunc(f.Params, func(a, b *flow.Var) int {
				return t.offsetIn(a, d.whole) - t.offsetIn(b, d.whole)
			})
			specifiers = t.tokensIn(flow.Span{First: d.whole.First, Last: t.variables[first].First - 1}).String()
		}
		parameters = append(parameters, specifiers+" "+t.tokensIn(d.Span).String())
	}
	t.replace(flow.Span{First: f.open, Last: f.Body.First - 1}, "("+strings.Join(parameters, ", ")+")")
}

// offsetIn orders the parameters of one old-style declaration before all others.
func (t *timer) offsetIn(q *flow.Var, whole flow.Span) int {
	if d := t.variables[q]; d.whole.First == whole.First {
		return d.First
	}
	return len(t.ts)
}

// drive returns bl_drive, which calls the function.
func (t *timer) drive(setUp string) string {
	f, name := t.fn, fragmentName
	if !f.fragment {
		name = f.entity.qualified(t.cplusplus)
	}
	var arguments []string
	for _, q := range f.Params {
		d, value := t.variables[q], t.arguments[q]
		switch {
		case d == nil:
			continue
		case value != "":
		case d.reference:
			value = "bl_object{__builtin_calloc(1, 1 << 24)}"
		case t.cplusplus:
			value = "{}"
		case q.Type.Kind == flow.Struct || q.Type.Kind == flow.Unknown:
			specifiers := t.tokensIn(flow.Span{First: d.whole.First, Last: d.nameAt - 1}).String()
			value = "(" + strings.Replace(specifiers, "register ", "", 1) + "){0}"
		default:
			value = "0" // the kernel does not use it
		}
		arguments = append(arguments, value)
	}
	text := "void bl_drive(void) {\n" + setUp + t.inDrive
	if !f.fragment && (!f.static || !t.KnowsSizes) && len(f.entity.functions) == 1 {
		// Through a pointer, as if from another file.
		text, name = text+fmt.Sprintf("__typeof__(%[1]s) *volatile bl_function = %[1]s;\n", name), "bl_function"
	}
	return text + name + "(" + strings.Join(arguments, ", ") + ");\n}\n"
}

// TakesPointerTo reports whether the timed program needs an entry of bl_pointers for an array. It declares any other.
func (x *Excerpt) TakesPointerTo(a *nest.Array) bool {
	return slices.ContainsFunc(x.result.Inputs, func(b passes.Binding) bool {
		return b.Array == a && (b.Type.Kind == flow.Pointer || a.Rows > 0)
	})
}
