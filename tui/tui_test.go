package tui

import (
	"flag"
	"fmt"
	"os"
	"strings"
	"testing"

	tea "github.com/charmbracelet/bubbletea"
	"pgregory.net/rapid"

	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/core/run"
	"github.com/bitloom-hpc/bitloom/core/score"
	"github.com/bitloom-hpc/bitloom/tui/internal/job"
	"github.com/bitloom-hpc/bitloom/tui/internal/screen"
)

var updateDocs = flag.Bool("update", false, "write the table of keys into docs/dashboard.md")

func finished(t *testing.T, o job.Options) *job.Session {
	t.Helper()
	o.Generations, o.Mu, o.Lambda = new(2), 3, 3
	j, err := o.Resolve(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	s, err := job.Unsaved(j)
	if err == nil {
		err = s.Run(t.Context(), nil, nil)
	}
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// idle returns a dashboard whose background work never starts.
func idle(t *testing.T, s *job.Session, ascii bool) *model {
	t.Helper()
	m := &model{theme: screen.NewTheme(ascii), ctx: t.Context(), spawn: func(func() update) {}}
	m.open(s)
	return m
}

func TestAnyKeysAtAnySize(t *testing.T) {
	sessions := []*job.Session{
		finished(t, job.Options{Bits: "1:1", Caches: []string{"zen3"}}),
		finished(t, job.Options{Patterns: []string{"Jacobi2D"}, Bits: "0:9", Caches: []string{"zen3", "haswell"}}),
		finished(t, job.Options{Patterns: []string{"Himeno"}, Bits: "2:3:4", Caches: []string{"zen3"}, PerArray: true, Model: job.MachineModel}),
	}
	sessions[2].Record(run.Record{Comparison: &score.Comparison{Timings: []score.Timing{{Name: "tuned", Samples: []float64{1, 9}}, {Name: job.RowMajor, Samples: []float64{5}}}}})
	// Enter is left out, since in a form it would write files.
	keys := []tea.KeyMsg{{Type: tea.KeyUp}, {Type: tea.KeyDown}, {Type: tea.KeyLeft}, {Type: tea.KeyRight}, {Type: tea.KeyEsc}, {Type: tea.KeyEsc}, {Type: tea.KeyTab}}
	for _, r := range "12334523vvzZZd[]armmebtxos?+u!<>" {
		keys = append(keys, tea.KeyMsg{Type: tea.KeyRunes, Runes: []rune{r}})
	}
	rapid.Check(t, func(r *rapid.T) {
		m := idle(t, sessions[rapid.IntRange(0, 2).Draw(r, "session")], rapid.Bool().Draw(r, "ascii"))
		for range 12 {
			size := tea.WindowSizeMsg{Width: rapid.IntRange(1, 170).Draw(r, "width"), Height: rapid.IntRange(1, 50).Draw(r, "height")}
			m.Update(size)
			m.Update(rapid.SampledFrom(keys).Draw(r, "key"))
			if len(m.frame.lines) != size.Height {
				r.Fatalf("%d lines on a screen of %d", len(m.frame.lines), size.Height)
			}
		}
	})
}

func TestTheTwentySmallLayoutsLookDifferent(t *testing.T) {
	s := finished(t, job.Options{Bits: "3:3", Caches: []string{"zen3"}})
	for _, ascii := range []bool{false, true} {
		m, pictures := idle(t, s, ascii), map[string]bool{}
		for l := range (layout.Bands{1, 2, 3, 4, 5}).Classes(layout.Shape{3, 3}, nil) {
			c := screen.New(32, 14, m.theme)
			if what := m.run.drawCurve(c, layout.Set{l}); !strings.HasPrefix(what, "first 8×8") {
				t.Fatalf("the curve shows the %s", what)
			}
			pictures[strings.Join(c.Lines(), "\n")] = true
		}
		if len(pictures) != 20 {
			t.Errorf("%d different pictures (ASCII: %t)", len(pictures), ascii)
		}
	}
}

func TestTheDocsListEveryKey(t *testing.T) {
	const path, heading = "../docs/dashboard.md", "| Key | Where | What it does |\n|---|---|---|\n"
	places := []string{"Evolve", "Generations", "Layout", "Bench", "Machine", "editing", "a campaign"}
	table := heading
	for _, b := range bindings() {
		var where []string
		for i, name := range places {
			if b.where&(1<<i) != 0 {
				where = append(where, name)
			}
		}
		if b.where&inViews == inViews || b.where|inEditor == onLayouts {
			where = []string{"any view"}
		}
		table += fmt.Sprintf("| `%s` | %s | %s |\n", b.Help().Key, strings.Join(where, ", "), b.Help().Desc)
	}
	page, err := os.ReadFile(path)
	if before, _, _ := strings.Cut(string(page), heading); *updateDocs && err == nil {
		page = []byte(before + table)
		err = os.WriteFile(path, page, 0o600)
	}
	if err != nil || !strings.HasSuffix(string(page), table) {
		t.Errorf("%s is out of date (%v); run go test ./tui -update", path, err)
	}
}
