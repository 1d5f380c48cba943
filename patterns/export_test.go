//go:build long

package patterns_test

import (
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/bitloom-hpc/bitloom/patterns"
	"github.com/bitloom-hpc/bitloom/patterns/codegen"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
	"github.com/bitloom-hpc/bitloom/patterns/storage"
)

const (
	strictC       = "cc -std=c99 -O1 -Wall -Wextra -Wpedantic -Wshadow -Werror "
	strictCPP     = "c++ -std=c++17 -O1 -Wall -Wextra -Wpedantic -Werror "
	strictFortran = "gfortran -std=f2008 -Wall -Wextra -Werror -fcheck=all "
)

// dump is C that prints the arrays a0, a1, ... in hexadecimal, one to a line.
func dump(k *nest.Kernel) (text string) {
	for i, a := range k.Arrays {
		text += fmt.Sprintf("for (long e = 0; e < %d; e++) { printf(\"%%02x\", (unsigned char)a%d[e]); }\n", size(a), i)
		text += "puts(\"\");\n"
	}
	return text
}

// interleave lays an array's row-major bytes out by a layout, with the library's own Offset.
func interleave(a *nest.Array, placed storage.Array, plain []byte) []byte {
	out := make([]byte, placed.Elements*a.Elem.Size)
	for n := range int64(len(plain)) / a.Elem.Size {
		x, rest := make([]int64, len(a.Extents)), n
		for d := len(x) - 1; d >= 0; d-- {
			x[d], rest = rest%a.Extents[d], rest/a.Extents[d]
		}
		copy(out[placed.Offset(x...)*a.Elem.Size:], plain[n*a.Elem.Size:][:a.Elem.Size])
	}
	return out
}

// numbers reads the bits of every number in an array's bytes, which leaves padding out.
func numbers(a *nest.Array, data []byte) (values []uint64) {
	for at := int64(0); at < int64(len(data)); at += a.Elem.Size {
		a.Elem.Numbers(at, func(offset int64, t *nest.Type) {
			var word [8]byte
			copy(word[:], data[offset:][:t.Size])
			values = append(values, binary.LittleEndian.Uint64(word[:]))
		})
	}
	return values
}

// A driver returns files and commands that read the arrays from in0, in1, ...,
// run the exported kernel, and write them back.
type driver func(k *nest.Kernel, plan storage.Plan, code string) (map[string]string, []string)

func driveC(compile, header, function string) driver {
	return func(k *nest.Kernel, plan storage.Plan, code string) (map[string]string, []string) {
		text := "#include <stdio.h>\n#define BITLOOM_NO_DROPIN\n#include \"" + header + "\"\n"
		if header == "layout.hpp" {
			text += "struct any { void *p; template <class T> operator T *() const { return static_cast<T *>(p); } };\n"
			text += "#define ANY(p) any{p}\n"
		} else {
			text += "#define ANY(p) p\n"
		}
		var read, write string
		for i, a := range arguments(k) {
			bytes := plan[a.Index].Elements * a.Elem.Size
			read += fmt.Sprintf("void *a%[1]d = malloc(%[2]d); FILE *f%[1]d = fopen(\"in%[1]d\", \"r+b\");\n", i, bytes)
			read += fmt.Sprintf("if (!fread(a%[1]d, %[2]d, 1, f%[1]d)) return 1;\n", i, bytes)
			write += fmt.Sprintf("rewind(f%[1]d); fwrite(a%[1]d, %[2]d, 1, f%[1]d);\n", i, bytes)
		}
		name := regexp.MustCompile(`layouts for (\w+)`).FindStringSubmatch(code)[1]
		text += "int main(void) {\n" + read + call(k, name+function, "ANY(a%d)") + ";\n" + write + "return 0;\n}\n"
		return map[string]string{header: code, "main.c": text}, []string{compile + "main.c -lm", "./a.out"}
	}
}

func driveGo(_ *nest.Kernel, _ storage.Plan, code string) (map[string]string, []string) {
	text := `package main
import ("os"; "fmt"; "reflect"; "unsafe")
func main() {
	kernel, files := reflect.ValueOf(KERNEL), [][]byte{}
	var args []reflect.Value
	for i := range kernel.Type().NumIn() {
		t := kernel.Type().In(i)
		if t.Kind() != reflect.Slice {
			args = append(args, reflect.ValueOf(0.25).Convert(t))
			continue
		}
		data, _ := os.ReadFile(fmt.Sprint("in", i))
		files = append(files, data)
		args = append(args, reflect.SliceAt(t.Elem(), unsafe.Pointer(&data[0]), len(data)/int(t.Elem().Size())))
	}
	kernel.Call(args)
	for i, data := range files {
		os.WriteFile(fmt.Sprint("in", i), data, 0o600)
	}
}`
	kernel := regexp.MustCompile(`func (\w+_Kernel)`).FindStringSubmatch(code)[1]
	return map[string]string{
		"layout.go": strings.Replace(code, "package layout", "package main", 1),
		"main.go":   strings.Replace(text, "KERNEL", kernel, 1),
	}, []string{"go vet -bools=false layout.go main.go", "go run layout.go main.go"} // a source may say x && x
}

