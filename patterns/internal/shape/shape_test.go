package shape_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/bitloom-hpc/bitloom/patterns"
	"github.com/bitloom-hpc/bitloom/patterns/internal/shape"
	"github.com/bitloom-hpc/bitloom/patterns/internal/testkit"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// TestRecover shows the extents, the loops' bounds and the subscripts that are found in each source.
func TestRecover(t *testing.T) {
	testkit.Golden(t, func(t *testing.T, s testkit.Source) string {
		t.Helper()
		k, err := patterns.Parse(s.Name, s.Text, patterns.Options{
			Defines: strings.Fields(s.Option("sizes")), Shapes: strings.Fields(s.Option("shapes")),
		})
		if err != nil {
			_, reason, _ := strings.Cut(err.Error(), ": ")
			return "refused: " + reason + "\n"
		}
		var b strings.Builder
		for _, a := range k.Arrays {
			fmt.Fprintf(&b, "%s%v is %s\n", a.Name, a.Dims, shape.Format(a.Extents))
			if a.Offset != nil {
				fmt.Fprintf(&b, "%s points to element %v\n", a.Name, a.Offset)
			}
		}
		for l := range nest.Loops(k.Body) {
			fmt.Fprintf(&b, "%s stops at %v\n", l.Counter.Name, l.To)
		}
		fmt.Fprintln(&b, k.Refs)
		if k.Assumes != nil {
			fmt.Fprintln(&b, "assumes", k.Assumes)
		}
		return b.String()
	})
}
