package c

import (
	"cmp"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"github.com/bitloom-hpc/bitloom/core/input"
)

const databaseName = "compile_commands.json"

// An entry is one of a JSON compilation database, as CMake, Meson and Bear write them.
type entry struct {
	Directory, File, Command string
	Arguments                []string
}

// flags are a compiler's arguments, with each option that has a value as two words, and with absolute paths.
type flags []string

// pathOptions name a file or a folder. Longer names come before those that they start with.
var pathOptions = []string{"-isystem", "-iquote", "-idirafter", "-isysroot", "-include-pch", "-include", "-imacros",
	"-I"}

// Those of a build's options that make or name files have no place in preprocessing.
const (
	droppedAlone     = "-c -S -E -P -C -CC -M -MM -MD -MMD -MP -MG -save-temps -Werror -pedantic-errors -g3 --"
	droppedWithValue = "-o -MF -MT -MQ -MJ -include-pch"
	keptWithValue    = "-D -U -x -target -arch -Xclang -Xpreprocessor -Xlinker -mllvm --param --sysroot"
)

// parseFlags reads arguments that were given in dir.
func parseFlags(args []string, dir string) (fs flags, err error) {
	const mostFiles = 100 // of flags, which may name each other
	for files := 0; len(args) > 0; {
		arg := args[0]
		args = args[1:]
		for _, option := range append([]string{"-D", "-U"}, pathOptions...) {
			if value, found := strings.CutPrefix(arg, option); found {
				if arg = option; value != "" {
					args = append([]string{value}, args...)
				}
				break
			}
		}
		switch {
		case strings.HasPrefix(arg, "@") && files < mostFiles:
			more, err := readFlagsFile(under(dir, arg[1:]))
			if err != nil {
				return nil, err
			}
			args, files = append(more, args...), files+1
		case strings.HasPrefix(arg, "-Wp,"):
			args = append(strings.Split(arg, ",")[1:], args...) // -MD's file is then dropped as an input
		case isOneOf(arg, droppedAlone), !strings.HasPrefix(arg, "-"), strings.HasPrefix(arg, "-Werror="):
		case len(args) == 0 || !isOneOf(arg, keptWithValue+" "+droppedWithValue) && !slices.Contains(pathOptions, arg):
			if !strings.HasPrefix(arg, "-o") && !strings.HasPrefix(arg, "-MF") || strings.HasPrefix(arg, "-openmp") {
				fs = append(fs, arg)
			}
		default:
			fs, args = fs.with(arg, args[0], dir), args[1:]
		}
	}
	return fs, nil
}

func (fs flags) with(option, value, dir string) flags {
	_, err := os.Stat(under(dir, value))
	isSearched := err != nil && (option == "-include" || option == "-imacros")
	switch {
	case isOneOf(option, droppedWithValue):
		return fs
	case slices.Contains(pathOptions, option) && !isSearched:
		value = under(dir, value)
	}
	return append(fs, option, value)
}

func readFlagsFile(path string) ([]string, error) {
	text, err := input.ReadText(path)
	if err != nil {
		return nil, err
	}
	return input.Words(input.Pos{File: path}, text)
}

// paths lists the values of an option.
func (fs flags) paths(option string) (values []string) {
	for i := 1; i < len(fs); i++ {
		if fs[i-1] == option {
			values = append(values, fs[i])
		}
	}
	return values
}

// asDirectives returns the lines that do what the flags do, as far as they are known without a compiler.
func (fs flags) asDirectives() (text string) {
	for i, flag := range fs {
		switch {
		case flag == "-fopenmp":
			text += "#define _OPENMP 201511\n"
		case i == 0:
		case fs[i-1] == "-D":
			name, value, valued := strings.Cut(flag, "=")
			text += "#define " + name + " " + map[bool]string{false: "1", true: value}[valued] + "\n"
		case fs[i-1] == "-U":
			text += "#undef " + flag + "\n"
		}
	}
	for _, header := range append(fs.paths("-imacros"), fs.paths("-include")...) {
		text += `#include "` + header + "\"\n"
	}
	return text
}

