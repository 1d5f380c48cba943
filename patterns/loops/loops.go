// Package loops reorders the iterations of a kernel's loop nests. An order names, from the innermost bit of time
// outwards, the counter that supplies each bit. So it is a layout of the iterations, and covers loop interchange and
// tiling at any number of levels. Loop distribution and scalar expansion follow from it.
//
// An order is legal if it keeps every dependence, so each element meets the same operations in the same order.
// Dependences between different arrays are left out: exported code runs the source's order if they overlap.
package loops

import (
	"slices"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// An Analysis holds the nests of a kernel, with their dependences. It is safe for concurrent use.
type Analysis struct {
	Kernel *nest.Kernel
	Nests  []*Nest // in the order of the source
}

// A Nest is a loop with further loops inside, which need not be perfectly nested. Its order is a layout over its
// counters. Loops around it that cannot move, such as a time loop, are not part of it.
type Nest struct {
	Pos      input.Pos
	Counters []Counter // outermost first
	// Held is nil if the nest can be reordered. Otherwise it names the dependence or the construct that forbids that.
	Held error
	// Share estimates the nest's part of the kernel's accesses, from 0 to 1.
	Share float64

	root        *loop
	leaves      []*leaf
	dependences []dependence
	privates    []*private
}

// A Counter stands for the loops of a nest whose counters have one name.
type Counter struct {
	Name   string
	Letter byte // in the text of an order
	Bits   int  // of its largest value, at the sizes that the kernel was read with
}

// Analyse finds the nests of k and their dependences.
func Analyse(k *nest.Kernel) *Analysis {
	a := &Analysis{Kernel: k}
	tree := readTree(k)
	for _, l := range tree.loops {
		a.divide(l)
	}
	var total float64
	for _, f := range tree.leaves {
		total += f.weight
	}
	for _, n := range a.Nests {
		for _, f := range n.leaves {
			n.Share += f.weight / max(total, 1)
		}
	}
	return a
}

// divide makes l a nest if all its loops may move, and otherwise looks for nests further in.
func (a *Analysis) divide(l *loop) {
	if len(l.loops) == 0 {
		return
	}
	n := &Nest{Pos: l.source.Pos, root: l, leaves: l.leaves}
	reason := l.obstacle()
	if reason == nil {
		reason = n.nameCounters()
	}
	if reason == nil {
		n.findDependences()
		reason = n.cycle()
	}
	if reason == nil {
		n.Held = n.hold()
		a.Nests = append(a.Nests, n)
		return
	}
	if !slices.ContainsFunc(l.loops, func(inner *loop) bool { return len(inner.loops) > 0 }) {
		a.addHeld(l, reason)
		return
	}
	for _, inner := range l.loops {
		a.divide(inner)
	}
}

func (a *Analysis) addHeld(l *loop, reason error) {
	n := &Nest{Pos: l.source.Pos, root: l, leaves: l.leaves, Held: reason}
	_ = n.nameCounters() // too many counters are no further obstacle
	a.Nests = append(a.Nests, n)
}

// hold returns the reason why no other order is legal, or nil. It tries the smallest moves for each pair of counters.
func (n *Nest) hold() (reason error) {
	for inner := len(n.Counters) - 1; inner > 0; inner-- {
		for outer := inner - 1; outer >= 0; outer-- {
			for _, l := range []layout.Layout{n.sunk(outer, inner), n.lifted(inner, outer)} {
				if n.isWritten(l) {
					continue
				}
				err := n.Check(l)
				if err == nil {
					return nil
				}
				if reason == nil {
					reason = err
				}
			}
		}
	}
	if reason == nil {
		return n.Pos.Errorf("the loops are too short to reorder")
	}
	return reason
}

// sunk returns the written order, with the lowest bit of outer moved just inside the counter inner.
func (n *Nest) sunk(outer, inner int) layout.Layout {
	l := n.Written()
	at := slices.Index(l, outer)
	return slices.Insert(slices.Delete(l, at, at+1), slices.Index(l, inner), outer)
}

// lifted returns the written order, with the top bit of inner moved just outside the counter outer.
func (n *Nest) lifted(inner, outer int) layout.Layout {
	l := n.Written()
	end, at := slices.Index(l, outer)+n.Counters[outer].Bits, slices.Index(l, inner)
	return slices.Delete(slices.Insert(l, end, inner), at, at+1)
}

// Free reports whether any nest can be reordered.
func (a *Analysis) Free() bool {
	return slices.ContainsFunc(a.Nests, func(n *Nest) bool { return n.Held == nil })
}

// Shape returns the number of bits of each counter.
func (n *Nest) Shape() layout.Shape {
	shape := make(layout.Shape, len(n.Counters))
	for c, counter := range n.Counters {
		shape[c] = counter.Bits
	}
	return shape
}

// Written returns the order of the source.
func (n *Nest) Written() layout.Layout { return n.Shape().RowMajor() }

func (n *Nest) isWritten(l layout.Layout) bool { return l == nil || slices.Equal(l, n.Written()) }
