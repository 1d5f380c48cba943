package tui

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	tea "github.com/charmbracelet/bubbletea"

	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/sim/study"
	"github.com/bitloom-hpc/bitloom/tui/internal/ui"
)

func TestTheEditorReordersLoopsAndRefusesWithTheDependence(t *testing.T) {
	path := filepath.Join(t.TempDir(), "k.c")
	check(t, os.WriteFile(path, []byte(`void f(double a[8][8], double b[8][8]) {
for (int i = 0; i < 8; i++) for (int j = 0; j < 8; j++) b[j][i] += a[i][j];
for (int i = 1; i < 8; i++) for (int j = 0; j < 7; j++) a[i][j] = a[i - 1][j + 1];
}`), 0o644))
	d := drive(t, study.Options{Patterns: []string{path}, Loops: true}, false)
	d.send(tea.WindowSizeMsg{Width: 160, Height: 45})
	d.send(ui.Edit{Name: "rows", Layouts: d.run.Groups.EachTiled(layout.Shape.Rows)})
	for _, step := range []struct{ keys, order, screen string }{
		{"f", "", "Order in time, for:2"},
		{"up", "jji,-", "j j i j i i"},
		{"left left g", "", "j j j i i i"},
		{"G", "jjiii,-", "j j i i i j"},
		{"v v v", "jjiii,-", "From the inside out: j 4"},
		{"f", "jjiii,-", "This nest stays as written"},
		{"up", "jjiii,-", "Refused: "},
		{"f", "jjiii,-", "Source, with shares"},
	} {
		screen := d.press(step.keys)
		for waited := 0; waited < 500 && !strings.Contains(screen, step.screen); waited++ { // for a notice
			d.settle()
			screen = d.press("")
		}
		if got := d.run.WhatIf.Order(); got != step.order || !strings.Contains(screen, step.screen) {
			t.Fatalf("after %q the order is %q; want %q and %q in\n%s", step.keys, got, step.order, step.screen, screen)
		}
	}
	d.press("enter")
	for waited := 0; waited < 500 && len(d.run.Snapshot().Edits) == 0; waited++ {
		d.settle()
	}
	if edits := d.run.Snapshot().Edits; len(edits) != 1 || edits[0].Layouts.Order() != "jjiii,-" {
		t.Errorf("the run's edits are %v", edits)
	}
}
