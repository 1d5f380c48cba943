// C recovers the infinity of a complex product.
//   bitloom export -t complex_inf.c --function k -D n=2 -D m=2 --layout tile-1100-rows --kernel -o complex_inf.h
//   gcc -O1 -ffp-contract=off -DCHECK complex_inf.c -lm -o complex_inf && ./complex_inf
#include <complex.h>
void k(int n, int m, double complex *a, const double complex *b) {
    for (int i = 0; i < n; i++)
        for (int j = 0; j < m; j++)
            a[i * m + j] *= b[j * n + i];
}

#ifdef CHECK
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include "complex_inf.h"
int main(void) {
    double x[8] = {1e308 * 10, 1e308 * 10}, y[8] = {1e308 * 10, 1e308 * 10}, b[8] = {1};
    k(2, 2, (void *)x, (void *)b);
    k_dropin(2, 2, (void *)y, (void *)b);
    printf("source %g %g, drop-in %g %g\n", x[0], x[1], y[0], y[1]);
    return x[0] != y[0] || x[1] != y[1];
}
#endif
