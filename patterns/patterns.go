// Package patterns reads a kernel from C into the loop-nest form of package nest. A kernel is either a user's file
// or one of the eight built-in kernels, which come from the paper that bitloom reproduces.
package patterns

import (
	"context"
	"embed"
	"path/filepath"
	"slices"
	"strings"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/patterns/internal/front/c"
	"github.com/bitloom-hpc/bitloom/patterns/internal/passes"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

//go:embed kernels/*.c
var kernels embed.FS

// A Builtin is one of the paper's kernels.
type Builtin struct {
	Name string
	// Paper is the size that the paper searches at, and Correlation the size at which it compares fitness with time.
	Paper, Correlation layout.Shape
}

// Builtins lists the paper's kernels.
func Builtins() []Builtin {
	return []Builtin{
		{"MMijk", layout.Shape{11, 11}, layout.Shape{9, 9}},
		{"MMikj", layout.Shape{11, 11}, layout.Shape{9, 9}},
		{"MMTijk", layout.Shape{11, 11}, layout.Shape{9, 9}},
		{"MMTikj", layout.Shape{11, 11}, layout.Shape{9, 9}},
		{"Jacobi2D", layout.Shape{15, 15}, layout.Shape{13, 13}},
		{"Cholesky", layout.Shape{12, 12}, layout.Shape{10, 10}},
		{"Crout", layout.Shape{12, 12}, layout.Shape{9, 9}},
		{"Himeno", layout.Shape{10, 9, 9}, layout.Shape{8, 7, 7}},
	}
}

// Names lists the names of the built-in kernels.
func Names() []string {
	var names []string
	for _, b := range Builtins() {
		names = append(names, b.Name)
	}
	return names
}

// Find returns the built-in kernel of that name.
func Find(name string) (Builtin, error) {
	name, err := input.Choose(input.Pos{}, "kernel", name, Names())
	if err != nil {
		return Builtin{}, err
	}
	return Builtins()[slices.Index(Names(), name)], nil
}

// IsFile reports whether pattern is the path of a C file rather than the name of a built-in kernel.
func IsFile(pattern string) bool {
	return filepath.Ext(pattern) != "" || strings.ContainsRune(pattern, filepath.Separator)
}

// BitsOption is what input.Unused gives if Options.Bits fits no array.
const BitsOption = passes.BitsOption

// ShapeOption starts what input.Unused gives if one of Options.Shapes names no array. The name follows it.
const ShapeOption = passes.ShapeOption

// Options say how to read a kernel. The zero value reads the file as it stands.
type Options struct {
	Bits     layout.Shape // log2 of each extent of the first array that has this rank
	Implied  layout.Shape // like Bits, but only for the sizes that nothing else gives
	Defines  []string     // macros or values of size parameters, as NAME or NAME=VALUE
	Includes []string     // folders to search for headers
	// CFlags are the compiler's flags, as a shell would split them. The default is $CFLAGS.
	CFlags   string
	Function string   // the function that holds the kernel, if the file has several
	Elem     int      // if 4 or 8, the size in bytes of every floating type
	Alex     bool     // defines the macro ALEX, with which the built-in kernels reproduce ALEX's bugs
	Shapes   []string // extents of arrays behind pointers or flat ones, as NAME=100x80, slowest first
	Lines    string   // the lines of the file that are the kernel, as FIRST-LAST
	// Saved says that the text is the Source of a kernel, which must be read as it was when it was saved.
	Saved bool
}

// A ChoiceError lists the functions of a file when Options does not say which is the kernel.
type ChoiceError = c.ChoiceError

// A Candidate is one of those functions.
type Candidate = c.Candidate

// A MissingError lists the sizes that need a value in Options.Defines.
type MissingError = passes.MissingError

// Load reads a built-in kernel by name, or a C file by path. A built-in kernel has the paper's size by default.
func Load(pattern string, o Options) (*nest.Kernel, error) {
	return LoadContext(context.Background(), pattern, o)
}

// LoadContext is Load, which stops once ctx is done.
func LoadContext(ctx context.Context, pattern string, o Options) (*nest.Kernel, error) {
	if IsFile(pattern) {
		text, err := input.ReadText(pattern)
		if err != nil {
			return nil, err
		}
		return c.Read(ctx, pattern, text, c.Config(o), true)
	}
	b, err := Find(pattern)
	if err != nil {
		return nil, err
	}
	text, err := kernels.ReadFile("kernels/" + b.Name + ".c")
	if err != nil {
		return nil, err
	}
	if len(o.Implied) != len(b.Paper) {
		o.Implied = b.Paper
	}
	return Parse(b.Name+".c", string(text), o)
}

// Parse reads a kernel from text, and opens no file.
func Parse(file, text string, o Options) (*nest.Kernel, error) {
	return c.Read(context.Background(), file, text, c.Config(o), false)
}
