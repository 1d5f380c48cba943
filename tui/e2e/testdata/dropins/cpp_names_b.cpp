// Two namespaces have a g.
//   bitloom export -t cpp_names_b.cpp --function k -D n=20 -D m=24 --layout tile-1100-rows --kernel -o cpp_names_b.h
//   g++ -O1 -ffp-contract=off -DCHECK cpp_names_b.cpp -lm -o cpp_names_b && ./cpp_names_b
namespace si { const float g = 9.81f; }
namespace cgs { const float g = 981.f; }
using namespace si;
void k(int n, int m, float *a) {
    for (int i = 0; i < n; i++)
        for (int j = 0; j < m; j++)
            a[i * m + j] *= g;
}

#ifdef CHECK
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include "cpp_names_b.h"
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
