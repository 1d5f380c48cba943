package tui

import (
	"cmp"
	"fmt"

	"github.com/bitloom-hpc/bitloom/core/score"
)

// These say why a key does nothing at the moment, or return "".

func because(holds bool, reason string) string {
	if holds {
		return reason
	}
	return ""
}

func noData(m *model) string {
	return because(m.run.state.Best() == nil, "Wait for the first generation.")
}

func readOnly(m *model) string {
	return because(m.run.session.ReadOnly(), fmt.Sprintf("This run is only being looked at. To change it: bitloom resume %s", m.run.session.Dir))
}

func notRunning(m *model) string {
	return cmp.Or(readOnly(m), because(m.run.state.End != nil, "The search has finished. Press + to add generations."))
}

func cannotMutate(m *model) string {
	r := m.run
	return cmp.Or(readOnly(m), because(!r.session.Spec.Search.Mutates(), "This strategy has no mutation."),
		because(!r.paused && r.state.End == nil, "Pause first, with space."))
}

func notEstimated(m *model) string {
	if reason := cmp.Or(noData(m), because(m.run.exact != nil, "An exact run is under way; esc cancels it."),
		because(m.run.trial != nil && m.run.trial.local, "Wait for the timing, which needs a quiet machine.")); reason != "" {
		return reason
	}
	scores := m.subject().scores
	return because(scores != nil && score.Error(scores) == 0, "These figures are exact already.")
}

func flat(m *model) string {
	return because(len(m.run.group().Shape) < 3, "This array has only two dimensions.")
}

func oneGroup(m *model) string {
	return because(len(m.run.session.Groups) == 1, "All arrays share one layout; see --per-array.")
}

func oneObjective(m *model) string {
	return because(len(m.run.session.Objectives) == 1, "This search has one kernel and one hierarchy.")
}

func noTimings(m *model) string {
	return because(len(m.run.state.Comparisons) < 2, "There are no earlier results.")
}
