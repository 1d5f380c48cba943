package ui

import (
	"math"
	"strings"

	"github.com/charmbracelet/bubbles/key"
	tea "github.com/charmbracelet/bubbletea"

	"github.com/bitloom-hpc/bitloom/core/output"
)

// A Key is a row of the tables behind dispatch, the footer, the help and the docs.
type Key struct {
	key.Binding
	// Hint is the key's word in the footer, if it has a place there.
	Hint string
	// Refusal is why the key does nothing at the moment, or "".
	Refusal string
	// Messages has what each of the binding's keys sends. It starts over for further keys, such as j and k.
	Messages []tea.Msg
}

// Bind makes a Key. keys has Bubble Tea's names of them, with "space" for the space bar.
func Bind(keys, label, hint, help string, messages ...tea.Msg) Key {
	names := strings.Fields(keys)
	if keys == "space" {
		names = []string{" "}
	}
	binding := key.NewBinding(key.WithKeys(names...), key.WithHelp(label, help))
	return Key{Binding: binding, Hint: hint, Messages: messages}
}

// Unless refuses the key with a reason, if the condition holds and no earlier one did.
func (k Key) Unless(condition bool, reason string) Key {
	if condition && k.Refusal == "" {
		k.Refusal = reason
	}
	return k
}

// Writing refuses the key for a run that is only watched.
func (k Key) Writing(r *Run) Key {
	return k.Unless(r.Search == nil,
		"This run is only being looked at. To change it: bitloom resume "+output.QuotePath(r.Dir))
}

// WithResults refuses the key until the first generation is there.
func (k Key) WithResults(r *Run) Key {
	return k.Unless(r.State.Best() == nil, "Wait for the first generation.")
}

// Far is a distance that reaches the end of any list.
const Far = math.MaxInt32

// ScrollKey binds the keys that move up and down.
func ScrollKey(hint, help string) Key {
	const page = 10
	return Bind("up down pgup pgdown k j", "↑↓", hint, help+" (also k, j, pgup, pgdown and the wheel)",
		Scroll(-1), Scroll(1), Scroll(-page), Scroll(page))
}
