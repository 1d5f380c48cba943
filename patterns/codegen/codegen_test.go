package codegen

import (
	"slices"
	"strings"
	"testing"

	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/patterns"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
	"github.com/bitloom-hpc/bitloom/patterns/storage"
)

var scattered = layout.Layout{1, 1, 0, 1, 0, 0, 1}

// kernel reads statements over the arrays A and B, and gives both the scattered layout.
func kernel(t *testing.T, file, statements string) (*nest.Kernel, storage.Plan) {
	t.Helper()
	k, err := patterns.Parse(file, "float A[8][16], B[8][16];\nfor (int i = 6; i > 0; i -= 2) "+statements,
		patterns.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return k, storage.Interleaved(k, k.Groups(false), layout.Of(scattered))
}

func export(t *testing.T, language, file, statements string) (string, error) {
	t.Helper()
	l, err := FindLanguage(language)
	if err != nil {
		t.Fatal(err)
	}
	k, plan := kernel(t, file, statements)
	return l.Export(k, plan, true)
}

func TestStatementsKeepTheirMeaning(t *testing.T) {
	const store, chain = "A[i][1] = i / 4;", "A[i][0] = B[i][0] = 2.5f;"
	for _, c := range []struct{ language, statement, want string }{
		{"c", store, "A[row_i + 1] = (float)(int)(i / 4); i_bits = (i_bits - 16) & 0x34;"},
		{"cpp", "A[i][0] = pow(A[i][0], 2);", "A[row_i] = (float)pow((double)A[row_i], 2.0);"},
		{"go", store, "A[row_i+1] = float32(int32(i / 4))"},
		{"go", chain, "B[row_i] = float32(2.5) A[row_i] = B[row_i]"},
		{"fortran", store, "do i = 6_int64, 1_int64, (-2_int64)"},
		{"fortran", store, "A(row_i + 1) = real(int(i / 4, int32), real32)"},
		{"fortran", chain, "B(row_i) = 2.5_real32 A(row_i) = B(row_i)"},
		{"c", "{ float type = A[i][0], a = type; A[i][1] = a; }", "a2 = vtype0;"},
	} {
		code, err := export(t, c.language, "k.c", c.statement)
		if err != nil || !strings.Contains(strings.Join(strings.Fields(code), " "), c.want) {
			t.Errorf("%s: want %s, got %v in\n%s", c.language, c.want, err, code)
		}
	}
}

func TestWhatALanguageCannotSayIsRefused(t *testing.T) {
	for _, c := range []struct{ language, statement, want string }{
		{"go", "A[i][0] = 1 + (B[i][0] = 2);", "k.c:2:47: Go cannot assign inside an expression"},
		{"fortran", "if ((A[i][0] = 2)) B[i][0] = 1;", "k.c:2:37: Fortran cannot assign inside an expression"},
		{"fortran", "A[i][0] = (unsigned)B[i][0];", "k.c:2:52: Fortran has no unsigned integers"},
	} {
		if _, err := export(t, c.language, "k.c", c.statement); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %s", err, c.want)
		}
	}
}

func TestAFileNameIsNeverPastedAsCode(t *testing.T) {
	for _, language := range LanguageNames() {
		code, err := export(t, language, "9 system(\"x\");\n#error .c", "A[i][i] = 0;")
		if err != nil || strings.Contains(code, "system(") || !strings.Contains(code, "k9_system_x_error") {
			t.Errorf("%s: %v\n%.300s", language, err, code)
		}
	}
}

func TestTimedCodeUsesTheCheapestAddressing(t *testing.T) {
	k, plan := kernel(t, "k.c", "A[i][1] = B[i][2];")
	for _, c := range []struct {
		plan storage.Plan
		want Variant
		code string
	}{
		{storage.Padded(k, 16), Variant{{Rows, 0}, {Rows, 0}}, "= B[(i) * bl_0_0 + (2)];"},
		{storage.ColumnMajor(k), Variant{{Columns, 0}, {Columns, 0}}, "= B[(i) + (2) * bl_0_1];"},
		{storage.Plan{storage.RowMajor(k)[0], storage.ColumnMajor(k)[1]}, Variant{{Rows, 0}, {Columns, 1}},
			"= B[(i) + (2) * bl_1_1];"},
		{plan, Variant{{Bits, 0}, {Bits, 0}}, "= B[BL_DEPOSIT(bl_0_0, i) + BL_DEPOSIT(bl_0_1, 2)];"},
	} {
		v := VariantOf(k, c.plan)
		if code := TimedC(k, []Variant{v}); !slices.Equal(v, c.want) || !strings.Contains(code, c.code) {
			t.Errorf("got %v, want %v with %s in\n%s", v, c.want, c.code, code)
		}
	}
}
