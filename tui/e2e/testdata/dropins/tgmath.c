// With tgmath.h, sqrt and exp of a float are float functions.
//   bitloom export -t tgmath.c --function k -D n=20 -D m=24 --layout tile-1100-rows --kernel -o tgmath.h
//   gcc -O1 -ffp-contract=off -DCHECK tgmath.c -lm -o tgmath && ./tgmath
#include <tgmath.h>
void k(int n, int m, float *a) {
    for (int i = 0; i < n; i++)
        for (int j = 0; j < m; j++)
            a[i * m + j] = sqrt(a[i * m + j] + 2) * a[i * m + j];
}

#ifdef CHECK
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include "tgmath.h"
int main(void) {
    static float x[4096], y[4096], w[4096];
    for (int i = 0; i < 4096; i++) x[i] = y[i] = (i % 37) / 7.3 - 1.1, w[i] = i / 3.0;
    k(20, 24, x);
    k_dropin(20, 24, y);
    int d = 0;
    for (int i = 0; i < 4096; i++) d += memcmp(x + i, y + i, sizeof *x) != 0;
    printf("%d elements differ\n", d);
    return d != 0;
}
#endif
