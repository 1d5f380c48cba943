package run

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"sync"
	"time"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/core/search"
)

// syncInterval is the longest that a record waits for its sync, and so what a crash of the node can lose. To sync
// every record would slow down a search whose generations take milliseconds. Tests shorten it.
var syncInterval = time.Second

// errRefused is wrapped by the error for a record that was not saved because a Reader would not accept it.
var errRefused = errors.New("a record was not saved, because it could not be read back")

// errOvertaken is final: the records of two writers cannot be merged.
var errOvertaken = fmt.Errorf("%w, and has written to the run", ErrLockLost)

// A Writer saves records. If the disk is full or read-only it keeps them, says so through Err, and tries again with
// the next. It writes nothing that a Reader would refuse.
type Writer struct {
	Dir string

	// mu is needed because a timer syncs the last records.
	mu sync.Mutex
	// accepted has as much of the run as State.Check needs.
	accepted State
	// specData is the content of run.json, until the folder has been written.
	specData []byte
	lock     *Lock
	journal  *os.File

	// The journal has synced bytes on stable storage. The lines after those stay in pending, since a failed sync
	// may drop them from the page cache. The first written bytes of pending have been handed to the system.
	synced    int64
	pending   []byte
	written   int
	syncTimer *time.Timer

	err     error // of the latest attempt to save
	refusal error // of the first record that was refused
}

// Create starts a run in dir. It refuses a folder that is taken, and a specification that could not be read back. A
// disk that cannot be written is no reason to fail.
func Create(dir string, spec Spec) (*Writer, error) {
	data, spec, err := encodeSpec(spec)
	if err != nil {
		return nil, input.Pos{File: dir}.Errorf("the run cannot be saved: %v", err)
	}
	w := &Writer{Dir: dir, accepted: State{Spec: spec}, specData: data}
	w.err = w.prepare()
	if input.IsBad(w.err) {
		return nil, errors.Join(w.err, w.release())
	}
	return w, nil
}

// Resume opens a run to go on with it. A last record that was cut short is dropped.
func Resume(dir string) (*Writer, State, error) {
	// This keeps a lock out of a folder that holds no run.
	spec, err := ReadSpec(dir)
	if err != nil {
		return nil, State{}, err
	}
	w := &Writer{Dir: dir, accepted: State{Spec: spec}}
	w.lock, w.err = lockRun(dir)
	if errors.Is(w.err, ErrBusy) {
		return nil, State{}, w.err
	}
	r, err := Open(dir)
	if err != nil {
		return nil, State{}, errors.Join(err, w.release())
	}
	for _, g := range r.Generations {
		w.remember(g)
	}
	w.synced = r.offset
	if w.err == nil {
		w.err = w.prepare()
	}
	return w, r.State, nil
}

// Err returns why some record is not saved, or nil. A failure of the disk passes once the records have been written.
// A refused record is reported from then on, with errRefused.
func (w *Writer) Err() error {
	w.mu.Lock()
	defer w.mu.Unlock()
	return errors.Join(w.err, w.refusal)
}

// Append saves a record. One that a Reader would refuse is left out, and does not hold up later ones.
func (w *Writer) Append(r Record) {
	w.mu.Lock()
	defer w.mu.Unlock()
	line, err := w.accept(r)
	if err != nil {
		if w.refusal == nil {
			w.refusal = fmt.Errorf("%w: %w", errRefused, err)
		}
		return
	}
	w.pending = append(append(w.pending, line...), '\n')
	w.err = w.write()
	if w.err == nil && w.syncTimer == nil {
		w.syncTimer = time.AfterFunc(syncInterval, w.syncLater)
	}
}

// accept encodes a record, and checks it as a Reader will see it: after the trip through JSON.
func (w *Writer) accept(r Record) ([]byte, error) {
	if r.kinds() > 1 {
		return nil, errors.New("the record is of several kinds at once")
	}
	line, err := encodeLine(r)
	if err != nil {
		return nil, err
	}
	decoded, err := decodeLine(line)
	if err != nil {
		return nil, err
	}
	if err := w.accepted.Check(decoded); err != nil {
		return nil, err
	}
	if decoded.Generation != nil {
		w.remember(*decoded.Generation)
	}
	return line, nil
}

