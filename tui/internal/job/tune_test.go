package job

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/core/score"
	"github.com/bitloom-hpc/bitloom/hw/native"
	"github.com/bitloom-hpc/bitloom/hw/tune"
)

func TestTuningEndsWithAConfirmedWinner(t *testing.T) {
	for _, o := range []Options{{}, {PerArray: true}, {SIMD: 16}} {
		o.Patterns, o.Caches, o.Model, o.Implied = []string{"MMijk"}, []string{"zen3"}, MachineModel, layout.Shape{6, 6}
		j := resolve(t, o)
		var last Update
		raced := map[string]bool{}
		check(t, j.Try(t.Context(), Trial{Budget: time.Second}, func(u Update) {
			if last = u; strings.HasPrefix(u.Phase, "racing") {
				for _, runner := range u.Comparison.Timings {
					raced[runner.Name] = true
				}
			}
		}))
		space, err := j.Space()
		check(t, err)
		c := last.Comparison
		if winner := Advise(*c).Winner; winner.Name != tune.Winner || !space.Admits(winner.Layouts) || len(winner.Samples) < native.DefaultRepetitions {
			t.Errorf("%+v: the winner is %+v", o, winner)
		}
		if !raced[RowMajor] || raced[Padded] || raced[Morton] != (o.SIMD == 0) || c.Fastest(Padded) == nil {
			t.Errorf("%+v: raced %v, and confirmed %+v", o, raced, c.Timings)
		}
	}
}

func TestColumnMajorIsOnlyConfirmedIfItMayWin(t *testing.T) {
	for ns, want := range map[float64]bool{50: true, 120: true, 400: false} {
		heats := score.Comparison{Timings: []score.Timing{{Name: RowMajor, Samples: []float64{100}}, {Name: ColumnMajor, Samples: []float64{ns}}}}
		if got := rivals(heats); slices.Contains(got, ColumnMajor) != want || !slices.Contains(got, RowMajor) || !slices.Contains(got, Padded) {
			t.Errorf("at %v ns against 100, the rivals are %q", ns, got)
		}
	}
}
