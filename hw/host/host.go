// Package host describes the caches of the machine that the process runs on.
// It reads their geometry from sysfs or CPUID, measures their latencies by
// pointer chasing, and corrects the sizes where the two disagree.
package host

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"runtime"
	"slices"
	"strings"

	"github.com/klauspost/cpuid/v2"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/hw/internal/sys"
	"github.com/bitloom-hpc/bitloom/sim/hierarchy"
)

// Name is what the host's hierarchy is called.
const Name = "host"

// errUnknown says that no source describes the caches.
var errUnknown = errors.New("neither sysfs nor CPUID describes this machine's caches")

// A Machine is the CPU that the process runs on. Detect fills in the reported
// caches, Recall or Measure adds the latency curve, and Hierarchy combines the two.
type Machine struct {
	Model string
	// Caches are as the system reports them. Hierarchy has what the process really gets.
	Caches []Cache
	// Curve is empty until Measure or Recall has succeeded.
	Curve Curve
	// Core is nil until the machine model has been calibrated.
	Core *hierarchy.Core
	// Notes tell the user what was assumed or corrected.
	Notes []string

	cpu        int
	fittedTo   []int64         // the cache sizes that the calibration was fitted to
	unusedCore *hierarchy.Core // a calibration that does not fit this curve, but may fit the next
	curveNotes []string        // those of Notes that a new curve or calibration outdates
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
// On AMD before Zen 3 it takes up to about 290 cycles instead of 3.
func FastPDEP() bool {
	const zen3Family = 0x19
	c := cpuid.CPU
	microcoded := (c.VendorID == cpuid.AMD || c.VendorID == cpuid.Hygon) && c.Family < zen3Family
	return runtime.GOARCH == "amd64" && c.Supports(cpuid.BMI2) && !microcoded
}

// Detect reads the geometry of the caches. It measures nothing, and so is quick.
func Detect() (*Machine, error) {
	m, err := describe(os.DirFS("/"), sys.CPU())
	if err != nil {
		m.Caches, m.Notes = fromCPUID()
	}
	if len(m.Caches) == 0 {
		return nil, err
	}
	return m, nil
}

// describe reads one CPU's caches from the sysfs below root.
func describe(root fs.FS, cpu int) (*Machine, error) {
	m := &Machine{Model: Model(), cpu: cpu}
	m.Caches, m.Notes = fromSysfs(root, cpu)
	if len(m.Caches) == 0 {
		return m, errUnknown
	}
	return m, nil
}

// Measure takes the latency curve, in about three seconds, and stores it for
// Recall. If it cannot measure, it leaves a note and the latencies are assumed.
func (m *Machine) Measure(ctx context.Context) error {
	defer m.reconcile()
	m.Curve = Curve{}
	curve, err := measureCurve(ctx, m.cpu, m.Caches[len(m.Caches)-1])
	switch {
	case ctx.Err() != nil:
		return ctx.Err()
	case err != nil:
		m.Notes = append(m.Notes, fmt.Sprintf("the latencies are assumed, because measuring failed: %v", err))
	default:
		m.Curve = curve
		m.store(curveFile, curve)
	}
	return nil
}

// resolve returns the caches that the process gets, and Core if it was fitted to those.
func (m *Machine) resolve() (effective, *hierarchy.Core) {
	e := effectiveCaches(m.Caches, m.Curve)
	if m.Core == nil || m.calibrationFits(e.caches) {
		return e, m.Core
	}
	e.notes = append(e.notes, "the stored calibration is not used, as it was fitted to other cache sizes; "+
		`"bitloom machine --calibrate" fits it again`)
	return e, nil
}

// reconcile brings Core and Notes into line with a new curve or calibration.
func (m *Machine) reconcile() {
	m.Core = cmp.Or(m.Core, m.unusedCore)
	e, core := m.resolve()
	m.unusedCore = nil
	if core == nil {
		m.unusedCore = m.Core
	}
	m.Notes = slices.DeleteFunc(slices.Clone(m.Notes), func(note string) bool {
		return slices.Contains(m.curveNotes, note)
	})
	m.Core, m.curveNotes = core, e.notes
	m.Notes = append(m.Notes, e.notes...)
}

// Hierarchy returns the caches that the process really gets, as a chain of
// write-back LRU levels. Its notes say where those differ from Caches.
func (m *Machine) Hierarchy() *hierarchy.Hierarchy {
	e, core := m.resolve()
	var levels []hierarchy.Level
	for _, c := range e.caches {
		levels = append(levels, c.Level)
	}
	h := hierarchy.Chain(Name, levels, e.memoryLatency)
	h.Core, h.Notes = core, slices.Clone(m.Notes)
	// Notes lacks these if the caller has set Curve itself.
	for _, note := range e.notes {
		if !slices.Contains(h.Notes, note) {
			h.Notes = append(h.Notes, note)
		}
	}
	return h
}

// LatencySource says where the latencies come from: "measured" or "assumed".
func (m *Machine) LatencySource() string {
	if len(m.Curve.Points) == 0 {
		return "assumed"
	}
	return "measured"
}

// File returns a hierarchy file whose comments say where each value comes from.
func (m *Machine) File() string {
	h := m.Hierarchy()
	text := "# " + m.Model + "\n"
	if m.Curve.GHz > 0 {
		text += fmt.Sprintf("# Latencies are in cycles at %.2f GHz, measured by pointer chasing.\n", m.Curve.GHz)
	}
	if h.Core != nil {
		text += "# In the machine section the costs are fitted to timings; the page and the TLBs' sizes are assumed.\n"
	}
	for _, note := range h.Notes {
		text += "# Note: " + strings.ReplaceAll(note, "\n", " ") + "\n"
	}
	latency := m.LatencySource()
	var remarks []hierarchy.Remarks
	for _, c := range effectiveCaches(m.Caches, m.Curve).caches {
		remarks = append(remarks, hierarchy.Remarks{Geometry: c.Source, Policy: "assumed", Latency: latency})
	}
	return text + h.Format(append(remarks, hierarchy.Remarks{Latency: latency}))
}
