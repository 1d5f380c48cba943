package slurm

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"fmt"
	"slices"
	"sync"
	"syscall"
	"time"
)

// patience is how many seconds a request from inside a job waits to start. It must not wait for ever, since the
// enclosing job may itself be what it waits for, by holding a node or by using up the user's limit of running jobs.
const patience = 20

var immediate = fmt.Sprint("--immediate=", patience)

// A Command is a program to run on a node that no other job uses.
type Command struct {
	Resources
	Args  []string
	Stdin []byte
	// Line gets each line that the program prints. Note gets what the user should know about where it runs.
	// They are never called at the same time.
	Line func([]byte)
	Note func(string)
}

// Run runs the command through srun. When ctx ends, so does the job, queued or running.
//
// Inside a job that has a whole node, the command is a step of that job. Inside a job that shares its node, it
// asks for another node, and falls back on a step, with a warning, if none comes in time.
func (c Command) Run(ctx context.Context) error {
	a, err := currentAllocation(ctx)
	if err != nil {
		return err
	}
	if a == nil {
		_, err := c.srun(ctx, append(c.flags(), "--exclusive"))
		return err
	}
	request := c.Or(Resources{Partition: a.partition, Account: a.account}).flags()
	// A step would ignore the resources, so let Slurm say whether they are valid and the job's node meets them.
	var misfit error
	if c.Resources != (Resources{}) {
		test := []string{"--test-only", "--nodelist=" + a.node, "true"}
		_, misfit = call(ctx, "srun", slices.Concat(request, test)...)
	}
	if misfit == nil && a.isExclusive() {
		c.Note(fmt.Sprintf("timing inside job %s, which has all of %s; keep that node idle", a.job, a.node))
		return c.step(ctx, a)
	}
	reason := a.sharing()
	if misfit != nil {
		reason = fmt.Sprintf("the node of job %s does not meet the request", a.job)
	}
	c.Note(fmt.Sprintf("%s, so asking for a whole other node, for up to %d s", reason, patience))
	started, err := c.srun(ctx, append(request, "--exclusive", "--exclude="+a.nodes, immediate))
	if started || err == nil || misfit != nil || ctx.Err() != nil {
		return err
	}
	c.Note(fmt.Sprintf("timing inside job %s on %s, where other jobs can disturb it, since no other node came (%v); "+
		"use salloc --exclusive, or --slurm from a login node", a.job, a.node, err))
	return c.step(ctx, a)
}

// step runs the command inside the enclosing job.
func (c Command) step(ctx context.Context, a *allocation) error {
	if c.Resources != (Resources{}) {
		c.Note(fmt.Sprintf("the account, time limit and memory are those of job %s, not those requested", a.job))
	}
	// The shell of "srun --pty" is a step that holds all the job's CPUs, so ours must overlap it. Slurm before 20.11
	// overlaps steps anyway, and would refuse the flag --overlap but ignores the variable. Before 22.05, steps overlap
	// only in their CPUs, so ours claims no GPU, and no memory of its own: with --mem=0 it may use all of the job's.
	flags := append(Resources{Memory: "0"}.flags(), "--gres=none", "--jobid="+a.job, "--nodelist="+a.node, immediate)
	_, err := c.srun(ctx, flags, "SLURM_OVERLAP=1")
	return err
}

// srun also reports whether anything was printed, which shows that the job got a node.
func (c Command) srun(ctx context.Context, flags []string, variables ...string) (started bool, err error) {
	const longestLine = 16 << 20 // a result with all its samples is one line
	var callbacks sync.Mutex
	stderr := &retryWatcher{onRetry: func(message string) {
		callbacks.Lock()
		defer callbacks.Unlock()
		c.Note(message)
	}}
	cmd := command(ctx, "srun", slices.Concat(flags, []string{"--quiet", "--"}, c.Args)...)
	cmd.Env = append(cmd.Env, variables...)
	cmd.Stdin, cmd.Stderr = bytes.NewReader(c.Stdin), stderr
	// srun gives its allocation back on SIGTERM, but could not on SIGKILL.
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGTERM) }
	cmd.WaitDelay = 5 * time.Second
	stdout, err := cmd.StdoutPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		return false, err
	}
	lines := bufio.NewScanner(stdout)
	lines.Buffer(nil, longestLine)
	for lines.Scan() {
		started = true
		callbacks.Lock()
		c.Line(lines.Bytes())
		callbacks.Unlock()
	}
	// After a line that is too long, srun would otherwise block on the pipe for ever.
	_ = stdout.Close()
	errWait := cmd.Wait()
	if err := cmp.Or(lines.Err(), errWait); err != nil {
		return started, failure(ctx, "srun", err, stderr.text.String())
	}
	return started, nil
}
