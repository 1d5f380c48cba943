// Package c is the C front end. The user's compiler preprocesses a file, a parser that lets no error spread beyond its
// statement lowers it to package flow, and package passes makes the kernel. The package also owns the source's text:
// it writes the guarded calls into it, and the program that times it.
package c

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/patterns/internal/flow"
	"github.com/bitloom-hpc/bitloom/patterns/internal/passes"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// Config has the fields of patterns.Options, which describes them.
type Config struct {
	Bits, Implied     layout.Shape
	Defines, Includes []string
	CFlags            string
	Function          string
	Elem              int
	Alex              bool
	Shapes            []string
	Lines             string
	Saved             bool
}

// A Source is the text of a kernel.
type Source struct {
	*unit
	saved  string
	read   []string // the files
	fn     *function
	config passes.Config
	result *passes.Result

	once    sync.Once
	edit    *Edit
	editErr error
}

// Saved implements nest.Source.
func (s *Source) Saved() string { return s.saved }

// Main implements nest.Source.
func (s *Source) Main() (file, text string) { return s.main.name, s.main.text }

// A reader reads one file.
type reader struct {
	ctx        context.Context
	name, text string
	cfg        Config
	onDisk     bool // it may open other files, and run the compiler
	defines    []*define
	compilers  [][]string // to try in turn
	flags      flags
	database   string
	notes      []string
}

// Read makes the kernel of a file with that text. Unless it is onDisk, it opens no file and runs no compiler.
func Read(ctx context.Context, name, text string, cfg Config, onDisk bool) (*nest.Kernel, error) {
	if err := refuseFortran(name, text); err != nil {
		return nil, err
	}
	defines, errDefines := parseDefines(cfg.Defines, cfg.Saved)
	_, errLines := parseLines(cfg.Lines)
	if err := errors.Join(errDefines, errLines); err != nil {
		return nil, err
	}
	r := &reader{ctx: ctx, name: name, text: text, cfg: cfg, onDisk: onDisk, defines: defines}
	s, err := r.source()
	if err != nil {
		return nil, err
	}
	if err := r.choose(s); err != nil {
		return nil, err
	}
	if s.ts[s.fn.First : s.fn.Last+1].has("bl_same_text") {
		return nil, s.fn.Pos.Errorf("%s has a patch from bitloom already; take that back first, with patch -R",
			s.fn.Name)
	}
	return r.kernel(s)
}

func (r *reader) source() (*Source, error) {
	switch {
	case isListing(r.text):
		return r.parse(r.text, r.text)
	case r.cfg.Saved:
		return r.parse(r.text, convertSaved(r.name, r.text))
	}
	for _, dir := range r.cfg.Includes {
		if info, err := os.Stat(dir); err != nil || !info.IsDir() {
			return nil, input.Errorf("-I %s: not a folder", dir)
		}
	}
	if r.onDisk {
		if err := r.readFlags(); err != nil {
			return nil, err
		}
	}
	if r.cfg.Alex {
		r.flags = append(r.flags, "-D", "ALEX")
	}
	own := directivesOf(each(r.text, nil))
	r.makeMacros(func(name string) bool { return isDirectedBy(own, name) })
	for {
		if s, err := r.readOnce(); s != nil || err != nil {
			return s, err
		}
	}
}

// readOnce returns nothing if a number that -D gives has turned out to be a macro.
func (r *reader) readOnce() (*Source, error) {
	l, err := r.preprocess()
	if l == nil {
		return nil, err
	}
	var words []string
	for _, f := range l.files {
		words = append(words, f.words()...)
	}
	defined := slices.DeleteFunc(directivesOf(slices.Values(l.tokens)), func(t token) bool {
		return t.file.isStandard()
	})
	if r.makeMacros(func(name string) bool {
		return isDirectedBy(defined, name) ||
			slices.ContainsFunc(l.files, func(f *file) bool {
				return isDirectedBy(directivesOf(each(f.text, f)), name)
			})
	}) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	notes := r.notes
	r.noteOverridden(l)
	l.lines, l.shapes = r.cfg.Lines, r.cfg.Shapes
	l.prune()
	text := l.String()
	l.tokens = nil
	s, err := r.parse(text, text)
	if err != nil {
		return nil, err
	}
	if r.makeMacros(func(name string) bool { return slices.Contains(words, name) && !s.declares[name] }) {
		r.notes = notes
		return nil, nil
	}
	reached := s.macrosAt(len(s.ts)).reached(words)
	for _, d := range r.defines {
		isReached := slices.ContainsFunc(reached, func(m *macro) bool { return m.name == d.root() })
		if d.isMacro && !isReached && !slices.Contains(words, d.root()) && !strings.HasPrefix(d.name, "_") &&
			d.name != "NDEBUG" {
			return nil, (&passes.Define{Name: d.name}).Unused(input.Pos{File: r.name})
		}
	}
	for _, name := range l.missing {
		if !strings.HasPrefix(name, "<") {
			r.notes = append(r.notes, fmt.Sprintf("%s: the header %s was not found, and is skipped", r.name, name))
		}
	}
	for _, f := range l.files {
		if r.onDisk && !strings.HasPrefix(f.name, "<") {
			s.read = append(s.read, f.name)
		}
	}
	return s, nil
}

