package native

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"github.com/bitloom-hpc/bitloom/hw/internal/sys"
)

// This file finds a folder in which a program can be built and run. On a
// cluster the home is often full, read-only or mounted noexec.

// programCache is the folder, in the user's cache, that keeps compiled kernels.
const programCache = "kernels"

const buildPrefix = "bitloom-build-"

// A buildFolder is a new, private folder for one build.
type buildFolder struct {
	path string
	// inCache says that its parent is the program cache.
	inCache bool
	// inUse holds flock on the folder, which tells it from one that a killed process has left.
	inUse *os.File
}

func (f buildFolder) remove() {
	_ = os.RemoveAll(f.path) // what is left, a later sweep removes
	_ = f.inUse.Close()
}

// sweep removes the build folders that killed processes have left. flock may be local to a host, so another host's
// folders have to be old as well.
func sweep(parent, ownPrefix string) {
	const old = 7 * 24 * time.Hour
	entries, _ := os.ReadDir(parent)
	for _, e := range entries {
		if !e.IsDir() || !strings.HasPrefix(e.Name(), buildPrefix) {
			continue
		}
		path := filepath.Join(parent, e.Name())
		dir, err := os.Open(path)
		if err != nil {
			continue
		}
		info, err := dir.Stat()
		isOld := err == nil && time.Since(info.ModTime()) > old
		names, _ := dir.Readdirnames(1) // an empty folder may be about to be locked
		if isOld || len(names) > 0 && strings.HasPrefix(e.Name(), ownPrefix) {
			err := unix.Flock(int(dir.Fd()), unix.LOCK_EX|unix.LOCK_NB)
			if err == nil || isOld && !errors.Is(err, unix.EWOULDBLOCK) {
				_ = os.RemoveAll(path) // or the next sweep tries again
			}
		}
		_ = dir.Close()
	}
}

// A folderError is a failure that another folder may not have.
type folderError struct{ error }

func isFolderError(err error) bool { return errors.As(err, new(folderError)) }

// inBuildFolder calls work with a new folder in the cache, and if the failure is that folder's, with one in $TMPDIR.
// If work succeeds, it must remove the folder.
func inBuildFolder(warn func(string), work func(buildFolder) error) error {
	cache, err := sys.CacheDir(programCache)
	if err == nil {
		err = workIn(cache, true, work)
		if !isFolderError(err) {
			return err
		}
	}
	failure := cmp.Or(cache, "the cache folder") + ": " + reason(err)
	temp, err := filepath.Abs(os.TempDir())
	if err != nil {
		return err
	}
	err = workIn(temp, false, work)
	if err == nil {
		warn(fmt.Sprintf("the timed program is built in %s and not kept (%s)", temp, failure))
	}
	if !isFolderError(err) {
		return err
	}
	return fmt.Errorf("timing needs a folder in which it can write and run a program; "+
		"set $TMPDIR to one. These were tried:\n  %s\n  %s: %s", failure, temp, reason(err))
}

func workIn(parent string, inCache bool, work func(buildFolder) error) error {
	host, _ := os.Hostname()
	prefix := buildPrefix + digest([]byte(host)) + "-"
	sweep(parent, prefix)
	path, err := os.MkdirTemp(parent, prefix)
	if err != nil {
		return folderError{err}
	}
	f := buildFolder{path: path, inCache: inCache}
	if f.inUse, err = os.Open(path); err == nil {
		_ = unix.Flock(int(f.inUse.Fd()), unix.LOCK_EX) // where this fails, so does a sweep's
	}
	err = f.check()
	if err == nil {
		err = work(f)
	}
	if err != nil {
		f.remove()
	}
	return err
}

// check finds a full or noexec folder before the compiler does, which may fail in obscure ways.
func (f buildFolder) check() error {
	const room = 1 << 20 // several times what building a built-in kernel takes
	path := filepath.Join(f.path, "check")
	defer os.Remove(path)
	if err := os.WriteFile(path, make([]byte, room), 0o700); err != nil {
		return folderError{err}
	}
	if err := unix.Access(path, unix.X_OK); err != nil {
		return folderError{errNoExec}
	}
	return nil
}

var errNoExec = errors.New("programs may not run there (noexec)")

// startError explains why a program that was just built did not start.
func startError(ctx context.Context, err error) error {
	if errors.Is(err, fs.ErrPermission) {
		return folderError{errNoExec} // a security module can forbid what the mount allows
	}
	return cmp.Or(ctx.Err(), fmt.Errorf("a program built by the C compiler does not start on this machine: %w", err))
}

// reason words an error without the temporary names in it.
func reason(err error) string {
	var folder folderError
	if errors.As(err, &folder) {
		err = folder.error
	}
	var errno unix.Errno
	if errors.As(err, &errno) {
		return errno.Error()
	}
	return err.Error()
}
