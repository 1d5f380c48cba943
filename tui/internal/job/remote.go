package job

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"io"
	"os"

	"github.com/bitloom-hpc/bitloom/core/run"
	"github.com/bitloom-hpc/bitloom/hw/slurm"
)

// WorkerCommand is the hidden command that runs Serve.
const WorkerCommand = "trial-worker"

// A parcel is a trial with all that it needs, since the other node may not see
// the user's files.
type parcel struct {
	Spec            run.Spec
	Kernels, Caches []string
	Trial           Trial
}

// TryAt runs a trial on a compute node through srun, or here if where is nil.
func (j *Job) TryAt(ctx context.Context, where *slurm.Resources, t Trial, emit func(Update)) error {
	if where == nil {
		return j.Try(ctx, t, emit)
	}
	p := parcel{Spec: j.Spec, Trial: t}
	for _, s := range j.Spec.Kernels {
		p.Kernels = append(p.Kernels, s.Text)
	}
	for _, s := range j.Spec.Caches {
		p.Caches = append(p.Caches, s.Text)
	}
	request, errRequest := json.Marshal(p)
	self, errSelf := os.Executable()
	if err := cmp.Or(errRequest, errSelf); err != nil {
		return err
	}
	emit(Update{Phase: Queued})
	return slurm.Run(ctx, *where, []string{self, WorkerCommand}, request, func(line []byte) {
		// A site's prolog may print lines of its own.
		if u := (Update{}); json.Unmarshal(line, &u) == nil && u.Phase != "" {
			emit(u)
		}
	})
}

// Queued is the phase of a trial that waits for a node.
const Queued = "waiting in the queue"

// Serve runs the trial that TryAt sent, and writes its updates.
func Serve(ctx context.Context, in io.Reader, out io.Writer) error {
	var p parcel
	if err := json.NewDecoder(in).Decode(&p); err != nil {
		return err
	}
	if len(p.Kernels) == 0 || len(p.Kernels) != len(p.Spec.Kernels) || len(p.Caches) != len(p.Spec.Caches) {
		return errors.New("not a trial")
	}
	for i, text := range p.Kernels {
		p.Spec.Kernels[i].Text = text
	}
	for i, text := range p.Caches {
		p.Spec.Caches[i].Text = text
	}
	j, err := Restore(p.Spec)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	p.Trial.Options.Node = slurm.Node()
	encoder := json.NewEncoder(out)
	return j.Try(ctx, p.Trial, func(u Update) {
		u.Phase += " on " + p.Trial.Options.Node
		if err := encoder.Encode(u); err != nil {
			cancel(err)
		}
	})
}
