package cli

import (
	"cmp"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/core/score"
	"github.com/bitloom-hpc/bitloom/hw/native"
	"github.com/bitloom-hpc/bitloom/patterns"
	"github.com/bitloom-hpc/bitloom/tui/internal/alex"
	"github.com/bitloom-hpc/bitloom/tui/internal/job"
	"github.com/bitloom-hpc/bitloom/tui/internal/show"
)

type timingJSON struct {
	Name    string `json:"name"`
	Pattern string `json:"pattern"`
	layoutsJSON
	NS   float64 `json:"ns"`
	Low  float64 `json:"low"`
	High float64 `json:"high"`
	// Share is the part of the kernel that a repetition timed.
	Share        float64 `json:"share"`
	Fitness      float64 `json:"fitness,omitempty"`
	FitnessError float64 `json:"fitness_error,omitempty"`
}

type benchJSON struct {
	Results  []timingJSON `json:"results"`
	Machine  string       `json:"machine"`
	Method   string       `json:"method"`
	Warnings []string     `json:"warnings,omitempty"`
}

// A bench is one run of the command.
type bench struct {
	*jobFlags
	timing      *timingFlags
	layouts     []string
	in, out     string
	repetitions int
	noSimulate  bool
}

// A benched layout is a row of the result.
type benched struct {
	timingJSON
	row    int // of the input file
	timing score.Timing
	cell   string
}

func benchCommand(c *console) *cobra.Command {
	cmd := &cobra.Command{
		Use: "bench (--layout LAYOUT ... | -i IN.csv)", Short: "Time layouts on this machine", Args: cobra.NoArgs,
		Long:    "Time layouts on this machine. Those given with --layout stand beside row-major,\ncolumn-major, padded row-major and Morton; those in a file stand alone.",
		Example: "  bitloom bench -t MMijk --layout 1000001110111111100000",
	}
	b, f := &bench{}, cmd.Flags()
	f.StringArrayVar(&b.layouts, "layout", nil, layoutUsage+"; repeat it for several")
	f.StringVarP(&b.in, "input", "i", "", "read kernels and layouts from a CSV `FILE`")
	f.StringVarP(&b.out, "output", "o", "", "write the times to a CSV `FILE`")
	f.IntVarP(&b.repetitions, "repetitions", "r", native.DefaultRepetitions, "time each layout `N` times; an interval needs 6")
	f.BoolVar(&b.noSimulate, "no-simulate", false, "leave the fitness out")
	b.jobFlags, b.timing = addJobFlags(cmd), addTimingFlags(cmd)
	f.BoolVar(&b.timing.Full, "full", false, "time the whole kernel, not slices of it")
	b.idle(c, searchFlags, spaceFlags)
	addJSONFlag(cmd, c)
	cmd.MarkFlagsOneRequired("layout", "input")
	cmd.MarkFlagsMutuallyExclusive("layout", "input")
	cmd.RunE = func(*cobra.Command, []string) error { return b.run(c) }
	return cmd
}

func (b *bench) run(c *console) error {
	if _, err := b.timing.where(b.cmd); err != nil {
		return err
	}
	if b.in != "" && filepath.Clean(b.in) == filepath.Clean(b.out) {
		return input.Pos{File: b.out}.Errorf("the output would overwrite the input")
	}
	if b.noSimulate {
		if name := given(b.cmd, "model", "exact", "parallel"); name != "" {
			c.note("warning: --%s has no effect with --no-simulate", name)
		}
		b.Unmeasured = true
	}
	batches, err := b.batches(c)
	if err = cmp.Or(err, checkWritable(b.out)); err != nil {
		return err
	}
	var rows []benched
	var out benchJSON
	for _, batch := range batches {
		timed, result, errTiming := b.time(c, batch)
		if err = errTiming; err != nil {
			break
		}
		rows, out.Machine, out.Method, out.Warnings = append(rows, timed...), result.Machine, result.Method, append(out.Warnings, result.Warnings...)
	}
	// What was timed before a failure is still written.
	slices.SortStableFunc(rows, func(a, b benched) int { return cmp.Compare(a.row, b.row) })
	var file []alex.Timed
	for _, r := range rows {
		if out.Results = append(out.Results, r.timingJSON); r.cell != "" {
			file = append(file, alex.Timed{Pattern: r.Pattern, Layout: r.cell, Fitness: r.Fitness, Samples: r.timing.Samples})
		}
	}
	if len(file) > 0 {
		err = cmp.Or(err, writeFile(b.out, func() []byte { return alex.Bench(file) }))
	}
	if err == nil && c.json {
		return printJSON(c, out)
	}
	return err
}

