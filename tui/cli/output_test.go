package cli

import (
	"errors"
	"io"
	"io/fs"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/pflag"

	"github.com/bitloom-hpc/bitloom/core/output"
	"github.com/bitloom-hpc/bitloom/core/run"
	"github.com/bitloom-hpc/bitloom/sim/study"
)

const job = " -t k.c -c ./h.yaml "

// A writer is a flag that names something to write. The path follows its command line.
type writer struct {
	line string
	// file is a name that it may write. For a folder, it is a name that it writes in there.
	file     string
	isFolder bool
}

var writers = map[string]writer{
	"bitloom log":     {line: job + "-g 0 -l", file: "out"},
	"bitloom ranking": {line: job + "-g 0 -r", file: "out"},
	"evolve log":      {line: "evolve" + job + "-g 0 -l", file: "out"},
	"evolve ranking":  {line: "evolve" + job + "-g 0 -r", file: "out"},
	"resume log":      {line: "resume saved -l", file: "out"},
	"resume ranking":  {line: "resume saved -r", file: "out"},
	"open log":        {line: "open saved -l", file: "out"},
	"open ranking":    {line: "open saved -r", file: "out"},
	"export output":   {line: "export -t k.c --layout morton --kernel -o", file: "out.h"},
	"export patch":    {line: "export -t k.c --layout morton --patch", file: "out.diff"},
	"tune patch":      {line: "tune" + job + "--budget 1ms --cflags -O0 --patch", file: "out.diff"},
	"resume patch":    {line: "resume tuning --patch"},
	"bench output":    {line: "bench" + job + "-r 1 --cflags -O0 --layout morton -o", file: "out"},
	"validate output": {line: "validate" + job + "-n 3 -r 1 --cflags -O0 -o", file: "out"},
	"tune output":     {line: "tune" + job + "--budget 1ms --cflags -O0 -o", file: "out.c"},
	"resume output":   {line: "resume tuning -o"},
	"bitloom run":     {job + "-g 0 --run", "kernel-1.c", true},
	"evolve run":      {"evolve" + job + "-g 0 --run", "cache-1.yaml", true},
	"tune run":        {"tune" + job + "--cflags -O0 --run", "kernel-1.c", true},
	"recover output":  {"recover saved -o", "journal.jsonl", true},
	"campaign run":    {"campaign grid.yaml --run", "slurm/job.sh", true},
	"report output":   {"report saved -o", "report.md", true},
}

// readers are all the other flags that take text.
var readers = strings.Fields(`pattern bits define include function lines shape cache model compat strategy layout order
	lang name input cflags partition account time mem constraint`)

