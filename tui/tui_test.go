package tui

import (
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	tea "github.com/charmbracelet/bubbletea"
	"github.com/charmbracelet/lipgloss"
	"github.com/charmbracelet/x/ansi"
	"pgregory.net/rapid"

	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/sim/study"
	"github.com/bitloom-hpc/bitloom/tui/internal/pane"
	"github.com/bitloom-hpc/bitloom/tui/internal/ui"
	"github.com/bitloom-hpc/bitloom/tui/internal/view/board"
	"github.com/bitloom-hpc/bitloom/tui/internal/widget"
)

var updateDocs = flag.Bool("update", false, "write the table of keys into docs/dashboard.md")

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// A driver runs the dashboard's commands as Bubble Tea would, without a terminal.
type driver struct {
	*model
	messages chan tea.Msg
	failures []error
}

// drive returns a dashboard on a new search, once that has finished.
func drive(t *testing.T, o study.Options, ascii bool) *driver {
	t.Helper()
	o.Generations, o.Mu, o.Lambda = new(2), 3, 3
	j, err := study.Load(t.Context(), o)
	check(t, err)
	s, err := study.Start(j, t.TempDir())
	check(t, err)
	d := &driver{model: newModel(t.Context(), Config{ASCII: ascii, Options: o}, io.Discard)}
	d.Timing.CFlags = "-O0"
	d.messages, d.tuneBudget = make(chan tea.Msg, 1000), 100*time.Millisecond
	t.Cleanup(func() { d.work.Stop(); check(t, s.Close()) })
	d.send(ui.Open{Session: ui.Searching(s)})
	d.settle()
	return d
}

func (d *driver) send(msg tea.Msg) {
	if failure, ok := msg.(ui.Failure); ok {
		d.failures = append(d.failures, failure.Err)
	}
	_, cmd := d.Update(msg)
	d.start(cmd)
}

func (d *driver) start(cmd tea.Cmd) {
	if cmd == nil {
		return
	}
	go func() {
		msg := cmd()
		// Batches and sequences are lists of commands.
		if list := reflect.ValueOf(msg); list.Kind() == reflect.Slice && list.CanConvert(reflect.TypeFor[[]tea.Cmd]()) {
			for _, cmd := range list.Convert(reflect.TypeFor[[]tea.Cmd]()).Interface().([]tea.Cmd) {
				d.start(cmd)
			}
		} else if msg != nil {
			d.messages <- msg
		}
	}()
}

// settle handles messages until no work is under way.
func (d *driver) settle() {
	for {
		select {
		case msg := <-d.messages:
			d.send(msg)
		case <-time.After(2 * time.Millisecond):
			if r := d.run; r.Step == nil && r.Exact == nil && r.Timing == nil && r.Queued == 0 {
				return
			}
		}
	}
}

var namedKeys = map[string]tea.KeyType{
	"up": tea.KeyUp, "down": tea.KeyDown, "left": tea.KeyLeft, "right": tea.KeyRight,
	"esc": tea.KeyEsc, "tab": tea.KeyTab, "enter": tea.KeyEnter, "space": tea.KeySpace,
}

// press types keys that spaces divide, and returns the screen's text.
func (d *driver) press(keys string) string {
	for name := range strings.FieldsSeq(keys) {
		if named, ok := namedKeys[name]; ok {
			d.send(tea.KeyMsg{Type: named})
		} else {
			d.send(tea.KeyMsg{Type: tea.KeyRunes, Runes: []rune(name)})
		}
	}
	return ansi.Strip(d.View())
}

// thoroughness is raised by the long tests.
var thoroughness = 1

// fewChecks keeps a property test quick, unless the command line asks for more.
func fewChecks(t *testing.T, n int) {
	t.Helper()
	if f := flag.Lookup("rapid.checks"); f.Value.String() == f.DefValue {
		check(t, f.Value.Set(fmt.Sprint(n*thoroughness)))
		t.Cleanup(func() { check(t, f.Value.Set(f.DefValue)) })
	}
}

var himeno = study.Options{Patterns: []string{"Himeno"}, Bits: "2:3:4", PerArray: true, Model: study.MachineModel}

