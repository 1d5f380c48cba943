package campaign

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"syscall"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/core/output"
	"github.com/bitloom-hpc/bitloom/core/run"
	"github.com/bitloom-hpc/bitloom/hw/slurm"
	"github.com/bitloom-hpc/bitloom/sim/study"
)

// The parts of a campaign's folder.
const (
	planFile    = "campaign.json"
	batchesFile = "batches.json"
	jobsDir     = "jobs"
	statusDir   = "status"
	slurmDir    = "slurm"
	scriptFile  = "job.sh" // in slurmDir

	// maxFile keeps a damaged file from exhausting the memory.
	maxFile = 256 << 20
)

// A Campaign is a plan in its folder.
type Campaign struct {
	*plan
	Dir string
	// unsaved says that the folder has another plan, or none.
	unsaved bool
	// done remembers the jobs that need no second look.
	done  map[string]Status
	queue queueState
}

// Exists reports whether dir holds a campaign.
func Exists(dir string) bool {
	_, err := os.Lstat(filepath.Join(dir, planFile))
	return err == nil
}

// Load opens the campaign that name stands for: a campaign's folder, a campaign file, or "paper". For the last two
// it checks all that the file names, and plans the campaign in dir, or in the default folder if dir is empty.
// It changes nothing: Run saves the plan.
func Load(ctx context.Context, name, dir string) (*Campaign, error) {
	g, dir, err := locate(name, dir)
	if err != nil {
		return nil, err
	}
	if g == nil {
		return Open(dir)
	}
	var saved []Source
	if earlier, err := Open(dir); err == nil {
		saved = earlier.Kernels
	}
	p, err := g.plan(ctx, saved)
	if err != nil {
		return nil, err
	}
	return p.in(dir)
}

// Find opens the campaign that name stands for, as it was last saved.
func Find(name, dir string) (*Campaign, error) {
	_, dir, err := locate(name, dir)
	if err != nil {
		return nil, err
	}
	return Open(dir)
}

// locate returns the campaign's folder, and its grid unless name is that folder.
func locate(name, dir string) (*grid, string, error) {
	if Exists(name) && dir == "" {
		return nil, name, nil
	}
	if Exists(name) && name != paperName {
		return nil, "", input.Errorf("--run has no effect: %s is a campaign's folder itself", name)
	}
	g, err := readGrid(name)
	if err == nil && dir == "" {
		dir, err = g.defaultDir()
	}
	return g, dir, err
}

// defaultDir is the same for the same file, so that running it again finds the results.
func (g *grid) defaultDir() (string, error) {
	base, err := study.RunsDir()
	name := "campaign-" + study.Slug(g.Name)
	if g.path != "" {
		name += fmt.Sprintf("-%.3x", sha256.Sum256([]byte(g.path)))
	}
	return filepath.Join(base, name), err
}

// in returns the plan as the campaign in dir, unless it would overwrite something else there.
func (p *plan) in(dir string) (*Campaign, error) {
	at := input.Pos{File: dir}
	if info, err := os.Stat(dir); err == nil && !info.IsDir() || errors.Is(err, syscall.ENOTDIR) {
		return nil, at.Errorf("not a folder")
	}
	if run.Exists(dir) {
		return nil, at.Errorf("the folder holds a single run; choose another for the campaign")
	}
	if Exists(dir) {
		if _, err := Open(dir); err != nil && !errors.Is(err, errTruncated) {
			return nil, err
		}
	} else if script, err := os.ReadFile(filepath.Join(dir, slurmDir, scriptFile)); err == nil &&
		string(script) != slurm.Script {
		return nil, at.Errorf("the folder holds a %s/%s that a campaign would overwrite; choose another folder",
			slurmDir, scriptFile)
	}
	dir, err := filepath.Abs(dir)
	return &Campaign{plan: p, Dir: dir, unsaved: true}, err
}

