package campaign

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"time"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/core/output"
	"github.com/bitloom-hpc/bitloom/core/run"
	"github.com/bitloom-hpc/bitloom/hw/slurm"
)

const (
	// linkTime is how long the timing array is delayed, so that it can be made to depend on the search array.
	// A delay, unlike a hold, ends by itself if this process dies first.
	linkTime = 2 * time.Minute
	// longestPause is the most that passes between two tries at a full queue.
	longestPause = 30 * time.Second
)

// A submission hands jobs to Slurm.
type submission struct {
	*Campaign
	template slurm.Array
	// record is the content of batchesFile.
	record []batch
	note   func(string)
}

// submit hands jobs to Slurm, and returns the arrays' job numbers.
func (c *Campaign) submit(ctx context.Context, jobs []pending, r slurm.Resources, note func(string)) ([]string, error) {
	maxTasks, err := slurm.MaxArraySize(ctx)
	if err != nil {
		return nil, err
	}
	program, errStage := c.stage()
	record, errRecord := c.batches()
	if err := cmp.Or(errStage, errRecord); err != nil {
		return nil, err
	}
	b := batch{Tasks: min(len(jobs), maxTasks), Timing: c.Bench}
	for _, j := range jobs {
		b.Jobs = append(b.Jobs, j.Name)
		// A task passes over a job that has failed or is done.
		if s := j.status; c.needsRetry(s) {
			s.State, s.Reason, s.TimingSkipped = Stopped, "to be retried", false
			if err := c.writeStatus(j.Job, s); err != nil {
				return nil, err
			}
		}
	}
	logs := filepath.Join(c.Dir, slurmDir)
	s := submission{Campaign: c, record: record, note: note, template: slurm.Array{
		Resources: r, Script: filepath.Join(logs, scriptFile), Logs: logs,
		Command: []string{program, WorkerCommand, c.Dir},
	}}
	if c.Bench && slices.ContainsFunc(jobs, func(j pending) bool { return !j.status.Ended }) {
		err = s.searchAndTime(ctx, b)
	} else {
		_, err = s.fit(ctx, b, 0)
	}
	var arrays []string
	for _, b := range s.record[len(record):] {
		if b.accepted() {
			arrays = append(arrays, b.Array)
		}
	}
	return arrays, err
}

// searchAndTime submits a timing array, and then a search array to precede it. The timing array can do all the
// work alone, so it goes first: the searches only spare it from searching on whole nodes, if the queue has room.
func (s *submission) searchAndTime(ctx context.Context, timing batch) error {
	number := len(s.record)
	s.record = append(s.record, batch{}) // the record lists a search before its timing
	timing, err := s.fit(ctx, timing, linkTime)
	if err != nil {
		return err
	}
	ctx = context.WithoutCancel(ctx)
	s.template.Cluster = timing.Cluster
	search, err := s.try(ctx, number, batch{Jobs: timing.Jobs, Tasks: timing.Tasks, Follower: timing.Array}, 0)
	if err != nil {
		s.note(fmt.Sprintf("the searches run on the timings' whole nodes, since their own array was refused (%v)", err))
	}
	if err := timing.Cluster.StartAfter(ctx, timing.Array, search.Array); err != nil {
		s.note(fmt.Sprintf("the timings start in %v, and do any search that is left (%v)", linkTime, err))
	}
	// The search tasks wait for this entry, so that they narrow the dependency only after it has been set.
	s.record[number] = search
	return s.saveBatches(s.record)
}

