package loops

import (
	"slices"
	"testing"

	"github.com/bitloom-hpc/bitloom/patterns"
	"github.com/bitloom-hpc/bitloom/patterns/internal/testkit"
	"github.com/bitloom-hpc/bitloom/patterns/internal/transform"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

func TestADependenceKeepsItsPolyhedra(t *testing.T) {
	k, err := patterns.Parse("k.c", `void f(double A[9][9]) {
		for (int i = 2; i < 6; i++) for (int j = 1; j < 5; j++) A[i][j] = A[i-1][j+1] + A[i-2][j+3] + A[i][j-1]; }`,
		patterns.Options{})
	testkit.Check(t, err)
	n := Analyse(k).Nests[0]
	i, j := n.root.source.Counter, n.root.loops[0].source.Counter
	for pair := range int64(1 << 8) {
		from, to := [2]int64{2 + pair&3, 1 + pair>>2&3}, [2]int64{2 + pair>>4&3, 1 + pair>>6}
		got := slices.ContainsFunc(n.dependences, func(d dependence) bool {
			var at transform.System
			for c, v := range []*nest.Var{i, j} {
				at = at.With(transform.Same(transform.Use(v), transform.Int(from[c])),
					transform.Same(transform.Use(d.primed[v]), transform.Int(to[c])))
			}
			return slices.ContainsFunc(d.polyhedra, func(p transform.Polyhedron) bool {
				return p.With(at.Polyhedron()...).Feasible()
			})
		})
		distance := [2]int64{to[0] - from[0], to[1] - from[1]}
		if want := slices.Contains([][2]int64{{1, -1}, {2, -3}, {0, 1}}, distance); got != want {
			t.Errorf("%v depends on %v: got %t, want %t", to, from, got, want)
		}
	}
}
