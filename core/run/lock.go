package run

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"github.com/bitloom-hpc/bitloom/core/input"
)

const (
	heartbeat = 5 * time.Second
	// Stale is the silence after which a writer on another host counts as dead.
	Stale = 6 * heartbeat
)

// A Lock marks a folder's one writer. flock covers one host, and ends with the
// process however that ends. Not every cluster file system carries it to other
// hosts, so the file also names the writer, who keeps it fresh.
type Lock struct {
	file *os.File
	stop chan struct{}
}

// ErrBusy is wrapped by the error for a second writer.
var ErrBusy = errors.New("another process is writing it")

// Acquire locks dir.
func Acquire(dir string) (*Lock, error) {
	f, err := openInside(dir, lockFile, os.O_RDWR|os.O_CREATE)
	if err != nil {
		return nil, err
	}
	// Someone who only looks holds the lock for an instant.
	owner := holder(f, syscall.LOCK_EX)
	for try := 0; owner != "" && try < 5; try++ {
		time.Sleep(10 * time.Millisecond)
		owner = holder(f, syscall.LOCK_EX)
	}
	if owner != "" {
		return nil, errors.Join(fmt.Errorf("%w: %w (%s); watch it with \"bitloom open\"", input.Pos{File: dir}.Errorf("refused"), ErrBusy, owner), f.Close())
	}
	if err = f.Truncate(0); err == nil {
		_, err = f.WriteAt(fmt.Appendf(nil, "%s pid %d\n", hostname(), os.Getpid()), 0)
	}
	if err != nil {
		return nil, errors.Join(err, f.Close())
	}
	l := &Lock{file: f, stop: make(chan struct{})}
	go l.beat(filepath.Join(dir, lockFile))
	return l, nil
}

func (l *Lock) beat(path string) {
	tick := time.NewTicker(heartbeat)
	defer tick.Stop()
	for {
		select {
		case <-l.stop:
			return
		case now := <-tick.C:
			// A missed beat is made up for by the next.
			_ = os.Chtimes(path, now, now)
		}
	}
}

// Release unlocks.
func (l *Lock) Release() error {
	close(l.stop)
	return errors.Join(l.file.Truncate(0), l.file.Close())
}

// holder returns who else has the lock, or takes it and returns "".
func holder(f *os.File, how int) string {
	data, _ := io.ReadAll(io.NewSectionReader(f, 0, 256))
	owner := strings.TrimSpace(input.Printable(string(data)))
	if errors.Is(syscall.Flock(int(f.Fd()), how|syscall.LOCK_NB), syscall.EWOULDBLOCK) {
		return cmp.Or(owner, "starting")
	}
	info, err := f.Stat()
	if host, _, _ := strings.Cut(owner, " "); err != nil || host == hostname() || time.Since(info.ModTime()) > Stale {
		return ""
	}
	return owner
}

// Holder returns who is writing dir, or "".
func Holder(dir string) string {
	f, err := openInside(dir, lockFile, os.O_RDONLY)
	if err != nil {
		return ""
	}
	defer f.Close()
	return holder(f, syscall.LOCK_SH)
}

func hostname() string {
	name, err := os.Hostname()
	if err != nil {
		return "unknown"
	}
	return name
}
