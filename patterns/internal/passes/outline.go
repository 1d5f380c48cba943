package passes

import (
	"maps"
	"slices"

	"github.com/bitloom-hpc/bitloom/patterns/internal/flow"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// An outline records how the kernel lies in its function.
type outline struct {
	items     []*flow.Stmt
	start     int  // the first of the items that accesses an array
	inKernel  bool // the statements before the items are behind us
	sites     map[*flow.Stmt]*site
	accessing map[*flow.Stmt]bool
	overrides []override
	declaring *flow.Stmt // the present statement
	inStart   bool       // it starts a loop
	returned  *nest.Var
	swapped   *flow.Expr // a swap of two arrays, after which nothing may be accessed
}

// A site is what is known at one place in a function.
type site struct {
	values
	cells    map[*flow.Var]*cell
	context  []guard
	followed []*cell
}

func (r *resolver) here() *site {
	return &site{r.clone(), maps.Clone(r.frame.cells), r.context, r.followed}
}

// at runs work as if at a site, and takes back what it has done.
func (r *resolver) at(s *site, work func()) error {
	return r.probe(func() {
		r.values, r.context, r.frame = s.clone(), s.context, &frame{fn: r.frame.fn, cells: s.cells}
		work()
	})
}

// arrive notes the start of a statement.
func (r *resolver) arrive(s *flow.Stmt) {
	if r.frame.caller != nil || r.region != nil {
		return
	}
	if r.depths.Of(s) > 0 {
		r.sites[s] = r.here()
	}
	if i := slices.Index(r.items, s); i >= 0 && r.accesses == 0 {
		r.start = i
	}
}

// function resolves the kernel's statements, and what leads to them.
func (r *resolver) function() {
	if r.Range != nil {
		r.toRange(r.Func.Body.Body)
		return
	}
	if t := r.Func.Result; t.Kind == flow.Number && t.Number.IsNumber() && !r.NoResult {
		r.frame.result = new(r.temporary("result", r.typeOf(t), r.Func.Pos))
		r.returned = r.variableOf(r.frame.result.cell)
		r.returned.Output = true
	}
	r.inKernel, r.items = true, r.Func.Body.Body
	r.block(r.items, nil)
}

// toRange finds the kernel in items or in a statement among them, and resolves it.
func (r *resolver) toRange(items []*flow.Stmt) {
	for i, s := range items {
		switch {
		case s.Last < r.Range.First:
			r.prelude(s)
		case s.First < r.Range.First:
			r.enterAround(s)
			return
		default:
			end := i
			for end < len(items) && items[end].Last <= r.Range.Last {
				end++
			}
			r.inKernel, r.items = true, items[i:end]
			r.block(r.items, nil)
			return
		}
	}
}

// prelude keeps a statement from before the kernel if it only sets variables.
func (r *resolver) prelude(s *flow.Stmt) {
	err := r.attempt(func() {
		if s.Kind == flow.Do || s.Kind == flow.Declare {
			if r.understood(s); r.accesses == 0 {
				return
			}
		}
		r.fail(s.Pos, "it precedes the kernel")
	})
	if err != nil {
		r.passOver(s, err)
	}
}

// enterAround goes into a statement that holds the kernel. What a loop assigns has unknown values there.
func (r *resolver) enterAround(s *flow.Stmt) {
	h := &Hole{Stmt: s, Around: true, Why: s.Pos.Errorf("it lies around the kernel")}
	r.holes = append(r.holes, h)
	for _, first := range s.Start {
		if first.Var != nil {
			r.redefine(r.declareCell(first.Var), h, nil)
		}
	}
	if s.Kind == flow.Loop {
		r.effects(s, h)
	} else {
		r.effects(&flow.Stmt{Expr: s.Expr}, h)
	}
	if s.Kind == flow.Block {
		r.toRange(s.Body)
	} else if i := slices.IndexFunc(s.Body, func(arm *flow.Stmt) bool { return arm.Last >= r.Range.First }); i >= 0 {
		r.toRange(s.Body[i : i+1])
	}
}

// usedBindings lists those that the kernel needs.
func (r *resolver) usedBindings() (list []Binding) {
	k := r.kernel
	for _, b := range r.bindings {
		out, v, st := r.exported(b), b.variable, b.storage
		switch {
		case b.cell.path.Var == nil:
			continue
		case v != nil && (slices.Contains(k.Sizes, v) || slices.Contains(k.Scalars, v) && (v.Input || v.Output)):
		case v == nil && slices.Contains(k.Arrays, st.array):
			out.Array = st.array
		case v == nil && len(st.parts) > 0 && b.cell.declared.Kind == flow.Pointer:
			out.Parts = slices.Max(slices.Collect(maps.Keys(st.parts))) + 1
		default:
			continue
		}
		list = append(list, out)
	}
	return list
}

func (r *resolver) exported(b binding) Binding {
	return Binding{
		Path: b.cell.path, Type: b.cell.declared, Var: b.variable, Site: b.site,
		IsTest: b.variable != nil && b.storage != nil,
	}
}
