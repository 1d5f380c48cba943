// C ignores a parameter's first extent.
//   bitloom export -t first_extent.c --function k -D n=8 --layout tile-1100-rows --kernel -o first_extent.h
//   gcc -O1 -ffp-contract=off -DCHECK first_extent.c -lm -o first_extent && ./first_extent
void k(int n, double a[16][16]) {
    for (int i = 0; i < n; i++)
        for (int j = 0; j < 16; j++)
            a[i][j] += 1;
}

#ifdef CHECK
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include "first_extent.h"
int main(void) {
    static double x[4096], y[4096], w[4096];
    for (int i = 0; i < 4096; i++) x[i] = y[i] = (i % 37) / 7.3 - 1.1, w[i] = i / 3.0;
    k(20, (void *)x);
    k_dropin(20, (void *)y);
    int d = 0;
    for (int i = 0; i < 4096; i++) d += memcmp(x + i, y + i, sizeof *x) != 0;
    printf("%d elements differ\n", d);
    return d != 0;
}
#endif
