package run

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/bitloom-hpc/bitloom/core/input"
)

// An owner is a writer as its claim describes it.
type owner struct {
	file string
	place
	pid int
	// beat is the last heartbeat, in Unix nanoseconds by the owner's clock.
	beat  int64
	state ownerState
}

// A place is where a process id has a meaning. The host's name is not enough: containers may share it.
type place struct{ host, boot, namespace string }

// here is a variable so that tests can stand in for another host.
var here = sync.OnceValue(func() place {
	// Where one cannot be read, as on macOS, the others have to do.
	host, _ := os.Hostname()
	boot, _ := os.ReadFile("/proc/sys/kernel/random/boot_id")
	namespace, _ := os.Readlink("/proc/self/ns/pid")
	return place{
		host:      cmp.Or(host, "unknown"),
		boot:      cmp.Or(strings.TrimSpace(string(boot)), "unknown"),
		namespace: cmp.Or(namespace, "unknown"),
	}
})

const ownerFormat = "%s pid %d boot %s ns %s flock %t\n"

// ownerText describes this process.
func ownerText(flocked bool) string {
	p := here()
	return fmt.Sprintf(ownerFormat, p.host, os.Getpid(), p.boot, p.namespace, flocked)
}

// name is the owner as a message shows it.
func (o owner) name() string { return fmt.Sprintf("%s pid %d", o.host, o.pid) }

func (o owner) isAlive() bool { return o.state == ownerAlive }

type ownerState int

const (
	ownerAlive ownerState = iota
	ownerDead
	// ownerSilent has missed its heartbeat: it is dead, suspended or cut off, or its clock is behind.
	ownerSilent
)

// judge tells an owner's state from its open claim. flocked says that the owner took flock on that.
func (o owner) judge(claim *os.File, flocked bool) ownerState {
	errFlock := flock(int(claim.Fd()), syscall.LOCK_SH|syscall.LOCK_NB)
	if errors.Is(errFlock, syscall.EWOULDBLOCK) {
		return ownerAlive
	}
	sameKernel := o.host == here().host && o.boot == here().boot
	// A crash of the node can leave zeros in place of the text.
	if o.pid <= 0 || sameKernel && flocked && errFlock == nil {
		return ownerDead
	}
	if o.place == here() {
		switch open, known := hasOpen(o.pid, claim); {
		case open:
			return ownerAlive
		case known:
			return ownerDead
		}
	}
	if time.Since(time.Unix(0, o.beat)) > Stale {
		return ownerSilent
	}
	return ownerAlive
}

// hasOpen reports whether a process on this host has a file open. That tells a writer from a process that has since
// been given its id. The answer is not known for another user's process, nor without /proc.
func hasOpen(pid int, file *os.File) (open, known bool) {
	if errors.Is(syscall.Kill(pid, 0), syscall.ESRCH) {
		return false, true
	}
	dir := fmt.Sprintf("/proc/%d/fd", pid)
	descriptors, errDir := os.ReadDir(dir)
	want, errFile := file.Stat()
	if errDir != nil || errFile != nil {
		return false, false
	}
	for _, d := range descriptors {
		if pid == os.Getpid() && d.Name() == strconv.Itoa(int(file.Fd())) {
			continue
		}
		// The name is compared first, because a stat of some other file could hang on a dead file server.
		link := filepath.Join(dir, d.Name())
		if target, err := os.Readlink(link); err != nil || filepath.Base(target) != want.Name() {
			continue
		}
		if info, err := os.Stat(link); err == nil && os.SameFile(info, want) {
			return true, true
		}
	}
	return false, true
}

// resetFutureBeat moves a heartbeat from a clock that is ahead of ours back to now. A live owner overwrites it with
// its next beat, and a dead one's lock clears after Stale, however far ahead its clock was.
func (o owner) resetFutureBeat(root *os.Root) error {
	if time.Until(time.Unix(0, o.beat)) <= heartbeat {
		return nil
	}
	return root.Chtimes(o.file, time.Time{}, time.Now())
}

// readOwners returns who has a claim. Usually that is one process, or nobody.
func readOwners(root *os.Root) (owners []owner, err error) {
	// O_DIRECTORY refuses a named pipe, which would wait for ever.
	dir, err := root.OpenFile(claimDir, os.O_RDONLY|syscall.O_DIRECTORY, 0)
	if isGone(err) {
		return owners, nil
	}
	if err != nil {
		return nil, err
	}
	defer dir.Close()
	claims, err := dir.Readdirnames(0)
	if err != nil && !isGone(err) {
		return nil, err
	}
	for _, name := range claims {
		// NFS keeps a removed claim under such a name for as long as a reader has it open.
		if strings.HasPrefix(name, ".nfs") {
			continue
		}
		o, err := readOwner(root, filepath.Join(claimDir, name))
		if err == nil {
			owners = append(owners, o)
		} else if !isGone(err) {
			return nil, err
		}
	}
	return owners, nil
}

func readOwner(root *os.Root, name string) (owner, error) {
	const longestText = 512
	f, err := openRegular(root, name, os.O_RDONLY)
	if err != nil {
		return owner{}, err
	}
	defer f.Close()
	data, errRead := io.ReadAll(io.LimitReader(f, longestText))
	info, errStat := f.Stat()
	if err := cmp.Or(errRead, errStat); err != nil {
		return owner{}, err
	}
	o, flocked := owner{file: name, beat: info.ModTime().UnixNano()}, false
	// What cannot be read stays zero, and the owner is then judged without it.
	_, _ = fmt.Sscanf(input.Printable(string(data)), ownerFormat, &o.host, &o.pid, &o.boot, &o.namespace, &flocked)
	o.state = o.judge(f, flocked)
	return o, nil
}

// isGone reports whether err says that a file has been removed, by this host or, on NFS, by another.
func isGone(err error) bool { return errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ESTALE) }
