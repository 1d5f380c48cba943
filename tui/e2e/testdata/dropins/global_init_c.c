// The file changes a table through a pointer.
//   bitloom export -t global_init_c.c --function k -D n=20 -D m=24 --layout tile-1100-rows --kernel -o global_init_c.h
//   gcc -O1 -ffp-contract=off -DCHECK global_init_c.c -lm -o global_init_c && ./global_init_c
static int dx[3] = {-1, 0, 1};
static void put(int *p, int v) { p[1] = v; }
void setup(int v) { put(dx, v); }
void k(int n, int m, double *a, const double *b) {
    for (int i = 0; i < n; i++)
        for (int j = 1; j < m - 1; j++)
            for (int q = 0; q < 3; q++)
                a[i * m + j] += b[i * m + j + dx[q]];
}

#ifdef CHECK
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include "global_init_c.h"
int main(void) {
    static double x[4096], y[4096], w[4096];
    for (int i = 0; i < 4096; i++) x[i] = y[i] = (i % 37) / 7.3 - 1.1, w[i] = i / 3.0;
    setup(1);
    k(20, 24, x, w);
    k_dropin(20, 24, y, w);
    int d = 0;
    for (int i = 0; i < 4096; i++) d += memcmp(x + i, y + i, sizeof *x) != 0;
    printf("%d elements differ\n", d);
    return d != 0;
}
#endif
