//go:build long

package e2e

import (
	"cmp"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

// inFolder runs a shell's commands among some files, with bitloom on the path.
func inFolder(t *testing.T, files map[string]string) (run func(commands string) (string, error)) {
	t.Helper()
	dir := t.TempDir()
	for name, text := range files {
		check(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600))
	}
	return func(commands string) (string, error) {
		cmd := exec.CommandContext(t.Context(), "sh", "-ec", commands)
		cmd.Dir = dir
		cmd.Env = []string{"PATH=" + filepath.Dir(binary) + ":" + os.Getenv("PATH"), "HOME=" + dir,
			"XDG_CACHE_HOME=" + cacheHome}
		out, err := cmd.CombinedOutput()
		return string(out), err
	}
}

// Each file starts with two commands. The second fails if the drop-in does not do what the source does.
func TestDropInsDoWhatTheirSourcesDo(t *testing.T) {
	refusals := map[string]string{
		"assert_effect.c": `assert_effect.c:9:\d+: a statement inside an expression`,
		"elem_dropin.c":   `no drop-in: elem_dropin.c:4:\d+: --elem 4 gives a another type`,
		"packed.c":        `packed.c:10:\d+: exported code has no packed`,
	}
	for _, path := range must(filepath.Glob("testdata/dropins/*")) {
		name, text := filepath.Base(path), string(must(os.ReadFile(path)))
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			run, commands := inFolder(t, map[string]string{name: text}), strings.Split(text, "\n//   ")
			out, err := run(commands[1])
			if want := refusals[name]; want != "" {
				if !regexp.MustCompile(want).MatchString(out) {
					t.Errorf("got %s, want %s", out, want)
				}
				return
			}
			build, _, _ := strings.Cut(commands[2], "\n")
			if more, errBuild := run(build); err != nil || errBuild != nil {
				t.Errorf("%v, %v:\n%s%s", err, errBuild, out, more)
			}
		})
	}
}

const (
	overSquare = "for (int i = 0; i < n; i++) for (int j = 0; j < n; j++) "
	// squareMain prints a result that depends on every element and its place.
	squareMain = `#include <errno.h>
#include <stdio.h>
int k(int n, double *a);
int main(void) {
    for (int n = 0; n < 12; n += 3) {
        double a[144], sum = 0;
        for (int i = 0; i < 144; i++) a[i] = i % 7 - 1;
        errno = 0;
        const int result = k(n, a);
        for (int i = 0; i < 144; i++) sum += a[i] == a[i] && a[i] > -1e9 ? a[i] * i : 1;
        printf("%d %d %a\n", result, errno, sum);
    }
}
`
)

