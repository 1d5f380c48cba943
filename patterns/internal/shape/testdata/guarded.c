// A condition keeps j + 1 within its row.
// sizes: n=5 m=7
void k(int n, int m, double *a) {
    for (int i = 0; i < n; i++)
        for (int j = 0; j < m; j++)
            if (j < m - 1) a[i * m + j] = a[i * m + j + 1];
}
