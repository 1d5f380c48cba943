package c

import (
	"regexp"
	"strings"

	"github.com/bitloom-hpc/bitloom/patterns/internal/flow"
)

var (
	construct = regexp.MustCompile(`^omp (parallel for simd|parallel for|for simd|parallel|for|simd|single|master|` +
		`critical|barrier|atomic)\b`)
	standalone = regexp.MustCompile(`^(omp (barrier|flush|taskwait|taskyield|cancel|scan|threadprivate|declare|` +
		`target (update|enter|exit))|acc (update|wait|enter|exit|cache))`)
	schedules = regexp.MustCompile(`^((non)?monotonic:|simd:)?(static|dynamic|guided|auto|runtime)$`)
)

// directive reads the pragma t, which may change what the next statement does.
func (p *parser) directive(t token) *flow.Directive {
	text, d := t.pragma(), &flow.Directive{}
	head := construct.FindString(text)
	if d.Name = strings.TrimPrefix(head, "omp "); strings.Contains(head, "for") || strings.Contains(head, "simd") {
		d.Loops = 1
	}
	if head == "" {
		d.Why = t.pos().Errorf("#pragma %s cannot be exported; of OpenMP, parallel, for, simd, single, master, "+
			"critical, barrier and atomic can", text)
	}
	// A compiler expands the macros in a directive only if OpenMP is on.
	words := (&expander{macros: p.macrosAt(p.at - 1)}).expandText(text[len(head):], t)
	for i := 0; i < len(words); {
		name, argument := "", tokens(nil)
		if words[i].text != "(" {
			name, i = words[i].text, i+1
		}
		if words.text(i) == "(" {
			argument, i = words[i+1:max(i+1, words.skip(i)-1)], words.skip(i)
		}
		if name != "," && !p.clause(d, name, argument) {
			if d.Why == nil {
				d.Why = t.pos().Errorf("the OpenMP clause %s(%s) cannot be exported; remove it", name, argument)
			}
			d.Clauses = append(d.Clauses, flow.Clause{Name: name, Vars: p.variablesIn(argument)})
		}
	}
	return d
}

func (p *parser) variablesIn(ts tokens) (list []*flow.Var) {
	for _, name := range ts.words() {
		if e := p.scope.find(name); e != nil && e.variable != nil && !p.isReference(e.variable) {
			list = append(list, e.variable)
		}
	}
	return list
}

// clause adds one to d, and reports whether it is one that can be exported.
func (p *parser) clause(d *flow.Directive, name string, argument tokens) bool {
	compact := func(ts tokens) string { return strings.ReplaceAll(ts.String(), " ", "") }
	c, ok := flow.Clause{Name: name}, true
	var list, value tokens
	switch name {
	case "shared", "aligned", "update":
		return true // these state the default, or make a promise about the source's arrays
	case "default":
		return isOneOf(compact(argument), "none shared")
	case "private", "firstprivate", "lastprivate":
		list = argument
	case "reduction":
		c.Word, list = argument.text(0), argument[min(2, len(argument)):]
		ok = isOneOf(c.Word, "+ - * & | ^ && || min max") && argument.text(1) == ":"
	case "schedule":
		comma := argument.find(0, ",")
		c.Word, value = compact(argument[:comma]), argument[min(comma+1, len(argument)):]
		ok = schedules.MatchString(c.Word)
	case "collapse", "safelen", "simdlen", "num_threads", "if":
		value, ok = argument, len(argument) > 0
	case "nowait":
	case "proc_bind", "": // the one with no name holds the name of a critical section
		c.Word, ok = compact(argument), len(argument) == 1
	default:
		return false
	}
	c.Vars = p.variablesIn(list)
	ok = ok && len(c.Vars) == (len(list)+1)/2
	if len(value) > 0 {
		c.Value = p.parseText(value, p.scope)
		ok = ok && c.Value != nil && !c.Value.Has(func(e *flow.Expr) bool {
			return e.Kind == flow.Call || e.Kind == flow.Opaque || e.IsStore() || e.Var != nil && e.Var.Undeclared
		})
	}
	if ok && name == "collapse" {
		n, isConstant := flow.Constant(c.Value)
		d.Loops, ok = int(n), isConstant && n > 0
	}
	if ok {
		d.Clauses = append(d.Clauses, c)
	}
	return ok
}
