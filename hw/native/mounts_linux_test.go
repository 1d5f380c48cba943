//go:build long

package native

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
)

// inOwnMounts reruns the test in a private mount namespace, and reports whether this is that run.
func inOwnMounts(t *testing.T) bool {
	t.Helper()
	const marker = "BITLOOM_TEST_OWN_MOUNTS"
	if os.Getenv(marker) != "" {
		return true
	}
	cmd := exec.CommandContext(t.Context(), must(os.Executable()), "-test.run=^"+t.Name()+"$")
	cmd.Env = append(os.Environ(), marker+"=1")
	cmd.SysProcAttr = &syscall.SysProcAttr{Unshareflags: syscall.CLONE_NEWNS}
	out, err := cmd.CombinedOutput()
	if cmd.Process == nil {
		t.Skipf("needs the right to mount: %v", err)
	}
	if err != nil {
		t.Errorf("%v\n%s", err, out)
	}
	return false
}

func mountTmpfs(t *testing.T, flags uintptr, options string) string {
	t.Helper()
	dir := t.TempDir()
	if err := syscall.Mount("none", dir, "tmpfs", flags, options); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = syscall.Unmount(dir, syscall.MNT_DETACH) })
	return dir
}

func TestTimingGetsRoundFoldersThatAreNoexecFullOrReadOnly(t *testing.T) {
	needCompiler(t)
	if !inOwnMounts(t) {
		return
	}
	noexec := mountTmpfs(t, syscall.MS_NOEXEC, "")
	full := mountTmpfs(t, 0, "size=8k")
	good := t.TempDir()
	check := func(cache, want string) {
		t.Helper()
		t.Setenv("XDG_CACHE_HOME", cache)
		c, err := timeDotProducts(t, Options{Tables: true})
		warnings := strings.Join(c.Warnings, "\n")
		if err != nil || !strings.Contains(warnings, want) || (warnings == "") != (want == "") {
			t.Errorf("got %v and %q, want %q", err, warnings, want)
		}
	}
	fallsBack := func(cache, reason string) {
		t.Helper()
		check(cache, "built in "+good+" and not kept ("+filepath.Join(cache, "bitloom", programCache)+": "+reason)
	}
	t.Setenv("TMPDIR", good)
	fallsBack(noexec, "programs may not run there")
	fallsBack(full, "no space left")
	fallsBack(mountTmpfs(t, 0, "nr_inodes=7"), "")
	fallsBack(mountTmpfs(t, syscall.MS_RDONLY, ""), "read-only file system")

	// A program that is already cached runs from a read-only folder, but not from a noexec one.
	cache := mountTmpfs(t, 0, "")
	remount := func(flags uintptr) {
		if err := syscall.Mount("", cache, "", syscall.MS_REMOUNT|flags, ""); err != nil {
			t.Fatal(err)
		}
	}
	check(cache, "")
	remount(syscall.MS_RDONLY)
	check(cache, "")
	remount(syscall.MS_NOEXEC)
	fallsBack(cache, "programs may not run there")
	if left := must(os.ReadDir(good)); len(left) > 0 {
		t.Errorf("the builds left %v", left)
	}

	t.Setenv("TMPDIR", full)
	_, err := timeDotProducts(t, Options{Tables: true})
	if err == nil || !strings.Contains(err.Error(), full+": no space left") {
		t.Errorf("with no folder that works: %v", err)
	}
}
