/* MMijk and Crout as one would write them by hand with PDEP. Prints the
 * nanoseconds of one run. Usage: byhand KERNEL N MASK0 MASK1 */
#include <immintrin.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

typedef unsigned long long u64;
#define AT(i, j) (_pdep_u64(i, m0) | _pdep_u64(j, m1))

__attribute__((noinline)) void product(u64 n, u64 m0, u64 m1, float *A, float *B, float *C)
{
    for (u64 i = 0; i < n; i++)
        for (u64 j = 0; j < n; j++) {
            float sum = 0;
            for (u64 k = 0; k < n; k++)
                sum += A[AT(i, k)] * B[AT(k, j)];
            C[AT(i, j)] = sum;
        }
}

__attribute__((noinline)) void crout(u64 n, u64 m0, u64 m1, float *A, float *L, float *U)
{
    for (u64 i = 0; i < n; i++)
        U[AT(i, i)] = 1;
    for (u64 j = 0; j < n; j++) {
        for (u64 i = j; i < n; i++) {
            float sum = 0;
            for (u64 k = 0; k < j; k++)
                sum += L[AT(i, k)] * U[AT(k, j)];
            L[AT(i, j)] = A[AT(i, j)] - sum;
        }
        for (u64 i = j; i < n; i++) {
            float sum = 0;
            for (u64 k = 0; k < j; k++)
                sum += L[AT(j, k)] * U[AT(k, i)];
            U[AT(j, i)] = (A[AT(j, i)] - sum) / L[AT(j, j)];
        }
    }
}

int main(int argc, char **argv)
{
    if (argc != 5)
        return 2;
    u64 n = atoll(argv[2]), m0 = atoll(argv[3]), m1 = atoll(argv[4]);
    float *a[3];
    for (int x = 0; x < 3; x++) {
        a[x] = aligned_alloc(4096, n * n * sizeof(float));
        for (u64 i = 0; i < n; i++)
            for (u64 j = 0; j < n; j++)
                a[x][AT(i, j)] = (i == j ? 2 : 0) + 0.75f / n;
    }
    struct timespec start, end;
    clock_gettime(CLOCK_MONOTONIC, &start);
    (strcmp(argv[1], "Crout") ? product : crout)(n, m0, m1, a[0], a[1], a[2]);
    clock_gettime(CLOCK_MONOTONIC, &end);
    printf("%.0f\n", (end.tv_sec - start.tv_sec) * 1e9 + end.tv_nsec - start.tv_nsec);
    return 0;
}
