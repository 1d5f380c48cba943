package cli

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/patterns"
	"github.com/bitloom-hpc/bitloom/tui/internal/alex"
	"github.com/bitloom-hpc/bitloom/tui/internal/job"
	"github.com/bitloom-hpc/bitloom/tui/internal/show"
)

// correlationJSON has null coefficients where they are undefined.
type correlationJSON struct {
	Pattern  string   `json:"pattern"`
	Size     string   `json:"size"`
	Pearson  *float64 `json:"pearson"`
	Spearman *float64 `json:"spearman"`
	N        int      `json:"n"`
}

type validation struct {
	*jobFlags
	timing         *timingFlags
	n, repetitions int
	in, out        string
	results        []correlationJSON
	timed          []alex.Timed
}

func validateCommand(c *console) *cobra.Command {
	cmd := &cobra.Command{
		Use: "validate", Short: "Check how well fitness predicts time", Args: cobra.NoArgs,
		Long: "Simulate and time random layouts, and correlate fitness with time; -1 is perfect.\n" +
			"Without -t it takes the eight built-in kernels, at the sizes of the paper's check.",
		Example: "  bitloom validate -t Crout -n 50\n  bitloom validate -i measured.csv -c zen3 --model machine",
	}
	v, f := &validation{}, cmd.Flags()
	f.IntVarP(&v.n, "layouts", "n", 30, "draw `N` layouts per kernel")
	f.StringVarP(&v.in, "input", "i", "", "take layouts and times from a CSV `FILE`")
	f.StringVarP(&v.out, "output", "o", "", "write the layouts and times to a CSV `FILE`")
	f.IntVarP(&v.repetitions, "repetitions", "r", 3, "time each layout `N` times")
	v.jobFlags, v.timing = addJobFlags(cmd), addTimingFlags(cmd)
	v.idle(c, searchFlags)
	addJSONFlag(cmd, c)
	for _, name := range []string{"layouts", "output", "repetitions", "huge-pages", "slurm", "seed", "simd"} {
		cmd.MarkFlagsMutuallyExclusive("input", name)
	}
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		_, err := v.timing.where(cmd)
		if err = cmp.Or(err, checkWritable(v.out)); err != nil {
			return err
		}
		if v.in != "" {
			err = v.fromFile(c)
		} else {
			err = v.measure(c)
		}
		if len(v.timed) > 0 {
			err = cmp.Or(err, writeFile(v.out, func() []byte { return alex.Bench(v.timed) }))
		}
		if err != nil {
			return err
		}
		return v.print(c)
	}
	return cmd
}

func (v *validation) add(pattern string, j *job.Job, points []job.Point) {
	result := correlationJSON{Pattern: pattern, Size: job.Size(j.First().Kernel), N: len(points)}
	if pearson, spearman, ok := job.Correlation(points); ok {
		result.Pearson, result.Spearman = &pearson, &spearman
	}
	v.results = append(v.results, result)
}

func (v *validation) fromFile(c *console) error {
	rows, err := alex.Read(v.in, true)
	if err != nil {
		return err
	}
	batches, err := v.batches(v.cmd.Context(), c, rows)
	if err != nil {
		return err
	}
	for _, b := range batches {
		scores, err := b.Fitnesses(v.cmd.Context(), 0, b.sets, func(done, total int) { c.progress("%s: %d/%d", b.pattern, done, total) })
		if err != nil {
			return err
		}
		points := make([]job.Point, len(scores))
		for i, s := range scores {
			points[i] = job.Point{Fitness: s.Fitness, NS: rows[b.rows[i]].Runtime}
		}
		v.add(b.pattern, b.Job, points)
	}
	return nil
}

func (v *validation) measure(c *console) error {
	names := v.Patterns
	if len(names) == 0 {
		names = patterns.Names()
	}
	if len(v.Caches) > 1 || v.n < 3 {
		return input.Errorf("validate takes one hierarchy, and at least 3 layouts")
	}
	var jobs []*job.Job
	for _, name := range names {
		o := forLayouts(v.options(c))
		b, notBuiltin := patterns.Find(name)
		if o.Patterns, o.Implied = []string{name}, b.Correlation; len(v.Patterns) == 0 && v.Bits != "" && notBuiltin == nil && len(b.Paper) != strings.Count(v.Bits, ":")+1 {
			c.note("note: %s is left out, since -b %s is not of its rank", name, v.Bits)
			continue
		}
		j, err := v.resolve(v.cmd.Context(), c, o)
		if err != nil {
			return err
		}
		jobs, names[len(jobs)] = append(jobs, j), cmp.Or(b.Name, name)
	}
	for i, j := range jobs {
		last, err := v.timing.try(v.cmd, c, j, job.Trial{Random: v.n, Repetitions: v.repetitions})
		if err != nil {
			return err
		}
		v.add(names[i], j, last.Points)
		for n, t := range last.Comparison.Timings {
			v.timed = append(v.timed, alex.Timed{Pattern: names[i], Layout: j.Groups.Format(t.Layouts), Fitness: last.Points[n].Fitness, Samples: t.Samples})
		}
	}
	return nil
}

func (v *validation) print(c *console) error {
	if c.json {
		return printJSON(c, struct {
			Results []correlationJSON `json:"results"`
		}{v.results})
	}
	t := show.Table{Align: "llrrr", Rows: [][]string{{"kernel", "size", "layouts", "Pearson", "Spearman"}}}
	sum, defined := 0.0, 0
	for _, r := range v.results {
		if r.Pearson == nil {
			t.Add(r.Pattern, r.Size, fmt.Sprint(r.N), "undefined", "undefined")
			continue
		}
		t.Add(r.Pattern, r.Size, fmt.Sprint(r.N), fmt.Sprintf("%.3f", *r.Pearson), fmt.Sprintf("%.3f", *r.Spearman))
		sum, defined = sum+*r.Spearman, defined+1
	}
	if defined > 1 {
		t.Add("mean", "", "", "", fmt.Sprintf("%.3f", sum/float64(defined)))
	}
	c.table(t)
	c.print("\nFitness against time: -1 is a perfect prediction, 0 none.")
	return nil
}
