package job

import (
	"slices"
	"testing"
)

func TestALayoutThatIsABaselineIsTimedOnceUnderItsName(t *testing.T) {
	j := resolve(t, Options{Patterns: []string{"MMijk"}, Caches: []string{"zen3"}})
	for _, baseline := range j.Baselines(j.Objectives[0]) {
		if baseline.Layouts == nil {
			continue
		}
		var names []string
		for _, e := range j.entries(j.Objectives[0], Trial{Layouts: []Named{{"best", baseline.Layouts}}}) {
			names = append(names, e.Name)
		}
		if names[0] != baseline.Name || !slices.Equal(slices.Sorted(slices.Values(names)), []string{ColumnMajor, Morton, Padded, RowMajor}) {
			t.Errorf("%s is timed as %q", baseline.Name, names)
		}
	}
}
