// Package cfront is the C front end. It preprocesses and parses a file with modernc.org/cc, picks the kernel's
// function, lowers that function's syntax tree to the loop-nest form, and gives every size its value.
package cfront

import (
	"errors"
	"path/filepath"
	"slices"
	"strings"

	"modernc.org/cc/v4"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// Config has the fields of patterns.Options, which describes them.
type Config struct {
	Bits, Implied     layout.Shape
	Defines, Includes []string
	Function          string
	Elem              int
	Alex              bool
	Shapes            []string
	Lines             string
	Saved             bool
}

// Read lowers the kernel in text. It may open headers and compile_commands.json only if readFiles is set.
func Read(file, text string, cfg Config, readFiles bool) (*nest.Kernel, error) {
	if err := refuseFortran(file, text); err != nil {
		return nil, err
	}
	k, err := read(file, text, cfg, &headers{disk: readFiles})
	if err == nil {
		return k, nil
	}
	// Simulation needs less than export does. It can ignore OpenMP.
	k, lenientErr := read(file, text, cfg, &headers{disk: readFiles, lenient: true})
	if lenientErr != nil {
		return nil, lenientErr
	}
	k.Inexact = err
	return k, nil
}

// A reading is what outlasts a restart of the lowering.
type reading struct {
	cfg      Config
	unit     *unit
	fn       *function
	region   *span // nil if the kernel is the whole function
	defines  []*define
	shapes   []givenShape
	hints    map[hint]bool
	notes    []string
	isCaller bool // the function is only read for the arguments of a call
}

func read(file, text string, cfg Config, files *headers) (*nest.Kernel, error) {
	defines, errDefines := parseDefines(cfg.Defines)
	lines, errLines := parseLines(cfg.Lines)
	if err := errors.Join(errDefines, errLines); err != nil {
		return nil, err
	}
	files.ignoresScop = lines != nil
	u, err := parse(file, text, defines, cfg, files)
	if err != nil {
		return nil, err
	}
	r := &reading{cfg: cfg, unit: u, defines: defines, hints: map[hint]bool{}, notes: u.notes}
	r.shapes, err = parseShapes(slices.Concat(u.shapes, cfg.Shapes))
	if err != nil {
		return nil, err
	}
	if err := r.choose(lines); err != nil {
		return nil, err
	}
	source := u.preprocessed
	if lines != nil && r.region != nil {
		source = r.markedSource()
	}
	l, err := r.lower()
	if err != nil {
		return nil, r.withNests(err)
	}
	k := l.kernel
	k.File, k.Text, k.Source = file, text, source+r.pragmas(l.modern)
	if files.disk {
		k.Files = files.files
	}
	k.Warnings, k.Inexact = slices.Concat(r.notes, l.warnings, k.Warnings), l.inexactly
	return k, nil
}

// lower lowers the kernel, as often as it takes until no new hint turns up.
func (r *reading) lower() (l *lowerer, err error) {
	for range maxRestarts {
		l = newLowerer(r)
		k := l.kernel
		k.Name, k.Function = r.fn.name, r.fn.name
		if r.fn.name == fragmentName {
			k.Name, k.Function = strings.TrimSuffix(filepath.Base(r.unit.file), filepath.Ext(r.unit.file)), ""
			k.Pos = input.Pos{File: r.unit.file, Line: 1}
		}
		if restarts(func() { err = l.try(l.lower) }) {
			continue
		}
		if l.modern || !l.novel || r.unit.released {
			return l, err
		}
		r.hints[hint{kind: isModern}] = true
	}
	return nil, l.kernel.Pos.Errorf("%s has too many names whose roles depend on each other", l.kernel.Name)
}

// restarts runs work, and reports whether that has asked for a restart.
func restarts(work func()) (again bool) {
	defer func() {
		switch r := recover().(type) {
		case nil:
		case restart:
			again = true
		default:
			panic(r)
		}
	}()
	work()
	return false
}

func (l *lowerer) lower() {
	l.function()
	l.finish()
	l.demoteSizes()
	l.listScalars()
	l.followScalars(l.kernel.Body, l.entryValues())
	l.bindSizes()
	l.readTables()
	l.finishDirectives()
	l.readSignature()
	if l.modern {
		l.noteOmissions()
		l.noteNests()
		l.writeHarness()
	}
}

// pragmas returns the lines that make the preprocessed text give the same kernel again, in a saved run.
func (r *reading) pragmas(modern bool) (text string) {
	if modern && !r.unit.marked {
		text += "#pragma " + ownPragma + " " + modernWord + "\n"
	}
	for _, s := range r.shapes[len(r.unit.shapes):] {
		text += "#pragma " + ownPragma + " " + shapeWord + " \"" + s.text + "\"\n"
	}
	return text
}

// A function is a definition.
type function struct {
	name   string
	def    *cc.FunctionDefinition
	tokens []cc.Token
	words  map[string]bool

	changed, escaped map[string]bool // caches of changedNames and addressesTaken
}

func (f *function) mentions(word string) bool {
	if f.words == nil {
		f.words = map[string]bool{}
		for _, t := range f.tokens {
			f.words[t.SrcStr()] = true
		}
	}
	return f.words[word]
}