func under(dir, path string) string {
	if filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(dir, path)
}

// readFlags finds the compiler and its flags: those of the nearest database above the file that lists it, and then
// the user's own. A folder named build beside one of the file's parents counts too.
func (r *reader) readFlags() error {
	compiler, errCompiler := input.Words(input.Pos{File: "$CC"}, os.Getenv("CC"))
	own, errOwn := input.Words(input.Pos{File: "the compiler's flags"}, cmp.Or(r.cfg.CFlags, os.Getenv("CFLAGS")))
	path, errPath := filepath.Abs(r.name)
	if err := cmp.Or(errCompiler, errOwn, errPath); err != nil {
		return err
	}
	r.compilers = [][]string{compiler}
	if compiler == nil {
		r.compilers = [][]string{{"cc"}}
	}
	for dir, found := path, false; !found && dir != filepath.Dir(dir); {
		dir = filepath.Dir(dir)
		for _, database := range []string{filepath.Join(dir, databaseName), filepath.Join(dir, "build", databaseName)} {
			if !found {
				var err error
				if found, err = r.readDatabase(database, path, compiler == nil); err != nil {
					return err
				}
			}
		}
	}
	more, err := parseFlags(own, ".")
	r.flags = append(r.flags, more...)
	return err
}

// readDatabase reports false if there is no database, or if it does not list the file.
func (r *reader) readDatabase(database, path string, takesCompiler bool) (bool, error) {
	info, err := os.Stat(database)
	if err != nil || !info.Mode().IsRegular() {
		return false, nil
	}
	// Its command is run, and anyone can write to a folder such as /tmp.
	if source, err := os.Stat(path); err != nil || !slices.Contains([]int{os.Getuid(), ownerOf(source)},
		ownerOf(info)) {
		r.notes = append(r.notes, database+" is not used: it belongs neither to you nor to the source's owner")
		return false, nil
	}
	var entries []entry
	data, err := os.ReadFile(database)
	if err == nil {
		err = json.Unmarshal([]byte(strings.TrimPrefix(string(data), "\ufeff")), &entries)
	}
	if err != nil {
		r.notes = append(r.notes, fmt.Sprintf("%s is not used: %v", database, input.Reason(err)))
	}
	for _, e := range entries {
		dir, args := under(filepath.Dir(database), e.Directory), e.Arguments
		if filepath.Base(e.File) != filepath.Base(path) || !isSameFile(under(dir, e.File), path) {
			continue
		}
		if args == nil {
			if args, err = input.Words(input.Pos{File: database}, e.Command); err != nil {
				return false, err
			}
		}
		if r.flags, err = parseFlags(args, dir); err != nil || len(args) == 0 {
			return false, err
		}
		if takesCompiler {
			r.compilers = append([][]string{compilerOf(args, dir)}, r.compilers...)
		}
		r.database = database
		r.notes = append(r.notes, fmt.Sprintf("%s: flags from %s: %s", r.name, database, strings.Join(r.flags, " ")))
		return true, nil
	}
	return false, nil
}

func ownerOf(info os.FileInfo) int { return int(info.Sys().(*syscall.Stat_t).Uid) }

// compilerOf returns the words of a command before its first option or source, such as "ccache gcc".
func compilerOf(args []string, dir string) []string {
	n := 1
	for n < len(args) && !strings.ContainsAny(args[n][:min(1, len(args[n]))], "-@") && !isSource(args[n]) {
		n++
	}
	command := slices.Clone(args[:n])
	if strings.Contains(command[0], "/") {
		command[0] = under(dir, command[0])
	}
	return command
}

func isSameFile(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(infoA, infoB)
}

func hasSuffix(name, suffixes string) bool {
	return isOneOf(strings.ToLower(filepath.Ext(name)), suffixes)
}

func isCPlusPlus(name string) bool {
	return hasSuffix(name, ".cpp .cc .cxx .c++ .hpp .hh .hxx .cu") || filepath.Ext(name) == ".C"
}

func isSource(name string) bool { return isCPlusPlus(name) || hasSuffix(name, ".c .h") }
