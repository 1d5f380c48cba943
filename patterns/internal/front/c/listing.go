package c

import (
	"cmp"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/bitloom-hpc/bitloom/core/output"
)

// The files that are none.
const (
	builtIn     = "<built-in>"
	commandLine = "<command-line>"
)

// A file is one of the user's, or else a system header with all that it includes.
type file struct {
	name   string // a system header's is as its #include has it
	text   string // as the user wrote it, if that is known
	system bool

	scanned tokens
}

func (f *file) tokens() tokens {
	if f.scanned == nil {
		f.scanned = scan(f.text, f)
	}
	return f.scanned
}

// words lists each identifier once.
func (f *file) words() []string {
	set := map[string]bool{}
	for t := range each(f.text, f) {
		for _, w := range (tokens{t}).words() {
			set[w] = true
		}
	}
	return sortedKeys(set)
}

func (f *file) isGenerated() bool {
	first, _, _ := strings.Cut(f.text, "\n")
	return strings.Contains(first, output.Mark)
}

// standardHeader matches those of C, C++, POSIX and OpenMP, which any compiler finds by itself.
var standardHeader = regexp.MustCompile(`^<?(\w+|(sys|linux)/.*|(std\w+|assert|complex|ctype|errno|fcntl|fenv|float|` +
	`getopt|inttypes|limits|locale|malloc|math|memory|omp|pthread|sched|setjmp|signal|strings?|tgmath|threads|time|` +
	`unistd|\w+intrin)\.h)>?$`)

func (f *file) isStandard() bool {
	return f.system && (f.name == builtIn || standardHeader.MatchString(strings.Trim(f.name, `"`)))
}

// A listing is a preprocessed file: its tokens, among which stand its pragmas and the definitions of its macros.
// As text it needs no other file, and is what a run saves.
type listing struct {
	main      *file
	files     []*file // the user's own
	tokens    tokens
	cplusplus bool
	includes  []string // the system headers that the user's files name
	missing   []string
	// What the options have said.
	lines  string
	shapes []string
	// asDeclared is set by the conversion of a saved text whose arrays were taken as they are declared.
	asDeclared bool
}

func (l *listing) include(name string) {
	if !slices.Contains(l.includes, name) {
		l.includes = append(l.includes, name)
	}
}

func (l *listing) noteMissing(name string) {
	if !slices.Contains(l.missing, name) {
		l.missing = append(l.missing, name)
	}
}

func sortedKeys[V cmp.Ordered | bool](m map[string]V) []string { return slices.Sorted(maps.Keys(m)) }

// follow scans text, and gives its tokens the places that its line markers say. open finds a marker's file.
func (l *listing) follow(text string, open func(name string, isSystem bool, from token) *file) {
	at, shift := l.main, 0
	all := scan(text, nil)
	l.tokens = all[:0]
	for _, t := range all {
		t.file, t.line = at, t.line+shift
		command, rest := t.command()
		if command == "line" {
			command, rest, _ = strings.Cut(rest, " ")
		}
		if command == "" || !isDigit(command[0]) {
			l.tokens = append(l.tokens, t)
			continue
		}
		line, _ := strconv.Atoi(command) // a wrong one only misplaces messages
		shift += line - t.line - 1
		words := scan(rest, nil)
		if name, err := strconv.Unquote(words.text(0)); err == nil && !strings.HasSuffix(name, "//") {
			isSystem := words[1:].has("3")
			// GCC also marks what a system header's macro expands to in the user's file. That enters no file.
			at = open(name, isSystem && (words[1:].has("1") || at.system), t)
		}
	}
}

// ownPragma starts the lines of a listing's text that are no part of the source.
const ownPragma = "bitloom "

// String returns the text that readListing reads.
func (l *listing) String() string {
	var b strings.Builder
	note := func(word string, values ...string) {
		b.WriteString("#pragma " + ownPragma + word)
		for _, v := range values {
			b.WriteString(" " + strconv.Quote(v))
		}
		b.WriteByte('\n')
	}
	note("source", l.main.name, map[bool]string{false: "c", true: "c++"}[l.cplusplus])
	note("includes", l.includes...)
	note("missing", l.missing...)
	note("shape", l.shapes...)
	note("lines", l.lines)
	var at token
	for i, t := range l.tokens {
		const mostBlanks = 4
		switch gap := t.line - at.line; {
		case t.file != at.file || gap > mostBlanks || gap < 1 && (t.kind == directive || at.kind == directive):
			fmt.Fprintf(&b, "\n# %d %q%s\n", t.line, t.file.name, map[bool]string{true: " 1 3"}[t.file.system])
		case gap > 0:
			b.WriteString(strings.Repeat("\n", gap))
		case t.spaced || wouldJoin(l.tokens[i-1], t):
			b.WriteByte(' ')
			fallthrough
		default:
			b.WriteString(t.text)
			continue
		}
		at = t
		b.WriteString(map[bool]string{true: "#"}[t.kind == directive] + t.text)
	}
	b.WriteByte('\n')
	for _, f := range l.files {
		if f.text != "" && (f == l.main || strings.Contains(f.text, "{") || strings.Contains(f.text, "if")) {
			note("text", f.name, f.text)
		}
	}
	return b.String()
}

