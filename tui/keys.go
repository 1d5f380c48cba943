package tui

import (
	"slices"
	"strings"

	"github.com/charmbracelet/bubbles/key"
	tea "github.com/charmbracelet/bubbletea"

	"github.com/bitloom-hpc/bitloom/tui/internal/screen"
)

// A place is a set of situations in which a key applies: the views, by their
// numbers, then editing and the campaign's table.
type place uint8

const (
	inEvolve place = 1 << iota
	inGenerations
	inLayout
	inBench
	inMachine
	inEditor
	inCampaign

	inViews    = inEvolve | inGenerations | inLayout | inBench | inMachine
	onLayouts  = inViews&^inMachine | inEditor
	everywhere = inViews | inEditor | inCampaign
)

func (m *model) context() place {
	switch {
	case m.run == nil:
		return inCampaign
	case m.view == layoutView && m.run.layout.editor != nil:
		return inEditor
	}
	return 1 << m.view
}

// A binding is a row of the one table behind dispatch, the footer, help and the docs.
type binding struct {
	key.Binding
	where place
	// hint is the word in the footer, if the key has a place there.
	hint string
	// unless returns why the key does nothing now, or "".
	unless func(*model) string
	// do is told which of the keys was pressed.
	do func(m *model, which int)
}

func bind(where place, keys, label, hint, help string, unless func(*model) string, do func(*model, int)) binding {
	list := strings.Fields(keys)
	if keys == " " {
		list = []string{" "}
	}
	return binding{key.NewBinding(key.WithKeys(list...), key.WithHelp(label, help)), where, hint, unless, do}
}

func just(do func(*model)) func(*model, int) { return func(m *model, _ int) { do(m) } }

// by turns a list of keys into a list of distances.
func by(do func(*model, int), distances ...int) func(*model, int) {
	return func(m *model, which int) { do(m, distances[which]) }
}

const far = 1 << 30

func bindings() []binding {
	return []binding{
		bind(inEditor, "left right", "←→", "pick", "pick a bit", nil, by(pickBit, -1, 1)),
		bind(inEditor, "down up", "↓↑", "move", "move the bit to a lower or higher place", nil, by(moveBit, -1, 1)),
		bind(inEditor, "enter", "enter", "add", "put the layout into the population", readOnly, just(inject)),
		bind(inEditor, "esc", "esc", "leave", "cancel an exact run, or stop editing", nil, just(escape)),

		bind(inGenerations, "left right home end", "←→", "generation", "go to another generation (also home, end)", noData, by(moveGeneration, -1, 1, -far, far)),
		bind(inGenerations, "< >", "< >", "", "go 50 generations back or on", noData, by(moveGeneration, -50, 50)),
		bind(inGenerations, "up down pgup pgdown", "↑↓", "select", "select an individual (also pgup, pgdown)", noData, by(moveRow, -1, 1, -10, 10)),
		bind(inGenerations, "r", "r", "sort", "sort by the next column", noData, just(nextOrder)),
		bind(inGenerations, "enter", "enter", "inspect", "show the individual in the Layout view", noData, just(inspect)),
		bind(inEvolve, "left right", "←→", "", "go through the generations", noData, by(moveGeneration, -1, 1)),

		bind(inLayout|inEditor, "v", "v", "view", "show the curve, the tiles or the references first", nil, just(nextPicture)),
		bind(inLayout|inEditor, "z Z", "z Z", "zoom", "zoom in or out", nil, by(zoom, -1, 1)),
		bind(inLayout|inEditor, "d", "d", "plane", "look at another pair of dimensions", flat, just(nextPlane)),
		bind(inLayout|inEditor, "[ ]", "[ ]", "slice", "go to the previous or next slice", flat, by(moveSlice, -1, 1)),
		bind(inLayout|inEditor, "a", "a", "array", "turn to the next array's layout", oneGroup, just(nextGroup)),
		bind(inLayout, "up down", "↑↓", "", "scroll the references", nil, by(scrollRefs, -1, 1)),

		bind(inBench, "left right", "←→", "earlier", "show an earlier or later result", noTimings, by(moveResult, 1, -1)),
		bind(inBench, "v", "v", "validate", "time random layouts against their fitness", noData, just(queueValidation)),
		bind(inMachine, "r", "r", "measure", "measure the latencies again", nil, just(queueMeasuring)),

		bind(inCampaign, "up down pgup pgdown home end", "↑↓", "select", "select a job", nil, by(moveJob, -1, 1, -20, 20, -far, far)),
		bind(inCampaign, "enter", "enter", "open", "open the job's run", nil, just(openJob)),

		bind(inViews, " ", "space", "pause", "pause or resume", notRunning, just(togglePause)),
		bind(inViews, "n", "n", "step", "run one generation", notRunning, just(stepOnce)),
		bind(onLayouts, "b", "b", "bench", "time the layout beside the baselines", noData, just(queueBench)),
		bind(onLayouts&^inEditor, "e", "e", "edit", "edit the layout", noData, just(startEditing)),
		bind(onLayouts, "x", "x", "export", "export code for the layout", noData, just(askExport)),
		bind(inViews, "t", "t", "tune", "tune: race layouts on the real machine", noData, just(queueTuning)),
		bind(onLayouts, "m", "m", "mark", "mark the layout; two marks are compared", noData, just(mark)),
		bind(onLayouts, "!", "!", "exact", "compute the layout's exact figures", notEstimated, just(askExact)),
		bind(inViews|inEditor, "o", "o", "objective", "show the next kernel or hierarchy", oneObjective, just(nextObjective)),
		bind(inViews, "+", "+", "more", "add generations", readOnly, just(askGenerations)),
		bind(inViews, "u", "u", "", "change the mutation rate", cannotMutate, just(askMutation)),
		bind(inViews, "s", "s", "search", "start another search", nil, just(askSearch)),
		bind(inViews, "esc", "esc", "", "cancel, drop the marks, or go back", nil, just(escape)),
		bind(inViews|inEditor, "1 2 3 4 5", "1-5", "", "go to a view", nil, func(m *model, i int) { m.show(view(i)) }),
		bind(inViews|inEditor, "tab shift+tab", "tab", "", "go to the next view", nil, by(nextView, 1, len(views)-1)),
		bind(everywhere, "?", "?", "help", "show this help", nil, func(m *model, _ int) { m.overlay = &help{} }),
		bind(everywhere, "q", "q", "quit", "quit", nil, func(m *model, _ int) { m.quit = true }),
	}
}

func (m *model) press(msg tea.KeyMsg) {
	// Over a slow link, letters that were typed apart arrive together.
	if msg.Type == tea.KeyRunes && len(msg.Runes) > 1 && !msg.Paste {
		for _, r := range msg.Runes {
			m.press(tea.KeyMsg{Type: tea.KeyRunes, Runes: []rune{r}})
		}
		return
	}
	if m.notice = (notice{}); msg.Type == tea.KeyCtrlC {
		m.quit = true
		return
	}
	if m.overlay != nil {
		m.overlay.key(m, msg)
		return
	}
	for _, b := range bindings() {
		if b.where&m.context() == 0 || !key.Matches(msg, b.Binding) {
			continue
		}
		if b.unless != nil && b.unless(m) != "" {
			m.notice = notice{b.unless(m), screen.Warn}
		} else {
			b.do(m, slices.Index(b.Keys(), msg.String()))
		}
		return
	}
}
