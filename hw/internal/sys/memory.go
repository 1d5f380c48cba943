package sys

import (
	"io/fs"
	"math"
	"path"
	"slices"
	"strconv"
	"strings"
)

// Available returns the bytes that the process can still get, and what limits
// them. root is the file system's root.
func Available(root fs.FS) (bytes int64, limit string) {
	bytes, limit = math.MaxInt64, "nothing"
	if kB, err := Field(root, "proc/meminfo", "MemAvailable"); err == nil {
		bytes, limit = kB<<10, "the machine"
	}
	for line := range strings.Lines(Text(root, "proc/self/cgroup")) {
		parts := strings.SplitN(strings.TrimSpace(line), ":", 3)
		var c cgroup
		switch {
		case len(parts) < 3:
			continue
		case parts[1] == "":
			c = cgroup{"sys/fs/cgroup", "memory.max", "memory.current", "inactive_file"}
		case slices.Contains(strings.Split(parts[1], ","), "memory"):
			c = cgroup{"sys/fs/cgroup/memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"}
		default:
			continue
		}
		// Slurm sets the limit on the job, a few levels above the task.
		for dir := path.Clean("/" + parts[2]); ; dir = path.Dir(dir) {
			if left, ok := c.left(root, path.Join(c.mount, dir)); ok && left < bytes {
				bytes, limit = left, "the cgroup"
			}
			if dir == "/" {
				break
			}
		}
	}
	return bytes, limit
}

// A cgroup names the files of one version of the interface.
type cgroup struct{ mount, limit, usage, reclaimable string }

func (c cgroup) left(root fs.FS, dir string) (int64, bool) {
	limit, err := strconv.ParseInt(Text(root, path.Join(dir, c.limit)), 10, 64)
	if err != nil {
		return 0, false
	}
	used, _ := strconv.ParseInt(Text(root, path.Join(dir, c.usage)), 10, 64)
	cached, _ := Field(root, path.Join(dir, "memory.stat"), c.reclaimable)
	return max(0, limit-max(0, used-cached)), true
}

// BusySeconds returns the time that all CPUs together have worked, or have
// been taken away by a hypervisor, and the number of CPUs.
func BusySeconds(root fs.FS) (seconds float64, cpus int) {
	const ticksPerSecond, idle, waiting, stolen = 100, 4, 5, 8
	for line := range strings.Lines(Text(root, "proc/stat")) {
		fields := strings.Fields(line)
		if !strings.HasPrefix(line, "cpu") {
			continue
		} else if fields[0] != "cpu" {
			cpus++
			continue
		}
		for i, field := range fields {
			if n, err := strconv.ParseFloat(field, 64); err == nil && i != idle && i != waiting && i <= stolen {
				seconds += n / ticksPerSecond
			}
		}
	}
	return seconds, cpus
}
