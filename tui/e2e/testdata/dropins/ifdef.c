// A macro of a system header decides the code.
//   bitloom export -t ifdef.c --function k -D n=20 -D m=24 --layout tile-1100-rows --kernel -o ifdef.h
//   gcc -O1 -ffp-contract=off -DCHECK ifdef.c -lm -o ifdef && ./ifdef
#include <math.h>
#ifndef INFINITY
#define INFINITY 1e30
#endif
void k(int n, int m, double *a) {
    for (int i = 0; i < n; i++)
        for (int j = 0; j < m; j++)
            if (a[i * m + j] < 0) a[i * m + j] = INFINITY;
}

#ifdef CHECK
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include "ifdef.h"
int main(void) {
    static double x[4096], y[4096], w[4096];
    for (int i = 0; i < 4096; i++) x[i] = y[i] = (i % 37) / 7.3 - 1.1, w[i] = i / 3.0;
    k(20, 24, x);
    k_dropin(20, 24, y);
    int d = 0;
    for (int i = 0; i < 4096; i++) d += memcmp(x + i, y + i, sizeof *x) != 0;
    printf("%d elements differ\n", d);
    return d != 0;
}
#endif
