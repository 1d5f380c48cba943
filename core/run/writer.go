package run

import (
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"syscall"
	"time"

	"github.com/bitloom-hpc/bitloom/core/input"
)

// A Writer saves records. If the disk is full or read-only it keeps them, says
// so through Err, and tries again with the next. It is not safe for concurrent use.
type Writer struct {
	Dir string
	// spec is set until the folder has been made.
	spec    *Spec
	lock    *Lock
	journal *os.File
	size    int64 // of the records known to be whole
	pending []byte
	synced  time.Time
	err     error
}

// Create starts a run in dir. It refuses a folder that is taken; a disk that
// cannot be written is no reason to fail.
func Create(dir string, spec Spec) (*Writer, error) {
	spec.Format, spec.Kernels, spec.Caches = Format, slices.Clone(spec.Kernels), slices.Clone(spec.Caches)
	w := &Writer{Dir: dir, spec: &spec}
	if w.flush(); input.IsBad(w.err) {
		return nil, errors.Join(w.err, w.release())
	}
	return w, nil
}

// Resume opens a run to go on with it. A torn last record is dropped.
func Resume(dir string) (*Writer, State, error) {
	if _, err := ReadSpec(dir); err != nil {
		return nil, State{}, err
	}
	w := &Writer{Dir: dir}
	if w.lock, w.err = Acquire(dir); errors.Is(w.err, ErrBusy) {
		return nil, State{}, w.err
	}
	r, err := Open(dir)
	if err != nil {
		return nil, State{}, errors.Join(err, w.release())
	}
	w.size = r.offset
	w.flush()
	return w, r.State, nil
}

// Err returns why the latest records are not saved, or nil.
func (w *Writer) Err() error { return w.err }

// Append saves a record.
func (w *Writer) Append(r Record) {
	line, err := encodeLine(r)
	if w.err = err; err == nil {
		w.pending = append(w.pending, line...)
		w.flush()
	}
}

func (w *Writer) flush() {
	if w.err = w.prepare(); w.err != nil {
		return
	}
	if _, w.err = w.journal.WriteAt(w.pending, w.size); w.err != nil {
		return
	}
	w.size, w.pending = w.size+int64(len(w.pending)), w.pending[:0]
	// A write survives the process at once; this is for the node's sake.
	if time.Since(w.synced) > time.Second {
		w.err, w.synced = w.journal.Sync(), time.Now()
	}
}

// prepare does whatever is still missing before records can be written.
func (w *Writer) prepare() (err error) {
	if w.spec != nil {
		if err := w.create(); err != nil {
			return err
		}
		w.spec = nil
	}
	if w.lock == nil {
		if w.lock, err = Acquire(w.Dir); err != nil {
			return err
		}
		if r, err := Open(w.Dir); err != nil || r.offset != w.size {
			return errors.Join(errors.New("another process has written to the run meanwhile"), w.release())
		}
	}
	if w.journal == nil {
		if w.journal, err = openInside(w.Dir, journalFile, os.O_WRONLY); err != nil {
			return err
		}
		return w.journal.Truncate(w.size)
	}
	return nil
}

func (w *Writer) create() (err error) {
	if err := w.claim(); err != nil {
		return err
	}
	write := func(file string, data []byte) error { return WriteWhole(filepath.Join(w.Dir, file), data, 0o644) }
	if err := w.spec.sources(func(file string, s *Source) error {
		s.Sum = sum([]byte(s.Text))
		return write(file, []byte(s.Text))
	}); err != nil {
		return err
	}
	if err := write(journalFile, nil); err != nil {
		return err
	}
	data, err := json.MarshalIndent(w.spec, "", "  ")
	if err != nil {
		return err
	}
	// This comes last: it is what makes the folder a run.
	return write(specFile, append(data, '\n'))
}

// claim makes and locks the folder, unless something in it would be lost.
func (w *Writer) claim() (err error) {
	at := input.Pos{File: w.Dir}
	taken := func() error {
		return at.Errorf("the folder already holds a run; go on with \"bitloom resume\", or choose another folder")
	}
	if err := os.MkdirAll(w.Dir, 0o755); errors.Is(err, syscall.ENOTDIR) {
		return at.Errorf("not a folder")
	} else if err != nil {
		return err
	}
	if Exists(w.Dir) && Holder(w.Dir) == "" {
		return taken()
	}
	if w.lock != nil {
		return nil
	}
	// With a lock file there, these are the leavings of a start that was killed.
	if _, err := os.Lstat(filepath.Join(w.Dir, lockFile)); err != nil {
		for _, file := range []string{journalFile, kernelFile(0), cacheFile(0)} {
			if _, err := os.Lstat(filepath.Join(w.Dir, file)); err == nil {
				return at.Errorf("the folder holds a %s that a run would overwrite; choose another folder", file)
			}
		}
	}
	if w.lock, err = Acquire(w.Dir); err == nil && Exists(w.Dir) {
		return taken()
	}
	return err
}

// Close saves what it can, and returns why anything is left unsaved.
func (w *Writer) Close() error {
	w.synced = time.Time{}
	w.flush()
	return errors.Join(w.err, w.release())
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
