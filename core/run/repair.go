package run

import (
	"errors"
	"path/filepath"

	"github.com/bitloom-hpc/bitloom/core/input"
)

// Repair writes run.json, the kernels and the hierarchies again where a crash has left them empty or missing. spec
// must be what the run was created with, the sources' text included.
//
// It never changes the journal, nor a file that has content, and does nothing if no file is lost. It refuses a spec
// that contradicts what is left of the run. If run.json is lost, a wrong seed or strategy cannot be detected.
func Repair(dir string, spec Spec) (err error) {
	_, spec, err = encodeSpec(spec)
	if err != nil {
		return input.Pos{File: dir}.Errorf("the run cannot be repaired: %v", err)
	}
	if !Exists(dir) && !hasRecords(dir) {
		return nil
	}
	if !isLost(dir, specFile) && len(lostSources(dir, &spec)) == 0 {
		return nil
	}
	lock, err := lockRun(dir)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, lock.Release()) }()
	if !isLost(dir, specFile) {
		return repairSources(dir, &spec)
	}
	lost := lostSources(dir, &spec)
	if err := adoptSources(dir, &spec); err != nil {
		return err
	}
	if err := checkJournalFits(dir, spec); err != nil {
		return err
	}
	specData, _, err := encodeSpec(spec)
	if err != nil {
		return err
	}
	if err := writeSources(dir, lost); err != nil {
		return err
	}
	return writeInside(dir, specFile, specData)
}

// repairSources restores the lost sources of a run whose run.json, with their checksums, is intact.
func repairSources(dir string, given *Spec) error {
	saved, err := ReadSpec(dir)
	if err != nil {
		return err
	}
	texts := map[string]string{}
	for _, f := range given.sourceFiles() {
		texts[f.name] = f.source.Text
	}
	lost := lostSources(dir, &saved)
	for _, f := range lost {
		f.source.Text = texts[f.name]
		if checksum([]byte(f.source.Text)) != f.source.Sum {
			return contradicts(dir, f.name)
		}
	}
	return writeSources(dir, lost)
}

// adoptSources compares spec with the sources that are left. A detected hierarchy may differ from node to node, so
// there the file is right and spec is changed.
func adoptSources(dir string, spec *Spec) error {
	for _, f := range spec.sourceFiles() {
		if isLost(dir, f.name) {
			continue
		}
		data, err := ReadInside(dir, f.name, maxSource)
		if err != nil {
			return damaged(dir, f.name, err)
		}
		if string(data) != f.source.Text && !f.source.Host {
			return contradicts(dir, f.name)
		}
		f.source.Text = string(data)
	}
	return nil
}

// checkJournalFits refuses a spec under which an intact record is impossible. A garbled line says nothing about the
// spec, and is left for Recover.
func checkJournalFits(dir string, spec Spec) error {
	r := &Reader{State: State{Spec: spec}, Dir: dir}
	_, err := r.Poll()
	switch {
	case r.damage == nil:
		return err
	case errors.Is(r.damage, errChecksum), errors.Is(r.damage, errNotARecord), errors.Is(r.damage, errTooLong):
		return nil
	}
	return contradicts(dir, journalFile)
}

func contradicts(dir, file string) error {
	at := input.Pos{File: filepath.Join(dir, file)}
	return at.Errorf("the run cannot be repaired: this file belongs to a search with other settings")
}
