package bench

import (
	"math"
	"slices"
	"testing"

	"github.com/bitloom-hpc/bitloom/sim/study"
)

func TestALayoutThatIsABaselineIsTimedOnceUnderItsName(t *testing.T) {
	j, err := study.Load(t.Context(), study.Options{})
	if err != nil {
		t.Fatal(err)
	}
	for _, baseline := range Baselines(j) {
		if baseline.Layouts.IsZero() {
			baseline.Layouts = Declared(j, baseline.Name)
		}
		entries, err := Options{Layouts: []Named{{"best", baseline.Layouts}}}.entries(j)
		if err != nil {
			t.Fatal(err)
		}
		var names []string
		for _, e := range entries {
			names = append(names, e.Name)
		}
		want := []string{study.ColumnMajor, study.Morton, study.Padded, study.RowMajor}
		if names[0] != baseline.Name || !slices.Equal(slices.Sorted(slices.Values(names)), want) {
			t.Errorf("%s is timed as %q", baseline.Name, names)
		}
	}
}

func TestSpearmanSharesTiedRanks(t *testing.T) {
	pearson, spearman, ok := Correlation([]Point{{1, 8}, {2, 4}, {2, 2}, {3, 1}})
	if !ok || math.Abs(pearson+0.9232) > 1e-4 || math.Abs(spearman+0.9487) > 1e-4 {
		t.Errorf("got %v and %v", pearson, spearman)
	}
}

func TestTheFirstChoiceIsTheFittestOverTheFastest(t *testing.T) {
	points := []Point{{Fitness: 1, NS: 10}, {Fitness: 3, NS: 20}, {Fitness: 3, NS: 40}, {Fitness: 2, NS: 90}}
	if got := FirstChoice(points); got != 3 {
		t.Errorf("got %v, want the mean of 20 and 40 over 10", got)
	}
}
