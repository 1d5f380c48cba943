// The stride is not the bound, so a row must fit in it.
// sizes: n=5 m=7 lda=9
void k(int n, int m, int lda, double *a) {
    for (int i = 0; i < n; i++)
        for (int j = 0; j < m; j++) a[i * lda + j] = 0;
}
