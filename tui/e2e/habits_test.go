package e2e

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"
)

const ctrlL, ctrlZ = "\x0c", "\x1a"

// click and wheel are in the SGR encoding, which counts cells from 1.
func click(x, y int) string { return fmt.Sprintf("\x1b[<0;%d;%dM\x1b[<0;%[1]d;%[2]dm", x, y) }

const wheelUp, wheelDown = "\x1b[<64;9;9M", "\x1b[<65;9;9M"

func TestSuspendingGivesTheShellItsTerminalAndFgRestores(t *testing.T) {
	t.Parallel()
	term := newUser(t, "PS1=ready> ").start(80, 24, "bash", "--norc", "-i")
	term.press("sh -c 'echo $$ >pid; exec bitloom "+smallJob+"'\r", "finished 3/3")
	pid := must(strconv.Atoi(strings.TrimSpace(term.read("pid"))))
	byKey := func() { term.press(ctrlZ) }
	bySignal := func() { check(t, syscall.Kill(pid, syscall.SIGTSTP)) }
	for _, suspend := range []func(){byKey, bySignal, byKey} {
		suspend()
		term.see(`Stopped.*\n(.*\n)?ready>`)
		if !term.restored() {
			t.Fatal("the shell got a terminal that is still the dashboard's")
		}
		term.press("clear; fg\r", `\A bitloom.*finished 3/3`)
		eventually(t, saying("the mouse"), func() bool { return term.mode(mouseMode) })
		term.press("2", "Generation 3 of 3")
		term.press("1", "Best: ")
	}
	term.press("q", "Gain:", "ready>")
	term.press("exit\r")
	if term.end() != 0 {
		t.Error("it failed")
	}
}

func TestKeysAndTheMouse(t *testing.T) {
	t.Parallel()
	term := newUser(t).start(80, 24, "bitloom", words(smallJob+" --cflags -O1")...)
	term.see("finished 3/3")
	term.press(ctrlZ, "no shell to go back to")
	term.press("z", `top \d+`)

	must(term.Write([]byte("\x1b[5;1HBroadcast message from root")))
	term.press(ctrlL)
	eventually(t, saying("a repaint"), func() bool {
		return !strings.Contains(term.screen(), "Broadcast") && strings.Contains(term.screen(), "q quit")
	})

	term.press(click(15, 2), "Generation 3 of 3", ` 1/\d+, `)
	term.press(click(9, 8), ` 4/\d+, `)
	term.press(wheelDown+wheelDown+wheelUp, ` 5/\d+, `)
	term.press("jjk", ` 6/\d+, `)
	term.press("5b", "result 1 of 1")
	term.press("q")
	if term.end() != 0 {
		t.Error("it failed")
	}
}

func TestTheMouseCanBeLeftToTheTerminal(t *testing.T) {
	t.Parallel()
	term := newUser(t).start(80, 24, "bitloom", words(smallJob+" --no-mouse")...)
	term.see("finished 3/3")
	if term.mode(mouseMode) {
		t.Error("it took the mouse")
	}
	term.press("q")
	term.end()
}

func TestASCIIAt80By24CutsNoCaptionAndShowsTheOrder(t *testing.T) {
	t.Parallel()
	term := newUser(t).start(80, 24, "bitloom", words("-t Himeno -b 3:4:5 -c zen3 -g 1 --ascii")...)
	term.see("finished")
	cutWord := regexp.MustCompile(`(?m)[a-hl-z\d][.>]\+`)
	for key, sign := range map[string]string{"1": "Best: ", "2": "Distribution", "3": `element offsets|\+-\+`} {
		term.press(key, sign, "q quit")
		if cutWord.MatchString(term.screen()) {
			t.Errorf("a caption is cut:\n%s", term.screen())
		}
	}
	term.press("q")
	term.end()
}
