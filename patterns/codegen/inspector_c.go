package codegen

// The run-time half of a guard. The generated half describes each array, and marks the boxes that the kernel accesses.

const libcHelper = `/* The library's headers would bring names that a program may use for something else. */
#include <stddef.h>
#if defined(__GNUC__) && !defined(__NVCOMPILER) && !defined(__INTEL_COMPILER)
#define BITLOOM_LIBC(name) __builtin_##name
#else
#include <stdlib.h>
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

// mostRanks is the length of the lists in a bl_view.
const mostRanks = 16

const viewHelper = `/* An array as a guard sees it. The kernel works on the array itself, or on a copy. */
enum { bl_read, bl_write };
typedef void bl_copier(int way, const long long *n, const long long *lo, const long long *hi,
        void *to, const void *from);
typedef struct {
    uintptr_t start;         /* of element 0, or of the table of rows */
    long long size, unit;    /* the bytes of an element; of a store, if not all elements are sure to get one */
    long long elements;      /* of the copy, or 0 */
    bl_copier *copy;         /* null for an array that is used in place, or that only the kernel has */
    int rank, tables, wrong, written;
    long long n[16], first[16], last[16], step[16];
    long long lowest, highest, rows, words;
    /* For each way and row: where element 0 would lie if all rows were like it, then a bit for each element. */
    uint64_t *marks;
    char *memory, *before, *after;
    void *work;
} bl_view;

static inline void bl_describe(bl_view *v, const void *start, long long offset, long long size, int tables) {
    BITLOOM_LIBC(memset)(v, 0, sizeof *v);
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
    if (copy && !v->wrong)
        v->marks = (uint64_t *)BITLOOM_LIBC(calloc)((size_t)(2 * v->rows * v->words), sizeof *v->marks);
    v->wrong |= elements < 1 || (copy && !v->marks);
}

static inline void bl_side(bl_view *v, int d, long long first, long long last, long long step) {
    /* An array that is used in place may be longer than the analysis knows. */
    v->wrong |= first < 0 || last >= (d > 0 || v->elements ? v->n[d] : (long long)1 << 31);
    v->first[d] = first, v->last[d] = last, v->step[d] = step;
}

static inline uint64_t *bl_marks(const bl_view *v, int way, long long row) {
    return v->marks + (way * v->rows + row) * v->words;
}

static inline void bl_mark_rows(bl_view *v, int way, int d, long long row) {
    const long long first = v->first[d], last = v->last[d], step = v->step[d];
    if (d < v->rank - 1) {
        for (long long i = first; i <= last; i += step)
            bl_mark_rows(v, way, d + 1, row * v->n[d] + i);
        return;
    }
    uint64_t *const bits = bl_marks(v, way, row) + 1;
    bits[-1] = 1;
    for (long long i = first; i <= last; i = step > 1 ? i + step : (i | 63) + 1) {
        const long long end = step > 1 ? i : last < (i | 63) ? last : i | 63;
        bits[i >> 6] |= (~(uint64_t)0 >> (63 - (end - i))) << (i & 63);
    }
}

/* Notes that the kernel accesses the box that bl_side has given. */
static inline void bl_mark(bl_view *v, int way) {
    long long lowest = 0, highest = 0;
    if (v->wrong)
        return;
    for (int d = 0; d < v->rank; d++)
        lowest = lowest * v->n[d] + v->first[d], highest = highest * v->n[d] + v->last[d];
    v->lowest = lowest < v->lowest ? lowest : v->lowest, v->highest = highest > v->highest ? highest : v->highest;
    v->written |= way;
    if (v->marks)
        bl_mark_rows(v, way, 0, 0);
    if (v->marks && way == bl_write && v->unit)
        bl_mark_rows(v, bl_read, 0, 0);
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

/* Finds where the marked rows lie, and lists the runs of a table of rows if spans is not null. */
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
            for (long long lo, hi = 0; spans && bl_run(v, marks[way], &lo, &hi);)
                lowest = lo < lowest ? lo : lowest, highest = hi > highest ? hi : highest;
        }
        if (spans) {
            const bl_span span = {(const void *)(at + (uintptr_t)((row * length + lowest) * v->size)),
                (uint64_t)((highest - lowest) * v->size), marks[1][0] != 0};
            spans[count++] = span;
        }
    }
    return count;
}