func (r *reader) parse(saved, text string) (*Source, error) {
	var given []string
	for _, d := range r.defines {
		if !d.isMacro {
			given = append(given, d.name)
		}
	}
	u := newUnit(readListing(r.name, text), r.cfg.Elem, given)
	return &Source{unit: u, saved: saved}, u.parse()
}

func (r *reader) kernel(s *Source) (*nest.Kernel, error) {
	cfg := &s.config
	cfg.Name, cfg.Func, cfg.Fragment, cfg.NoResult = s.fn.Name, s.fn.Func, s.fn.fragment, s.fn.Name == "main"
	cfg.Bits, cfg.Implied, cfg.Shapes, cfg.Saved = r.cfg.Bits, r.cfg.Implied, s.shapes, r.cfg.Saved
	cfg.AsDeclared, cfg.Advice = s.asDeclared, s.headerAdvice()
	cfg.Spell = func(p flow.Path) string { return s.spell(p, false) }
	if s.fn.fragment {
		cfg.Name = strings.TrimSuffix(filepath.Base(s.main.name), filepath.Ext(s.main.name))
	}
	for _, f := range s.functions {
		cfg.Callers = append(cfg.Callers, f.Func)
	}
	for _, d := range r.defines {
		if !d.isMacro {
			cfg.Defines = append(cfg.Defines, &passes.Define{Name: d.name, Text: d.text})
		}
	}
	var err error
	if s.result, err = passes.Read(r.ctx, *cfg); err != nil {
		return nil, s.withAdvice(r.ctx, err)
	}
	k := s.result.Kernel
	if r.cfg.Elem != 0 && !hasFloatingData(k) {
		return nil, k.Pos.Errorf("--elem has no effect: the kernel has no floating-point data")
	}
	k.Source, k.Files, k.Warnings = s, s.read, slices.Concat(r.notes, k.Warnings, s.noteOpenMP())
	if !r.cfg.Saved {
		k.Warnings = append(k.Warnings, s.noteNests(r.ctx)...)
	}
	if r.database != "" {
		k.Files = append(k.Files, r.database)
	}
	return k, nil
}

func hasFloatingData(k *nest.Kernel) (found bool) {
	nest.Walk(k.Body, func(e *nest.Expr) {
		e.Type.Numbers(0, func(_ int64, t *nest.Type) { found = found || t.Class == nest.Floating })
	})
	return found
}

// noteOpenMP says if the kernel has directives that only a compiler with OpenMP would see.
func (s *Source) noteOpenMP() []string {
	first, last := s.ts[s.fn.First], s.ts[s.fn.Last]
	for _, t := range first.file.tokens() {
		isSeen := slices.ContainsFunc(s.ts[s.fn.First:s.fn.Last], func(x token) bool { return x.line == t.line })
		if strings.HasPrefix(t.pragma(), "omp ") && t.line > first.line && t.line < last.line && !isSeen &&
			s.macrosAt(s.fn.First)["_OPENMP"] == nil {
			return []string{fmt.Sprintf("%v: these flags leave this directive out; if your build has OpenMP, add "+
				"--cflags -fopenmp", t.pos())}
		}
	}
	return nil
}

var fortranLoop = regexp.MustCompile(`(?im)^[ \t\d]*(\w+:\s*)?do\s`)

func refuseFortran(name, text string) error {
	if !hasSuffix(name, ".f .for .ftn .f77 .f90 .f95 .f03 .f08") {
		return nil
	}
	at := input.Pos{File: name, Line: 1}
	if loop := fortranLoop.FindStringIndex(text); loop != nil {
		at.Line += strings.Count(text[:loop[0]], "\n")
	}
	return at.Errorf("Fortran is not read; write these loops in a C file with the subscripts reversed, a(i, j) as " +
		"a[j][i], and \"bitloom export --lang fortran\" gives you the layouts and the kernel as a module")
}

// noKernel says why a file has no function.
func (u *unit) noKernel() error {
	return cmp.Or(u.err, input.Pos{File: u.main.name}.Errorf("no kernel here; the file needs a function with array "+
		"parameters, or array declarations followed by for loops%s", u.headerAdvice()))
}
