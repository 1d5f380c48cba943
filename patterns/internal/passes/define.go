package passes

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// A Define gives a variable its value, by its name or by its path.
type Define struct{ Name, Text string }

// Unused returns the error for a define that nothing takes.
func (d *Define) Unused(at input.Pos) error {
	cause := "-D " + d.Name + " has no effect: the kernel uses no macro or size of that name"
	return &input.Error{Pos: at, Unused: d.Name, Cause: cause}
}

// pathSpellings are the differences that do not count between two ways to name a size.
var pathSpellings = strings.NewReplacer("->", ".", "[0]", "", "(", "", ")", "", "*", "", "&", "")

func (r *resolver) defineNamed(path, name string) *Define {
	for _, d := range r.Defines {
		if d.Name == name || pathSpellings.Replace(d.Name) == pathSpellings.Replace(path) {
			return d
		}
	}
	return nil
}

func (r *resolver) defineFor(c *cell) *Define { return r.defineNamed(r.text(c), c.name) }

// definesPartOf reports whether a define names an element of c.
func (r *resolver) definesPartOf(c *cell) bool {
	return slices.ContainsFunc(r.Defines, func(d *Define) bool {
		index, found := strings.CutPrefix(d.Name, c.name+"_")
		_, err := strconv.Atoi(index)
		return found && err == nil || strings.HasPrefix(strings.ReplaceAll(d.Name, "->", "."),
			strings.ReplaceAll(r.text(c), "->", ".")+"[")
	})
}

// defineOf returns the option that gives a size its value, or nil. The bare name of a field stands for that field in
// every struct, unless a size has that name.
func (r *resolver) defineOf(v *nest.Var) *Define {
	if d := r.defineNamed(cmp.Or(v.Path, v.Name), v.Name); d != nil || v.Path == "" {
		return d
	}
	for _, d := range r.Defines {
		isTaken := slices.ContainsFunc(r.sizes, func(w *nest.Var) bool {
			return w.Name == d.Name && !r.isCopyOfField(w)
		})
		if !isTaken && strings.HasSuffix(pathSpellings.Replace(v.Path), "."+pathSpellings.Replace(d.Name)) {
			return d
		}
	}
	return nil
}

// isCopyOfField recognises the n of int n = p->n.
func (r *resolver) isCopyOfField(v *nest.Var) bool {
	preset := r.presets[v]
	return preset != nil && preset.Bare().Var != nil &&
		strings.HasSuffix(pathSpellings.Replace(preset.Bare().Var.Path), "."+v.Name)
}
