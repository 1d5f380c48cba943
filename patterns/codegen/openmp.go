package codegen

import (
	"slices"
	"strconv"
	"strings"

	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// clauses spells the clauses of d. The scalars that the source declares inside the construct are declared at the top
// of the function here, so they are added as private, with any others that are given.
func (p *printer) clauses(d *nest.Directive, private []string, value func(nest.Clause) string) string {
	names := func(vars []*nest.Var) []string { return spell(vars, func(v *nest.Var) string { return p.vars[v] }) }
	text := ""
	for _, c := range d.Clauses {
		inside := c.Word
		switch {
		case c.Vars != nil && c.Word != "":
			inside += ":" + strings.Join(names(c.Vars), ", ")
		case c.Vars != nil:
			inside = strings.Join(names(c.Vars), ", ")
		case c.Value != nil && c.Word != "":
			inside += ", " + value(c)
		case c.Value != nil:
			inside = value(c)
		}
		text += " " + c.Name + bracket(inside, inside != "")
	}
	private = append(private, spell(d.Arrays, func(a *nest.Array) string { return p.arrays[a] })...)
	private = slices.Compact(slices.Sorted(slices.Values(append(names(d.Locals), private...))))
	if len(private) > 0 && (d.Is("parallel") || d.Loops > 0) {
		text += " private(" + strings.Join(private, ", ") + ")"
	}
	return text
}

// pragma writes a directive in C. Timed code runs one thread, and has none.
func (p *cPrinter) pragma(d *nest.Directive) {
	if d == nil || p.outer != nil {
		return
	}
	text := "#pragma omp " + d.Name + p.clauses(d, nil, func(c nest.Clause) string { return p.expr(c.Value) })
	if !d.Is("simd") { // -fopenmp-simd does not define _OPENMP
		text = "#ifdef _OPENMP\n" + text + "\n#endif" // or -Wall would warn in a serial build
	}
	p.WriteString(text + "\n")
}

// construct writes a directive that applies to a block, or stands alone.
func (p *cPrinter) construct(s *nest.If) {
	p.pragma(s.Directive)
	switch {
	case s.Directive.Is("barrier"):
	case s.Directive.Is("atomic") && p.outer == nil:
		p.update(s)
		p.body(s.Then)
	default:
		p.open("{")
		p.body(s.Then)
		p.close("}")
	}
}

// update takes the statement under an atomic directive apart as target op= operand, or else refuses it.
func (p *printer) update(s *nest.If) (target *nest.Expr, op string, operand *nest.Expr) {
	if len(s.Then) == 1 {
		if e, ok := s.Then[0].(*nest.Expr); ok && e.Kind == nest.Assign {
			target = e.Args[0]
			op, operand = compound(e)
		}
	}
	if operand == nil {
		p.refuse(&nest.Expr{Pos: s.Directive.Pos}, "#pragma omp atomic can only be exported as x op= value")
	}
	return target, op, operand
}

// atomic computes the operand first, as Fortran lets it mention no part of the target's array.
func (p *fortranPrinter) atomic(s *nest.If) {
	target, op, operand := p.update(s)
	if operand == nil {
		return
	}
	p.refuseAssignment(operand, "Fortran")
	t, format := operand.Type, "%[1]s = %[1]s "+op+" %[2]s"
	switch op {
	case "&", "|", "^":
		t, format = target.Type, "%[1]s = "+fortranOperators[op]+"(%[1]s, %[2]s)"
	case "%", "<<", ">>":
		p.refuse(target, "Fortran has no atomic %s=; use a critical section", op)
		return
	}
	value, name := p.expr(nest.Converted(t, operand)), p.temporary(t)
	p.line("%s = %s", name, value)
	place := p.expr(target)
	p.line("!$omp atomic")
	p.line(format, place, name)
}

// fortranReductions gives Fortran's names for the reduction operators that differ. It has none for && and || on
// numbers.
var fortranReductions = map[string]string{"&": "iand", "|": "ior", "^": "ieor", "&&": "", "||": ""}

// construct writes body under a directive, which may be nil. Every variable that body introduces is declared for the
// whole procedure, so it is made private, except for the counters of the directive's own loops.
func (p *fortranPrinter) construct(d *nest.Directive, counters []*nest.Var, body func()) {
	if d == nil {
		body()
		return
	}
	before := len(p.locals)
	text := p.capture(body)
	var private []string
	for _, l := range p.locals[before:] {
		if !slices.ContainsFunc(counters, func(v *nest.Var) bool { return p.vars[v] == l.name }) {
			private = append(private, l.name)
		}
	}
	start, end := *d, ""
	start.Clauses = nil
	for _, c := range d.Clauses {
		if word, differs := fortranReductions[c.Word]; differs && word == "" {
			p.refuse(&nest.Expr{Pos: d.Pos}, "Fortran has no reduction with %s on numbers; use min or max", c.Word)
		} else if differs {
			c.Word = word
		}
		if c.Name == "nowait" || c.Name == "" {
			end = " " + c.Name + bracket(c.Word, c.Word != "")
		}
		if c.Name != "nowait" {
			start.Clauses = append(start.Clauses, c)
		}
	}
	name := strings.Replace(d.Name, "for", "do", 1)
	p.line("!$omp %s%s", name, p.clauses(&start, private, func(c nest.Clause) string {
		if c.Name == "if" {
			return p.condition(c.Value)
		}
		if c.Value.Kind == nest.Integer { // collapse and safelen take nothing but a constant
			return strconv.FormatInt(c.Value.Value, 10)
		}
		return "int(" + p.expr(c.Value) + ")"
	}))
	p.WriteString(text)
	if !d.Is("barrier") {
		p.line("!$omp end %s%s", name, end)
	}
}

// reductionComment warns of the results that OpenMP does not fix to the bit, if there are any.
func (e *exporter) reductionComment() string {
	var names []string
	for _, d := range nest.Directives(e.routine.written) {
		for _, c := range d.Clauses {
			for _, v := range c.Vars {
				if c.Name == "reduction" && !v.Type.IsInteger() && !slices.Contains(names, v.Name) {
					names = append(names, v.Name)
				}
			}
		}
	}
	if names == nil {
		return ""
	}
	return " OpenMP may take the terms of a reduction in any order, so " + strings.Join(names, ", ") +
		" may be rounded differently from the source."
}
