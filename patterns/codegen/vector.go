package codegen

import (
	"cmp"
	"slices"
	"strings"

	"github.com/bitloom-hpc/bitloom/patterns/nest"
)

// vectorHelpers lets one text serve every target. In the portable form a vector has one lane, and is a plain number.
const vectorHelpers = `/* Register blocks use the vector types of GCC and Clang, as wide as the target's.
 * Define BITLOOM_VECTOR_BYTES as 16,
 * 32 or 64 to choose the width yourself, or as 0 for plain C. */
#ifndef BITLOOM_VECTOR_BYTES
#if !defined(__clang__) && !(defined(__GNUC__) && __GNUC__ >= 9)
#define BITLOOM_VECTOR_BYTES 0
#elif defined(__AVX512F__)
#define BITLOOM_VECTOR_BYTES 64
#elif defined(__AVX__)
#define BITLOOM_VECTOR_BYTES 32
#else
#define BITLOOM_VECTOR_BYTES 16
#endif
#endif
#if BITLOOM_VECTOR_BYTES
#define BITLOOM_LANES(most, size) ((most) * (size) < BITLOOM_VECTOR_BYTES ? (most) : BITLOOM_VECTOR_BYTES / (size))
#define BITLOOM_VECTOR(lanes, size) __attribute__((vector_size((lanes) * (size)), aligned(size), may_alias))
#define BITLOOM_LANE(vector, lane) (vector)[lane]
#define BITLOOM_SPLAT(type, value) ((value) - __extension__(type){0}) /* unlike a sum, this keeps -0.0 */
#define BITLOOM_CONVERT(type, vector) __builtin_convertvector(vector, type)
#define BITLOOM_BLEND(type, mask, test, a, b) ((type)(((mask)(test) & (mask)(a)) | (~(mask)(test) & (mask)(b))))
#else
#define BITLOOM_LANES(most, size) 1
#define BITLOOM_VECTOR(lanes, size)
#define BITLOOM_LANE(vector, lane) (vector)
#define BITLOOM_SPLAT(type, value) (value)
#define BITLOOM_CONVERT(type, vector) ((type)(vector))
#define BITLOOM_BLEND(type, mask, test, a, b) ((mask)(test) ? (a) : (b))
#endif
/* Leaves an element alone unless it has changed, as the source may not store to it. */
#include <string.h>
#define BITLOOM_UPDATE(type, element, value) do { \
        const type bl_new = (value); \
        if (memcmp(&bl_new, &(element), sizeof bl_new)) (element) = bl_new; \
    } while (0)
/* Clang halves the vectors of a function, on Intel's CPUs, unless it calls a built-in that needs their full width. */
#if defined(__clang__) && defined(__AVX512F__) && BITLOOM_VECTOR_BYTES == 64
#define BITLOOM_FULL_WIDTH (void)__builtin_ia32_undef512()
#else
#define BITLOOM_FULL_WIDTH (void)0
#endif`

func vectorName(t *nest.Type) string {
	return "bl_" + strings.ReplaceAll(t.CName(), " ", "_") + "s"
}

// isVectorStatement reports whether e is one of the statements that only register blocks have.
func isVectorStatement(e *nest.Expr) bool {
	return e.Kind == nest.Assign && (e.Args[0].Kind == nest.VectorAt || e.Args[0].Kind == nest.Lane) ||
		e.Kind == nest.DeclareLanes || e.Kind == nest.DeclareLocal || e.Kind == nest.Update
}

func (p *cPrinter) vectorStatement(e *nest.Expr) {
	switch {
	case e.Kind == nest.Assign:
		op, value := compound(e)
		p.line("%s %s= %s;", p.vectorPlace(e.Args[0], ""), op, p.expr(cmp.Or(value, e.Args[1])))
	case e.Kind == nest.Update:
		p.line("BITLOOM_UPDATE(%s, %s);", e.Type.CName(), list(e.Args, p.expr))
	case e.Kind == nest.DeclareLanes:
		lanes, types := p.declare(e.Args[0].Var), e.Args[1:]
		widest := slices.Max(append(sizesOf(types), 0))
		p.line("BITLOOM_FULL_WIDTH;")
		p.line("enum { %s = BITLOOM_LANES(%d, %d) };", lanes, e.Value, widest)
		for _, sample := range types {
			t := sample.Type
			p.line("typedef %s %s BITLOOM_VECTOR(%s, %d);", t.CName(), vectorName(t), lanes, t.Size)
		}
	case e.Type.Class == nest.Vector:
		p.line("%s %s[%d];", p.typeName(e.Type.Elem), p.declare(e.Args[0].Var), e.Type.Len)
	default:
		p.line("%s %s = {0};", vectorName(e.Type), p.declare(e.Args[0].Var))
	}
}

func sizesOf(list []*nest.Expr) (sizes []int64) {
	for _, e := range list {
		sizes = append(sizes, e.Type.Size)
	}
	return sizes
}

// vectorPlace spells a vector in memory, or a lane.
func (p *cPrinter) vectorPlace(e *nest.Expr, qualifier string) string {
	if e.Kind == nest.Lane {
		return "BITLOOM_LANE(" + list(e.Args, p.expr) + ")"
	}
	return "(*(" + qualifier + vectorName(e.Type) + " *)&" + p.place(e.Args[0], true) + ")"
}

// vector spells an operation on vectors.
func (p *cPrinter) vector(e *nest.Expr) string {
	switch t := vectorName(e.Type); e.Kind {
	case nest.Blend:
		return "BITLOOM_BLEND(" + t + ", " + vectorName(e.Args[0].Type) + ", " + list(e.Args[1:], p.expr) + ")"
	case nest.Splat:
		return "BITLOOM_SPLAT(" + t + ", " + p.expr(e.Args[0]) + ")"
	case nest.ConvertLanes:
		return "BITLOOM_CONVERT(" + t + ", " + p.expr(e.Args[0]) + ")"
	}
	return p.vectorPlace(e, "const ")
}
