package loops

import (
	"cmp"
	"slices"
	"strings"

	"github.com/bitloom-hpc/bitloom/core/layout"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// Transfer gives the nests of part the orders that the same loops of the source have in whole, which came from Apply.
// The dependences are those of part. A nest for which the order is not legal stays as written, and refused says why.
func Transfer(whole, part *nest.Kernel) (k *nest.Kernel, refused error) {
	if whole.Order == "" {
		return part, nil
	}
	written := *whole
	written.Body, written.Written, written.Order = whole.Written, nil, ""
	from, to := Analyse(&written), Analyse(part)
	given, err := from.Parse(whole.Order)
	if err != nil {
		return part, err
	}
	order, used := make(Order, len(to.Nests)), map[*Nest]bool{}
	for i, n := range to.Nests {
		// A function that is called twice gives two nests in one place.
		j := slices.IndexFunc(from.Nests, func(o *Nest) bool { return o.Pos == n.Pos && !used[o] })
		if j < 0 {
			j = slices.IndexFunc(from.Nests, func(o *Nest) bool { return o.holds(n) || n.holds(o) })
		}
		if j < 0 || from.Nests[j].isWritten(given[j]) {
			continue
		}
		used[from.Nests[j]] = true
		l := n.translate(from.Nests[j], given[j])
		if err := cmp.Or(n.Check(l), n.checkErrno()); err != nil {
			refused = err
		} else {
			order[i] = l
		}
	}
	k, _ = to.Apply(order) // it has been checked
	return k, refused
}

// The functions of math.h that may set errno to EDOM, and those that may set it to ERANGE.
var (
	domainErrors = strings.Fields("sqrt log log2 log10 log1p pow sin cos tan asin acos acosh atanh fmod remainder " +
		"tgamma")
	rangeErrors = strings.Fields("exp exp2 expm1 log log2 log10 log1p pow sinh cosh atanh atan2 erfc hypot tgamma " +
		"lgamma fdim")
)

// checkErrno refuses a nest in which the order decides which error is the last.
func (n *Nest) checkErrno() error {
	var domain, ranged *nest.Expr
	nest.Walk([]nest.Stmt{n.root.source}, func(e *nest.Expr) {
		if e.Kind == nest.Call && slices.Contains(domainErrors, e.Text) {
			domain = e
		}
		if e.Kind == nest.Call && slices.Contains(rangeErrors, e.Text) {
			ranged = e
		}
	})
	if domain != nil && ranged != nil {
		return n.Pos.Errorf("its calls may set errno to EDOM or to ERANGE, so another order could leave another " +
			"value there")
	}
	return nil
}

func (n *Nest) holds(other *Nest) bool {
	for l := range nest.Loops([]nest.Stmt{n.root.source}) {
		if l.Pos == other.Pos {
			return true
		}
	}
	return false
}

// translate takes an order of another nest by the names of its counters.
func (n *Nest) translate(other *Nest, l layout.Layout) (out layout.Layout) {
	left := n.Shape()
	for _, s := range other.segments(l) {
		c := slices.IndexFunc(n.Counters, func(c Counter) bool { return c.Name == other.Counters[s.counter].Name })
		for bit := s.low; c >= 0 && bit < s.high && left[c] > 0; bit++ {
			out, left[c] = append(out, c), left[c]-1
		}
	}
	return n.complete(out)
}
