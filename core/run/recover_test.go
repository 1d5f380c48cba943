package run

import (
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/bitloom-hpc/bitloom/core/input"
)

func TestRecoverKeepsEverythingBeforeTheDamage(t *testing.T) {
	whole := contents(t, saved(t))
	for line := 1; line <= 3; line++ {
		dir := saved(t)
		rewrite(t, filepath.Join(dir, journalFile), func(s string) string {
			lines := strings.SplitAfter(s, "\n")
			lines[line-1] = "\x00\x00\x00" + lines[line-1][3:]
			return strings.Join(lines, "")
		})
		before := contents(t, dir)
		got, err := Recover(dir, dir+"-new")
		check(t, err)
		want := Recovery{
			Line: line, Cause: errChecksum.Error(),
			Kept: Tally{Records: line - 1, Generations: line - 1},
			Lost: Tally{Records: 4 - line, Generations: 3 - line, Unreadable: 1},
		}
		if got != want || !maps.Equal(contents(t, dir), before) {
			t.Errorf("got %+v, want %+v and the original unchanged", got, want)
		}
		w := resume(t, dir+"-new")
		for i := line - 1; i < 3; i++ {
			w.Append(generation(i))
		}
		check(t, w.Close())
		if !maps.Equal(contents(t, dir+"-new"), whole) {
			t.Errorf("after damage in line %d, the resumed copy differs from an unbroken run", line)
		}
	}
}

func TestRecoverOverwritesNothing(t *testing.T) {
	dir, other, link := saved(t), saved(t), filepath.Join(t.TempDir(), "link")
	check(t, os.Symlink(dir, link))
	before := contents(t, dir)
	for _, target := range []string{dir, filepath.Join(dir, "new"), filepath.Join(link, "a", "b"), other} {
		if _, err := Recover(dir, target); !input.IsBad(err) || !maps.Equal(contents(t, dir), before) {
			t.Errorf("a copy to %s gives %v", target, err)
		}
	}
}

// crashes are what a node's crash can make of a file that was not synced.
var crashes = map[string]func(path string) error{
	"empty":   func(path string) error { return os.Truncate(path, 0) },
	"zeroed":  func(path string) error { return os.WriteFile(path, make([]byte, 6), 0o600) },
	"missing": os.Remove,
}

var definingFiles = []string{specFile, kernelFile(0), cacheFile(0)}

func TestARunThatSavedNothingCanStartAgainAfterACrash(t *testing.T) {
	for how, crash := range crashes {
		for _, file := range definingFiles {
			dir := saved(t)
			check(t, os.Truncate(filepath.Join(dir, journalFile), 20)) // not even one record
			if !Exists(dir) {
				t.Fatal("an undamaged run without records does not exist")
			}
			check(t, crash(filepath.Join(dir, file)))
			if Exists(dir) {
				t.Errorf("a run without records exists, though %s is %s", file, how)
			}
			w, err := Create(dir, spec)
			check(t, err)
			w.Append(generation(0))
			check(t, w.Close())
			if n := len(open(t, dir).Generations); n != 1 {
				t.Errorf("%s was %s: %d generations, want 1", file, how, n)
			}
		}
	}
}

func TestARunWithRecordsIsRepairedAndNeverOverwritten(t *testing.T) {
	for how, crash := range crashes {
		for _, files := range [][]string{{specFile}, {kernelFile(0)}, definingFiles} {
			dir := saved(t)
			whole := contents(t, dir)
			for _, file := range files {
				check(t, crash(filepath.Join(dir, file)))
			}
			if _, err := Create(dir, spec); !input.IsBad(err) {
				t.Errorf("with %v %s, a new start gives %v", files, how, err)
			}
			check(t, Repair(dir, spec))
			if !maps.Equal(contents(t, dir), whole) {
				t.Errorf("with %v %s, the repair gives %v", files, how, contents(t, dir))
			}
		}
	}
}

func TestRepairRefusesAnotherSearchsSpec(t *testing.T) {
	otherKernel, otherShape := spec, spec
	otherKernel.Kernels = []Source{{Name: "k", Text: "another"}}
	otherShape.Shapes = append(otherShape.Shapes[:1:1], otherShape.Shapes[0])
	for _, c := range []struct {
		lost  string
		other Spec
	}{{kernelFile(0), otherKernel}, {specFile, otherKernel}, {specFile, otherShape}} {
		dir := saved(t)
		check(t, os.Truncate(filepath.Join(dir, c.lost), 0))
		before := contents(t, dir)
		if err := Repair(dir, c.other); !input.IsBad(err) || !maps.Equal(contents(t, dir), before) {
			t.Errorf("without %s, %+v gives %v", c.lost, c.other, err)
		}
	}
}

func TestRepairKeepsTheHierarchyOfTheFirstNode(t *testing.T) {
	dir, elsewhere := saved(t), spec
	elsewhere.Caches = []Source{{Name: "h", Text: "another node's", Host: true}}
	check(t, os.Truncate(filepath.Join(dir, specFile), 0))
	check(t, Repair(dir, elsewhere))
	if got := open(t, dir).Spec.Caches[0].Text; got != spec.Caches[0].Text {
		t.Errorf("the hierarchy is %q", got)
	}
}
