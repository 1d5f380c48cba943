//go:build long

package host

import (
	"reflect"
	"strings"
	"testing"
)

func TestLatenciesAreMeasuredOnceAndRise(t *testing.T) {
	useEmptyCacheFolder(t)
	root := tree(0, "1 Data 16K 32 8 64", "2 Unified 256K 512 8 64")
	m, _ := describe(root, 0)
	if m.Recall() {
		t.Fatal("recalled what was never measured")
	}
	if err := m.Measure(t.Context()); err != nil {
		t.Fatal(err)
	}
	h := m.Hierarchy()
	if h.MemoryLatency <= h.Levels[0].Latency || !strings.Contains(m.File(), "# measured") {
		t.Errorf("measured\n%s", m.File())
	}
	again, _ := describe(root, 0)
	if !again.Recall() || !reflect.DeepEqual(again.Hierarchy(), h) {
		t.Errorf("measured\n%srecalled\n%s", m.File(), again.File())
	}
}
