// Package sys is what timing needs from the operating system.
package sys

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"unsafe"
)

const hugePage = 2 << 20

// Memory is a mapping outside the Go heap.
type Memory struct {
	// Bytes starts on a huge page's boundary.
	Bytes []byte
	whole []byte
}

// Map returns size bytes whose pages have all been touched.
func Map(size int64, huge bool) (Memory, error) {
	whole, err := syscall.Mmap(-1, 0, int(size)+2*hugePage, syscall.PROT_READ|syscall.PROT_WRITE, syscall.MAP_PRIVATE|syscall.MAP_ANON)
	if err != nil {
		return Memory{}, err
	}
	skip := -uintptr(unsafe.Pointer(&whole[0])) & (hugePage - 1)
	m := Memory{Bytes: whole[skip:][:size], whole: whole}
	if huge {
		adviseHuge(whole)
	}
	for i := 0; i < len(m.Bytes); i += os.Getpagesize() {
		m.Bytes[i] = 1
	}
	return m, nil
}

// Free unmaps m.
func (m Memory) Free() error { return syscall.Munmap(m.whole) }

// CacheDir returns a folder for things that can be made again.
func CacheDir(name string) (string, error) {
	base, err := os.UserCacheDir()
	dir := filepath.Join(base, "bitloom", name)
	if err == nil {
		err = os.MkdirAll(dir, 0o700)
	}
	if err == nil {
		const writable = 2
		err = syscall.Access(dir, writable)
	}
	return dir, err
}

// Text returns a small file without surrounding space, or "".
func Text(root fs.FS, path string) string {
	data, err := fs.ReadFile(root, path)
	if err != nil {
		return ""
	}
	return strings.TrimSpace(string(data))
}

// Field returns the number after a key in a file such as /proc/meminfo.
func Field(root fs.FS, path, key string) (int64, error) {
	for line := range strings.Lines(Text(root, path)) {
		if fields := strings.Fields(line); len(fields) > 1 && strings.TrimSuffix(fields[0], ":") == key {
			return strconv.ParseInt(fields[1], 10, 64)
		}
	}
	return 0, errors.New(path + " has no " + key)
}
