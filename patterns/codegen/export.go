package codegen

import (
	"fmt"
	"math/bits"
	"slices"
	"strings"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
	"github.com/bitloom-hpc/bitloom/patterns/storage"
)

// A Language is one that layouts can be exported to.
type Language struct {
	Name, Extension string
	write           func(*exporter) (string, error)
}

// Languages lists the languages of Export.
func Languages() []Language {
	return []Language{
		{"c", ".h", (*exporter).c},
		{"cpp", ".hpp", (*exporter).cpp},
		{"fortran", ".f90", (*exporter).fortran},
		{"go", ".go", (*exporter).golang},
	}
}

// LanguageNames lists the names of the languages.
func LanguageNames() []string {
	var names []string
	for _, l := range Languages() {
		names = append(names, l.Name)
	}
	return names
}

// FindLanguage returns the language of that name.
func FindLanguage(name string) (Language, error) {
	names := LanguageNames()
	name, err := input.Choose(input.Pos{}, "language", strings.Replace(name, "++", "pp", 1), names)
	if err != nil {
		return Language{}, err
	}
	return Languages()[slices.Index(names, name)], nil
}

// FileName suggests a name for the exported file of k.
func (l Language) FileName(k *nest.Kernel) string { return word(k.Name) + "_layout" + l.Extension }

// Export returns a self-contained file for an interleaved plan: for each array
// its index, inverse, storage size and conversions, and on request the kernel.
func (l Language) Export(k *nest.Kernel, plan storage.Plan, withKernel bool) (string, error) {
	e := &exporter{printer: printer{writer: &writer{}, names: newNames(k)}, kernel: k, withKernel: withKernel}
	for i, a := range k.Arrays {
		if len(a.Extents) > 1 {
			e.woven = append(e.woven, woven{a, e.arrays[a], plan[i].Layout, plan[i].Elements})
		}
	}
	return l.write(e)
}

type exporter struct {
	printer
	kernel     *nest.Kernel
	woven      []woven
	withKernel bool
}

// A woven array is one with a layout.
type woven struct {
	*nest.Array
	name     string
	layout   layout.Layout
	elements int64
}

func (a woven) rank() int { return len(a.Extents) }

func (a woven) describe() string {
	return fmt.Sprintf("%s%s, layout %v", a.name, join(a.rank(), "", func(d int) string { return fmt.Sprintf("[%d]", a.Extents[d]) }), a.layout)
}

// subscripts lists the names i0, i1, ..., each put into format.
func (a woven) subscripts(format string) string {
	return list(a.rank(), func(d int) string { return fmt.Sprintf(format, fmt.Sprint("i", d)) })
}

// A field is consecutive bits of a subscript that stay together in an index.
type field struct {
	mask  uint64 // in the subscript
	shift int    // to the left
}

// fields returns at least one field, so that every subscript is used.
func (a woven) fields(d int) []field {
	var fields []field
	taken := 0
	for mask := a.layout.Mask(d); mask != 0; {
		at := bits.TrailingZeros64(mask)
		n := bits.TrailingZeros64(^(mask >> at))
		fields = append(fields, field{(1<<n - 1) << taken, at - taken})
		mask, taken = mask&^((1<<n-1)<<at), taken+n
	}
	if fields == nil {
		return []field{{}}
	}
	return fields
}

// shifts spells the spreading of subscript d, or with gather its inverse.
func (a woven) shifts(d int, of, suffix string, gather bool) string {
	fields := a.fields(d)
	return join(len(fields), " | ", func(i int) string {
		switch f := fields[i]; {
		case f.shift == 0:
			return fmt.Sprintf("(%s & %#x%s)", of, f.mask, suffix)
		case gather:
			return fmt.Sprintf("((%s >> %d) & %#x%s)", of, f.shift, f.mask, suffix)
		default:
			return fmt.Sprintf("((%s & %#x%s) << %d)", of, f.mask, suffix, f.shift)
		}
	})
}

// indexCall makes a printer's place from the name of an array's index function.
func (e *exporter) indexCall(name func(array string) string) func(*nest.Array, []string) string {
	return func(a *nest.Array, subscripts []string) string {
		if len(subscripts) == 1 {
			return subscripts[0]
		}
		return name(e.arrays[a]) + "(" + strings.Join(subscripts, ", ") + ")"
	}
}

// parameters lists the scalars that the exported kernel takes.
func (e *exporter) parameters() []*nest.Var {
	return slices.DeleteFunc(slices.Clone(e.kernel.Scalars), func(v *nest.Var) bool { return !v.Input && !v.Output })
}

func (e *exporter) written(a *nest.Array) bool {
	return slices.ContainsFunc(e.kernel.Refs, func(r *nest.Ref) bool { return r.Array == a && r.Store })
}

// notes returns what every exported file starts with, as lines that each begin with a comment's mark.
func notes(mark string) string {
	return mark + " A layout lists, from the lowest index bit up, the dimension that each bit comes from.\n" +
		mark + " Start each array on a page, as it was timed: otherwise its tiles straddle cache lines."
}
