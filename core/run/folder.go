package run

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"syscall"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/core/output"
)

// Exists reports whether dir holds a run. It does not if a crash emptied the run's files before any record was
// saved: then there is nothing to resume, and Create starts again in the folder.
func Exists(dir string) bool {
	if !isPresent(dir, specFile) {
		return false
	}
	if hasRecords(dir) {
		return true
	}
	if isLost(dir, specFile) {
		return false
	}
	spec, err := ReadSpec(dir)
	if err != nil {
		return true
	}
	return isPresent(dir, journalFile) && len(lostSources(dir, &spec)) == 0
}

func isPresent(dir, name string) bool {
	_, err := os.Lstat(filepath.Join(dir, name))
	return err == nil
}

// hasRecords reports whether the journal has a whole line. One that cannot be read may have.
func hasRecords(dir string) bool {
	f, err := openInside(dir, journalFile, os.O_RDONLY)
	if err != nil {
		return isPresent(dir, journalFile)
	}
	defer f.Close()
	for r := bufio.NewReader(f); ; {
		_, err := r.ReadSlice('\n')
		if !errors.Is(err, bufio.ErrBufferFull) {
			return !errors.Is(err, io.EOF)
		}
	}
}

// isBlank reports whether data is what a crash leaves of a file that was never synced: nothing, or zeros.
func isBlank(data []byte) bool { return len(bytes.Trim(data, "\x00")) == 0 }

// isLost reports whether a file is blank or missing.
func isLost(dir, name string) bool {
	data, err := ReadInside(dir, name, maxSource)
	return errors.Is(err, fs.ErrNotExist) || err == nil && isBlank(data)
}

// lostSources lists the kernels and hierarchies whose files are blank or missing, though they had content.
func lostSources(dir string, spec *Spec) []sourceFile {
	return slices.DeleteFunc(spec.sourceFiles(), func(f sourceFile) bool {
		return !isLost(dir, f.name) || f.source.Sum == checksum(nil) && isPresent(dir, f.name)
	})
}

// emptied is the error for a blank file.
func emptied(dir, file string) error {
	cause := "the file is empty, as after a crash of the node"
	if !hasRecords(dir) {
		cause += "; no result had been saved, so start the search again in this folder"
	}
	return damaged(dir, file, errors.New(cause))
}

// claimFolder makes and locks the folder for a new run, unless something in it would be lost.
func claimFolder(dir string) (*Lock, error) {
	err := os.MkdirAll(dir, privateFolder)
	if errors.Is(err, syscall.ENOTDIR) {
		return nil, input.Pos{File: dir}.Errorf("not a folder")
	}
	if err != nil {
		return nil, err
	}
	// If the folder has a writer, the error of Acquire says more: it names that writer.
	if err := checkVacant(dir); err != nil && Holder(dir) == "" {
		return nil, err
	}
	lock, err := Acquire(dir)
	if err != nil {
		return nil, err
	}
	// Another run may have begun and ended since the first look.
	if err := checkVacant(dir); err != nil {
		return nil, errors.Join(err, lock.Release())
	}
	return lock, nil
}

// checkVacant refuses a folder in which a new run would overwrite something of value.
func checkVacant(dir string) error {
	at := input.Pos{File: dir}
	if Exists(dir) {
		return at.Errorf("the folder already holds a run; go on with \"bitloom resume\", or choose another folder")
	}
	// A start that did not finish has left run.json or the journal, which is written first.
	journal, err := ReadInside(dir, journalFile, maxSource)
	leftOver := isPresent(dir, specFile) ||
		err == nil && (isBlank(journal) || bytes.HasPrefix(journal, []byte(linePrefix)))
	entries, _ := os.ReadDir(dir) // a folder that cannot be read fails soon enough
	for _, e := range entries {
		if !leftOver && contentFile.MatchString(e.Name()) || e.Name() == journalFile && hasRecords(dir) {
			return at.Errorf("the folder holds a %s that a run would overwrite; choose another folder", e.Name())
		}
	}
	return nil
}

var contentFile = regexp.MustCompile(`^(journal\.jsonl|kernel-\d+\.c|cache-\d+\.yaml)$`)

// writeFolder writes the files of a new run. specData is the content of run.json, and journal may be nil.
func writeFolder(dir string, spec *Spec, specData []byte, journal io.Reader) error {
	// What an unfinished start left must not make the folder a run too early.
	if err := os.Remove(filepath.Join(dir, specFile)); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if err := writeJournal(dir, journal); err != nil {
		return err
	}
	if err := writeSources(dir, spec.sourceFiles()); err != nil {
		return err
	}
	// This comes last, because it is what makes the folder a run.
	if err := writeInside(dir, specFile, specData); err != nil {
		return err
	}
	return errors.Join(syncDir(dir), syncDir(filepath.Dir(filepath.Clean(dir))))
}

func writeJournal(dir string, content io.Reader) error {
	if content != nil {
		return output.Replace(filepath.Join(dir, journalFile), content, privateFile)
	}
	// Nothing is replaced, so a writer that was suspended here and lost its lock cannot empty its successor's journal.
	f, err := openInside(dir, journalFile, os.O_WRONLY|os.O_CREATE)
	if err != nil {
		return err
	}
	return f.Close()
}

func writeSources(dir string, files []sourceFile) error {
	for _, f := range files {
		if err := writeInside(dir, f.name, []byte(f.source.Text)); err != nil {
			return err
		}
	}
	return nil
}

// lockRun locks the folder of an existing run.
//
// A writer that was evicted may have been suspended between checking its lock and writing, and a host that was cut
// off may still flush its cache. So the journal is then replaced by a copy (fencing): late writes go to the old file,
// which no longer has a name.
func lockRun(dir string) (*Lock, error) {
	lock, err := Acquire(dir)
	if err != nil || !lock.evicted {
		return lock, err
	}
	// If there is no room for the copy, the evicted writer's own check of its lock has to do.
	if journal, err := openInside(dir, journalFile, os.O_RDONLY); err == nil {
		defer journal.Close()
		if info, err := journal.Stat(); err == nil {
			_ = output.Replace(filepath.Join(dir, journalFile), journal, info.Mode())
			_ = syncDir(dir)
		}
	}
	return lock, nil
}
