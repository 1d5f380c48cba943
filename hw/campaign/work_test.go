package campaign

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/bitloom-hpc/bitloom/core/run"
)

func runHere(t *testing.T, c *Campaign, retry bool) Status {
	t.Helper()
	_, err := c.Run(t.Context(), Options{Retry: retry})
	check(t, err)
	statuses, err := c.Statuses(t.Context(), false)
	check(t, err)
	return statuses[0]
}

func TestATimingThatDoesNotFitIsSkipped(t *testing.T) {
	kernel := filepath.Join(t.TempDir(), "k.c")
	check(t, os.WriteFile(kernel, []byte(`void k(int n, double a[n][n]) {
		for (int i = 0; i < 8; i++) for (int j = 0; j < 8; j++) a[j][i] += 1;
	}`), 0o600))
	huge := strings.NewReplacer("MMijk", kernel, "3:3", "20:20").Replace(tiny) // 8 TiB
	c := saved(t, huge+"bench: true")
	s := runHere(t, c, false)
	if s.State != Done || !s.TimingSkipped || !strings.Contains(s.Reason, "timing skipped: timing needs") {
		t.Errorf("%+v", s)
	}
	fakeSlurm(t, 9)
	if arrays, _ := submitAll(t, c); arrays != 0 {
		t.Error("the skipped timing was tried again unasked")
	}
	if jobs, err := c.missing(t.Context(), true); len(jobs) != 1 {
		t.Errorf("a retry does %v, %v", jobs, err)
	}
}

func TestTimingsCanBeLeftOut(t *testing.T) {
	broken, err := exec.LookPath("false")
	check(t, err)
	t.Setenv("CC", broken)
	t.Setenv("XDG_CACHE_HOME", t.TempDir())
	c := saved(t, tiny+"bench: true\nseeds: 1-2")
	if err := c.work(t.Context(), c.Jobs[0], true, 0, func(Status) {}); err == nil {
		t.Fatal("the timing succeeded without a compiler")
	}
	wantStates(t, c, "failed waiting")
	c.DropTimings()
	runHere(t, c, false)
	wantStates(t, c, "done done")
}

func TestRetrySucceedsAfterACrashEmptiedFiles(t *testing.T) {
	for _, lost := range []string{"jobs/*/run.json", "jobs/*/*.c", "jobs/*/*.*"} {
		c := saved(t, tiny)
		want := runHere(t, c, false).Gain
		files, _ := filepath.Glob(filepath.Join(c.Dir, lost))
		for _, file := range append(files, filepath.Join(c.Dir, statusFile(c.Jobs[0]))) {
			check(t, os.Truncate(file, 0))
		}
		if s := runHere(t, c, true); len(files) == 0 || s.State != Done || s.Gain != want {
			t.Errorf("without %s: %+v", lost, s)
		}
	}
}

func TestTheCampaignsOwnFilesMayBeCutShort(t *testing.T) {
	for name, crash := range map[string]func([]byte) []byte{
		"empty":  func([]byte) []byte { return nil },
		"half":   func(data []byte) []byte { return data[:len(data)/2] },
		"zeroed": func(data []byte) []byte { return append(data[:5], make([]byte, 99)...) },
	} {
		c := saved(t, tiny)
		want := runHere(t, c, false).Gain
		check(t, c.saveBatches([]batch{{Jobs: []string{c.Jobs[0].Name}}}))
		for _, file := range []string{planFile, batchesFile, statusFile(c.Jobs[0])} {
			data, err := os.ReadFile(filepath.Join(c.Dir, file))
			check(t, errors.Join(err, os.WriteFile(filepath.Join(c.Dir, file), crash(data), 0o600)))
		}
		if _, err := Open(c.Dir); err == nil || !strings.Contains(err.Error(), "own file again") {
			t.Errorf("%s: %v", name, err)
		}
		c, err := c.in(c.Dir)
		check(t, err)
		check(t, c.save())
		if s := runHere(t, c, false); s.State != Done || s.Gain != want {
			t.Errorf("%s: %+v", name, s)
		}
	}
}

func TestAWorkerLeavesItsSuccessorsStatusAlone(t *testing.T) {
	c := saved(t, tiny)
	j := c.Jobs[0]
	w := worker{Campaign: c, job: j, progress: func(Status) {}}
	check(t, w.open(t.Context()))
	w.holder = run.Holder(c.Path(j))
	check(t, w.report(Running, ""))

	check(t, os.RemoveAll(filepath.Join(c.Path(j), "lock.d")))
	check(t, c.writeStatus(j, Status{State: Done}))
	if err := w.report(Stopped, "interrupted"); !errors.Is(err, run.ErrLockLost) || c.readStatus(j).State != Done {
		t.Errorf("%v, %+v", err, c.readStatus(j))
	}
	_ = w.search.Close() // it may fail, having lost its lock
}
