package tui

import (
	"slices"

	"github.com/charmbracelet/bubbles/key"
	tea "github.com/charmbracelet/bubbletea"

	"github.com/bitloom-hpc/bitloom/core/output"
	"github.com/bitloom-hpc/bitloom/core/score"
	"github.com/bitloom-hpc/bitloom/tui/internal/dialog"
	"github.com/bitloom-hpc/bitloom/tui/internal/ui"
	"github.com/bitloom-hpc/bitloom/tui/internal/view/inspect"
	"github.com/bitloom-hpc/bitloom/tui/internal/widget"
	"github.com/bitloom-hpc/bitloom/tui/internal/worker"
)

// The frame's own messages.
type (
	nextObjective struct{}
	backToBoard   struct{}
	repaint       struct{}
	quit          struct{}
	openDialog    int
)

const (
	helpDialog openDialog = iota
	exportDialog
	generationsDialog
	mutationDialog
	searchDialog
)

func (m *model) newDialog(which openDialog) dialog.Dialog {
	switch which {
	case exportDialog:
		rule := output.Rule{Inputs: m.run.Files}
		return dialog.Export(m.run.Objective(), rule, m.views[m.shown].Subject(), m.work, m.terminal)
	case generationsDialog:
		return dialog.Generations(m.run)
	case mutationDialog:
		return dialog.Mutation(m.run)
	case searchDialog:
		return dialog.Search(m.Options, m.work)
	}
	return dialog.Help(m.keys())
}

// terminalKeys work everywhere, even in a dialog.
var terminalKeys = []ui.Key{
	ui.Bind("ctrl+z", "ctrl+z", "", "suspend; fg goes on", suspend{}),
	ui.Bind("ctrl+l", "ctrl+l", "", "repaint the screen", repaint{}),
	ui.Bind("ctrl+c", "ctrl+c", "", "quit", quit{}),
}

// keys returns the keys of the moment: the view's own, and then those of every view.
func (m *model) keys() []ui.Key {
	last := append(slices.Clone(terminalKeys),
		ui.Bind("?", "?", "help", "show this help", helpDialog), ui.Bind("q", "q", "quit", "quit", quit{}))
	if m.run == nil {
		return append(m.board.Keys(), last...)
	}
	return slices.Concat(m.views[m.shown].Keys(), m.runKeys(), last)
}

func (m *model) runKeys() []ui.Key {
	const finished = "The search has finished. Press + to add generations."
	r, views, pause := m.run, ui.Show(len(m.views)), "pause"
	if r.Paused {
		pause = "resume"
	}
	var s ui.Subject
	if m.hasSubject() {
		s = m.views[m.shown].Subject()
	}
	editing := m.shown == ui.Layout && m.inspect.Editing()
	return []ui.Key{
		m.escapeKey(editing),
		ui.Bind("space", "space", pause, "pause or resume", worker.TogglePause{}).
			Writing(r).Unless(r.State.End != nil, finished),
		ui.Bind("n", "n", "step", "run one generation", worker.StepOnce{}).
			Writing(r).Unless(r.State.End != nil, finished),
		ui.Bind("b", "b", "bench", "time the layout beside the baselines", ui.Time(s)).WithResults(r),
		ui.Bind("e", "e", "edit", "edit the layout", ui.Edit(s)).WithResults(r).Unless(editing, "You are editing it."),
		ui.Bind("x", "x", "export", "export code for the layout", exportDialog).
			Unless(!m.hasSubject(), "Wait for the first generation."),
		ui.Bind("t", "t", "tune", "tune: time many layouts, and confirm the fastest", ui.Tune{}).WithResults(r),
		ui.Bind("m", "m", "mark", "mark the layout; two marks are compared", ui.Mark(s)).WithResults(r),
		ui.Bind("!", "!", "exact", "simulate every access of the layout", worker.Exact(s)).WithResults(r).
			Unless(r.Exact != nil, "An exact run is under way; esc cancels it.").
			Unless(r.Timing != nil && r.Timing.Local, "Wait for the timing, which needs a quiet machine.").
			Unless(s.Scores != nil && score.Error(s.Scores) == 0, "These figures are exact already."),
		ui.Bind("o", "o", "objective", "show the next kernel or hierarchy", nextObjective{}).
			Unless(len(r.Objectives) == 1, "This search has one kernel and one hierarchy."),
		ui.Bind("+", "+", "more", "add generations", generationsDialog).Writing(r),
		ui.Bind("u", "u", "", "change the mutation rate", mutationDialog).Writing(r).
			Unless(!r.Spec.Search.Mutates(), "This strategy has no mutation.").
			Unless(!r.Paused && r.State.End == nil, "Pause first, with space."),
		ui.Bind("s", "s", "search", "start another search", searchDialog),
		ui.Bind("1 2 3 4 5", "1-5", "", "go to a view (also a click on its name)",
			ui.Evolve, ui.Generations, ui.Layout, ui.Bench, ui.Machine),
		ui.Bind("tab shift+tab", "tab", "", "go to the next view", (m.shown+1)%views, (m.shown+views-1)%views),
	}
}

