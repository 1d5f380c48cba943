// A static local struct keeps its value.
//   bitloom export -t global_init_d.c --function k -D n=20 -D m=24 --layout tile-1100-rows --kernel -o global_init_d.h
//   gcc -O1 -ffp-contract=off -DCHECK global_init_d.c -lm -o global_init_d && ./global_init_d
void k(int n, int m, double *a) {
    static struct { double t; } s = {1.0};
    for (int i = 0; i < n; i++)
        for (int j = 0; j < m; j++)
            a[i * m + j] += s.t;
    s.t += 0.5;
}

#ifdef CHECK
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include "global_init_d.h"
int main(void) {
    static double x[4096], y[4096], w[4096];
    for (int i = 0; i < 4096; i++) x[i] = y[i] = (i % 37) / 7.3 - 1.1, w[i] = i / 3.0;
    k(20, 24, x), k_dropin(20, 24, y);
    k(20, 24, x);
    k_dropin(20, 24, y);
    int d = 0;
    for (int i = 0; i < 4096; i++) d += memcmp(x + i, y + i, sizeof *x) != 0;
    printf("%d elements differ\n", d);
    return d != 0;
}
#endif
