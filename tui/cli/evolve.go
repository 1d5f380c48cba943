package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/core/score"
	"github.com/bitloom-hpc/bitloom/core/search"
	"github.com/bitloom-hpc/bitloom/tui/internal/alex"
	"github.com/bitloom-hpc/bitloom/tui/internal/job"
	"github.com/bitloom-hpc/bitloom/tui/internal/show"
)

// searchFiles are where a search's results go.
type searchFiles struct{ log, ranking, dir string }

func addSearchFiles(cmd *cobra.Command, c *console, withDir bool) *searchFiles {
	files := &searchFiles{}
	cmd.Flags().StringVarP(&files.log, "log", "l", "", "write the generations to a CSV `FILE`")
	cmd.Flags().StringVarP(&files.ranking, "ranking", "r", "", "write every layout's fitness to a CSV `FILE`")
	if withDir {
		cmd.Flags().StringVar(&files.dir, "run", "", "save the run in `DIR` (default: a new folder under the XDG state folder)")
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
		s, err := startSession(cmd.Context(), c, flags, files)
		if err != nil {
			return err
		}
		return evolve(cmd.Context(), c, s, files)
	}
	return cmd
}

func startSession(ctx context.Context, c *console, flags *jobFlags, files *searchFiles) (*job.Session, error) {
	if err := checkWritable(files.log, files.ranking); err != nil {
		return nil, err
	}
	j, err := flags.resolve(ctx, c, flags.options(c))
	if err != nil {
		return nil, err
	}
	if j.Spec.Exact {
		warnOfExact(c, j, 2+j.Spec.Search.Lambda*min(j.Spec.Generations, job.DefaultGenerations))
	}
	return job.Start(j, files.dir)
}

// warnOfExact says first if exact work will take long.
func warnOfExact(c *console, j *job.Job, layouts int) {
	if seconds := j.ExactSeconds() * float64(layouts); seconds > 60 {
		c.note("note: simulating every access will take about %s; without --exact you get an estimate and its error in moments", show.Roughly(seconds))
	}
}

// evolve runs a session to its end, and closes it.
func evolve(ctx context.Context, c *console, s *job.Session, files *searchFiles) error {
	c.once(s.Rounding())
	unsaved := false
	after := func(state *job.Snapshot) {
		if state.Unsaved != nil && !unsaved {
			c.note("warning: the run is not being saved: %v", state.Unsaved)
		}
		unsaved = state.Unsaved != nil
	}
	after(s.Snapshot())
	err := s.Run(ctx, func(done, total int) {
		state := s.Snapshot()
		text := fmt.Sprintf("generation %d: %d/%d", len(state.Generations), done, total)
		if len(state.Generations) > state.Target() {
			text = fmt.Sprintf("finalists: %d/%d", done, total)
		}
		if best := state.Best(); best != nil {
			text += ", best " + job.GainOf(best.Scores, job.Reference(&state.State)).String()
		}
		c.progress("%s", text)
	}, after)
	return conclude(c, s, files, err)
}

// conclude closes a session and reports on it, also if it was cut short by err.
func conclude(c *console, s *job.Session, files *searchFiles, err error) error {
	saved, state := s.Close(), &s.Snapshot().State
	if saved != nil {
		c.note("warning: the run is not wholly saved in %s: %v", s.Dir, input.Reason(saved))
	} else if state.End == nil && !s.ReadOnly() {
		defer c.note("Go on with: bitloom resume %s", quoted(s.Dir))
	}
	if state.Best() == nil {
		return err
	}
	written := errors.Join(writeFile(files.log, func() []byte { return alex.Log(state) }),
		writeFile(files.ranking, func() []byte { return alex.Ranking(state, s.Groups) }))
	for _, sc := range state.Winner().Scores {
		c.notes("warning", sc.Warning)
	}
	if !c.json {
		printSearch(c, s, saved == nil)
	} else if err == nil {
		err = printJSON(c, searchJSON(s))
	}
	return cmp.Or(err, written)
}

