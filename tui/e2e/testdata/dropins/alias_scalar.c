// One struct is both input and output.
//   bitloom export -t alias_scalar.c --function k -D nx=20 -D ny=24 --layout tile-1100-rows --kernel -o alias_scalar.h
//   gcc -O1 -ffp-contract=off -DCHECK alias_scalar.c -lm -o alias_scalar && ./alias_scalar
struct mat { int nx, ny; double level, *u; };
void k(const struct mat *in, struct mat *out) {
    out->level = in->level / 2;
    for (int i = 0; i < in->nx; i++)
        for (int j = 0; j < in->ny; j++)
            out->u[i * in->ny + j] = in->u[i * in->ny + j] + in->level;
}

#ifdef CHECK
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include "alias_scalar.h"
int main(void) {
    static double x[4096], y[4096], w[4096];
    for (int i = 0; i < 4096; i++) x[i] = y[i] = (i % 37) / 7.3 - 1.1, w[i] = i / 3.0;
    struct mat xm = {20, 24, 2, x}, ym = {20, 24, 2, y};
    k(&xm, &xm);
    k_dropin(&ym, &ym);
    int d = 0;
    for (int i = 0; i < 4096; i++) d += memcmp(x + i, y + i, sizeof *x) != 0;
    printf("%d elements differ\n", d);
    return d != 0;
}
#endif
