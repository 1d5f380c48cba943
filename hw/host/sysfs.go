package host

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/klauspost/cpuid/v2"

	"github.com/bitloom-hpc/bitloom/hw/internal/sys"
	"github.com/bitloom-hpc/bitloom/sim/hierarchy"
)

// A report is what a source says of one cache. Zero means unknown.
type report struct {
	level                             int
	size, sets, ways, line, partition int
}

// A Cache is one level, with where its geometry came from.
type Cache struct {
	hierarchy.Level
	Source string
}

// fromSysfs reads the data caches of one CPU, or of the first that lists any.
func fromSysfs(root fs.FS, cpu int) (caches []Cache, notes []string) {
	const cpus = "sys/devices/system/cpu/"
	own := fmt.Sprintf("%scpu%d/cache", cpus, cpu)
	others, _ := fs.Glob(root, cpus+"cpu[0-9]*/cache")
	for _, dir := range append([]string{own}, others...) {
		if caches, notes = settle(readReports(root, dir), "sysfs"); len(caches) > 0 {
			if dir != own {
				notes = append(notes, fmt.Sprintf("sysfs lists no caches for CPU %d; these are %s's", cpu, path.Base(path.Dir(dir))))
			}
			return caches, notes
		}
	}
	return nil, nil
}

func readReports(root fs.FS, dir string) []report {
	entries, _ := fs.Glob(root, dir+"/index[0-9]*")
	var reports []report
	for _, entry := range entries {
		number := func(name string) int { return parseSize(sys.Text(root, entry+"/"+name)) }
		if sys.Text(root, entry+"/type") != "Instruction" && number("level") > 0 {
			reports = append(reports, report{
				level: number("level"), size: number("size"), sets: number("number_of_sets"),
				ways: number("ways_of_associativity"), line: number("coherency_line_size"), partition: number("physical_line_partition"),
			})
		}
	}
	return reports
}

// parseSize reads "64" or "32K", and gives 0 for anything else.
func parseSize(text string) int {
	digits := strings.TrimRight(text, "KMGB")
	n, err := strconv.Atoi(digits)
	if err != nil || n < 0 || n > 1<<31 {
		return 0
	}
	if digits != text {
		n <<= 10 * (strings.IndexByte("KMG", text[len(digits)]) + 1)
	}
	return n
}

// fromCPUID knows sizes and the line, but not the ways.
func fromCPUID() ([]Cache, []string) {
	var reports []report
	for i, size := range []int{cpuid.CPU.Cache.L1D, cpuid.CPU.Cache.L2, cpuid.CPU.Cache.L3} {
		if size > 0 {
			reports = append(reports, report{level: i + 1, size: size, line: cpuid.CPU.CacheLine})
		}
	}
	return settle(reports, "CPUID")
}

// settle turns reports into a chain of caches. Without a first level there is none.
func settle(reports []report, source string) (caches []Cache, notes []string) {
	const maxLevels = 8
	slices.SortStableFunc(reports, func(a, b report) int { return cmp.Compare(a.level, b.level) })
	line, level := 0, 0
	for _, r := range reports {
		c, err := r.cache(source, line)
		switch {
		case r.level == level:
			notes = append(notes, fmt.Sprintf("%s lists two L%d data caches; the first is used", source, level))
		case err != nil:
			notes = append(notes, fmt.Sprintf("L%d is left out: %v in %s", r.level, err, source))
		case len(caches) == 0 && r.level > 1:
			return nil, nil
		case len(caches) < maxLevels:
			caches, line, level = append(caches, c), c.Line, r.level
		}
	}
	return caches, notes
}

// cache fills in what is missing. The size is trusted over the geometry, and
// above is the line of the level before.
func (r report) cache(source string, above int) (Cache, error) {
	const maxLines, maxWays, maxLine = 1 << 25, 1 << 10, 1 << 12
	var assumed []string
	if r.size == 0 {
		r.size = min(r.sets, maxLines) * min(r.ways, maxWays) * min(r.line, maxLine) * min(max(r.partition, 1), maxWays)
	}
	if r.line < 8 || r.line > maxLine || r.line&(r.line-1) != 0 {
		r.line, assumed = cmp.Or(above, 64), append(assumed, "line assumed")
	} else if r.line < above {
		r.line, assumed = above, append(assumed, fmt.Sprintf("line of %d taken as %d", r.line, above))
	}
	lines := r.size / r.line
	switch {
	case lines == 0 || lines > maxLines:
		return Cache{}, errors.New("no usable size")
	case r.ways == 0 && r.sets > 1 && lines%r.sets == 0 && lines/r.sets <= maxWays:
		r.ways = lines / r.sets
	case r.ways == 0 || r.ways > min(lines, maxWays):
		r.ways, assumed = plausibleWays(lines), append(assumed, "ways assumed")
	}
	if sets := lines / r.ways; sets != r.sets {
		r.sets, assumed = sets, append(assumed, "sets from the size")
	}
	return Cache{
		Level:  hierarchy.Level{Name: fmt.Sprint("L", r.level), Sets: r.sets, Ways: r.ways, Line: r.line},
		Source: strings.Join(append([]string{"read from " + source}, assumed...), "; "),
	}, nil
}

// plausibleWays prefers a common number that leaves a power of two of sets.
func plausibleWays(lines int) int {
	for _, ways := range []int{8, 12, 10, 11, 14, 15} {
		if sets := lines / ways; lines%ways == 0 && sets&(sets-1) == 0 {
			return ways
		}
	}
	return min(16, lines)
}
