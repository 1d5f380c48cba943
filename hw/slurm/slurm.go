// Package slurm hands work to Slurm through its commands. It needs no
// accounting, and passes nothing through a shell.
package slurm

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"time"

	"github.com/bitloom-hpc/bitloom/core/input"
)

// Resources are passed through to Slurm, which checks them. Empty ones are left out.
type Resources struct {
	Partition  string `json:"partition,omitempty"`
	Account    string `json:"account,omitempty"`
	Time       string `json:"time,omitempty"`
	Memory     string `json:"memory,omitempty"`
	Constraint string `json:"constraint,omitempty"`
	CPUs       string `json:"cpus,omitempty"`
}

// Or fills r's empty fields from other.
func (r Resources) Or(other Resources) Resources {
	return Resources{
		cmp.Or(r.Partition, other.Partition), cmp.Or(r.Account, other.Account), cmp.Or(r.Time, other.Time),
		cmp.Or(r.Memory, other.Memory), cmp.Or(r.Constraint, other.Constraint), cmp.Or(r.CPUs, other.CPUs),
	}
}

func (r Resources) flags() []string {
	flags := []string{"--job-name=bitloom", "--nodes=1", "--ntasks=1"}
	for _, f := range []string{
		"--partition=" + r.Partition, "--account=" + r.Account, "--time=" + r.Time,
		"--mem=" + r.Memory, "--constraint=" + r.Constraint, "--cpus-per-task=" + r.CPUs,
	} {
		if !strings.HasSuffix(f, "=") {
			flags = append(flags, f)
		}
	}
	return flags
}

// Check returns an error if Slurm's commands are not there.
func Check() error {
	for _, name := range []string{"sbatch", "squeue", "scancel", "scontrol", "srun"} {
		if _, err := exec.LookPath(name); err != nil {
			return fmt.Errorf("--slurm: Slurm is not available here (%s is not on the PATH); nothing was changed", name)
		}
	}
	return nil
}

// Node names the node that this process runs on.
func Node() string {
	name, _ := os.Hostname()
	return cmp.Or(os.Getenv("SLURMD_NODENAME"), name, "unknown")
}

func call(ctx context.Context, name string, args ...string) (string, error) {
	var out, complaint strings.Builder
	cmd := exec.CommandContext(ctx, name, args...)
	cmd.Stdout, cmd.Stderr = &out, &complaint
	// A user's defaults for squeue would hide jobs from us.
	for _, v := range os.Environ() {
		if !strings.HasPrefix(v, "SQUEUE_") && !strings.HasPrefix(v, "SCANCEL_") {
			cmd.Env = append(cmd.Env, v)
		}
	}
	if err := cmd.Run(); err != nil {
		return "", failure(ctx, name, err, complaint.String())
	}
	return out.String(), nil
}

func failure(ctx context.Context, name string, err error, complaint string) error {
	complaint = strings.Join(strings.Fields(input.Printable(complaint)), " ")
	return cmp.Or(ctx.Err(), fmt.Errorf("%s failed: %s", name, cmp.Or(complaint, err.Error())))
}

// Run runs a command on a node of its own, feeds it stdin, and passes on each
// line that it prints. When ctx ends, so does the job, queued or running.
func Run(ctx context.Context, r Resources, command []string, stdin []byte, each func(line []byte)) error {
	var complaint strings.Builder
	cmd := exec.CommandContext(ctx, "srun", append(append(r.flags(), "--exclusive", "--quiet", "--"), command...)...)
	cmd.Stdin, cmd.Stderr = bytes.NewReader(stdin), &complaint
	// srun gives its allocation back on SIGTERM, but could not on SIGKILL.
	cmd.Cancel, cmd.WaitDelay = func() error { return cmd.Process.Signal(syscall.SIGTERM) }, 5*time.Second
	out, err := cmd.StdoutPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		return err
	}
	lines := bufio.NewScanner(out)
	lines.Buffer(nil, 16<<20)
	for lines.Scan() {
		each(lines.Bytes())
	}
	if err := cmp.Or(cmd.Wait(), lines.Err()); err != nil {
		return failure(ctx, "srun", err, complaint.String())
	}
	return nil
}
