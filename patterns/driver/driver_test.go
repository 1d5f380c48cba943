package driver

import (
	"strings"
	"testing"

	"github.com/bitloom-hpc/bitloom/patterns"
)

// The programs are compiled and run by the tests of hw/native.

func source(t *testing.T, text string, e Edit) Source {
	t.Helper()
	k, err := patterns.Parse("kernel.c", text, patterns.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return Source{Kernel: k, Edit: e}
}

const loops = `for (int j = 0; j < 64; j++) for (int i = 0; i < 64; i++) b[i][j] = (a[i][j]);`

func TestTheOriginalKeepsItsTextAndDropsTheRestOfItsFile(t *testing.T) {
	s := source(t, "void missing(void); void other(void) { missing(); }\n"+
		"void f(double a[64][64], double b[64][64]) { "+loops+" }", Edit{})
	program, err := s.Program(false)
	if err != nil || !strings.Contains(program, loops) || strings.Contains(program, "missing") {
		t.Errorf("%v:\n%s", err, program)
	}
}

func TestEditsChangeOnlyDeclarations(t *testing.T) {
	s := source(t, "void f(double a[64][64], double b[64][64]) { "+loops+" }", Edit{Restrict: true, PadTo: 64})
	text := s.Text()
	for _, want := range []string{"a[restrict 64][64 + 8]", "b[restrict 64][64 + 8]", loops} {
		if !strings.Contains(text, want) {
			t.Errorf("want %q in:\n%s", want, text)
		}
	}
	if changes, applies := s.Changes(); !applies || len(changes) != 2 || s.Plan()[0].Strides[0] != 72 {
		t.Errorf("the changes are %+v, for the plan %+v", changes, s.Plan())
	}
}

func TestRestrictDoesNotApplyToGlobals(t *testing.T) {
	s := source(t, "double a[64][64], b[64][64]; void f(void) { "+loops+" }", Edit{Restrict: true})
	if changes, applies := s.Changes(); applies {
		t.Errorf("the changes are %+v", changes)
	}
}
