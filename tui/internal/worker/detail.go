package worker

import (
	"context"
	"slices"
	"time"

	tea "github.com/charmbracelet/bubbletea"

	"github.com/bitloom-hpc/bitloom/core/score"
	"github.com/bitloom-hpc/bitloom/tui/internal/ui"
)

// lingering is how long a layout must stay on show to be refined, so that scrolling through a list costs nothing.
const lingering = 200 * time.Millisecond

// Refine works on the counters of the layouts on show, one at a time. It drops one that has left the screen.
func (m *Model) Refine(onShow []ui.Subject) tea.Cmd {
	allowed := !m.quiet() && !m.Held
	rough := slices.DeleteFunc(onShow, func(s ui.Subject) bool { return !allowed || !m.Rough(s) })
	if m.detail != nil {
		if !slices.ContainsFunc(rough, func(s ui.Subject) bool { return m.DetailKey(s) == m.detail.Name }) {
			m.detail.Cancel()
		}
		return nil
	}
	if len(rough) == 0 {
		return nil
	}
	s, objective, state := rough[0], m.Shown, m.State
	m.detail = &ui.Task{Name: m.DetailKey(s)}
	return m.Work.Start(m.detail, func(ctx context.Context) (tea.Msg, error) {
		select {
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-time.After(lingering):
		}
		if s.Layouts.IsZero() {
			return m.DetailReference(ctx, objective, state)
		}
		return m.Detail(ctx, objective, s.Layouts, nil)
	})
}

// finishDetail keeps a result. After a failure it keeps nil, so that the layout is not tried again.
func (m *Model) finishDetail(done ui.Done, failed bool) {
	if s, ok := done.Result.(score.Score); ok && done.Err == nil {
		m.Details[m.detail.Name] = &s
	} else if failed {
		m.Details[m.detail.Name] = nil
	}
	m.detail = nil
}