func (b *bench) batches(c *console) ([]*batch, error) {
	if b.in != "" {
		rows, err := alex.Read(b.in, false)
		if err != nil {
			return nil, err
		}
		return b.jobFlags.batches(b.cmd.Context(), c, rows)
	}
	if err := b.single(); err != nil {
		return nil, err
	}
	j, err := b.resolve(b.cmd.Context(), c, forLayouts(b.options(c), b.layouts...))
	if err != nil {
		return nil, err
	}
	c.once(j.Rounding())
	one := &batch{Job: j, pattern: j.First().Kernel.Name}
	if len(b.Patterns) > 0 && patterns.IsFile(b.Patterns[0]) {
		one.pattern = b.Patterns[0]
	}
	for _, text := range b.layouts {
		set, err := j.Parse(text)
		if err != nil {
			return nil, err
		}
		if !slices.ContainsFunc(one.sets, set.Equal) {
			one.sets = append(one.sets, set)
		}
	}
	return []*batch{one}, nil
}

func (b *bench) time(c *console, batch *batch) ([]benched, *score.Comparison, error) {
	trial := job.Trial{Bare: b.in != "", Repetitions: b.repetitions}
	for _, set := range batch.sets {
		trial.Layouts = append(trial.Layouts, job.Named{Name: cmp.Or(set.Name(), batch.Groups.Format(set)), Layouts: set})
	}
	last, err := b.timing.try(b.cmd, c, batch.Job, trial)
	if err != nil {
		return nil, nil, err
	}
	result := last.Comparison
	rows := make([]benched, len(result.Timings))
	var sets []layout.Set
	for i, t := range result.Timings {
		f := t.Time()
		rows[i] = benched{timing: t, timingJSON: timingJSON{
			Name: t.Name, Pattern: batch.pattern, layoutsJSON: layoutsOf(batch.Job, t.Layouts), NS: f.Median, Low: f.Low, High: f.High, Share: result.Share,
		}}
		if i < len(batch.rows) {
			rows[i].row = batch.rows[i]
		}
		if len(t.Layouts) > 0 {
			rows[i].cell, sets = batch.Groups.Format(t.Layouts), append(sets, t.Layouts)
		}
	}
	if !b.noSimulate {
		scores, err := batch.Fitnesses(b.cmd.Context(), 0, sets, func(done, total int) { c.progress("simulating: %d/%d", done, total) })
		if err != nil {
			return nil, nil, err
		}
		for i := range rows {
			if rows[i].cell != "" {
				rows[i].Fitness, rows[i].FitnessError, scores = scores[0].Fitness, scores[0].Error, scores[1:]
			}
		}
	}
	if !c.json {
		printTimes(c, batch.Job, *result, rows)
	}
	return rows, result, nil
}

// printTimes writes a comparison. rows, if given, add the fitness.
func printTimes(c *console, j *job.Job, result score.Comparison, rows []benched) {
	base := cmp.Or(result.Fastest(job.RowMajor, job.ColumnMajor), &result.Timings[0])
	c.print("%s %s on %s\n%s", j.First().Kernel.Name, job.Size(j.First().Kernel), result.Machine, result.Method)
	c.print("Medians of %d with 95%% intervals, %s.\n", len(base.Samples), show.Coverage(result))
	t := show.Table{Align: "lrrrl", Rows: [][]string{{"", "time", "", "fitness", fmt.Sprintf("speedup over %.24s", base.Name)}}}
	simulated := false
	for i, timing := range result.Timings {
		f, speedup, fitness := timing.Time(), "", ""
		if timing.Name != base.Name {
			speedup = show.Speedup(timing.Speedup(*base))
		}
		if rows != nil && rows[i].Fitness > 0 {
			fitness, simulated = show.Digits(rows[i].Fitness, 4)+" "+show.Error(rows[i].FitnessError), true
		}
		t.Add(timing.Name, show.Time(f.Median), show.Interval(f), fitness, speedup)
	}
	if !simulated {
		t.Drop(3)
	}
	c.table(t)
	c.print("")
}
