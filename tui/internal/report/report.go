// Package report writes tables and plots of finished work.
package report

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/core/run"
	"github.com/bitloom-hpc/bitloom/core/score"
	"github.com/bitloom-hpc/bitloom/tui/internal/alex"
	"github.com/bitloom-hpc/bitloom/tui/internal/campaign"
	"github.com/bitloom-hpc/bitloom/tui/internal/job"
	"github.com/bitloom-hpc/bitloom/tui/internal/show"
)

// A Report collects runs, keeping only what it shows of each.
type Report struct {
	Title   string
	results [][]string
	timings [][]string
	table   show.Table
	timed   show.Table
	// Missing names the jobs that have no result, with the reason.
	Missing []string
	curves  []curve
}

// Add takes in a run that has at least one generation.
func (r *Report) Add(name string, s *job.Session) {
	state := &s.Snapshot().State
	winner, reference, params := state.Winner(), job.Reference(state), s.Spec.Search
	gain, layouts := job.GainOf(winner.Scores, reference), s.Groups.Format(winner.Layouts)
	measured, cells := "", []string{"", "", ""}
	if f := campaign.Speedup(state); f != nil {
		measured, cells = show.Speedup(*f), []string{alex.Number(f.Median), alex.Number(f.Low), alex.Number(f.High)}
	}
	generations := strconv.Itoa(len(state.Generations) - 1)
	r.results = append(r.results, append([]string{
		name, s.Spec.Kernels[0].Name, job.Size(s.First().Kernel), s.Spec.Caches[0].Name, params.Strategy, fmt.Sprint(params.Seed),
		generations, strconv.Itoa(state.Evaluations), strconv.FormatBool(state.End != nil), layouts,
		alex.Number(winner.Fitness()), alex.Number(score.Error(winner.Scores)), reference.Name, alex.Number(score.Fitness(reference.Scores)),
		alex.Number(gain.Ratio), alex.Number(gain.Error), alex.Number(state.Seconds()),
	}, cells...))
	if state.End == nil {
		generations += " (unfinished)"
	}
	r.table.Add(s.Spec.Title, params.Strategy, fmt.Sprint(params.Seed), generations, layouts, show.Fitness(winner.Scores), gain.String(), measured)
	for _, c := range state.Comparisons {
		for _, t := range c.Timings {
			f := t.Time()
			r.timings = append(r.timings, []string{name, t.Name, alex.Number(f.Median), alex.Number(f.Low), alex.Number(f.High), alex.Number(c.Share), c.Machine})
			r.timed.Add(s.Spec.Title, t.Name, show.Time(f.Median)+" "+show.Interval(f), show.Coverage(c), c.Machine)
		}
	}
	r.curves = append(r.curves, curveOf(state, score.Fitness(reference.Scores)))
}

// Write writes the files into dir, and returns their paths.
func (r *Report) Write(dir string) ([]string, error) {
	type file struct {
		name string
		data []byte
	}
	files := []file{
		{"report.md", []byte(r.markdown())},
		{"results.csv", alex.Encode(append([][]string{strings.Fields(`run kernel size hierarchy strategy seed generations evaluations
			finished layout fitness fitness_error baseline baseline_fitness gain gain_error seconds speedup speedup_low speedup_high`)}, r.results...))},
		{"timings.csv", alex.Encode(append([][]string{strings.Fields("run name ns low high share machine")}, r.timings...))},
	}
	for _, p := range plots {
		data, err := p.render(r.curves)
		if err != nil {
			return nil, fmt.Errorf("drawing %s: %w", p.file, err)
		}
		files = append(files, file{p.file, data})
	}
	var paths []string
	err := os.MkdirAll(dir, 0o755)
	for _, f := range files {
		paths = append(paths, filepath.Join(dir, f.name))
		err = cmp.Or(err, run.WriteWhole(paths[len(paths)-1], f.data, 0o644))
	}
	return paths, err
}

func (r *Report) markdown() string {
	text := "# " + escape(r.Title) + "\n\n" +
		"Fitness is accesses per cycle, with its relative standard error. Gain is a ratio of fitness. " +
		"Speedup is measured against the faster canonical layout, with its 95% interval.\n\n" +
		markdownTable([]string{"Job", "Strategy", "Seed", "Generations", "Best layout", "Fitness", "Gain", "Speedup"}, r.table.Rows)
	if len(r.timed.Rows) > 0 {
		text += "\n## Timings\n\n" + markdownTable([]string{"Job", "Arrays", "Time", "Coverage", "Machine"}, r.timed.Rows)
	}
	if len(r.Missing) > 0 {
		text += "\n## Without a result\n\n"
		for _, m := range r.Missing {
			text += "- " + escape(m) + "\n"
		}
	}
	for _, p := range plots {
		text += fmt.Sprintf("\n## %s\n\n![%s](%s)\n", p.title, p.title, p.file)
	}
	return text
}

func markdownTable(heading []string, rows [][]string) string {
	text := "| " + strings.Join(heading, " | ") + " |\n" + strings.Repeat("|---", len(heading)) + "|\n"
	var b strings.Builder
	for _, row := range rows {
		for _, cell := range row {
			b.WriteString("| " + escape(cell) + " ")
		}
		b.WriteString("|\n")
	}
	return text + b.String()
}

// escape keeps text from a file from becoming markup, HTML or a link.
func escape(text string) string {
	var b strings.Builder
	for _, c := range strings.Join(strings.Fields(input.Printable(text)), " ") {
		if strings.ContainsRune("\\`*_[]<>|#!&~$:@", c) {
			fmt.Fprintf(&b, "&#%d;", c)
		} else {
			b.WriteRune(c)
		}
	}
	return b.String()
}
