package tune

import (
	"math/rand/v2"
	"testing"

	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/core/search"
	"github.com/bitloom-hpc/bitloom/patterns"
	"github.com/bitloom-hpc/bitloom/patterns/trace"
)

func TestNeighboursChangeTheBusyArrays(t *testing.T) {
	k, err := patterns.Load("MMijk", patterns.Options{Bits: layout.Shape{8, 8}})
	if err != nil {
		t.Fatal(err)
	}
	p, err := trace.Compile(k)
	if err != nil {
		t.Fatal(err)
	}
	groups := k.Groups(true)
	r := race{Program: p, Space: &search.Space{Groups: groups}, Rand: rand.New(rand.NewPCG(1, 1))}
	from, other := groups.Each(layout.Shape.Morton), groups.Each(layout.Shape.RowMajor)
	changed, borrowed := make([]int, len(groups)), 0
	for range 1000 {
		next := r.neighbour(from, other)
		for g, l := range next.Arrays {
			if !l.Equal(from.Arrays[g]) {
				changed[g]++
			}
			if l.Equal(other.Arrays[g]) {
				borrowed++
			}
		}
	}
	// C has one access in 513.
	if changed[0] < 400 || changed[1] < 400 || changed[2] > 10 || borrowed < 250 ||
		!from.Equal(groups.Each(layout.Shape.Morton)) {
		t.Errorf("A, B and C changed %v times, %d of them to the other leader's", changed, borrowed)
	}
}
