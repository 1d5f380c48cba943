package nest

// Int returns an integer constant of type int, or of type long if it needs that.
func Int(v int64) *Expr {
	size := int64(4)
	if int64(int32(v)) != v {
		size = 8
	}
	return &Expr{Kind: Integer, Type: Number(Signed, size), Value: v}
}

// Op returns a op b, with the type that C gives it.
func Op(op string, a, b *Expr) *Expr {
	e := &Expr{Kind: Binary, Pos: a.Pos, Text: op, Type: Common(a.Type, b.Type), Args: []*Expr{a, b}}
	if e.IsTest() {
		e.Type = Number(Signed, 4)
	} else if op == "<<" || op == ">>" {
		e.Type = Common(a.Type, Number(Signed, 4))
	}
	return e
}

// Either returns cond ? a : b.
func Either(cond, a, b *Expr) *Expr {
	return &Expr{Kind: Choice, Pos: cond.Pos, Type: Common(a.Type, b.Type), Args: []*Expr{cond, a, b}}
}

// Converted returns e as a value of type t, as an assignment converts it.
func Converted(t *Type, e *Expr) *Expr {
	if t.Class == e.Type.Class && t.Size == e.Type.Size && (!t.IsBool() || e.Type.IsBool()) {
		return e
	}
	return &Expr{Kind: Convert, Pos: e.Pos, Text: Implicit, Type: t, Args: []*Expr{e}}
}
