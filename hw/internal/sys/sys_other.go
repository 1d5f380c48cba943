//go:build !linux

package sys

import (
	"errors"
	"syscall"
)

func adviseHuge([]byte) {}

// CPU returns 0: only Linux tells.
func CPU() int { return 0 }

// Pin fails: only Linux can.
func Pin(_, _ int) error { return errors.ErrUnsupported }

// Child returns the attributes of a process with a group of its own.
func Child() *syscall.SysProcAttr { return &syscall.SysProcAttr{Setpgid: true} }

func isMainThread() bool { return false }
