package sys

import (
	"context"
	"os/exec"
	"runtime"
	"syscall"
	"time"
)

// Command returns a command whose children end with it when ctx is done.
func Command(ctx context.Context, name string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, name, args...)
	cmd.SysProcAttr, cmd.WaitDelay = Child(), time.Second
	cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }
	return cmd
}

// OnCPU runs work on a thread that is bound to one CPU, and tells it whether
// binding failed. The thread ends with the work, so that no other is slowed.
func OnCPU(cpu int, work func(unpinned error)) {
	done := make(chan struct{})
	go func() {
		defer close(done)
		runtime.LockOSThread()
		// The main thread never ends, and its binding is the process's.
		if isMainThread() {
			defer runtime.UnlockOSThread()
			OnCPU(cpu, work)
			return
		}
		work(Pin(0, cpu))
	}()
	<-done
}
