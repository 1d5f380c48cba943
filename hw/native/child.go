package native

import (
	"bufio"
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"time"

	"github.com/bitloom-hpc/bitloom/hw/internal/sys"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
	"github.com/bitloom-hpc/bitloom/patterns/storage"
	"github.com/bitloom-hpc/bitloom/patterns/trace"
)

// The commands of the benchmark program. program.c.txt lists their arguments.
const (
	commandNothing = 'n'
	commandSize    = 's'
	commandMap     = 'm'
	commandPlace   = 'p'
	commandFill    = 'f'
	commandCheck   = 'c'
	commandEvict   = 'e'
	commandRun     = 'r'
	commandGo      = 'g'
	commandAddress = 'a'
	commandWindow  = 'w'
	commandHas     = 'h'
	commandOutput  = 'o'
	commandZero    = 'z'
)

// A child is the benchmark program, running and waiting for commands.
type child struct {
	cmd     *exec.Cmd
	in      io.WriteCloser
	out     *bufio.Reader
	stderr  strings.Builder
	cleanUp func() // if not nil, runs once the program has ended
	err     error  // the first failure, after which no command is sent
	// Every answer also brings the running checksum, and the count of values that were not finite.
	sum       uint64
	nonFinite int64
	// waited sums the time that calls took beyond what the program reported.
	waited time.Duration
}

// startChild starts a program and waits for its first answer. It must run on
// the pinned thread, whose CPU the child inherits.
func startChild(ctx context.Context, path string, environment ...string) (*child, error) {
	c := &child{cmd: sys.Command(ctx, path)}
	c.cmd.Env = append(os.Environ(), environment...)
	c.cmd.Stderr = &c.stderr
	in, errIn := c.cmd.StdinPipe()
	out, errOut := c.cmd.StdoutPipe()
	if err := cmp.Or(errIn, errOut); err != nil {
		return nil, err
	}
	if err := c.cmd.Start(); err != nil {
		return nil, startError(ctx, err)
	}
	c.in, c.out = in, bufio.NewReader(out)
	c.send(commandNothing, 0)
	if c.failed() {
		return nil, c.close()
	}
	return c, nil
}

// send gives one command, and returns its result.
func (c *child) send(command byte, args ...int64) (result int64) {
	if c.err == nil {
		_, c.err = fmt.Fprintf(c.in, "%c %s\n", command, strings.Trim(fmt.Sprint(args), "[]"))
	}
	if c.err == nil {
		_, c.err = fmt.Fscanln(c.out, &result, &c.sum, &c.nonFinite)
	}
	return result
}

func (c *child) sendMap(a *nest.Array, bytes int64, hugePages bool) {
	var fields []int64 // three values for each number in an element
	a.Elem.Numbers(0, func(offset int64, t *nest.Type) { fields = append(fields, offset, int64(t.Class), t.Size) })
	args := []int64{int64(a.Index), bytes, oneIf(hugePages), a.Elem.Size, int64(len(fields) / 3)}
	c.send(commandMap, append(args, fields...)...)
}

func (c *child) sendPlan(k *nest.Kernel, plan storage.Plan) {
	for i, a := range k.Arrays {
		args := []int64{int64(i), int64(len(a.Extents))}
		for d, extent := range a.Extents {
			steps := plan[i].Steps(d, extent)
			args = append(args, extent, int64(len(steps)))
			args = append(args, steps...)
		}
		c.send(commandPlace, args...)
	}
}

// sendBox gives a command that takes a box, and then any further arguments.
func (c *child) sendBox(command byte, b trace.Box, further ...int64) {
	args := []int64{int64(b.Ref.Array.Index)}
	for _, s := range b.Spans {
		args = append(args, s.Lo, s.Hi)
	}
	c.send(command, append(args, further...)...)
}

func (c *child) checksum() (uint64, int64) { return c.sum, c.nonFinite }
func (c *child) failed() bool              { return c.err != nil }

func (c *child) close() error {
	if c.cleanUp != nil {
		defer c.cleanUp()
	}
	errClose := c.in.Close() // the end of its input ends the program
	err := cmp.Or(c.cmd.Wait(), c.err, errClose)
	if err == nil {
		return nil
	}
	if c.wasKilled() {
		return memoryError{fmt.Errorf("the timed program was killed, most likely for lack of memory (%w)", err)}
	}
	err = fmt.Errorf("the timed program failed: %w%s", err, excerpt(c.stderr.String()))
	if strings.Contains(c.stderr.String(), "allocating the arrays") { // see bl_allocated in the harness
		return memoryError{err}
	}
	return err
}

// wasKilled reports whether the program ended by SIGKILL, which is what the kernel's OOM killer sends.
func (c *child) wasKilled() bool {
	if c.cmd.ProcessState == nil {
		return false
	}
	status, ok := c.cmd.ProcessState.Sys().(syscall.WaitStatus)
	return ok && status.Signal() == syscall.SIGKILL
}
