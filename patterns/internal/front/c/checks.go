package c

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/bitloom-hpc/bitloom/patterns/internal/flow"
	"github.com/bitloom-hpc/bitloom/patterns/internal/passes"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// This file words a guard's conditions and arguments.

// checkTypes adds what the compiler can decide: the types of variables, and what names and sizeof stand for.
func (c *caller) checkTypes(spans []flow.Span) {
	isInside := func(at int) bool {
		return slices.ContainsFunc(spans, func(s flow.Span) bool { return s.Holds(flow.Span{First: at, Last: at}) })
	}
	for _, b := range c.Typed {
		c.check(c.typeCheck(c.name(b.Path), b.Type))
	}
	for _, f := range c.facts {
		if !isInside(f.at) || slices.ContainsFunc(f.needs, func(e *entity) bool { return isInside(e.at) }) {
			continue
		}
		if i := slices.IndexFunc(f.needs, func(e *entity) bool { return !c.isVisible(e) }); i >= 0 {
			c.fail("%s cannot be named before these loops", f.needs[i].name)
		}
		c.check(f.condition)
	}
}

func (c *caller) checkValues() {
	for _, stage := range c.Stages {
		if stage.Cond.Kind != nest.Integer {
			c.check(c.expr(stage.Cond))
		}
		if d := c.variables[stage.Pointer.Var]; d == nil || !d.reference || len(stage.Pointer.Steps) > 0 {
			c.check(c.name(stage.Pointer) + " != 0")
			c.watch(stage.Pointer, false)
		}
	}
	for _, pin := range c.Pins {
		c.check(c.name(pin.Path) + " == " + c.expr(pin.Value))
		c.watch(pin.Path, false)
	}
	for _, pair := range c.Equals {
		c.check(c.name(pair[0]) + " == " + c.name(pair[1]))
		c.watch(pair[0], false)
	}
	for _, length := range c.Lengths {
		row := c.name(length.Path) + strings.Repeat("[0]", length.Level)
		c.check(fmt.Sprintf("sizeof %[1]s == (size_t)%[2]s * sizeof %[1]s[0]", row, c.expr(length.Value)))
	}
}

func (c *caller) bind() {
	for _, b := range c.Inputs {
		switch v := b.Var; {
		case v == nil:
			if c.Arrays[b.Array] = c.name(b.Path); b.Type.Kind == flow.Pointer {
				c.watch(b.Path, false)
			}
		case v.Role == nest.Size && !v.Runtime:
		case b.IsTest:
			c.Values[v] = "(" + c.name(b.Path) + " != 0)"
			c.watch(b.Path, false)
		default:
			if c.Values[v] = c.name(b.Path); v.Output || !v.Type.IsNumber() {
				c.needsAddress(b.Path)
			}
			c.watch(b.Path, v.Output)
		}
	}
	for _, m := range c.Moves {
		c.Assigned = append(c.Assigned, Assigned{c.name(m.Path), c.target(m.To)})
		c.needsAddress(m.Path)
		c.watch(m.Path, true)
	}
}

func (c *caller) needsAddress(p flow.Path) {
	if d := c.variables[p.Var]; d != nil && d.register && len(p.Steps) == 0 {
		c.fail("%s is a register variable, which these loops cannot set from another function", p.Var.Name)
	}
}

// watch notes a variable that a pointer could lead to.
func (c *caller) watch(p flow.Path, isWritten bool) {
	v, isBehindPointer := p.Var, slices.ContainsFunc(p.Steps, func(s flow.PathStep) bool { return s.Pointer })
	isPrivate := !v.Escapes && !v.MayBeBound && v.Origin != nest.Global || v.Type.IsConst() || c.isReference(v)
	if !isBehindPointer && isPrivate {
		return
	}
	text := c.name(p)
	if i := slices.IndexFunc(c.Watched, func(w Watched) bool { return w.Lvalue == text }); i >= 0 {
		c.Watched[i].Written = c.Watched[i].Written || isWritten
	} else {
		c.Watched = append(c.Watched, Watched{text, isWritten})
	}
}

