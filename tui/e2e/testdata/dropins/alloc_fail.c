// The function returns -1 when its scratch cannot be allocated.
//   bitloom export -t alloc_fail.c --function k -D n=20 -D m=24 --layout tile-1100-rows --kernel -o alloc_fail.h
//   gcc -O1 -ffp-contract=off -DCHECK -include sys/resource.h alloc_fail.c -lm -o alloc_fail && ./alloc_fail
#include <stdlib.h>
int k(int n, int m, double *a) {
    double *t = malloc(sizeof(double) * n * m);
    if (!t) return -1;
    for (int i = 0; i < n; i++)
        for (int j = 0; j < m; j++)
            t[i * m + j] = a[i * m + j];
    for (int i = 0; i < n; i++)
        for (int j = 0; j < m; j++)
            a[i * m + j] = t[(n - 1 - i) * m + j];
    free(t);
    return 0;
}

#ifdef CHECK
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include "alloc_fail.h"
int main(void) {
    double *a = calloc(4000 * 4000, sizeof *a);
    struct rlimit r = {200 << 20, 200 << 20};
    setrlimit(RLIMIT_AS, &r);
    printf("source returns %d\n", k(4000, 4000, a)), fflush(stdout);
    return k_dropin(4000, 4000, a) != -1;
}
#endif
