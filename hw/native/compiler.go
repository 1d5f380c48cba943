package native

import (
	"cmp"
	"context"
	"crypto/sha256"
	_ "embed"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/hw/host"
	"github.com/bitloom-hpc/bitloom/hw/internal/sys"
	"github.com/bitloom-hpc/bitloom/patterns/codegen"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

//go:embed harness.c.txt
var harness string

type compiler struct {
	command, flags []string
	version        string
	pdep           bool
}

// findCompiler returns nil if $CC is not set and there is no cc.
func findCompiler(ctx context.Context, pdep bool) (*compiler, error) {
	c := &compiler{command: strings.Fields(cmp.Or(strings.TrimSpace(os.Getenv("CC")), "cc")), pdep: pdep}
	if _, err := exec.LookPath(c.command[0]); err != nil {
		return nil, fmt.Errorf("%w: %s is not there", errNoCompiler, c.command[0])
	}
	// Fused operations would round differently from one layout's code to another's.
	c.flags = []string{"-O2", "-ffp-contract=off"}
	if pdep {
		c.flags = append(c.flags, "-mbmi2")
	}
	c.flags = append(c.flags, strings.Fields(os.Getenv("CFLAGS"))...)
	out, err := sys.Command(ctx, c.command[0], append(c.command[1:], "--version")...).Output()
	if err != nil {
		return nil, fmt.Errorf("the C compiler %s does not run: %w", c.command[0], err)
	}
	c.version, _, _ = strings.Cut(input.Printable(string(out)), "\n")
	return c, nil
}

var errNoCompiler = errors.New("no C compiler")

func (c *compiler) String() string {
	indexing := "tables"
	if c.pdep {
		indexing = "PDEP"
	}
	return fmt.Sprintf("C with %s, %s, %s", indexing, c.version, strings.Join(c.flags, " "))
}

func (c *compiler) source(k *nest.Kernel, variants []codegen.Variant) string {
	pdep := 0
	if c.pdep {
		pdep = 1
	}
	return fmt.Sprintf("#define BL_PDEP %d\n#define BL_ARRAYS %d\n#define BL_SIZES %d\n#define BL_REAL %v\n",
		pdep, len(k.Arrays), len(k.Sizes), codegen.ScalarValue) + harness + codegen.TimedC(k, variants)
}

// build returns the path of a program, from the cache if it is there. Where
// there is no cache, remove deletes the program.
func (c *compiler) build(ctx context.Context, source string) (path string, remove func(), err error) {
	cache, noCache := sys.CacheDir("kernels")
	id := sha256.Sum256(fmt.Append(nil, source, c.command, c.version, c.flags, host.Model()))
	path, remove = filepath.Join(cache, fmt.Sprintf("%x", id[:12])), func() {}
	if _, err := os.Stat(path); err == nil && filepath.IsAbs(path) {
		return path, remove, nil
	}
	if noCache != nil {
		cache = ""
	}
	dir, err := os.MkdirTemp(cache, "build-")
	if err != nil {
		return "", nil, err
	}
	tidy := func() { _ = os.RemoveAll(dir) } // leftovers are harmless
	built := filepath.Join(dir, "kernel")
	cmd := sys.Command(ctx, c.command[0], slices.Concat(c.command[1:], c.flags, []string{"-x", "c", "-", "-o", built, "-lm"})...)
	cmd.Stdin, cmd.Env = strings.NewReader(source), append(os.Environ(), "TMPDIR="+dir)
	if out, err := cmd.CombinedOutput(); err != nil {
		tidy()
		return "", nil, cmp.Or(ctx.Err(), fmt.Errorf("%s failed: %w\n%s", c.command[0], err, out[:min(len(out), 2000)]))
	}
	if noCache != nil {
		return built, tidy, nil
	}
	defer tidy()
	return path, remove, os.Rename(built, path)
}
