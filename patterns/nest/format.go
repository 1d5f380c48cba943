package nest

import (
	"strconv"
	"strings"
)

// String returns the reference as the source has it, such as "B[k][j]".
func (r *Ref) String() string { return r.format((*Expr).String) }

func (r *Ref) format(subscript func(*Expr) string) string {
	var b strings.Builder
	b.WriteString(r.Array.Name)
	for _, s := range r.Subscripts {
		b.WriteString("[" + subscript(s) + "]")
	}
	for _, m := range r.Path {
		if m.Field != nil {
			b.WriteString("." + m.Field.Name)
		} else {
			b.WriteString("[" + subscript(m.Subscript) + "]")
		}
	}
	return b.String()
}

// String returns an index expression in compact form, for messages and tables.
func (e *Expr) String() string {
	e = e.Bare()
	switch e.Kind {
	case Integer:
		return strconv.FormatInt(e.Value, 10)
	case Variable:
		return e.Var.Name
	case Element:
		return e.Ref.String()
	case Unary:
		return e.Text + e.Args[0].operand()
	case Binary:
		first := e.Args[0].Bare()
		left := first.operand()
		if additive(e) && first.Kind == Binary && (additive(first) || first.Text == "*") {
			left = first.String()
		}
		return left + e.Text + e.Args[1].operand()
	case Choice:
		return e.Args[0].operand() + "?" + e.Args[1].operand() + ":" + e.Args[2].operand()
	case Convert:
		return e.Args[0].operand()
	case Real:
		return e.Text
	case Call:
		if len(e.Args) == 1 {
			return e.Text + "(" + e.Args[0].String() + ")"
		}
		return e.Text + "()"
	}
	return e.Args[0].String()
}

func additive(e *Expr) bool { return e.Text == "+" || e.Text == "-" }

func (e *Expr) operand() string {
	e = e.Bare()
	if e.Kind == Binary || e.Kind == Choice {
		return "(" + e.String() + ")"
	}
	return e.String()
}

// Decimal returns the Text of a Real: the shortest floating constant that has the value v in the type t.
func Decimal(v float64, t *Type) string {
	text := strconv.FormatFloat(v, 'g', -1, int(8*t.Size))
	if strings.Trim(text, "-0123456789") == "" {
		text += ".0"
	}
	return text
}
