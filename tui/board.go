package tui

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/bitloom-hpc/bitloom/core/run"
	"github.com/bitloom-hpc/bitloom/tui/internal/campaign"
	"github.com/bitloom-hpc/bitloom/tui/internal/job"
	"github.com/bitloom-hpc/bitloom/tui/internal/screen"
	"github.com/bitloom-hpc/bitloom/tui/internal/show"
)

// A board is the live table of a campaign's jobs.
type board struct {
	*campaign.Campaign
	statuses []campaign.Status
	err      error
	row      int
}

func (b *board) refresh(m *model, after time.Duration) {
	m.spawn(func() update {
		select {
		case <-m.ctx.Done():
			return nil
		case <-time.After(after):
		}
		statuses, err := b.Statuses(m.ctx, true)
		return func(m *model) {
			if b.err = err; statuses != nil {
				b.statuses = statuses
			}
			b.refresh(m, 2*time.Second)
		}
	})
}

func moveJob(m *model, by int) { m.board.row = max(0, min(m.board.row+by, len(m.board.Jobs)-1)) }

func openJob(m *model) {
	b, j := m.board, m.board.Jobs[m.board.row]
	m.spawn(func() update {
		var s *job.Session
		dir, err := b.RunDir(j)
		if err == nil && !run.Exists(dir) {
			err = errors.New("this job has not started yet")
		} else if err == nil {
			s, err = job.Watch(dir)
		}
		return func(m *model) {
			if err != nil {
				m.complain(err)
				return
			}
			m.open(s)
			m.tell("Press esc to go back to the campaign.")
		}
	})
}

var stateInks = map[campaign.State]screen.Ink{
	campaign.Waiting: screen.Faint, campaign.Queued: screen.Faint, campaign.Running: screen.Accent, campaign.Timing: screen.Accent,
	campaign.Stopped: screen.Warn, campaign.Failed: screen.Bad,
}

func (b *board) draw(c screen.Canvas) {
	header, box := c.Top(1)
	x := header.Text(header.Text(1, 0, screen.Accent|screen.Bold, "bitloom")+2, 0, screen.Bold, "campaign "+b.Name)
	tally := campaign.Tally(b.statuses)
	header.Text(max(x+2, c.W-1-screen.Width(tally)), 0, screen.Plain, tally)
	c = box.Box("Jobs")
	box.Caption(screen.Faint, fmt.Sprintf("%d/%d", b.row+1, len(b.Jobs)))
	note := ""
	if b.err != nil {
		note = "The queue is unknown: " + b.err.Error()
	}
	if b.statuses == nil {
		c.Notice(note)
		return
	}
	if reason := b.statuses[b.row].Reason; reason != "" {
		note = string(b.statuses[b.row].State) + ": " + reason
	}
	c, foot := c.Bottom(min(len(screen.Wrap(note, c.W)), c.H/3))
	foot.Paragraph(0, screen.Warn, note)
	first := window(b.row, len(b.Jobs), c.H-1)
	t := show.Table{Align: campaign.Align, Rows: [][]string{campaign.Heading()}}
	for i := first; i < min(len(b.Jobs), first+c.H-1); i++ {
		t.Add(b.Row(b.Jobs[i], b.statuses[i])...)
	}
	for _, spare := range []string{"note", "speedup", "strategy", "size", "seed", "hierarchy"} {
		if t.Width(1) > c.W {
			t.Drop(slices.Index(t.Rows[0], spare))
		}
	}
	c.Table(0, t, func(row int) screen.Ink {
		if row == 0 {
			return screen.Faint
		} else if first+row-1 == b.row {
			return screen.Reverse
		}
		return stateInks[b.statuses[first+row-1].State]
	})
}
