package codegen

import (
	"strconv"

	"github.com/bitloom-hpc/bitloom/core/layout"
)

// The run-time half of a guard. The generated half describes each array, and marks the boxes that the kernel accesses.

const libcHelper = `/* The library's headers would bring names that a program may use for something else. */
#include <stddef.h>
#if defined(__GNUC__) && !defined(__NVCOMPILER) && !defined(__INTEL_COMPILER)
#define BITLOOM_LIBC(name) __builtin_##name
#else
#ifdef __cplusplus
#include <cstdlib>
#else
#include <stdlib.h>
#endif
#include <string.h>
#define BITLOOM_LIBC(name) name
#endif`

const overlapHelper = `/* Says whether a span that is written overlaps another. It sorts them, by Shell's method. */
static inline int bl_overlap(bl_span *spans, long long count) {
    uintptr_t end = 0, written_end = 0;
    for (long long gap = count / 3 + 1, before = 0; before != 1; before = gap, gap = gap / 3 + (gap < 3))
        for (long long i = gap; i < count; i++)
            for (long long j = i; j >= gap && (uintptr_t)spans[j - gap].start > (uintptr_t)spans[j].start; j -= gap) {
                const bl_span moved = spans[j];
                spans[j] = spans[j - gap], spans[j - gap] = moved;
            }
    for (long long i = 0; i < count; i++) {
        const uintptr_t start = (uintptr_t)spans[i].start, stop = start + spans[i].bytes;
        if (stop < start || start < (spans[i].written ? end : written_end))
            return 1;
        end = stop > end ? stop : end;
        written_end = spans[i].written && stop > written_end ? stop : written_end;
    }
    return 0;
}`

var mostRanks = strconv.Itoa(layout.MaxDims)

