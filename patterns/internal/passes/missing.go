package passes

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// A MissingError lists all the sizes that have no value.
type MissingError struct {
	Pos   input.Pos
	Cause string
	// Defines gives each an example value, as NAME=VALUE.
	Defines []string
}

func (e *MissingError) Error() string { return e.Unwrap().Error() }

// Unwrap marks the error as the input's fault.
func (e *MissingError) Unwrap() error {
	return e.Pos.Errorf("%s; put your values in place of the examples: %s", e.Cause, e.Flags())
}

// Flags returns the options for Defines, as a shell takes them.
func (e *MissingError) Flags() string {
	var flags []string
	for _, d := range e.Defines {
		if strings.ContainsAny(d, "[]") {
			d = "'" + d + "'"
		}
		flags = append(flags, "-D "+d)
	}
	return strings.Join(flags, " ")
}

// The example values. They only have to make a kernel that is in bounds and quick to try.
const (
	exampleExtent  = 512
	example3D      = 64
	exampleTile    = 32
	exampleRepeats = 2
)

var (
	tileName  = regexp.MustCompile(`(?i)tile|block|chunk|^bs$`)
	startName = regexp.MustCompile(`(?i)^(start|first|begin)|(lo|min|start|first|begin|off|offset|0)$`)
	smallName = regexp.MustCompile(`(?i)^(stride|ksize|(kernel|filter|window)_?(size|width))$`)
	haloName  = regexp.MustCompile(`(?i)halo|ghost|radius|pad|^inc|^ng$`)
)

// askFor names the missing sizes. A field that several structs lack goes by its bare name, which sets them all.
func (r *resolver) askFor(missing []*nest.Var) *MissingError {
	e := &MissingError{Pos: missing[0].Pos}
	if strings.HasPrefix(e.Pos.File, "<") {
		e.Pos = r.kernel.Pos
	}
	field := func(v *nest.Var) string { return v.Path[strings.LastIndexAny(v.Path, ".>")+1:] }
	var names []string
	for _, v := range missing {
		name := strings.NewReplacer("->", ".", "(*", "", ")", "").Replace(cmp.Or(v.Path, v.Name))
		isShared := slices.ContainsFunc(missing, func(w *nest.Var) bool {
			return w.Path != v.Path && field(w) == field(v)
		})
		isTaken := slices.ContainsFunc(r.kernel.Sizes, func(w *nest.Var) bool {
			return w.Name == field(v) && !r.isCopyOfField(w)
		})
		if isShared && v.Path != "" && !isTaken {
			name = field(v)
		}
		if !slices.Contains(names, name) {
			names, e.Defines = append(names, name), append(e.Defines, fmt.Sprint(name, "=", r.example(v)))
		}
	}
	e.Cause = names[0] + " has no value"
	if last := len(names) - 1; last > 0 {
		e.Cause = strings.Join(names[:last], ", ") + " and " + names[last] + " have no values"
	} else if missing[0].Input {
		e.Cause += ", since the program changes it from its initial one"
	}
	if slices.ContainsFunc(missing, func(v *nest.Var) bool { return r.isUndeclared(v) }) {
		e.Cause += r.Advice
	}
	return e
}

// example guesses a value from the way that the kernel uses a size, and from its name.
func (r *resolver) example(v *nest.Var) int64 {
	k := r.kernel
	use, extent := r.useOf(v), int64(exampleExtent)
	isTiled := slices.ContainsFunc(k.Sizes, func(w *nest.Var) bool { return tileName.MatchString(w.Name) })
	for _, ref := range k.Refs {
		if countersIn(ref) > 2 && !isTiled {
			extent = min(extent, example3D)
		}
		for _, dim := range ref.Array.Dims {
			if n, ok := literalValue(dim); ok && len(ref.Array.Dims) > 1 && !use.inSubscripts {
				extent = min(extent, n)
			}
		}
	}
	switch {
	case startName.MatchString(v.Name) && len(v.Name) > 2 && !strings.HasSuffix(v.Path, "]"):
		if use.starts && !use.inSubscripts {
			return 1 // leaves room for a stencil's i - 1
		}
		return 0
	case smallName.MatchString(v.Name) && use.bounds:
		return exampleRepeats
	case haloName.MatchString(v.Name):
		return 1
	case use.steps && !use.inSubscripts, tileName.MatchString(v.Name):
		return min(extent, exampleTile)
	case use.bounds, use.inSubscripts:
		return extent
	case use.repeats:
		return exampleRepeats
	case r.isUndeclared(v):
		return 1 // a macro of the build, which may well be a divisor
	}
	return 0
}

// A sizeUse says what a kernel does with a size.
type sizeUse struct {
	inSubscripts    bool // or in an extent
	bounds, repeats bool // it bounds a loop that moves through the arrays, or one that does not
	starts, steps   bool
}

func (r *resolver) useOf(v *nest.Var) (use sizeUse) {
	uses := func(list ...*nest.Expr) bool {
		known := slices.DeleteFunc(slices.Clone(list), func(e *nest.Expr) bool { return e == nil })
		return slices.Contains(r.sizesIn(known...), v)
	}
	var subscripts []*nest.Expr
	for _, ref := range r.kernel.Refs {
		subscripts = append(subscripts, ref.Subscripts...)
		use.inSubscripts = use.inSubscripts || uses(ref.Subscripts...) || uses(ref.Array.Dims...)
	}
	for loop := range nest.Loops(r.kernel.Body) {
		addresses := func(e *nest.Expr) bool { return e.Uses(loop.Counter) }
		boundsInner := slices.ContainsFunc(slices.Collect(nest.Loops(loop.Body)), func(x *nest.Loop) bool {
			return addresses(x.From) || addresses(x.To)
		})
		isSpatial := boundsInner || slices.ContainsFunc(subscripts, addresses)
		use.bounds = use.bounds || isSpatial && uses(loop.From, loop.To)
		use.repeats = use.repeats || !isSpatial && uses(loop.From, loop.To)
		use.starts = use.starts || uses(loop.From)
		use.steps = use.steps || uses(loop.Step)
	}
	return use
}

func countersIn(ref *nest.Ref) int {
	counters := map[*nest.Var]bool{}
	for _, e := range ref.Subscripts {
		for _, v := range variablesIn(e) {
			if v.Role == nest.Counter {
				counters[v] = true
			}
		}
	}
	return len(counters)
}

func (r *resolver) isUndeclared(v *nest.Var) bool {
	return r.cells[v] != nil && r.cells[v].path.Var != nil && r.cells[v].path.Var.Undeclared
}
