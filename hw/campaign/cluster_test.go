package campaign

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/bitloom-hpc/bitloom/core/run"
	"github.com/bitloom-hpc/bitloom/hw/slurm"
)

const tiny = "kernels: MMijk\nsizes: 3:3\nhierarchies: haswell\ngenerations: 1\nmu: 2\nlambda: 2\n"

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func saved(t *testing.T, text string) *Campaign {
	t.Helper()
	p, err := planOf(t, text)
	check(t, err)
	c, err := p.in(t.TempDir())
	check(t, err)
	check(t, c.save())
	return c
}

func wantStates(t *testing.T, c *Campaign, want string) {
	t.Helper()
	c, err := Open(c.Dir)
	check(t, err)
	statuses, _ := c.Statuses(t.Context(), true)
	var states []string
	for _, s := range statuses {
		states = append(states, string(s.State))
	}
	if strings.Join(states, " ") != want {
		t.Errorf("want %s, got %+v", want, statuses)
	}
}

// fakeSlurm is a cluster called west, whose QOS admits so many tasks. They stay in the queue, which is the file
// that it returns, and can be seen only by asking that cluster.
func fakeSlurm(t *testing.T, room int) (queue string) {
	t.Helper()
	dir := t.TempDir()
	queue = filepath.Join(dir, "queue")
	check(t, os.WriteFile(queue, nil, 0o600))
	for name, script := range map[string]string{
		"sbatch": `for a; do case $a in --array=*) last=${a#*0-};; esac; done; n=$(wc -l <"$QUEUE")
			[ $((n + last)) -lt $ROOM ] || { echo QOSMaxSubmitJobPerUserLimit >&2; exit 1; }
			echo >>"$QUEUE.ids"; id=$((99 + $(wc -l <"$QUEUE.ids")))
			seq -f "$id|%g|PENDING||" 0 $last >>"$QUEUE"; echo "$id;west"`,
		"squeue":   `[ $1 != --clusters=west ] || cat "$QUEUE"`,
		"scancel":  `[ $1 != --clusters=west ] || : >"$QUEUE"`,
		"scontrol": "",
	} {
		check(t, os.WriteFile(filepath.Join(dir, name), []byte("#!/bin/sh\n"+script+"\n"), 0o700))
	}
	t.Setenv("PATH", dir+":"+os.Getenv("PATH"))
	t.Setenv("QUEUE", queue)
	t.Setenv("ROOM", fmt.Sprint(room))
	t.Setenv("SLURM_JOB_ID", "")
	return queue
}

func submitAll(t *testing.T, c *Campaign) (arrays int, notes string) {
	t.Helper()
	result, err := c.Run(t.Context(), Options{Slurm: &slurm.Resources{}, Note: func(s string) { notes += s + "\n" }})
	check(t, err)
	return len(result.Arrays), notes
}

func serve(t *testing.T, c *Campaign, number int, array, index string) error {
	t.Helper()
	t.Setenv("SLURM_ARRAY_JOB_ID", array)
	t.Setenv("SLURM_ARRAY_TASK_ID", index)
	return Serve(t.Context(), c.Dir, number)
}

func TestJobsShareTasksUnderASubmitLimit(t *testing.T) {
	queue := fakeSlurm(t, 2)
	c := saved(t, tiny+"seeds: 1-5")
	if _, notes := submitAll(t, c); !strings.Contains(notes, "5 jobs share 2 tasks") {
		t.Error(notes)
	}
	if arrays, _ := submitAll(t, c); arrays != 0 {
		t.Error("queued jobs were submitted again")
	}
	// The first job of task 0 fails, and task 1 is killed before it begins.
	check(t, os.WriteFile(c.Path(c.Jobs[0]), nil, 0o600))
	if serve(t, c, 0, "100", "0") == nil {
		t.Error("the task hides its job's failure")
	}
	check(t, os.Truncate(queue, 0))
	wantStates(t, c, "failed stopped done stopped done")

	staged, _ := filepath.Glob(filepath.Join(c.Dir, slurmDir, "bitloom-*"))
	before, _ := os.Stat(staged[0])
	submitAll(t, c)
	if after, _ := os.Stat(staged[0]); !os.SameFile(before, after) {
		t.Error("the staged program was replaced")
	}
	wantStates(t, c, "failed queued done queued done")
	if tasks, err := c.Cancel(t.Context()); tasks != 2 || err != nil {
		t.Errorf("%d, %v", tasks, err)
	}
	wantStates(t, c, "failed stopped done stopped done")
}

func TestTimingsTakeOverSearchesThatFindNoRoom(t *testing.T) {
	for room, want := range map[int]int{1: 1, 6: 2} {
		fakeSlurm(t, room)
		c := saved(t, tiny+"seeds: 1-3\nbench: true")
		if arrays, notes := submitAll(t, c); arrays != want || strings.Contains(notes, "whole nodes") != (want == 1) {
			t.Errorf("room for %d: %d arrays, %s", room, arrays, notes)
		}
		wantStates(t, c, "queued queued queued")
	}
}

func TestAKilledJobComesLastInItsTask(t *testing.T) {
	c := saved(t, tiny+"seeds: 1-2")
	check(t, c.writeStatus(c.Jobs[0], Status{State: Running}))
	jobs := c.share(batch{Jobs: []string{c.Jobs[0].Name, c.Jobs[1].Name}, Tasks: 1}, slurm.Task{})
	if len(jobs) != 2 || jobs[1].Job != c.Jobs[0] {
		t.Error(jobs)
	}
}

func TestAReleasedCampaignResumes(t *testing.T) {
	queue, dir := fakeSlurm(t, 9), t.TempDir()
	check(t, os.CopyFS(dir, os.DirFS("testdata/format1")))
	// Planning it again must give the same names, or the first job would not count as done.
	c, err := Load(t.Context(), "testdata/format1.yaml", dir)
	check(t, err)
	batches, err := c.batches()
	check(t, err)
	check(t, os.WriteFile(queue, []byte(batches[0].Array+"|1|PENDING||\n"), 0o600))
	t.Setenv("SBATCH_CLUSTERS", "west")
	wantStates(t, c, "done failed queued")

	path := os.Getenv("PATH")
	t.Setenv("PATH", "")
	wantStates(t, c, "done unknown unknown")
	if _, err := c.Run(t.Context(), Options{Retry: true}); err == nil || run.Exists(c.Path(c.Jobs[2])) {
		t.Errorf("a job that may be queued was run: %v", err)
	}

	t.Setenv("PATH", path)
	_, err = c.Run(t.Context(), Options{Retry: true})
	check(t, err)
	wantStates(t, c, "done done queued")
	check(t, serve(t, c, 0, batches[0].Array, "1"))
	wantStates(t, c, "done done done")
}
