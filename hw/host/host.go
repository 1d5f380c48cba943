// Package host finds out the caches of the machine that the process runs on.
package host

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"

	"github.com/klauspost/cpuid/v2"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/core/run"
	"github.com/bitloom-hpc/bitloom/hw/internal/sys"
	"github.com/bitloom-hpc/bitloom/sim/hierarchy"
)

// Name is what the host's hierarchy is called.
const Name = "host"

// ErrUnknown says that no source describes the caches.
var ErrUnknown = errors.New("neither sysfs nor CPUID describes this machine's caches")

// A Machine is the CPU that the process runs on.
type Machine struct {
	Model  string
	Caches []Cache
	// Curve is empty until Measure has succeeded.
	Curve Curve
	// Core is nil until the machine model has been calibrated.
	Core  *hierarchy.Core
	Notes []string
	cpu   int
}

// Model names the processor.
func Model() string {
	c := cpuid.CPU
	name := strings.Join(strings.Fields(input.Printable(c.BrandName)), " ")
	if name == "" {
		name = strings.TrimSpace(fmt.Sprint(c.VendorString, " ", runtime.GOARCH))
	}
	// Virtual machines hide the marketing name, so the numbers are needed too.
	return fmt.Sprintf("%s (family %d, model %d)", name, c.Family, c.Model)
}

// FastPDEP reports whether the PDEP instruction exists and is not microcoded.
func FastPDEP() bool {
	const zen3 = 0x19
	c := cpuid.CPU
	return runtime.GOARCH == "amd64" && c.Supports(cpuid.BMI2) && (c.VendorID != cpuid.AMD && c.VendorID != cpuid.Hygon || c.Family >= zen3)
}

// Detect reads the geometry of the caches, which is quick.
func Detect() (*Machine, error) {
	m, err := Describe(os.DirFS("/"), sys.CPU())
	if err != nil {
		if m.Caches, m.Notes = fromCPUID(); len(m.Caches) == 0 {
			return nil, err
		}
	}
	return m, nil
}

// Describe reads one CPU's caches from the sysfs below root.
func Describe(root fs.FS, cpu int) (*Machine, error) {
	m := &Machine{Model: Model(), cpu: cpu}
	if m.Caches, m.Notes = fromSysfs(root, cpu); len(m.Caches) == 0 {
		return m, ErrUnknown
	}
	return m, nil
}

// calibration names the file of the fitted costs, and changes with their meaning.
const calibration = "calibration-2"

// Recall takes up what was measured earlier on this model of CPU, and reports
// whether the latency curve is among it.
func (m *Machine) Recall() bool {
	if !m.recall("latency", &m.Curve) || len(m.Curve.Points) < 2 {
		m.Curve = Curve{}
	}
	if !m.recall(calibration, &m.Core) || m.Core == nil || len(m.Core.Fetches) != len(m.Caches) || m.Core.Page == 0 {
		m.Core = nil
	}
	return m.Curve.Points != nil
}

// Calibrated keeps the machine model's costs for this model of CPU.
func (m *Machine) Calibrated(core *hierarchy.Core) {
	m.Core = core
	m.remember(calibration, core)
}

// Measure takes the latency curve, in about two seconds. If it cannot, it
// leaves a note and the latencies are assumed.
func (m *Machine) Measure(ctx context.Context) error {
	curve, err := probe(ctx, m.cpu, m.Caches)
	if m.Curve = (Curve{}); ctx.Err() != nil {
		return ctx.Err()
	} else if err != nil || len(curve.Points) < 2 {
		m.Notes = append(m.Notes, fmt.Sprintf("the latencies are assumed, because measuring failed: %v", cmp.Or(err, errors.New("too little memory"))))
		return nil
	}
	m.Curve = curve
	m.remember("latency", curve)
	return nil
}

// file is shared by all nodes with this CPU and these caches.
func (m *Machine) file(kind string) (string, error) {
	dir, err := sys.CacheDir("machines")
	id := sha256.Sum256(fmt.Append(nil, m.Model, m.Caches))
	return filepath.Join(dir, fmt.Sprintf("%s-%x.json", kind, id[:8])), err
}

func (m *Machine) recall(kind string, into any) bool {
	path, _ := m.file(kind) // a read-only folder may still hold it
	data, err := os.ReadFile(path)
	return err == nil && json.Unmarshal(data, into) == nil
}

func (m *Machine) remember(kind string, value any) {
	data, err := json.Marshal(value)
	path, errDir := m.file(kind)
	if err = cmp.Or(err, errDir); err == nil {
		err = run.WriteWhole(path, data, 0o644)
	}
	if err != nil {
		m.Notes = append(m.Notes, fmt.Sprintf("the %s measurement cannot be kept for next time: %v", kind, err))
	}
}

// Hierarchy returns the caches as a chain of write-back LRU levels.
func (m *Machine) Hierarchy() *hierarchy.Hierarchy {
	levels := make([]hierarchy.Level, len(m.Caches))
	memory, before := hierarchy.AssumedMemoryLatency, 0
	for i, c := range m.Caches {
		levels[i] = c.Level
		levels[i].Latency = hierarchy.AssumedLatency(i)
		if len(m.Curve.Points) > 0 {
			// Past the level before, and still inside this one.
			var size int64
			if i > 0 {
				size = min(c.Bytes()/2, 2*m.Caches[i-1].Bytes())
			}
			levels[i].Latency = max(before+1, m.Curve.least(size))
			memory = max(levels[i].Latency+1, m.Curve.least(3*c.Bytes()))
		}
		before = levels[i].Latency
	}
	h := hierarchy.Chain(Name, levels, memory)
	h.Core, h.Notes = m.Core, m.Notes
	return h
}

// LatencySource says where the latencies come from.
func (m *Machine) LatencySource() string {
	if len(m.Curve.Points) == 0 {
		return "assumed"
	}
	return "measured"
}

// File returns a hierarchy file that says where each value comes from.
func (m *Machine) File() string {
	text := "# " + m.Model + "\n"
	if m.Curve.GHz > 0 {
		text += fmt.Sprintf("# Latencies are in cycles at %.2f GHz, measured by pointer chasing.\n", m.Curve.GHz)
	}
	if m.Core != nil {
		text += "# In the machine section the costs are fitted to timings; the page and the TLBs' sizes are assumed.\n"
	}
	for _, note := range m.Notes {
		text += "# Note: " + strings.ReplaceAll(note, "\n", " ") + "\n"
	}
	var remarks []hierarchy.Remarks
	for _, c := range m.Caches {
		remarks = append(remarks, hierarchy.Remarks{Geometry: c.Source, Policy: "assumed", Latency: m.LatencySource()})
	}
	return text + m.Hierarchy().Format(append(remarks, hierarchy.Remarks{Latency: m.LatencySource()}))
}