func (c *caller) target(t *passes.Target) string {
	switch {
	case t.Cond != nil:
		return "(" + c.expr(t.Cond) + " ? " + c.target(t.Arms[0]) + " : " + c.target(t.Arms[1]) + ")"
	case t.From == nil:
		return "(uintptr_t)0"
	}
	return "((uintptr_t)" + c.name(*t.From) + " + (uintptr_t)" + c.expr(t.Bytes) + ")"
}

// expr writes an expression of the region's inputs with the source's names, and so with its types.
func (c *caller) expr(e *nest.Expr) string {
	var args []string
	for _, a := range e.Args {
		args = append(args, c.expr(a))
	}
	switch e.Kind {
	case nest.Integer:
		if e.Type.Class == nest.Signed && e.Type.Size <= 4 {
			return "(" + strconv.FormatInt(e.Value, 10) + ")"
		}
		return fmt.Sprintf("((%s)%#xull)", e.Type.CName(), uint64(e.Value))
	case nest.Variable:
		if b := c.Sources[e.Var]; b.IsTest {
			return "(" + c.name(b.Path) + " != 0)"
		}
		return c.name(c.Sources[e.Var].Path)
	case nest.Unary:
		return "(" + e.Text + args[0] + ")"
	case nest.Binary:
		return "(" + args[0] + " " + e.Text + " " + args[1] + ")"
	case nest.Choice:
		return "(" + args[0] + " ? " + args[1] + " : " + args[2] + ")"
	case nest.Convert:
		if !e.Type.IsBool() {
			return "((" + e.Type.SourceName() + ")" + args[0] + ")"
		}
		return "(" + args[0] + " != 0)"
	case nest.Real:
		return "((" + e.Type.CName() + ")" + e.Text + ")"
	}
	c.fail("a condition in these loops cannot be tested before them")
	return ""
}

// typeCheck returns a condition in C that the compiler gives an lvalue the type t. It is "" if there is nothing to say.
func (u *unit) typeCheck(lvalue string, t *flow.Type) string {
	var checks []string
	switch data, err := t.Data(); {
	case t.IsAddress():
		if n, ok := flow.Constant(t.Length); ok && t.Kind == flow.Array {
			checks = append(checks, fmt.Sprintf("sizeof %[1]s == %[2]d * sizeof %[1]s[0]", lvalue, n))
		}
		if t.Elem.Kind == flow.Pointer {
			checks = append(checks, fmt.Sprintf("sizeof %s[0] == sizeof(void *)", lvalue))
		}
		checks = append(checks, u.typeCheck(lvalue+"[0]", t.Elem))
	case err != nil:
	case t.Kind == flow.Struct:
		checks = append(checks, fmt.Sprintf("sizeof %s == %d", lvalue, data.Size))
		for i, f := range t.Record.Fields {
			checks = append(checks, u.typeCheck(lvalue+"."+f.Name, f.Type),
				fmt.Sprintf("BITLOOM_OFFSET(%s, %s) == %d", lvalue, f.Name, data.Fields[i].Offset))
		}
	case data.Name == "enum":
		checks = append(checks, "sizeof "+lvalue+" == 4")
	case data.IsComplex():
		checks = append(checks, fmt.Sprintf("BITLOOM_IS(%s, %s _Complex)", lvalue, data.Fields[0].Type.CName()))
	case data.IsBool():
		checks = append(checks, fmt.Sprintf("BITLOOM_IS(%s, BITLOOM_BOOL)", lvalue))
	default:
		checks = append(checks, fmt.Sprintf("BITLOOM_IS(%s, %s)", lvalue, data.SourceName()))
	}
	return strings.Join(slices.DeleteFunc(checks, func(c string) bool { return c == "" }), " && ")
}
