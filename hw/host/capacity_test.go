package host

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/bitloom-hpc/bitloom/sim/hierarchy"
)

const kiB, miB = 1 << 10, 1 << 20

// A cpuModel makes synthetic latency curves with the shape of a real CPU's.
type cpuModel struct {
	reported []int     // KiB, by level
	actual   []int     // KiB that a process can fill, if not as reported
	cycles   []float64 // of each level, then of memory
	ghz      float64
}

var (
	iceLake = cpuModel{reported: []int{48, 1280, 48 * kiB}, cycles: []float64{5, 14, 80, 310}, ghz: 3.17}
	// QEMU reports these sizes whatever the host has.
	qemuOnSkylake = cpuModel{[]int{32, 4096, 16 * kiB}, []int{32, 1024, 28 * kiB}, []float64{4, 14, 70, 270}, 3}
	graniteRapids = cpuModel{reported: []int{48, 2048, 480 * kiB}, cycles: []float64{5, 16, 120, 620}, ghz: 3.6}
)

func (c cpuModel) getting(kiBs ...int) cpuModel {
	c.actual = kiBs
	return c
}

func (c cpuModel) machine(t *testing.T) *Machine {
	t.Helper()
	var entries []string
	for i, size := range c.reported {
		entries = append(entries, fmt.Sprintf("%d Unified %dK - 8 64", i+1, size))
	}
	m, err := describe(tree(0, entries...), 0)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

// conditions are what shapes a curve besides the caches.
type conditions struct {
	knee     float64 // how fast the hit rate falls past a cache's size, as a power of the size
	early    float64 // the share of a cache's size at which misses begin
	pageWalk float64 // cycles, or 0 with huge pages
	noise    float64 // the chance of a spike at each point
}

func (c cpuModel) curve(when conditions, rng *rand.Rand) Curve {
	sizes := c.actual
	if sizes == nil {
		sizes = c.reported
	}
	curve := Curve{GHz: c.ghz}
	reach := min(max(4*kiB*slices.Max(c.reported), leastReach), mostReach)
	for size := float64(smallestWorkingSet); size < 1.01*float64(reach); size *= math.Sqrt2 {
		cycles := c.cycles[0]
		for i, capacity := range sizes {
			hits := min(1, math.Pow(when.early*float64(capacity*kiB)/size, when.knee))
			cycles += (1 - hits) * (c.cycles[i+1] - c.cycles[i])
		}
		if when.pageWalk > 0 {
			// Two TLBs, of 64 and 2,048 entries.
			cycles += 7*max(0, 1-256*kiB/size) + when.pageWalk*max(0, 1-8*miB/size)
		}
		cycles *= 1 + 0.05*rng.Float64()
		if rng.Float64() < when.noise {
			cycles *= 1 + 3*rng.Float64()
		}
		curve.Points = append(curve.Points, Point{int64(math.Round(size)), cycles})
	}
	return curve
}

// eachCurve gives check the machine under every kind of condition.
func (c cpuModel) eachCurve(t *testing.T, check func(m *Machine, h *hierarchy.Hierarchy, spikes bool) (ok bool)) {
	t.Helper()
	m, rng := c.machine(t), rand.New(rand.NewPCG(1, 1))
	for _, when := range []conditions{
		{knee: 50, early: 1}, // LRU
		{knee: 1, early: 1},  // adaptive replacement
		{knee: 2, early: 0.7},
		{knee: 3, early: 0.8, pageWalk: 30},
		{knee: 3, early: 0.8, pageWalk: 90}, // nested paging
		{knee: 3, early: 0.8, noise: 0.1},
	} {
		for range 10 {
			m.Curve = c.curve(when, rng)
			if !check(m, m.Hierarchy(), when.noise > 0) {
				t.Errorf("with %+v the curve %.0f gives\n%s", when, cyclesOf(m.Curve), m.File())
				return
			}
		}
	}
}

func cyclesOf(c Curve) (cycles []float64) {
	for _, p := range c.Points {
		cycles = append(cycles, p.Cycles)
	}
	return cycles
}

func sizesOf(h *hierarchy.Hierarchy) (bytes []int64) {
	for _, l := range h.Levels {
		bytes = append(bytes, l.Bytes())
	}
	return bytes
}

func TestHealthyCurvesChangeNothing(t *testing.T) {
	for name, c := range map[string]cpuModel{
		"Haswell":               {[]int{32, 256, 25 * kiB}, nil, []float64{4, 12, 45, 230}, 2.6},
		"Broadwell with eDRAM":  {[]int{32, 256, 6 * kiB, 128 * kiB}, nil, []float64{4, 12, 45, 140, 280}, 3.3},
		"Skylake, one L3 slice": {[]int{32, 1024, 1408}, []int{32, 1024, 2432}, []float64{4, 14, 70, 270}, 3},
		"Zen 3, victim L3":      {[]int{32, 512, 32 * kiB}, []int{32, 512, 33280}, []float64{4, 12, 48, 340}, 3.5},
		"Zen 4, stacked L3":     {[]int{32, 1024, 96 * kiB}, nil, []float64{4, 14, 54, 380}, 3.7},
		"Neoverse N1":           {[]int{64, 1024, 32 * kiB}, nil, []float64{4, 11, 90, 290}, 2.5},
		"A64FX, two levels":     {[]int{64, 8 * kiB}, nil, []float64{5, 40, 260}, 2},
		"an understated L3":     {[]int{32, 512, 16 * kiB}, []int{32, 512, 96 * kiB}, []float64{4, 12, 50, 340}, 3.5},
		"Ice Lake":              iceLake,
		"Granite Rapids":        graniteRapids,
		"a busy hyperthread":    iceLake.getting(24, 640, 48*kiB),
	} {
		t.Run(name, func(t *testing.T) {
			c.eachCurve(t, func(m *Machine, h *hierarchy.Hierarchy, _ bool) bool {
				return slices.Equal(sizesOf(h), capacities(m.Caches)) && len(h.Notes) == 0
			})
		})
	}
}

func TestAContradictedLevelShrinksToWhatTheProcessGets(t *testing.T) {
	for name, c := range map[string]struct {
		cpuModel
		level int
	}{
		"a twelfth of L3":             {iceLake.getting(48, 1280, 4*kiB), 2},
		"a quarter of L3":             {iceLake.getting(48, 1280, 12*kiB), 2},
		"a curve shorter than L3":     {graniteRapids.getting(48, 2048, 8*kiB), 2},
		"an L2 that QEMU has made up": {qemuOnSkylake.getting(32, 512, 28*kiB), 1},
	} {
		t.Run(name, func(t *testing.T) {
			c.eachCurve(t, func(m *Machine, h *hierarchy.Hierarchy, spikes bool) bool {
				if len(h.Levels) != len(m.Caches) || len(h.Notes) != 1 {
					return false
				}
				got, want := h.Levels[c.level], capacities(m.Caches)
				want[c.level] = got.Bytes()
				size := float64(got.Bytes()) / float64(c.actual[c.level]*kiB)
				latency := float64(got.Latency) / c.cycles[c.level]
				largeEnough := size > 0.5 || spikes && size > 0.25 // a spike can hide the plateau's end
				return slices.Equal(sizesOf(h), want) && largeEnough && size < 2 && latency > 0.5 && latency < 1.6
			})
		})
	}
}

func TestALevelThatGivesNothingIsDropped(t *testing.T) {
	for _, c := range []cpuModel{iceLake.getting(48, 1280, 1280), graniteRapids.getting(48, 2048, 2048)} {
		c.eachCurve(t, func(m *Machine, h *hierarchy.Hierarchy, _ bool) bool {
			return slices.Equal(sizesOf(h), capacities(m.Caches)[:2]) && float64(h.MemoryLatency) > 0.85*c.cycles[3] &&
				len(h.Notes) == 1 && strings.Contains(h.Notes[0], "L3 is left out")
		})
	}
}

func TestALongDisturbanceLeavesL1AndL2Alone(t *testing.T) {
	m := iceLake.machine(t)
	for _, slow := range []struct{ from, to int64 }{{8 * kiB, 48 * kiB}, {128 * kiB, 1280 * kiB}} {
		m.Curve = iceLake.curve(conditions{knee: 50, early: 1}, rand.New(rand.NewPCG(1, 1)))
		for i, p := range m.Curve.Points {
			if slow.from <= p.Bytes && p.Bytes <= slow.to {
				m.Curve.Points[i].Cycles *= 4
			}
		}
		if h := m.Hierarchy(); !slices.Equal(sizesOf(h), capacities(m.Caches)) || len(h.Notes) > 0 {
			t.Errorf("slow from %d to %d bytes:\n%s", slow.from, slow.to, m.File())
		}
	}
}

// These curves were measured in a guest with two CPUs, while other work kept both busy.
func TestCurvesFromABusyGuestKeepL1AndL2(t *testing.T) {
	for i, want := range []string{"[48 2048 8192] at 120", "[48 2048] at 17", "[48 2048 4096] at 108"} {
		data, err := os.ReadFile(fmt.Sprintf("testdata/busy-guest-%d.json", i+1))
		m := graniteRapids.machine(t)
		if err != nil || json.Unmarshal(data, &m.Curve) != nil {
			t.Fatalf("curve %d cannot be read: %v", i+1, err)
		}
		h := m.Hierarchy()
		sizes := sizesOf(h)
		for level := range sizes {
			sizes[level] /= kiB
		}
		got := fmt.Sprint(sizes, " at ", h.Levels[h.Last].Latency)
		if got != want || h.MemoryLatency < 500 || h.MemoryLatency > 700 {
			t.Errorf("curve %d gives %s and memory at %d, want %s", i+1, got, h.MemoryLatency, want)
		}
	}
}

func useEmptyCacheFolder(t *testing.T) {
	t.Helper()
	dir := t.TempDir()
	t.Setenv("XDG_CACHE_HOME", dir)
	t.Setenv("HOME", dir)
}

// recalled stores a clean curve of c, and returns a machine that has loaded it.
func recalled(t *testing.T, c cpuModel) *Machine {
	t.Helper()
	m := c.machine(t)
	m.store(curveFile, c.curve(conditions{knee: 50, early: 1}, rand.New(rand.NewPCG(1, 1))))
	if !m.Recall() {
		t.Fatal("the curve was not recalled")
	}
	return m
}

func TestAStoredCurveIsCheckedAndTheFileSaysWhatChanged(t *testing.T) {
	useEmptyCacheFolder(t)
	m := recalled(t, iceLake.getting(48, 1280, 3*kiB))
	m.Recall()
	const note = "sysfs says that L3 has 48 MiB, but the measured latencies show that this process gets about 3 MiB"
	if len(m.Notes) != 1 || !strings.HasPrefix(m.Notes[0], note) || !slices.Equal(m.Notes, m.Hierarchy().Notes) {
		t.Errorf("the machine's notes are %q, and its hierarchy's %q", m.Notes, m.Hierarchy().Notes)
	}
	for _, want := range []string{"# Note: " + note, "# cut to the measured 3 MiB; sysfs says sets 98304, ways 8"} {
		if !strings.Contains(m.File(), want) {
			t.Errorf("%q is not in\n%s", want, m.File())
		}
	}
	h, err := hierarchy.Parse("host.yaml", m.File())
	if err != nil || !reflect.DeepEqual(h.Levels, m.Hierarchy().Levels) {
		t.Errorf("the file reads back as %+v (%v)", h, err)
	}
	recalled(t, iceLake)
	if !m.Recall() || len(m.Notes) > 0 {
		t.Errorf("a healthy curve leaves the notes %q", m.Notes)
	}
}

func TestACalibrationIsUsedOnlyWithTheSizesThatItWasFittedTo(t *testing.T) {
	useEmptyCacheFolder(t)
	// Earlier releases stored the bare costs.
	healthy := recalled(t, iceLake)
	healthy.store(calibrationFile, healthy.Hierarchy().CoreOrTypical())
	if recalled(t, iceLake).Hierarchy().Core == nil {
		t.Error("a calibration without sizes is not used with the reported ones")
	}
	for _, c := range []cpuModel{iceLake.getting(48, 1280, 4*kiB), iceLake.getting(48, 1280, 1280), iceLake} {
		m := recalled(t, c)
		if m.Core != nil || m.Hierarchy().Core != nil || !strings.Contains(m.File(), "calibration is not used") {
			t.Errorf("%v KiB take over another calibration:\n%s", c.actual, m.File())
		}
		core := m.Hierarchy().CoreOrTypical()
		m.Calibrated(core)
		again := recalled(t, c)
		if !reflect.DeepEqual(again.Hierarchy().Core, core) || m.File() != again.File() {
			t.Errorf("calibrated\n%srecalled\n%s", m.File(), again.File())
		}
	}
}

func TestACalibrationReturnsWithTheSizesThatItWasFittedTo(t *testing.T) {
	useEmptyCacheFolder(t)
	fitted := recalled(t, iceLake)
	fitted.Calibrated(fitted.Hierarchy().CoreOrTypical())
	m := recalled(t, iceLake.getting(48, 1280, 4*kiB))
	m.Curve = fitted.Curve // as Measure would
	m.reconcile()
	if m.Core == nil || len(m.Notes) > 0 {
		t.Errorf("the calibration is %v, with the notes %q", m.Core, m.Notes)
	}
}

func TestADamagedCurveIsNotRecalled(t *testing.T) {
	useEmptyCacheFolder(t)
	m := iceLake.machine(t)
	for _, curve := range []Curve{
		{3, []Point{{4096, 5}}}, {0, []Point{{4096, 5}, {8192, 5}}}, {3, []Point{{8192, 5}, {4096, 5}}},
	} {
		m.store(curveFile, curve)
		if m.Recall() {
			t.Errorf("recalled %v", curve)
		}
	}
}

func TestAnL3ThatTheSystemHidesIsFound(t *testing.T) {
	hidden := cpuModel{[]int{48, 1024}, []int{48, 1024, 4 * kiB}, []float64{4, 14, 52, 480}, 3.3}
	none := cpuModel{reported: []int{48, 1024}, cycles: []float64{4, 14, 300}, ghz: 3.3}
	for _, when := range []conditions{{knee: 4, early: 1}, {knee: 1, early: 0.7, pageWalk: 100}} {
		rng := rand.New(rand.NewPCG(1, 1))
		reported := none.machine(t).Caches
		if e := effectiveCaches(reported, none.curve(when, rng)); len(e.caches) != 2 || e.notes != nil {
			t.Errorf("%+v: a CPU without L3 gets %+v", when, e)
		}
		e := effectiveCaches(reported, hidden.curve(when, rng))
		if len(e.caches) != 3 || e.caches[2].Bytes() < 2*miB || e.caches[2].Bytes() > 8*miB || e.memoryLatency < 400 {
			t.Errorf("%+v: a hidden L3 of 4 MiB gives %+v", when, e)
		}
	}
}
