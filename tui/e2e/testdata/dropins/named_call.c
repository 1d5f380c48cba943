// A call that sounds like a timer changes the array.
//   bitloom export -t named_call.c --function k -D n=20 -D m=24 --layout tile-1100-rows --kernel -o named_call.h
//   gcc -O1 -ffp-contract=off -DCHECK named_call.c -lm -o named_call && ./named_call
void apply_second_order_bc(int m, double *a);
void k(int n, int m, double *a) {
    for (int t = 0; t < 3; t++) {
        for (int i = 1; i < n; i++)
            for (int j = 0; j < m; j++)
                a[i * m + j] += a[(i - 1) * m + j];
        apply_second_order_bc(m, a);
    }
}
#ifdef CHECK
void apply_second_order_bc(int m, double *a) { for (int j = 0; j < m; j++) a[j] = 0; }
#endif

#ifdef CHECK
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include "named_call.h"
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
