package run

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"

	"github.com/bitloom-hpc/bitloom/core/output"
)

// The files of a run.
const (
	specFile    = "run.json"
	journalFile = "journal.jsonl"
	claimDir    = "lock.d"
)

// A run holds the user's source, and machines are shared.
const (
	privateFile   = 0o600
	privateFolder = 0o700
)

func kernelFile(i int) string { return fmt.Sprintf("kernel-%d.c", i+1) }
func cacheFile(i int) string  { return fmt.Sprintf("cache-%d.yaml", i+1) }

// openInside opens a regular file of dir, following no link out of it.
func openInside(dir, name string, flag int) (*os.File, error) {
	root, err := os.OpenRoot(dir)
	if err != nil {
		return nil, err
	}
	defer root.Close()
	return openRegular(root, name, flag)
}

func openRegular(root *os.Root, name string, flag int) (*os.File, error) {
	// Without O_NONBLOCK, opening a named pipe would wait for ever.
	f, err := root.OpenFile(name, flag|syscall.O_NONBLOCK, privateFile)
	if err != nil {
		return nil, err
	}
	if info, err := f.Stat(); err != nil || !info.Mode().IsRegular() {
		return nil, errors.Join(errors.New("not a regular file"), f.Close())
	}
	return f, nil
}

// ReadInside reads a regular file of at most limit bytes that lies inside dir.
func ReadInside(dir, name string, limit int64) ([]byte, error) {
	f, err := openInside(dir, name, os.O_RDONLY)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	data, err := io.ReadAll(io.LimitReader(f, limit+1))
	if int64(len(data)) > limit {
		return nil, fmt.Errorf("larger than the limit of %d bytes", limit)
	}
	return data, err
}

// writeInside replaces a file of a run atomically.
func writeInside(dir, name string, data []byte) error {
	return output.Replace(filepath.Join(dir, name), bytes.NewReader(data), privateFile)
}

// fsync is a variable so that tests can watch it and make it fail.
var fsync = (*os.File).Sync

// syncFile puts a file on stable storage, if its file system can do that.
func syncFile(f *os.File) error {
	err := fsync(f)
	if errors.Is(err, errors.ErrUnsupported) || errors.Is(err, syscall.EINVAL) {
		return nil
	}
	return err
}

// syncDir puts the names in a folder on stable storage, if the folder may be read and its file system can do that.
func syncDir(dir string) error {
	f, err := os.Open(dir)
	if err == nil {
		err = errors.Join(syncFile(f), f.Close())
	}
	// EBADF comes from systems that sync only what is open for writing, which a folder never is.
	if errors.Is(err, fs.ErrPermission) || errors.Is(err, syscall.EBADF) {
		return nil
	}
	return err
}
