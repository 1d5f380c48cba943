package nest

import (
	"fmt"
	"strings"
)

var kindNames = map[Kind]string{
	Minimum: "min", Maximum: "max", InTile: "inTile", Deposit: "deposit", Address: "address", Invoke: "invoke",
	Shuffle: "shuffle", Prefetch: "prefetch", UnrollVectors: "unrollVectors", DeclareLanes: "lanes",
	DeclareLocal: "local", VectorAt: "vector", Lane: "lane", Splat: "splat", ConvertLanes: "convert", Blend: "blend",
	Update: "update",
}

// Dump prints statements at any stage of lowering, for those who work on the passes. Nothing reads it back.
func Dump(body []Stmt) string {
	var b strings.Builder
	dump(&b, body, "")
	return b.String()
}

func dump(b *strings.Builder, body []Stmt, indent string) {
	block := func(head string, d *Directive, body []Stmt) {
		if d != nil {
			head += " omp " + d.Name
		}
		b.WriteString(indent + head + "\n")
		dump(b, body, indent+"  ")
	}
	for _, s := range body {
		switch s := s.(type) {
		case *Loop:
			way := map[bool]string{false: "below", true: "above"}[s.Down]
			head := fmt.Sprintf("for %s from %s %s %s by %s", s.Counter.Name, s.From.Dump(), way, s.To.Dump(),
				s.Step.Dump())
			if s.Unroll {
				head += " unrolled"
			}
			block(head, s.Directive, s.Body)
		case *If:
			block("if "+s.Cond.Dump(), s.Directive, s.Then)
			if len(s.Else) > 0 {
				block("else", nil, s.Else)
			}
		case *Expr:
			block(s.Dump(), nil, nil)
		}
	}
}

// Dump prints all of an expression, where String leaves out what would clutter a message.
func (e *Expr) Dump() string {
	var args, operands []string
	for i, a := range e.Args {
		text := a.Dump()
		args = append(args, text)
		chains := i == 0 && e.Kind == Binary && a.Kind == Binary && additive(e) && additive(a)
		if !chains && (a.Kind == Binary || a.Kind == Choice || a.Kind == Assign) {
			text = "(" + text + ")"
		}
		operands = append(operands, text)
	}
	switch e.Kind {
	case Integer, Real, Variable:
		return e.String()
	case Element:
		return e.Ref.format((*Expr).Dump)
	case Select:
		return args[0] + "." + e.Text
	case Pick:
		return args[0] + "[" + args[1] + "]"
	case Unary:
		return e.Text + operands[0]
	case Binary:
		return operands[0] + " " + e.Text + " " + operands[1]
	case Choice:
		return operands[0] + " ? " + operands[1] + " : " + operands[2]
	case Convert:
		return "(" + e.Type.CName() + ")" + operands[0]
	case Assign:
		return strings.TrimSpace(e.Text + " " + args[0] + " = " + args[1])
	}
	if e.Value != 0 {
		args = append(args, fmt.Sprintf("%#x", e.Value))
	}
	return kindNames[e.Kind] + e.Text + "(" + strings.Join(args, ", ") + ")"
}
