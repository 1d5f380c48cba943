// Another file changes an initialised global struct.
//   bitloom export -t global_init.c --function k --layout tile-1100-rows --kernel -o global_init.h
//   gcc -O1 -ffp-contract=off -DCHECK global_init.c -lm -o global_init && ./global_init
struct config { int nx, ny; double dt; } cfg = {20, 24, 0.1};
void k(double *a) {
    for (int i = 0; i < cfg.nx; i++)
        for (int j = 0; j < cfg.ny; j++)
            a[i * cfg.ny + j] += cfg.dt;
}

#ifdef CHECK
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include "global_init.h"
int main(void) {
    static double x[4096], y[4096], w[4096];
    for (int i = 0; i < 4096; i++) x[i] = y[i] = (i % 37) / 7.3 - 1.1, w[i] = i / 3.0;
    cfg.nx = 8, cfg.dt = 0.5;
    k(x);
    k_dropin(y);
    int d = 0;
    for (int i = 0; i < 4096; i++) d += memcmp(x + i, y + i, sizeof *x) != 0;
    printf("%d elements differ\n", d);
    printf("cfg was set to nx=8 dt=0.5; after the drop-in nx=%d dt=%g\n", cfg.nx, cfg.dt);
    return d != 0;
}
#endif