// A patch is made with no flags, where its fast code must run at every size. It must be right with -DOTHER too.
func TestPatchesHoldInOtherBuilds(t *testing.T) {
	for name, c := range map[string]struct{ before, body, options, refusal string }{
		"another helper": {before: "#ifdef OTHER\nstatic double f(double x) { return -x; }\n#else\n" +
			"static double f(double x) { return x + 1; }\n#endif\n",
			body: overSquare + "a[j * n + i] = f(a[j * n + i]);"},
		"a macro that reads a counter": {before: "#ifdef OTHER\n#define REPORT return last\n#else\n#define " +
			"REPORT\n#endif\n",
			body: "int last = 0; " + overSquare + "a[j * n + i] += last = i + j;\nREPORT;"},
		"an if before two nests": {body: "\n#ifdef OTHER\nif (n > 5)\n#endif\n" + overSquare + "a[j * n + i] += 1;\n" +
			overSquare + "a[j * n + i] *= 2;"},
		"a local that hides a global": {before: "double g = 2;\nstatic double f(double x) { return x * g; }\n",
			body: "\n#ifdef OTHER\ndouble g = 3; (void)g;\n#endif\n" + overSquare + "a[j * n + i] = f(a[j * n + i]);"},
		"another type": {before: "#ifdef OTHER\ntypedef float real;\n#else\ntypedef double real;\n#endif\n",
			body: "real third = 1. / 3; " + overSquare + "a[j * n + i] += (real)(third * i);"},
		"another constant": {before: "#ifdef OTHER\nenum { FIRST = 1 };\n#else\nenum { FIRST };\n#endif\n",
			body: "for (int i = FIRST; i < n; i++) for (int j = 0; j < n; j++) a[j * n + i] += 1;"},
		"a directive beside a call": {before: "#ifndef OTHER\n#define THREADS\n#endif\nint puts(const char *);\n",
			body: "\n#ifdef THREADS\nputs(\"\");\n#pragma omp parallel for\n#endif\n" + overSquare +
				"a[j * n + i] += 1;"},
		"macros with generated names": {before: "#define size 3\n#define first 1\n#define to\n",
			body: overSquare + "a[j * n + i] += size * first;"},
		"red and black": {body: "for (int c = 0; c < 2; c++) for (int i = 0; i < n; i += 2) " +
			"for (int j = (i + c) % 2; j < n; j += 2) a[i * n + j] += a[(i + 1) % n * n + j];"},
		"a pointer that steps across rows": {body: "double *p = a; " + overSquare + "*p++ += i * j;"},
		"an offset that is a variable": {options: "-D first=1", before: "int first;\n",
			body: "first = n % 4;\n" + overSquare + "a[first + j * n + i] += 1;"},
		"errno": {before: "#include <math.h>\n", options: "--order iiii",
			body: overSquare + "a[j * n + i] = log(a[j * n + i]);"},
		"a private counter that is read": {refusal: "i is private here",
			body: "int i = 0;\n#pragma omp parallel for\nfor (i = 0; i < n; i++) for (int j = 0; j < n; j++) a[j * " +
				"n + i] += 1;\n" +
				"if (i) return i;"},
		"assembly": {refusal: "__asm__ is not read", body: overSquare +
			`{ __asm__("" : "+m"(a[0])); a[j * n + i] += 1; }`},
		"an enum that takes a counter": {before: "enum E { X, Y };\n", refusal: "this enum",
			body: overSquare + "{ enum E e = j; a[j * n + i] += e - 3; }"},
		"an attribute": {before: "__attribute__((optimize(\"wrapv\")))\n", refusal: "attribute optimize",
			body: overSquare + "a[j * n + i] += 1;"},
		"a weak helper": {before: "__attribute__((weak)) double f(double x) { return x + 1; }\n", refusal: "f is weak",
			body: overSquare + "a[j * n + i] = f(a[j * n + i]);"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			run := inFolder(t, map[string]string{
				"main.c": squareMain, "k.c": c.before + "int k(int n, double *a) {\n" + c.body + "\nreturn 0;\n}\n",
			})
			const builds = `for flag in -DSAME -DOTHER; do cc -O1 -DBITLOOM_TRACE $flag k.c main.c -lm
				./a.out 2>trace$flag; done`
			want := must(run(builds))
			out, err := run("bitloom export -t k.c --function k -D n=9 --layout tile-1100-columns --patch k.diff " +
				c.options +
				"; patch -p1 -i k.diff")
			if (err != nil) != (c.refusal != "") || !strings.Contains(out, c.refusal) {
				t.Fatalf("%v: %s", err, out)
			}
			if got, _ := run(builds); got != want {
				t.Errorf("got\n%s\nwant\n%s", got, want)
			}
			if trace, _ := run("cat trace-DSAME"); c.refusal == "" && strings.Count(trace, "fast code") < 3 {
				t.Errorf("the guard says:\n%s", trace)
			}
		})
	}
}

func TestAPatchKeepsEveryByte(t *testing.T) {
	const text = "/* caf\u00e9 */\nint k(int n, double *a) {\n\t" + overSquare +
		"\\\n\t\ta[j * n + i] += 1; // \u00e9\n\treturn 0;\n}"
	for name, saved := range map[string]string{
		"no last line end": text,
		"CRLF and a BOM":   "\ufeff" + strings.ReplaceAll(text+"\n", "\n", "\r\n"),
		"Latin-1":          strings.ReplaceAll(text+"\n", "\u00e9", "\xe9"),
		"UTF-16":           must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(text + "\n")),
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			run := inFolder(t, map[string]string{"main.c": squareMain, "my k.c": saved, "saved": saved})
			decode := cmp.Or(map[string]string{"UTF-16": "iconv -f UTF-16 -t UTF-8"}[name], "cat")
			out, err := run(`bitloom export -t 'my k.c' -D n=9 --layout morton --patch k.diff
				patch -p1 --binary -i k.diff
				mkdir built; for f in 'my k.c' k_regions.h; do ` + decode + ` "$f" >"built/$f"; done
				cc -DBITLOOM_TRACE 'built/my k.c' main.c; ./a.out
				patch -R -p1 --binary -i k.diff; cmp saved 'my k.c'; test ! -e k_regions.h`)
			if err != nil || !strings.Contains(out, "fast code") {
				t.Errorf("%v: %s", err, out)
			}
		})
	}
}

