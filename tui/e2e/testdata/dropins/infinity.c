// INFINITY is no size.
//   bitloom export -t infinity.c --function k -D n=20 -D m=24 --layout tile-1100-rows --kernel -o infinity.h
//   gcc -O1 -ffp-contract=off -DCHECK infinity.c -lm -o infinity && ./infinity
#include <math.h>
void k(int n, int m, const double *a, double *least) {
    for (int i = 0; i < n; i++) {
        double b = INFINITY;
        for (int j = 0; j < m; j++)
            if (a[i * m + j] < b) b = a[i * m + j];
        least[i] = b;
    }
}

#ifdef CHECK
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include "infinity.h"
int main(void) {
    static double x[4096], y[4096], w[4096];
    for (int i = 0; i < 4096; i++) x[i] = y[i] = (i % 37) / 7.3 - 1.1, w[i] = i / 3.0;
    k(20, 24, w, x);
    k_dropin(20, 24, w, y);
    int d = 0;
    for (int i = 0; i < 4096; i++) d += memcmp(x + i, y + i, sizeof *x) != 0;
    printf("%d elements differ\n", d);
    return d != 0;
}
#endif
