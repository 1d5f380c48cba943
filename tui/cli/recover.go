package cli

import (
	"fmt"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/core/output"
	"github.com/bitloom-hpc/bitloom/core/run"
)

type recoveryJSON struct {
	Run     string `json:"run"`
	Damaged bool   `json:"damaged"`
	run.Recovery
}

func recoverCommand(c *console) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "recover DIR",
		Short: "Copy a damaged run, up to the damage, to a new folder",
		Long: "Copies every record before the first damaged line of a run's journal to a new run, which can be\n" +
			"resumed. The original is not changed.",
		Args: cobra.ExactArgs(1),
	}
	chosen := cmd.Flags().StringP("output", "o", "", "write the copy to the folder `NEW` (default DIR-recovered)")
	addJSONFlag(cmd, c)
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		target, err := recoveryTarget(args[0], *chosen)
		if err != nil {
			return err
		}
		result, err := run.Recover(args[0], target)
		if err != nil {
			return err
		}
		if c.json {
			return printJSON(c, recoveryJSON{Run: target, Damaged: result.Line > 0, Recovery: result})
		}
		printRecovery(c, target, result)
		return nil
	}
	return cmd
}

// recoveryTarget returns the folder that the user chose, or else one beside dir.
func recoveryTarget(dir, chosen string) (string, error) {
	const suffix = "-recovered"
	if chosen != "" {
		return chosen, nil
	}
	dir = filepath.Clean(dir)
	if name := filepath.Base(dir); name != "." && name != ".." {
		return dir + suffix, nil
	}
	absolute, err := filepath.Abs(dir)
	if err != nil {
		return "", input.Pos{File: dir}.Errorf("%v; name the new folder with -o", err)
	}
	return absolute + suffix, nil
}

func printRecovery(c *console, target string, r run.Recovery) {
	if r.Line == 0 {
		c.print("The journal is not damaged.")
	} else {
		c.print("The journal is damaged at line %d: %s.", r.Line, r.Cause)
	}
	c.print("Kept: %s.", describeTally(r.Kept))
	if r.Line > 0 {
		c.print("Lost: %s.", describeTally(r.Lost))
		c.print("Resuming computes lost generations again. Edits (such as \"resume -g\") and timings must be repeated.")
	}
	c.print("Go on with: bitloom resume %s", output.QuotePath(target))
}

// describeTally gives the form "5 records, including 3 generations, 1 edit".
func describeTally(t run.Tally) string {
	count := func(n int, noun string) string {
		if n != 1 {
			noun += "s"
		}
		return fmt.Sprint(n, " ", noun)
	}
	var kinds []string
	add := func(n int, noun string) {
		if n > 0 {
			kinds = append(kinds, count(n, noun))
		}
	}
	add(t.Generations, "generation")
	add(t.Edits, "edit")
	add(t.Comparisons, "timing")
	add(t.Unreadable, "unreadable line")
	if len(kinds) == 0 {
		return count(t.Records, "record")
	}
	return fmt.Sprintf("%s, including %s", count(t.Records, "record"), strings.Join(kinds, ", "))
}