func TestTwoPatchesDoNotShareAHeader(t *testing.T) {
	const kernel = "static int k(int n, double *a) { " + overSquare + "a[j * n + i] += STEP; return 0; }\n"
	run := inFolder(t, map[string]string{
		"one.c": "#define STEP 1\n" + kernel, "two.c": "#define STEP 2\n" + kernel,
	})
	out, err := run(`for f in one two; do bitloom export -t $f.c -D n=9 --layout morton --patch $f.diff
		patch -p1 -i $f.diff; done
		grep include one.c two.c; ! bitloom export -t one.c -D n=9 --layout morton --patch again.diff`)
	for _, want := range []string{`one.c:#include "k_regions.h"`, `two.c:#include "k2_regions.h"`, "patch -R"} {
		if err != nil || !strings.Contains(out, want) {
			t.Errorf("%v; want %s in %s", err, want, out)
		}
	}
}

func TestCPlusPlusKeepsItsOverloadsAndReferences(t *testing.T) {
	const element = overSquare + "a[j * n + i] "
	for _, c := range []struct{ before, body, refusal string }{
		{"", overSquare + "{ float x = a[j * n + i]; a[j * n + i] = sqrt(x * x + 1) + abs(x / 3); }", ""},
		{"", overSquare + "{ double x = 0, y = 0, &r = i ? x : y; r = 1; a[j * n + i] = x; }", "a reference is only"},
		{"struct G { double &r; };", "double s = 0; G g{s};\n" + element + "= s += 1;\nif (n) return g.r;", ""},
		{"struct P { int x, y; }; int x = 1;", "auto [x, y] = P{n, 2};\n" + element + "+= x;", "may hide it"},
		{"enum E { A }; int f(E) { return 1; } int f(int) { return 2; }", element + "+= f(A);", "which f"},
		{"enum E { A }; int operator+(E, int) { return 7; }", element + "+= A + i;", "no plain constant"},
		{"namespace p { struct V { int x; }; int f(V, int) { return 1; } } int f(p::V, double) { return 2; }",
			"p::V v = {1};\n" + element + "+= f(v, i);", "which f"},
	} {
		body, refusal := c.body, c.refusal
		run := inFolder(t, map[string]string{
			"main.cpp": squareMain,
			"k.cpp":    "#include <cmath>\n" + c.before + "\nint k(int n, double *a) {\n" + body + "\nreturn 0;\n}\n",
		})
		const build = "c++ -DBITLOOM_TRACE k.cpp main.cpp; ./a.out 2>trace"
		want := must(run(build))
		out, _ := run("bitloom export -t k.cpp -D n=9 --layout morton --patch k.diff; patch -p1 -i k.diff")
		got, _ := run(build)
		trace, _ := run("cat trace")
		if got != want || !strings.Contains(out, refusal) || strings.Contains(trace, "fast code") != (refusal == "") {
			t.Errorf("%s: %s%sgot\n%swant\n%s", body, out, trace, got, want)
		}
	}
}

func TestTheNativeKernelTakesTheSourcesPointers(t *testing.T) {
	run := inFolder(t, map[string]string{
		"k.c": "void k(int n, double *a) { " + overSquare + "a[3 + j * n + i] += i; }\n",
		"main.c": `#include <string.h>
			#include "k.c"
			#include "k.h"
			int main(void) {
				double x[99] = {0}, y[99] = {0};
				k(9, x), k_kernel_native(9, y);
				return memcmp(x, y, sizeof x);
			}`,
	})
	if out, err := run("bitloom export -t k.c -D n=9 --layout morton --kernel -o k.h; cc main.c; " +
		"./a.out"); err != nil ||
		!strings.Contains(out, "the pointer is to element -3") {
		t.Errorf("%v: %s", err, out)
	}
}
