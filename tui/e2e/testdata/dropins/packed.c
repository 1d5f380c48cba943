// A struct is packed.
//   bitloom export -t packed.c --function k -D n=20 -D m=24 --layout tile-1100-rows --kernel -o packed.h
//   gcc -O1 -ffp-contract=off -DCHECK packed.c -lm -o packed && ./packed
#pragma pack(push, 1)
struct px { unsigned char tag; int v; };
#pragma pack(pop)
void k(int n, int m, struct px *a) {
    for (int i = 0; i < n; i++)
        for (int j = 0; j < m; j++)
            a[i * m + j].v ^= a[i * m + j].tag;
}

#ifdef CHECK
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include "packed.h"
int main(void) {
    static double x[4096], y[4096], w[4096];
    for (int i = 0; i < 4096; i++) x[i] = y[i] = (i % 37) / 7.3 - 1.1, w[i] = i / 3.0;
    k(20, 24, (void *)x);
    k_dropin(20, 24, (void *)y);
    int d = 0;
    for (int i = 0; i < 4096; i++) d += memcmp(x + i, y + i, sizeof *x) != 0;
    printf("%d elements differ\n", d);
    return d != 0;
}
#endif
