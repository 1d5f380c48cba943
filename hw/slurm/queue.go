package slurm

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"strconv"
	"strings"
)

// A Cluster is a name for Slurm's --clusters. The empty one is the cluster that this machine belongs to.
type Cluster string

// DefaultCluster is where the environment tells sbatch to submit.
func DefaultCluster() Cluster {
	return Cluster(cmp.Or(os.Getenv("SBATCH_CLUSTERS"), os.Getenv("SLURM_CLUSTERS")))
}

// with puts the flag that selects the cluster before a command's arguments.
func (c Cluster) with(args ...string) []string {
	if c == "" {
		return args
	}
	return append([]string{"--clusters=" + string(c)}, args...)
}

// A Task is one element of an array.
type Task struct {
	Array string
	Index int
}

// ID is the task's name in Slurm's commands, such as 12_3.
func (t Task) ID() string { return fmt.Sprintf("%s_%d", t.Array, t.Index) }

// A Place is where a task stands in the queue.
type Place struct {
	Running      bool
	Node, Reason string
}

// Queue lists this user's bitloom tasks, in one request to the controller.
// Asking by job number would fail once Slurm has forgotten the job.
func (c Cluster) Queue(ctx context.Context) (map[Task]Place, error) {
	out, err := call(ctx, "squeue", c.with("--noheader", "--array", "--all", fmt.Sprint("--user=", os.Getuid()),
		"--name="+jobName, "--format=%F|%K|%T|%N|%r")...)
	if err != nil {
		return nil, err
	}
	queue := map[Task]Place{}
	for line := range strings.Lines(out) {
		fields := strings.SplitN(strings.TrimSpace(line), "|", 5)
		if len(fields) < 5 {
			continue // such as the heading "CLUSTER: name"
		}
		array, state, node, reason := fields[0], fields[2], fields[3], fields[4]
		if index, err := strconv.Atoi(fields[1]); err == nil {
			running := state == "RUNNING" || state == "COMPLETING"
			queue[Task{array, index}] = Place{running, node, strings.TrimPrefix(reason, "None")}
		}
	}
	return queue, nil
}

// Cancel removes whole arrays.
func (c Cluster) Cancel(ctx context.Context, arrays ...string) error {
	_, err := call(ctx, "scancel", append(c.with("--quiet", "--name="+jobName, "--"), arrays...)...)
	return err
}

// StartAfter lets a pending job start as soon as another has ended, whether it succeeded or not. Each may be an
// array's number or a task's ID. If other is empty, the job may start now.
func (c Cluster) StartAfter(ctx context.Context, job, other string) error {
	args := c.with("update", "JobId="+job, "StartTime=now")
	if other != "" {
		args = append(args, "Dependency=afterany:"+other)
	}
	_, err := call(ctx, "scontrol", args...)
	return err
}

// Self returns the task that this process is, if it is one.
func Self() (Task, bool) {
	index, err := strconv.Atoi(os.Getenv("SLURM_ARRAY_TASK_ID"))
	return Task{os.Getenv("SLURM_ARRAY_JOB_ID"), index}, err == nil
}

// Requeue puts a task of this machine's cluster back into the queue. Slurm then ends its processes.
func Requeue(ctx context.Context, t Task) error {
	_, err := call(ctx, "scontrol", "requeue", t.ID())
	return err
}
