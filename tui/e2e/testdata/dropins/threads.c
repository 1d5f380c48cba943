// Two threads own alternate rows.
//   bitloom export -t threads.c --function k -D n=300 -D id=0 --layout tile-1100-rows --kernel -o threads.h
//   gcc -O1 -ffp-contract=off -DCHECK -fopenmp threads.c -lm -o threads && ./threads
void k(int n, int id, double *a) {
    for (int i = id; i < n; i += 2)
        for (int j = 0; j < n; j++)
            a[i * n + j] += 1;
}

#ifdef CHECK
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include "threads.h"
int main(void) {
    enum { N = 300 };
    static double x[N * N], y[N * N];
    for (int r = 0; r < 50; r++) {
#pragma omp parallel for num_threads(2)
        for (int t = 0; t < 2; t++) k(N, t, x);
#pragma omp parallel for num_threads(2)
        for (int t = 0; t < 2; t++) k_dropin(N, t, y);
    }
    int d = 0;
    for (int i = 0; i < N * N; i++) d += x[i] != y[i];
    printf("%d elements differ\n", d);
    return d != 0;
}
#endif
