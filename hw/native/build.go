package native

import (
	"context"
	_ "embed"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/bitloom-hpc/bitloom/hw/internal/sys"
	"github.com/bitloom-hpc/bitloom/patterns/codegen"
	"github.com/bitloom-hpc/bitloom/patterns/driver"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

var (
	//go:embed arrays.c.txt
	arraysSource string
	//go:embed program.c.txt
	programHarness string
	//go:embed simulated.c.txt
	simulatedSource string
)

// harnessSource returns the harness for k, with windows that bound so many loops, and so many bytes of stack.
func harnessSource(k *nest.Kernel, loops, threads int, stack int64) string {
	settings := fmt.Sprintf("#define BL_ARRAYS %d\n#define BL_SIZES %d\n#define BL_SCALARS %d\n#define BL_LOOPS %d\n"+
		"#define BL_THREADS %d\n#define BL_STACK %d\n#define BL_REAL %v\n", len(k.Arrays), len(k.Sizes), len(k.Scalars),
		loops, threads, stack, codegen.ScalarValue)
	return settings + arraysSource + driver.Interface + programHarness
}

// timedSource returns the whole program of a Bench: the harness, then the kernel's variants.
func timedSource(k *nest.Kernel, variants []codegen.Variant, pdep bool) string {
	return fmt.Sprintf("#define BL_PDEP %d\n", oneIf(pdep)) + harnessSource(k, 1, 1, 1) + simulatedSource +
		codegen.TimedC(k, variants)
}

func oneIf(condition bool) int64 {
	if condition {
		return 1
	}
	return 0
}

// launch starts the program that source compiles to, from the cache if it is there and works.
//
// A cached program is named "KEY-CHECKSUM". The key covers the source and the
// compiler. The checksum of its own bytes exposes a file that a crash or a full disk has cut short.
func launch(ctx context.Context, c *compiler, source string, warn func(string)) (program *child, err error) {
	flags := c.flags()
	prefix := digest(fmt.Append(nil, source, c.id, flags)) + "-"
	for _, path := range cachedPrograms(prefix, warn) {
		// It may fail to start on this node, or from this mount. Then it is built again.
		if program, err := startChild(ctx, path); err == nil {
			return program, nil
		}
	}
	err = inBuildFolder(warn, func(f buildFolder) error {
		path := filepath.Join(f.path, "kernel")
		if _, err := c.compile(ctx, flags, source, path); err != nil {
			return err
		}
		if f.inCache {
			cached := filepath.Join(filepath.Dir(f.path), prefix+fileDigest(path))
			if err := os.Rename(path, cached); err != nil {
				return folderError{err}
			}
			path = cached
		}
		program, err = startChild(ctx, path)
		if err == nil {
			// Remove it now, in case bitloom is killed, and again later, since NFS keeps a running program's file.
			f.remove()
			program.cleanUp = f.remove
		}
		return err
	})
	return program, err
}

// cachedPrograms returns the intact programs whose names have a prefix, and removes the damaged ones.
func cachedPrograms(prefix string, warn func(string)) (paths []string) {
	dir, _ := sys.CacheDir(programCache) // a read-only folder may still hold them
	entries, _ := os.ReadDir(dir)
	for _, entry := range entries {
		checksum, found := strings.CutPrefix(entry.Name(), prefix)
		if !found {
			continue
		}
		path := filepath.Join(dir, entry.Name())
		if fileDigest(path) == checksum {
			paths = append(paths, path)
			continue
		}
		warn(fmt.Sprintf("the cached program %s was damaged, and is built again", path))
		_ = os.Remove(path) // if it stays, it is passed over again
	}
	return paths
}

func fileDigest(path string) string {
	data, _ := os.ReadFile(path) // an unreadable file then fails to match
	return digest(data)
}
