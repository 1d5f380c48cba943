package e2e

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"
	"unicode"

	"github.com/creack/pty"
)

// Small searches: two that are exact, one that is estimated, and one that goes on and on.
const (
	exactJob     = "-t MMijk -b 7:7 -c zen3 -g 3 --mu 6 --lambda 6 --run r"
	smallJob     = "-t MMijk -b 6:6 -c zen3 -g 3 --mu 6 --lambda 4 --run r"
	estimatedJob = "-t Jacobi2D -b 12:12 -c zen3 -g 2 --mu 4 --lambda 4 --run r"
	endlessJob   = "-t MMijk -b 7:7 -c haswell --strategy paper -g 100000 --run r"
)

func TestEveryView(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		width, height int
		env           string
	}{{80, 24, "TERM=screen"}, {160, 48, "NO_COLOR=1"}, {80, 24, "LANG=C"}, {200, 60, "COLORTERM=truecolor"}} {
		t.Run(fmt.Sprint(c), func(t *testing.T) {
			t.Parallel()
			term := newUser(t, c.env).start(c.width, c.height, "bitloom", words(exactJob)...)
			// Boxes reach the right edge, and the last row but one.
			whole := fmt.Sprintf(`(?s)\A(?:[^\n]*\n){%d}[╰+][^\n]{%d}[╯+]\n[^\n]*q quit\s*\z`, c.height-2, c.width-2)
			term.see("finished 3/3", `Best: \d\.\d\d[×x] simulated`, "over padded", "Fitness, accesses per cycle")
			term.see("mean", "worst", `L1 +[\d.]+M +[\d.]+k`, `picks line`, `from  [ij ]{14,}`, whole)
			term.press("2", "Generation 3 of 3", "Distribution", `diversity [\d.]+%`)
			term.see(`id +fitness +error +origin +bit order`, whole)
			term.press(left+"r", "Generation 2 of 3", "by error")
			term.press("rr"+strings.Repeat(down, 12), "by id", "born in generation 2", "parent", "child")
			term.press(enter, `#\d+: fitness [\d.]+ exact`, "Order in memory", `B\[k\]\[j\] +[\d.]+k`, whole)
			term.press("v", "Lines and pages", `page \d+ i [×x] \d+ j`)
			term.press("vv", "Source", `before +after`, `\d% +[\d.]+% +8 +sum \+= A`, whole)
			term.press("4", "Time for the whole kernel", "Press b", "cycles exact, simulated")
			if long || c.env == "LANG=C" { // a timing takes longer than all the rest
				term.press("b", "result 1 of 1", `row-major.* [mµu]s +\([\d.]+ to [\d.]+\)`)
				term.see("column-major", "padded", "morton", "the baseline", whole)
				term.press("1", `Best: [\d.]+[×x] measured`, "Measured: ", `Bench.*\n(.*\n)?.*best +[▇#]`)
			}
			term.press("5", "This machine", "Simulated: zen3", `L2 +512 KiB +1024 +8 +64 +12`, "Cycles per load", whole)
			term.press("?", "Keys", "measure the latencies again")
			term.press("x")
			term.press("q", `best +0\.\d+ exact +[01],[01]`, `Gain: \d\.\d\d`)
			if status := term.end(); status != 0 {
				t.Errorf("exit status %d", status)
			}
			sent := term.sent()
			coloured := regexp.MustCompile(`\x1b\[[\d;]*(3[0-8]|9[0-7])(;[\d;]*)?m`).MatchString(sent)
			fancy := strings.ContainsFunc(sent, func(r rune) bool { return r > unicode.MaxASCII })
			if fancy == (c.env == "LANG=C") || coloured == (c.env == "NO_COLOR=1") ||
				strings.Contains(sent, "38;5;") && c.env == "TERM=screen" {
				t.Errorf("beyond ASCII: %t, coloured: %t", fancy, coloured)
			}
		})
	}
}

func TestPauseStepAndChange(t *testing.T) {
	t.Parallel()
	u := newUser(t)
	term := u.start(100, 30, "bitloom", words(endlessJob)...)
	term.see("generation [2-9]")
	term.press("u", "Pause first")
	term.press(" ", `paused \d+`)
	term.press("u"+clearField+"2"+enter, "want a number from 0 to 1")
	term.press(clearField+"0.5"+enter, "The mutation rate is 0.5")
	at := u.generations("r")
	term.press("n", fmt.Sprint("paused ", at, "/"))
	term.press("e", "edit of best", "▼")
	term.press(strings.Repeat(right, 13)+down+down, `edit of best: fitness [\d.]+ exact`, "over best")
	term.press(enter, "joins the next generation; press n")
	term.press("n2", fmt.Sprint("Generation ", at+1), "edited")
	term.press("m", "Marked")
	term.press(home+"m", `#\d+: fitness.*#\d: fitness`, `hits.*misses.*hits.*misses`)
	term.press("q", "Go on with: bitloom resume r")
	if term.end() != 0 || !strings.Contains(u.read("r/journal.jsonl"), `"mutation":0.5`) {
		t.Error("the change was not saved")
	}
}

