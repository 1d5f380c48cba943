package e2e

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
)

func TestScripts(t *testing.T) {
	t.Parallel()
	testscript.Run(t, testscript.Params{
		Dir: "testdata",
		Setup: func(env *testscript.Env) error {
			env.Vars = append(env.Vars, "HOME="+env.WorkDir, "XDG_CACHE_HOME="+cacheHome, "LANG=C.UTF-8",
				"PATH="+filepath.Dir(binary)+":"+os.Getenv("PATH"), "BIN="+filepath.Dir(binary),
				"TINY="+must(filepath.Abs("../../sim/testdata/oracle/caches/tiny.yaml")),
				"DOCS="+must(filepath.Abs("../../docs")))
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			// "status N command..." expects that exit status.
			"status": func(ts *testscript.TestScript, _ bool, args []string) {
				err := ts.Exec(args[1], args[2:]...)
				exit, ok := errors.AsType[*exec.ExitError](err)
				if !ok || strconv.Itoa(exit.ExitCode()) != args[0] {
					ts.Fatalf("got %v, want exit status %s", err, args[0])
				}
			},
		},
	})
}
