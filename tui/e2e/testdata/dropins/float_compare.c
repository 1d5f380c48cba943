// Floats and integers compare differently above 2^24.
//   bitloom export -t float_compare.c --function k -D n=20 -D m=24 --layout tile-1100-rows --kernel -o float_compare.h
//   gcc -O1 -ffp-contract=off -DCHECK float_compare.c -lm -o float_compare && ./float_compare
void k(int n, int m, double *a) {
    for (int i = 0; i < n; i++)
        for (int j = 0; j < m; j++)
            if ((float)(i + 16777216) > (float)(j + 16777216)) a[i * m + j] = 1;
}

#ifdef CHECK
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include "float_compare.h"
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