func isListing(text string) bool { return strings.HasPrefix(text, "#pragma "+ownPragma+"source ") }

func readListing(name, text string) *listing {
	l := &listing{main: &file{name: name}}
	l.files = []*file{l.main}
	files := map[string]*file{}
	open := func(name string, isSystem bool, _ token) *file {
		if name == l.main.name {
			return l.main
		}
		if files[name] == nil {
			if files[name] = (&file{name: name, system: isSystem}); !isSystem {
				l.files = append(l.files, files[name])
			}
		}
		return files[name]
	}
	head, _, _ := strings.Cut(text, "\n")
	l.takeNote(scan(head, nil)[0], open)
	l.follow(text, open)
	l.tokens = slices.DeleteFunc(l.tokens, func(t token) bool { return l.takeNote(t, open) })
	l.findColumns()
	return l
}

// takeNote reads one of bitloom's own pragmas, and reports whether t is one.
func (l *listing) takeNote(t token, open func(string, bool, token) *file) bool {
	rest, isOwn := strings.CutPrefix(t.pragma(), ownPragma)
	if !isOwn {
		return false
	}
	words := scan(rest, nil)
	var values []string
	for _, w := range words {
		if value, err := strconv.Unquote(w.text); err == nil {
			values = append(values, value)
		}
	}
	switch word := words.text(0); {
	case word == "source" && len(values) == 2:
		l.main.name, l.cplusplus = values[0], values[1] == "c++"
	case word == "text" && len(values) == 2:
		open(values[0], false, t).text = values[1]
	case word == "includes":
		l.includes = values
	case word == "missing":
		l.missing = values
	case word == "shape":
		l.shapes = append(l.shapes, values...)
	case word == "lines":
		l.lines = strings.Join(values, "")
	case word == "declared":
		l.asDeclared = true
	}
	return true
}

// findColumns gives each token the column that it has in the user's file, or else that of the macro which made it.
func (l *listing) findColumns() {
	const lookAhead = 8 // past a macro's name and its first arguments
	var own tokens
	for i := range l.tokens {
		t := &l.tokens[i]
		if i == 0 || t.file != l.tokens[i-1].file || t.line != l.tokens[i-1].line {
			all := t.file.tokens()
			first, _ := slices.BinarySearchFunc(all, t.line, func(x token, line int) int { return x.line - line })
			own = all[first:]
		}
		n := slices.IndexFunc(own[:min(len(own), lookAhead)], func(x token) bool { return x.text == t.text })
		switch {
		case len(own) == 0 || own[0].line != t.line:
		case n == 0 || n > 0 && own[n].line == t.line && t.kind == word:
			t.col, own = own[n].col, own[n+1:]
		default:
			t.col = own[0].col
		}
	}
}

// prune drops what the user's own files do not need of the system's headers, which is most of a listing.
func (l *listing) prune() {
	keep := make([]bool, len(l.tokens))
	var needed []string
	byName := map[string][]item{}
	for _, it := range splitItems(l.tokens) {
		ts := l.tokens[it.First : it.Last+1]
		isType := ts[:min(2, len(ts))].has("typedef enum") || ts[0].text == "struct" && ts.text(2) == "{"
		switch command, rest := ts[0].command(); {
		case !ts[0].file.system || !ts[len(ts)-1].file.system:
			needed = append(needed, ts.words()...)
			fallthrough
		case it.isBrace && !ts[0].file.isStandard():
			for i := range ts {
				keep[it.First+i] = true
			}
		case command == "define", command == "undef":
			name, _ := token{kind: directive, text: rest}.command()
			byName[name] = append(byName[name], it)
		case !it.isBrace && command == "" && (!ts[0].file.isStandard() || isType && it.namespaces == 0):
			for _, name := range ts.declaredNames() {
				byName[name] = append(byName[name], it)
			}
		}
	}
	for _, f := range l.files {
		needed = append(needed, f.words()...)
	}
	for ; len(needed) > 0; needed = needed[1:] {
		for _, it := range byName[needed[0]] {
			for i := it.First; i <= it.Last; i++ {
				keep[i] = true
			}
			needed = append(needed, l.tokens[it.First:it.Last+1].words()...)
		}
		delete(byName, needed[0])
	}
	kept := l.tokens[:0]
	for i, t := range l.tokens {
		if keep[i] {
			kept = append(kept, t)
		}
	}
	l.tokens = kept
}