func TestEverySizeDraws(t *testing.T) {
	t.Parallel()
	const job = "-t Himeno -b 3:3:3 -c zen3 -g 1 --per-array --model machine"
	term := newUser(t).start(80, 24, "bitloom", words(job)...)
	term.see("finished")
	for _, size := range [][2]int{{1, 1}, {9, 4}, {30, 8}, {79, 23}, {130, 24}, {300, 90}, {50, 15}} {
		term.resize(size[0], size[1])
		term.press("12m" + down + "m3vmvazZ4?xs")
		term.press(escape)
		eventually(t, saying("a pause after escape"), settled())
	}
	term.press("1", "Best: ", "1 Evolve", `q quit`)
	term.press("q")
	if term.end() != 0 {
		t.Errorf("it did not survive:\n%s", term.screen())
	}
}

// settled holds on its tenth call, by when a lone escape has been read as one.
func settled() func() bool {
	calls := 0
	return func() bool { calls++; return calls > 10 }
}

func TestWatchingARunThatIsBeingWritten(t *testing.T) {
	t.Parallel()
	u := newUser(t)
	writer := u.start(80, 24, "bitloom", words(endlessJob)...)
	writer.see("generation [2-9]")
	writer.press(" ", "paused")
	watcher := u.start(80, 24, "bitloom", "open", "r")
	watcher.see(fmt.Sprint("watching ", u.generations("r")-1, "/"))
	watcher.press("n", "only being looked at")
	next := u.generations("r")
	writer.press("n")
	watcher.see(fmt.Sprint("watching ", next, "/"))
	out, _ := u.command("bitloom", "resume", "r").CombinedOutput()
	if !strings.Contains(string(out), "another process is writing it") {
		t.Errorf("a second writer: %s", out)
	}
	writer.press("q")
	watcher.see("stopped")
	watcher.press("q")
	if watcher.end()+writer.end() != 0 {
		t.Error("one of them failed")
	}
}

func TestSignalsRestoreTheTerminal(t *testing.T) {
	t.Parallel()
	for _, signal := range []syscall.Signal{syscall.SIGHUP, syscall.SIGTERM, syscall.SIGINT} {
		term := newUser(t).start(80, 24, "bitloom", words(endlessJob)...)
		term.see("generation [2-9]")
		check(t, term.cmd.Process.Signal(signal))
		term.see("bitloom resume r")
		if term.end() != 1 {
			t.Errorf("%v: exit status %d", signal, term.end())
		}
	}
}

func TestTheDashboardSavesAndQuitsWhenItsTerminalGoesAwayWithoutASignal(t *testing.T) {
	t.Parallel()
	u := newUser(t)
	master, slave, err := pty.Open()
	check(t, err)
	cmd := u.command("bitloom", words(endlessJob)...)
	cmd.Stdin, cmd.Stdout, cmd.Stderr = slave, slave, slave // it is no controlling terminal, so it sends no SIGHUP
	check(t, errors.Join(cmd.Start(), slave.Close()))
	for u.generations("r") == 0 {
		must(master.Read(make([]byte, 1<<16)))
	}
	check(t, master.Close())
	defer time.AfterFunc(patience, func() { _ = cmd.Process.Kill() }).Stop()
	err = cmd.Wait()
	if cmd.ProcessState.ExitCode() != 1 || !strings.Contains(u.run("bitloom", "runs", "."), "stopped") {
		t.Errorf("it ended with %v", err)
	}
}

func TestAnUnwritableFolderIsShown(t *testing.T) {
	t.Parallel()
	term := newUser(t).start(80, 24, "bitloom", words(smallJob+" --run /proc/bitloom")...)
	term.see("not being saved", "finished 3/3")
	term.press("q", "not wholly saved", "Gain:")
	if term.end() != 0 {
		t.Error("it failed")
	}
}

func TestNoCommandAsksTheTerminal(t *testing.T) {
	t.Parallel()
	term := newUser(t).start(80, 24, "bitloom", "--version")
	if term.end() != 0 || strings.Contains(term.sent(), "\x1b") {
		t.Errorf("it sent %q", term.sent())
	}
}

func TestACampaignsTable(t *testing.T) {
	t.Parallel()
	u := newUser(t)
	u.write("c.yaml", "kernels: [MMijk, Crout]\nsizes: 5:5\nhierarchies: zen3\ngenerations: 2\n")
	u.run("bitloom", words("campaign c.yaml --run c")...)
	u.run("sh", "-c", "rm -r c/jobs/* c/status/*")
	term := u.start(80, 24, "bitloom", "open", "c")
	term.see("2 waiting")
	term.press(enter, "has not started")
	u.run("bitloom", words("campaign c.yaml --run c")...)
	term.press(down, "2 done", `Crout .* done +\S+ +\d(/2)? +1\.\d\d×`)
	term.press(enter, "Crout 32×32 f32", "finished")
	term.press(escape, "campaign c")
	term.press("q")
	if term.end() != 0 {
		t.Error("it failed")
	}
}
