package estimate

import "sort"

// A blend is a value read off the straight line between two points.
type blend struct {
	a, b    *point
	towards float64 // b, from 0 to 1
}

// blendAt interpolates at time t between the points before and after it,
// and holds the last value beyond either end.
func blendAt(before, after []*point, t float64) blend {
	switch {
	case len(before) == 0:
		return blend{after[0], after[0], 0}
	case len(after) == 0:
		return blend{before[len(before)-1], before[len(before)-1], 0}
	}
	a, b := before[len(before)-1], after[0]
	return blend{a, b, (t - a.time) / max(b.time-a.time, 1)}
}

func (b blend) cost() float64 { return b.a.cost + b.towards*(b.b.cost-b.a.cost) }

func (b blend) add(weight float64) {
	b.a.weight += weight * (1 - b.towards)
	b.b.weight += weight * b.towards
}

// followTrend joins a reference's costs into a curve over time, and integrates
// that. The curve leans towards the parts that are drawn most, so each point's
// distance from the curve through the others is added back with its true
// share. It reports whether there were points enough.
func (e *estimator) followTrend(ref int, points []point) bool {
	var curve []*point
	for i := range points {
		if points[i].regular {
			curve = append(curve, &points[i])
		}
	}
	mix, total := e.Program.Mix(), 0.0
	for _, shares := range mix {
		total += shares[ref]
	}
	if len(curve) < 4 || total == 0 {
		return false
	}
	// Enough steps to fall between any two points.
	steps := len(mix) * (1 + 4*len(curve)/len(mix))
	for step := range steps {
		t := (float64(step) + 0.5) / float64(steps) * float64(e.Program.Total)
		i := sort.Search(len(curve), func(i int) bool { return curve[i].time > t })
		blendAt(curve[:i], curve[i:], t).add(mix[step*len(mix)/steps][ref] / total * float64(len(mix)) / float64(steps))
	}
	next := 0
	for i := range points {
		p, before := &points[i], curve[:next]
		if p.regular {
			next++
		}
		others := blendAt(before, curve[next:], p.time)
		p.surprise = p.cost - others.cost()
		p.weight += p.share
		others.add(-p.share)
	}
	return true
}
