package sys

import (
	"errors"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

func adviseHuge(b []byte) {
	// Whether it worked shows in /proc, where the caller looks.
	_ = unix.Madvise(b, unix.MADV_HUGEPAGE)
}

// CPU returns the CPU that the calling thread runs on.
func CPU() int {
	var cpu uint32
	if _, _, errno := unix.RawSyscall(unix.SYS_GETCPU, uintptr(unsafe.Pointer(&cpu)), 0, 0); errno != 0 {
		return 0
	}
	return int(cpu)
}

// Pin binds a process, or with 0 the calling thread, to one CPU.
func Pin(pid, cpu int) error {
	var set unix.CPUSet
	if set.Set(cpu); set.Count() == 0 {
		return errors.New("the CPU's number is too large")
	}
	return unix.SchedSetaffinity(pid, &set)
}

// Child returns the attributes of a process group that dies with this process.
func Child() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL}
}

func isMainThread() bool { return unix.Gettid() == unix.Getpid() }
