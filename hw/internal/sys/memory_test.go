package sys

import (
	"testing"
	"testing/fstest"
)

func TestTheTightestLimitCounts(t *testing.T) {
	for _, c := range []struct {
		files map[string]string
		bytes int64
		limit string
	}{
		{map[string]string{"proc/self/cgroup": "0::/a\n", "sys/fs/cgroup/a/memory.max": "max\n"}, 8192, "the machine"},
		{map[string]string{
			"proc/self/cgroup": "0::/job/step\n", "sys/fs/cgroup/job/step/memory.max": "max\n", "sys/fs/cgroup/job/memory.max": "5000\n",
			"sys/fs/cgroup/job/memory.current": "3000\n", "sys/fs/cgroup/job/memory.stat": "anon 2000\ninactive_file 1000\n",
		}, 3000, "the cgroup"},
		{map[string]string{
			"proc/self/cgroup": "3:cpu:/\n2:memory:/job\n",
			"sys/fs/cgroup/memory/job/memory.limit_in_bytes": "4000", "sys/fs/cgroup/memory/job/memory.usage_in_bytes": "500",
		}, 3500, "the cgroup"},
	} {
		root := fstest.MapFS{"proc/meminfo": {Data: []byte("MemTotal: 99 kB\nMemAvailable:  8 kB\n")}}
		for name, text := range c.files {
			root[name] = &fstest.MapFile{Data: []byte(text)}
		}
		if bytes, limit := Available(root); bytes != c.bytes || limit != c.limit {
			t.Errorf("%s leaves %d, want %s and %d", limit, bytes, c.limit, c.bytes)
		}
	}
}
