package driver

import (
	"fmt"
	"slices"

	"github.com/bitloom-hpc/bitloom/patterns/internal/front/c"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
	"github.com/bitloom-hpc/bitloom/patterns/storage"
)

// A Source is the user's own text of a kernel, perhaps with an edit.
type Source struct {
	Kernel *nest.Kernel
	Edit
}

// An Edit is a small change to the declarations of a kernel's arrays. The zero Edit changes nothing.
type Edit struct {
	// Restrict promises that the arrays among the parameters do not overlap.
	Restrict bool
	// PadTo, if not 0, is the size of a cache line in bytes. Each row is lengthened to an odd number of those.
	PadTo int64
}

// A Change is what an edit does to the declaration of one array. Macros are expanded.
type Change struct {
	Array         string
	Before, After string
	// Padding is the number of elements that are added to each row.
	Padding int64
}

func (s Source) text() *c.Source { return s.Kernel.Source.(*c.Source) }

// IsCPlusPlus reports whether the text, and so its program, is C++.
func (s Source) IsCPlusPlus() bool { return s.text().IsCPlusPlus() }

// edited makes the edit, and reports whether each part of it applies.
func (s Source) edited() (x *c.Excerpt, changes []Change, applies bool) {
	x, applies = s.text().Excerpt(), true
	restricted, padded := false, false
	for _, a := range s.Kernel.Arrays {
		change := Change{Array: a.Name, Before: x.Declaration(a), Padding: s.padding(a)}
		if s.Restrict && a.Origin == nest.Parameter && !a.Restrict && len(s.Kernel.Arrays) > 1 {
			restricted, applies = true, x.Restrict(a) && applies
		}
		if change.Padding > 0 {
			padded, applies = true, x.Lengthen(a, change.Padding) && applies
		}
		if change.After = x.Declaration(a); change.After != change.Before {
			changes = append(changes, change)
		}
	}
	return x, changes, applies && restricted == s.Restrict && padded == (s.PadTo > 0)
}

// Changes lists what the edit changes. It reports false if some part of the edit finds nothing to change, or if an
// array to be padded is not declared with its row length in brackets.
func (s Source) Changes() ([]Change, bool) {
	_, changes, applies := s.edited()
	return changes, applies
}

// Text returns the kernel's function and the declarations that it needs, with the edit and with macros expanded.
func (s Source) Text() string {
	x, _, _ := s.edited()
	return x.Text()
}

// Plan returns how the edited source stores its arrays.
func (s Source) Plan() storage.Plan {
	plan := storage.RowMajor(s.Kernel)
	for i, a := range s.Kernel.Arrays {
		longer := *a
		longer.Extents = slices.Clone(a.Extents)
		longer.Extents[len(a.Extents)-1] += s.padding(a)
		plan[i] = storage.Tiled(&longer, nil, storage.RowOrder(len(a.Extents)), 0)
	}
	return plan
}

// padding returns the number of elements that the edit adds to each row of a.
func (e Edit) padding(a *nest.Array) int64 {
	rank := len(a.Extents)
	if e.PadTo == 0 || rank < 2 || a.Values != nil {
		return 0
	}
	return storage.Tiled(a, nil, storage.RowOrder(rank), e.PadTo).Strides[rank-2] - a.Extents[rank-1]
}

const tables = `
/* Returns a table of pointers to so many rows that lie one after another. */
static inline void *bl_table(void *rows, long long count, long long bytes) {
    void **table = (void **)__builtin_malloc(sizeof *table * count);
    for (long long i = 0; i < count; i++)
        table[i] = (char *)rows + i * bytes;
    return table;
}
`

// Program returns the program that times the source. With sliced, its outermost loops take their bounds from the
// harness, and otherwise the kernel's text is untouched.
func (s Source) Program(sliced bool) (string, error) {
	x, _, _ := s.edited()
	var loops []*nest.Loop
	if sliced {
		loops = OuterLoops(s.Kernel)
	}
	setUp := ""
	for _, a := range s.Kernel.Arrays {
		if x.TakesPointerTo(a) {
			setUp += fmt.Sprintf("bl_pointers[%d] = %s;\n", a.Index, pointerTo(a))
		}
	}
	text, err := x.Timed(setUp, loops)
	head := Interface
	if s.IsCPlusPlus() {
		head = "extern \"C\" {\n" + head + "}\n"
	}
	return fmt.Sprintf("%s%sstatic void *bl_pointers[%d];\n%s", head, tables, len(s.Kernel.Arrays), text), err
}

// pointerTo spells the pointer that the source takes for an array.
func pointerTo(a *nest.Array) string {
	const pointerSize = 8
	pointer, bytes := fmt.Sprintf("bl_array(%d)", a.Index), a.Elem.Size
	if a.Offset != nil {
		offset, _ := a.Offset.Eval(nil) // the kernel has been traced, so nothing divides by zero
		pointer = fmt.Sprintf("(char *)%s + %d", pointer, offset*bytes)
	}
	for d, extent := range slices.Backward(a.Extents) {
		if bytes *= extent; d > 0 && d <= a.Rows {
			count := int64(1)
			for _, n := range a.Extents[:d] {
				count *= n
			}
			pointer, bytes = fmt.Sprintf("bl_table(%s, %d, %d)", pointer, count, bytes), pointerSize
		}
	}
	return pointer
}
