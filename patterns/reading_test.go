package patterns_test

import (
	"context"
	"errors"
	"fmt"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/patterns"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
	"github.com/bitloom-hpc/bitloom/patterns/trace"
)

func needCompilers(t *testing.T, names ...string) {
	t.Helper()
	for _, name := range names {
		if _, err := exec.LookPath(name); err != nil {
			t.Skip(err)
		}
	}
	t.Setenv("CC", "")
	t.Setenv("CFLAGS", "")
}

func TestEverydayFormsAreRead(t *testing.T) {
	needCompilers(t, "cc", "c++")
	for _, c := range []struct{ file, flags, want string }{
		{"allocated_by_call.c", "--lines 7-9 -D n=512", "a=512x512 524288"},
		{"cplusplus_macro.cpp", "", "=32x32 "},
		{"float_coordinates.c", "", "in=256x256 out=128x128 32768"},
		{"header_slots.c", "", "h=2x96x96 159048"},
		{"header_slots.c", "-D INLINE=1", "h=2x96x96 159048"},
		{"includes_itself.c", "", "includes_itself.c includes itself"},
		{"optional_array.c", "-D n=512", "a=512x512 gain=512 b=512x512 "},
		{"orphaned_for.c", "", "a=512x512 524288"},
		{"step_timer.c", "", "g=64x64 k=64x64 49152"},
		{"struct_by_value.c", "--function step -D nx=512 -D ny=512", "a=512x512 524288"},
		{"upwind.c", "-D n=512", "v=511x512 q=511x512 f=511x512 "},
	} {
		k, err := patterns.Load("testdata/reading/"+c.file, optionsOf(c.flags))
		got := fmt.Sprint(err)
		if err == nil {
			got = summary(k)
			checkReread(t, k)
		}
		if !strings.Contains(got, c.want) {
			t.Errorf("%s %s: got %s, want %s", c.file, c.flags, got, c.want)
		}
	}
}

func TestTheCompilersOwnMacrosCount(t *testing.T) {
	needCompilers(t, "cc")
	for flags, want := range map[string]string{"-D__SSE2__": "a=1024x1032", "-U__SSE2__": "a=1024x1024"} {
		k := must(patterns.Load("testdata/reading/compiler_macro.c", patterns.Options{CFlags: flags}))
		if !strings.Contains(summary(k), want) {
			t.Errorf("%s: got %s, want %s", flags, summary(k), want)
		}
	}
	for flags, want := range map[string]int{"-O2": 0, "-fopenmp": 1} {
		k := must(patterns.Load("testdata/reading/guarded_pragma.c", patterns.Options{CFlags: flags}))
		if got := len(nest.Directives(k.Body)); got != want || len(k.Warnings) != 1-want {
			t.Errorf("%s: %d directives, and the notes %q", flags, got, k.Warnings)
		}
	}
}

func TestFlagsInACompilationDatabaseMeanWhatTheyDoToTheCompiler(t *testing.T) {
	needCompilers(t, "cc")
	const kernel = "\n#ifndef N\n#define N 8\n#endif\nvoid k(float a[N]) { for (int i = 0; i < N; i++) a[i] = 0; }\n"
	for _, c := range []struct {
		flags, head string
		want        int64
	}{
		{"-isystem sys -Iinc", "#include <cfg.h>", 32},
		{"-iquote q -Iinc", "#include <cfg.h>", 32},
		{"-Iinc -iquote q", `#include "cfg.h"`, 48},
		{"-Iinc -include cfg.h", "", 32},
		{"-imacros inc/cfg.h", "", 32},
		{"-Wp,-DN=32", "", 32},
		{"@flags.rsp", "", 32},
		{`-DORDER="'C'"`, "#if ORDER == 'C'\n#define N 32\n#endif", 32},
		{"-std=c17", "#if __STDC_VERSION__ == 201710L && defined __STRICT_ANSI__\n#define N 32\n#endif", 32},
		{`-DN=32 '-DPATH="a\b"'`, "", 32},
	} {
		dir := writeFiles(t, map[string]string{
			"sys/cfg.h": "#define N 16\n", "inc/cfg.h": "#define N 32\n", "q/cfg.h": "#define N 48\n",
			"flags.rsp": "-DN=32",
			"k.c":       c.head + kernel,
			"compile_commands.json": fmt.Sprintf(`[{"directory": ".", "file": "k.c", "command": %q}]`,
				"cc "+c.flags+" -c k.c -o k.o"),
		})
		k, err := patterns.Load(filepath.Join(dir, "k.c"), patterns.Options{})
		if err != nil || k.Arrays[0].Extents[0] != c.want {
			t.Errorf("%s: want %d, got %v, %v", c.flags, c.want, k, err)
		}
	}
}

func TestLimitsHoldWithAndWithoutACompiler(t *testing.T) {
	const nested = "float A[8][8], s;\nvoid k(void) { for (int i = 0; i < 8; i++) for (int j = 0; j < 8; j++) "
	files := map[string]string{
		"terms.c":      nested + "A[i][j] = s" + strings.Repeat("+s", 150_000) + "; }",
		"operations.c": nested + "{ " + strings.Repeat("s=s*s+s*s;\n", 60_000) + "A[i][j] = s; } }",
		"macros.c":     strings.ReplaceAll(doubling(40), " x\n", " s\n") + nested + "A[i][j] = M40; }",
		"table.c": "static const float T[] = {" + strings.Repeat("1.5,", 210_000) + "};\n" + nested +
			"A[i][j] = T[i]; }",
	}
	for i := range 501 {
		files[fmt.Sprint(i, ".h")] = "\n"
		files["includes.c"] += fmt.Sprintf("#include \"%d.h\"\n", i)
	}
	dir := writeFiles(t, files)
	for _, compiler := range []string{"cc", "none-such"} {
		t.Setenv("CC", compiler)
		for file, want := range map[string]string{
			dir + "/terms.c": "10000 terms", dir + "/operations.c": "200000 operations",
			dir + "/macros.c":   "expand to more",
			dir + "/includes.c": "500 includes", "testdata/reading/many_inlined.c": "1000 array references",
		} {
			if _, err := patterns.Load(file, patterns.Options{}); !input.IsBad(err) ||
				!strings.Contains(err.Error(), want) {
				t.Errorf("%s with %s: got %v, want %s", file, compiler, err, want)
			}
		}
		if k, err := patterns.Load(dir+"/table.c", patterns.Options{}); err != nil ||
			!strings.Contains(summary(k), "T=210000") {
			t.Errorf("the table with %s: %v", compiler, err)
		}
	}
}

func TestReadingStopsWithItsContext(t *testing.T) {
	ctx, stop := context.WithCancel(t.Context())
	stop()
	if _, err := patterns.LoadContext(ctx, "testdata/reading/many_inlined.c", patterns.Options{}); !errors.Is(err,
		context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestSuggestedSizesWork(t *testing.T) {
	const text = "void k(int n, int first, int last, float a[20][n]) {\n" +
		"for (int i = 0; i < n; i++) for (int j = first; j <= last; j++) a[i][j] += 1; }"
	_, err := patterns.Parse("k.c", text, patterns.Options{})
	missing, ok := errors.AsType[*patterns.MissingError](err)
	if !ok {
		t.Fatal(err)
	}
	if _, err := trace.Compile(must(patterns.Parse("k.c", text,
		patterns.Options{Defines: missing.Defines}))); err != nil {
		t.Errorf("%s: %v", missing.Flags(), err)
	}
}
