// The second of two overloads is called.
//   bitloom export -t cpp_names.cpp --function k -D n=20 -D m=24 --layout tile-1100-rows --kernel -o cpp_names.h
//   g++ -O1 -ffp-contract=off -DCHECK cpp_names.cpp -lm -o cpp_names && ./cpp_names
static inline double lim(double x) { return x < 1e-12 ? 1e-12 : x; }
static inline float lim(float x) { return x < 1e-6f ? 1e-6f : x; }
void k(int n, int m, float *a) {
    for (int i = 0; i < n; i++)
        for (int j = 0; j < m; j++)
            a[i * m + j] = lim(a[i * m + j]);
}

#ifdef CHECK
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include "cpp_names.h"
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
