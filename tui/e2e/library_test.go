package e2e

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// long is set by the long tests.
var long bool

// libraryProgram is the program of docs/library.md, with a reference to every Go name that the user's pages show.
func libraryProgram(t *testing.T) string {
	t.Helper()
	pages := string(must(os.ReadFile("../../docs/library.md"))) + string(must(os.ReadFile("../../docs/runs.md")))
	body := regexp.MustCompile("(?s)```go\n(.*?)```").FindStringSubmatch(pages)[1]
	program := "package main\nimport (\"context\"; \"fmt\"; \"os\"; \"time\"\n"
	for _, path := range words(`core/input core/layout core/run sim/study
		hw/bench hw/calibrate hw/host hw/remote hw/report hw/tune`) {
		program += fmt.Sprintf("%q\n", "github.com/bitloom-hpc/bitloom/"+path)
	}
	program += ")\nfunc main() {\n" + body + "}\n"
	for _, match := range regexp.MustCompile("`(\\w+\\.[A-Z]\\w*)[`(]").FindAllStringSubmatch(pages, -1) {
		switch name := match[1]; {
		case slices.Contains([]string{"remote.Site", "tune.Options"}, name):
			program += "var _ " + name + "\n"
		case strings.HasPrefix(name, "Job."):
			program += "var _ = (*study.Job)" + strings.TrimPrefix(name, "Job") + "\n"
		default:
			program += "var _ = " + name + "\n"
		}
	}
	return program
}

func TestTheProgramInTheDocsBuildsAndRuns(t *testing.T) {
	t.Parallel()
	u := newUser(t)
	u.write("main.go", libraryProgram(t))
	program := filepath.Join(u.home, "program")
	build := []string{"build", "-o", program}
	if !long {
		build = []string{"vet"} // it tunes for 20 seconds
	}
	cmd := exec.CommandContext(t.Context(), "go", append(build, filepath.Join(u.home, "main.go"))...)
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	if long {
		check(t, os.Symlink(must(filepath.Abs("../../docs")), filepath.Join(u.home, "docs")))
		out := u.run(program)
		if !regexp.MustCompile(`measured [1-9]|measured 0\.[1-9]`).MatchString(out) {
			t.Errorf("it printed %s", out)
		}
		u.run("cc", "-fsyntax-only", "-x", "c", "adi_layout.h")
	}
}
