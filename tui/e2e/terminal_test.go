package e2e

import (
	"io"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"sync"

	"github.com/charmbracelet/x/vt"
	"github.com/creack/pty"
)

// The keys that are not letters.
const (
	up, down, right, left = "\x1b[A", "\x1b[B", "\x1b[C", "\x1b[D"
	home, enter, escape   = "\x1b[H", "\r", "\x1b"
	clearField, ctrlC     = "\x15", "\x03"
)

// A terminal is a program on a pty, seen through an emulator that never
// answers its questions.
type terminal struct {
	*user
	cmd   *exec.Cmd
	pty   *os.File
	ended chan struct{}

	mu       sync.Mutex
	emulator *vt.Emulator
	raw      []byte
	// text is the screen, or "" if that has changed since it was last read.
	text string
}

func (u *user) start(width, height int, name string, args ...string) *terminal {
	u.Helper()
	t := &terminal{user: u, cmd: u.command(name, args...), ended: make(chan struct{})}
	t.emulator = vt.NewEmulator(width, height)
	t.pty = must(pty.StartWithSize(t.cmd, &pty.Winsize{Cols: uint16(width), Rows: uint16(height)}))
	go func() { _, _ = io.Copy(io.Discard, t.emulator) }()
	go func() {
		defer close(t.ended)
		_, _ = io.Copy(t, t.pty)
		_ = t.cmd.Wait() // the tests look at ProcessState
	}()
	u.Cleanup(func() { <-t.ended; _ = t.pty.Close() })
	return t
}

func (t *terminal) Write(p []byte) (int, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.raw, t.text = append(t.raw, p...), ""
	return t.emulator.Write(p)
}

func (t *terminal) screen() string {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.text == "" {
		t.text = t.emulator.String()
	}
	return t.text
}

func (t *terminal) sent() string {
	t.mu.Lock()
	defer t.mu.Unlock()
	return string(t.raw)
}

// press types keys, and waits until the screen matches every pattern.
func (t *terminal) press(keys string, patterns ...string) {
	t.Helper()
	must(t.pty.WriteString(keys))
	t.see(patterns...)
}

func (t *terminal) see(patterns ...string) {
	t.Helper()
	for _, pattern := range patterns {
		re := regexp.MustCompile(pattern)
		wanted := func() string { return pattern + " in\n" + t.screen() }
		eventually(t, wanted, func() bool { return re.MatchString(t.screen()) })
	}
}

func (t *terminal) resize(width, height int) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.text = ""
	t.emulator.Resize(width, height)
	check(t, pty.Setsize(t.pty, &pty.Winsize{Cols: uint16(width), Rows: uint16(height)}))
}

// end waits for the exit status, and checks that the terminal was restored.
func (t *terminal) end() int {
	t.Helper()
	eventually(t, func() string { return "the end of\n" + t.screen() }, func() bool {
		select {
		case <-t.ended:
			return true
		default:
			return false
		}
	})
	if !t.restored() {
		t.Error("the terminal was left in the alternate screen, without its cursor, or with the mouse taken")
	}
	return t.cmd.ProcessState.ExitCode()
}

// mode reports whether the program last set a private mode of the terminal, or reset it.
func (t *terminal) mode(number string) bool {
	return strings.LastIndex(t.sent(), "\x1b[?"+number+"h") > strings.LastIndex(t.sent(), "\x1b[?"+number+"l")
}

const altScreenMode, cursorMode, mouseMode = "1049", "25", "1002"

func (t *terminal) restored() bool {
	hidden := !t.mode(cursorMode) && strings.Contains(t.sent(), "\x1b[?"+cursorMode+"l")
	return !t.mode(altScreenMode) && !t.mode(mouseMode) && !hidden
}
