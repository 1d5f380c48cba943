//go:build !linux

package sys

import (
	"errors"
	"runtime"
	"syscall"
)

func advisePageSize([]byte, bool) {}

// CPU returns 0, because only Linux says which CPU a thread runs on.
func CPU() int { return 0 }

func pinThread(int) error { return errors.ErrUnsupported }

// child returns the attributes of a process with a group of its own.
func child() *syscall.SysProcAttr { return &syscall.SysProcAttr{Setpgid: true} }

func isMainThread() bool { return false }

func allowedCPUs() (cpus []int) {
	for cpu := range runtime.NumCPU() {
		cpus = append(cpus, cpu)
	}
	return cpus
}
