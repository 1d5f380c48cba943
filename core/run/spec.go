package run

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"syscall"
	"time"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/core/search"
)

// The versions of the folders that this package writes. A run gets the lowest that can hold it.
const (
	Format      = 1
	TiledFormat = 2 // for a search of tiled layouts, which a reader of Format would take for damage
)

// Limits on a search. They lie far above any useful setting, and bound what a damaged run can ask for.
const (
	MaxPopulation  = 10_000
	MaxGenerations = 1_000_000
	MaxObjectives  = 16
)

// maxSource limits run.json and each kernel and hierarchy. It leaves room for the headers in a preprocessed kernel.
const maxSource = 16 << 20

// A Spec is everything that defines a search.
type Spec struct {
	Format  int       `json:"format"`
	Title   string    `json:"title"`
	Created time.Time `json:"created"`
	// The objectives are each kernel on each hierarchy, kernel by kernel.
	Kernels []Source `json:"kernels"`
	Caches  []Source `json:"caches"`

	// Elem, if not 0, is the size of an element in bytes, as given by --elem.
	Elem int `json:"elem,omitempty"`
	// Model names the cost model.
	Model string `json:"model"`
	// Alex reproduces the bugs of ALEX, the paper's tool.
	Alex bool `json:"alex,omitempty"`
	// SIMD, if not 0, is the width in bytes of a vector that must lie along one dimension.
	SIMD int `json:"simd,omitempty"`
	// PerArray gives each array its own layout. Otherwise the arrays of one rank share a layout.
	PerArray bool `json:"per_array,omitempty"`
	// Exact asks for every access to be simulated, in place of a sample.
	Exact bool `json:"exact,omitempty"`
	// Tiled makes it a search of tiled layouts. Without it, the run holds only fully interleaved ones.
	Tiled bool `json:"tiled,omitempty"`
	// Loops lets each candidate hold an order for the loops. It goes with Tiled, and with one kernel.
	Loops bool `json:"loops,omitempty"`

	// Shapes has the shape of each group of arrays, large enough for every kernel.
	Shapes      []layout.Shape `json:"shapes"`
	Search      search.Params  `json:"search"`
	Generations int            `json:"generations"`

	// Tuning is set if the search is the first step of a tuning.
	Tuning *Tuning `json:"tuning,omitempty"`
}

// A Tuning holds the settings that resuming a tuning needs.
type Tuning struct {
	BudgetSeconds float64 `json:"budget_seconds"`
	CFlags        string  `json:"cflags,omitempty"`
	Threads       int     `json:"threads,omitempty"`
	HugePages     bool    `json:"huge_pages,omitempty"`
	// Slurm says that it timed on a compute node.
	Slurm bool `json:"slurm,omitempty"`
}

// A Source is a preprocessed kernel or a hierarchy, stored in a file of its own.
type Source struct {
	Name     string   `json:"name"`
	Function string   `json:"function,omitempty"`
	Sizes    []string `json:"sizes,omitempty"` // as NAME=VALUE
	Sum      string   `json:"sum"`             // the CRC-32 of Text
	Text     string   `json:"-"`
	// Host marks a hierarchy that was detected on the machine where the run began.
	Host bool `json:"host,omitempty"`
	// Listing is a kernel's lines as the user wrote them. It is only for display.
	Listing []Line `json:"listing,omitempty"`
}

// A Line is one line of a kernel's file, with the indices of the array references on it.
type Line struct {
	Number int    `json:"number"`
	Text   string `json:"text"`
	Refs   []int  `json:"refs,omitempty"`
}

// A sourceFile is a source with the name of its file.
type sourceFile struct {
	name   string
	source *Source
}

func (s *Spec) sourceFiles() []sourceFile {
	var files []sourceFile
	for i := range s.Kernels {
		files = append(files, sourceFile{kernelFile(i), &s.Kernels[i]})
	}
	for i := range s.Caches {
		files = append(files, sourceFile{cacheFile(i), &s.Caches[i]})
	}
	return files
}

// Files returns the paths of the kernels and hierarchies of the run in dir.
func (s *Spec) Files(dir string) (paths []string) {
	for _, f := range s.sourceFiles() {
		paths = append(paths, filepath.Join(dir, f.name))
	}
	return paths
}

