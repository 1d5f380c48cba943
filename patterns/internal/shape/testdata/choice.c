// The arms of a choice are split apart.
// sizes: n=5 m=7
void k(int n, int m, double *a) {
    for (int i = 0; i < n; i++)
        for (int j = 0; j < m; j++) a[i * m + j] += a[i == 0 ? j : (i - 1) * m + j];
}