func TestEveryFlagIsKnownToWriteOrNot(t *testing.T) {
	root := newRoot(newConsole(io.Discard, io.Discard))
	for _, cmd := range append(root.Commands(), root) {
		cmd.Flags().VisitAll(func(f *pflag.Flag) {
			_, writes := writers[cmd.Name()+" "+f.Name]
			if strings.HasPrefix(f.Value.Type(), "string") && !writes && !slices.Contains(readers, f.Name) {
				t.Errorf("add %s --%s to writers, or to readers if it names nothing to write", cmd.Name(), f.Name)
			}
		})
	}
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func bitloom(t *testing.T, line string) (status int, complaint string) {
	t.Helper()
	var log strings.Builder
	return execute(t.Context(), strings.Fields(line), nil, io.Discard, &log), log.String()
}

// enterProject makes a user's folder the current one. Its inputs carry bitloom's mark, so that only their being inputs
// protects them.
func enterProject(t *testing.T) {
	t.Helper()
	caches, err := os.ReadFile("../../sim/testdata/oracle/caches/tiny.yaml")
	check(t, err)
	t.Chdir(t.TempDir())
	t.Setenv("XDG_STATE_HOME", filepath.Join(t.TempDir(), "state"))
	for name, text := range map[string]string{
		"k.c": "// A kernel" + output.Mark + "\n#include \"k.h\"\nvoid k(float a[N][N]) {\n" +
			"for (int i = 0; i < N; i++) for (int j = 0; j < N; j++) a[j][i] += 1; }\n",
		"k.h":       "// A header" + output.Mark + "\n#define N 8\n",
		"h.yaml":    "# Caches" + output.Mark + "\n" + string(caches),
		"mine.c":    "int main(void) { return 0; }\n",
		"grid.yaml": "kernels: k.c\nhierarchies: h.yaml\ngenerations: 0\n",
	} {
		check(t, os.WriteFile(name, []byte(text), 0o600))
	}
	j, err := study.Load(t.Context(), study.Options{Patterns: []string{"k.c"}, Generations: new(0)})
	check(t, err)
	for _, dir := range []string{"saved", "tuning"} {
		s, err := study.Start(j, dir)
		check(t, err)
		_, err = s.Finish(t.Context(), nil)
		check(t, errors.Join(err, s.Close()))
		j.Spec.Tuning = &run.Tuning{BudgetSeconds: 1}
	}
	check(t, errors.Join(os.Symlink("k.c", "soft.c"), os.Link("k.h", "hard.h"), os.Symlink("saved", "link"),
		os.Symlink("saved/journal.jsonl", "journal.csv")))
}

// files returns the content of all that is under the current folder and the state folder.
func files(t *testing.T) map[string]string {
	t.Helper()
	all := map[string]string{}
	for _, dir := range []string{".", filepath.Dir(os.Getenv("XDG_STATE_HOME"))} {
		check(t, filepath.WalkDir(dir, func(path string, _ fs.DirEntry, err error) error {
			data, _ := os.ReadFile(path) // a folder has none
			all[path] = string(data)
			return err
		}))
	}
	return all
}

func TestNoFlagReplacesTheUsersFiles(t *testing.T) {
	enterProject(t)
	for _, w := range writers {
		paths := []string{"mine.c", "saved/kernel-1.c", "link/../link/run.json", "journal.csv"}
		if strings.Contains(w.line, "k.c") {
			paths = append(paths, "k.c", "saved/../k.c", "soft.c", "k.h", "hard.h")
		}
		if strings.Contains(w.line, "h.yaml") {
			paths = append(paths, "h.yaml")
		}
		if w.isFolder {
			paths = []string{"mine.c", "for-" + filepath.Base(w.file)}
			mine := filepath.Join(paths[1], w.file)
			check(t, errors.Join(os.MkdirAll(filepath.Dir(mine), 0o700), os.WriteFile(mine, []byte("mine"), 0o600)))
		}
		before := files(t)
		for _, path := range paths {
			status, complaint := bitloom(t, w.line+" "+path)
			refused := strings.Contains(complaint, "would overwrite") || strings.Contains(complaint, "not a ")
			if status != badInput || !refused || !maps.Equal(files(t), before) {
				t.Fatalf("%s %s: status %d, or something was written: %s", w.line, path, status, complaint)
			}
		}
	}
}

func TestEveryFlagReplacesItsOwnFileAtomically(t *testing.T) {
	if _, err := exec.LookPath("cc"); err != nil {
		t.Skip(err)
	}
	enterProject(t)
	for name, w := range writers {
		if w.file == "" || w.isFolder && name != "report output" { // a run is made only once
			continue
		}
		dir := strings.ReplaceAll(name, " ", "-")
		check(t, os.Mkdir(dir, 0o700))
		path := filepath.Join(dir, w.file)
		line := w.line + " " + path
		if w.isFolder {
			line = w.line + " " + dir
		}
		var written []fs.FileInfo
		for range 2 {
			if status, complaint := bitloom(t, line); status != done {
				t.Fatalf("%s: %s", line, complaint)
			}
			info, err := os.Stat(path)
			check(t, err)
			written = append(written, info)
		}
		isCode := filepath.Ext(path) == ".c" || filepath.Ext(path) == ".h"
		if os.SameFile(written[0], written[1]) || isCode && written[1].Mode() != 0o600 {
			t.Errorf("%s wrote in place, or exposed a private source: %v", line, written[1].Mode())
		}
	}
}

func TestTwoOutputsAreNeverOneFile(t *testing.T) {
	enterProject(t)
	check(t, errors.Join(os.Symlink("new.csv", "dangling.csv"), os.Mkdir("empty", 0o700)))
	before := files(t)
	for _, flags := range []string{
		"-l new.csv -r dangling.csv", "-l new.csv -r link/../new.csv", "-l new --run new/",
		"-l empty/journal.jsonl --run ./empty",
	} {
		if status, _ := bitloom(t, "evolve -g 0"+job+flags); status != badInput || !maps.Equal(files(t), before) {
			t.Errorf("%s: status %d, or something was written", flags, status)
		}
	}
}

func TestSavedSourcesArePrivate(t *testing.T) {
	enterProject(t)
	state := filepath.Join(os.Getenv("XDG_STATE_HOME"), "bitloom")
	check(t, os.MkdirAll(state, 0o755))
	for _, line := range []string{"evolve -g 0" + job, "campaign grid.yaml", "recover saved -o " + state + "/copy"} {
		if status, complaint := bitloom(t, line); status != done {
			t.Fatalf("%s: %s", line, complaint)
		}
	}
	check(t, filepath.Walk(state, func(path string, info fs.FileInfo, err error) error {
		if err == nil && info.Mode()&0o077 != 0 {
			t.Errorf("%s has mode %v", path, info.Mode())
		}
		return err
	}))
}
