package run

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"os"
	"path/filepath"
)

// The files of a run.
const (
	specFile    = "run.json"
	journalFile = "journal.jsonl"
	lockFile    = "lock"
)

func kernelFile(i int) string { return fmt.Sprintf("kernel-%d.c", i+1) }
func cacheFile(i int) string  { return fmt.Sprintf("cache-%d.yaml", i+1) }

// sources calls visit for each kernel and hierarchy, with the name of its file.
func (s *Spec) sources(visit func(file string, source *Source) error) error {
	var errs []error
	for i := range s.Kernels {
		errs = append(errs, visit(kernelFile(i), &s.Kernels[i]))
	}
	for i := range s.Caches {
		errs = append(errs, visit(cacheFile(i), &s.Caches[i]))
	}
	return cmp.Or(errs...)
}

func sum(data []byte) string { return fmt.Sprintf("%08x", crc32.ChecksumIEEE(data)) }

// A journal line is JSON, with the checksum at a fixed place.
const (
	linePrefix = `{"sum":"`
	lineMiddle = `","record":`
	lineHead   = len(linePrefix) + 8 + len(lineMiddle)
)

func encodeLine(r Record) ([]byte, error) {
	body, err := json.Marshal(r)
	return fmt.Appendf(nil, "%s%s%s%s}\n", linePrefix, sum(body), lineMiddle, body), err
}

func decodeLine(line []byte) (r Record, err error) {
	if len(line) <= lineHead || !bytes.HasSuffix(line, []byte("}")) {
		return r, errors.New("not a record")
	}
	body := line[lineHead : len(line)-1]
	if string(line[:lineHead]) != linePrefix+sum(body)+lineMiddle {
		return r, errors.New("the checksum does not match")
	}
	return r, json.Unmarshal(body, &r)
}

// Exists reports whether dir holds a run.
func Exists(dir string) bool {
	_, err := os.Lstat(filepath.Join(dir, specFile))
	return err == nil
}

// WriteWhole replaces a file so that a reader sees all of it or none.
func WriteWhole(path string, data []byte, mode os.FileMode) error {
	f, err := os.CreateTemp(filepath.Dir(path), ".new-*")
	if err != nil {
		return err
	}
	_, err = f.Write(data)
	if err = errors.Join(err, f.Chmod(mode), f.Close()); err == nil {
		err = os.Rename(f.Name(), path)
	}
	if err != nil {
		return errors.Join(err, os.Remove(f.Name()))
	}
	return nil
}
