// Package patterns reads kernels, the paper's eight or a user's, from C into
// the loop-nest form.
package patterns

import (
	"embed"
	"path/filepath"
	"slices"
	"strings"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/patterns/internal/cfront"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

//go:embed kernels/*.c
var kernels embed.FS

// A Builtin is one of the paper's kernels.
type Builtin struct {
	Name string
	// Paper is the size of the paper's searches, Correlation that of its
	// comparison of fitness with time.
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

// IsFile tells the path of a C file from the name of a built-in kernel.
func IsFile(pattern string) bool {
	return filepath.Ext(pattern) != "" || strings.ContainsRune(pattern, filepath.Separator)
}

// BitsOption is what input.Unused gives if Options.Bits fits no array.
const BitsOption = cfront.BitsOption

// Options say how to read a kernel.
type Options struct {
	// Bits sets the extents of the first array of that rank to powers of two.
	Bits layout.Shape
	// Implied does the same for sizes that nothing else gives.
	Implied layout.Shape
	// Defines are macros or values of size parameters, as NAME or NAME=VALUE.
	Defines  []string
	Includes []string
	Function string
	// Elem, if 4 or 8, replaces every floating type.
	Elem int
	// Alex defines the macro ALEX, behind which that tool's slips stand.
	Alex bool
}

func (o Options) config() cfront.Config {
	return cfront.Config{
		Bits: o.Bits, Implied: o.Implied, Defines: o.Defines, Includes: o.Includes,
		Function: o.Function, Elem: int64(o.Elem), Alex: o.Alex,
	}
}

// Load reads a built-in kernel by name, or a C file by path. A built-in
// kernel has the paper's size unless the options give another.
func Load(pattern string, o Options) (*nest.Kernel, error) {
	if IsFile(pattern) {
		text, err := input.ReadText(pattern)
		if err != nil {
			return nil, err
		}
		cfg := o.config()
		cfg.ReadFiles = true
		return cfront.Read(pattern, text, cfg)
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
	return cfront.Read(file, text, o.config())
}
