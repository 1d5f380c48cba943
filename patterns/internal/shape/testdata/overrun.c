// The rows are shorter than the loop along them.
// sizes: n=5 m=7 lda=4
void k(int n, int m, int lda, double *a) {
    for (int i = 0; i < n; i++)
        for (int j = 0; j < m; j++) a[i * lda + j] = 0;
}
