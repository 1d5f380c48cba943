// The pointer points into the array.
// sizes: n=5 m=7
void k(int n, int m, double *a, double *b) {
    for (int i = 0; i < n; i++)
        for (int j = 0; j < m; j++) b[i * m + j] = a[(i - 1) * (m + 2) + j - 1] + a[(i + 1) * (m + 2) + j + 1];
}
