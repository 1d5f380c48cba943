package c

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/bitloom-hpc/bitloom/core/input"
)

// A define is one -D option. A number is the value of a variable, unless the file shows that it must be a macro.
type define struct {
	name, text string
	isMacro    bool
}

var (
	macroHead    = regexp.MustCompile(`^[A-Za-z_]\w*(\([\w\s,.]*\))?$`)
	variablePath = regexp.MustCompile(`^[(*]*[A-Za-z_]\w*(\)|\[\d+\]|(\.|->)[A-Za-z_]\w*)*$`)
	firstName    = regexp.MustCompile(`[A-Za-z_]\w*`)
)

// parseDefines reads the options. A saved run lists every size, also several of one name that the file itself sets.
func parseDefines(options []string, isSaved bool) ([]*define, error) {
	var defines []*define
	for _, o := range options {
		name, text, valued := strings.Cut(o, "=")
		if !valued {
			text = "1"
		}
		d := &define{name: strings.TrimSpace(name), text: strings.TrimSpace(text)}
		if !macroHead.MatchString(d.name) && !variablePath.MatchString(d.name) || strings.Contains(o, "\n") {
			return nil, input.Errorf("-D %q must have the form NAME or NAME=VALUE, "+
				"where NAME may be as in p.nx or dims[0]", o)
		}
		if slices.ContainsFunc(defines, func(e *define) bool { return e.name == d.name }) && !isSaved {
			return nil, input.Errorf("-D %s is given twice", d.name)
		}
		_, errReal := strconv.ParseFloat(d.text, 64)
		_, errInteger := strconv.ParseInt(d.text, 0, 64)
		d.isMacro = macroHead.MatchString(d.name) && (d.name != d.root() || errReal != nil && errInteger != nil)
		defines = append(defines, d)
	}
	all := slices.Clone(defines)
	return slices.DeleteFunc(defines, func(d *define) bool {
		return slices.ContainsFunc(all, func(e *define) bool { return e != d && e.name == d.name })
	}), nil
}

// root returns the identifier that the name starts with.
func (d *define) root() string { return firstName.FindString(d.name) }

// makeMacros turns the defines whose names match into macros, and reports whether there were any.
func (r *reader) makeMacros(matches func(name string) bool) (changed bool) {
	for _, d := range r.defines {
		if !d.isMacro && d.name == d.root() && matches(d.name) {
			d.isMacro, changed = true, true
		}
	}
	return changed
}

// isDirectedBy reports whether a directive in the tokens tests or defines a name.
func isDirectedBy(ts tokens, name string) bool {
	return slices.ContainsFunc(ts, func(t token) bool {
		command, rest := t.command()
		return strings.Contains(rest, name) && (isOneOf(command, "define undef") &&
			firstName.FindString(rest) == name ||
			isOneOf(command, "if elif ifdef ifndef") && slices.Contains(scan(rest, nil).words(), name))
	})
}

func (r *reader) macroDirectives() (text string) {
	for _, d := range r.defines {
		if d.isMacro {
			text += "#define " + d.name + " " + d.text + "\n"
		}
	}
	return text
}

// withoutOverridden blanks the directives of a file that would change a macro which -D gives, and notes them. One that
// the file itself only makes if the macro is not defined can stay.
func (r *reader) withoutOverridden(name, text string) string {
	for _, d := range r.defines {
		if !d.isMacro || !strings.Contains(text, d.root()) {
			continue
		}
		ts := scan(text, &file{name: name})
		for i, t := range slices.Backward(ts) {
			command, rest := t.command()
			if !isOneOf(command, "define undef") || firstName.FindString(rest) != d.root() ||
				i > 0 && ts[i-1].kind == directive && ts[i-1].text == "ifndef "+d.root() {
				continue
			}
			mark := "#pragma " + ownPragma + overriddenWord + " " + strconv.Quote(d.root())
			text = text[:t.start] + mark + strings.Repeat("\n", strings.Count(text[t.start:t.end], "\n")) + text[t.end:]
		}
	}
	return text
}

const overriddenWord = "overridden"

// noteOverridden names the definitions that would have taken effect.
func (r *reader) noteOverridden(l *listing) {
	for _, d := range r.defines {
		for _, t := range slices.Backward(l.tokens) {
			if t.pragma() == ownPragma+overriddenWord+" "+strconv.Quote(d.root()) {
				at := input.Pos{File: t.file.name, Line: t.line}
				r.notes = append(r.notes, fmt.Sprintf("%v: -D %s=%s overrides this #define", at, d.name, d.text))
				break
			}
		}
	}
}
