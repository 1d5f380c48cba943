package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/bitloom-hpc/bitloom/core/alex"
	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/core/output"
	"github.com/bitloom-hpc/bitloom/sim/study"
	"github.com/bitloom-hpc/bitloom/tui/internal/show"
	"github.com/bitloom-hpc/bitloom/tui/internal/ui"
)

// searchFiles are where a search's results go.
type searchFiles struct{ log, ranking, dir string }

func (f *searchFiles) rule(j *study.Job) output.Rule {
	return output.Rule{Inputs: j.Files, Run: f.dir, Tables: true}
}

func (f *searchFiles) check(j *study.Job) error { return f.rule(j).Check(f.log, f.ranking) }

func addSearchFiles(cmd *cobra.Command, c *console, withDir bool) *searchFiles {
	files := &searchFiles{}
	cmd.Flags().StringVarP(&files.log, "log", "l", "", "write the generations to a CSV `FILE`")
	cmd.Flags().StringVarP(&files.ranking, "ranking", "r", "", "write every layout's fitness to a CSV `FILE`")
	if withDir {
		cmd.Flags().StringVar(&files.dir, "run", "", "save the run in `DIR` (default: under $XDG_STATE_HOME)")
	}
	addJSONFlag(cmd, c)
	return files
}

func evolveCommand(c *console) *cobra.Command {
	cmd := &cobra.Command{
		Use: "evolve", Short: "Search for a layout, without the dashboard", Args: cobra.NoArgs,
		Example: "  bitloom evolve -t MMijk -b 11:11 -c zen3 -g 20 -l log.csv -r ranking.csv",
	}
	flags := addJobFlags(cmd)
	files := addSearchFiles(cmd, c, true)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		s, err := startSearch(cmd.Context(), c, flags, files)
		if err != nil {
			return err
		}
		return evolve(cmd.Context(), c, s, files)
	}
	return cmd
}

func startSearch(ctx context.Context, c *console, flags *jobFlags, files *searchFiles) (*study.SavedSearch, error) {
	j, err := load(ctx, c, flags.options(c))
	if err == nil {
		err = files.check(j)
	}
	if err != nil {
		return nil, err
	}
	const canonicalLayouts = 2
	warnOfExact(c, j, canonicalLayouts+j.Spec.Search.Lambda*min(j.Spec.Generations, study.DefaultGenerations))
	return study.Start(j, files.dir)
}

// warnOfExact says beforehand if simulating so many layouts exactly will take over a minute.
func warnOfExact(c *console, j *study.Job, layouts int) {
	if seconds := j.ExactSeconds() * float64(layouts); j.Spec.Exact && seconds > 60 {
		c.note("note: simulating every access will take about %s; "+
			"without --exact you get an estimate and its error in moments", show.Roughly(seconds))
	}
}

// evolve runs a search to its end, and closes it.
func evolve(ctx context.Context, c *console, s *study.SavedSearch, files *searchFiles) (err error) {
	c.once(show.SearchRounding(s.Job))
	progress := func(done, total int) {
		state := s.Snapshot()
		text := fmt.Sprintf("generation %d: %d/%d", len(state.Generations), done, total)
		if len(state.Generations) > state.Target() {
			text = fmt.Sprintf("finalists: %d/%d", done, total)
		}
		if state.Best() != nil {
			text += ", simulated gain " + show.Gains(state.Gain())
		}
		c.progress("%s", text)
	}
	var warnedOf error
	for state := s.Snapshot(); err == nil && !s.Done(); state, err = s.Step(ctx, progress) {
		if state.Unsaved != nil && warnedOf == nil {
			c.note("warning: the run is not being saved: %v", state.Unsaved)
		}
		warnedOf = state.Unsaved
	}
	return conclude(c, ui.Searching(s), files, err)
}

// conclude closes a session and reports on it, also if it was cut short by err.
func conclude(c *console, s *ui.Session, files *searchFiles, err error) error {
	errClose := s.Close()
	state := s.Snapshot()
	if errClose != nil {
		c.note("warning: the run is not wholly saved in %s: %v", s.Dir, input.Reason(errClose))
	} else if state.End == nil && state.Tuned() == nil && s.Search != nil {
		defer c.note("Go on with: bitloom resume %s", output.QuotePath(s.Dir))
	}
	if state.Best() == nil {
		return err
	}
	rule := files.rule(s.Job)
	errFiles := errors.Join(
		rule.Write(files.log, alex.Log(&state.State)), rule.Write(files.ranking, alex.Ranking(&state.State, s.Groups)))
	for _, sc := range state.Winner().Scores {
		c.notes("warning", sc.Warning)
	}
	if !c.json {
		printSearch(c, s.Study, errClose == nil)
	} else if err == nil {
		err = printJSON(c, s.Summary())
	}
	return cmp.Or(err, errFiles)
}

var baselineLayouts = map[string]string{
	study.Padded:   "row-major, with an odd number of cache lines to a row",
	study.RowMajor: "as declared",
}

func printSearch(c *console, s *study.Study, saved bool) {
	state := s.Snapshot()
	winner, canonical := state.Winner(), state.Canonical()
	c.print("%s: %d generations of %s, %d classes of layouts, %s\n",
		s.Spec.Title, len(state.Generations)-1, s.Spec.Search.Strategy, state.Evaluations, show.Clock(state.Seconds()))
	t := show.NewTable("lrl", "", "simulated fitness", "layout")
	t.Add("best", show.Fitness(winner.Scores), s.Groups.Format(winner.Layouts.AsWritten()))
	name := cmp.Or(canonical.Layouts.Name(), s.Groups.Format(canonical.Layouts))
	t.Add("canonical", show.Fitness(canonical.Scores), name)
	for _, b := range state.Baselines {
		t.Add(b.Name, show.Fitness(b.Scores), baselineLayouts[b.Name])
	}
	c.table(t)
	if len(s.Objectives) > 1 {
		printFront(c, s)
	}
	c.print("")
	if measured, method := show.Measured(state); measured != "" {
		c.print("%s\nTimed as %s.", measured, method)
	}
	for _, fact := range show.Order(s.Job, winner.Layouts) {
		c.print("%-8s %s", fact.Label+":", fact.Text)
	}
	if winner.Layouts.Tiled() {
		c.print("Storage: %s.", show.Storage(s.Job, winner.Layouts))
	}
	c.print("Gain: %s (simulated).", show.Gains(state.Gains()...))
	for _, line := range show.Verdict(s, state) {
		c.print("%s", line)
	}
	if saved {
		c.print("Code: bitloom export %s --lang c", output.QuotePath(s.Dir))
	}
}

func printFront(c *console, s *study.Study) {
	c.print("\nPareto front (best has the highest geometric mean):")
	var heading []string
	for _, o := range s.Objectives {
		heading = append(heading, o.Label())
	}
	t := show.NewTable(strings.Repeat("r", len(heading))+"l", append(heading, "layout")...)
	for _, in := range s.Snapshot().Front() {
		var row []string
		for i := range in.Scores {
			row = append(row, show.Fitness(in.Scores[i:i+1]))
		}
		t.Add(append(row, s.Groups.Format(in.Layouts))...)
	}
	c.table(t)
}
