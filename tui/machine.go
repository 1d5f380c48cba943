package tui

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/bitloom-hpc/bitloom/hw/host"
	"github.com/bitloom-hpc/bitloom/patterns/storage"
	"github.com/bitloom-hpc/bitloom/sim/hierarchy"
	"github.com/bitloom-hpc/bitloom/tui/internal/job"
	"github.com/bitloom-hpc/bitloom/tui/internal/screen"
	"github.com/bitloom-hpc/bitloom/tui/internal/show"
)

type machinePane struct {
	looked bool
	host   *host.Machine
	err    error
}

// look examines the host the first time that the view is opened.
func (p *machinePane) look(m *model) {
	if p.looked {
		return
	}
	p.looked = true
	m.spawn(func() update {
		machine, err := host.Detect()
		measured := err != nil || machine.Recall()
		return func(m *model) {
			if p.host, p.err = machine, err; !measured && m.run != nil {
				queueMeasuring(m)
			}
		}
	})
}

func queueMeasuring(m *model) {
	const name = "Measuring latencies"
	if slices.ContainsFunc(m.run.bench.queue, func(t trial) bool { return t.name == name }) {
		return
	}
	m.run.bench.queue = append(m.run.bench.queue, trial{name, true, func(ctx context.Context, emit func(job.Update)) (update, error) {
		emit(job.Update{Phase: "chasing pointers"})
		machine, err := host.Detect()
		if err == nil {
			machine.Recall()
			err = machine.Measure(ctx)
		}
		return func(m *model) { m.machine.host = machine }, err
	}})
}

func drawMachine(m *model, c screen.Canvas) {
	p, simulated := &m.machine, m.run.objective().Hierarchy
	levels := len(simulated.Levels)
	if p.host != nil {
		levels = max(levels, len(p.host.Caches))
	}
	if m.reduced() {
		top, rest := c.Top(levels + 4)
		p.drawHost(top)
		if rest.H >= 6 {
			p.drawLatency(rest)
		}
		return
	}
	top, chart := c.Top(levels + 6)
	left, right := top.Left(top.W / 2)
	p.drawHost(left)
	inside := right.Box("Simulated: " + simulated.Name)
	y := drawLevels(inside, simulated)
	for _, note := range slices.Concat(simulated.Notes, simulated.Describe()) {
		y = inside.Paragraph(y, screen.Faint, note)
	}
	p.drawLatency(chart)
}

func drawLevels(c screen.Canvas, h *hierarchy.Hierarchy) int {
	t := show.Table{Align: "lrrrrr", Rows: [][]string{{"", "size", "sets", "ways", "line", "cycles"}}}
	for _, l := range h.Levels {
		t.Add(l.Name, storage.FormatBytes(l.Bytes()), fmt.Sprint(l.Sets), fmt.Sprint(l.Ways), fmt.Sprint(l.Line), fmt.Sprint(l.Latency))
	}
	t.Add("mem", "", "", "", "", fmt.Sprint(h.MemoryLatency))
	c.Table(0, t, screen.Heading)
	return len(t.Rows)
}

func (p *machinePane) drawHost(box screen.Canvas) {
	c := box.Box("This machine")
	if p.err != nil {
		c.Notice(p.err.Error())
	}
	if p.host == nil {
		return
	}
	y := c.Paragraph(drawLevels(c, p.host.Hierarchy()), screen.Faint, p.host.Model)
	for _, note := range p.host.Notes {
		y = c.Paragraph(y, screen.Warn, "! "+note)
	}
	box.Caption(screen.Faint, p.host.Caches[0].Source+", cycles "+p.host.LatencySource())
}

// drawLatency has logarithmic axes, on which each cache is a plateau.
func (p *machinePane) drawLatency(box screen.Canvas) {
	c := box.Box("Cycles per load, by memory in use")
	if p.host == nil || len(p.host.Curve.Points) == 0 {
		c.Notice("The curve appears here once it has been measured; r measures it.")
		return
	}
	curve := screen.Series{Name: "memory", Ink: screen.Accent | screen.Bold, Mark: '*'}
	for _, point := range p.host.Curve.Points {
		curve.Points = append(curve.Points, screen.Point{X: math.Log2(float64(point.Bytes)), Y: math.Log2(max(point.Cycles, 1))})
	}
	var series []screen.Series
	for _, l := range p.host.Hierarchy().Levels {
		x, y := math.Log2(float64(l.Bytes())), math.Log2(float64(l.Latency))
		series = append(series, screen.Series{
			Name: l.Name + " " + storage.FormatBytes(l.Bytes()), Ink: screen.Faint, Mark: '.', Dashed: true,
			Points: []screen.Point{{X: x, Y: 1}, {X: x, Y: y}, {X: curve.Points[len(curve.Points)-1].X, Y: y}},
		})
	}
	screen.Chart{
		Series: append(series, curve), Cover: []screen.Point{{X: curve.Points[0].X, Y: 1}}, Tick: 1,
		XLabel: func(x float64) string { return storage.FormatBytes(int64(math.Round(math.Exp2(x)))) },
		YLabel: func(y float64) string { return fmt.Sprintf("%.0f", math.Exp2(y)) },
	}.Draw(c)
	box.Caption(screen.Faint, fmt.Sprintf("pointer chasing at %.2f GHz", p.host.Curve.GHz))
}
