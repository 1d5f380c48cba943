package codegen

import (
	"fmt"
	"slices"

	"github.com/bitloom-hpc/bitloom/patterns/internal/transform"
	"github.com/bitloom-hpc/bitloom/patterns/nest"
	"github.com/bitloom-hpc/bitloom/patterns/storage"
)

// Addressing is the kind of address arithmetic with which timed code finds an array's elements.
type Addressing byte

// The kinds of addressing.
const (
	Rows    Addressing = 'r' // strides, of which the last is 1
	Columns Addressing = 'c' // strides, of which the first is 1
	Bits    Addressing = 'b' // bit interleaving, by PDEP with masks or by look-up tables
	Tables  Addressing = 't' // look-up tables, which serve any plan; for tiles, which no mask describes
)

// An ArrayAddressing says how timed code addresses one array. Like is the first array with the same strides or masks.
// Sharing them allows common subexpression elimination, as it would in code written by hand.
type ArrayAddressing struct {
	Addressing Addressing
	Like       int
}

// A Variant is one compiled version of a kernel, with an addressing for each array. The strides and masks are read at
// run time, so one variant serves many layouts.
type Variant []ArrayAddressing

// VariantOf picks strides if every array is row-major, column-major or padded. Otherwise all but vectors get Bits or,
// if the plan has strides, Tables.
func VariantOf(k *nest.Kernel, plan storage.Plan) Variant {
	placedAlike := func(a *nest.Array) bool {
		return plan[a.Index].Key(a.Extents) == plan[firstAlike(k, a)].Key(a.Extents)
	}
	v := make(Variant, len(plan))
	for i, a := range k.Arrays {
		p, shape := plan[i], a.Shape()
		strided, interleaved := p.Layout == nil && p.Strides != nil, p.Strides == nil
		switch last := len(shape) - 1; {
		case last == 0, strided && p.Strides[last] == 1, interleaved && slices.Equal(p.Layout, shape.RowMajor()):
			v[i].Addressing = Rows
		case strided && p.Strides[0] == 1, interleaved && slices.Equal(p.Layout, shape.ColumnMajor()):
			v[i].Addressing = Columns
		default:
			shared := !slices.ContainsFunc(k.Arrays, func(a *nest.Array) bool { return !placedAlike(a) })
			if plan.HasStrides() {
				return uniform(k, Tables, shared)
			}
			return uniform(k, Bits, shared)
		}
	}
	for i, a := range k.Arrays {
		v[i].Like = firstAlike(k, a)
		if v[v[i].Like].Addressing != v[i].Addressing || !placedAlike(a) {
			v[i].Like = i
		}
	}
	return v
}

func firstAlike(k *nest.Kernel, a *nest.Array) int {
	return slices.IndexFunc(k.Arrays, func(b *nest.Array) bool {
		return slices.Equal(a.Extents, b.Extents) && a.Elem.Size == b.Elem.Size
	})
}

func uniform(k *nest.Kernel, addressing Addressing, shared bool) Variant {
	v := make(Variant, len(k.Arrays))
	for i, a := range k.Arrays {
		v[i] = ArrayAddressing{addressing, i}
		if shared {
			v[i].Like = firstAlike(k, a)
		}
		if len(a.Extents) == 1 {
			v[i].Addressing = Rows
		}
	}
	return v
}

// CommonVariants returns the variants that any comparison needs when arrays of one shape share their layout.
func CommonVariants(k *nest.Kernel) []Variant {
	return []Variant{uniform(k, Rows, true), uniform(k, Columns, true), uniform(k, Bits, true)}
}

// OuterLoops numbers the outermost loops, which timed code can run in slices.
func OuterLoops(k *nest.Kernel) map[*nest.Loop]int {
	ids := map[*nest.Loop]int{}
	for l := range nest.Loops(k.Body) {
		if l.Counter.Index == 0 {
			ids[l] = len(ids)
		}
	}
	return ids
}

// offset returns a printer's offset function. deposit is the format that spreads a subscript's bits.
func (v Variant) offset(deposit string) func(*nest.Array, []string) string {
	return func(a *nest.Array, subscripts []string) string {
		way := v[a.Index]
		return join(len(subscripts), " + ", func(d int) string {
			switch {
			case way.unitStride(d, len(subscripts)):
				return "(" + subscripts[d] + ")"
			case way.Addressing == Bits:
				return fmt.Sprintf(deposit, way.axis(d), subscripts[d])
			case way.Addressing == Tables:
				return fmt.Sprintf("%s[%s]", way.axis(d), subscripts[d])
			}
			return fmt.Sprintf("(%s) * %s", subscripts[d], way.axis(d))
		})
	}
}

func (w ArrayAddressing) unitStride(d, rank int) bool {
	return w.Addressing == Rows && d == rank-1 || w.Addressing == Columns && d == 0
}

func (w ArrayAddressing) axis(d int) string { return fmt.Sprintf("bl_%d_%d", w.Like, d) }

