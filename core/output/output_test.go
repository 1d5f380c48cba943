package output

import (
	"errors"
	"io"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"testing/iotest"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func read(path string) string {
	data, _ := os.ReadFile(path)
	return string(data)
}

func TestAFailedWriteLeavesTheOldFileAndNoOther(t *testing.T) {
	t.Chdir(t.TempDir())
	check(t, Replace("f", strings.NewReader("old"), 0o600))
	err := Replace("f", io.MultiReader(strings.NewReader("new"), iotest.ErrReader(syscall.ENOSPC)), 0o600)
	if left, _ := os.ReadDir("."); err == nil || len(left) != 1 || read("f") != "old" {
		t.Errorf("got %v, and %q among %v", err, read("f"), left)
	}
}

func TestLinksAndPipesAreWrittenThrough(t *testing.T) {
	t.Chdir(t.TempDir())
	check(t, errors.Join(os.MkdirAll("a/b", 0o700), os.Symlink("a/b", "down"), os.Symlink("../f", "a/b/link"),
		syscall.Mkfifo("pipe", 0o600)))
	piped := make(chan string)
	go func() { piped <- read("pipe") }()
	check(t, errors.Join(Rule{}.Check(os.DevNull, os.DevNull, "pipe"), Rule{}.Write("pipe", []byte("1")),
		Rule{}.Write("down/link", []byte("2")), Rule{}.Write("down/../g", []byte("3"))))
	if got := <-piped + read("a/f") + read("a/g"); got != "123" {
		t.Errorf("got %q", got)
	}
}

func TestOnlyATableReplacesATableFromElsewhere(t *testing.T) {
	t.Chdir(t.TempDir())
	check(t, os.WriteFile("t.csv", []byte("a,b\n"), 0o600))
	if (Rule{}).Check("t.csv") == nil || (Rule{Tables: true, Inputs: []string{"./t.csv"}}).Check("t.csv") == nil {
		t.Error("it may be replaced by code, or while it is an input")
	}
	check(t, Rule{Tables: true}.Check("t.csv"))
}

func TestAShellReadsQuotedWordsBack(t *testing.T) {
	for path, want := range map[string]string{"r$(id)": "r$(id)", "-r": "./-r", "it's a=b": "it's a=b", "~": "~"} {
		got, err := exec.CommandContext(t.Context(), "sh", "-c", "printf %s "+QuotePath(path)).Output()
		if err != nil || string(got) != want {
			t.Errorf("%s came back as %s: %v", QuotePath(path), got, err)
		}
	}
	if got := Quote("N=64"); got != "N=64" {
		t.Errorf("got %s", got)
	}
}
