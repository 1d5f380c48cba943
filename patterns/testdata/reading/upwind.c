void flux(int n, const double *v, const double *q, double *f) {
    for (int i = 1; i < n - 1; i++)
        for (int j = 0; j < n; j++) {
            int from = v[i * n + j] > 0 ? i - 1 : i;
            f[i * n + j] = v[i * n + j] * q[from * n + j];
        }
}