// axes calls visit for each stride or mask that the variant's code reads.
func (v Variant) axes(k *nest.Kernel, visit func(way ArrayAddressing, d int)) {
	for i, way := range v {
		rank := len(k.Arrays[i].Extents)
		for d := range rank {
			if way.Like == i && !way.unitStride(d, rank) {
				visit(way, d)
			}
		}
	}
}

// ScalarValue is the value of every floating input of a timed kernel; integer inputs are 1. It is small enough that
// the weights of a stencil do not make the data overflow.
const ScalarValue = 0.125

// timedBody prepares the body of k for timing, which runs one thread.
func (p *printer) timedBody(k *nest.Kernel) []nest.Stmt {
	body := transform.NewExplicit(k).Body(k.Body)
	p.outer = OuterLoops(&nest.Kernel{Body: body})
	return body
}

// TimedC returns the kernel's part of the benchmark program: a function per variant, and the table bl_variants.
func TimedC(k *nest.Kernel, variants []Variant) string {
	p := &cPrinter{printer: newPrinter(k, prefixOf(k.Name))}
	body := p.timedBody(k)
	p.structTypes()
	const slice = "int bl_loop, long long bl_first, long long bl_count"
	for n, v := range variants {
		p.offset = v.offset("BL_DEPOSIT(%s, %s)")
		arrays := list(k.Arrays, func(a *nest.Array) string { return p.typeName(a.Elem) + " *restrict " + p.arrays[a] })
		p.open("static __attribute__((noinline)) void bl_body%d(%s, %s) {", n, slice, arrays)
		for i, size := range k.Sizes {
			p.line("const long long %s = bl_sizes[%d];", p.vars[size], i)
		}
		v.axes(k, func(way ArrayAddressing, d int) {
			switch way.Addressing {
			case Bits:
				p.line("const bl_axis %s = BL_AXIS(%d, %d);", way.axis(d), way.Like, d)
			case Tables:
				p.line("const long long *const %s = bl_arrays[%d].table[%d];", way.axis(d), way.Like, d)
			default:
				p.line("const long long %s = bl_arrays[%d].stride[%d];", way.axis(d), way.Like, d)
			}
		})
		p.timedScalars(k, body)
		p.close("}")
		p.line("static void bl_run%d(%s) { bl_body%d(bl_loop, bl_first, bl_count, %s); }", n, slice, n,
			list(k.Arrays, func(a *nest.Array) string { return fmt.Sprintf("(void *)bl_arrays[%d].data", a.Index) }))
		p.line("")
	}
	p.line("void (*const bl_variants[])(int, long long, long long) = {%s};",
		join(len(variants), ", ", func(n int) string { return fmt.Sprint("bl_run", n) }))
	return p.String()
}

// timedScalars writes the body. Its scalars are loaded before and stored after, or dead-code elimination could drop it.
func (p *cPrinter) timedScalars(k *nest.Kernel, body []nest.Stmt) {
	for _, v := range k.Scalars {
		start := "{0}"
		if v.Type.Class == nest.Floating {
			start = "bl_real"
		} else if v.Type.IsInteger() {
			start = "bl_integer"
		}
		p.line("%s %s = %s;", p.typeName(v.Type), p.vars[v], start)
	}
	p.body(body)
	for _, v := range k.Scalars {
		if v.Output && v.Type.IsNumber() {
			p.line("bl_keep(%s);", p.vars[v])
		}
	}
}

// TimedGo returns the body of a generic Go function of bl_r that runs the kernel with one addressing for all arrays.
func TimedGo(k *nest.Kernel, addressing Addressing) (string, error) {
	p := &goPrinter{printer: newPrinter(k, prefixOf(k.Name)), generic: true}
	body := p.timedBody(k)
	v := uniform(k, addressing, false)
	p.offset = v.offset("*bl_at(%s, %s)")
	for i, size := range k.Sizes {
		p.line("%s := bl_r.Sizes[%d]", p.vars[size], i)
		p.line("_ = %s", p.vars[size])
	}
	for i, a := range k.Arrays {
		p.line("%s := (*%s)(bl_r.Arrays[%d].Data)", p.arrays[a], p.typeName(a.Elem), i)
	}
	v.axes(k, func(way ArrayAddressing, d int) {
		if way.Addressing == Bits {
			p.line("%s := &bl_r.Arrays[%d].Tables[%d][0]", way.axis(d), way.Like, d)
		} else {
			p.line("%s := bl_r.Arrays[%d].Strides[%d]", way.axis(d), way.Like, d)
		}
	})
	for _, s := range k.Scalars {
		if s.Input || s.Output {
			return "", s.Pos.Errorf("a kernel timed in Go cannot have the scalar %s as an input or output", s.Name)
		}
		p.line("var %s %s", p.vars[s], p.typeName(s.Type))
	}
	p.body(body)
	return p.String(), p.err
}
