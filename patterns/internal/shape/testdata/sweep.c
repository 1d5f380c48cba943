// A loop over the whole array is split with / and %, which holds the sizes fixed.
// sizes: n=5 m=7
void k(int n, int m, double *a) {
    for (int e = 0; e < n * m; e++) a[e] = 0;
    for (int i = 0; i < n; i++)
        for (int j = 0; j < m; j++) a[i * m + j] += 1;
}
