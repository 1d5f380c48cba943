package codegen

import (
	"cmp"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/patterns/internal/transform"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
	"github.com/bitloom-hpc/bitloom/patterns/storage"
)

// A Language is a target of Export. Get one from Languages or FindLanguage.
type Language struct {
	Name, Extension string
	write           func(*exporter) (string, error)
	hasDropIn       bool
}

// Languages lists the languages of Export.
func Languages() []Language {
	return []Language{
		{"c", ".h", (*exporter).c, true},
		{"cpp", ".hpp", (*exporter).cpp, true},
		{"fortran", ".f90", (*exporter).fortran, false},
		{"go", ".go", (*exporter).golang, false},
	}
}

// LanguageNames lists the names of the languages.
func LanguageNames() []string {
	return spell(Languages(), func(l Language) string { return l.Name })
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
func (l Language) FileName(k *nest.Kernel) string {
	return identifier(k.Name) + "_layout" + l.Extension
}

// Options say what Language.ExportWith writes.
type Options struct {
	// Kernel adds the kernel, rewritten for the layouts. In C and C++ it also adds a drop-in for the source's function.
	Kernel bool
	// Name starts every name in the file. By default it is the kernel's name. For a kernel in main, which says nothing
	// about it, it is the name of File, or else that of the source file.
	Name string
	// File is the path to which the code will be written, if that is known.
	File string
	// Note, if not nil, is told what the code leaves as it is in the source, and why.
	Note func(string)
}

// Export is ExportWith for the default names.
func (l Language) Export(k *nest.Kernel, plan storage.Plan, withKernel bool) (string, error) {
	return l.ExportWith(k, plan, Options{Kernel: withKernel})
}

// ExportWith returns a self-contained source file for any plan. For each array of two or more dimensions, it holds the
// storage size, the index function, its inverse and the conversions, both for the declared extents and for any others.
// A kernel that the language cannot compute exactly as the source does is refused, with its line.
func (l Language) ExportWith(k *nest.Kernel, plan storage.Plan, o Options) (string, error) {
	e, err := o.exporter(k, plan)
	if err != nil {
		return "", err
	}
	if o.Kernel {
		e.includes, e.hasPointers = []string{"stdlib.h"}, l.hasDropIn
		if e.refused = cmp.Or(k.Partial, e.readRoutine()); e.refused != nil {
			e.routine = nil
		}
	}
	if e.refused != nil && !l.hasDropIn {
		return "", e.refused
	}
	text, err := l.write(e)
	if err := cmp.Or(e.err, err); err != nil {
		return "", err
	}
	return text, nil
}

func (o Options) exporter(k *nest.Kernel, plan storage.Plan) (*exporter, error) {
	prefix, err := o.prefix(k)
	if err != nil {
		return nil, err
	}
	if len(plan) != len(k.Arrays) {
		return nil, input.Errorf("the plan has %d arrays, but %s has %d", len(plan), k.Name, len(k.Arrays))
	}
	e := newExporter(k, prefix)
	e.options = o
	for i, a := range k.Arrays {
		if len(a.Extents) == 1 {
			continue
		}
		s, err := newStored(a, e.labels[a], plan[i])
		if err != nil {
			return nil, err
		}
		e.stored = append(e.stored, s)
	}
	return e, nil
}

func newExporter(k *nest.Kernel, prefix string) *exporter {
	return &exporter{
		printer: newPrinter(k, prefix), kernel: k, nativeOrder: storage.RowOrder,
		nativeWords: "a plain row-major array",
	}
}

func (e *exporter) note(text string) {
	if e.options.Note != nil && !slices.Contains(e.noted, text) {
		e.noted = append(e.noted, text)
		e.options.Note(text)
	}
}

// validName leaves room for an array's name and a function's in Fortran, whose names have at most 63 characters.
var validName = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9_]{0,21}$`)

// prefix returns the start of the file's names.
func (o Options) prefix(k *nest.Kernel) (string, error) {
	switch {
	case validName.MatchString(o.Name):
		return o.Name, nil
	case o.Name != "":
		return "", input.Errorf("the name %q must start with a letter, and have at most 22 letters, digits "+
			"and underscores", o.Name)
	case k.Name == "main":
		file := filepath.Base(cmp.Or(o.File, k.Pos.File))
		return prefixOf(strings.TrimSuffix(file, filepath.Ext(file))), nil
	}
	return prefixOf(k.Name), nil
}

type exporter struct {
	*printer
	kernel  *nest.Kernel
	stored  []*stored // the arrays that have a layout
	routine *routine  // nil if the kernel is not asked for, or is refused
	refused error
	options Options
	noted   []string

	hasPointers bool // the language is C or C++
	isRegion    bool

	// Each language sets these.
	nativeOrder func(rank int) []int
	nativeWords string
	hints       transform.Hints
	vectors     bool // it has vector types and shuffles
	folds       bool // its constant expressions differ from C's
}

// functionsOf returns an array's functions, each after those that it calls.
func (e *exporter) functionsOf(s *stored) []*function {
	return append(s.indexFunctions(), e.conversions(s)...)
}

// fileComment is what every exported file starts with, after its first line.
const fileComment = "A layout lists, from the lowest index bit up, the dimension that each bit comes from.\n" +
	"Start each array on a page, as it was timed: otherwise its tiles straddle cache lines."
