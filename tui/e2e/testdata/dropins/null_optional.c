// An array that the call does not use is null.
//   bitloom export -t null_optional.c --function k -D n=20 -D m=24 --layout tile-1100-rows --kernel -o null_optional.h
//   gcc -O1 -ffp-contract=off -DCHECK null_optional.c -lm -o null_optional && ./null_optional
void k(int n, int m, double beta, double *a, const double *b) {
    for (int i = 0; i < n; i++)
        for (int j = 0; j < m; j++) {
            a[i * m + j] *= 2;
            if (beta != 0) a[i * m + j] += beta * b[i * m + j];
        }
}

#ifdef CHECK
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include "null_optional.h"
int main(void) {
    static double x[4096], y[4096], w[4096];
    for (int i = 0; i < 4096; i++) x[i] = y[i] = (i % 37) / 7.3 - 1.1, w[i] = i / 3.0;
    k(20, 24, 0.0, x, NULL);
    k_dropin(20, 24, 0.0, y, NULL);
    int d = 0;
    for (int i = 0; i < 4096; i++) d += memcmp(x + i, y + i, sizeof *x) != 0;
    printf("%d elements differ\n", d);
    return d != 0;
}
#endif
