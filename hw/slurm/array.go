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
	"time"
)

// Script is the whole batch script. Its arguments are the command, so no path
// or name is ever read as shell code.
const Script = "#!/bin/sh\nexec \"$@\"\n"

// An Array is a job array to submit.
type Array struct {
	Resources
	Size      int
	Exclusive bool
	// After, if set, is an array whose tasks must each succeed before ours. Slurm may extend that to the whole
	// array once it has forgotten a task (MinJobAge); Cluster.StartAfter has no such fault.
	After string
	// Delay keeps the tasks from starting for so long, or until Cluster.StartAfter is called.
	Delay time.Duration
	// Cluster, if set, overrides SBATCH_CLUSTERS.
	Cluster Cluster
	// Script is the path of a file that holds Script, Logs a folder.
	Script, Logs string
	Command      []string
}

// A LimitError is the refusal of an array that might be accepted with fewer tasks.
type LimitError struct {
	// Message is what sbatch printed.
	Message string
	// QueueFull is set if the limit is on the jobs in the queue, so that waiting can help too.
	QueueFull bool
}

func (e *LimitError) Error() string { return e.Message }

var (
	arrayLimit = regexp.MustCompile(`(?m)^MaxArraySize\s*=\s*(\d+)|max_array_tasks=(\d+)`)
	// With --parsable, sbatch prints "number" or "number;cluster".
	submitted = regexp.MustCompile(`(?m)^(\d+)(?:;(\S+))?\s*$`)
	// These match MaxJobCount, and the limits of a QOS or an association, such as QOSMaxSubmitJobPerUserLimit.
	queueFull = regexp.MustCompile(retrying.String() + `|temporarily unavailable|(Max|Grp)SubmitJob`)
	// Slurm does not always name the limit. If it names another, fewer tasks do not help, but trying costs little.
	maybeTooLarge = regexp.MustCompile(`job submit limit|Invalid job array specification`)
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

// A Receipt identifies an array that Slurm has accepted.
type Receipt struct {
	Array   string  `json:"array"`
	Cluster Cluster `json:"cluster,omitempty"`
}

// Submit hands the array to sbatch. It does not wait for room in the queue, but returns a *LimitError.
// The tasks get SIGUSR1 shortly before their time runs out.
func (a Array) Submit(ctx context.Context) (Receipt, error) {
	// sbatch sleeps for a second before it retries, so ending it at its message leaves no job behind.
	untilRetry, stop := context.WithCancel(ctx)
	defer stop()
	var stdout strings.Builder
	stderr := &retryWatcher{onRetry: func(string) { stop() }}
	cmd := command(untilRetry, "sbatch", a.arguments()...)
	cmd.Stdout, cmd.Stderr = &stdout, stderr
	err := cmd.Run()
	if m := submitted.FindStringSubmatch(stdout.String()); m != nil {
		return Receipt{m[1], Cluster(m[2])}, nil
	}
	message := oneLine(stderr.text.String())
	switch {
	case err == nil:
		return Receipt{}, fmt.Errorf("sbatch gave no job number: %q", stdout.String())
	case queueFull.MatchString(message), maybeTooLarge.MatchString(message):
		return Receipt{}, &LimitError{message, queueFull.MatchString(message)}
	}
	return Receipt{}, failure(ctx, "sbatch", err, message)
}

func (a Array) arguments() []string {
	output := filepath.Join(strings.ReplaceAll(a.Logs, "%", "%%"), "%A_%a.out")
	if strings.Contains(a.Logs, `\`) {
		// Slurm drops a backslash, and has no way to quote one.
		output = os.DevNull
	}
	// Twenty seconds are enough to stop a search and to requeue its task.
	args := append(a.flags(), "--parsable", fmt.Sprintf("--array=0-%d", a.Size-1), "--requeue",
		"--signal=B:USR1@20", "--open-mode=append", "--output="+output)
	if a.Exclusive {
		args = append(args, "--exclusive")
	}
	if a.After != "" {
		args = append(args, "--dependency=aftercorr:"+a.After, "--kill-on-invalid-dep=yes")
	}
	if a.Delay > 0 {
		args = append(args, fmt.Sprintf("--begin=now+%.0f", a.Delay.Seconds()))
	}
	args = append(a.Cluster.with(args...), a.Script)
	return append(args, a.Command...)
}
