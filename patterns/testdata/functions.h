/* Runs random functions on memory between guard pages, and prints all that they may have changed. */
#include <math.h>
#include <setjmp.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>

enum { PAGE = 4096, SLOT = 3 * PAGE, SLOTS = 80 };
enum { PLAIN, AT_START, SAME, SHIFTED, NO_OPTIONAL, SCALAR_INSIDE, SHARED_ROW, MODES };
static char *arena;
static int slots, mode;
static sigjmp_buf escape;
static uint64_t hash;

static void note(const void *start, size_t bytes) {
    for (size_t i = 0; i < bytes; i++)
        hash = (hash ^ ((const unsigned char *)start)[i]) * 1099511628211u;
}

static void note_number(double x) {
    x = x == x ? x : 7; /* the sign of a NaN is left open */
    note(&x, sizeof x);
}

/* Returns memory that ends at a guard page, or starts at one. */
static char *place(size_t bytes) {
    char *start = arena + SLOT * slots++ + PAGE;
    return mode == AT_START ? start : start + 2 * PAGE - bytes;
}

#define FILLER(name, T) \
    static T *name(long count) { \
        T *p = (T *)place((count < 0 ? 0 : count) * sizeof(T)); \
        for (long i = 0; i < count; i++) \
            p[i] = (T)((i * 7 + slots * 3) % 23 - 9) / (T)2; \
        return p; \
    }
FILLER(new_double, double)
FILLER(new_float, float)
FILLER(new_unsigned, unsigned)

static void on_fault(int signal) { siglongjmp(escape, signal); }

static void run(int id, void (*call)(int n, int m)) {
    static const int sizes[][2] = {{9, 7}, {0, 5}, {1, 1}, {5, 0}, {1, 6}, {8, 1}, {17, 18}, {4, 4}, {-1, 3}, {7, 9}};
    if (!arena) {
        arena = mmap(0, SLOT * SLOTS + PAGE, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        for (int i = 0; i < SLOTS; i++)
            mprotect(arena + SLOT * i + PAGE, 2 * PAGE, PROT_READ | PROT_WRITE);
        signal(SIGSEGV, on_fault), signal(SIGFPE, on_fault), signal(SIGBUS, on_fault);
    }
    for (size_t s = 0; s < sizeof sizes / sizeof *sizes; s++)
        for (mode = 0; mode < MODES; mode++) {
            printf("@%d n=%d m=%d mode=%d:", id, sizes[s][0], sizes[s][1], mode);
            hash = slots = 0;
            if (sigsetjmp(escape, 1))
                printf(" fault");
            else
                call(sizes[s][0], sizes[s][1]);
            for (int i = 0; i < slots; i++) {
                uint64_t *words = (uint64_t *)(arena + SLOT * i + PAGE);
                for (int w = 0; w < 2 * PAGE / 8; words[w++] = 0)
                    hash = (hash ^ words[w] ^ hash >> 32) * 1099511628211u;
            }
            printf(" %llx\n", (unsigned long long)hash);
        }
}
