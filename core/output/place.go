package output

import (
	"cmp"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
)

// A place is where a path leads, whether or not a file is there yet.
type place struct {
	// Neither of these holds a symbolic link, unless the file is a device or a pipe.
	dir, name string
	// info is nil if there is no file.
	info fs.FileInfo
}

func locate(path string) (p place, err error) {
	p.info, err = os.Stat(path) // this also finds a loop of links
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return p, err
	}
	for {
		// Split does not clean the path, which would be wrong for "link/..".
		p.dir, p.name = filepath.Split(path)
		p.dir, err = filepath.EvalSymlinks(cmp.Or(p.dir, "."))
		if err != nil || p.isDevice() {
			return p, err
		}
		path, err = os.Readlink(p.path())
		if err != nil {
			return p, nil
		}
		if !filepath.IsAbs(path) {
			path = p.dir + "/" + path
		}
	}
}

func (p place) path() string { return filepath.Join(p.dir, p.name) }

func (p place) is(q place) bool {
	return os.SameFile(p.info, q.info) || p.name == q.name && same(p.dir, q.dir)
}

func same(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(infoA, infoB)
}

func (p place) isDevice() bool { return p.info != nil && !p.info.Mode().IsRegular() }

// stream returns standard output or error if that is the file, which must then be added to and not replaced.
func (p place) stream() *os.File {
	for _, f := range []*os.File{os.Stdout, os.Stderr} {
		if info, err := f.Stat(); err == nil && os.SameFile(info, p.info) {
			return f
		}
	}
	return nil
}

// A saved run or a campaign is known by its first file, and owns these names and all in these folders.
var saved = []struct {
	first   string
	names   *regexp.Regexp
	folders []string
}{
	{"run.json", regexp.MustCompile(`(?i)^(run\.json|journal\.jsonl|lock\.d|kernel-\d+\.c|cache-\d+\.yaml)$`),
		[]string{"lock.d"}},
	{"campaign.json", regexp.MustCompile(`(?i)^(campaign\.json|batches\.json|lock\.d|slurm)$`),
		[]string{"lock.d", "jobs", "status", "slurm"}},
}

// belongsToRun reports whether p is a file of a saved run or campaign, or of the run that will be saved in next.
func (p place) belongsToRun(next string) bool {
	parent := filepath.Join(p.dir, "..")
	for _, s := range saved {
		holds := func(dir string) bool {
			_, err := os.Lstat(filepath.Join(dir, s.first))
			return err == nil || s.first == "run.json" && same(dir, next)
		}
		inside := func(folder string) bool { return same(p.dir, filepath.Join(parent, folder)) }
		if s.names.MatchString(p.name) && holds(p.dir) || slices.ContainsFunc(s.folders, inside) && holds(parent) {
			return true
		}
	}
	return false
}
