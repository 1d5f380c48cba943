package campaign

import (
	"strings"
	"testing"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/sim/study"
)

func planOf(tb testing.TB, text string) (*plan, error) {
	tb.Helper()
	g, err := parseGrid("c.yaml", text)
	if err != nil {
		return nil, err
	}
	return g.plan(tb.Context(), nil)
}

func TestThePaperHasSixteenExperiments(t *testing.T) {
	p, err := planOf(t, paper)
	const last = "Himeno-1024x512x512-zen3-as-published-ga-s1-"
	if err != nil || len(p.Jobs) != 16 || !strings.HasPrefix(p.Jobs[15].Name, last) {
		t.Errorf("%v, %v", p, err)
	}
}

func TestEachKernelGetsTheSizesOfItsRank(t *testing.T) {
	p, err := planOf(t, "kernels: [MMijk, Himeno]\nsizes: [4:4, 5:5, 3:3:3]\nseeds: [1-3, 3, 9]\nhierarchies: zen3")
	if err != nil || len(p.Jobs) != 3*4 {
		t.Errorf("%v, %v", p, err)
	}
}

func TestFaultsNameTheirLine(t *testing.T) {
	for text, want := range map[string]string{
		"kernels: MMijk\nseed: 1":                          `c.yaml:2: unknown key "seed"; did you mean "seeds"?`,
		"kernels:\n- MMijk\n- Croot":                       `c.yaml:3: unknown kernel "Croot"; did you mean "Crout"?`,
		"kernels: MMijk\nhierarchies: [zen4]":              `c.yaml:2: unknown hierarchy "zen4"; did you mean "zen3"?`,
		"kernels: MMijk\nsizes: [4:4, 3:3:3]":              "c.yaml:2: no kernel has an array of the rank of 3:3:3",
		"kernels: MMijk\nstrategies: random\nmutation: .5": "c.yaml:3: mutation has no effect",
		"kernels: MMijk\nslurm: {cpus: -1}":                `c.yaml:2: cpus is "-1"`,
		"kernels: MMijk\ndefines: X=1":                     "-D X has no effect",
		"kernels: MMijk\nseeds: 1-999999999":               "jobs; the limit is 100000",
	} {
		if _, err := planOf(t, text); !input.IsBad(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

const large = "kernels: [MMijk, MMikj, Jacobi2D, Cholesky, Crout]\nsizes: [8:8, 9:9, 10:10, 11:11, 12:12]\n" +
	"hierarchies: [haswell, zen3]\nstrategies: [ga, paper, brkga, random]\nseeds: 1-25"

func saveLarge(b *testing.B) *Campaign {
	b.Helper()
	p, err := planOf(b, large)
	if err != nil || len(p.Jobs) != 5000 {
		b.Fatal(err)
	}
	c, err := p.in(b.TempDir())
	if err == nil {
		err = c.save()
	}
	if err != nil {
		b.Fatal(err)
	}
	return c
}

func BenchmarkPlan5000(b *testing.B) {
	for b.Loop() {
		saveLarge(b)
	}
}

// BenchmarkRefresh5000 is the worst case: every job has a status, and none is done.
func BenchmarkRefresh5000(b *testing.B) {
	c := saveLarge(b)
	for _, j := range c.Jobs {
		if err := c.writeStatus(j, Status{State: Running, Gain: study.Gain{Ratio: 2}}); err != nil {
			b.Fatal(err)
		}
	}
	for b.Loop() {
		if _, err := c.Statuses(b.Context(), false); err != nil {
			b.Fatal(err)
		}
	}
}
