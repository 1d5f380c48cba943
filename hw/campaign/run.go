package campaign

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"slices"
	"strconv"

	"github.com/bitloom-hpc/bitloom/core/run"
	"github.com/bitloom-hpc/bitloom/hw/slurm"
)

// Options say how to run a campaign. The zero value runs it on this machine.
type Options struct {
	// Slurm, if set, hands the jobs to Slurm. Its empty fields are filled from the campaign file.
	Slurm *slurm.Resources
	// Retry also runs the jobs that have failed, and the timings that were skipped.
	Retry bool
	// Workers is how many CPUs a search uses. 0 means all that it is given.
	Workers int
	// Note, if set, hears what the user should know.
	Note func(string)
	// Progress, if set, hears how far the jobs on this machine are.
	Progress func(Progress)
}

// Progress is the status of the job in hand, which is the Number-th of Total.
type Progress struct {
	Job           Job
	Status        Status
	Number, Total int
}

// A Result says what Run did. Statuses tells how each job fared.
type Result struct {
	// Arrays are the job numbers of what was handed to Slurm.
	Arrays []string
}

// A pending job has work left.
type pending struct {
	Job
	status Status
}

// Run saves the plan, and does or submits the jobs that are neither done nor under way.
// One job's failure is not an error of Run.
func (c *Campaign) Run(ctx context.Context, o Options) (result Result, err error) {
	if o.Note == nil {
		o.Note = func(string) {}
	}
	if err := os.MkdirAll(c.Dir, 0o700); err != nil {
		return result, err
	}
	lock, err := run.Acquire(c.Dir)
	if err != nil {
		return result, err
	}
	defer func() { err = cmp.Or(err, lock.Release()) }()
	if err := c.save(); err != nil {
		return result, err
	}
	jobs, err := c.missing(ctx, o.Retry)
	if err != nil || len(jobs) == 0 {
		return result, err
	}
	if o.Slurm == nil {
		return result, c.runHere(ctx, jobs, o)
	}
	resources := o.Slurm.Or(c.Resources)
	if o.Workers > 0 {
		resources.CPUs = strconv.Itoa(o.Workers)
	}
	result.Arrays, err = c.submit(ctx, jobs, resources, o.Note)
	if job := slurm.EnclosingJob(); job != "" && len(result.Arrays) > 0 {
		o.Note("the campaign runs outside job " + job + "; tasks that need that job's nodes start when it ends")
	}
	return result, err
}

// missing lists what is left to do. It refuses to guess at the queue, since a job could then run twice.
func (c *Campaign) missing(ctx context.Context, retry bool) ([]pending, error) {
	c.queue, c.done = queueState{}, nil
	defer func() { c.done = nil }() // a skipped timing may now be retried
	statuses, err := c.Statuses(ctx, true)
	if statuses == nil {
		return nil, err
	}
	if err != nil {
		return nil, fmt.Errorf("cannot tell which jobs are still in the queue: %w; if none is, delete %s in %s",
			err, batchesFile, c.Dir)
	}
	var jobs []pending
	for i, s := range statuses {
		if slices.Contains([]State{Waiting, Stopped, Searched}, s.State) || retry && c.needsRetry(s) {
			jobs = append(jobs, pending{c.Jobs[i], s})
		}
	}
	return jobs, nil
}

func (c *Campaign) runHere(ctx context.Context, jobs []pending, o Options) error {
	if c.Resources != (slurm.Resources{}) {
		o.Note("running on this machine; the file's slurm settings need --slurm")
	}
	if c.Bench {
		if warning := slurm.LocalWarning(ctx); warning != "" {
			o.Note(warning)
		}
	}
	for i, j := range jobs {
		err := c.work(ctx, j.Job, c.Bench, o.Workers, func(s Status) {
			if o.Progress != nil {
				o.Progress(Progress{j.Job, s, i + 1, len(jobs)})
			}
		})
		if ctx.Err() != nil {
			return ctx.Err()
		}
		if err != nil {
			o.Note(fmt.Sprintf("%s: %v", j.Name, err))
		}
	}
	return nil
}