func TestAnyKeysAtAnySizeFillTheScreenExactly(t *testing.T) {
	fewChecks(t, 12)
	jobs := []study.Options{
		{Bits: "1:1"}, {Patterns: []string{"Jacobi2D"}, Bits: "0:9", Caches: []string{"zen3", "haswell"}}, himeno,
		{Patterns: []string{"Jacobi2D"}, Defines: []string{"n=3", "m=41"}, PerArray: true},
		{Patterns: []string{"Crout"}, Bits: "3:3", Loops: true}, {Patterns: []string{"testdata/pairs.c"}, Loops: true},
	}
	// Enter is left out, since in a form it would write files.
	keys := strings.Fields("up down left right esc esc tab 1 2 3 3 4 2 3 v v z Z Z d [ ] a m m e x o s ? + u < > j k")
	keys = append(keys, "e g g p", "e right g down G", "3 f", "e f up w", "3 f f d Z G")
	rapid.Check(t, func(r *rapid.T) {
		d := drive(t, rapid.SampledFrom(jobs).Draw(r, "job"), rapid.Bool().Draw(r, "ascii"))
		for range 8 {
			w, h := rapid.IntRange(1, 170).Draw(r, "width"), rapid.IntRange(1, 50).Draw(r, "height")
			d.send(tea.WindowSizeMsg{Width: w, Height: h})
			d.send(tea.MouseMsg{X: rapid.IntRange(0, 40).Draw(r, "x"), Y: h / 2, Button: tea.MouseButtonLeft})
			screen := d.press(rapid.SampledFrom(keys).Draw(r, "key"))
			if gotW, gotH := lipgloss.Size(screen); gotW != w || gotH != h {
				r.Fatalf("%d×%d on a screen of %d×%d:\n%s", gotW, gotH, w, h, screen)
			}
		}
	})
}

func TestAnyActionsLeaveARunThatOpensWhole(t *testing.T) {
	fewChecks(t, 2)
	unlikeSizes := []string{"../hw/tune/testdata/small.c", "../hw/tune/testdata/large.c"}
	jobs := []study.Options{
		{Patterns: unlikeSizes}, {Patterns: unlikeSizes, PerArray: true}, {Bits: "4:4", SIMD: 16},
		{Defines: []string{"n=30"}, PerArray: true},
	}
	actions := []string{
		"t", "o t", "b", "4 b", "4 e right down enter", "2 down b", "e right right up enter", "a", "+ enter",
		"space u enter", "space", "n", "!", "m", "esc", "1", "e g p ! enter",
	}
	rapid.Check(t, func(r *rapid.T) {
		d := drive(t, rapid.SampledFrom(jobs).Draw(r, "job"), false)
		for _, action := range rapid.SliceOfN(rapid.SampledFrom(actions), 6, 12).Draw(r, "actions") {
			d.press(action)
			if rapid.Bool().Draw(r, "wait") {
				d.settle()
			}
		}
		d.settle()
		d.work.Stop()
		reopened, err := study.Watch(d.run.Dir)
		if err := errors.Join(append(d.failures, d.err, err, d.run.Close())...); err != nil {
			if strings.Contains(err.Error(), "no C compiler") {
				t.Skip(err)
			}
			r.Fatal(err)
		}
		got, want := reopened.Snapshot(), d.run.Snapshot()
		stored := func(s *study.Snapshot) string {
			data, err := json.Marshal([]any{s.Timings(), s.Edits, s.Individuals})
			check(t, err)
			return string(data)
		}
		if stored(got) != stored(want) {
			r.Fatal("the saved run differs from the one on the screen")
		}
	})
}

func TestEscapeKeepsATuningsStandings(t *testing.T) {
	d := drive(t, study.Options{Bits: "4:4"}, false)
	d.worker.TuneBudget = time.Hour
	d.send(tea.WindowSizeMsg{Width: 160, Height: 40})
	d.press("t")
	for d.run.Timing != nil && d.run.Timing.Progress().Standings == nil {
		d.send(<-d.messages)
	}
	d.press("esc")
	d.settle()
	reopened, err := study.Watch(d.run.Dir)
	check(t, err)
	if screen := d.press("4"); reopened.Snapshot().Standings == nil || !strings.Contains(screen, "tuning was stopped") {
		t.Errorf("saved %v, and shows:\n%s", reopened.Snapshot().Standings, screen)
	}
}

