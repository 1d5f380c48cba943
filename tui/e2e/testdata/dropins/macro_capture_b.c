// An argument has a side effect.
//   bitloom export -t macro_capture_b.c --function k -D nx=4 -D ny=4 --layout tile-1100-rows --kernel -o macro_capture_b.h
//   gcc -O1 -ffp-contract=off -DCHECK macro_capture_b.c -lm -o macro_capture_b && ./macro_capture_b
struct grid { int nx, ny; double *u; };
void k(struct grid *g) {
    for (int i = 0; i < g->nx; i++)
        for (int j = 0; j < g->ny; j++)
            g->u[i * g->ny + j] += 1;
}

#ifdef CHECK
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include "macro_capture_b.h"
int main(void) {
    static double u[8][16];
    struct grid g[8];
    for (int i = 0; i < 8; i++) g[i] = (struct grid){4, 4, u[i]};
    int p = 0, q = 0;
    k(&g[p++]);
    k_dropin(&g[q++]);
    printf("p=%d q=%d\n", p, q);
    return p != q;
}
#endif