func driveFortran(k *nest.Kernel, plan storage.Plan, code string) (map[string]string, []string) {
	name := regexp.MustCompile(`module (\w+)_layout`).FindStringSubmatch(code)[1]
	_, head, _ := strings.Cut(code, "subroutine "+name+"_kernel(")
	var types []string
	for _, m := range regexp.MustCompile(`(\S+), intent\(\w+\) :: (.*)`).FindAllStringSubmatch(head, -1) {
		types = append(types, slices.Repeat(m[1:2], strings.Count(m[2], "(0:*)"))...)
	}
	var declare, read, write string
	for i, a := range arguments(k) {
		declare += fmt.Sprintf("%s :: a%d(%d)\n", types[i], i, plan[a.Index].Elements)
		declare += fmt.Sprintf("integer(int8) :: b%d(%d)\n", i, plan[a.Index].Elements*a.Elem.Size)
		read += fmt.Sprintf("open(%[2]d, file='in%[1]d', access='stream'); read(%[2]d) b%[1]d\n", i, 10+i)
		read += fmt.Sprintf("a%[1]d = transfer(b%[1]d, a%[1]d)\n", i)
		write += fmt.Sprintf("write(%[2]d, pos=1) transfer(a%[1]d, b%[1]d)\n", i, 10+i)
	}
	invocation := call(k, name+"_kernel", "a%d")
	for _, v := range k.Scalars {
		if v.Input {
			invocation = strings.Replace(invocation, " 0.25", fmt.Sprint("0.25_real", 8*v.Type.Size), 1)
		}
	}
	text := "program main\nuse " + name + "_layout\nimplicit none\n" + declare +
		read + "call " + invocation + "\n" + write + "end program\n"
	return map[string]string{"layout.f90": code, "main.f90": text},
		[]string{strictFortran + "-c layout.f90", "gfortran main.f90 layout.o", "./a.out"}
}

var drivers = map[string]driver{
	"c":       driveC(strictC, "layout.h", "_kernel"),
	"cpp":     driveC(strictCPP+"-x c++ ", "layout.hpp", "_layout::kernel"),
	"go":      driveGo,
	"fortran": driveFortran,
}

// checkLanguage runs the exported kernel. states has each row-major array in hexadecimal before the source ran, and
// then each after.
func checkLanguage(t *testing.T, language string, k *nest.Kernel, plan storage.Plan, states []string) {
	t.Helper()
	code, err := must(codegen.FindLanguage(language)).Export(k, plan, true)
	if err != nil && strings.Contains(err.Error(), "Go's math package does not round") {
		t.Skip(err)
	}
	files, commands := drivers[language](k, plan, must(code, err))
	arrays := arguments(k)
	for i, a := range arrays {
		files[fmt.Sprint("in", i)] = string(interleave(a, plan[a.Index], must(hex.DecodeString(states[i]))))
	}
	out := []byte(runIn(t, files, append(commands, "cat in?")...))
	for i, a := range arrays {
		want := interleave(a, plan[a.Index], must(hex.DecodeString(states[len(arrays)+i])))
		got := numbers(a, out[:len(want)])
		for n, bits := range numbers(a, want) {
			if got[n] != bits {
				t.Fatalf("in %s, number %d of %s has the bits %#x, want %#x", language, n, a.Name, got[n], bits)
			}
		}
		out = out[len(want):]
	}
}

func TestExportedKernelsComputeTheOriginalsResult(t *testing.T) {
	eachConstruct(t, func(t *testing.T, k *nest.Kernel) {
		t.Helper()
		program := original(k, "", dump(k), dump(k))
		states := strings.Fields(runIn(t, map[string]string{"main.c": program}, "cc main.c -lm", "./a.out"))
		for language := range drivers {
			t.Run(language, func(t *testing.T) { checkLanguage(t, language, k, randomPlan(k, 1), states) })
		}
	})
}

// indexing has a small array to convert, and a large one whose indices pass 32 bits.
const indexing = `void k(char big[100000][3000][20], int small[5][3]) { small[0][0] = big[0][0][0]; }`

