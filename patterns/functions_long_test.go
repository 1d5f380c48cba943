//go:build long

package patterns_test

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/patterns"
	"github.com/bitloom-hpc/bitloom/patterns/codegen"
	"github.com/bitloom-hpc/bitloom/patterns/loops"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
	"github.com/bitloom-hpc/bitloom/patterns/storage"
)

var (
	functionCount = flag.Int("functions", 120, "the number of random functions to edit")
	firstFunction = flag.Int("first-function", 0, "the seed of the first")
)

const functionsInABatch = 20

// A tally counts what the random functions have come to.
type tally struct{ refused, edited, ranFast, calls atomic.Int64 }

func TestSourcePatchAndDropInAgreeOnRandomFunctions(t *testing.T) {
	harness := string(must(os.ReadFile("testdata/functions.h")))
	t.Chdir(t.TempDir()) // a patch applies in the current folder
	var sum tally
	slots, done := make(chan struct{}, 2), make(chan struct{})
	batches := 0
	for first := *firstFunction; first < *firstFunction+*functionCount; first += functionsInABatch {
		batches++
		go func() {
			slots <- struct{}{}
			defer func() { <-slots; done <- struct{}{} }()
			if err := compareBatch(t, harness, first, &sum); err != nil {
				t.Error(err)
			}
		}()
	}
	for range batches {
		<-done
	}
	t.Logf("%d refused, %d edited, %d of which ran fast code; %d calls compared", sum.refused.Load(), sum.edited.Load(),
		sum.ranFast.Load(), sum.calls.Load())
	if sum.ranFast.Load() < int64(*functionCount)/3 {
		t.Error("too few functions have run their fast code for this to test much")
	}
}

// randomStorage gives each array a tile, an order of the tiles and perhaps padding. It leaves some as they are.
func randomStorage(k *nest.Kernel, random *rand.Rand) storage.Plan {
	plan := storage.RowMajor(k)
	for i, a := range k.Arrays {
		if len(a.Extents) == 1 || random.IntN(4) == 0 {
			continue
		}
		tile := a.Shape().Random(random)
		plan[i] = storage.Tiled(a, tile[:random.IntN(min(len(tile), 4)+1)], random.Perm(len(a.Extents)),
			64*random.Int64N(2))
	}
	return plan
}

func randomOrder(k *nest.Kernel, random *rand.Rand) *nest.Kernel {
	analysis := loops.Analyse(k)
	order := make(loops.Order, len(analysis.Nests))
	for i, n := range analysis.Nests {
		for _, l := range []layout.Layout{n.Shape().Random(random), n.Shape().Random(random), n.Shape().ColumnMajor()} {
			if order[i] == nil && n.Check(l) == nil {
				order[i] = l
			}
		}
	}
	return must(analysis.Apply(order))
}

// editFunction returns the header with the drop-in, and the patch.
func editFunction(path, name string, random *rand.Rand) (header, patch string, err error) {
	o := patterns.Options{Function: name}
	if text := string(must(os.ReadFile(path))); strings.Contains(text, "g->") {
		o.Defines = []string{"g.n=9", "g.m=7"}
	}
	k, err := patterns.Load(path, o)
	for range 4 {
		if missing, ok := errors.AsType[*patterns.MissingError](err); ok {
			for _, d := range missing.Defines {
				size, _, _ := strings.Cut(d, "=")
				o.Defines = append(o.Defines, size+cmp.Or(map[string]string{"n": "=9", "m": "=7"}[size], "=1"))
			}
		} else if unused := input.Unused(err); unused != "" {
			o.Defines = slices.DeleteFunc(o.Defines, func(d string) bool { return strings.HasPrefix(d, unused+"=") })
		} else {
			break
		}
		k, err = patterns.Load(path, o)
	}
	if err != nil {
		return "", "", err
	}
	k = randomOrder(k, random)
	plan := randomStorage(k, random)
	if patch, err = codegen.Patch(k, plan, codegen.Options{}); err != nil {
		return "", "", err
	}
	header, err = codegen.Languages()[0].Export(k, plan, true)
	return header, patch, err
}

