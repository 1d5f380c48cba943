package host

import (
	"errors"
	"fmt"
	"maps"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/bitloom-hpc/bitloom/sim/hierarchy"
)

// tree makes a sysfs in which one CPU has caches given as
// "level type size sets ways line partition", with - for a missing file.
func tree(cpu int, entries ...string) fstest.MapFS {
	files := []string{
		"level", "type", "size", "number_of_sets", "ways_of_associativity", "coherency_line_size",
		"physical_line_partition",
	}
	root := fstest.MapFS{}
	for i, entry := range entries {
		for f, value := range strings.Fields(entry) {
			if value != "-" {
				path := fmt.Sprintf("sys/devices/system/cpu/cpu%d/cache/index%d/%s", cpu, i, files[f])
				root[path] = &fstest.MapFile{Data: []byte(value + "\n")}
			}
		}
	}
	return root
}

func TestOddTreesGiveValidHierarchies(t *testing.T) {
	const l1 = "1 Data 32K 64 8 64"
	hybrid := tree(0, l1)
	maps.Copy(hybrid, tree(3, "1 Data 48K 64 12 64"))
	for _, c := range []struct {
		name       string
		root       fstest.MapFS
		want, said string
	}{
		{
			"instructions first", tree(3, "1 Instruction 64K 256 4 64", "2 Unified 1M 1024 16 64", l1),
			"64x8x64 1024x16x64", "read from sysfs",
		},
		{"no ways, one set", tree(3, "1 Data 32K 1 0 64"), "64x8x64", "ways assumed"},
		{"size against geometry", tree(3, l1, "2 Unified 512K 512 8 64"), "64x8x64 1024x8x64", "sets from the size"},
		{"odd geometry", tree(3, l1, "3 Unified 5118K 1706 48 64"), "64x8x64 1706x48x64", "L3"},
		{"partitions", tree(3, "1 Data - 32 8 64 2"), "64x8x64", "sets from the size"},
		{"nothing but a level", tree(3, l1, "2 Unified"), "64x8x64", "L2 is left out"},
		{
			"a shorter line below", tree(3, "1 Data 64K 64 4 256", "2 Unified 1M 2048 8 64"),
			"64x4x256 512x8x256", "line of 64 taken as 256",
		},
		{"two first levels", tree(3, l1, "1 Data 16K 64 4 64"), "64x8x64", "two L1 data caches"},
		{"only another CPU", tree(0, l1), "64x8x64", "these are cpu0's"},
		{"hybrid cores", hybrid, "64x12x64", "latency: 4            # assumed"},
	} {
		m, err := describe(c.root, 3)
		if err != nil {
			t.Fatalf("%s: %v", c.name, err)
		}
		h, err := hierarchy.Parse("host.yaml", m.File())
		if err != nil {
			t.Fatalf("%s: %v", c.name, err)
		}
		var got []string
		for _, l := range h.Levels {
			got = append(got, fmt.Sprintf("%dx%dx%d", l.Sets, l.Ways, l.Line))
		}
		if strings.Join(got, " ") != c.want || !strings.Contains(m.File(), c.said) {
			t.Errorf("%s: got %v, want %s and %q in\n%s", c.name, got, c.want, c.said, m.File())
		}
	}
}

func TestNoFirstLevelIsNoHierarchy(t *testing.T) {
	for _, root := range []fstest.MapFS{{}, tree(0, "1 Data", "2 Unified 1M 1024 16 64")} {
		if _, err := describe(root, 0); !errors.Is(err, errUnknown) {
			t.Errorf("got %v", err)
		}
	}
}