// escapeKey undoes the innermost thing that can be undone.
func (m *model) escapeKey(editing bool) ui.Key {
	var msg tea.Msg
	hint := ""
	switch r := m.run; {
	case r.Exact != nil, !editing && (r.Timing != nil || r.Queued > 0):
		msg = worker.Cancel{}
	case editing:
		msg, hint = inspect.Back{}, "leave"
	case m.shown == ui.Layout && m.inspect.CanGoBack():
		msg = inspect.Back{}
	case m.board != nil && r.Watcher != nil:
		msg = backToBoard{}
	}
	return ui.Bind("esc", "esc", hint, "cancel, leave the editor, drop the marks, or go back", msg)
}

// press dispatches a key's message at once, and not through a command, so that keys typed ahead keep their order.
func (m *model) press(press tea.KeyMsg) tea.Cmd {
	// Over a slow link, letters that were typed apart arrive together.
	if press.Type == tea.KeyRunes && len(press.Runes) > 1 && !press.Paste {
		var cmds []tea.Cmd
		for _, r := range press.Runes {
			cmds = append(cmds, m.press(tea.KeyMsg{Type: tea.KeyRunes, Runes: []rune{r}}))
		}
		return tea.Batch(cmds...)
	}
	m.notice = ""
	keys := terminalKeys
	if m.dialog == nil {
		keys = m.keys()
	}
	i := slices.IndexFunc(keys, func(k ui.Key) bool { return key.Matches(press, k.Binding) })
	switch {
	case i < 0 && m.dialog != nil:
		return tea.Batch(m.updateDialog(press), m.dispatch(nil)) // the worker may have to hold still, or go on
	case i < 0:
		return nil
	case keys[i].Refusal != "":
		m.notice, m.noticeInk = keys[i].Refusal, widget.Warn
		return nil
	}
	msg := keys[i].Messages[slices.Index(keys[i].Keys(), press.String())%len(keys[i].Messages)]
	return m.dispatch(msg)
}

// point turns the wheel into scrolling, and a click into a view or a row.
func (m *model) point(mouse tea.MouseMsg) tea.Cmd {
	var msg tea.Msg
	top := m.size.H - 1 - m.body().H
	switch {
	case mouse.Action != tea.MouseActionPress:
		return nil
	case mouse.Button == tea.MouseButtonWheelUp:
		msg = ui.Scroll(-1)
	case mouse.Button == tea.MouseButtonWheelDown:
		msg = ui.Scroll(1)
	case mouse.Button != tea.MouseButtonLeft || mouse.Y >= m.size.H-2:
		return nil
	case m.run != nil && mouse.Y == tabRow:
		msg = m.tabAt(mouse.X)
	default:
		msg = ui.Click{X: mouse.X, Y: mouse.Y - top, Size: m.body()}
	}
	m.notice = ""
	if m.dialog != nil {
		return m.updateDialog(msg)
	}
	return m.dispatch(msg)
}
