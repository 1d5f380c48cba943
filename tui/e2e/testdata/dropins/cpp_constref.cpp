// A const reference is no copy.
//   bitloom export -t cpp_constref.cpp --function k -D n=20 -D m=24 --layout tile-1100-rows --kernel -o cpp_constref.h
//   g++ -O1 -ffp-contract=off -DCHECK cpp_constref.cpp -lm -o cpp_constref && ./cpp_constref
static void scale(int m, float *row, const float &f) {
    for (int j = 0; j < m; j++) row[j] *= f;
}
void k(int n, int m, float *a) {
    for (int i = 0; i < n; i++) scale(m, a + i * m, a[i * m + 3]);
}

#ifdef CHECK
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include "cpp_constref.h"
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