// Each program prints, for each triple in the file "points", its index and that
// index's inverse; then the two sizes; then where small[3][1] went, and came back as.
var indexers = []struct {
	name, language, file, main, program string
	commands                            []string
}{
	{"c", "c", "l.h", "main.c", cIndexer, []string{strictC + "main.c", "./a.out"}},
	{"c native", "c", "l.h", "main.c", cIndexer, []string{strictC + "-march=native main.c", "./a.out"}},
	{"cpp", "cpp", "l.hpp", "main.cpp", `#include <cstdio>
#include "l.hpp"
using namespace k_layout;
struct extents {
    using index_type = long; using size_type = unsigned long; using rank_type = unsigned;
    static constexpr unsigned rank() { return 3; }
    constexpr long extent(unsigned d) const { return d == 0 ? 1 << 17 : d == 1 ? 1 << 12 : 32; }
};
int main() {
    layout_big::mapping<extents> m{extents{}};
    uint64_t i, j, k;
    for (FILE *f = fopen("points", "r"); fscanf(f, "%lu %lu %lu", &i, &j, &k) == 3;) {
        long at = m(i, j, k);
        layout_big::inverse(at, &i, &j, &k);
        printf("%ld %lu %lu %lu\n", at, i, j, k);
    }
    int plain[15] = {}, stored[layout_small::size] = {}, back[15];
    plain[10] = 7;
    layout_small::from_native(stored, plain);
    layout_small::to_native(back, stored);
    printf("%ld %lu %d %d\n", m.required_span_size(), layout_small::size, stored[layout_small::index(3, 1)], back[10]);
    return !m.is_exhaustive();
}`, []string{strictCPP + "main.cpp", "./a.out"}},
	{"fortran", "fortran", "l.f90", "main.f90", `program main
use k_layout
implicit none
integer(int64) :: i, j, k, at
integer(int32) :: status, plain(5, 3) = 0, stored(0:k_small_size - 1) = 0, back(5, 3)
open(10, file='points')
do
    read(10, *, iostat=status) i, j, k
    if (status /= 0) exit
    at = k_big_index(i, j, k)
    call k_big_inverse(at, i, j, k)
    print *, at, i, j, k
end do
plain(4, 2) = 7
call k_small_from_native(stored, plain)
call k_small_to_native(back, stored)
print *, k_big_size, k_small_size, stored(k_small_index(3_int64, 1_int64)), back(4, 2)
end program`, []string{strictFortran + "l.f90 main.f90", "./a.out"}},
	{"go", "go", "l.go", "main.go", `package main
import ("fmt"; "os")
func main() {
	f, _ := os.Open("points")
	for i, j, k := 0, 0, 0; ; {
		if _, err := fmt.Fscan(f, &i, &j, &k); err != nil { break }
		at := K_big_Index(i, j, k)
		i, j, k = K_big_Inverse(at)
		fmt.Println(at, i, j, k)
	}
	plain, stored, back := make([]int32, 15), make([]int32, K_small_Size), make([]int32, 15)
	plain[10] = 7
	K_small_FromNative(stored, plain)
	K_small_ToNative(back, stored)
	fmt.Println(K_big_Size, K_small_Size, stored[K_small_Index(3, 1)], back[10])
}`, []string{"go run l.go main.go"}},
}

const cIndexer = `#include <stdio.h>
#include "l.h"
int main(void) {
    uint64_t i, j, k;
    for (FILE *f = fopen("points", "r"); fscanf(f, "%lu %lu %lu", &i, &j, &k) == 3;) {
        uint64_t at = k_big_index(i, j, k);
        k_big_inverse(at, &i, &j, &k);
        printf("%lu %lu %lu %lu\n", at, i, j, k);
    }
    int plain[15] = {0}, stored[k_small_SIZE] = {0}, back[15];
    plain[10] = 7;
    k_small_from_native(stored, plain);
    k_small_to_native(back, stored);
    printf("%lu %lu %d %d\n", k_big_SIZE, k_small_SIZE, stored[k_small_index(3, 1)], back[10]);
    return 0;
}`

func TestExportedIndexingAgreesWithTheLibrary(t *testing.T) {
	k := must(patterns.Parse("k.c", indexing, patterns.Options{}))
	for seed, c := range slices.Concat(indexers, indexers) {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			plan, points, want := randomPlan(k, uint64(seed)), "", ""
			for n := range uint64(50) {
				i, j, l := 99999-n*n*39, n*61, n%20
				points, want = points+fmt.Sprintln(i, j, l), want+fmt.Sprintln(plan[0].Layout.Index(i, j, l), i, j, l)
			}
			want += fmt.Sprintln(int64(1)<<34, 32, 7, 7)
			code := strings.Replace(export(c.language, k, plan, false), "package layout", "package main", 1)
			got := runIn(t, map[string]string{c.file: code, c.main: c.program + "\n", "points": points}, c.commands...)
			if !slices.Equal(strings.Fields(got), strings.Fields(want)) {
				t.Errorf("got\n%s\nwant\n%s", got, want)
			}
		})
	}
}
