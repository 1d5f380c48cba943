//go:build long

package e2e

import (
	"encoding/base64"
	"strings"
	"testing"
)

func TestExactMoreAndAnotherSearch(t *testing.T) {
	u := newUser(t)
	term := u.start(120, 40, "bitloom", words(estimatedJob)...)
	term.see("finished 2/2", `Simulated: [\d.]+× ±`)
	term.press("!", `The fitness of best is [\d.]+ exact`)
	term.press("+"+clearField+"2"+enter, "finished 4/4")
	term.press("x"+right+enter, "Wrote Jacobi2D_layout.hpp")
	code := u.read("Jacobi2D_layout.hpp")
	copied := "\x1b]52;c;" + base64.StdEncoding.EncodeToString([]byte(code))
	if !strings.Contains(code, "mdspan") || !strings.Contains(term.sent(), copied) {
		t.Error("the code was not written and copied")
	}
	term.press("s", `mutation +0\.25 \(default\)`, `precision +the kernel's own`)
	term.press(clearField+"Himneo"+enter, `did you mean "Himeno"`)
	term.press(clearField + "Himeno" + down + down + clearField + "3:3:4")
	term.press(down + down + down + clearField + "zen3, haswell" + enter)
	term.see(`Himeno 8×8×16 f32 · zen3\+haswell`, "Pareto front", "finished")
	term.press("3]", "j↓ k→ i=1")
	term.press("d", "i↓ k→ j=0")
	term.press("s"+clearField+"Crout"+down+down+clearField+enter, "Crout 4096×4096", `generation [1-9]`)
	term.press(" !", `exact \d+%, esc cancels`)
	term.press(escape, "Cancelled the exact run")
	term.press(ctrlC, "Gain:")
	if term.end() != 0 || strings.Count(u.run("bitloom", "runs"), "\n") != 3 {
		t.Errorf("the two new searches should be listed:\n%s", u.run("bitloom", "runs"))
	}
}

func TestValidateAndTuneShowInTheBenchView(t *testing.T) {
	term := newUser(t).start(120, 40, "bitloom", words(exactJob)...)
	term.see("finished")
	term.press("4v", `Pearson -?\d\.\d\d, Spearman`, "●")
	term.press("t", `Tuning: (racing|trying neighbours), \d+ tried`, `[ij]{14} +▇`)
	term.press(escape, "Cancelled the timing")
	term.press("q")
	if term.end() != 0 {
		t.Error("it did not quit cleanly")
	}
}

// A search's estimate of these few misses has an error of tens of per cent, until the dashboard has refined it.
func TestTheCacheTableIsRefinedInTheBackground(t *testing.T) {
	term := newUser(t).start(120, 40, "bitloom",
		words("-t MMijk -b 11:11 -c haswell -g 1 --mu 4 --lambda 4 --run r")...)
	term.see("finished 1/1", `L3 .* 7[89]\dk +±[01]\.\d%`, "estimated, ±")
}

func init() { long = true }
