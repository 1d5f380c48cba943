package host

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/bitloom-hpc/bitloom/core/output"
	"github.com/bitloom-hpc/bitloom/hw/internal/sys"
	"github.com/bitloom-hpc/bitloom/sim/hierarchy"
)

// The kinds of file that are kept in the cache folder.
const (
	curveFile = "latency"
	// The number rises whenever the costs change their meaning.
	calibrationFile = "calibration-2"
)

// A calibration is the machine model's costs, with the cache sizes that they were fitted to.
type calibration struct {
	hierarchy.Core
	// Capacities is missing from older files, which were fitted to the reported sizes.
	Capacities []int64
}

func capacities(caches []Cache) (sizes []int64) {
	for _, c := range caches {
		sizes = append(sizes, c.Bytes())
	}
	return sizes
}

// Recall loads the latency curve and the calibration that were stored for this
// model of CPU, and reports whether there is a curve.
func (m *Machine) Recall() bool {
	var curve Curve
	if !m.load(curveFile, &curve) || !curve.valid() {
		curve = Curve{}
	}
	m.Curve, m.Core, m.unusedCore = curve, nil, nil
	var stored calibration
	if m.load(calibrationFile, &stored) && stored.Page > 0 {
		m.Core, m.fittedTo = &stored.Core, stored.Capacities
		if m.fittedTo == nil {
			m.fittedTo = capacities(m.Caches)
		}
	}
	m.reconcile()
	return len(m.Curve.Points) > 0
}

// Calibrated sets the machine model's costs, which must have been fitted to
// m.Hierarchy(), and stores them for this model of CPU.
func (m *Machine) Calibrated(core *hierarchy.Core) {
	m.Core, m.unusedCore = core, nil
	m.fittedTo = capacities(effectiveCaches(m.Caches, m.Curve).caches)
	if core != nil {
		m.store(calibrationFile, calibration{Core: *core, Capacities: m.fittedTo})
	}
	m.reconcile()
}

// calibrationFits reports whether Core was fitted to these caches. Costs that
// were fitted to others would be charged for the wrong loads.
func (m *Machine) calibrationFits(caches []Cache) bool {
	return len(m.Core.Fetches) == len(caches) && (m.fittedTo == nil || slices.Equal(m.fittedTo, capacities(caches)))
}

// path names a file that all nodes with this CPU and these reported caches share.
func (m *Machine) path(kind string) (string, error) {
	dir, err := sys.CacheDir("machines")
	if dir == "" {
		return "", err
	}
	id := sha256.Sum256(fmt.Append(nil, m.Model, m.Caches))
	return filepath.Join(dir, fmt.Sprintf("%s-%x.json", kind, id[:8])), err
}

func (m *Machine) load(kind string, into any) bool {
	path, _ := m.path(kind) // a read-only folder may still hold the file
	data, err := os.ReadFile(path)
	return err == nil && json.Unmarshal(data, into) == nil
}

func (m *Machine) store(kind string, value any) {
	var data []byte
	path, err := m.path(kind)
	if err == nil {
		data, err = json.Marshal(value)
	}
	if err == nil {
		err = output.Replace(path, bytes.NewReader(data), 0o644)
	}
	if err != nil {
		m.Notes = append(m.Notes, fmt.Sprintf("the %s measurement cannot be kept for next time: %v", kind, err))
	}
}
