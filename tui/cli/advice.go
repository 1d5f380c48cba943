package cli

import (
	"cmp"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/core/output"
	"github.com/bitloom-hpc/bitloom/core/score"
	"github.com/bitloom-hpc/bitloom/hw/tune"
	"github.com/bitloom-hpc/bitloom/patterns"
	"github.com/bitloom-hpc/bitloom/sim/study"
	"github.com/bitloom-hpc/bitloom/tui/internal/show"
)

type tuneJSON struct {
	// The layouts are those advised, and the speedups without a suffix are over the better canonical layout.
	study.ArrayLayouts
	Speedup           float64 `json:"speedup"`
	SpeedupLow        float64 `json:"speedup_low"`
	SpeedupHigh       float64 `json:"speedup_high"`
	SpeedupPadded     float64 `json:"speedup_padded"`
	SpeedupPaddedLow  float64 `json:"speedup_padded_low"`
	SpeedupPaddedHigh float64 `json:"speedup_padded_high"`
	// These are left out if there is no original.
	SpeedupOriginal     float64 `json:"speedup_original,omitempty"`
	SpeedupOriginalLow  float64 `json:"speedup_original_low,omitempty"`
	SpeedupOriginalHigh float64 `json:"speedup_original_high,omitempty"`
	OriginalNS          float64 `json:"original_ns,omitempty"`

	// Outcomes has "layouts", "loops" and "both" after --loops. Hint says why to try that flag.
	Outcomes map[string]outcomeJSON `json:"outcomes,omitempty"`
	Hint     string                 `json:"hint,omitempty"`

	NS           float64 `json:"ns"`
	Share        float64 `json:"share"`
	ConversionNS float64 `json:"conversion_ns"`
	CallsToRepay int     `json:"calls_to_repay"`
	Memory       float64 `json:"memory"`
	// Recommended is "tuned", or the plain arrays to use in its place. Advice is the class of the advised code.
	Recommended string   `json:"recommended"`
	Advice      string   `json:"advice"`
	Undecided   bool     `json:"undecided"`
	Changes     []string `json:"changes,omitempty"`
	Results     string   `json:"results,omitempty"`
	Build       string   `json:"build,omitempty"`
	// Export is the command for the layouts. ExportRecommended is the same, unless they are row-major.
	Export            string   `json:"export"`
	ExportRecommended string   `json:"export_recommended,omitempty"`
	Run               string   `json:"run,omitempty"`
	Warnings          []string `json:"warnings,omitempty"`
}

func (t *tuning) json(j *study.Job, c score.Comparison, a tune.Advice) tuneJSON {
	out := tuneJSON{
		ArrayLayouts: j.ByArray(a.Layouts(j)),
		Speedup:      a.OverCanonical.Median, SpeedupLow: a.OverCanonical.Low, SpeedupHigh: a.OverCanonical.High,
		SpeedupPadded: a.OverPadded.Median, SpeedupPaddedLow: a.OverPadded.Low, SpeedupPaddedHigh: a.OverPadded.High,
		NS: a.Use.Time().Median, Share: c.Share,
		ConversionNS: a.ConversionNS, CallsToRepay: a.CallsToRepay(), Memory: cmp.Or(a.Memory, 1),
		Recommended: a.Storage(), Advice: a.Use.Name, Undecided: a.Undecided, Changes: show.Changes(j, a),
		Results: a.Agreement, Build: a.Build, Export: t.exportCommand(j, a.Layouts(j)),
		Run: t.dir, Warnings: c.Warnings,
	}
	if f := a.Speedup(); a.Baseline.Name == study.Original {
		out.SpeedupOriginal, out.SpeedupOriginalLow, out.SpeedupOriginalHigh = f.Median, f.Low, f.High
		out.OriginalNS = a.Baseline.Time().Median
	}
	out.Outcomes, out.Hint = t.outcomes(j, a), tune.Hint(j)
	if a.Storage() != study.RowMajor || a.Use.Name == tune.Loops {
		out.ExportRecommended = out.Export
	}
	return out
}

func (t *tuning) print(c *console, j *study.Job, result score.Comparison) error {
	a, _ := tune.Advise(result)
	if c.json {
		return printJSON(c, t.json(j, result, a))
	}
	k := j.First().Kernel
	c.print("%s %s on %s\n%s", k.Name, study.Size(k), result.Machine, result.Method)
	c.print("%s\n", show.Repetitions(result, a.Baseline))
	c.print("%s", show.Advice(a))
	facts := show.Facts(j, a)
	switch {
	case t.output != "":
		facts = append(facts, show.Fact{Label: "Code", Text: "written to " + t.output})
	case !a.Keeps() && a.Source(j) != nil:
		facts = append(facts, show.Fact{Label: "Code", Text: "your own, or " + t.exportCommand(j, a.Layouts(j))})
	case !a.Keeps():
		facts = append(facts, show.Fact{Label: "Code", Text: t.exportCommand(j, a.Layouts(j))})
	}
	if t.dir != "" {
		facts = append(facts, show.Fact{Label: "Run", Text: t.dir})
	}
	if hint := tune.Hint(j); hint != "" {
		facts = append(facts, show.Fact{Label: "Next", Text: "try --loops: " + hint})
	}
	for _, fact := range facts {
		c.print("  %-11s %s", fact.Label, fact.Text)
	}
	return nil
}

