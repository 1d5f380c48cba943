// The rows form a triangle.
//   bitloom export -t ragged.c --function k -D n=20 --layout tile-1100-rows --kernel -o ragged.h
//   gcc -O1 -ffp-contract=off -DCHECK -fsanitize=address ragged.c -lm -o ragged && ./ragged
void k(int n, double **a) {
    for (int i = 0; i < n; i++)
        for (int j = 0; j <= i; j++)
            a[i][j] *= 2;
}

#ifdef CHECK
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include "ragged.h"
int main(void) {
    double *a[3];
    for (int i = 0; i < 3; i++) a[i] = calloc(i + 1, sizeof(double));
    k(3, a);
    puts("source is clean"), fflush(stdout);
    k_dropin(3, a);
    puts("drop-in is clean");
    for (int i = 0; i < 3; i++) free(a[i]);
}
#endif
