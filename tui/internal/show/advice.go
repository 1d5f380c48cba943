package show

import (
	"fmt"
	"strings"

	"github.com/bitloom-hpc/bitloom/core/output"
	"github.com/bitloom-hpc/bitloom/core/score"
	"github.com/bitloom-hpc/bitloom/hw/tune"
	"github.com/bitloom-hpc/bitloom/patterns/storage"
	"github.com/bitloom-hpc/bitloom/sim/study"
)

// change words what a class of candidates asks of the user.
func change(class string) string {
	switch class {
	case tune.Restrict:
		return "your source with restrict"
	case tune.PaddedRows:
		return "your source with padded rows"
	case tune.RestrictAndPadded:
		return "your source with restrict and padded rows"
	case tune.Shared:
		return "one layout for all arrays"
	case tune.Loops:
		return "the reordered loops on your arrays"
	case tune.LoopsAndLayouts:
		return "the reordered loops with their layouts"
	case tune.Winner:
		return "the tuned layout"
	}
	return "the exported kernel on " + class + " arrays"
}

func baselineWords(a tune.Advice) string {
	if a.Baseline.Name == study.Original {
		return "the original"
	}
	return a.Baseline.Name
}

// ratio writes a speedup with its interval, also if that includes 1.
func ratio(f score.Figure) string {
	if !f.Sure {
		return fmt.Sprintf("%.2f× (too few repetitions for an interval)", f.Median)
	}
	return fmt.Sprintf("%.2f× (%.2f to %.2f)", f.Median, f.Low, f.High)
}

// Advice sums a tuning up.
func Advice(a tune.Advice) string {
	closest := fmt.Sprintf("The best change, %s, measured %s", change(a.Best.Name), ratio(a.Gain))
	switch {
	case !a.Keeps():
		return fmt.Sprintf("Use %s: it measured %s over %s.", change(a.Use.Name), ratio(a.Gain), baselineWords(a))
	case a.Undecided:
		return fmt.Sprintf("Undecided, so keep %s for now. %s; a larger budget or a quieter machine would tell "+
			"whether it gains 5%%.", baselineWords(a), closest)
	}
	return fmt.Sprintf("Keep %s: nothing gains 5%%. %s.", baselineWords(a), closest)
}

// Changes lists the declarations that the advice edits, each as it is and as it should be.
func Changes(j *study.Job, a tune.Advice) (lines []string) {
	source := a.Source(j)
	if source == nil {
		return nil
	}
	changes, _ := source.Changes()
	for _, c := range changes {
		lines = append(lines, c.Before+" becomes "+c.After)
	}
	return lines
}

// edits sums the changes up, in a line for each kind.
func edits(j *study.Job, a tune.Advice) (lines []string) {
	source := a.Source(j)
	if source == nil {
		return nil
	}
	changes, _ := source.Changes()
	var restricted, padded []string
	example := ""
	for _, c := range changes {
		if strings.Count(c.After, "restrict") > strings.Count(c.Before, "restrict") {
			restricted, example = append(restricted, c.Array), c.After
		}
		if c.Padding > 0 {
			padded = append(padded, fmt.Sprintf("%s by %d", c.Array, c.Padding))
		}
	}
	if restricted != nil {
		lines = append(lines, fmt.Sprintf("add restrict to %s, as in %s", strings.Join(restricted, ", "), example))
	}
	if padded != nil {
		lines = append(lines, "lengthen the rows of "+strings.Join(padded, ", ")+" elements")
	}
	return lines
}

// A Fact is one line of a tuning's answer.
type Fact struct{ Label, Text string }

// Facts lists what following the advice takes and gives.
func Facts(j *study.Job, a tune.Advice) (facts []Fact) {
	add := func(label, format string, args ...any) {
		facts = append(facts, Fact{label, fmt.Sprintf(format, args...)})
	}
	facts = outcomes(a)
	if a.Keeps() {
		add("Time", "%s", Time(a.Baseline.Time().Median))
	} else {
		add("Time", "%s in place of %s", Time(a.Use.Time().Median), Time(a.Baseline.Time().Median))
	}
	if !a.Best.Layouts.IsZero() && (!a.Keeps() || a.Undecided) {
		facts = append(facts, choice(j, a.Best)...)
	}
	for _, line := range edits(j, a) {
		add("Change", "%s", line)
	}
	if strings.HasPrefix(a.Use.Name, tune.Restrict) {
		add("Mind", "restrict is only right if no caller passes arrays that overlap; --patch tests that in each call")
	}
	if strings.HasSuffix(a.Use.Name, ", padded") {
		add("Mind", "all code that declares or allocates these arrays needs the longer rows too")
	}
	if a.Memory > 0 {
		k := j.First().Kernel
		declared := storage.RowMajor(k).Bytes(k)
		add("Memory", "%s, %.2f× the declared", storage.FormatBytes(int64(a.Memory*float64(declared))), a.Memory)
	}
	if calls := a.CallsToRepay(); calls > 0 {
		add("Conversion", "%s", conversion(a, calls))
	}
	facts = append(facts, withoutConversion(a)...)
	if a.Agreement != "" {
		add("Results", "%s", a.Agreement)
	}
	if a.Build != "" {
		add("Build with", "%s", a.Build)
	}
	return facts
}

func conversion(a tune.Advice, calls int) string {
	text := Time(a.ConversionNS) + " in and out, "
	if calls == 1 {
		return text + fmt.Sprintf("repaid by one call; the drop-in, which converts in each call, gains %.2f×",
			a.DropInSpeedup())
	}
	return text + fmt.Sprintf("repaid by %d calls; convert once, since the drop-in converts in each call and is "+
		"slower than the original (%.2f×)", calls, a.DropInSpeedup())
}

// Headline words the measured speedup that a run leads with, or is "" if there is none.
func Headline(state *study.Snapshot) string {
	var base score.Timing
	var speedup float64
	if c := state.Tuned(); c != nil {
		a, _ := tune.Advise(*c)
		base, speedup = a.Baseline, a.Speedup().Median
	} else if c := state.Measured(); c != nil {
		base = *study.Baseline(*c)
		speedup = c.Timings[0].Speedup(base).Median
	} else {
		return ""
	}
	return fmt.Sprintf("%.2f× measured over %s", speedup, base.Name)
}

// ApplyCommand returns the command that applies a patch, whatever the line ends of the source.
func ApplyCommand(path string) string { return "patch -p1 --binary -i " + output.QuotePath(path) }

// Patch says what a tuning's patch holds.
func Patch(a tune.Advice, p tune.Patch) string {
	conversion := ""
	if p.Class == a.Use.Name && a.ConversionNS > 0 {
		conversion = " and its conversion"
	}
	return fmt.Sprintf("%s: about %.2f× over %s, estimated from the times of the kernel%s", change(p.Class), p.Speedup,
		baselineWords(a), conversion)
}
