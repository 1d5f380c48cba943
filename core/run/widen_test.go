package run

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/core/search"
)

// released returns a copy of a run that the first release wrote while it tuned one of two kernels.
func released(t *testing.T, name string) string {
	t.Helper()
	dir := filepath.Join(t.TempDir(), name)
	check(t, os.CopyFS(dir, os.DirFS(filepath.Join("testdata", name))))
	return dir
}

func TestTimingsInOneKernelsShapesOpenAndResume(t *testing.T) {
	for name, c := range map[string]struct {
		own   []layout.Shape // of the tuned kernel, in the run's order
		tuned string         // as saved, in the run's order
	}{
		"damaged-run":       {[]layout.Shape{{6, 6}}, "000000111111"},
		"tuned-other-order": {[]layout.Shape{{4, 6}, {3, 4, 3}}, "1011001011" + "1110102022"},
		"tuned-per-array":   {[]layout.Shape{{4, 6}, {6, 4}}, "1111110000" + "0000001111"},
	} {
		dir := released(t, name)
		w := resume(t, dir)
		w.Append(Record{Edit: &Edit{From: 3, Generations: 5}})
		check(t, w.Close())
		r := open(t, dir)
		if len(r.Comparisons) != 1 || len(r.Comparisons[0].Timings) != 4 || r.Target() != 5 {
			t.Fatalf("%s has the comparisons %v and the target %d", name, r.Comparisons, r.Target())
		}
		comparison := r.Comparisons[0]
		check(t, r.Check(Record{Comparison: &comparison}))
		var own layout.Set
		for g, l := range comparison.Timings[0].Layouts.Arrays {
			own.Arrays = append(own.Arrays, layout.Tiling{Tile: l.Tile.Restrict(c.own[g])})
		}
		if own.Key() != c.tuned || slices.Contains(comparison.Warnings, guessedOrder) {
			t.Errorf("%s: the tuned kernel gets %v, with the warnings %q", name, own, comparison.Warnings)
		}
		for _, baseline := range comparison.Timings[1:3] {
			if baseline.Layouts.Name() != baseline.Name {
				t.Errorf("%s: %s has become %v", name, baseline.Name, baseline.Layouts)
			}
		}
	}
}

// In this run, the tuned layout was then simulated exactly, timed again, and put into the population.
func TestFalseScoresCannotWin(t *testing.T) {
	dir := released(t, "tuned-then-edited")
	r := open(t, dir)
	in := r.Individuals[6]
	if !in.Barred || !in.Layouts.Equal(r.Edited(2)[0]) || r.Winner().Barred || slices.Contains(r.Ranking(), in) {
		t.Errorf("the edited individual is %v, and barred is %t", in.Layouts, in.Barred)
	}
	edited := r.Edited(2)
	if len(r.Comparisons) != 2 || len(r.refined) != 0 || len(edited) != 1 || edited[0].Key() != "00000001111111" {
		t.Errorf("%d comparisons, %d refined scores, and the edits %v", len(r.Comparisons), len(r.refined), edited)
	}
}

func TestChildrenOfANarrowLayoutAreBarredToo(t *testing.T) {
	r := Reader{State: State{Spec: Spec{Shapes: []layout.Shape{{2, 2}}}}}
	stray := &search.Individual{Origin: search.Bred, Parents: []int{0}, Layouts: layout.Of(layout.Layout{0, 1})}
	r.widenIndividual(stray)
	if stray.Barred {
		t.Error("with no narrow edit before it, a narrow child is damage, and must be left for the check")
	}
	born := []*search.Individual{
		{Origin: search.Edited, Layouts: layout.Of(layout.Layout{1, 0})},
		{Origin: search.Bred, Parents: []int{0, 1}, Layouts: layout.Of(layout.Layout{0, 1, 0, 0})},
	}
	end := End{Finalists: []Refined{{Layouts: born[1].Layouts}, {Layouts: layout.Of(layout.Layout{0, 0, 1, 1})}}}
	r.widenRecord(&Record{Generation: &search.Generation{Born: born}})
	r.widenRecord(&Record{End: &end})
	for _, in := range born {
		if !in.Barred || !in.Layouts.Arrays[0].Fits(r.Spec.Shapes[0]) {
			t.Errorf("got %+v", in)
		}
	}
	if len(end.Finalists) != 1 || end.Finalists[0].Layouts.Key() != "0011" {
		t.Errorf("the finalists are %v", end.Finalists)
	}
}

func TestWidenSaysWhenItGuesses(t *testing.T) {
	for _, c := range []struct {
		set     layout.Set
		shapes  []layout.Shape
		want    string
		guessed bool
	}{
		{layout.Of([]int{1, 0}, []int{0, 1}), []layout.Shape{{2, 1}, {2, 1}}, "[1,0,0 0,0,1]", true},
		{layout.Of([]int{1, 0}, []int{1, 0}), []layout.Shape{{2, 1}, {2, 1}}, "[1,0,0 1,0,0]", false},
		// The first layout has to make way for the second.
		{layout.Of([]int{0, 1}, []int{1, 0, 0}), []layout.Shape{{2, 2}, {1, 1}}, "[1,1,0,0 0,1]", false},
		// No assignment fits, so the set is left for the check to refuse.
		{layout.Of([]int{0, 0}, []int{0, 0}), []layout.Shape{{2, 2}, {1, 1}}, "[0,0 0,0]", false},
	} {
		if got, guessed := widen(c.set, c.shapes); fmt.Sprint(got.Arrays) != c.want || guessed != c.guessed {
			t.Errorf("%v for %v gives %v, %t; want %s, %t", c.set, c.shapes, got, guessed, c.want, c.guessed)
		}
	}
}