func compareBatch(t *testing.T, harness string, first int, sum *tally) error {
	t.Helper()
	dir := fmt.Sprint("batch", first)
	defer os.RemoveAll(dir)
	write := func(name, text string) string {
		path := filepath.Join(dir, name)
		if err := errors.Join(os.MkdirAll(dir, 0o700), os.WriteFile(path, []byte(text), 0o600)); err != nil {
			t.Error(err)
		}
		return path
	}
	program, calls, patches, files := harness, "", "", map[string]string{}
	for id := first; id < min(first+functionsInABatch, *firstFunction+*functionCount); id++ {
		random, name := rand.New(rand.NewPCG(uint64(id), 0)), fmt.Sprint("f_", id)
		file, caller := randomFunction(id, random)
		header, patch, err := editFunction(write(name+".c", file), name, random)
		if err != nil && !input.IsBad(err) {
			return fmt.Errorf("%w in\n%s", err, file)
		}
		if err != nil {
			sum.refused.Add(1)
			t.Log(err)
			continue
		}
		sum.edited.Add(1)
		write(name+".h", header)
		program += fmt.Sprintf("#include \"%s.c\"\n#ifdef DROPIN\n#include \"%[1]s.h\"\n#endif\n%s", name, caller)
		calls, patches, files[fmt.Sprint(id)] = calls+fmt.Sprintf("run(%d, call_%[1]d);\n", id), patches+patch, file
	}
	main := write("main.c", program+"int main(void) {\n"+calls+"}\n")
	build := "gcc -w -Werror=implicit-function-declaration -DBITLOOM_TRACE -ffp-contract=off -o " + dir + "/run " +
		main + " -lm "
	if first/functionsInABatch%10 == 1 {
		build += "-O2 "
	}
	runs := " && " + dir + "/run"
	want, _, errSource := shell(t, build+"'-DKERNEL(f)=f'"+runs)
	dropIn, trace, errDropIn := shell(t, build+"-DDROPIN '-DKERNEL(f)=f##_dropin'"+runs)
	patched, _, errPatch := shell(t, "patch -s -p1 -i "+write("all.diff", patches)+" && "+build+"'-DKERNEL(f)=f'"+runs)
	if err := errors.Join(errSource, errDropIn, errPatch); err != nil {
		return fmt.Errorf("from %d on: %w", first, err)
	}
	for id := range files {
		sum.ranFast.Add(nest.Truth(regexp.MustCompile(`f_` + id + `_dropin_\d+: fast`).MatchString(trace)))
	}
	return errors.Join(compareRuns("drop-in", want, dropIn, files, sum),
		compareRuns("patch", want, patched, files, sum))
}

func shell(t *testing.T, command string) (out, messages string, err error) {
	t.Helper()
	var stderr strings.Builder
	cmd := exec.CommandContext(t.Context(), "sh", "-c", command)
	cmd.Stderr = &stderr
	stdout, err := cmd.Output()
	if err != nil {
		err = fmt.Errorf("%s: %w\n%.600s", command, err, stderr.String())
	}
	return string(stdout), stderr.String(), err
}

// compareRuns leaves out a function once its source has faulted, since its static variables may differ from then on.
func compareRuns(what, want, got string, files map[string]string, sum *tally) (err error) {
	wanted, gotten, done := strings.Split(want, "@")[1:], strings.Split(got, "@")[1:], map[string]bool{}
	if len(wanted) != len(gotten) {
		return fmt.Errorf("the %s has made %d calls, and the source %d", what, len(gotten), len(wanted))
	}
	for i, line := range wanted {
		switch id, _, _ := strings.Cut(line, " "); {
		case done[id]:
		case strings.Contains(line, "fault"):
			done[id] = strings.Contains(files[id], "static int seen")
		case line != gotten[i]:
			done[id] = true
			_, function, _ := strings.Cut(files[id], "by; }\n")
			err = errors.Join(err, fmt.Errorf("the %s gives %.200s and the source %.200s%s", what, gotten[i], line,
				function))
		default:
			sum.calls.Add(1)
		}
	}
	return err
}
