package transform_test

import (
	"strings"
	"testing"

	"github.com/bitloom-hpc/bitloom/patterns"
	"github.com/bitloom-hpc/bitloom/patterns/internal/testkit"
	"github.com/bitloom-hpc/bitloom/patterns/internal/transform"
	"github.com/bitloom-hpc/bitloom/patterns/loops"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
	"github.com/bitloom-hpc/bitloom/patterns/storage"
)

// TestPasses runs the passes on each source, as far as the one that starts its name.
func TestPasses(t *testing.T) {
	testkit.Golden(t, func(t *testing.T, s testkit.Source) string {
		t.Helper()
		k, err := patterns.Parse(s.Name, s.Text, patterns.Options{Defines: strings.Fields(s.Option("sizes"))})
		testkit.Check(t, err)
		a := loops.Analyse(k)
		order, err := a.Parse(s.Option("order"))
		testkit.Check(t, err)
		k, err = a.Apply(order)
		testkit.Check(t, err)
		target := transform.Target{
			Placement: place(t, k, s.Option("layout")), Vectors: true, Split: true, Step: true, Fold: true,
			Hints: transform.Hints{Unroll: true, Prefetch: s.Option("prefetch") != ""},
		}
		input := transform.NewExplicit(k).Body(k.Body)
		for pass, made := range transform.Stages(input, target) {
			testkit.Check(t, transform.Verify(input, pass, made))
			if strings.HasPrefix(s.Name, pass) {
				return nest.Dump(made)
			}
		}
		return "no pass has that name"
	})
}

func place(t *testing.T, k *nest.Kernel, typed string) transform.Placement {
	t.Helper()
	plan := storage.RowMajor(k)
	if typed != "" {
		set, err := k.Groups(false).Parse(typed)
		testkit.Check(t, err)
		plan = storage.Place(k, k.Groups(false), set, 64)
	}
	placement := transform.Placement{}
	for i, a := range k.Arrays {
		for d := range a.Extents {
			axis := transform.Axis{Mask: plan[i].Layout.Mask(d)}
			if plan[i].Strides != nil {
				axis.Stride = transform.Int(plan[i].Strides[d])
			}
			placement[a] = append(placement[a], axis)
		}
	}
	return placement
}

func TestTheVerifierFindsFaults(t *testing.T) {
	i, j, one := transform.NewVar("i"), transform.NewVar("j"), transform.Int(1)
	array := &nest.Array{Name: "a", Elem: transform.Index}
	store := func(value *nest.Expr, subscripts ...*nest.Expr) nest.Stmt {
		ref := &nest.Ref{Array: array, Subscripts: subscripts}
		return transform.Assign("", &nest.Expr{Kind: nest.Element, Type: array.Elem, Ref: ref}, value)
	}
	over := func(v *nest.Var, body ...nest.Stmt) *nest.Loop { return transform.For(v, one, one, 1, body...) }
	collapsed := over(i, store(one, one), over(j))
	collapsed.Directive = &nest.Directive{Loops: 2}
	input := []nest.Stmt{over(i, over(j, store(transform.Use(i), transform.Use(j))))}
	testkit.Check(t, transform.Verify(input, "address", input))
	for fault, made := range map[string]nest.Stmt{
		"j is not in scope":       over(i, store(one, transform.Use(j))),
		"i is not in scope":       transform.For(i, one, transform.Use(i), 1),
		"sets a constant":         over(i, transform.Assign("", transform.Use(i), one)),
		"converts implicitly":     store(nest.Int(1), one),
		"not of the type Index":   store(one, nest.Int(1)),
		"has no offset":           store(one, one, one),
		"is left over":            store(one, transform.InBlock(one, one, 2)),
		"between collapsed loops": collapsed,
	} {
		err := transform.Verify(input, "address", []nest.Stmt{made})
		if err == nil || !strings.Contains(err.Error(), fault) {
			t.Errorf("got %v, want %q", err, fault)
		}
	}
}