func (t *tuning) exportCommand(j *study.Job, s layout.Set) string {
	words := []string{"bitloom export", output.QuotePath(t.dir)}
	if t.flags != nil {
		words = t.flags.kernelWords("bitloom export")
	}
	if len(j.Groups) > 0 {
		words = append(words, "--layout", output.Quote(j.Groups.Format(s.AsWritten())))
	}
	if s.Ordered() || len(j.Groups) == 0 {
		words = append(words, orderArgument(s))
	}
	return strings.Join(append(words, "--lang c --kernel"), " ")
}

// languages gives the language of each suffix that -o takes.
var languages = map[string]string{
	".h": "c", ".c": "c", ".hpp": "cpp", ".hh": "cpp", ".hxx": "cpp", ".cpp": "cpp", ".cc": "cpp", ".cxx": "cpp",
	".f90": "fortran", ".go": "go",
}

func (t *tuning) language() string { return languages[strings.ToLower(filepath.Ext(t.output))] }

func (t *tuning) export(j *study.Job, s layout.Set, note func(string)) (string, error) {
	language := t.language()
	if language == "" {
		return "", input.Pos{File: t.output}.Errorf("the suffix must name a language: .h, .c, .hpp, .cpp, .f90 or .go")
	}
	return j.First().Export(s, study.ExportOptions{Language: language, Kernel: true, File: t.output, Note: note})
}

// checkOutput finds out before the tuning that its code could not be written.
func (t *tuning) checkOutput(j *study.Job) error {
	err, rows := t.rule(j).Check(t.output, t.patch), j.Groups.Each(layout.Shape.RowMajor)
	if err == nil && t.output != "" {
		_, err = t.export(j, rows, nil)
	}
	if err == nil && t.patch != "" {
		_, err = j.First().Patch(rows, study.ExportOptions{})
	}
	return err
}

// writePatch leaves the file empty if no patch gains, so that applying it does no harm and no older one stays.
func (t *tuning) writePatch(c *console, j *study.Job, result tune.Result) error {
	if t.patch == "" {
		return nil
	}
	patch, ok := result.Advice.Patch(j, result.Comparison)
	if !ok {
		why := "nothing gains 5%"
		if !result.Advice.Keeps() {
			why = "only a change that other code would notice gains 5%, and that is for you to make"
		}
		c.note("note: %s is empty: %s", t.patch, why)
		return t.rule(j).Write(t.patch, []byte{})
	}
	diff, err := j.First().Patch(patch.Layouts, study.ExportOptions{Note: func(text string) { c.once(text) }})
	if err != nil {
		return err
	}
	c.note("note: %s holds %s", t.patch, show.Patch(result.Advice, patch))
	return writePatch(c, t.rule(j), t.patch, diff)
}

func (t *tuning) rule(j *study.Job) output.Rule { return output.Rule{Inputs: j.Files, Run: t.dir} }

// write writes the advised code. Where that is the user's own text, a .c file gets that very text. Any other file gets
// exported code for arrays that are stored alike.
func (t *tuning) write(c *console, j *study.Job, result tune.Result) error {
	if t.output == "" {
		return nil
	}
	a := result.Advice
	source := a.Source(j)
	if source != nil && filepath.Ext(t.output) == ".c" {
		text := source.Text()
		heading := []string{"From " + j.First().Kernel.Name + ", with macros expanded.", show.Advice(a)}
		heading = append(heading, show.Changes(j, a)...)
		return t.rule(j).Write(t.output, fmt.Appendf(nil, "/* %s */\n%s", strings.Join(heading, "\n *   "), text))
	}
	code, err := t.export(j, a.Layouts(j), func(text string) { c.once(text) })
	if err != nil {
		return err
	}
	if exported := result.Fastest(a.Storage()); source != nil && exported != nil {
		c.note("note: %s holds the exported kernel for %s arrays, which measured %.2f× over the original; "+
			"a name that ends in .c gets your own text", t.output, a.Storage(), exported.Speedup(a.Baseline).Median)
	}
	if language := t.language(); language == "fortran" || language == "go" {
		c.note("note: the times are those of C; the code in %s was not timed", t.output)
	}
	return t.rule(j).Write(t.output, []byte(code))
}

// kernelWords returns a command, followed by the flags that say which kernel is meant.
func (j *jobFlags) kernelWords(command string) []string {
	words := []string{command}
	for _, name := range kernelFlags {
		f := j.cmd.Flags().Lookup(name)
		values, flag := []string{f.Value.String()}, "--"+name
		if list, ok := f.Value.(pflag.SliceValue); ok {
			values = list.GetSlice()
		}
		if f.Shorthand != "" {
			flag = "-" + f.Shorthand
		}
		for _, value := range values {
			if f.Changed && f.Value.Type() != "bool" {
				words = append(words, flag, output.Quote(value))
			}
		}
	}
	if flags := j.readingFlags(); flags != "" && slices.ContainsFunc(j.Patterns, patterns.IsFile) {
		words = append(words, "--cflags="+output.Quote(flags))
	}
	return words
}