var viewHelper = `/* An array as a guard sees it. The kernel works on the array itself, or on a copy. */
enum { bl_read, bl_write, bl_most_boxes = 12 };
typedef void bl_copier(int way, const long long *n, const long long *lo, const long long *hi,
        void *to, const void *from);
typedef struct { long long lo[` + mostRanks + `], hi[` + mostRanks + `]; } bl_box;
typedef struct {
    uintptr_t start;         /* of element 0, or of the table of rows */
    long long size, unit;    /* the bytes of an element; of a store, if not all elements are sure to get one */
    long long elements;      /* of the copy, or 0 */
    bl_copier *copy;         /* null for an array that is used in place, or that only the kernel has */
    int rank, tables, wrong, written, strided, boxes[2];
    long long lowest, highest, rows, words;
    /* For each way and row: where element 0 would lie if all rows were like it, then a bit for each element. */
    uint64_t *marks;
    char *memory, *pristine, *before, *after;
    void *work;
    long long n[` + mostRanks + `], step[` + mostRanks + `];
    /* What the kernel accesses is a few boxes that do not overlap. Any more goes into the marks. */
    bl_box now, box[2][bl_most_boxes];
} bl_view;

static inline void bl_describe(bl_view *v, const void *start, long long offset, long long size, int tables) {
    BITLOOM_LIBC(memset)(v, 0, offsetof(bl_view, box));
    v->work = (void *)(v->start = (uintptr_t)start - (uintptr_t)offset * (uintptr_t)size);
    v->size = size, v->tables = tables, v->rows = 1, v->highest = -1, v->lowest = INT64_MAX;
}

static inline void bl_extent(bl_view *v, long long n) {
    v->rows *= v->rank ? v->n[v->rank - 1] : 1;
    v->wrong |= n < 1 || n > ((long long)1 << 36) / v->rows;
    v->n[v->rank++] = v->wrong ? 1 : n;
}

static inline void bl_convert(bl_view *v, long long elements, bl_copier *copy, long long unit) {
    v->elements = elements, v->copy = copy, v->unit = unit, v->words = 1 + (v->n[v->rank - 1] + 63) / 64;
    v->wrong |= elements < 1;
}

static inline void bl_side(bl_view *v, int d, long long first, long long last, long long step) {
    /* An array that is used in place may be longer than the analysis knows. */
    v->wrong |= first < 0 || last >= (d > 0 || v->elements ? v->n[d] : (long long)1 << 31);
    v->now.lo[d] = first, v->now.hi[d] = last + 1, v->step[d] = step;
    v->strided = (d > 0 && v->strided) || step > 1;
}

static inline uint64_t *bl_marks(const bl_view *v, int way, long long row) {
    return v->marks + (way * v->rows + row) * v->words;
}

static inline void bl_mark_rows(bl_view *v, int way, const bl_box *b, int d, long long row) {
    const long long last = b->hi[d] - 1, step = v->step[d];
    if (!v->marks)
        v->marks = (uint64_t *)BITLOOM_LIBC(calloc)((size_t)(2 * v->rows * v->words), sizeof *v->marks);
    if ((v->wrong |= !v->marks))
        return;
    if (d < v->rank - 1) {
        for (long long i = b->lo[d]; i <= last; i += step)
            bl_mark_rows(v, way, b, d + 1, row * v->n[d] + i);
        return;
    }
    uint64_t *const bits = bl_marks(v, way, row) + 1;
    bits[-1] = v->start;
    for (long long i = b->lo[d]; i <= last; i = step > 1 ? i + step : (i | 63) + 1) {
        const long long end = step > 1 ? i : last < (i | 63) ? last : i | 63;
        bits[i >> 6] |= (~(uint64_t)0 >> (63 - (end - i))) << (i & 63);
    }
}

/* Adds the parts of b that lie in none of the boxes from the given one on. */
static inline void bl_add_box(bl_view *v, int way, bl_box b, int from) {
    for (const bl_box *old = v->box[way] + from; old < v->box[way] + v->boxes[way]; old++, from++) {
        int meets = 1;
        for (int d = 0; d < v->rank; d++)
            meets &= b.lo[d] < old->hi[d] && old->lo[d] < b.hi[d];
        for (int d = 0; meets && d < v->rank; d++) {
            bl_box below = b, above = b;
            if (b.lo[d] < old->lo[d])
                below.hi[d] = b.lo[d] = old->lo[d], bl_add_box(v, way, below, from + 1);
            if (b.hi[d] > old->hi[d])
                above.lo[d] = b.hi[d] = old->hi[d], bl_add_box(v, way, above, from + 1);
        }
        if (meets)
            return;
    }
    if (v->boxes[way] < bl_most_boxes)
        v->box[way][v->boxes[way]++] = b;
    else
        bl_mark_rows(v, way, &b, 0, 0);
}

/* Notes that the kernel accesses the box that bl_side has given. */
static inline void bl_mark(bl_view *v, int way) {
    long long lowest = 0, highest = 0;
    if ((v->wrong |= v->copy && !v->start))
        return;
    for (int d = 0; d < v->rank; d++)
        lowest = lowest * v->n[d] + v->now.lo[d], highest = highest * v->n[d] + v->now.hi[d] - 1;
    v->lowest = lowest < v->lowest ? lowest : v->lowest, v->highest = highest > v->highest ? highest : v->highest;
    v->written |= way;
    for (int also = v->unit ? bl_read : way; v->copy && also <= way; also++) {
        if (v->strided || v->tables)
            bl_mark_rows(v, also, &v->now, 0, 0);
        else
            bl_add_box(v, also, v->now, 0);
    }
}

/* Finds the next run of marked elements in a row, from *hi on. */
static inline int bl_run(const bl_view *v, const uint64_t *marks, long long *lo, long long *hi) {
    const long long n = marks[0] ? v->n[v->rank - 1] : 0;
    long long i = *hi;
    while (i < n && !(marks[1 + (i >> 6)] >> (i & 63) & 1))
        i += marks[1 + (i >> 6)] ? 1 : 64 - (i & 63);
    for (*lo = i; i < n && marks[1 + (i >> 6)] >> (i & 63) & 1;)
        i += ~marks[1 + (i >> 6)] ? 1 : 64 - (i & 63);
    return (*hi = i) > *lo;
}

/* Finds where the marked rows of a table lie, and lists their spans. */
static inline long long bl_find_rows(bl_view *v, bl_span *spans) {
    const long long length = v->n[v->rank - 1];
    long long count = 0;
    for (long long row = 0; row < v->rows; row++) {
        uint64_t *const marks[2] = {bl_marks(v, bl_read, row), bl_marks(v, bl_write, row)};
        long long inner = v->rows, lowest = length, highest = 0;
        uintptr_t at = v->start;
        if (!marks[0][0] && !marks[1][0])
            continue;
        for (int d = 0; d < v->tables; d++) {
            inner /= v->n[d];
            BITLOOM_LIBC(memcpy)(&at, (const char *)at + sizeof at * (size_t)(row / inner % v->n[d]), sizeof at);
        }
        at -= (uintptr_t)((row - row % inner) * length * v->size);
        v->wrong |= !at;
        for (int way = 0; way < 2; way++) {
            marks[way][0] = marks[way][0] ? at : 0;
            for (long long lo, hi = 0; bl_run(v, marks[way], &lo, &hi);)
                lowest = lo < lowest ? lo : lowest, highest = hi > highest ? hi : highest;
        }
        const bl_span span = {(const void *)(at + (uintptr_t)((row * length + lowest) * v->size)),
            (uint64_t)((highest - lowest) * v->size), marks[1][0] != 0};
        spans[count++] = span;
    }
    return count;
}

static inline void bl_merge(char *to, const char *before, const char *after, size_t bytes, size_t unit) {
    for (size_t i = 0; i < bytes; i += unit)
        if (BITLOOM_LIBC(memcmp)(before + i, after + i, unit))
            BITLOOM_LIBC(memcpy)(to + i, after + i, unit);
}

/* Merges the rows of a box. The buffers before and after start at the byte skipped of the array. */
static inline void bl_merge_rows(const bl_view *v, const bl_box *b, uintptr_t native, size_t skipped,
        int d, long long at) {
    if (d < v->rank - 1) {
        for (long long i = b->lo[d]; i < b->hi[d]; i++)
            bl_merge_rows(v, b, native, skipped, d + 1, (at + i) * v->n[d + 1]);
        return;
    }
    const size_t first = (size_t)((at + b->lo[d]) * v->size), bytes = (size_t)((b->hi[d] - b->lo[d]) * v->size);
    const char *const before = v->before + (first - skipped), *const after = v->after + (first - skipped);
    if (v->unit == 8)
        bl_merge((char *)(native + first), before, after, bytes, 8);
    else if (v->unit == 4)
        bl_merge((char *)(native + first), before, after, bytes, 4);
    else
        bl_merge((char *)(native + first), before, after, bytes, 1);
}

/* Changes are found in slabs of 16 values of the first subscript, so that they stay in the cache. */
static inline long long bl_slab(const bl_view *v) { return v->rows / v->n[0] * v->n[v->rank - 1] * v->size * 16; }

static inline void bl_copy_box(const bl_view *v, int way, const bl_box *b, uintptr_t native) {
    if (way == bl_read || !v->unit) {
        v->copy(way, v->n, b->lo, b->hi, way ? (void *)native : v->work, way ? v->work : (void *)native);
        return;
    }
    /* Where stores depend on data, other threads may own the rest. So only what has changed goes back. */
    for (bl_box slab = *b; slab.lo[0] < b->hi[0]; slab.lo[0] = slab.hi[0]) {
        const size_t skipped = (size_t)(slab.lo[0] / 16 * bl_slab(v));
        slab.hi[0] = (slab.lo[0] | 15) < b->hi[0] ? (slab.lo[0] | 15) + 1 : b->hi[0];
        v->copy(way, v->n, slab.lo, slab.hi, (void *)((uintptr_t)v->before - skipped), v->pristine);
        v->copy(way, v->n, slab.lo, slab.hi, (void *)((uintptr_t)v->after - skipped), v->work);
        BITLOOM_FENCE(v->before);
        bl_merge_rows(v, &slab, native, skipped, 0, 0);
    }
}

/* Copies the marked elements, in the largest boxes that rows with equal marks allow. */
static inline void bl_copy_marked(bl_view *v, int way, int d, long long row, long long inner) {
    const uint64_t *const marks = bl_marks(v, way, row);
    if (d == v->rank - 1) {
        for (v->now.hi[d] = 0; bl_run(v, marks, &v->now.lo[d], &v->now.hi[d]);)
            bl_copy_box(v, way, &v->now, (uintptr_t)marks[0]);
        return;
    }
    inner /= v->n[d];
    for (long long i = 0, j = 1; i < v->n[d]; i = j++) {
        const long long words = inner * v->words;
        const size_t bytes = sizeof *marks * (size_t)words;
        while (j < v->n[d] && !BITLOOM_LIBC(memcmp)(marks + i * words, marks + j * words, bytes))
            j++;
        v->now.lo[d] = i, v->now.hi[d] = j;
        bl_copy_marked(v, way, d + 1, row + i * inner, inner);
    }
}

static inline void bl_copy(bl_view *v, int way) {
    BITLOOM_FENCE(v->start);
    BITLOOM_FENCE(v->work);
    for (int i = 0; i < v->boxes[way]; i++)
        bl_copy_box(v, way, &v->box[way][i], v->start);
    if (v->marks)
        bl_copy_marked(v, way, 0, 0, v->rows);
    BITLOOM_FENCE(v->work);
}

static inline void bl_refuse(bl_view *v) { v->wrong = 1; }

static inline void bl_release(bl_view *views, int count) {
    for (int i = 0; i < count; i++)
        BITLOOM_LIBC(free)(views[i].marks), BITLOOM_LIBC(free)(views[i].memory);
}

/* Says whether the views and the first spans are apart. There is room for one more span for each view. */
static inline int bl_are_apart(bl_view *views, int count, bl_span *given, long long known) {
    long long rows = 0;
    for (int i = 0; i < count; i++)
        rows += views[i].tables ? views[i].rows : 0;
    const size_t room = (size_t)(known + count + rows);
    bl_span *const spans = rows ? (bl_span *)BITLOOM_LIBC(malloc)(sizeof *spans * room) : given;
    if (!spans)
        return 0;
    for (long long i = 0; i < known; i++)
        spans[i] = given[i];
    for (bl_view *v = views; v < views + count; v++) {
        const bl_span span = {(const void *)(v->start + (uintptr_t)v->lowest * (uintptr_t)v->size),
            ((uint64_t)v->highest - (uint64_t)v->lowest + 1) * (uint64_t)v->size, v->written};
        if (v->tables && v->marks)
            known += bl_find_rows(v, spans + known);
        if (!v->tables && v->highest >= 0 && (v->copy || !v->elements))
            spans[known++] = span;
    }
    const int apart = !bl_overlap(spans, known);
    if (rows)
        BITLOOM_LIBC(free)(spans);
    return apart;
}

/* Makes the copies. It returns 0, with nothing changed, if the kernel must not run. */
static inline int bl_enter(bl_view *views, int count, bl_span *spans, long long known) {
    int may_run = 1;
    for (int i = 0; i < count; i++)
        may_run = may_run && !views[i].wrong;
    may_run = may_run && bl_are_apart(views, count, spans, known);
    for (bl_view *v = views; may_run && v < views + count; v++) {
        const size_t copy = (size_t)(v->elements * v->size), slab = v->unit ? (size_t)bl_slab(v) : 0;
        if (!copy)
            continue;
        v->memory = (char *)BITLOOM_LIBC(malloc)(copy + (slab ? copy + 2 * slab : 0) + 4096);
        may_run = v->memory && !v->wrong;
        if (may_run)
            v->work = bl_page(v->memory);
        if (may_run && slab) {
            v->pristine = (char *)v->work + copy, v->before = v->pristine + copy, v->after = v->before + slab;
            BITLOOM_LIBC(memset)(v->before, 0, 2 * slab); /* so that the padding of structs agrees */
        }
    }
    if (!may_run) {
        bl_release(views, count);
        return 0;
    }
    for (bl_view *v = views; v < views + count; v++) {
        bl_copy(v, bl_read);
        if (v->pristine)
            BITLOOM_LIBC(memcpy)(v->pristine, v->work, (size_t)(v->elements * v->size));
    }
    return 1;
}

static inline void bl_leave(bl_view *views, int count) {
    for (bl_view *v = views; v < views + count; v++)
        bl_copy(v, bl_write);
    bl_release(views, count);
}`

