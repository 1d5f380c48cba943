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
	cmd.SysProcAttr = child()
	cmd.WaitDelay = time.Second // a grandchild that holds the pipes open must not block Wait
	cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }
	return cmd
}

// OnCPU runs work on a thread that is bound to one CPU, and passes it the error
// if binding failed. The thread ends with the work, so no other goroutine inherits the binding.
func OnCPU(cpu int, work func(unpinned error)) {
	done := make(chan struct{})
	go func() {
		defer close(done)
		runtime.LockOSThread()
		// The main thread never ends, so keep it occupied here and use another.
		if isMainThread() {
			defer runtime.UnlockOSThread()
			OnCPU(cpu, work)
			return
		}
		work(pinThread(cpu))
	}()
	<-done
}
