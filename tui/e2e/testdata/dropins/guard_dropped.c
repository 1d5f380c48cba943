// An early return tests a pointer.
//   bitloom export -t guard_dropped.c --function k -D n=20 -D m=24 --layout tile-1100-rows --kernel -o guard_dropped.h
//   gcc -O1 -ffp-contract=off -DCHECK guard_dropped.c -lm -o guard_dropped && ./guard_dropped
int k(int n, int m, double *a) {
    if (!a || n < 3 || m < 3) return -1;
    for (int i = 0; i < n; i++)
        for (int j = 0; j < m; j++)
            a[i * m + j] *= 2;
    return 0;
}

#ifdef CHECK
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include "guard_dropped.h"
int main(void) {
    double x[4] = {1, 2, 3, 4}, y[4] = {1, 2, 3, 4};
    int r = k(2, 2, x), s = k_dropin(2, 2, y);
    printf("source returns %d, a[0]=%g; drop-in returns %d, a[0]=%g\n", r, x[0], s, y[0]);
    return r != s || x[0] != y[0];
}
#endif
