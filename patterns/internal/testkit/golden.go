package testkit

import (
	"flag"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

var update = flag.Bool("update", false, "rewrite the expected texts in testdata")

// A Source is a C file in testdata. Its comments of the form "// name: value" say how to treat it.
type Source struct{ Name, Text string }

// Option returns the value of a comment, or "".
func (s Source) Option(name string) string {
	if m := regexp.MustCompile(`(?m)^// ` + name + `: (.*)`).FindStringSubmatch(s.Text); m != nil {
		return m[1]
	}
	return ""
}

// Golden compares what result makes of each C file in testdata with the text file beside it.
func Golden(t *testing.T, result func(*testing.T, Source) string) {
	t.Helper()
	paths, err := filepath.Glob("testdata/*.c")
	if err != nil || paths == nil {
		t.Fatal("there are no sources in testdata", err)
	}
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			text, err := os.ReadFile(path)
			Check(t, err)
			got, beside := result(t, Source{filepath.Base(path), string(text)}), strings.TrimSuffix(path, "c")+"txt"
			if *update {
				Check(t, os.WriteFile(beside, []byte(got), 0o600))
			}
			want, err := os.ReadFile(beside)
			Check(t, err)
			if got != string(want) {
				t.Errorf("got\n%s\nwant\n%s\nIf the change is meant, run the test with -update.", got, want)
			}
		})
	}
}

// Check ends the test on an error.
func Check(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}