// The helpers of the half of a guard that stands in the user's function.

const typeTestHelper = `#ifdef __cplusplus
extern "C++" {
template <class T> struct bl_type {
    static long bl_test(const T &);
    template <class Other> static char bl_test(const Other &);
};
}
#define BITLOOM_IS(x, T) (sizeof ::bl_type<T>::bl_test(x) > 1)
#else
#define BITLOOM_IS(x, T) (__extension__ _Generic((x), T: 1, default: 0))
#endif`

const textHelper = `/* A build may have other macros, so a guard expands the text of its loops and compares it. */
#define BITLOOM_QUOTE(...) #__VA_ARGS__
#define BITLOOM_TEXT(...) BITLOOM_QUOTE(__VA_ARGS__)
static inline int bl_same_text(const char *now, const char *then) {
    for (; *now; now++)
        if ((*now != ' ' || (now[-1] == now[1] && (now[1] == '+' || now[1] == '-'))) && *now != *then++)
            return 0;
    return !*then;
}`

const tracedHelper = `/* Define BITLOOM_TRACE to see on stderr whether each guard lets its fast code run. */
#ifdef BITLOOM_TRACE
#include <stdio.h>
static inline int bl_traced(const char *name, int ran) {
    fprintf(stderr, "%s: %s\n", name, ran ? "fast code" : "source's loops");
    return ran;
}
#define BITLOOM_TRACED(name, ran) bl_traced(name, ran)
#else
#define BITLOOM_TRACED(name, ran) (ran)
#endif`

const numbersHelper = `/* The fast code is written for 64-bit longs and plain IEEE 754. */
#if defined(__ROUNDING_MATH__) || \
    (defined(__FLT_EVAL_METHOD__) && __FLT_EVAL_METHOD__ != 0 && __FLT_EVAL_METHOD__ != 16)
#define BITLOOM_USUAL_NUMBERS 0
#else
#define BITLOOM_USUAL_NUMBERS (sizeof(long) == 8)
#endif`

const teamHelper = `#ifdef _OPENMP
#include <omp.h>
#define BITLOOM_IN_TEAM (omp_get_num_threads() > 1)
#else
#define BITLOOM_IN_TEAM 0
#endif`