// fit submits a batch, halving its tasks until Slurm accepts it. Limits cannot be read beforehand: those of a QOS
// need accounting, and MaxJobCount counts other users' jobs. If even one task is too many, it waits for room.
func (s *submission) fit(ctx context.Context, b batch, delay time.Duration) (batch, error) {
	number := len(s.record)
	s.record = append(s.record, b)
	var limit *slurm.LimitError
	wanted, pause := b.Tasks, time.Second
	for ctx.Err() == nil {
		accepted, err := s.try(ctx, number, b, delay)
		if err == nil {
			if b.Tasks < len(b.Jobs) {
				s.noteSharing(b, limit)
			}
			s.record[number] = accepted
			return accepted, s.saveBatches(s.record)
		}
		if !errors.As(err, &limit) || b.Tasks == 1 && !limit.QueueFull {
			return b, err
		}
		if b.Tasks > 1 {
			b.Tasks = (b.Tasks + 1) / 2
			continue
		}
		s.note(fmt.Sprintf("the queue has no room; trying again in %v, or press Ctrl-C (%v)", pause, limit))
		sleep(ctx, pause)
		pause = min(2*pause, longestPause)
		// By now there may be room for many.
		b.Tasks = wanted
	}
	return b, ctx.Err()
}

func (s *submission) noteSharing(b batch, limit *slurm.LimitError) {
	reason := "MaxArraySize"
	if limit != nil {
		reason = limit.Message
	}
	const format = "%d jobs share %d tasks, to stay within the cluster's limits (%s)"
	s.note(fmt.Sprintf(format, len(b.Jobs), b.Tasks, reason))
}

// try submits b as the batch with this number, and returns it with its receipt.
func (s *submission) try(ctx context.Context, number int, b batch, delay time.Duration) (batch, error) {
	// A task may start before sbatch has returned, and must find its batch.
	s.record[number] = b
	err := s.saveBatches(s.record)
	if err != nil {
		return b, err
	}
	a := s.template
	a.Size, a.Exclusive, a.Delay = b.Tasks, b.Timing, delay
	a.Command = append(slices.Clone(a.Command), strconv.Itoa(number))
	// Once sbatch is asked, its answer must be heard, or the array would be lost to us.
	b.Receipt, err = a.Submit(context.WithoutCancel(ctx))
	return b, err
}

func sleep(ctx context.Context, d time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
}

// stage copies this program to the shared folder, since the original may be rebuilt or gone by the time that a
// task starts. The copy is named by its content.
func (c *Campaign) stage() (path string, err error) {
	self, err := os.Executable()
	if err != nil {
		return "", err
	}
	program, err := os.ReadFile(self)
	if err != nil {
		return "", err
	}
	dir := filepath.Join(c.Dir, slurmDir)
	path = filepath.Join(dir, fmt.Sprintf("bitloom-%.4x", sha256.Sum256(program)))
	return path, cmp.Or(
		os.MkdirAll(dir, 0o700),
		writeUnlessSame(filepath.Join(dir, scriptFile), []byte(slurm.Script), 0o644),
		writeUnlessSame(path, program, 0o755))
}

// writeUnlessSame leaves an intact file alone. On NFS, replacing a program crashes the nodes' processes that run it.
func writeUnlessSame(path string, data []byte, mode os.FileMode) error {
	if old, err := os.ReadFile(path); err == nil && bytes.Equal(old, data) {
		return nil
	}
	return output.Replace(path, bytes.NewReader(data), mode)
}

// Cancel takes the campaign's arrays out of the queue, and returns how many tasks they had.
func (c *Campaign) Cancel(ctx context.Context) (tasks int, err error) {
	lock, err := run.Acquire(c.Dir)
	if err != nil {
		return 0, err
	}
	defer func() { err = cmp.Or(err, lock.Release()) }()
	batches, err := c.batches()
	if err != nil {
		return 0, err
	}
	if !slices.ContainsFunc(batches, batch.accepted) {
		return 0, input.Pos{File: c.Dir}.Errorf("nothing was handed to Slurm, so there is nothing to cancel")
	}
	queue := askQueue(ctx, batches)
	if queue.err != nil {
		return 0, queue.err
	}
	c.queue = queueState{}
	// Timings go first, or the end of their searches would start them.
	for i, b := range slices.Backward(batches) {
		queued := 0
		for task := range queue.places[b.cluster()] {
			if task.Array == b.Array {
				queued++
			}
		}
		if queued == 0 {
			continue
		}
		if err := b.cluster().Cancel(ctx, b.Array); err != nil {
			return tasks, cmp.Or(err, c.saveBatches(batches))
		}
		tasks += queued
		batches[i].Cancelled = true
	}
	return tasks, c.saveBatches(batches)
}