type candidateJSON struct {
	Name string `json:"name,omitempty"`
	layoutsJSON
	Fitness float64 `json:"fitness"`
	Error   float64 `json:"error"`
	Exact   bool    `json:"exact"`
	// Fitnesses has one entry per objective, if there are several.
	Fitnesses []float64 `json:"fitnesses,omitempty"`
}

type evolveJSON struct {
	Best        candidateJSON   `json:"best"`
	Canonical   candidateJSON   `json:"canonical"`
	Baselines   []candidateJSON `json:"baselines"`
	Gain        job.Gain        `json:"gain"`
	Generations int             `json:"generations"`
	Evaluations int             `json:"evaluations"`
	Complete    bool            `json:"complete"`
	Run         string          `json:"run"`
	Objectives  []string        `json:"objectives,omitempty"`
	Front       []candidateJSON `json:"front,omitempty"`
}

func searchJSON(s *job.Session) evolveJSON {
	state := &s.Snapshot().State
	candidate := func(in *search.Individual) candidateJSON {
		out := candidateJSON{layoutsJSON: layoutsOf(s.Job, in.Layouts), Fitness: in.Fitness(), Error: score.Error(in.Scores)}
		out.Exact = out.Error == 0
		for _, sc := range in.Scores {
			if len(in.Scores) > 1 {
				out.Fitnesses = append(out.Fitnesses, sc.Fitness)
			}
		}
		return out
	}
	out := evolveJSON{
		Best: candidate(state.Winner()), Canonical: candidate(state.Canonical()), Gain: job.GainOf(state.Winner().Scores, job.Reference(state)),
		Generations: len(state.Generations) - 1, Evaluations: state.Evaluations, Complete: state.End != nil && state.End.Complete, Run: s.Dir,
	}
	for _, b := range state.Baselines {
		baseline := candidate(&search.Individual{Scores: b.Scores})
		baseline.Name = b.Name
		out.Baselines = append(out.Baselines, baseline)
	}
	if len(s.Objectives) > 1 {
		for _, o := range s.Objectives {
			out.Objectives = append(out.Objectives, o.Label())
		}
		for _, in := range state.Front() {
			out.Front = append(out.Front, candidate(in))
		}
	}
	return out
}

func printSearch(c *console, s *job.Session, saved bool) {
	state := &s.Snapshot().State
	winner, reference := state.Winner(), job.Reference(state)
	c.print("%s: %d generations of %s, %d classes, %s\n", s.Spec.Title, len(state.Generations)-1, s.Spec.Search.Strategy, state.Evaluations, show.Clock(state.Seconds()))
	t := show.Table{Align: "lrl", Rows: [][]string{{"", "fitness", "layout"}}}
	t.Add("best", show.Fitness(winner.Scores), s.Groups.Format(winner.Layouts))
	t.Add("canonical", show.Fitness(state.Canonical().Scores), cmp.Or(state.Canonical().Layouts.Name(), s.Groups.Format(state.Canonical().Layouts)))
	for _, b := range state.Baselines {
		t.Add(b.Name, show.Fitness(b.Scores), map[string]string{job.Padded: "row-major, an odd number of lines to a row", job.RowMajor: "as declared"}[b.Name])
	}
	c.table(t)
	if len(s.Objectives) > 1 {
		printFront(c, s)
	}
	c.print("\nGain: %v.", job.GainOf(winner.Scores, reference))
	for _, line := range s.Verdict(state) {
		c.print("%s", line)
	}
	if saved {
		c.print("Code: bitloom export %s --lang c", quoted(s.Dir))
	}
}

func printFront(c *console, s *job.Session) {
	c.print("\nPareto front (best has the highest geometric mean):")
	t := show.Table{Rows: [][]string{nil}}
	for _, o := range s.Objectives {
		t.Align, t.Rows[0] = t.Align+"r", append(t.Rows[0], o.Label())
	}
	t.Align, t.Rows[0] = t.Align+"l", append(t.Rows[0], "layout")
	for _, in := range s.Snapshot().Front() {
		var row []string
		for i := range in.Scores {
			row = append(row, show.Fitness(in.Scores[i:i+1]))
		}
		t.Add(append(row, s.Groups.Format(in.Layouts))...)
	}
	c.table(t)
}
