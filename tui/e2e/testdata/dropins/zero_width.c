// The rows have length 0.
//   bitloom export -t zero_width.c --function k -D n=20 -D m=24 --layout columns --kernel -o zero_width.h
//   gcc -O2 -DCHECK zero_width.c -o z && ./z
void k(int n, int m, double a[10000]) {
  for (int i = 0; i < n; i++) for (int j = 0; j < m; j++) a[i * m + j] += i;
}
#ifdef CHECK
#include "zero_width.h"
static double a[10000];
int main(int argc, char **argv) { k(5, argc - 1, a); k_dropin(5, argc - 1, a); return 0; }
#endif
