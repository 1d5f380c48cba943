package c

import (
	"fmt"
	"slices"
	"strings"

	"github.com/bitloom-hpc/bitloom/patterns/internal/flow"
	"github.com/bitloom-hpc/bitloom/patterns/internal/passes"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// This file gives the variables of a timed excerpt the harness's inputs.

// inputFor returns what the harness gives a variable, or "" if the source's own value stands.
func (t *timer) inputFor(b passes.Binding) string {
	switch v := b.Var; {
	case b.IsTest && slices.ContainsFunc(t.Inputs, func(other passes.Binding) bool {
		return other.Var == nil && t.spell(other.Path, true) == t.spell(b.Path, true)
	}):
	case b.IsTest && v.Value != 0:
		return "BL_OBJECT(4096)"
	case b.Parts > 0:
		return fmt.Sprintf("BL_OBJECT(%d * sizeof *%s)", b.Parts, t.spell(b.Path, true))
	case b.Array != nil:
		return fmt.Sprintf("BL_POINTER(bl_pointers[%d])", b.Array.Index)
	case b.IsTest, b.Path.Var.Undeclared:
	case v.Role == nest.Size && v.Runtime:
		return fmt.Sprintf("(__typeof__(%s))bl_sizes[%d]", t.spell(b.Path, true), v.Index)
	case v.Role == nest.Size && v.Init == nil && b.Path.Var.Origin != nest.Global:
		return fmt.Sprint(v.Value)
	case v.Input && v.Type.IsInteger():
		return fmt.Sprintf("(__typeof__(%s))bl_integer", t.spell(b.Path, true))
	case v.Input && v.Type.IsNumber():
		return "bl_real"
	}
	return ""
}

// bind puts the statement that gives a variable its input where the source gives it one.
func (t *timer) bind(b passes.Binding) {
	v, d, name, value := b.Path.Var, t.variables[b.Path.Var], t.spell(b.Path, true), t.inputFor(b)
	if d == nil || d.nameAt < 0 {
		return
	}
	isPlain, text := len(b.Path.Steps) == 0, "BL_SET("+name+", "+value+") "
	t.define(b, d)
	switch a := b.Array; {
	case a != nil && b.Type.Kind == flow.Array && a.Rows == 0:
		if a.Private || a.Values != nil || v.Origin != nest.Global && v.Origin != nest.Parameter &&
			(!t.fn.Holds(d.Span) || d.First > t.timed.First) {
			return // it is the kernel's own scratch space
		}
		text = fmt.Sprintf("bl_bind(%d, (void *)%s); ", a.Index, name)
	case a != nil && b.Type.Kind == flow.Array:
		text = fmt.Sprintf("__builtin_memcpy((void *)%[1]s, bl_pointers[%[2]d], %[3]d * sizeof *%[1]s); ", name,
			a.Index,
			a.Extents[0])
	case value == "":
		return
	case b.Site != nil && b.Site.Stmt.Var == v && isPlain:
		t.values[v] = strings.Replace(value, "(__typeof__("+name+"))", "", 1)
		return
	case b.Site == nil && v.Origin == nest.Parameter && isPlain:
		t.arguments[v] = t.argument(b, value)
		return
	}
	t.place(b, d, text)
}

// place puts text where a variable gets its value.
func (t *timer) place(b passes.Binding, d *declared, text string) {
	switch v, name, holder := b.Path.Var, t.spell(b.Path, true), t.holder(d.First); {
	case b.Site != nil && holder != nil && holder != t.holder(b.Site.Stmt.First):
		t.err = b.Site.Stmt.Pos.Errorf("this statement sets %s from another function", name)
	case b.Site != nil:
		t.atHole[b.Site.Stmt] += text
	case v.Origin == nest.Global:
		t.inDrive += text + "\n"
	case v.Origin == nest.Parameter:
		t.atEntry += text
	default:
		t.after[d.whole.Last] += text
	}
}

// define makes a declaration one that the harness can write to, and that needs no other file.
func (t *timer) define(b passes.Binding, d *declared) {
	isConstant := b.Array != nil && b.Array.Values != nil || b.Var != nil && !b.Var.Runtime && !b.Var.Input
	isOwn := !slices.ContainsFunc(b.Path.Steps, func(s flow.PathStep) bool { return s.Pointer })
	for i := d.whole.First; i < d.nameAt && d.whole.Last > 0; i++ {
		isConst := t.ts.text(i) == "const" && isOwn && !isConstant && d.variable.Type.IsConst() &&
			(d.variable.Origin != nest.Parameter || len(b.Path.Steps) > 0)
		if t.ts.text(i) == "extern" && t.ts[i+1].kind != quoted || t.ts.text(i) == "register" ||
			isConst && d.variable.Type.Kind != flow.Pointer {
			t.replace(flow.Span{First: i, Last: i}, "")
		}
	}
	if b.Array != nil && b.Type.Kind == flow.Array && b.Type.Length == nil && t.ts.text(d.nameAt+2) == "]" {
		length := b.Array.Extents[0]
		for _, extent := range b.Array.Extents[1 : 1+len(b.Array.Extents)-b.Array.Rank] {
			length *= extent
		}
		t.after[d.nameAt+1] = fmt.Sprint(length)
	}
}

func (t *timer) argument(b passes.Binding, value string) string {
	switch v := b.Var; {
	case b.Parts > 0 || b.IsTest:
		// The type is not visible to the caller, and no struct that has a layout is larger.
		value = fmt.Sprintf("BL_OBJECT(%d << 24)", max(b.Parts, 1))
	case v != nil && v.Role == nest.Size && t.KnowsSizes && t.fn.static:
		return fmt.Sprint(v.Value)
	case v != nil:
		return strings.Replace(value, "(__typeof__("+b.Path.Var.Name+"))", "", 1)
	}
	if t.isReference(b.Path.Var) {
		return "bl_object{(" + value + ").p}"
	}
	return value
}
