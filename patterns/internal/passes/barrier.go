package passes

import (
	"cmp"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/bitloom-hpc/bitloom/patterns/internal/flow"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// This file judges what the statements that are passed over mean for the kernel.

// isBarrier reports whether a hole may read or change the kernel's arrays.
func (r *resolver) isBarrier(h *Hole) bool {
	accessed := map[*nest.Array]bool{}
	nest.Walk(r.out, func(e *nest.Expr) {
		if e.Ref != nil {
			accessed[e.Ref.Array] = true
		}
	})
	for a := range accessed {
		st := r.arrays[a]
		root := st.owner.root().path.Var
		isOwn := st.site != nil && st.site.inLoop // it lives for one iteration
		if isOwn || a.Values != nil || st.table != nil {
			continue
		}
		for c := st.owner; c != nil; c = c.whole {
			if slices.Contains(h.touched, c) {
				return true
			}
		}
		if slices.Contains(h.storages, st) || slices.Contains(h.globals, root) ||
			h.reachesFile && root != nil && root.Public {
			return true
		}
	}
	return false
}

// withinBarriers returns the statements that should be the kernel, if a barrier comes between its accesses only because
// a loop repeats it together with them.
func (r *resolver) withinBarriers() (items []*flow.Stmt, first *Hole) {
	for items = r.items; r.Range == nil; {
		for len(items) > 0 && !r.accessing[items[0]] {
			items = items[1:]
		}
		for len(items) > 0 && !r.accessing[items[len(items)-1]] {
			items = items[:len(items)-1]
		}
		if len(items) == 0 {
			break
		}
		span := flow.Span{First: items[0].First, Last: items[len(items)-1].Last}
		i := slices.IndexFunc(r.holes, func(h *Hole) bool { return span.Holds(h.Stmt.Span) && r.isBarrier(h) })
		switch {
		case i < 0 && first != nil && slices.ContainsFunc(items, func(s *flow.Stmt) bool { return r.depths.Of(s) > 0 }):
			return items, first
		case i < 0, len(items) > 1, len(items[0].Body) == 0:
			return nil, nil
		}
		first = cmp.Or(first, r.holes[i])
		var inner []*flow.Stmt
		for _, s := range items[0].Body {
			inner = append(inner, s.Items()...)
		}
		items = inner
	}
	return nil, nil
}

// judgeHoles tells the user what is passed over, and finds whether the kernel can stand for its statements.
func (r *resolver) judgeHoles() {
	k := r.kernel
	isWithin := func(h *Hole) bool { return h.inLoop || h.accesses > 0 && h.accesses < r.accesses }
	for _, b := range r.usedBindings() {
		if b.Site != nil && isWithin(b.Site) {
			r.partial(b.Site.Stmt.Pos.Errorf("%s comes from this statement, which is not read: %s", r.Spell(b.Path),
				causeOf(b.Site.Why)))
		}
	}
	var subjects []string
	lines := map[string][]int{}
	for _, h := range r.holes {
		if h.Around || h.quiet {
			continue
		}
		if isWithin(h) && (h.jumps || r.isBarrier(h)) {
			r.partial(h.Stmt.Pos.Errorf("this statement lies between the loops, and is not read: %s", causeOf(h.Why)))
		}
		subject := h.subject()
		if r.depths.Of(h.Stmt) > 0 && h.Stmt.Has(r.usage.walksArray) && subject == "a statement" {
			k.Warnings = append(k.Warnings, fmt.Sprintf("the loops on line %d are left out: %v", h.Stmt.Pos.Line,
				h.Why))
			subject = "loops"
		}
		if file := h.Stmt.Pos.File; file != k.Pos.File {
			subject += " in " + filepath.Base(file)
		}
		if lines[subject] == nil {
			subjects = append(subjects, subject)
		}
		if line := h.Stmt.Pos.Line; !slices.Contains(lines[subject], line) {
			lines[subject] = append(lines[subject], line)
		}
	}
	for _, subject := range subjects {
		k.Omits = append(k.Omits, subject+" ("+listLines(lines[subject])+")")
	}
	if k.Omits != nil {
		k.Warnings = append(k.Warnings, fmt.Sprintf("%v: left out of the kernel: %s", k.Pos,
			strings.Join(k.Omits, ", ")))
	}
}

func listLines(lines []int) string {
	const most = 3
	list := strings.Trim(strings.ReplaceAll(fmt.Sprint(lines[:min(most, len(lines))]), " ", ", "), "[]")
	switch {
	case len(lines) == 1:
		return "line " + list
	case len(lines) > most:
		list += fmt.Sprintf(" and %d more", len(lines)-most)
	}
	return "lines " + list
}
