/* Runs each source and its kernel on the same data, and compares the bytes that they touch. */
#include <fenv.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

/* Stands in for the run-time library of AddressSanitizer, and marks the bytes of the pool that are accessed. */
enum { LOADED = 1, STORED = 2, POOL = 1 << 22 };
_Alignas(4096) char pool[POOL];
char marks[POOL];

static void mark(uintptr_t address, size_t bytes, int how) {
    for (uintptr_t at = address - (uintptr_t)pool; bytes > 0 && at < POOL; bytes--) marks[at++] |= how;
}

#define HOOKS(n) \
    void __asan_load##n##_noabort(uintptr_t address) { mark(address, n, LOADED); } \
    void __asan_store##n##_noabort(uintptr_t address) { mark(address, n, STORED); }
HOOKS(1) HOOKS(2) HOOKS(4) HOOKS(8) HOOKS(16)
void __asan_loadN_noabort(uintptr_t address, size_t bytes) { mark(address, bytes, LOADED); }
void __asan_storeN_noabort(uintptr_t address, size_t bytes) { mark(address, bytes, STORED); }
void __asan_handle_no_return(void) {}

enum { ARRAYS = 7, SLOT = POOL / (2 * ARRAYS + 1) & -4096, N = 80 };

typedef struct {
    const char *about;
    void (*source)(int, int, void **), (*kernel)(int, int, void **);
    uint64_t (*index[ARRAYS])(uint64_t, uint64_t); /* null for a vector, and for an array that is not used */
} test;
#include "tests.h"

static const struct { int size, rows; } shapes[ARRAYS] = {{8, N}, {8, N}, {8, N}, {8, N}, {4, N}, {8, 1}, {8, 1}};

#define EACH_ELEMENT \
    for (int a = 0; a < ARRAYS; a++) \
        for (long e = 0, size = shapes[a].size; e < shapes[a].rows * N; e++) \
            for (long theirs = (a + 1) * SLOT + e * size, once = 1, \
                 ours = (a + 1 + ARRAYS) * SLOT + (t->index[a] ? t->index[a](e / N, e % N) : e) * size; once--;)

static const char *compare(const test *t, int n, int m) {
    void *arrays[2 * ARRAYS];
    for (int a = 0; a < 2 * ARRAYS; a++) arrays[a] = pool + (a + 1) * SLOT;
    EACH_ELEMENT {
        const double wide = (e * 7 + a * 3 + e / N) % 11 - 5; /* zeros too */
        const float narrow = wide;
        memcpy(pool + theirs, size == 8 ? (void *)&wide : (void *)&narrow, size);
        memcpy(pool + ours, pool + theirs, size);
    }
    memset(marks, 0, POOL);
    feclearexcept(FE_DIVBYZERO);
    t->source(n, m, arrays);
    const int divided = fetestexcept(FE_DIVBYZERO);
    t->kernel(n, m, arrays + ARRAYS);
    if (fetestexcept(FE_DIVBYZERO) != divided) return "divides by zero";
    EACH_ELEMENT {
        if ((marks[ours] ^ marks[theirs]) & STORED) return "stores to other elements";
        if (marks[ours] && !marks[theirs]) return "loads another element";
        memset(marks + ours, 0, size), memset(marks + theirs, 0, size);
    }
    static const char none[POOL];
    return memcmp(marks, none, POOL) ? "leaves its arrays" : NULL;
}

int main(void) {
    static const int sizes[][2] = {{37, 33}, {32, 16}, {9, 33}, {2, 0}, {0, 5}, {1, 1}, {-3, 20}, {20, -3}, {17, 2}};
    int failed = 0;
    for (const test *t = tests; t->about; t++)
        for (size_t i = 0; i < sizeof sizes / sizeof *sizes; i++) {
            const char *fault = compare(t, sizes[i][0], sizes[i][1]);
            if (fault) failed = printf("at n=%d, m=%d, the kernel %s: %s\n", sizes[i][0], sizes[i][1], fault, t->about);
        }
    return failed != 0;
}
