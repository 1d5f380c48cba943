package c

import (
	"fmt"
	"strings"
	"testing"

	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

func mustRead(t *testing.T, text string, cfg Config) *nest.Kernel {
	t.Helper()
	k, err := Read(t.Context(), "k.c", text, cfg, false)
	if err != nil {
		t.Fatalf("%s: %v", text, err)
	}
	return k
}

// summarise lists a kernel's loops as counter=from:to:step, and then its references, with = after a store.
func summarise(k *nest.Kernel) string {
	var parts []string
	for l := range nest.Loops(k.Body) {
		sign := map[bool]string{true: "-"}[l.Down]
		parts = append(parts, fmt.Sprintf("%s=%v:%v:%s%v", l.Counter.Name, l.From, l.To, sign, l.Step))
	}
	for _, r := range k.Refs {
		parts = append(parts, r.String()+map[bool]string{true: "="}[r.Store])
	}
	return strings.Join(parts, " ")
}

func TestLoopsAndReferencesAreNormalised(t *testing.T) {
	const each = "for (int i = 0; i < 8; i++) "
	for _, c := range []struct{ text, want string }{
		{"for (int i = 1; i <= 6; i = i + 2) x[i] = 0;", "i=1:6+1:2 x[i]="},
		{"int i; for (i = 7; 0 <= i; --i) x[i] = 0;", "i=7:0-1:-1 x[i]="},
		{"for (int i = 7; i > 0; i += -3) x[i] = 0;", "i=7:0:-3 x[i]="},
		{"for (int i = 0; i + 1 != 8; i++) x[i] = 0;", "i=0:7:1 x[i]="},
		{"for (int i = 0; i < 8 && i < 5; i++) x[i] = 0;", "i=0:(8<5)?8:5:1 x[i]="},
		{each + "x[i] *= x[0];", "i=0:8:1 x[i] x[0] x[i]="},
		{each + "x[i] = x[1] = x[2];", "i=0:8:1 x[2] x[1]= x[i]="},
		{each + "{ int up = i - 1; if (up < 0) up = 7; x[up] = 0; }", "i=0:8:1 x[((i-1)<0)?7:(i-1)]="},
		{"enum { A = 2, B }; " + each + "x[B] = 0;", "i=0:8:1 x[3]="},
		{"x[0] = 0;\n#pragma scop\n" + each + "x[i] = 0;\n#pragma endscop\nx[1] = 0;", "i=0:8:1 x[i]="},
	} {
		if got := summarise(mustRead(t, "float x[8];\n"+c.text, Config{})); got != c.want {
			t.Errorf("%s\n got %s\nwant %s", c.text, got, c.want)
		}
	}
}

func TestSizesComeFromTheStrongestSource(t *testing.T) {
	const (
		kernel = "void f(int n, int m, float A[n][m + 2]) { for (int i = 0; i < n; i++) A[i][0] = 0; }\n"
		caller = "int main(void) { int rows = 5; f(rows, 2 * rows, 0); }"
	)
	for _, c := range []struct {
		text string
		cfg  Config
		want string
	}{
		{kernel, Config{Implied: layout.Shape{2, 3}}, "[4 8]"},
		{kernel + caller, Config{Implied: layout.Shape{2, 3}}, "[5 12]"},
		{kernel + caller, Config{Bits: layout.Shape{4, 5}}, "[16 32]"},
		{kernel + caller, Config{Defines: []string{"m=7"}}, "[5 9]"},
	} {
		if got := fmt.Sprint(mustRead(t, c.text, c.cfg).Arrays[0].Extents); got != c.want {
			t.Errorf("%+v: extents %s, want %s", c.cfg, got, c.want)
		}
	}
}

func TestStructsAreLaidOutAsInC(t *testing.T) {
	const text = "struct { char c; double d; short s[3]; float f; } A[2][2]; void f(void) { A[0][0].d = 0; }"
	for elem, want := range map[int]string{0: "[0 8 16 18 20 24] 32", 4: "[0 4 8 10 12 16] 20"} {
		element := mustRead(t, text, Config{Elem: elem}).Arrays[0].Elem
		var offsets []int64
		element.Numbers(0, func(offset int64, _ *nest.Type) { offsets = append(offsets, offset) })
		if got := fmt.Sprint(offsets, element.Size); got != want {
			t.Errorf("--elem %d: offsets and size %s, want %s", elem, got, want)
		}
	}
}

func TestScalarsAreInputsOrOutputsByTheirLiveness(t *testing.T) {
	const text = "float last; void f(float a, float x[8]) { float t = a * x[0]; last = t; }"
	var got string
	for _, v := range mustRead(t, text, Config{}).Scalars {
		got += fmt.Sprintf("%s in=%t out=%t; ", v.Name, v.Input, v.Output)
	}
	if want := "a in=true out=false; t in=false out=false; last in=false out=true; "; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