func TestTheEditorResizesAndPadsATile(t *testing.T) {
	d := drive(t, study.Options{Defines: []string{"n=33"}}, false)
	d.send(ui.Edit{Name: "rows", Layouts: d.run.Groups.EachTiled(layout.Shape.Rows)})
	for _, step := range []struct{ keys, layout, screen string }{
		{"G", "rows", "no bit of this dimension"},
		{"g g right g", "tile-110-rows", "size 1.12×"},
		{"down", "tile-110-columns", "j j i  / I J"},
		{"left down", "tile-101-columns", "j i j  / I J"},
		{"g g p", "tile-10001-columns-padded", "padded, size"},
		{"enter", "tile-10001-columns-padded", "at most 1.25×"},
		{"G G p", "tile-101-columns", "size 1.12×"},
	} {
		screen := d.press(step.keys)
		for waited := 0; waited < 2000 && !strings.Contains(screen, step.screen); waited++ { // for a notice
			d.settle()
			screen = d.press("")
		}
		if d.run.WhatIf.Arrays[0].String() != step.layout || !strings.Contains(screen, step.screen) {
			t.Fatalf("%q gives %v, want %s and %q in:\n%s", step.keys, d.run.WhatIf, step.layout, step.screen, screen)
		}
	}
}

func TestTheTwentySmallLayoutsLookDifferent(t *testing.T) {
	for _, ascii := range []bool{false, true} {
		d, pictures := drive(t, study.Options{Bits: "3:3"}, ascii), map[string]bool{}
		for l := range (layout.Bands{1, 2, 3, 4, 5}).Classes(layout.Shape{3, 3}, nil) {
			picture, _ := pane.Camera{}.Curve(d.run, widget.Size{W: 32, H: 14}, layout.Of(l))
			pictures[picture] = true
		}
		if len(pictures) != 20 {
			t.Errorf("%d different pictures (ASCII: %t)", len(pictures), ascii)
		}
	}
}

func TestTheSourcePaneSharesTheCyclesOut(t *testing.T) {
	d := drive(t, study.Options{Patterns: []string{"MMikj"}, Bits: "4:4"}, false)
	if screen := d.press("3 v v v"); !strings.Contains(screen, "100%   100%     7              C[i][j] += ") {
		t.Errorf("the one line with references does not have all the cycles:\n%s", screen)
	}
}

func TestANameStandsOnItsLine(t *testing.T) {
	widget.UseTheme(true)
	level := func(name, mark string, y float64) widget.Series {
		return widget.Series{Name: name, Pen: widget.Pen{Mark: mark}, Points: []widget.Point{{Y: y}, {X: 9, Y: y}}}
	}
	label := func(float64) string { return "" }
	chart := widget.Chart{XLabel: label, YLabel: label, Cover: []widget.Point{{}}}
	chart.Series = []widget.Series{level("low", "o", 50), level("near", "=", 99.97), level("top", "*", 100)}
	rowOf := func(text string) int {
		lines := strings.Split(ansi.Strip(chart.View(widget.Size{W: 40, H: 12})), "\n")
		return slices.IndexFunc(lines, func(line string) bool { return strings.Contains(line, text) })
	}
	if rowOf("low") != rowOf("ooo") || rowOf("top") != rowOf("***") || rowOf("near") != rowOf("***") {
		t.Errorf("names stray from their lines:\n%s", chart.View(widget.Size{W: 40, H: 12}))
	}
	chart.Zoom = 6
	if rowOf("near") != rowOf("===") || rowOf("near") <= rowOf("top") || rowOf("↓low") < 0 {
		t.Errorf("zooming does not part the lines:\n%s", chart.View(widget.Size{W: 40, H: 12}))
	}
}

func TestTheDocsListEveryKey(t *testing.T) {
	const path, heading = "../docs/dashboard.md", "| Key | Where | What it does |\n|---|---|---|\n"
	d, table := drive(t, study.Options{Bits: "2:2"}, false), heading
	add := func(where string, keys []ui.Key) {
		for _, k := range keys {
			table += fmt.Sprintf("| `%s` | %s | %s |\n", k.Help().Key, where, k.Help().Desc)
		}
	}
	add("any view", d.keys()[len(d.views[d.shown].Keys()):])
	for i, v := range d.views {
		add(tabs[i], v.Keys())
	}
	shared := len(d.inspect.Keys()) - 1
	d.press("e")
	add("the editor", d.inspect.Keys()[:len(d.inspect.Keys())-shared])
	add("a campaign", new(board.Model).Keys())
	page, err := os.ReadFile(path)
	if before, _, _ := strings.Cut(string(page), heading); *updateDocs && err == nil {
		page = []byte(before + table)
		err = os.WriteFile(path, page, 0o600)
	}
	if err != nil || !strings.HasSuffix(string(page), table) {
		t.Errorf("%s is out of date (%v); run go test ./tui -update", path, err)
	}
}
