package c

import (
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/bitloom-hpc/bitloom/core/input"
)

// This file turns the compiler's output into a listing.

// nameOf returns the path of a file as the user would write it.
func (r *reader) nameOf(path string, o *overlay) string {
	if strings.HasPrefix(path, "<") {
		return path
	}
	path = absolute(strings.TrimPrefix(path, o.root))
	if path == absolute(r.name) {
		return r.name
	}
	if relative, err := filepath.Rel(absolute("."), path); err == nil && filepath.IsLocal(relative) {
		return relative
	}
	return path
}

// readOutput follows the compiler's line markers. All that a system header brings counts as a part of it.
func (r *reader) readOutput(out string, o *overlay) *listing {
	l := &listing{main: &file{name: r.name, text: r.text}}
	files := map[string]*file{}
	lines := map[*file][]string{}
	l.follow(out, func(path string, isSystem bool, from token) *file {
		name := r.nameOf(path, o)
		isStub := o.root != "" && strings.HasPrefix(path, filepath.Join(o.root, stubs))
		if isSystem && !o.copies[absolute(name)] && name != r.name && !strings.HasPrefix(name, "<") || isStub {
			if isCopied := slices.ContainsFunc(sortedKeys(o.copies), func(copied string) bool {
				return filepath.Dir(copied) == filepath.Dir(absolute(name))
			}); !isCopied {
				return l.systemHeader(from, lines, isStub)
			}
		}
		if files[name] == nil {
			files[name] = &file{name: name, system: name == builtIn}
			if name == r.name {
				files[name] = l.main
			} else if !strings.HasPrefix(name, "<") {
				files[name].text, _ = input.ReadText(name) // without its text, a file only cannot be edited
			}
			l.files = append(l.files, files[name])
		}
		return files[name]
	})
	l.cplusplus = slices.ContainsFunc(l.tokens, func(t token) bool {
		return t.kind == directive && strings.HasPrefix(t.text, "define __cplusplus ")
	})
	return l
}

var includedName = regexp.MustCompile(`^\s*#\s*include\s*(<[^>]*>|"[^"]*")`)

// systemHeader returns the file that stands for all that the line of from includes.
func (l *listing) systemHeader(from token, lines map[*file][]string, isMissing bool) *file {
	if from.file == nil {
		return &file{name: builtIn, system: true}
	}
	if from.file.system {
		return from.file
	}
	if lines[from.file] == nil {
		lines[from.file] = strings.Split(from.file.text, "\n")
	}
	f := &file{name: builtIn, system: true}
	if own := lines[from.file]; from.line >= 1 && from.line <= len(own) {
		if m := includedName.FindStringSubmatch(own[from.line-1]); m != nil && isMissing {
			l.noteMissing(m[1])
		} else if m != nil {
			f.name = m[1]
			l.include(f.name)
		}
	}
	return f
}
