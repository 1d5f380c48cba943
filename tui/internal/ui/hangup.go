package ui

import (
	"context"
	"errors"

	"golang.org/x/sys/unix"
)

// UntilHangUp returns a context that ends when the terminal goes away. No SIGHUP need come then, since the session's
// leader may not pass it on.
func UntilHangUp(ctx context.Context) context.Context {
	ctx, cancel := context.WithCancel(ctx)
	go func() {
		defer cancel()
		// No event is asked for, so keys do not end the wait.
		terminal := []unix.PollFd{{Fd: int32(unix.Stdin)}}
		for {
			if _, err := unix.Poll(terminal, -1); !errors.Is(err, unix.EINTR) {
				break
			}
		}
		if terminal[0].Revents&(unix.POLLHUP|unix.POLLERR) == 0 {
			<-ctx.Done() // this system cannot poll a terminal
		}
	}()
	return ctx
}
