// An assert has a side effect.
//   bitloom export -t assert_effect.c --function k -D n=20 -D m=24 --layout tile-1100-rows --kernel -o assert_effect.h
//   gcc -O1 -ffp-contract=off -DCHECK assert_effect.c -lm -o assert_effect && ./assert_effect
#include <assert.h>
void k(int n, int m, double *a) {
    int c = 0;
    for (int i = 0; i < n; i++)
        for (int j = 0; j < m; j++) {
            assert(++c > 0);
            a[i * m + j] += c;
        }
}

#ifdef CHECK
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include "assert_effect.h"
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