/* Copies the marked elements, in the largest boxes that rows with equal marks allow. */
static inline void bl_copy_boxes(bl_view *v, int way, int d, long long row, long long inner) {
    const uint64_t *const marks = bl_marks(v, way, row);
    if (d == v->rank - 1) {
        char *const native = v->unit ? (way ? v->after : v->before) : (char *)(uintptr_t)marks[0];
        for (v->last[d] = 0; bl_run(v, marks, &v->first[d], &v->last[d]);)
            v->copy(way, v->n, v->first, v->last, way ? native : v->work, way ? v->work : native);
        return;
    }
    inner /= v->n[d];
    for (long long i = 0, j = 1; i < v->n[d]; i = j++) {
        const long long words = inner * v->words;
        const size_t bytes = sizeof *marks * (size_t)words;
        while (j < v->n[d] && !BITLOOM_LIBC(memcmp)(marks + i * words, marks + j * words, bytes))
            j++;
        v->first[d] = i, v->last[d] = j;
        bl_copy_boxes(v, way, d + 1, row + i * inner, inner);
    }
}

static inline void bl_merge(char *to, const char *before, const char *after, size_t bytes, size_t unit) {
    for (size_t i = 0; i < bytes; i += unit)
        if (BITLOOM_LIBC(memcmp)(before + i, after + i, unit))
            BITLOOM_LIBC(memcpy)(to + i, after + i, unit);
}

/* Where stores depend on data, other threads may own the rest. So only what has changed goes back. */
static inline void bl_copy_changes(const bl_view *v, int way) {
    for (long long row = 0; row < v->rows; row++)
        for (long long lo, hi = 0; bl_run(v, bl_marks(v, way, row), &lo, &hi);) {
            const size_t at = (size_t)((row * v->n[v->rank - 1] + lo) * v->size), bytes = (size_t)((hi - lo) * v->size);
            char *const native = (char *)(uintptr_t)(bl_marks(v, way, row)[0] + at);
            if (way == bl_read)
                BITLOOM_LIBC(memcpy)(v->after + at, BITLOOM_LIBC(memcpy)(v->before + at, native, bytes), bytes);
            else if (v->unit == 8)
                bl_merge(native, v->before + at, v->after + at, bytes, 8);
            else if (v->unit == 4)
                bl_merge(native, v->before + at, v->after + at, bytes, 4);
            else
                bl_merge(native, v->before + at, v->after + at, bytes, 1);
        }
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
        if (v->marks)
            known += bl_find_rows(v, v->tables ? spans + known : 0);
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
        const long long copy = v->elements * v->size, native = v->unit ? v->rows * v->n[v->rank - 1] * v->size : 0;
        if (!copy)
            continue;
        v->memory = (char *)BITLOOM_LIBC(malloc)((size_t)(copy + 2 * native) + 4096);
        may_run = v->memory && !v->wrong;
        if (may_run)
            v->work = bl_page(v->memory), v->before = (char *)v->work + copy, v->after = v->before + native;
    }
    if (!may_run) {
        bl_release(views, count);
        return 0;
    }
    for (bl_view *v = views; v < views + count; v++) {
        BITLOOM_FENCE(v->start);
        if (v->unit)
            bl_copy_changes(v, bl_read);
        if (v->copy)
            bl_copy_boxes(v, bl_read, 0, 0, v->rows);
        BITLOOM_FENCE(v->work);
    }
    return 1;
}

static inline void bl_leave(bl_view *views, int count) {
    for (bl_view *v = views; v < views + count; v++) {
        BITLOOM_FENCE(v->work);
        if (v->copy && v->written)
            bl_copy_boxes(v, bl_write, 0, 0, v->rows);
        if (v->unit && v->written)
            bl_copy_changes(v, bl_write);
        BITLOOM_FENCE(v->start);
    }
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

const teamHelper = `#ifdef _OPENMP
#include <omp.h>
#define BITLOOM_IN_TEAM (omp_get_num_threads() > 1)
#else
#define BITLOOM_IN_TEAM 0
#endif`
