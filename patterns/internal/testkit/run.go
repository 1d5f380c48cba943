// Package testkit holds what the tests of the compiler's packages share.
package testkit

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// Run writes files to a new folder, and runs commands there. It skips the test if a compiler is missing.
func Run(tb testing.TB, files map[string]string, commands ...string) (output string) {
	tb.Helper()
	dir := tb.TempDir()
	for name, text := range files {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			tb.Fatal(err)
		}
	}
	for _, line := range commands {
		words := strings.Fields(line)
		if _, err := exec.LookPath(words[0]); err != nil && !strings.HasPrefix(line, "./") {
			tb.Skip(err)
		}
		cmd := exec.CommandContext(tb.Context(), words[0], words[1:]...)
		cmd.Dir = dir
		out, err := cmd.CombinedOutput()
		if err != nil {
			tb.Fatalf("%s: %v\n%s", line, err, out)
		}
		output = string(out)
	}
	return output
}
