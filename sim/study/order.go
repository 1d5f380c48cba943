package study

import (
	"cmp"
	"maps"
	"math/rand/v2"
	"slices"
	"sync"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/core/run"
	"github.com/bitloom-hpc/bitloom/core/search"
	"github.com/bitloom-hpc/bitloom/patterns/loops"
	"github.com/bitloom-hpc/bitloom/patterns/trace"
)

// reorderings holds what an objective has worked out about other orders of its loops.
type reorderings struct {
	mu       sync.Mutex
	analysis *loops.Analysis
	byOrder  map[string]*Objective
	// written is set in an objective that is itself reordered.
	written *Objective
}

// Loops returns the nests of the kernel as it is written, with their dependences.
func (o *Objective) Loops() *loops.Analysis {
	r := &cmp.Or(o.orders.written, o).orders
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.analysis == nil {
		r.analysis = loops.Analyse(cmp.Or(o.orders.written, o).Kernel)
	}
	return r.analysis
}

// Reordered returns the objective with its loops in the order that s holds. It makes the same accesses as the original,
// so their fitness can be compared. The error names the dependence that an illegal order would break.
func (o *Objective) Reordered(s layout.Set) (*Objective, error) {
	// A search meets ever new orders, but comes back only to the latest.
	const mostKept = 1024
	o = cmp.Or(o.orders.written, o)
	if !s.Ordered() {
		return o, nil
	}
	a := o.Loops()
	o.orders.mu.Lock()
	defer o.orders.mu.Unlock()
	if known := o.orders.byOrder[s.Order()]; known != nil {
		return known, nil
	}
	order, err := a.Resolve(s.Schedule)
	if err != nil {
		return nil, err
	}
	k, err := a.Apply(order)
	if err != nil {
		return nil, err
	}
	program, err := trace.Compile(k)
	if err != nil {
		return nil, err
	}
	model, err := o.WithProgram(program)
	if err != nil {
		return nil, err
	}
	if o.orders.byOrder == nil || len(o.orders.byOrder) >= mostKept {
		o.orders.byOrder = map[string]*Objective{}
	}
	reordered := &Objective{Model: model, Kernel: k, Listing: o.Listing, groups: o.groups,
		orders: reorderings{written: o}}
	o.orders.byOrder[s.Order()] = reordered
	return reordered, nil
}

// OrderOf returns the order that s holds, with an entry for every nest. Every set that the job has parsed, bred or read
// has a legal one, so it panics for a set from elsewhere that does not.
func (j *Job) OrderOf(s layout.Set) loops.Order {
	order, err := j.First().Loops().Resolve(s.Schedule)
	if err != nil {
		panic(err)
	}
	return order
}

// WithOrder returns the layouts of s with another order.
func (j *Job) WithOrder(s layout.Set, order loops.Order) layout.Set {
	return s.With(j.First().Loops().Schedule(order))
}

// parseOrder returns the layouts of s with a typed order, if that is legal.
func (j *Job) parseOrder(s layout.Set, text string) (layout.Set, error) {
	if len(j.Spec.Kernels) > 1 {
		return s, input.Errorf("an order is for the loops of one kernel, but this job has %d", len(j.Spec.Kernels))
	}
	order, err := j.First().Loops().Parse(text)
	if err != nil {
		return s, err
	}
	return j.WithOrder(s, order), nil
}

// Derive returns the order with each of the layouts that follow from it, the most promising first.
func (j *Job) Derive(order loops.Order) (sets []layout.Set) {
	for _, s := range j.First().Loops().Layouts(order, j.Groups) {
		sets = append(sets, j.WithOrder(s, order))
	}
	return sets
}

// heldNotes names what holds each nest that stays as written.
func (j *Job) heldNotes() (notes []string) {
	a := j.First().Loops()
	if len(a.Nests) == 0 {
		return []string{a.Kernel.Name + " has no nested loops to reorder"}
	}
	for _, n := range a.Nests {
		if n.Held != nil {
			notes = append(notes, "a nest stays as written: "+n.Held.Error())
		}
	}
	return notes
}

// orderSpace is nil unless the job searches orders, and has some to choose from.
func (j *Job) orderSpace() *search.Orders {
	if !j.Spec.Loops || !j.First().Loops().Free() {
		return nil
	}
	return &search.Orders{First: sync.OnceValue(j.firstOrders), Nudge: j.nudgeOrder}
}

// firstOrders gives each proposed order the layouts that follow from it, and also the arrays as declared.
func (j *Job) firstOrders() (sets []layout.Set) {
	for _, order := range j.First().Loops().Proposals() {
		sets = append(sets, j.Derive(order)[0], j.WithOrder(j.Groups.EachTiled(layout.Shape.Rows), order))
	}
	return sets
}

// nudgeOrder makes one legal move in one nest. Half of the time the layouts follow it.
func (j *Job) nudgeOrder(s layout.Set, rng *rand.Rand) layout.Set {
	a, order := j.First().Loops(), j.OrderOf(s)
	at := drawNest(a, rng)
	moves := a.Nests[at].Neighbours(order[at])
	if len(moves) == 0 {
		return s
	}
	order = order.With(at, moves[rng.IntN(len(moves))])
	if derived := j.Derive(order); rng.IntN(2) == 0 {
		return derived[rng.IntN(len(derived))]
	}
	return j.WithOrder(s, order)
}

// drawNest draws a nest that can be reordered, by its share of the accesses, with weighted reservoir sampling.
func drawNest(a *loops.Analysis, rng *rand.Rand) (chosen int) {
	const leastShare = 0.02 // a small nest can come to matter, once the large ones are many times faster
	var seen float64
	for i, n := range a.Nests {
		if n.Held != nil {
			continue
		}
		weight := max(n.Share, leastShare)
		seen += weight
		if rng.Float64()*seen < weight {
			chosen = i
		}
	}
	return chosen
}

// checkOrders refuses a run that holds an order which is not legal for its kernel.
func (s *Study) checkOrders(state *run.State) error {
	orders := map[string]layout.Schedule{}
	for _, in := range state.Individuals {
		orders[in.Layouts.Order()] = in.Layouts.Schedule
	}
	for _, e := range state.Edits {
		orders[e.Layouts.Order()] = e.Layouts.Schedule
	}
	for _, c := range state.Timings() {
		for _, t := range c.Timings {
			orders[t.Layouts.Order()] = t.Layouts.Schedule
		}
	}
	delete(orders, "")
	for _, order := range slices.Sorted(maps.Keys(orders)) {
		if _, err := s.First().Loops().Resolve(orders[order]); err != nil {
			return input.Pos{File: s.Dir}.Errorf("damaged run: %v", err)
		}
	}
	return nil
}
