package loops

import (
	"fmt"
	"slices"
	"strings"

	"github.com/bitloom-hpc/bitloom/core/input"
	"github.com/bitloom-hpc/bitloom/core/layout"
)

// An Order has an entry for each nest. A nil Order, or a nil entry, stands for the order of the source.
type Order []layout.Layout

// writtenNest is the typed form of a nest that stays as written.
const writtenNest = "-"

// Clone returns a copy that shares no memory with o.
func (o Order) Clone() Order {
	o = slices.Clone(o)
	for i, l := range o {
		o[i] = slices.Clone(l)
	}
	return o
}

// With returns a copy of o in which one nest has the order l.
func (o Order) With(nest int, l layout.Layout) Order {
	out := make(Order, max(len(o), nest+1))
	copy(out, o)
	out[nest] = l
	return out.Clone()
}

func (o Order) of(nest int) layout.Layout {
	if nest >= len(o) || len(o[nest]) == 0 {
		return nil
	}
	return o[nest]
}

// Written returns the order of the source, with every entry filled in.
func (a *Analysis) Written() Order {
	o := make(Order, len(a.Nests))
	for i, n := range a.Nests {
		o[i] = n.Written()
	}
	return o
}

// IsWritten reports whether o changes nothing.
func (a *Analysis) IsWritten(o Order) bool {
	for i, n := range a.Nests {
		if !n.isWritten(o.of(i)) {
			return false
		}
	}
	return true
}

// Check returns nil if o is legal, and otherwise the reason why it is not.
func (a *Analysis) Check(o Order) error {
	if len(o) > len(a.Nests) {
		return a.countError(len(o))
	}
	for i, n := range a.Nests {
		if err := n.Check(o.of(i)); err != nil {
			return err
		}
	}
	return nil
}

func (a *Analysis) countError(given int) error {
	if len(a.Nests) == 0 {
		return input.Errorf("%s has no nested loops to reorder", a.Kernel.Name)
	}
	var nests []string
	for _, n := range a.Nests {
		nests = append(nests, fmt.Sprintf("%s on line %d", n.spell(n.Written()), n.Pos.Line))
	}
	return input.Errorf("the order has %d parts, but needs one for each nest, with commas between them and %s for a "+
		"nest that stays; as written, the nests are %s", given, writtenNest, strings.Join(nests, ", "))
}

// Format writes the shortest text that Parse reads as o.
func (a *Analysis) Format(o Order) string { return a.Schedule(o).String() }

// Parse reads a legal order: "written", or a part for each nest, with commas between them. A part is "-" for a nest
// that stays, or else counters' letters from the innermost bit out. The bits that it leaves out go on top, as written.
func (a *Analysis) Parse(text string) (Order, error) { return a.Resolve(layout.ParseSchedule(text)) }

// Schedule returns o as a candidate holds it, in its shortest form.
func (a *Analysis) Schedule(o Order) (s layout.Schedule) {
	if a.IsWritten(o) {
		return nil
	}
	for i, n := range a.Nests {
		s = append(s, n.shortest(o.of(i)))
	}
	return s
}

// Resolve returns the order that a candidate's schedule stands for, if that is legal.
func (a *Analysis) Resolve(parts layout.Schedule) (Order, error) {
	o := a.Written()
	if parts == nil {
		return o, nil
	}
	if len(parts) != len(a.Nests) {
		return nil, a.countError(len(parts))
	}
	for i, n := range a.Nests {
		l, err := n.resolve(parts[i])
		if err != nil {
			return nil, err
		}
		if err := n.Check(l); err != nil {
			return nil, fmt.Errorf("the order %s is refused: %w", parts[i], err)
		}
		o[i] = l
	}
	return o, nil
}

func (n *Nest) resolve(part layout.NestOrder) (layout.Layout, error) {
	if len(part) == 0 {
		return n.Written(), nil
	}
	var l layout.Layout
	left := n.Shape()
	for _, letter := range part {
		c := slices.IndexFunc(n.Counters, func(c Counter) bool { return layout.Counter(c.Letter) == letter })
		if c < 0 {
			return nil, n.Pos.Errorf("this nest has no counter %c; as written, its order is %s", letter,
				n.spell(n.Written()))
		}
		if left[c] == 0 {
			return nil, n.Pos.Errorf("the order %s has more than the %d bits that %s has at this size",
				part, n.Counters[c].Bits, n.Counters[c].Name)
		}
		l, left[c] = append(l, c), left[c]-1
	}
	return n.complete(l), nil
}

// complete puts the bits that l lacks on top of it, in the order of the source.
func (n *Nest) complete(l layout.Layout) layout.Layout {
	left := n.Shape()
	for _, c := range l {
		left[c]--
	}
	return slices.Concat(l, left.RowMajor())
}

// Format writes the shortest text for an order of n.
func (n *Nest) Format(l layout.Layout) string { return n.shortest(l).String() }

func (n *Nest) shortest(l layout.Layout) layout.NestOrder {
	if n.isWritten(l) {
		return nil
	}
	end := len(l)
	for end > 1 && (end == len(l) || l[end-1] >= l[end]) {
		end--
	}
	return layout.NestOrder(n.spell(l[:end]))
}

func (n *Nest) spell(l layout.Layout) string {
	letters := make([]byte, len(l))
	for i, c := range l {
		letters[i] = n.Counters[c].Letter
	}
	return string(letters)
}

// Describe words an order of n from the inside out, such as "j 32 × i 4 in registers, k 256, j, i, k". A number is a
// loop's trip count, and a counter without one takes all that is left of it.
func (n *Nest) Describe(l layout.Layout) string {
	if n.isWritten(l) {
		return "as written"
	}
	var block, loops []string
	for _, at := range slices.Backward(n.newSchedule(l).paths[n.deepest()]) {
		word := at.loop.name()
		if at.high != unbounded {
			word += fmt.Sprint(" ", 1<<(at.high-at.low))
		}
		if at.block {
			block = append(block, word)
		} else {
			loops = append(loops, word)
		}
	}
	if block != nil {
		loops = slices.Insert(loops, 0, strings.Join(block, " × ")+" in registers")
	}
	return strings.Join(loops, ", ")
}
