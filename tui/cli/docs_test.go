package cli

import (
	"cmp"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"testing"

	"mvdan.cc/sh/v3/shell"
)

func TestEveryCommandLineInTheDocsIsAccepted(t *testing.T) {
	pages, err := filepath.Glob("../../docs/*.md")
	check(t, err)
	commandLine, found := regexp.MustCompile(`(?m)^(?: {4,}(?:\$ )?|\$ )bitloom ([^#>|\\\n]*)`), 0
	for _, page := range append(pages, "../../README.md") {
		text, err := os.ReadFile(page)
		check(t, err)
		for _, match := range commandLine.FindAllSubmatch(text, -1) {
			found++
			words, err := shell.Fields(string(match[1]), func(string) string { return "" })
			check(t, err)
			cmd, args, err := newRoot(newConsole(io.Discard, io.Discard)).Find(words)
			check(t, err)
			err = cmp.Or(cmd.ParseFlags(args), cmd.ValidateArgs(cmd.Flags().Args()), cmd.ValidateFlagGroups())
			if err != nil {
				t.Errorf("%s: bitloom %s: %v", page, match[1], err)
			}
		}
	}
	if found < 20 {
		t.Errorf("only %d command lines were found", found)
	}
}
