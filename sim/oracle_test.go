package sim

import (
	"fmt"
	"strconv"
	"testing"
)

func TestOracle(t *testing.T) {
	for i, row := range rows(t, "testdata/oracle/counts.csv") {
		if testing.Short() && i%16 != 0 {
			continue
		}
		t.Run(fmt.Sprintf("%d-%s-%s", i+2, row[0], row[1]), func(t *testing.T) {
			t.Parallel()
			m, plan := builtin(row[1], "testdata/oracle/caches/"+row[0]+".yaml", row[2], must(strconv.Atoi(row[3])), row[4] == "alex")
			for _, r := range []Request{{Precision: Plain}, {Precision: Exact}, {Precision: Exact, Workers: 3}} {
				s := must(m.Evaluate(t.Context(), plan, r))
				if got := counters(s); got != row[6] {
					t.Errorf("precision %d, %d workers:\n got %s\nwant %s", r.Precision, r.Workers, got, row[6])
				}
				if want := must(strconv.ParseFloat(row[5], 64)); s.Fitness != want || !s.Exact || s.Error != 0 {
					t.Errorf("fitness %v (exact %t, error %v), want exactly %v", s.Fitness, s.Exact, s.Error, want)
				}
			}
		})
	}
}
