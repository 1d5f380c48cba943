// Package report collects saved runs and campaigns, and writes their results as CSV tables and SVG plots.
package report

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/bitloom-hpc/bitloom/core/alex"
	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/core/output"
	"github.com/bitloom-hpc/bitloom/core/run"
	"github.com/bitloom-hpc/bitloom/core/score"
	"github.com/bitloom-hpc/bitloom/hw/campaign"
	"github.com/bitloom-hpc/bitloom/sim/study"
)

// A Report keeps only what it shows of each run, since a campaign can have thousands.
type Report struct {
	Title string
	// Missing names the jobs that have no result, with the reason.
	Missing []string

	results, timings [][]string
	curves           []curve
}

// Collect reads the run or the campaign in dir. each, if not nil, sees every run that has a generation.
func Collect(ctx context.Context, dir string, each func(*study.Study)) (*Report, error) {
	r := &Report{}
	var err error
	if campaign.Exists(dir) {
		err = r.addCampaign(ctx, dir, each)
	} else {
		_, err = r.addRun(dir, each)
	}
	if err == nil && r.results == nil {
		err = fmt.Errorf("%s has no generation yet", dir)
	}
	return r, err
}

func (r *Report) addCampaign(ctx context.Context, dir string, each func(*study.Study)) error {
	c, err := campaign.Open(dir)
	if err != nil {
		return err
	}
	statuses, err := c.Statuses(ctx, false)
	if err != nil {
		return err
	}
	r.Title = "Campaign " + c.Name
	for i, j := range c.Jobs {
		added := false
		dir, err := c.RunDir(j)
		if err == nil && run.Exists(dir) {
			added, err = r.addRun(dir, each)
		}
		switch {
		case ctx.Err() != nil:
			return ctx.Err()
		case err != nil:
			r.Missing = append(r.Missing, fmt.Sprint(j.Name, ": ", err))
		case !added:
			r.Missing = append(r.Missing, j.Name+": "+cmp.Or(statuses[i].Reason, string(statuses[i].State)))
		}
	}
	return nil
}

// The columns of the CSV files.
const (
	resultColumns = `run kernel size hierarchy strategy seed generations evaluations finished layout fitness
		fitness_error baseline baseline_fitness gain gain_error seconds speedup speedup_low speedup_high`
	timingColumns = "run name ns low high share machine"
)

func numbers(values ...float64) (cells []string) {
	for _, x := range values {
		cells = append(cells, alex.Number(x))
	}
	return cells
}

func (r *Report) addRun(dir string, each func(*study.Study)) (added bool, err error) {
	s, err := study.Watch(dir)
	if err != nil || s.Snapshot().Best() == nil {
		return false, err
	}
	name, state := filepath.Base(dir), s.Snapshot()
	winner, gain, baseline := state.Winner(), state.Gain(), score.Fitness(state.Reference().Scores)
	speedup := []string{"", "", ""}
	if c := state.Measured(); c != nil {
		f := study.Speedups(*c)[0]
		speedup = numbers(f.Median, f.Low, f.High)
	}
	r.results = append(r.results, slices.Concat([]string{
		name, s.Spec.Kernels[0].Name, study.Size(s.First().Kernel), s.Spec.Caches[0].Name,
		s.Spec.Search.Strategy, fmt.Sprint(s.Spec.Search.Seed), strconv.Itoa(len(state.Generations) - 1),
		strconv.Itoa(state.Evaluations), strconv.FormatBool(state.End != nil), s.Groups.Format(winner.Layouts),
		alex.Number(winner.Fitness()), alex.Number(score.Error(winner.Scores)), gain.Over,
	}, numbers(baseline, gain.Ratio, gain.Error, state.Seconds()), speedup))
	for _, c := range state.Comparisons {
		for _, t := range c.Timings {
			f := t.Time()
			figures := numbers(f.Median, f.Low, f.High, c.Share)
			r.timings = append(r.timings, slices.Concat([]string{name, t.Name}, figures, []string{c.Machine}))
		}
	}
	r.Title, r.curves = cmp.Or(r.Title, s.Spec.Title), append(r.curves, curveOf(&state.State, baseline))
	if each != nil {
		each(s.Study)
	}
	return true, nil
}

// Write writes the tables and the plots into dir, and returns their paths. It writes nothing if one would replace a
// file from elsewhere. markdown, if not "", becomes report.md, with the plots added at its end.
func (r *Report) Write(dir, markdown string) (paths []string, err error) {
	var contents [][]byte
	add := func(name string, data []byte) {
		paths, contents = append(paths, filepath.Join(dir, name)), append(contents, data)
	}
	if markdown != "" {
		for _, p := range plots {
			markdown += fmt.Sprintf("\n## %s\n\n![%s](%s)\n", p.title, p.title, p.file)
		}
		add("report.md", []byte(markdown))
	}
	add("results.csv", alex.Encode(append([][]string{strings.Fields(resultColumns)}, r.results...)))
	add("timings.csv", alex.Encode(append([][]string{strings.Fields(timingColumns)}, r.timings...)))
	for _, p := range plots {
		data, err := p.render(r.curves)
		if err != nil {
			return nil, fmt.Errorf("drawing %s: %w", p.file, err)
		}
		add(p.file, data)
	}
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return nil, input.Pos{File: dir}.Errorf("cannot be written: %v", input.Reason(err))
	}
	// A link in a run that came from someone else must not lead the report to another place.
	for _, path := range paths {
		if info, err := os.Lstat(path); err == nil && !info.Mode().IsRegular() {
			return nil, input.Pos{File: path}.Errorf("not a plain file; remove it, or choose another folder")
		}
	}
	var rule output.Rule
	err = rule.Check(paths...)
	for i := 0; err == nil && i < len(paths); i++ {
		err = rule.Write(paths[i], contents[i])
	}
	return paths, err
}
