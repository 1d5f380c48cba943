package native

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/bitloom-hpc/bitloom/hw/internal/sys"
)

func TestOnlyAFoldersOwnFailureMovesOnToTheNext(t *testing.T) {
	cache, good := t.TempDir(), t.TempDir()
	t.Setenv("XDG_CACHE_HOME", cache)
	t.Setenv("HOME", cache)
	t.Setenv("TMPDIR", good)
	bad := must(sys.CacheDir(programCache))
	var warnings []string
	warn := func(w string) { warnings = append(warnings, w) }
	tries := 0
	failUnlessIn := func(parent string, err error) func(buildFolder) error {
		tries = 0
		return func(f buildFolder) error {
			tries++
			if filepath.Dir(f.path) == parent {
				return nil
			}
			return err
		}
	}

	err := inBuildFolder(warn, failUnlessIn(good, folderError{errNoExec}))
	if err != nil || tries != 2 || len(warnings) != 1 || !strings.Contains(warnings[0], "built in "+good) {
		t.Errorf("got %v after %d tries, with %q", err, tries, warnings)
	}
	err = inBuildFolder(warn, failUnlessIn("", folderError{errNoExec}))
	for _, want := range []string{"set $TMPDIR", bad + ": programs may not", good + ": programs may not run there"} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("with no folder that works, %q is not in: %v", want, err)
		}
	}
	errSyntax := errors.New("syntax error")
	err = inBuildFolder(warn, failUnlessIn(good, errSyntax))
	if !errors.Is(err, errSyntax) || tries != 1 {
		t.Errorf("got %v after %d tries", err, tries)
	}
	if left := must(os.ReadDir(bad)); len(left) > 0 {
		t.Errorf("the failures left %v", left)
	}
}

func TestOnlyTheFoldersOfKilledProcessesAreSwept(t *testing.T) {
	parent := t.TempDir()
	build := func() (folder buildFolder) {
		err := workIn(parent, false, func(f buildFolder) error {
			folder = f
			return os.WriteFile(filepath.Join(f.path, "program"), nil, 0o600)
		})
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(folder.remove)
		return folder
	}
	live, killed := build(), build()
	elsewhere, old := filepath.Join(parent, buildPrefix+"node7-1"), filepath.Join(parent, buildPrefix+"node7-2")
	err := errors.Join(killed.inUse.Close(), os.MkdirAll(elsewhere+"/x", 0o700), os.MkdirAll(old+"/x", 0o700),
		os.Chtimes(old, time.Time{}, time.Now().AddDate(0, -1, 0)))
	if err != nil {
		t.Fatal(err)
	}
	build()
	for path, stays := range map[string]bool{live.path: true, elsewhere: true, killed.path: false, old: false} {
		if _, err := os.Stat(path); (err == nil) != stays {
			t.Errorf("%s should stay: %t, but %v", path, stays, err)
		}
	}
}

func TestADamagedProgramIsBuiltAgain(t *testing.T) {
	needCompiler(t)
	must(timeDotProducts(t, Options{Tables: true}))
	cache := filepath.Join(must(os.UserCacheDir()), "bitloom", programCache)
	programs := must(filepath.Glob(filepath.Join(cache, "*")))
	for _, path := range programs {
		if err := os.Truncate(path, 3000); err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { _ = os.Remove(path) }) // other tests would be warned of theirs
	}
	for _, want := range []int{1, 0} {
		c, err := timeDotProducts(t, Options{Tables: true})
		if err != nil || len(c.Warnings) != want || want > 0 && !strings.Contains(c.Warnings[0], "was damaged") {
			t.Errorf("got %v and %q, want %d warnings of damage", err, c.Warnings, want)
		}
	}
}
