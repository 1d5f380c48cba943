package codegen

import (
	"slices"
	"strconv"
	"strings"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/patterns/internal/transform"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// A printer holds what the printers of C, Fortran and Go share. They print the output of package transform.
type printer struct {
	*writer
	*names
	offset    func(a *nest.Array, subscripts []string) string // spells an element's offset in its array
	outer     map[*nest.Loop]int                              // in timed code, numbers the loops that can run in slices
	functions []*function                                     // all that can be called
	present   *function
	used      map[string]bool // the names that the present function reads
	deposits  []uint64        // the masks of the bit deposits so far
	includes  []string        // the system headers that C needs so far; any other might clash with a name such as y1
	at        input.Pos       // of the latest expression that has a place in the source
	err       error           // the first construct that the language cannot express
}

func newPrinter(k *nest.Kernel, prefix string) *printer {
	return &printer{
		writer: &writer{Builder: &strings.Builder{}}, names: newNames(k, prefix), used: map[string]bool{}, at: k.Pos,
		offset: func(_ *nest.Array, subscripts []string) string { return strings.Join(subscripts, ", ") },
	}
}

// refuse notes that the language cannot express e exactly.
func (p *printer) refuse(e *nest.Expr, format string, args ...any) {
	p.locate(e)
	if p.err == nil {
		p.err = p.at.Errorf(format, args...)
	}
}

func (p *printer) locate(e *nest.Expr) {
	if placed := e.Find(func(x *nest.Expr) bool { return x.Pos.File != "" }); placed != nil {
		p.at = placed.Pos
	}
}

// declare names a variable in the present scope. The kernel's sizes have their names already.
func (p *printer) declare(v *nest.Var) string {
	if v.Role != nest.Size || p.vars[v] == "" {
		p.vars[v] = p.claim(v.Name)
	}
	return p.vars[v]
}

// use returns a name, and notes that it is read.
func (p *printer) use(name string) string {
	p.used[name] = true
	return name
}

// depositName returns the end of the name of the function that deposits bits under a mask.
func (p *printer) depositName(mask uint64) string {
	if !slices.Contains(p.deposits, mask) {
		p.deposits = append(p.deposits, mask)
	}
	return "deposit_" + strconv.FormatUint(mask, 16)
}

// assignments writes a statement for a language in which an assignment has no value, so a = b = e becomes
// b = e; a = b. assign writes one assignment.
func (p *printer) assignments(e *nest.Expr, language string, assign func(*nest.Expr)) {
	p.locate(e)
	if e.Kind != nest.Assign {
		p.refuseAssignment(e, language)
		return
	}
	// chained finds an assignment under any conversions, writes it, and leaves its target in its place.
	var chained func(value *nest.Expr) *nest.Expr
	chained = func(value *nest.Expr) *nest.Expr {
		switch value.Kind {
		case nest.Assign:
			p.assignments(value, language, assign)
			return value.Args[0]
		case nest.Convert:
			converted := *value
			converted.Args = []*nest.Expr{chained(value.Args[0])}
			return &converted
		}
		p.refuseAssignment(value, language)
		return value
	}
	assign(transform.Assign(e.Text, e.Args[0], chained(e.Args[1])))
}

func (p *printer) refuseAssignment(e *nest.Expr, language string) {
	if inner := e.Find(func(x *nest.Expr) bool { return x.Kind == nest.Assign }); inner != nil {
		p.refuse(inner, "%s cannot assign inside an expression; make this a statement of its own", language)
	}
}

// direction returns a loop's comparison and the sign of its step.
func direction(l *nest.Loop) (test, sign string) {
	if l.Down {
		return ">", "-"
	}
	return "<", "+"
}

// extremes names a Minimum and a Maximum as Fortran and Go do.
var extremes = map[nest.Kind]string{nest.Minimum: "min", nest.Maximum: "max"}

// precedence ranks the operators whose order every reader knows, and on which C, Fortran and Go agree.
var precedence = map[string]int{
	"&&": 1, "||": 1, "<": 2, "<=": 2, ">": 2, ">=": 2, "==": 2, "!=": 2, "+": 3, "-": 3, "*": 4, "/": 4, "%": 4,
}

// needsBrackets reports whether operand i of e needs brackets, or is clearer with them.
func needsBrackets(e *nest.Expr, i int) bool {
	a := e.Args[i]
	if a.Kind != nest.Binary {
		return a.Kind == nest.Choice || a.Kind == nest.Assign || a.Kind == nest.Unary && a.Text != "~" ||
			a.Kind == nest.Integer && a.Value < 0 || a.Kind == nest.Real && a.Text[0] == '-'
	}
	outer, inner := precedence[e.Text], precedence[a.Text]
	switch {
	case e.Kind != nest.Binary:
		return true
	case outer == 0 || inner == 0 || outer == 1 && inner == 1:
		return i > 0 || e.Text != a.Text || e.Text == "<<" || e.Text == ">>"
	}
	return inner < outer || inner == outer && (i > 0 || outer == 2)
}

func bracket(text string, needed bool) string {
	if needed {
		return "(" + text + ")"
	}
	return text
}

// indexLiteral spells a constant of type Index that is an operand of op. A mask reads best in hexadecimal.
func indexLiteral(v int64, op string) string {
	if op == "&" && v > 9 {
		return "0x" + strconv.FormatInt(v, 16)
	}
	return strconv.FormatInt(v, 10)
}

// mayBeNarrow reports whether an Index expression has no variable to give it that type in C or Go.
func mayBeNarrow(e *nest.Expr) bool {
	switch {
	case e.Type != transform.Index, e.Kind == nest.Variable, e.Kind == nest.Convert, e.Kind.IsLowered():
		return false
	case e.Kind == nest.Integer, e.IsTest():
		return true
	case e.Kind == nest.Choice:
		return mayBeNarrow(e.Args[1]) && mayBeNarrow(e.Args[2])
	}
	return mayBeNarrow(e.Args[0]) && (e.Text == ">>" || mayBeNarrow(e.Args[len(e.Args)-1]))
}
