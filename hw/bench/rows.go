package bench

import (
	"context"

	"github.com/bitloom-hpc/bitloom/core/alex"
	"github.com/bitloom-hpc/bitloom/core/score"
	"github.com/bitloom-hpc/bitloom/sim/study"
)

// A Row is one timing, in the form that scripts get as JSON.
type Row struct {
	Name    string `json:"name"`
	Pattern string `json:"pattern"`
	study.ArrayLayouts
	// NS is the median for the whole kernel, between the ends of its 95% confidence interval.
	NS   float64 `json:"ns"`
	Low  float64 `json:"low"`
	High float64 `json:"high"`
	// Share is the part of the kernel that a repetition timed.
	Share        float64 `json:"share"`
	Fitness      float64 `json:"fitness,omitempty"`
	FitnessError float64 `json:"fitness_error,omitempty"`

	// Line is that of the layout in its input file, if it has one.
	Line  int `json:"-"`
	timed alex.Timed
}

// Rows lists the timings of a batch.
func (r Result) Rows(b *study.Batch) []Row {
	rows := make([]Row, len(r.Timings))
	for i, t := range r.Timings {
		f, s := t.Time(), score.Score{}
		if r.Scores != nil {
			s = r.Scores[i]
		}
		rows[i] = Row{
			Name: t.Name, Pattern: b.Pattern, ArrayLayouts: b.ByArray(t.Layouts), Share: r.Share,
			NS: f.Median, Low: f.Low, High: f.High, Fitness: s.Fitness, FitnessError: s.Error,
		}
		if t.Layouts.IsZero() {
			rows[i].Text = b.ByArray(Declared(b.Job, t.Name)).Text
		}
		if i < len(b.Rows) {
			rows[i].Line = b.Rows[i].Pos.Line
		}
		if len(t.Layouts.Arrays) > 0 || t.Layouts.Ordered() {
			layouts := b.Groups.Format(t.Layouts)
			rows[i].timed = alex.Timed{Pattern: b.Pattern, Layout: layouts, Fitness: s.Fitness, Samples: t.Samples}
		}
	}
	return rows
}

// CSV returns the rows that have layouts as a file of ALEX's, or nil if none has.
func CSV(rows []Row) []byte {
	var timed []alex.Timed
	for _, r := range rows {
		if r.timed.Layout != "" {
			timed = append(timed, r.timed)
		}
	}
	if timed == nil {
		return nil
	}
	return alex.Bench(timed)
}

// An Agreement says how well fitness predicts a kernel's times. A coefficient is nil where it is undefined.
type Agreement struct {
	Pattern  string   `json:"pattern"`
	Size     string   `json:"size"`
	Pearson  *float64 `json:"pearson"`
	Spearman *float64 `json:"spearman"`
	N        int      `json:"n"`
	// FirstChoice is the time of the fittest layout over that of the fastest.
	FirstChoice float64 `json:"first_choice"`
}

// AgreementOf correlates the points of a batch.
func AgreementOf(b *study.Batch, points []Point) Agreement {
	a := Agreement{Pattern: b.Pattern, Size: study.Size(b.First().Kernel), N: len(points)}
	a.FirstChoice = FirstChoice(points)
	if pearson, spearman, ok := Correlation(points); ok {
		a.Pearson, a.Spearman = &pearson, &spearman
	}
	return a
}

// ValidateRows simulates a batch from a CSV file, and correlates its fitness with the file's times.
func ValidateRows(ctx context.Context, b *study.Batch, progress study.Progress) (Agreement, error) {
	scores, err := b.EvaluateAll(ctx, b.Sets, progress)
	var points []Point
	for i, s := range scores {
		points = append(points, Point{s.Fitness, b.Rows[i].Runtime})
	}
	return AgreementOf(b, points), err
}