// remember keeps what later checks need of a generation. The scores, which are most of its memory, are left out.
func (w *Writer) remember(g search.Generation) {
	h := &w.accepted.History
	h.Generations = append(h.Generations, search.Generation{Index: g.Index})
	for _, in := range g.Born {
		h.Individuals = append(h.Individuals, &search.Individual{ID: in.ID, Layouts: in.Layouts})
	}
}

// write hands the pending lines to the system. From then on they survive the process, though not yet the node.
func (w *Writer) write() error {
	if errors.Is(w.err, errOvertaken) {
		w.pending, w.written = nil, 0
		return w.err
	}
	if err := w.prepare(); err != nil {
		return err
	}
	if _, err := w.journal.WriteAt(w.pending[w.written:], w.synced+int64(w.written)); err != nil {
		return err
	}
	w.written = len(w.pending)
	return nil
}

// sync puts what has been written on stable storage.
func (w *Writer) sync() error {
	if err := syncFile(w.journal); err != nil {
		w.written = 0
		return err
	}
	w.synced += int64(w.written)
	w.pending = w.pending[w.written:]
	w.written = 0
	return nil
}

func (w *Writer) syncLater() {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.syncTimer = nil
	if w.journal == nil {
		return
	}
	if err := w.sync(); err != nil {
		w.err = err
	}
}

// prepare does whatever is still missing before lines can be written, and makes sure of the lock.
func (w *Writer) prepare() error {
	if w.lock != nil {
		err := w.lock.Check()
		if errors.Is(err, ErrLockLost) {
			// The files may be stale by now, so an error in closing them says nothing.
			_ = w.release()
		} else if err != nil {
			return err
		}
	}
	if w.specData != nil {
		if err := w.create(); err != nil {
			return err
		}
	}
	if w.lock == nil {
		lock, err := lockRun(w.Dir)
		if errors.Is(err, ErrBusy) {
			return fmt.Errorf("%w (%s)", ErrLockLost, Holder(w.Dir))
		}
		if err != nil {
			return err
		}
		w.lock = lock
	}
	if w.journal == nil {
		return w.openJournal()
	}
	return nil
}

func (w *Writer) create() (err error) {
	if w.lock == nil {
		w.lock, err = claimFolder(w.Dir)
		if err != nil {
			return err
		}
	}
	if err := writeFolder(w.Dir, &w.accepted.Spec, w.specData, nil); err != nil {
		return err
	}
	w.specData = nil
	return nil
}

// openJournal opens the journal, unless another process has added records while this one did not hold the lock.
func (w *Writer) openJournal() error {
	journal, err := openInside(w.Dir, journalFile, os.O_RDWR)
	if err != nil {
		return err
	}
	own, err := w.ownBytes(journal)
	// The lock is checked after the opening, so that a writer who takes over later fences this file off.
	if err == nil {
		err = w.lock.Check()
	}
	if err == nil {
		err = journal.Truncate(w.synced + int64(own))
	}
	if err != nil {
		return errors.Join(err, journal.Close(), w.release())
	}
	w.journal, w.written = journal, own
	return nil
}

// ownBytes returns how much of pending is in the journal already, in whole lines. It returns errOvertaken if the
// journal has other lines in their place.
func (w *Writer) ownBytes(journal *os.File) (int, error) {
	info, err := journal.Stat()
	if err != nil {
		return 0, err
	}
	if info.Size() < w.synced {
		return 0, errOvertaken
	}
	tail, err := io.ReadAll(io.NewSectionReader(journal, w.synced, int64(len(w.pending)+maxLine)))
	if err != nil {
		return 0, err
	}
	lines := tail[:bytes.LastIndexByte(tail, '\n')+1]
	if !bytes.HasPrefix(w.pending, lines) {
		return 0, errOvertaken
	}
	return len(lines), nil
}

// Close saves what it can, and returns why anything is left unsaved.
func (w *Writer) Close() error {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.syncTimer != nil {
		w.syncTimer.Stop()
		w.syncTimer = nil
	}
	w.err = w.write()
	if w.err == nil {
		w.err = w.sync()
	}
	return errors.Join(w.err, w.refusal, w.release())
}

func (w *Writer) release() error {
	var errs []error
	if w.journal != nil {
		errs = append(errs, w.journal.Close())
	}
	if w.lock != nil {
		errs = append(errs, w.lock.Release())
	}
	w.journal, w.lock = nil, nil
	return errors.Join(errs...)
}
