/* The cost of one index, canonical and interleaved, for DIMS dimensions.
 * Prints nanoseconds per index for each. */
#include <immintrin.h>
#include <stdio.h>
#include <time.h>

typedef unsigned long long u64;
enum { POINTS = 256, ROUNDS = 100000 };
u64 points[POINTS][DIMS], factor[DIMS];

static double now(void)
{
    struct timespec t;
    clock_gettime(CLOCK_MONOTONIC, &t);
    return t.tv_sec * 1e9 + t.tv_nsec;
}

/* The empty assembly makes the compiler compute every index. */
#define TIME(first, next) ({ \
    double start = now(); \
    for (int r = 0; r < ROUNDS; r++) \
        for (u64 *x = points[0]; x < points[0] + POINTS * DIMS; x += DIMS) { \
            u64 at = first; \
            _Pragma("GCC unroll 8") for (int d = 1; d < DIMS; d++) at = next; \
            __asm__ volatile("" : : "r"(at)); \
        } \
    (now() - start) / ROUNDS / POINTS; })

int main(void)
{
    for (int d = 0; d < DIMS; d++) {
        factor[d] = 0x0101010101010101u << d;
        for (int p = 0; p < POINTS; p++)
            points[p][d] = (p + d) % 32;
    }
    __asm__ volatile("" : : : "memory");
    double canonical = TIME(x[0], at * factor[d] + x[d]);
    double interleaved = TIME(_pdep_u64(x[0], factor[0]), at | _pdep_u64(x[d], factor[d]));
    printf("%f %f\n", canonical, interleaved);
    return 0;
}
