package slurm

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
)

// Script is the whole batch script. Its arguments are the command, so no path
// or name is ever read as shell code.
const Script = "#!/bin/sh\nexec \"$@\"\n"

// An Array is a job array to submit.
type Array struct {
	Resources
	Size      int
	Exclusive bool
	// After, if set, is an array whose tasks must each succeed before ours.
	After string
	// Script is the path of a file that holds Script, Logs a folder.
	Script, Logs string
	Command      []string
}

var (
	arrayLimit = regexp.MustCompile(`(?m)^MaxArraySize\s*=\s*(\d+)|max_array_tasks=(\d+)`)
	jobID      = regexp.MustCompile(`(?m)^(\d+)(;\S+)?\s*$`)
)

// MaxArraySize returns how many tasks one array may have.
func MaxArraySize(ctx context.Context) (int, error) {
	config, err := call(ctx, "scontrol", "show", "config")
	if err != nil {
		return 0, err
	}
	const slurmsDefault = 1001
	limit := -1
	for _, m := range arrayLimit.FindAllStringSubmatch(config, -1) {
		if n, err := strconv.Atoi(m[1] + m[2]); err == nil && (limit < 0 || n < limit) {
			limit = n
		}
	}
	if limit == 0 {
		return 0, errors.New("this cluster does not allow job arrays (MaxArraySize is 0)")
	}
	return cmp.Or(max(limit, 0), slurmsDefault), nil
}

// LogFile is where a task's output goes.
func LogFile(logs, array string, task int) string {
	return filepath.Join(logs, fmt.Sprintf("%s_%d.out", array, task))
}

// Submit returns the array's job number. Its tasks get SIGUSR1 shortly before
// their time runs out.
func Submit(ctx context.Context, a Array) (string, error) {
	output := filepath.Join(strings.ReplaceAll(a.Logs, "%", "%%"), "%A_%a.out")
	if strings.Contains(a.Logs, `\`) {
		// Slurm drops a backslash, and has no way to quote one.
		output = os.DevNull
	}
	args := append(a.flags(), "--parsable", fmt.Sprintf("--array=0-%d", a.Size-1), "--requeue",
		"--signal=B:USR1@20", "--open-mode=append", "--output="+output)
	if a.Exclusive {
		args = append(args, "--exclusive")
	}
	if a.After != "" {
		args = append(args, "--dependency=aftercorr:"+a.After, "--kill-on-invalid-dep=yes")
	}
	out, err := call(ctx, "sbatch", append(append(args, a.Script), a.Command...)...)
	if err != nil {
		return "", err
	}
	m := jobID.FindStringSubmatch(out)
	if m == nil {
		return "", fmt.Errorf("sbatch gave no job number: %q", out)
	}
	return m[1], nil
}

// A Task is one element of an array.
type Task struct {
	Array string
	Index int
}

// A Place is where a task stands in the queue.
type Place struct {
	Running      bool
	Node, Reason string
}

// Queue lists this user's bitloom tasks, in one request to the controller.
// Asking by job number would fail once Slurm has forgotten the job.
func Queue(ctx context.Context) (map[Task]Place, error) {
	out, err := call(ctx, "squeue", "--noheader", "--array", "--all", fmt.Sprint("--user=", os.Getuid()), "--name=bitloom", "--format=%F|%K|%T|%N|%r")
	if err != nil {
		return nil, err
	}
	queue := map[Task]Place{}
	for line := range strings.Lines(out) {
		f := strings.SplitN(strings.TrimSpace(line), "|", 5)
		if len(f) < 5 {
			continue
		}
		if index, err := strconv.Atoi(f[1]); err == nil {
			queue[Task{f[0], index}] = Place{Running: f[2] == "RUNNING" || f[2] == "COMPLETING", Node: f[3], Reason: strings.TrimPrefix(f[4], "None")}
		}
	}
	return queue, nil
}

// Cancel removes whole arrays.
func Cancel(ctx context.Context, arrays []string) error {
	_, err := call(ctx, "scancel", append([]string{"--quiet", "--name=bitloom", "--"}, arrays...)...)
	return err
}

// Self returns the task that this process is, if it is one.
func Self() (Task, bool) {
	index, err := strconv.Atoi(os.Getenv("SLURM_ARRAY_TASK_ID"))
	return Task{os.Getenv("SLURM_ARRAY_JOB_ID"), index}, err == nil
}

// Requeue puts a task back into the queue. Slurm then ends its processes.
func Requeue(ctx context.Context, t Task) error {
	_, err := call(ctx, "scontrol", "requeue", fmt.Sprintf("%s_%d", t.Array, t.Index))
	return err
}
