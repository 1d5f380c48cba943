// --elem 4 changes the types.
//   bitloom export -t elem_dropin.c --function k -D n=20 --elem 4 --layout columns --kernel -o elem_dropin.h
//   gcc -Wall -Wextra -DCHECK elem_dropin.c -o e && ./e
void k(int n, double (*a)[n], double (*b)[n]) { for (int i = 0; i < n; i++) for (int j = 0; j < n; j++) a[i][j] += b[j][i]; }
#ifdef CHECK
#include "elem_dropin.h"
#include <stdio.h>
static double p[20][20], q[20][20], b[20][20];
int main(void) { int d = 0; for (int i = 0; i < 400; i++) p[i/20][i%20] = q[i/20][i%20] = b[i/20][i%20] = 1 + i / 7.;
  k(20, p, b); k_dropin(20, q, b); for (int i = 0; i < 400; i++) d += p[i/20][i%20] != q[i/20][i%20]; printf("%d differ\n", d); return d > 0; }
#endif
