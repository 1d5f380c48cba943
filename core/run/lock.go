package run

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"syscall"
	"time"

	"github.com/bitloom-hpc/bitloom/core/input"
)

// Stale is how long a writer on another host must miss its heartbeat to count as dead. It is six heartbeats, so
// that a slow file server does not cost a writer its lock.
const Stale = 30 * time.Second

// Tests replace these, to stand in for other file systems and to save time.
var (
	heartbeat = 5 * time.Second
	flock     = syscall.Flock
)

var (
	// ErrBusy is wrapped by the error for a second writer.
	ErrBusy = errors.New("another process is writing it")
	// ErrLockLost is wrapped by the error for a writer whose lock was taken over while it was suspended or cut off.
	ErrLockLost = errors.New("another process has taken the folder over")
)

// A Lock makes one process the only writer of a folder. It is a lease, and does not depend on flock, which cluster
// file systems may lack or keep local to each host.
//
// Exclusion comes from the claim: a file with a unique name in the folder lock.d. A process prepares such a folder
// and renames it into place, which is atomic and fails while lock.d holds a file. A dead writer's claim is removed by
// its name, so a process that is late in doing so cannot remove the next writer's.
//
// The claim names the writer, and its modification time is the heartbeat. The writer keeps it open, and holds it with
// flock where that works, so that its own host can tell at once when it has died.
type Lock struct {
	root *os.Root
	// claim is the name of file, inside root.
	claim string
	file  *os.File
	// evicted is set if the previous writer was only silent, and so may wake up.
	evicted bool

	stop    chan struct{}
	beating sync.WaitGroup
}

// Acquire locks dir. If a writer on another host has missed its heartbeat, that takes a few seconds.
func Acquire(dir string) (*Lock, error) {
	root, err := os.OpenRoot(dir)
	if err != nil {
		return nil, err
	}
	l := &Lock{root: root, stop: make(chan struct{})}
	holder, err := l.take()
	if holder != "" {
		refused := input.Pos{File: dir}.Errorf("refused")
		err = fmt.Errorf("%w: %w (%s); watch it with \"bitloom open\"", refused, ErrBusy, holder)
	}
	if err != nil {
		return nil, errors.Join(err, l.Release())
	}
	l.beating.Go(l.beat)
	return l, nil
}

// take takes the lock, or returns who holds it. After losing to a rival it looks again, to learn the rival's name.
func (l *Lock) take() (holder string, err error) {
	const tries, pause = 6, 10 * time.Millisecond
	for range tries {
		owners, err := readOwners(l.root)
		if err != nil {
			return "", err
		}
		if i := slices.IndexFunc(owners, owner.isAlive); i >= 0 {
			return owners[i].name(), owners[i].resetFutureBeat(l.root)
		}
		if slices.ContainsFunc(owners, func(o owner) bool { return o.state == ownerSilent }) {
			current, err := awaitBeat(l.root, owners)
			if err != nil {
				return "", err
			}
			if len(current) > 0 && !slices.Equal(current, owners) {
				return current[0].name(), nil
			}
			l.evicted = true
		}
		if won, err := l.replace(owners); err != nil || won {
			return "", err
		}
		time.Sleep(pause)
	}
	return "starting", nil
}

// awaitBeat watches owners that seem silent until they change, or for longer than a heartbeat. A live writer seems
// silent too if its clock is behind ours.
func awaitBeat(root *os.Root, owners []owner) ([]owner, error) {
	const looks = 15 // of a tenth of a heartbeat each
	for range looks {
		time.Sleep(heartbeat / 10)
		current, err := readOwners(root)
		if err != nil || !slices.Equal(current, owners) {
			return current, err
		}
	}
	return owners, nil
}

// replace puts this process in the place of owners that are gone. It returns false if a rival was quicker.
func (l *Lock) replace(gone []owner) (won bool, err error) {
	for _, o := range gone {
		if err := l.root.Remove(o.file); err != nil && !isGone(err) {
			return false, err
		}
	}
	token := rand.Text()
	prepared := ".new-" + token
	if err := l.root.Mkdir(prepared, 0o777); err != nil {
		return false, err
	}
	file, err := l.root.Create(filepath.Join(prepared, token))
	if err != nil {
		return false, errors.Join(err, l.root.RemoveAll(prepared))
	}
	_, err = file.WriteString(ownerText(flock(int(file.Fd()), syscall.LOCK_EX|syscall.LOCK_NB) == nil))
	// On NFS, other hosts see the text only once it is synced.
	if err = cmp.Or(err, syncFile(file)); err == nil {
		l.removeEmptyClaimDir()
		err = l.root.Rename(prepared, claimDir)
	}
	if err == nil {
		l.claim, l.file = filepath.Join(claimDir, token), file
		return true, nil
	}
	if errors.Is(err, fs.ErrExist) {
		err = nil
	}
	return false, errors.Join(err, file.Close(), l.root.RemoveAll(prepared))
}

// removeEmptyClaimDir fails, as it should, if the folder holds a rival's claim.
func (l *Lock) removeEmptyClaimDir() { _ = l.root.Remove(claimDir) }

// Check returns ErrLockLost if another process has taken the lock over. Call it before each write to the folder.
func (l *Lock) Check() error {
	// Opening the file anew makes an NFS client ask the server.
	f, err := l.root.Open(l.claim)
	if isGone(err) {
		return ErrLockLost
	}
	if err != nil {
		return err
	}
	return f.Close()
}

func (l *Lock) beat() {
	tick := time.NewTicker(heartbeat)
	defer tick.Stop()
	for {
		// Each beat carries this host's time, since a file server's clock is more often wrong than a node's.
		// If one fails, the next makes up for it.
		_ = l.root.Chtimes(l.claim, time.Time{}, time.Now())
		select {
		case <-l.stop:
			return
		case <-tick.C:
		}
	}
}

// Release unlocks. If the lock was taken over, it leaves the new writer's lock alone.
func (l *Lock) Release() error {
	close(l.stop)
	l.beating.Wait()
	var err error
	if l.file != nil {
		// NFS would keep a file that is removed while it is open, under another name.
		_ = l.file.Close()
		if err = l.root.Remove(l.claim); isGone(err) {
			err = nil
		}
		l.removeEmptyClaimDir()
	}
	return errors.Join(err, l.root.Close())
}

// Holder returns who is writing dir, or "". It neither writes nor waits, and so has to trust the clock of a writer
// on another host.
func Holder(dir string) string {
	root, err := os.OpenRoot(dir)
	if err != nil {
		return ""
	}
	defer root.Close()
	owners, _ := readOwners(root) // a claim that cannot be read names nobody
	if i := slices.IndexFunc(owners, owner.isAlive); i >= 0 {
		return owners[i].name()
	}
	return ""
}
