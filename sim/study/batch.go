package study

import (
	"cmp"
	"context"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/bitloom-hpc/bitloom/core/alex"
	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/patterns"
)

// A Batch is a job with layouts to simulate or to time.
type Batch struct {
	*Job
	// Pattern is what a file of results calls the kernel.
	Pattern string
	Sets    []layout.Set
	// Rows has the row of each set, if the batch comes from a CSV file.
	Rows []alex.Row
}

// forLayouts adapts options to typed layouts, which may imply the sizes, or a layout per array.
func (o Options) forLayouts(texts ...string) Options {
	for _, text := range texts {
		o.imply(text)
		o.PerArray = o.PerArray || strings.Contains(text, "=")
	}
	o.Strategy, o.Mu, o.Lambda, o.Mutation, o.Generations, o.Loops = "", 0, 0, nil, nil, false
	return o
}

// imply takes the sizes from a typed layout, if it is in digits.
func (o *Options) imply(text string) {
	text, _, _ = layout.CutOrder(text) // Parse reports a fault
	for _, term := range layout.Terms(text) {
		if l, err := layout.ParseDigits(term.Text); err == nil && o.Implied == nil {
			o.Implied = l.Shape(max(2, l.Rank()))
		}
	}
}

// LoadLayouts loads a job of one kernel and one hierarchy for typed layouts. It ignores the options of a search.
func LoadLayouts(ctx context.Context, o Options, texts ...string) (*Batch, error) {
	if o.objectives() > 1 {
		return nil, input.Errorf("this takes one kernel and one hierarchy")
	}
	j, err := Load(ctx, o.forLayouts(texts...))
	if err != nil {
		return nil, err
	}
	b := &Batch{Job: j, Pattern: j.First().Kernel.Name}
	if len(o.Patterns) > 0 && patterns.IsFile(o.Patterns[0]) {
		b.Pattern = o.Patterns[0]
	}
	for _, text := range texts {
		set, err := j.Parse(text)
		if err != nil {
			return nil, err
		}
		if !slices.ContainsFunc(b.Sets, set.Equal) {
			b.Sets = append(b.Sets, set)
		}
	}
	return b, nil
}

// LoadRows sorts the rows of a CSV file into a batch for each kernel and size.
// If o names kernels, the rows of others are left out, and a note of the first batch says so.
func LoadRows(ctx context.Context, o Options, rows []alex.Row) ([]*Batch, error) {
	var batches []*Batch
	byKey, leftOut := map[string]*Batch{}, 0
	for _, row := range rows {
		pattern, wanted := o.patternOf(row)
		if !wanted {
			leftOut++
			continue
		}
		own := o.forLayouts(row.Layout)
		own.Patterns = []string{pattern}
		key := fmt.Sprint(strings.ToLower(pattern), own.Implied, own.PerArray)
		if byKey[key] == nil {
			b, err := LoadLayouts(ctx, own)
			if err != nil {
				return nil, atRow(row, err)
			}
			if patterns.IsFile(pattern) {
				b.Pattern = row.Pattern
			}
			batches, byKey[key] = append(batches, b), b
		}
		b := byKey[key]
		set, err := b.Parse(row.Layout)
		if err := cmp.Or(err, b.checkDigits(ctx, own, row.Layout)); err != nil {
			return nil, atRow(row, err)
		}
		b.Rows, b.Sets = append(b.Rows, row), append(b.Sets, set)
	}
	if leftOut > 0 && len(batches) == 0 {
		return nil, input.Pos{File: rows[0].Pos.File}.Errorf("no row is of %s", strings.Join(o.Patterns, " or "))
	} else if leftOut > 0 {
		batches[0].Notes = append(batches[0].Notes, fmt.Sprintf("%d rows of other kernels are left out", leftOut))
	}
	return batches, nil
}

func atRow(row alex.Row, err error) error {
	if !input.IsBad(err) {
		return err
	}
	if bareDigits.MatchString(row.Layout) && !strings.Contains(err.Error(), "leading zeros") {
		return row.Pos.Errorf("%v (a spreadsheet may have dropped leading zeros; write layouts with commas)", err)
	}
	return row.Pos.Errorf("%v", err)
}

// patternOf returns what to load for a row. A row may name one of o's files by its stem.
func (o Options) patternOf(row alex.Row) (pattern string, wanted bool) {
	stem := func(path string) string { return strings.TrimSuffix(filepath.Base(path), filepath.Ext(path)) }
	i := slices.IndexFunc(o.Patterns, func(p string) bool { return strings.EqualFold(stem(p), stem(row.Pattern)) })
	if i >= 0 {
		return o.Patterns[i], true
	}
	return row.Pattern, len(o.Patterns) == 0
}

var bareDigits = regexp.MustCompile(`^[1-7][0-7]*$`)

// checkDigits refuses a layout that a spreadsheet may have taken for a number,
// if it would be as valid with one more leading zero.
func (j *Job) checkDigits(ctx context.Context, o Options, text string) error {
	if !bareDigits.MatchString(text) {
		return nil
	}
	o.Implied = nil
	longer, err := LoadLayouts(ctx, o, "0"+text)
	if err == nil && longer.Groups[0].Shape.Bits() > j.Groups[0].Shape.Bits() {
		return input.Errorf("layout %s may have lost leading zeros in a spreadsheet; "+
			"write it with commas, or give the size in bits", text)
	}
	return nil
}
