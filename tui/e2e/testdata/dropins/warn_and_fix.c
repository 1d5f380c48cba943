// An if prints, and assigns a parameter.
//   bitloom export -t warn_and_fix.c --function k -D n=20 -D m=24 --layout tile-1100-rows --kernel -o warn_and_fix.h
//   gcc -O1 -ffp-contract=off -DCHECK warn_and_fix.c -lm -o warn_and_fix && ./warn_and_fix
#include <stdio.h>
void k(int n, int m, double omega, double *a) {
    if (omega > 2) { fprintf(stderr, "omega clamped\n"); omega = 2; }
    for (int i = 0; i < n; i++)
        for (int j = 0; j < m; j++)
            a[i * m + j] *= omega;
}

#ifdef CHECK
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include "warn_and_fix.h"
int main(void) {
    static double x[4096], y[4096], w[4096];
    for (int i = 0; i < 4096; i++) x[i] = y[i] = (i % 37) / 7.3 - 1.1, w[i] = i / 3.0;
    k(20, 24, 3.0, x);
    k_dropin(20, 24, 3.0, y);
    int d = 0;
    for (int i = 0; i < 4096; i++) d += memcmp(x + i, y + i, sizeof *x) != 0;
    printf("%d elements differ\n", d);
    return d != 0;
}
#endif