// check refuses a specification that no release could have written.
func (s *Spec) check() error {
	objectives, p := len(s.Kernels)*len(s.Caches), s.Search
	if err := p.Check(); err != nil {
		return err
	}
	switch {
	case objectives < 1 || objectives > MaxObjectives:
		return fmt.Errorf("there are %d pairs of a kernel and a hierarchy; want 1 to %d", objectives, MaxObjectives)
	case p.Strategy == "":
		return errors.New("the strategy is missing")
	case min(p.Mu, p.Lambda) < 1 || max(p.Mu, p.Lambda) > MaxPopulation:
		return fmt.Errorf("mu is %d and lambda %d; each must be from 1 to %d", p.Mu, p.Lambda, MaxPopulation)
	case s.Generations < 0 || s.Generations > MaxGenerations:
		return fmt.Errorf("there are %d generations; want 0 to %d", s.Generations, MaxGenerations)
	case s.Tiled != (s.Format == TiledFormat):
		return fmt.Errorf("format %d goes with tiled layouts, and no other does", TiledFormat)
	case s.Tiled && !p.SearchesTiles():
		return fmt.Errorf("the %s strategy cannot search tiled layouts", p.Strategy)
	case s.Loops && (!s.Tiled || len(s.Kernels) > 1):
		return errors.New("a search of loop orders needs tiled layouts, and one kernel")
	case s.Tuning != nil && (s.Tuning.BudgetSeconds <= 0 || s.Tuning.Threads < 0):
		return errors.New("the tuning's budget or threads are out of range")
	case len(s.Shapes) == 0 && !s.Loops:
		return errors.New("the arrays' shapes are missing")
	}
	for _, shape := range s.Shapes {
		if _, err := layout.ParseShape(shape.String()); err != nil {
			return err
		}
	}
	return nil
}

// encodeSpec returns the content of run.json, and the specification as Open will read it back. It refuses what Open
// would refuse.
func encodeSpec(spec Spec) ([]byte, Spec, error) {
	spec.Format = Format
	if spec.Tiled {
		spec.Format = TiledFormat
	}
	spec.Search = spec.Search.WithDefaults()
	spec.Kernels = slices.Clone(spec.Kernels)
	spec.Caches = slices.Clone(spec.Caches)
	for _, f := range spec.sourceFiles() {
		if len(f.source.Text) > maxSource {
			return nil, spec, fmt.Errorf("%s is larger than the limit of %d MiB", f.source.Name, maxSource>>20)
		}
		f.source.Sum = checksum([]byte(f.source.Text))
	}
	data, err := json.MarshalIndent(spec, "", "  ")
	if err != nil {
		return nil, spec, err
	}
	data = append(data, '\n')
	if len(data) > maxSource {
		return nil, spec, fmt.Errorf("%s would be larger than the limit of %d MiB", specFile, maxSource>>20)
	}
	decoded, err := decodeSpec(data)
	if err != nil {
		return nil, spec, err
	}
	given := spec.sourceFiles()
	for i, f := range decoded.sourceFiles() {
		f.source.Text = given[i].source.Text
	}
	return data, decoded, nil
}

// decodeSpec reads the content of run.json. Of a newer format it returns only the number.
func decodeSpec(data []byte) (Spec, error) {
	var version struct{ Format int }
	if err := json.Unmarshal(data, &version); err != nil {
		return Spec{}, err
	}
	spec := Spec{Format: version.Format}
	if spec.Format > TiledFormat {
		return spec, nil
	}
	if spec.Format < 1 {
		return spec, errors.New("the format's version is missing")
	}
	if err := json.Unmarshal(data, &spec); err != nil {
		return spec, err
	}
	return spec, spec.check()
}

// ReadSpec reads what defines a run, without the sources' text.
func ReadSpec(dir string) (spec Spec, err error) {
	data, err := ReadInside(dir, specFile, maxSource)
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR) {
		return spec, input.Pos{File: dir}.Errorf("no run here; \"bitloom runs\" lists the saved ones")
	}
	if err == nil && isBlank(data) {
		return spec, emptied(dir, specFile)
	}
	if err == nil {
		spec, err = decodeSpec(data)
	}
	if spec.Format > TiledFormat {
		return Spec{}, input.Pos{File: filepath.Join(dir, specFile)}.Errorf(
			"the run has format %d, which is newer than this bitloom's %d; use a newer bitloom",
			spec.Format, TiledFormat)
	}
	return spec, damaged(dir, specFile, err)
}

// readWholeSpec reads what defines a run, with the sources' text.
func readWholeSpec(dir string) (Spec, error) {
	spec, err := ReadSpec(dir)
	if err != nil {
		return spec, err
	}
	for _, f := range spec.sourceFiles() {
		data, err := ReadInside(dir, f.name, maxSource)
		switch {
		case err != nil:
			return spec, damaged(dir, f.name, err)
		case checksum(data) == f.source.Sum:
			f.source.Text = string(data)
		case isBlank(data):
			return spec, emptied(dir, f.name)
		default:
			return spec, damaged(dir, f.name, errors.New("it has changed since the run began"))
		}
	}
	return spec, nil
}

// damaged blames a file of a run for err, if that is not nil.
func damaged(dir, file string, err error) error {
	if err == nil {
		return nil
	}
	return input.Pos{File: filepath.Join(dir, file)}.Errorf("damaged run: %v", input.Reason(err))
}
