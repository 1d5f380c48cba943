package run

import (
	"bytes"
	"errors"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"sync"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/core/output"
)

// A Reader follows a run, which another process may still be writing.
type Reader struct {
	State
	Dir string
	// offset and lines count what has been read of the journal.
	offset int64
	lines  int
	// damage, if not nil, is what is wrong with the next line.
	damage error
	// misfits has the keys, as saved, of the individuals that had to be widened.
	misfits map[string]bool
}

// Open reads a run. It reads nothing outside dir.
func Open(dir string) (*Reader, error) {
	spec, err := readWholeSpec(dir)
	if err != nil {
		return nil, err
	}
	r := &Reader{State: State{Spec: spec}, Dir: dir}
	_, err = r.Poll()
	return r, err
}

// Poll reads the records that are new, and reports whether there were any. A last line without its line end was cut
// short or is still being written, and is left for later.
func (r *Reader) Poll() (changed bool, err error) {
	f, err := openInside(r.Dir, journalFile, os.O_RDONLY)
	if err != nil {
		return false, damaged(r.Dir, journalFile, err)
	}
	defer f.Close()
	before := r.lines
	r.damage = nil
	for more := true; more && r.damage == nil; {
		more, err = r.readChunk(f)
	}
	changed = r.lines > before
	if r.damage != nil {
		return changed, input.Pos{File: filepath.Join(r.Dir, journalFile), Line: r.lines + 1}.Errorf(
			"damaged run: %v; \"bitloom recover %s\" copies the records before this line to a new run",
			r.damage, output.QuotePath(r.Dir))
	}
	return changed, damaged(r.Dir, journalFile, err)
}

// readChunk applies the whole lines in the next maxLine bytes, and reports whether there were any.
func (r *Reader) readChunk(journal *os.File) (bool, error) {
	info, err := journal.Stat()
	if err != nil || info.Size() <= r.offset {
		return false, err
	}
	data := make([]byte, min(info.Size()-r.offset, int64(maxLine)))
	n, err := journal.ReadAt(data, r.offset)
	if err != nil && !errors.Is(err, io.EOF) {
		return false, err
	}
	end := bytes.LastIndexByte(data[:n], '\n')
	if end >= 0 {
		r.damage = r.applyLines(bytes.Split(data[:end], []byte("\n")))
	} else if n == maxLine {
		r.damage = errTooLong
	}
	return end >= 0, nil
}

// applyLines applies lines up to the first that is damaged, and returns what is wrong with that one.
func (r *Reader) applyLines(lines [][]byte) error {
	records, errs := decodeLines(lines)
	for i, record := range records {
		if errs[i] != nil {
			return errs[i]
		}
		keep := r.widenRecord(&record)
		if keep {
			if err := r.Check(record); err != nil {
				return err
			}
			r.Apply(record)
		}
		r.lines++
		r.offset += int64(len(lines[i])) + 1
	}
	return nil
}

// decodeLines uses all cores, because decoding is most of the time that a long run takes to open.
func decodeLines(lines [][]byte) ([]Record, []error) {
	records := make([]Record, len(lines))
	errs := make([]error, len(lines))
	workers := min(runtime.GOMAXPROCS(0), len(lines))
	var wg sync.WaitGroup
	for w := range workers {
		wg.Go(func() {
			for i := w; i < len(lines); i += workers {
				records[i], errs[i] = decodeLine(lines[i])
			}
		})
	}
	wg.Wait()
	return records, errs
}
