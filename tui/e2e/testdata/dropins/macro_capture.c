// The caller has a local with the name of a global.
//   bitloom export -t macro_capture.c --function k -D n=20 -D m=24 --layout tile-1100-rows --kernel -o macro_capture.h
//   gcc -O1 -ffp-contract=off -DCHECK macro_capture.c -lm -o macro_capture && ./macro_capture
double dt = 0.5;
void k(int n, int m, double *a) {
    for (int i = 0; i < n; i++)
        for (int j = 0; j < m; j++)
            a[i * m + j] += dt;
}

#ifdef CHECK
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include "macro_capture.h"
int main(void) {
    static double x[4096], y[4096], w[4096];
    for (int i = 0; i < 4096; i++) x[i] = y[i] = (i % 37) / 7.3 - 1.1, w[i] = i / 3.0;
    double dt = 3.7; (void)dt; /* say, the elapsed time */
    k(20, 24, x);
    k_dropin(20, 24, y);
    int d = 0;
    for (int i = 0; i < 4096; i++) d += memcmp(x + i, y + i, sizeof *x) != 0;
    printf("%d elements differ\n", d);
    return d != 0;
}
#endif
