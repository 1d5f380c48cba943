package input_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/bitloom-hpc/bitloom/core/input"
)

func ExampleChoose() {
	_, err := input.Choose(input.Pos{File: "node.yaml", Line: 4}, "key", "wyas", []string{"sets", "ways"})
	fmt.Println(err)
	// Output: node.yaml:4: unknown key "wyas"; did you mean "ways"? (valid: sets, ways)
}

func TestTextIsTheSameHoweverItWasSaved(t *testing.T) {
	for name, data := range map[string]string{
		"plain":    "a\né\n",
		"marked":   "\xef\xbb\xbfa\r\né\r\n",
		"old Mac":  "a\ré\r",
		"UTF-16":   "\xff\xfea\x00\r\x00\n\x00\xe9\x00\n\x00",
		"UTF-16BE": "\xfe\xff\x00a\x00\n\x00\xe9\x00\n",
	} {
		path := filepath.Join(t.TempDir(), "f")
		if err := os.WriteFile(path, []byte(data), 0o600); err != nil {
			t.Fatal(err)
		}
		if got, err := input.ReadText(path); got != "a\né\n" {
			t.Errorf("%s reads as %q, %v", name, got, err)
		}
	}
}

func TestALatin1CommentDoesNoHarm(t *testing.T) {
	path := filepath.Join(t.TempDir(), "f")
	if err := os.WriteFile(path, []byte("# caf\xe9\na: 1\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	text, err := input.ReadText(path)
	doc, root := input.ParseYAML(path, text)
	if got := root.Mapping("a").Get("a").Text(); got != "1" || err != nil || doc.Err() != nil {
		t.Errorf("got %q, %v, %v", got, err, doc.Err())
	}
}

func TestAnEndlessFileIsRefused(t *testing.T) {
	if _, err := input.ReadText("/dev/zero"); err == nil || !strings.Contains(err.Error(), "limit of 4 MiB") {
		t.Errorf("got %v", err)
	}
}

func TestTooManyYAMLValuesAreRefusedUnparsed(t *testing.T) {
	doc, _ := input.ParseYAML("f", "a: ["+strings.Repeat("1,", 1<<20))
	if err := doc.Err(); err == nil || !strings.Contains(err.Error(), "more than 100000 values") {
		t.Errorf("got %v", err)
	}
}

func TestPrintableLetsNoEscapeThrough(t *testing.T) {
	if got := input.Printable("a\x1b]0;x\a\u009b\r\u202e\tb\n"); got != "a?]0;x???? b\n" {
		t.Errorf("got %q", got)
	}
}

func TestBrokenYAMLNamesTheLineWhereTheFaultBegins(t *testing.T) {
	for _, broken := range []string{"b: {c: 1 d: 2}", "b: [1, 2}", "b: ]", "b: @", "- b"} {
		doc, _ := input.ParseYAML("f", "a: 1\n\n"+broken+"\n")
		if err := doc.Err(); err == nil || !strings.HasPrefix(err.Error(), "f:3: not valid YAML") {
			t.Errorf("%s: got %v", broken, err)
		}
	}
}