// save writes the plan, if it is new. The runs of jobs that it no longer lists stay in the folder.
func (c *Campaign) save() (err error) {
	if !c.unsaved {
		return nil
	}
	for _, sub := range []string{jobsDir, statusDir} {
		err = cmp.Or(err, os.MkdirAll(filepath.Join(c.Dir, sub), 0o700))
	}
	if err == nil {
		err = writeJSON(filepath.Join(c.Dir, planFile), c.plan)
	}
	c.unsaved = err != nil
	return err
}

// DropTimings makes this a campaign of searches alone, until its file is loaded again.
func (c *Campaign) DropTimings() { c.Bench, c.done, c.unsaved = false, nil, true }

func writeJSON[T any](path string, value T) error {
	data, err := json.Marshal(value)
	if err != nil {
		return err
	}
	return output.Replace(path, bytes.NewReader(append(data, '\n')), 0o600) // a plan holds the user's sources
}

// errTruncated marks a file that a crash has cut short, by striking after its rename and before its data were written.
var errTruncated = errors.New("the file is empty or cut short")

// isTruncated reports whether data is only the start of a JSON value. Blocks that were never written read as zeros.
func isTruncated(data []byte) bool {
	written, _, _ := bytes.Cut(data, []byte{0})
	err := json.NewDecoder(bytes.NewReader(written)).Decode(new(json.RawMessage))
	return errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF)
}

func readJSON[T any](dir, file string) (value T, err error) {
	data, err := run.ReadInside(dir, file, maxFile)
	if err == nil {
		err = json.Unmarshal(data, &value)
		if err != nil && isTruncated(data) {
			return value, errTruncated
		}
	}
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		err = input.Pos{File: filepath.Join(dir, file)}.Errorf("damaged campaign: %v", input.Reason(err))
	}
	return value, err
}

var jobName = regexp.MustCompile(`^\w[\w.-]*$`)

// Open reads the campaign in dir.
func Open(dir string) (*Campaign, error) {
	p, err := readJSON[plan](dir, planFile)
	at := input.Pos{File: filepath.Join(dir, planFile)}
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, input.Pos{File: dir}.Errorf("no campaign here")
	case errors.Is(err, errTruncated):
		return nil, fmt.Errorf("%w: %w; run the campaign's own file again, with --run %s; no result is lost",
			at.Errorf("damaged campaign"), err, output.QuotePath(dir))
	case p.Format > run.Format:
		return nil, at.Errorf("the campaign has format %d, which is newer than this bitloom's %d; use a newer bitloom",
			p.Format, run.Format)
	case err != nil:
		return nil, err
	}
	if len(p.Jobs) == 0 || slices.ContainsFunc(p.Jobs, p.isImpossible) {
		return nil, at.Errorf("damaged campaign: impossible jobs")
	}
	dir, err = filepath.Abs(dir)
	return &Campaign{plan: &p, Dir: dir}, err
}

func (p *plan) isImpossible(j Job) bool {
	within := func(i, n int) bool { return i >= 0 && i < n }
	return !jobName.MatchString(j.Name) || !within(j.Kernel, len(p.Kernels)) ||
		!within(j.Hierarchy, len(p.Hierarchies)) || !within(j.Settings, len(p.Settings))
}

// Path returns where a job's run is, or will be.
func (c *Campaign) Path(j Job) string { return filepath.Join(c.Dir, jobsDir, j.Name) }

// RunDir returns the folder of a job's run. It refuses a link that leads out of the campaign.
func (c *Campaign) RunDir(j Job) (string, error) {
	root, err := os.OpenRoot(c.Dir)
	if err != nil {
		return "", err
	}
	defer root.Close()
	if _, err := root.Stat(filepath.Join(jobsDir, j.Name)); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return "", input.Pos{File: c.Path(j)}.Errorf("damaged campaign: %v", input.Reason(err))
	}
	return c.Path(j), nil
}
