// Strides are found from the fastest to the slowest.
// sizes: n=5 m=7
void k(int n, int m, double *a) {
    for (int i = 0; i < n; i++)
        for (int j = 0; j < m; j++)
            for (int c = 0; c < 3; c++) a[(i * m + j) * 3 + c] = 0;
}
